"""Why data was stranded, and what would have saved it.

The record gives the facts. Advice comes from experiments alone: relax a resource, run or plan again, and
report what helped.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from motewalk.analysis.checker import Findings
from motewalk.analysis.diagnosis.facts import Fact, Facts
from motewalk.analysis.diagnosis.means import Experiments, Plans, Runs, outcome_of
from motewalk.analysis.diagnosis.resources import resources_of
from motewalk.analysis.diagnosis.search import Remedy, Resource, Search
from motewalk.analysis.history import History
from motewalk.analysis.survivors import Survivors
from motewalk.inputs.world import World

__all__ = ["Diagnosis", "Experiments", "advise_plan", "diagnose"]

MOST_HINTS = 5


@dataclass(frozen=True)
class Diagnosis:
    causes: dict[int, str]  # for each node that has a stranded block
    advice: list[str]


def diagnose(findings: Findings, experiments: Experiments | None = None) -> Diagnosis:
    """Without `experiments` there are only the facts."""
    facts = _facts_of(findings)
    causes = {node: fact.cause for node, fact in facts.items()}
    hints = list(dict.fromkeys(fact.hint for fact in facts.values() if fact.hint))[:MOST_HINTS]
    lost = {
        result.block
        for generation in findings.generations
        for result in generation.results
        if result.state == "lost"
    }
    excused = lost | {node for node, fact in facts.items() if fact.final}
    if experiments is None or excused >= facts.keys():
        return Diagnosis(causes, hints)

    world, history = experiments.world, findings.history
    runs, given = Runs(experiments, excused, findings.network.frames), outcome_of(findings, excused)
    is_simulated = findings.generations[0].evidence.header.runtime == "sim"
    by_runs = Search(world, runs, given if is_simulated else None)
    by_plans = Search(world, Plans(world, excused, _severed(findings)))
    resources = resources_of(world, history)
    remedy = by_runs.remedy(resources) if runs.can_search else _planned(resources, by_runs, by_plans)
    if remedy is None:
        if not is_simulated and (again := by_runs.outcome({})) and not again.shortfall:
            hints.insert(0, f"As it is, {runs.name} strands no block.")
        return Diagnosis(causes, hints)
    for node, fact in facts.items():
        if not (fact.direct or node in excused):
            causes[node] = _cause(node, fact, remedy)
    return Diagnosis(causes, list(_advice(world, remedy, by_runs, by_plans)))


def advise_plan(experiments: Experiments) -> list[str]:
    """For a field whose plan leaves blocks stranded."""
    world = experiments.world
    by_runs, by_plans = Search(world, Runs(experiments)), Search(world, Plans(world))
    remedy = _planned(resources_of(world, History()), by_runs, by_plans)
    return list(_advice(world, remedy, by_runs, by_plans)) if remedy else []


def _facts_of(findings: Findings) -> dict[int, Fact]:
    """For each node, of its first stranded block."""
    facts: dict[int, Fact] = {}
    for generation in findings.generations:
        stranded = [
            one.block for one in generation.results if one.state == "stranded" and one.block not in facts
        ]
        if stranded:
            facts |= zip(stranded, map(Facts(generation.evidence).explain, stranded), strict=True)
    return facts


def _severed(findings: Findings) -> set[tuple[int, int]]:
    header = findings.generations[0].evidence.whole
    left = Survivors(header, findings.history, findings.final_flash).links()
    return {link[:2] for link in header.links} - {link[:2] for link in left}


def _planned(resources: Sequence[Resource], by_runs: Search, by_plans: Search) -> Remedy | None:
    """What plans find is confirmed by a run. Failing that, the runs that are left search for themselves."""
    planned = by_plans.remedy(resources)
    return (planned and by_runs.confirmed(planned)) or by_runs.remedy(resources) or planned


def _cause(node: int, fact: Fact, remedy: Remedy) -> str:
    """Of several resources that lack, those without which this node's data stays stranded."""
    if node in remedy.outcome.unsaved:
        return fact.cause
    shown = {resource: without.unsaved for resource, without in remedy.lacking.items() if without}
    blamed = [resource for resource, unsaved in shown.items() if node in unsaved] or list(shown)
    if all(resource.on_record for resource in blamed):
        return fact.cause
    return ", and ".join(dict.fromkeys(resource.cause for resource in blamed))


def _advice(world: World, remedy: Remedy, by_runs: Search, by_plans: Search) -> Iterator[str]:
    yield _sentence(world, remedy, by_runs)
    for resource in remedy.choice:
        search = by_plans if by_runs.means.exhausted else by_runs
        if (other := resource.instead()) and (alternative := search.substituted(remedy, resource, other)):
            yield _sentence(world, alternative, by_runs)


def _sentence(world: World, remedy: Remedy, by_runs: Search) -> str:
    changes = " and ".join(resource.advice(resource.values[at]) for resource, at in remedy.choice.items())
    saved, owners = remedy.outcome.saved, sum(bool(mote.overflow_bytes) for mote in world.roster.motes)
    blocks = "every block" if saved == owners else f"{saved:,} of the {owners:,} blocks"
    text = f"With {changes}, {remedy.means.name} stores {blocks}."
    if remedy.means is not by_runs.means:
        if by_runs.outcome(remedy.choice):
            return f"{text} A run needs more."
        return f"{text} No run has confirmed that, and a run may need more."
    return text if remedy.is_least else f"{text} Less may do."
