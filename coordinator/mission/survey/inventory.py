"""Where every block's bytes are, from the nodes' reports, and what is still to be done for each."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from coordinator.mission.survey.topology import Topology
from coordinator.model import Block, Cargo, Move
from node_agent.control import Holding, Label, NodeState, Span, Status
from node_agent.policy.placement import Placement, is_room_short
from node_agent.store import spans
from node_agent.store.chains import chain_of


class Crowded(NamedTuple):
    blocks: list[Placement]
    room_is_short: bool


class Field(NamedTuple):
    """What the blocks of all numbers have in common."""

    statuses: Mapping[int, Status]  # of the nodes in sight
    topology: Topology
    room: Mapping[int, int]
    reference_copies: int


class Inventory:
    """The blocks of one number."""

    def __init__(
        self,
        field: Field,
        states: Mapping[int, NodeState],
        holdings: Sequence[tuple[int, Holding]],
        estimate: Callable[[int], int],
    ) -> None:
        """`states` is what owners say of their blocks, and `holdings` what each node has."""
        self.statuses, self.topology, self.room, self.reference_copies = self._field = field
        self.states, self._holdings = states, holdings
        self.blocks: dict[int, Placement] = {}
        self.outdated: list[tuple[int, Holding]] = []  # original bytes of blocks that were recoded since
        self._find_blocks()
        self.references = {found.label.reference for found in self.blocks.values()} - {0}
        for address, found in self.blocks.items():
            found.has_dependants = address in self.references
        self._estimate = estimate
        tried = [b.label for b in self.blocks.values() if b.label.reference or (b.owner and b.owner.declined)]
        self.tried = len(tried)
        self._expected_savings = sum(size - estimate(size) for size in map(self._size_alone, tried))
        self._real_savings = sum(self._size_alone(label) - label.size for label in tried)

    def _size_alone(self, label: Label) -> int:
        """Before any recode. No label keeps that, so a block is taken to compress as its chain's root did."""
        reference = self.blocks.get([0, *self.chain(self.blocks[label.block])][-1])
        if reference is None:
            return label.original_size if label.reference else label.size
        return max(label.size, label.original_size * reference.label.size // reference.label.original_size)

    @property
    def waiting_bytes(self) -> int:
        return sum(found.waiting_bytes for found in self.blocks.values())

    def shrunk_size(self, size: int) -> int:
        """The estimate, or less if the recodes so far saved more than expected.

        Poor recodes leave it as it is: they prove nothing of other blocks, which would never be tried.
        """
        saving = size - self._estimate(size)
        if self._real_savings > self._expected_savings > 0:
            saving = saving * self._real_savings // self._expected_savings
        return max(0, size - saving)

    def chain(self, found: Placement) -> Iterator[int]:
        """The blocks that it needs, as far as they are known."""
        return chain_of(
            found.label.block, lambda at: self.blocks[at].label.reference if at in self.blocks else 0
        )

    def awaited(self, found: Placement) -> int:
        """The first block up its chain of references that has no home yet, or 0."""
        return next(
            (at for at in self.chain(found) if at in self.blocks and self.blocks[at].homeless_bytes), 0
        )

    def waits(self, found: Placement) -> bool:
        return bool(self.awaited(found))

    def is_intact(self, found: Placement) -> bool:
        return found.whole and all(at in self.blocks and self.blocks[at].whole for at in self.chain(found))

    def part_of(self, found: Placement) -> int | None:
        """The part in which the block's next moves would be."""
        sources = [cargo.source for cargo in _cargo_of(found)]
        if found.owner and (not sources or found.label.block in sources):
            return self.topology.part_of(found.label.block)
        return self.topology.part_of(sources[0]) if sources else None

    def crowded_parts(self) -> dict[int, Crowded]:
        """The parts in which more is waiting than fits."""
        by_part, crowded = defaultdict(list), {}
        for found in self.blocks.values():
            by_part[self.part_of(found)].append(found)
        for part, nodes in self.topology.parts().items():
            blocks, room_bytes = by_part[part], sum(self.room[node] for node in nodes)
            if (waiting_bytes := sum(found.waiting_bytes for found in blocks)) > room_bytes:
                homeless_bytes = sum(found.homeless_bytes for found in blocks)
                crowded[part] = Crowded(blocks, is_room_short(homeless_bytes, waiting_bytes, room_bytes))
        return crowded

    def planner_blocks(self, with_walks: bool) -> tuple[Block, ...]:
        blocks = []
        for address, found in self.blocks.items():
            part, label = self.part_of(found), found.label
            cargo = tuple(one for one in _cargo_of(found) if self.topology.part_of(one.source) == part)
            can_initiate = with_walks and found.at_home
            shrinks = can_initiate and found.may_shrink and not found.stored_bytes
            if cargo or can_initiate:
                shrunk_size = self.shrunk_size(label.size) if shrinks else None
                reference = self.awaited(found) or label.reference
                facts = (can_initiate, shrunk_size, reference, found.serves, self.is_intact(found))
                blocks.append(Block(address, label.size, cargo, *facts))
        return tuple(blocks)

    def after_recall(self, moves: Sequence[Move], evicted: Collection[int]) -> "Inventory":
        """Once these bytes are at home, and the holders of `evicted` have given them up."""
        fetched = {*evicted, *(move.block for move in moves)}
        at_home = {block: list(self.blocks[block].held.get(block, ())) for block in fetched}
        for move in moves:
            at_home[move.block].append(Span(move.offset, move.offset + move.size))
        holdings = [(at, Holding(self.blocks[at].label, spans.merge(own))) for at, own in at_home.items()]
        room = dict(self.room)
        for node, holding in self._holdings:
            if node != holding.label.block and holding.label.block in evicted:
                room[node] += spans.length(holding.spans)
            elif node != holding.label.block or node not in fetched:
                holdings.append((node, holding))
        return Inventory(self._field._replace(room=room), self.states, holdings, self.shrunk_size)

    def _find_blocks(self) -> None:
        labels = {holding.label for _, holding in self._holdings}
        labels |= {state.own for state in self.states.values() if state.own}
        # A recoded form sorts after its original, and so replaces it.
        for label in sorted(labels):
            owner = self.states.get(label.block, NodeState()) if label.block in self.statuses else None
            self.blocks[label.block] = Placement(label, label.block, owner, self.reference_copies)
        for node, holding in sorted(self._holdings):
            found = self.blocks[holding.label.block]
            if holding.label == found.label:
                found.held[node] = holding.spans
            else:
                self.outdated.append((node, holding))


def _cargo_of(found: Placement) -> list[Cargo]:
    return [
        Cargo(found.owner_at if at_owner else holders[0], start, end - start, count, frozenset(holders))
        for ((start, end), at_owner, holders), count in found.lacking
    ]


def room_of(status: Status) -> int:
    free_bytes = status.capacity_bytes
    for label, held in status.holdings:
        if label.block != status.node:
            free_bytes -= spans.length(held)
    return max(0, free_bytes)
