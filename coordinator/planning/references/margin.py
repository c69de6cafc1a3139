"""A margin for savings that are only an estimate.

A reference is never recoded, so each new initiator gives up its own saving for good. A plan with many walks
that only just fits cannot be mended if the savings fall short, where one with fewer walks could be.
"""

from collections.abc import Callable
from dataclasses import replace

from coordinator.model import Block, Plan, Problem
from coordinator.planning.part import Part, split_parts
from coordinator.planning.shortfall import shortfall
from coordinator.planning.walks.need import instance_for
from node_agent.policy.savings import SURE_PERCENT


def plan_with_margin(planner: Callable[[Problem], Plan], problem: Problem) -> Plan:
    """The planner's plan, or one with fewer initiators if that stores as much and leaves a margin."""
    plan = planner(problem)
    barred = {at for part in split_parts(problem) for at in _barred(part, plan)} if plan.walks else ()
    if not barred:
        return plan
    blocks = (replace(b, can_initiate=False) if b.address in barred else b for b in problem.blocks)
    limited = planner(replace(problem, blocks=tuple(blocks)))
    if not limited.walks or shortfall(problem, limited).blocks > shortfall(problem, plan).blocks:
        return plan
    # Its bounds are those of the narrower problem, and prove nothing of the real one.
    return replace(
        limited,
        lower_bound_j=min(plan.lower_bound_j, limited.aggregation_j),
        total_bound_j=min(plan.total_bound_j, limited.total_j),
        proven_optimal=False,
        limits_initiators=True,
    )


def _barred(part: Part, plan: Plan) -> set[int]:
    """The blocks that must not initiate, or none if the part can spare all of the plan's initiators.

    It can spare those that are references already, and at least one. The longest walks come first.
    """
    walks = sorted(plan.walks, key=lambda walk: -len(walk.aggregators))
    initiators = [part.blocks[walk.path[0]] for walk in walks if walk.path[0] in part.node_at]
    allowed = {at for at, block in part.blocks.items() if block.serves and block.can_initiate}
    margin_bytes = sum(map(_sure_saving, part.blocks.values())) - instance_for(part, part.blocks).need
    for block in initiators:
        cost_bytes = _sure_saving(block) + (part.reference_copies - 1) * block.size
        if block.address not in allowed and (not allowed or cost_bytes <= margin_bytes):
            allowed.add(block.address)
            margin_bytes -= cost_bytes
    return set() if all(block.address in allowed for block in initiators) else part.blocks.keys() - allowed


def _sure_saving(block: Block) -> int:
    return block.saving_bytes * SURE_PERCENT // 100
