"""What a set of walks leads to.

The offloading is always that of the part as the next survey will find it, so the plan made then is this one.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from coordinator.model import Block, Cargo, Move, Walk, bytes_by_holder
from coordinator.mtsw.network import Floats
from coordinator.planning.offload.homes import Offload, offload
from coordinator.planning.part import Part

Saving = Callable[[Block, Block], int]  # of a block against a reference


@dataclass(frozen=True)
class Outcome:
    walks: tuple[Walk, ...]
    walk_cost: float  # like `Flow.cost`, it counts attempts
    offload: Offload

    @property
    def cost(self) -> float:
        return self.walk_cost + self.offload.flow.cost

    @property
    def shortfall(self) -> tuple[int, int, int]:
        return self.offload.shortfall

    @property
    def work(self) -> int:
        """The arcs of all the flows that its offloading took."""
        graph = self.offload.flow.graph
        return max(1, len(graph.tails) * max(1, graph.work))

    @cached_property
    def load_j(self) -> Floats:
        """What each node pays for all of it."""
        flow = self.offload.flow
        return walk_load_j(flow.graph.part, self.walks) + flow.load_j

    @cached_property
    def left_j(self) -> Floats:
        """Each node's battery once all is done."""
        return self.offload.flow.graph.part.battery_j - self.offload.flow.load_j

    def outranks(self, other: "Outcome") -> bool:
        """Whether it wins at any cost: it stores more, or spares the weakest node where that counts."""
        if self.shortfall != other.shortfall or not self.offload.flow.graph.part.spares_weakest:
            return self.shortfall < other.shortfall
        return bool(self.left_j.min() - other.left_j.min() > SLIGHT_GAIN * self.load_j.max())

    def beats(self, other: "Outcome") -> bool:
        return self.outranks(other) or (self.cost * (1 + TOLERANCE) < other.cost and not other.outranks(self))

    def or_better(self, other: "Outcome | None") -> "Outcome":
        """Walks take the place of none only if they store more, so planning again after them adds none."""
        if other and (other.beats(self) if self.walks else other.shortfall < self.shortfall):
            return other
        return self


TOLERANCE = 1e-9
SLIGHT_GAIN = 1e-3  # of the busiest node's load: rounding to whole bytes explains that much


def try_walks(part: Part, walks: Sequence[Walk], *, keeping: bool) -> Outcome | None:
    """The outcome, or None if some battery cannot pay for the walks.

    With `keeping`, the nodes on a walk may keep parts of its token for free.
    """
    after = after_walks(part, walks)
    if np.any(after.battery_j < 0):
        return None
    keepers = {}
    for walk in walks if keeping else ():
        block = part.block_at(walk.path[0])
        if [cargo.size for cargo in block.cargo] == [block.size]:
            keepers[block.address] = set(walk.path)
    return Outcome(
        tuple(walks), walk_energy(part, walks, part.radio.network.arc_weight), offload(after, keepers)
    )


def settle(outcome: Outcome) -> tuple[list[Move], Offload]:
    """The moves of an outcome, keeps first, and the offloading that is left once those are made."""
    moves = outcome.offload.flow.moves()
    keeps = [move for move in moves if move.is_keep]
    if not keeps:
        return moves, outcome.offload
    rest = offload(_after_keeps(outcome.offload.flow.graph.part, keeps), {})
    return keeps + rest.flow.moves(), rest


def walk_energy(part: Part, walks: Sequence[Walk], byte_j: Floats) -> float:
    """The tokens' energy, given the joules for a byte on each arc."""
    return sum(
        (part.block_at(walk.path[0]).size * float(byte_j[part.radio.arcs_of(walk)].sum()) for walk in walks),
        0.0,
    )


def walk_load_j(part: Part, walks: Sequence[Walk]) -> Floats:
    """What each node's battery pays for the walks."""
    if not walks:
        return np.zeros(len(part.addresses))
    arcs = [part.radio.arcs_of(walk) for walk in walks]
    sizes = np.repeat([part.block_at(walk.path[0]).size for walk in walks], [len(hops) for hops in arcs])
    crossed = np.concatenate(arcs)
    return part.radio.by_node(crossed, *part.radio.token_j(crossed, sizes))


def after_walks(part: Part, walks: Sequence[Walk]) -> Part:
    def saving(block: Block, reference: Block) -> int:
        return min(block.size - (block.shrunk_size or 0), part.lent_bytes(reference))

    blocks = recoded(part.blocks, [part.addressed(walk) for walk in walks], saving, part.reference_copies)
    after = replace(part, blocks=blocks, battery_j=part.battery_j - walk_load_j(part, walks))
    if not part.target_bytes:
        return after
    saved_bytes = sum(block.size - blocks[at].size for at, block in part.blocks.items())
    return replace(after, target_bytes=max(0, part.target_bytes - saved_bytes))


def recoded(
    blocks: Mapping[int, Block], walks: Sequence[Walk], saving: Saving, reference_copies: int
) -> dict[int, Block]:
    """The blocks once the walks' aggregators have shrunk, and their initiators have become references."""
    after = dict(blocks)
    for walk in walks:
        for at in walk.aggregators:
            block = blocks[at]
            size = block.size - saving(block, blocks[walk.path[0]])
            copies = reference_copies if block.serves else 1
            cargo = (Cargo(at, 0, size, copies),) if size and block.cargo else ()
            after[at] = Block(at, size, cargo, False, None, walk.path[0], block.serves, block.intact)
    for walk in walks:
        if not (reference := after[walk.path[0]]).serves:
            copied = tuple(replace(item, copies=reference_copies) for item in reference.cargo)
            after[reference.address] = replace(reference, cargo=copied, shrunk_size=None, serves=True)
    return after


def _after_keeps(part: Part, keeps: list[Move]) -> Part:
    room_bytes = part.room_bytes.copy()
    for address, size in bytes_by_holder(keeps).items():
        room_bytes[part.node_at[address]] -= size
    return replace(part, room_bytes=room_bytes, blocks=part.blocks | less_keeps(part.blocks, keeps))


def less_keeps(blocks: Mapping[int, Block], keeps: Sequence[Move]) -> dict[int, Block]:
    """The blocks that nodes keep parts of as the tokens pass, each with the cargo that it has left."""
    kept: dict[int, list[Move]] = {}
    for keep in keeps:
        kept.setdefault(keep.block, []).append(keep)
    left = {}
    for address, own in kept.items():
        (whole,) = blocks[address].cargo
        cuts = {0, whole.size} | {keep.offset for keep in own} | {keep.offset + keep.size for keep in own}
        cargo = []
        for start, end in pairwise(sorted(cuts)):
            holders = {keep.path[0] for keep in own if keep.offset <= start < keep.offset + keep.size}
            if len(holders) < whole.copies:
                copies = whole.copies - len(holders)
                cargo.append(Cargo(whole.source, start, end - start, copies, whole.barred | holders))
        left[address] = replace(blocks[address], cargo=tuple(cargo))
    return left
