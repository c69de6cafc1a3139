"""Cuts each node's data into blocks that its RAM can recode, at the same places on all nodes."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from motewalk.base.errors import InputError
from motewalk.inputs.scenario.schema import Scenario
from motewalk.inputs.world import Mote, Roster, World
from node_agent.mesh.node import LINK_BYTES
from node_agent.policy.ram import NEIGHBOUR_BYTES, Budget
from node_agent.policy.savings import as_written
from node_agent.store.cuts import Cut, cut_blocks
from node_agent.store.forms import GENERAL_CODEC, first_form

if TYPE_CHECKING:
    from motewalk.inputs.readings.packing import FieldReadings

LEAST_BLOCK_BYTES = 64
MOST_BLOCKS = 4_096  # on one node
_MOST_RAM_BYTES = 2**40


def within_ram(roster: Roster, scenario: Scenario) -> Roster:
    sizes = {mote.address: mote.original_bytes for mote in roster.motes if mote.overflow_bytes}
    sensed_bytes = roster.workload.largest_bytes * roster.workload.schedule.recodes
    if sensed_bytes and roster.budget and sensed_bytes > roster.budget.block_bytes:
        what = f"to recode blocks of {sensed_bytes:,} bytes, unless [sensing] makes smaller ones more often"
        raise _too_small(roster, what, lambda budget: budget.block_bytes >= sensed_bytes)
    if not (roster.budget and sizes):
        return roster
    most_bytes, largest = roster.budget.block_bytes, max(sizes.values())
    if largest <= most_bytes:
        return roster
    least_bytes = min(largest, max(LEAST_BLOCK_BYTES, -(-largest // MOST_BLOCKS)))
    if roster.readings:
        blocks = cut_readings(roster.readings, most_bytes, largest)
        least_bytes = min(largest, max(len(block) for own in blocks.values() for block in own))
    if most_bytes < least_bytes:
        what = f"to recode blocks of {least_bytes:,} bytes, the smallest that this data can be cut into"
        raise _too_small(roster, what, lambda budget: budget.block_bytes >= least_bytes)
    if roster.readings:
        cuts = {address: tuple(Cut(len(block)) for block in own) for address, own in blocks.items()}
        roster = replace(roster, block_of={at: b"".join(own) for at, own in blocks.items()}.__getitem__)
    else:
        shared = as_written(roster.correlation if scenario.data.generated else 0)
        cuts = {address: _even_cuts(size, most_bytes, shared) for address, size in sizes.items()}
    return replace(
        roster,
        motes=tuple(
            _cut(mote, cuts[mote.address], roster) if mote.overflow_bytes else mote for mote in roster.motes
        ),
    )


def check_neighbours(world: World) -> None:
    """Refuse a field so dense that a node could not list all those that it hears."""
    roster, budget = world.roster, field_budget(world)
    if budget is None or world.code.protocol:
        return
    most = _most_neighbours(world)
    if most > budget.neighbours:
        what = f"to list the {most:,} neighbours that a node has"
        raise _too_small(roster, what, lambda budget: budget.neighbours >= most)
    if budget.mesh_bytes and budget.block_bytes < _largest_block_bytes(roster):
        what = f"for a node's {most:,} links in the mesh"
        raise _too_small(roster, what, lambda larger: _has_room(larger, budget.mesh_bytes))


def field_budget(world: World) -> Budget | None:
    """Blocks are cut before the links are known, so a dense mesh can only take what they leave."""
    budget = world.roster.budget
    if budget is None or not world.scenario.control.has_mesh:
        return budget
    mesh_bytes = (NEIGHBOUR_BYTES + LINK_BYTES) * _most_neighbours(world)
    return budget if _has_room(budget, mesh_bytes) else replace(budget, mesh_bytes=mesh_bytes)


def _has_room(budget: Budget, mesh_bytes: int) -> bool:
    return budget.ram_bytes - budget.work_bytes >= mesh_bytes


def _most_neighbours(world: World) -> int:
    heard = [0] * (len(world.roster.motes) + 1)
    for link in world.links:
        heard[link.a] += link.delivery_ba > 0
        heard[link.b] += link.delivery_ab > 0
    return max(heard)


def _largest_block_bytes(roster: Roster) -> int:
    sizes = (max((cut.size for cut in mote.cuts), default=mote.original_bytes) for mote in roster.motes)
    return max(roster.workload.largest_bytes, *sizes)


def least_ram(roster: Roster, suffices: Callable[[Budget], bool]) -> int:
    nodes = len(roster.motes)
    return bisect_left(
        range(_MOST_RAM_BYTES), True, key=lambda size: suffices(Budget(size, nodes, roster.codec))
    )


def _too_small(roster: Roster, what: str, suffices: Callable[[Budget], bool]) -> InputError:
    least = least_ram(roster, suffices)
    return InputError(
        f"a RAM of {roster.ram_bytes:,} bytes is too small {what}. Set node.ram to {least:,} or more"
    )


def _even_cuts(size: int, most_bytes: int, shared: Fraction) -> tuple[Cut, ...]:
    """Generated data begins with the `shared` part, so each block takes its head from there.

    The blocks then shrink by just as much as the whole would have, and each by a whole number of bytes if
    its size can be a multiple of the denominator.
    """
    step = most_bytes - most_bytes % shared.denominator or most_bytes
    edges = pairwise([*range(0, size, step), size])
    return tuple(Cut(end - start, int(end * shared) - int(start * shared)) for start, end in edges)


def cut_readings(readings: "FieldReadings", most_bytes: int, largest: int) -> Mapping[int, list[bytes]]:
    """Blocks of one number cover the same times. If even the shortest are too large, those are answered."""
    from motewalk.inputs.readings.packing import block_of_readings, readings_in

    end = 1 + max(int(node.ticks[-1]) for node in readings.nodes.values())
    rows, size, fewest = end, largest, -(-end // min(MOST_BLOCKS, 1 + 2 * largest // LEAST_BLOCK_BYTES))
    while True:
        # A short block packs less well, so aim a little below the limit.
        rows = max(fewest, rows * max(0, most_bytes) * 9 // (10 * size))
        blocks = {
            address: [
                block_of_readings(readings_in(node, range(start, start + rows)), readings.tolerances)
                for start in range(0, end, rows)
            ]
            for address, node in readings.nodes.items()
        }
        size = max(len(block) for own in blocks.values() for block in own)
        if size <= most_bytes or rows == fewest:
            return blocks


def _cut(mote: Mote, cuts: tuple[Cut, ...], roster: Roster) -> Mote:
    sizes = tuple(cut.size for cut in cuts)
    original_bytes = sum(sizes)
    if roster.codec == GENERAL_CODEC:
        blocks = cut_blocks(roster.block_of(mote.address), cuts)
        sizes = tuple(len(first_form(roster.codec, block).data) for block in blocks)
    uncompressed_bytes = original_bytes if sum(sizes) < original_bytes else 0
    return replace(
        mote, overflow_bytes=sum(sizes), uncompressed_bytes=uncompressed_bytes, cuts=cuts, cut_sizes=sizes
    )
