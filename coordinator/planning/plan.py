"""A plan for a whole field, put together from those of its parts."""

from coordinator.model import Move, Plan, PlanSettings, Problem, Walk
from coordinator.mtsw.tree_walks import TREE_WALKS, walk_forest
from coordinator.planning.goal import attainable, instance_for
from coordinator.planning.outcome import settle, try_walks, walk_energy
from coordinator.planning.part import split_parts


def make_plan(problem: Problem, settings: PlanSettings, *, walks_only: bool = False) -> Plan:
    walks: list[Walk] = []
    moves: list[Move] = []
    stranded: set[int] = set()
    q, aggregation_j, offload_j, feasible = 0, 0.0, 0.0, True
    for part in split_parts(problem, lines_only=settings.planner == "linear"):
        whole = instance_for(part, part.blocks)
        q += whole.fewest_aggregators
        instance = attainable(part, whole, part.blocks)
        method = settings.planner if settings.planner in TREE_WALKS else "lp-walk"
        own = walk_forest(instance, method, settings.seed) if instance else []
        outcome = try_walks(part, own, keeping=False) or try_walks(part, [], keeping=False)
        assert outcome
        aggregation_j += walk_energy(part, outcome.walks, part.radio.hop_j)
        at = part.addresses
        walks += [
            Walk(tuple(at[n] for n in walk.path), tuple(at[n] for n in walk.aggregators), float("inf"))
            for walk in outcome.walks
        ]
        own_moves, rest = settle(outcome)
        feasible &= not any(rest.shortfall)
        stranded |= rest.stranded
        if not walks_only:
            moves += own_moves
            offload_j += rest.flow.energy_j
    return Plan(
        settings.planner,
        feasible,
        q,
        tuple(walks),
        tuple(moves),
        aggregation_j,
        offload_j,
        0.0,
        False,
        stranded=tuple(sorted(stranded)),
    )
