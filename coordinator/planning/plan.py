"""A plan for a whole field, put together from those of its parts."""

from dataclasses import replace
from math import inf

import numpy as np

from coordinator.model import (
    OBJECTIVES,
    PLANNERS,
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
from coordinator.planning.improvers import improve
from coordinator.planning.incumbent import Incumbent
from coordinator.planning.offload.admission import with_dependants
from coordinator.planning.offload.homes import stranded_by_room
from coordinator.planning.outcome import after_walks, settle, walk_energy
from coordinator.planning.part import Part, split_parts
from coordinator.planning.walks.need import attainable, instance_for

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


def _plan_part(part: Part, settings: PlanSettings, walks_only: bool) -> Plan:
    """The planner's own walks for endless batteries, and then what the improvers make of them."""
    part, free = replace(part, spares_weakest=settings.objective == "lifetime"), part.without_batteries()
    whole = instance_for(free, free.blocks)
    goal = attainable(free, whole, free.blocks)
    walks, known_bound = _own_walks(goal, settings) if goal else ([], None)

    def plan_of(walks: list[Walk], feasible: bool, stranded: set[int]) -> Plan:
        known = known_bound if goal is whole else None
        bound_j, is_least = _walk_bound_j(part, whole, walks, known, settings.effort)
        saved_bytes = whole.net_saving(map(whole.tour_of, walks))
        return Plan(
            settings.planner,
            feasible,
            whole.fewest_aggregators,
            tuple(map(part.addressed, walks)),
            moves=(),
            aggregation_j=walk_energy(part, walks, part.radio.hop_j),
            offload_j=0.0,
            lower_bound_j=bound_j,
            proven_optimal=is_least,
            stranded=tuple(stranded),
            unsaved_bytes=max(0, part.target_bytes - saved_bytes) if part.target_bytes else 0,
        )

    is_quick = walks_only and settings.planner != "joint" and len(part.addresses) > QUICK_FLOW_NODES
    if is_quick and not part.spares_weakest and np.all((after := after_walks(part, walks)).battery_j >= 0):
        stranded = stranded_by_room(after)
        feasible = not stranded and whole.net_saving(map(whole.tour_of, walks)) >= whole.need
        return plan_of([replace(walk, reversal_j=inf) for walk in walks], feasible, stranded)

    incumbent = Incumbent(part, settings, goal or whole, walks)
    improve(incumbent)
    best = incumbent.best
    moves, rest = settle(best)
    plan = plan_of(list(best.walks), not any(rest.shortfall), rest.stranded)
    # The bound is one on plans that store everything, or on the offloading alone.
    is_bounded = (plan.feasible and goal is whole) or (best is incumbent.ideal and not best.walks)
    bound = incumbent.bound if is_bounded else 0.0
    return replace(
        plan,
        moves=tuple(moves),
        offload_j=rest.flow.energy_j,
        total_bound_j=min(bound / part.radio.attempts[1], plan.aggregation_j + rest.flow.energy_j),
        proven_optimal=is_proven(best.cost, bound) if settings.planner == "joint" else plan.proven_optimal,
    )


def _own_walks(goal: Instance, settings: PlanSettings) -> tuple[list[Walk], float | None]:
    """With the bound on their cost that `optimal` has proved."""
    if settings.planner != "optimal":
        return walk_forest(goal, settings.method, settings.seed), None
    solved = cheapest_walks(goal, settings.effort)
    return solved.walks, solved.bound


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
