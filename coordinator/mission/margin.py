"""Planning on savings that are only an estimate.

A reference is never recoded, so each new initiator forgoes its own saving for good. A plan that fits by a
few bytes with many walks cannot be mended if the savings fall short, where one with fewer walks could be.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from coordinator.mission.topology import Topology
from coordinator.model import Block, Plan, Problem
from coordinator.planning.shortfall import shortfall

SURE_PERCENT = 80  # of the estimated savings; whole bytes keep a tie from turning on rounding


def with_margin(problem: Problem, plan: Plan, topology: Topology, planner: Callable[[Problem], Plan]) -> Plan:
    """A plan with fewer initiators that stores as much, or else `plan` itself."""
    limited = with_fewer_initiators(problem, plan, topology)
    cautious = planner(limited) if limited else None
    if cautious is None or not cautious.walks:
        return plan
    if shortfall(problem, cautious).blocks > shortfall(problem, plan).blocks:
        return plan
    # Its bounds are those of the narrower problem, and prove nothing of the real one.
    return replace(
        cautious,
        lower_bound_j=min(plan.lower_bound_j, cautious.aggregation_j),
        total_bound_j=min(plan.total_bound_j, cautious.total_j),
        proven_optimal=False,
    )


def with_fewer_initiators(problem: Problem, plan: Plan, topology: Topology) -> Problem | None:
    """The problem with only the initiators that each part can spare, or None if the plan has no others."""
    block_at = {block.address: block for block in problem.blocks}
    room_bytes = {site.address: site.room_bytes for site in problem.sites}
    initiators: dict[int, list[Block]] = defaultdict(list)  # by part
    for walk in sorted(plan.walks, key=lambda walk: -len(walk.aggregators)):
        initiators[topology.part_of(walk.path[0])].append(block_at[walk.path[0]])
    barred: set[int] = set()
    parts = topology.parts()
    for part, wanted in initiators.items():
        blocks = [block_at[node] for node in parts[part] if node in block_at]
        need_bytes = sum(cargo.size * cargo.copies for block in blocks for cargo in block.cargo)
        need_bytes -= sum(room_bytes[node] for node in parts[part])
        if problem.savings_target is not None:
            need_bytes = sum(problem.savings_target.get(node, 0) for node in parts[part])
        spared = _spared(blocks, wanted, need_bytes, problem)
        if any(block.address not in spared for block in wanted):
            barred |= {block.address for block in blocks} - spared
    if not barred:
        return None
    limited = (replace(b, can_initiate=False) if b.address in barred else b for b in problem.blocks)
    return replace(problem, blocks=tuple(limited))


def _spared(blocks: list[Block], wanted: list[Block], need_bytes: int, problem: Problem) -> set[int]:
    """Those that are references already, and of `wanted` as many as leave a margin: at least one in all."""
    spared = {block.address for block in blocks if block.serves and block.can_initiate}
    margin_bytes = sum(map(_sure_saving, blocks)) - need_bytes
    for block in wanted:
        cost_bytes = _sure_saving(block) + (problem.reference_copies - 1) * block.size
        if block.address not in spared and (not spared or cost_bytes <= margin_bytes):
            spared.add(block.address)
            margin_bytes -= cost_bytes
    return spared


def _sure_saving(block: Block) -> int:
    return 0 if block.shrunk_size is None else (block.size - block.shrunk_size) * SURE_PERCENT // 100
