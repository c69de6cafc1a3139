"""A plan for a whole field, put together from those of its parts."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from coordinator.model import (
    OBJECTIVES,
    PLANNERS,
    Move,
    Plan,
    PlanningError,
    PlanSettings,
    Problem,
    Walk,
    check_effort,
)
from coordinator.mtsw.bound import lower_bound
from coordinator.mtsw.instance import Instance
from coordinator.mtsw.network import Network
from coordinator.mtsw.optimal import cheapest_walks, is_proven
from coordinator.mtsw.tree_walks import walk_forest
from coordinator.planning.admission import with_dependants
from coordinator.planning.election import elect
from coordinator.planning.goal import attainable, instance_for
from coordinator.planning.joint import improve_jointly
from coordinator.planning.offload import offload, stranded_by_room
from coordinator.planning.outcome import Outcome, after_walks, settle, try_walks, walk_energy
from coordinator.planning.part import Part, split_parts
from coordinator.planning.scarcity import within_batteries
from coordinator.planning.unreachable_room import storing_most

QUICK_FLOW_NODES = 500  # up to here, a plan of walks alone still takes their directions from the flow


def make_plan(problem: Problem, settings: PlanSettings, *, walks_only: bool = False) -> Plan:
    """Plan each connected part. The same arguments give the same plan, and no battery is overdrawn.

    Raises `PlanningError` if the planner does not apply to the field.
    """
    if settings.planner not in PLANNERS:
        raise PlanningError(f"there is no planner {settings.planner!r}; choose from {', '.join(PLANNERS)}")
    if settings.objective not in OBJECTIVES:
        raise PlanningError(
            f"there is no objective {settings.objective!r}; choose from {', '.join(OBJECTIVES)}"
        )
    check_effort(settings.effort)
    parts = split_parts(problem, lines_only=settings.planner == "linear")
    plans = [_plan_part(part, settings, walks_only) for part in parts]
    # A block's reference may be in another part.
    stranded = with_dependants((address for plan in plans for address in plan.stranded), problem.blocks)
    is_bounded = all(plan.total_bound_j or not plan.walks for plan in plans)
    plan = Plan(
        settings.planner,
        feasible=all(plan.feasible for plan in plans),
        q=sum(plan.q for plan in plans),
        walks=tuple(walk for plan in plans for walk in plan.walks),
        moves=tuple(move for plan in plans for move in plan.moves),
        aggregation_j=sum((plan.aggregation_j for plan in plans), 0.0),
        offload_j=sum((plan.offload_j for plan in plans), 0.0),
        lower_bound_j=sum((plan.lower_bound_j for plan in plans), 0.0),
        proven_optimal=all(plan.proven_optimal for plan in plans),
        total_bound_j=sum((plan.total_bound_j for plan in plans if is_bounded), 0.0),
        stranded=tuple(sorted(stranded)),
        unsaved_bytes=sum(plan.unsaved_bytes for plan in plans),
    )
    return replace(plan, moves=(), offload_j=0.0, total_bound_j=0.0) if walks_only else plan


@dataclass
class _Walker:
    """The planner's walks for any instance. It remembers what `optimal` proved about the first."""

    settings: PlanSettings
    bound: float | None = None

    def __call__(self, instance: Instance) -> list[Walk]:
        if self.settings.planner != "optimal":
            return walk_forest(instance, self.settings.method, self.settings.seed)
        solved = cheapest_walks(instance, self.settings.effort)
        self.bound = solved.bound if self.bound is None else self.bound
        return solved.walks


