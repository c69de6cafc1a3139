"""Homes for a part's cargo as it stands: what goes, and by which flow."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from coordinator.planning.batteries.flows import carry, most_blocks, sparing_weakest
from coordinator.planning.offload.admission import admit, with_dependants
from coordinator.planning.offload.flow import Demand, Flow, FlowGraph, Keepers
from coordinator.planning.part import Part

FIRST_REACH = 128  # nodes round a reference in which its copies are placed, until that proves too few
TRIAL_ARCS = 200_000  # how many arcs all the trials of one admission may solve for
FEWEST_TRIALS = 8


@dataclass(frozen=True)
class Offload:
    flow: Flow

    @cached_property
    def stranded(self) -> set[int]:
        """Blocks of which some byte, or some byte of the reference, gets no home."""
        return _stranded(self.flow.graph.part, self.flow.graph.demands, self.flow.delivered)

    @cached_property
    def missing_bytes(self) -> int:
        """Bytes that get no home, or that are still to be saved."""
        graph = self.flow.graph
        wanted = sum(demand.cargo.size * demand.cargo.copies for demand in graph.demands)
        return wanted - sum(self.flow.delivered) + (graph.part.target_bytes or 0)

    @property
    def has_idle_room(self) -> bool:
        return sum(self.flow.delivered) < int(self.flow.graph.room_bytes.sum())

    @cached_property
    def shortfall(self) -> tuple[int, int, int]:
        """Stranded intact blocks, other stranded blocks, and with none of those, the missing bytes."""
        graph = self.flow.graph
        intact = sum(graph.part.blocks[address].intact for address in self.stranded)
        if self.stranded:
            return intact, len(self.stranded) - intact, 0
        return 0, 0, self.missing_bytes


def offload(part: Part, keepers: Keepers) -> Offload:
    """Store as many whole blocks as can be, then spare copies, then one fragment, all at least cost."""
    demands = _demands(part)
    room_bytes = usable_room_bytes(part, keepers)
    amounts = _amounts_by_room(part, demands, room_bytes)
    reach = FIRST_REACH
    while True:
        graph = FlowGraph(part, demands, keepers, reach)
        flow = carry(graph, amounts)
        if flow.delivered == amounts or not graph.is_narrowed:
            break
        reach *= 4
    if flow.delivered != amounts:
        flow = _admit_by_trial(flow, room_bytes)
    return Offload(sparing_weakest(flow) if part.spares_weakest else flow)


def stranded_by_room(part: Part) -> set[int]:
    """The blocks that stay without a home if only the total room counts. It needs no flow."""
    demands = _demands(part)
    return _stranded(part, demands, _amounts_by_room(part, demands, usable_room_bytes(part)))


def usable_room_bytes(part: Part, keepers: Keepers | None = None) -> int:
    """The part's room, as far as each holder can pay for receiving it. A keeper has paid already."""
    receive_j = part.radio.cheapest_j()[1]
    receive_j[[node for nodes in (keepers or {}).values() for node in nodes]] = 0.0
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


def _demands(part: Part) -> list[Demand]:
    return [Demand(block.address, cargo) for block in part.blocks.values() for cargo in block.cargo]


def _stranded(part: Part, demands: Sequence[Demand], delivered: Sequence[int]) -> set[int]:
    short = {
        demand.block
        for demand, size in zip(demands, delivered, strict=True)
        if size < part.first_copy_bytes(part.blocks[demand.block], demand.cargo)
    }
    return with_dependants(short, part.blocks.values())


def _admit_by_trial(attempt: Flow, room_bytes: int) -> Flow:
    """Batteries or barred nodes keep some room out of reach, so only a flow can tell what fits.

    Blocks are tried in batches, the most valuable first, and a batch that fails is halved. Where an integer
    program can choose them, its choice is the first batch, and the only one if it holds.
    """
    graph, part = attempt.graph, attempt.graph.part
    demands, blocks = graph.demands, part.blocks
    first_copies = [part.first_copy_bytes(blocks[demand.block], demand.cargo) for demand in demands]

    def first_copies_of(addresses: set[int]) -> list[int]:
        return [
            size * (demand.block in addresses) for demand, size in zip(demands, first_copies, strict=True)
        ]

    trials, send_j = max(FEWEST_TRIALS, TRIAL_ARCS // len(graph.tails)), part.radio.cheapest_j()[0]
    # Trying small blocks first stores the most. With few trials, begin with those that `attempt` stored.
    failed = _stranded(part, demands, attempt.delivered) if trials < 2 * len(blocks) else set()
    tiers: dict[tuple[bool, ...], list[int]] = {}
    for address in sorted(nearest_room_first(part), key=lambda at: part.homeless_bytes(blocks[at])):
        block = blocks[address]
        if part.can_send(block, send_j):
            tiers.setdefault((not block.intact, not block.serves, address in failed), []).append(address)
    batches = [tiers[tier] for tier in sorted(tiers, reverse=True)]
    admitted: set[int] = set()
    flow = graph.solve(first_copies_of(admitted))
    if (chosen := most_blocks(graph, first_copies)) is not None:
        trial = carry(graph, first_copies_of(chosen))
        if trial.delivered == first_copies_of(chosen):
            admitted, flow, batches = chosen, trial, []
        else:
            batches += [[at for at in batch if at in chosen] for batch in batches]
    most_work, made = graph.work + trials, 0  # a trial that needs a linear program counts for many flows
    while batches and made < trials and (made < FEWEST_TRIALS or graph.work < most_work):
        batch = [at for at in batches.pop() if blocks[at].reference in admitted or not _waits(part, at)]
        amounts = first_copies_of(admitted.union(batch))
        if sum(amounts) <= room_bytes:
            trial = flow if amounts == flow.delivered else carry(graph, amounts)
            made += 1
            if trial.delivered == amounts:
                admitted.update(batch)
                flow = trial
                continue
        if len(batch) > 1:
            batches += [batch[len(batch) // 2 :], batch[: len(batch) // 2]]

    spare_copies = [
        (demand.cargo.size * demand.cargo.copies - size) * (demand.block in admitted)
        for demand, size in zip(demands, first_copies, strict=True)
    ]
    # Sparing the weakest node rules out a fragment, which would go on until some battery is empty.
    fragment = None if part.spares_weakest else _next_in_line(part, admitted)
    for extras in (spare_copies, first_copies_of({fragment or 0})):
        if any(extras):
            trial = carry(graph, flow.delivered, extras)
            if np.all(np.greater_equal(trial.delivered, flow.delivered)):
                flow = trial
    return flow


def _waits(part: Part, address: int) -> bool:
    """Whether the block is of no use until its reference has a home."""
    reference = part.blocks.get(part.blocks[address].reference)
    return reference is not None and part.homeless_bytes(reference) > 0


def _amounts_by_room(part: Part, demands: list[Demand], room_bytes: int) -> list[int]:
    """The bytes to carry for each demand if only the total room counts."""
    wanted = [demand.cargo.size * demand.cargo.copies for demand in demands]
    if sum(wanted) <= room_bytes:
        return wanted
    need_bytes = {address: part.homeless_bytes(part.blocks[address]) for address in nearest_room_first(part)}
    # Blocks that took part in a walk go first, unless fewer blocks then fit.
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
    fragment = _next_in_line(part, admitted)
    for chosen in (admitted, {fragment}):
        for index, demand in enumerate(demands):
            if demand.block in chosen:
                extra = min(room_bytes, wanted[index] - amounts[index])
                amounts[index] += extra
                room_bytes -= extra
    return amounts


def _next_in_line(part: Part, admitted: set[int]) -> int | None:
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
