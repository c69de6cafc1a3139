"""A plan for a whole field, put together from those of its parts."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from coordinator.model import PLANNERS, Plan, PlanningError, PlanSettings, Problem, Walk
from coordinator.mtsw.bound import lower_bound
from coordinator.mtsw.instance import Instance
from coordinator.mtsw.network import Network
from coordinator.mtsw.optimal import cheapest_walks, is_proven
from coordinator.mtsw.tree_walks import walk_forest
from coordinator.planning.detours import storing_most
from coordinator.planning.election import elect
from coordinator.planning.goal import attainable, instance_for, movable
from coordinator.planning.joint import improve_jointly
from coordinator.planning.offload import Offload, offload, stranded_by_room
from coordinator.planning.outcome import Outcome, after_walks, settle, try_walks, walk_energy
from coordinator.planning.part import Part, split_parts

QUICK_FLOW_NODES = 500  # up to here, a plan of walks alone still takes their directions from the flow


def make_plan(problem: Problem, settings: PlanSettings, *, walks_only: bool = False) -> Plan:
    """Plan each connected part. The same arguments give the same plan, and no battery is overdrawn.

    Raises `PlanningError` if the planner does not apply to the field.
    """
    if settings.planner not in PLANNERS:
        raise PlanningError(f"there is no planner {settings.planner!r}; choose from {', '.join(PLANNERS)}")
    if not 0 <= settings.effort < inf:
        raise PlanningError(f"effort must be a finite number, 0 or more, not {settings.effort}")
    parts = split_parts(problem, lines_only=settings.planner == "linear")
    plans = [_plan_part(part, settings, walks_only) for part in parts]
    return Plan(
        settings.planner,
        feasible=all(plan.feasible for plan in plans),
        q=sum(plan.q for plan in plans),
        walks=tuple(walk for plan in plans for walk in plan.walks),
        moves=tuple(move for plan in plans for move in plan.moves),
        aggregation_j=sum((plan.aggregation_j for plan in plans), 0.0),
        offload_j=sum((plan.offload_j for plan in plans), 0.0),
        lower_bound_j=sum((plan.lower_bound_j for plan in plans), 0.0),
        proven_optimal=all(plan.proven_optimal for plan in plans),
        total_bound_j=sum((plan.total_bound_j for plan in plans), 0.0),
        stranded=tuple(sorted({address for plan in plans for address in plan.stranded})),
    )


@dataclass
class _Walker:
    """The planner's walks for any instance. It remembers what `optimal` proved about the first."""

    settings: PlanSettings
    bound: float | None = None

    def __call__(self, instance: Instance) -> list[Walk]:
        planner = self.settings.planner
        if planner != "optimal":
            return walk_forest(instance, "lp-walk" if planner == "joint" else planner, self.settings.seed)
        solved = cheapest_walks(instance, self.settings.effort)
        self.bound = solved.bound if self.bound is None else self.bound
        return solved.walks


def _plan_part(part: Part, settings: PlanSettings, walks_only: bool) -> Plan:
    whole, addresses = instance_for(part, part.blocks), movable(part)
    everything = whole if len(addresses) == len(part.blocks) else instance_for(part, addresses)
    goal, walker = attainable(part, everything, addresses), _Walker(settings)
    walks = walker(goal) if goal else []
    known_bound = walker.bound if goal else None
    total_bound_j, rest = 0.0, None

    after = None
    if walks_only and settings.planner != "joint" and len(part.addresses) > QUICK_FLOW_NODES:
        after = after_walks(part, walks)
    if after is not None and np.all(after.battery_j >= 0):
        walks, moves = [replace(walk, reversal_j=inf) for walk in walks], []
        stranded = stranded_by_room(after)
        feasible = not stranded and whole.net_saving(map(whole.tour_of, walks)) >= whole.need
    else:
        outcome, total_bound_j = _best_outcome(part, goal or everything, walker, walks)
        walks, (moves, rest) = list(outcome.walks), settle(outcome)
        stranded, feasible = rest.stranded, not any(rest.shortfall)

    aggregation_j = walk_energy(part, walks, part.radio.hop_j)
    offload_j = rest.flow.energy_j if rest else 0.0
    bound_j, proven = _walk_bound_j(part, whole, goal, walks, known_bound, settings.effort)
    if not (walks or whole.need > 0) and feasible:
        total_bound_j = offload_j if _has_even_attempts(part) else 0.0
    elif settings.planner == "joint" and walks:
        proven = is_proven(aggregation_j + offload_j, total_bound_j)
    at = part.addresses
    return Plan(
        settings.planner,
        feasible,
        whole.fewest_aggregators,
        tuple(
            Walk(tuple(at[n] for n in walk.path), tuple(at[n] for n in walk.aggregators), walk.reversal_j)
            for walk in walks
        ),
        () if walks_only else tuple(moves),
        aggregation_j,
        0.0 if walks_only else offload_j,
        bound_j,
        proven,
        0.0 if walks_only else min(total_bound_j, aggregation_j + offload_j),
        tuple(stranded),
    )


def _best_outcome(
    part: Part, instance: Instance, walker: _Walker, walks: list[Walk]
) -> tuple[Outcome, float]:
    """The outcome, and a lower bound on its whole cost, which is 0 unless the planner is `joint`."""
    planner, effort = walker.settings.planner, walker.settings.effort
    outcome = try_walks(part, walks, keeping=False) if walks else None
    if outcome is None or any(outcome.shortfall):
        # Walks are made only where they store more, so planning again after them adds none.
        idle: Offload = offload(part, {})
        outcome, instance = storing_most(part, instance, walker, walks, Outcome((), 0.0, idle))
    if not outcome.walks:
        return outcome, 0.0
    bound = 0.0
    if planner == "joint":
        outcome = elect(part, instance, outcome, "lp-walk", effort)
        outcome, bound = improve_jointly(part, instance, outcome, effort)
    return elect(part, instance, outcome, planner, effort), bound


def _has_even_attempts(part: Part) -> bool:
    """Whether the cheapest routes are also those of the least reported energy."""
    attempts = part.radio.network.arc_weight / np.maximum(part.radio.hop_j, 1e-300)
    return not len(attempts) or bool(np.ptp(attempts) <= 1e-12 * attempts.max())


def _walk_bound_j(
    part: Part, whole: Instance, goal: Instance | None, walks: list[Walk], known: float | None, effort: float
) -> tuple[float, bool]:
    """A bound on the reported energy of any walks that save as much, and whether these are the cheapest."""
    if not walks:
        return 0.0, True
    saved = whole.net_saving(map(whole.tour_of, walks))
    if goal is None or saved < goal.need:
        goal, known = replace(whole, need=saved), None
    energy_j, cost = walk_energy(part, walks, part.radio.hop_j), goal.cost(walks)
    if known is not None and _has_even_attempts(part):
        bound_j = known * energy_j / cost if cost else 0.0
    else:
        network = goal.network
        plain = Network(network.size, network.a, network.b, part.radio.hop_j[: len(network.a)])
        bound_j = lower_bound(replace(goal, network=plain), energy_j, effort)
    if is_proven(energy_j, bound_j):
        return energy_j, True
    return bound_j, known is not None and is_proven(cost, known)