def _plan_part(part: Part, settings: PlanSettings, walks_only: bool) -> Plan:
    """Plan as if batteries had no end, and then mend what they cannot pay for."""
    part, free = replace(part, spares_weakest=settings.objective == "lifetime"), part.without_batteries()
    whole = instance_for(free, free.blocks)
    goal, walker = attainable(free, whole, free.blocks), _Walker(settings)
    walks = walker(goal) if goal else []
    known_bound = walker.bound if goal is whole else None

    is_quick = walks_only and settings.planner != "joint" and len(part.addresses) > QUICK_FLOW_NODES
    if is_quick and not part.spares_weakest and np.all((after := after_walks(part, walks)).battery_j >= 0):
        walks, stranded = [replace(walk, reversal_j=inf) for walk in walks], stranded_by_room(after)
        feasible = not stranded and whole.net_saving(map(whole.tour_of, walks)) >= whole.need
        moves: list[Move] = []
        offload_j = total_bound_j = 0.0
        is_least_total = False
    else:
        ideal, bound = _best_outcome(free, goal or whole, walker, walks)
        outcome = within_batteries(part, ideal, settings)
        walks, (moves, rest) = list(outcome.walks), settle(outcome)
        stranded, feasible, offload_j = rest.stranded, not any(rest.shortfall), rest.flow.energy_j
        if not (feasible and goal is whole) and (walks or outcome is not ideal):
            bound = 0.0
        total_bound_j, is_least_total = bound / part.radio.attempts[1], is_proven(outcome.cost, bound)

    aggregation_j = walk_energy(part, walks, part.radio.hop_j)
    bound_j, is_least = _walk_bound_j(part, whole, walks, known_bound, settings.effort)
    return Plan(
        settings.planner,
        feasible,
        whole.fewest_aggregators,
        tuple(map(part.addressed, walks)),
        tuple(moves),
        aggregation_j,
        offload_j,
        bound_j,
        is_least_total if settings.planner == "joint" else is_least,
        min(total_bound_j, aggregation_j + offload_j),
        tuple(stranded),
        after_walks(part, walks).target_bytes or 0 if part.target_bytes else 0,
    )


def _best_outcome(part: Part, goal: Instance, walker: _Walker, walks: list[Walk]) -> tuple[Outcome, float]:
    """The outcome, and a lower bound on its whole cost, or 0 where none is known."""
    planner, effort = walker.settings.planner, walker.settings.effort
    outcome, instance = try_walks(part, walks, keeping=False) if walks else None, goal
    if outcome is None or any(outcome.shortfall):
        # Walks are made only where they store more, so planning again after them adds none.
        outcome, instance = storing_most(part, goal, walker, walks, Outcome((), 0.0, offload(part, {})))
    if not outcome.walks:
        graph = outcome.offload.flow.graph
        return outcome, outcome.cost if graph.work <= 1 and not graph.is_narrowed else 0.0
    if planner != "joint":
        return elect(part, instance, outcome, planner, effort), 0.0
    # It starts from the very plan of lp-walk, and so is never worse.
    outcome = elect(part, instance, outcome, "lp-walk", effort)
    outcome, bound = improve_jointly(part, instance, outcome, effort)
    return elect(part, instance, outcome, planner, effort), bound if instance is goal else 0.0


def _walk_bound_j(
    part: Part, whole: Instance, walks: list[Walk], known: float | None, effort: float
) -> tuple[float, bool]:
    """A bound on the reported energy of any walks that save enough, and whether these are the cheapest.

    `known` bounds their cost, which counts attempts. Where not all can be saved, enough is as much as these.
    """
    if not walks:
        return 0.0, True
    saved = whole.net_saving(map(whole.tour_of, walks))
    if saved < whole.need:
        whole, known = replace(whole, need=saved), None
    energy_j, (fewest_attempts, most_attempts) = (
        walk_energy(part, walks, part.radio.hop_j),
        part.radio.attempts,
    )
    if known is not None and is_proven(most_attempts, fewest_attempts):
        bound_j = known / most_attempts
    else:
        network = whole.network
        if not fewest_attempts == most_attempts == 1:
            network = Network(network.size, network.a, network.b, part.radio.hop_j[: len(network.a)])
        bound_j = lower_bound(replace(whole, network=network), energy_j, effort)
    if is_proven(energy_j, bound_j):
        return energy_j, True
    return bound_j, known is not None and is_proven(whole.cost(walks), known)
