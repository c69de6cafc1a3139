"""Checks a run against the rules that always hold, in one pass over its trace, and from its flash.

The evidence comes from the medium and the boards. What nodes and the coordinator believe is not asked.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from motewalk.analysis.checker.generations import Generation, Generations
from motewalk.analysis.checker.rule import Rule, Violation, frame_handlers, overriding
from motewalk.analysis.checker.rules.arrivals import Arrivals, SharedRoom
from motewalk.analysis.checker.rules.budgets import Budgets
from motewalk.analysis.checker.rules.frame_energy import FrameEnergy
from motewalk.analysis.checker.rules.links import Links
from motewalk.analysis.checker.rules.ram import Ram
from motewalk.analysis.checker.rules.references import Epochs
from motewalk.analysis.checker.rules.state_energy import StateEnergy
from motewalk.analysis.final_flash import FinalFlash
from motewalk.analysis.history import History
from motewalk.analysis.metrics.network import Network
from motewalk.analysis.metrics.yields import Row, Yields
from motewalk.record.radio_records import Aired, GaveUp
from motewalk.record.records import Sent
from motewalk.record.trace import Trace
from motewalk.record.visit_store import Visits, no_visits
from node_agent.runtime.notes import Committed, Recorded
from node_agent.store.storage import FlashImage

__all__ = ["Findings", "Violation", "check_run"]

FIELD_RULES: tuple[type[Rule], ...] = (Links, Budgets, Ram, Epochs)
OF_NO_GENERATION = frozenset((Aired, GaveUp, Recorded))  # and as many as there are frames


@dataclass(frozen=True)
class Findings:
    history: History
    final_flash: FinalFlash
    generations: list[Generation]  # of the blocks that the run began with
    yields: Yields  # of those that came later
    violations: list[Violation]  # the earliest first
    network: Network


def check_run(
    trace: Trace,
    images: Mapping[int, FlashImage],
    visits: Visits = no_visits,
    on_block: Callable[[Row], None] | None = None,
) -> Findings:
    """`on_block` is told what became of each sensed block."""
    header, history, network = trace.header, History(), Network(trace.header.phy)
    yields = Yields(header, on_block)
    generations = Generations(header, history, images, visits, yields.on_results)
    evidence = generations.field
    rules = [rule(evidence) for rule in FIELD_RULES]
    observers = []
    if header.sensing:
        rules += [SharedRoom(evidence), Arrivals(evidence)]
        observers.append(yields.on_record)
    rules.append(StateEnergy(evidence, header.platform) if header.platform else FrameEnergy(evidence))
    on_sent = [
        [network.on_sent, *own, *generations.handlers(kind)] for kind, own in enumerate(frame_handlers(rules))
    ]
    on_change, on_record = overriding(rules, Rule.on_change), overriding(rules, Rule.on_record)
    for time_s, record in trace.records():
        if type(record) is Sent:
            for handle in on_sent[record.head[1]]:
                handle(time_s, record)
        elif type(record) is Committed:
            change = generations.commit(time_s, record)
            for observe in observers:
                observe(time_s, record)
            for tell in on_change:
                tell(time_s, change)
        else:
            history.note(time_s, record)
            network.on_record(record)
            if type(record) not in OF_NO_GENERATION:
                for observe in observers:
                    observe(time_s, record)
                generations.on_record(time_s, record)
            for tell in on_record:
                tell(time_s, record)
    for rule in rules:
        rule.at_end(history.duration_s, [])
    generations.at_end()
    violations = [*(violation for rule in rules for violation in rule.violations), *generations.violations]
    violations.sort(key=lambda violation: violation.time_s)
    return Findings(history, evidence.final_flash, generations.from_the_start, yields, violations, network)
