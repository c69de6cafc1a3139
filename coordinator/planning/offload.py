"""Homes for a part's cargo as it stands: what goes, and by which flow."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coordinator.planning.admission import admit
from coordinator.planning.flow import Demand, Flow, FlowGraph, Keepers
from coordinator.planning.part import Part

FIRST_REACH = 128  # nodes round a reference in which its copies are placed, until that proves too few


@dataclass(frozen=True)
class Offload:
    flow: Flow

    @cached_property
    def stranded(self) -> set[int]:
        """Blocks of which some byte, or some byte of the reference, gets no home."""
        part = self.flow.graph.part
        short = {
            demand.block
            for demand, delivered in zip(self.flow.graph.demands, self.flow.delivered, strict=True)
            if delivered < part.first_copy_bytes(part.blocks[demand.block], demand.cargo)
        }
        return short | {block.address for block in part.blocks.values() if block.reference in short}

    @cached_property
    def shortfall(self) -> tuple[int, int, int]:
        """Stranded intact blocks, other stranded blocks, and with none of those, bytes of missing copies."""
        graph = self.flow.graph
        intact = sum(graph.part.blocks[address].intact for address in self.stranded)
        if self.stranded:
            return intact, len(self.stranded) - intact, 0
        wanted = sum(demand.cargo.size * demand.cargo.copies for demand in graph.demands)
        return 0, 0, wanted - sum(self.flow.delivered)


def offload(part: Part, keepers: Keepers) -> Offload:
    """Store as many whole blocks as can be, then spare copies, then one fragment, all at least cost."""
    demands = [Demand(block.address, cargo) for block in part.blocks.values() for cargo in block.cargo]
    amounts = _amounts_by_room(part, demands)
    reach = FIRST_REACH
    while True:
        graph = FlowGraph(part, demands, keepers, reach)
        flow = graph.solve(amounts)
        if flow.delivered == amounts or not graph.is_narrowed:
            break
        reach *= 4
    return Offload(flow)


def usable_room_bytes(part: Part) -> int:
    """The part's room, as far as each holder can pay for receiving it."""
    receive_j = part.radio.cheapest_j()[1]
    holders = np.flatnonzero((part.room_bytes > 0) & np.isfinite(receive_j))
    weak = holders[part.room_bytes[holders] * receive_j[holders] > part.battery_j[holders]]
    lost_bytes = part.room_bytes[weak] - (part.battery_j[weak] / receive_j[weak]).astype(np.int64)
    return sum(part.room_bytes[holders].tolist()) - sum(lost_bytes.tolist())


def nearest_room_first(part: Part) -> list[int]:
    """The part's blocks, by their distance from room."""
    distance = part.radio.network.distance_to_any(np.flatnonzero(part.room_bytes > 0)).tolist()

    def way(address: int) -> float:
        return max(
            (distance[part.node_at[cargo.source]] for cargo in part.blocks[address].cargo), default=0.0
        )

    return sorted(part.blocks, key=way)


def tally(part: Part, admitted: Iterable[int]) -> tuple[int, int]:
    """How many of the blocks are intact, and how many are not."""
    intact = [part.blocks[address].intact for address in admitted]
    return sum(intact), len(intact) - sum(intact)


def _amounts_by_room(part: Part, demands: list[Demand]) -> list[int]:
    """The bytes to carry for each demand if only the total room counts."""
    room_bytes = usable_room_bytes(part)
    wanted = [demand.cargo.size * demand.cargo.copies for demand in demands]
    if sum(wanted) <= room_bytes:
        return wanted
    need_bytes = {address: part.homeless_bytes(part.blocks[address]) for address in nearest_room_first(part)}
    # Where it costs no block, what was shrunk to fit goes in.
    walked = [at for at, block in part.blocks.items() if block.intact and (block.serves or block.reference)]
    admitted = max(
        (admit(part.blocks, need_bytes, room_bytes, first) for first in (walked, ())),
        key=lambda admitted: tally(part, admitted),
    )
    amounts = [
        part.first_copy_bytes(part.blocks[demand.block], demand.cargo) * (demand.block in admitted)
        for demand in demands
    ]
    room_bytes -= sum(amounts)
    fragment = next_in_line(part, admitted)
    for chosen in (admitted, {fragment}):
        for index, demand in enumerate(demands):
            if demand.block in chosen:
                extra = min(room_bytes, wanted[index] - amounts[index])
                amounts[index] += extra
                room_bytes -= extra
    return amounts


def next_in_line(part: Part, admitted: set[int]) -> int | None:
    """The block that gets what room is left: the one closest to being whole, and of use once it is."""
    waiting = [
        block
        for block in part.blocks.values()
        if block.address not in admitted
        and (block.reference in admitted or block.reference not in part.blocks)
    ]
    best = min(
        waiting,
        key=lambda block: (not block.intact, not block.serves, part.homeless_bytes(block)),
        default=None,
    )
    return best.address if best else None
