"""Where every block's bytes are, from the nodes' reports, and what is still to be done for each."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from coordinator.mission.topology import Topology
from coordinator.model import Block, Cargo
from node_agent import spans
from node_agent.chains import chain_of
from node_agent.control import Holding, Label, Span, Status


@dataclass(frozen=True, slots=True)
class Stretch:
    """Bytes of a block that are all in the same places."""

    span: Span
    at_owner: bool
    holders: tuple[int, ...]


@dataclass
class Whereabouts:
    """One block, in its newest form."""

    label: Label
    owner: Status | None  # None while it is silent
    held: dict[int, spans.Spans] = field(default_factory=dict)  # by node, the owner too
    serves: bool = False
    copies: int = 1  # homes that each byte should have

    @cached_property
    def stretches(self) -> list[Stretch]:
        owner = self.label.block
        return [
            Stretch(span, owner in nodes, tuple(node for node in nodes if node != owner))
            for span, nodes in spans.overlay(self.held, self.label.size)
        ]

    @cached_property
    def whole(self) -> bool:
        return all(stretch.at_owner or stretch.holders for stretch in self.stretches)

    @property
    def at_home(self) -> bool:
        """Its owner has all of the original."""
        return not self.label.reference and all(stretch.at_owner for stretch in self.stretches)

    @property
    def may_shrink(self) -> bool:
        return not (self.owner is None or self.owner.declined or self.label.reference or self.serves)

    @cached_property
    def stored_bytes(self) -> int:
        return sum(spans.length(held) for node, held in self.held.items() if node != self.label.block)

    @cached_property
    def homeless_bytes(self) -> int:
        return spans.length(s.span for s in self.stretches if s.at_owner and not s.holders)

    @cached_property
    def cargo(self) -> list[Cargo]:
        wanted = []
        for stretch in self.stretches:
            lacking = self.copies - len(stretch.holders)
            if lacking > 0 and (stretch.at_owner or stretch.holders):
                source = self.label.block if stretch.at_owner else stretch.holders[0]
                start, end = stretch.span
                wanted.append(Cargo(source, start, end - start, lacking, frozenset(stretch.holders)))
        return wanted

    @property
    def waiting_bytes(self) -> int:
        return sum(cargo.size * cargo.copies for cargo in self.cargo)


class Inventory:
    def __init__(
        self,
        statuses: Mapping[int, Status],
        topology: Topology,
        reference_copies: int,
        estimate: Callable[[int], int],
    ) -> None:
        self.statuses = statuses
        self.topology = topology
        self.reference_copies = reference_copies
        self.blocks: dict[int, Whereabouts] = {}
        self.outdated: list[tuple[int, Holding]] = []  # original bytes of blocks that were recoded since
        self._find_blocks()
        self.references = {found.label.reference for found in self.blocks.values()} - {0}
        for address, found in self.blocks.items():
            found.serves = address in self.references or bool(found.owner and found.owner.pinned)
            found.copies = reference_copies if found.serves else 1
        self.room = {node: room_of(status) for node, status in statuses.items()}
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

    @property
    def disappointed(self) -> bool:
        return self._real_savings < self._expected_savings

    def shrunk_size(self, size: int, hopeful: bool = False) -> int:
        """The estimate, corrected by the recodes so far: if `hopeful`, only for the better."""
        saving = size - self._estimate(size)
        if self._expected_savings > 0 and not (hopeful and self.disappointed):
            saving = saving * self._real_savings // self._expected_savings
        return max(0, size - saving)

    def chain(self, found: Whereabouts) -> Iterator[int]:
        """The blocks that it needs, as far as they are known."""
        return chain_of(
            found.label.block, lambda at: self.blocks[at].label.reference if at in self.blocks else 0
        )

    def awaited(self, found: Whereabouts) -> int:
        """The first block up its chain of references that has no home yet, or 0."""
        return next(
            (at for at in self.chain(found) if at in self.blocks and self.blocks[at].homeless_bytes), 0
        )

    def waits(self, found: Whereabouts) -> bool:
        return bool(self.awaited(found))

    def is_intact(self, found: Whereabouts) -> bool:
        return found.whole and all(at in self.blocks and self.blocks[at].whole for at in self.chain(found))

    def part_of(self, found: Whereabouts) -> int | None:
        """The part in which the block's next moves would be."""
        sources = [cargo.source for cargo in found.cargo]
        if found.owner and (not sources or found.label.block in sources):
            return self.topology.part_of(found.label.block)
        return self.topology.part_of(sources[0]) if sources else None

    def crowded_parts(self) -> Iterator[tuple[int, list[Whereabouts]]]:
        """The room and the blocks of each part in which more is waiting than fits."""
        by_part = defaultdict(list)
        for found in self.blocks.values():
            by_part[self.part_of(found)].append(found)
        for part, nodes in self.topology.parts().items():
            room_bytes = sum(self.room[node] for node in nodes)
            if sum(found.waiting_bytes for found in by_part[part]) > room_bytes:
                yield room_bytes, by_part[part]

    def planner_blocks(self, with_walks: bool, hopeful: bool = False) -> tuple[Block, ...]:
        blocks = []
        for address, found in self.blocks.items():
            part, label = self.part_of(found), found.label
            cargo = tuple(cargo for cargo in found.cargo if self.topology.part_of(cargo.source) == part)
            can_initiate = with_walks and found.at_home
            shrinks = can_initiate and found.may_shrink and not found.stored_bytes
            if cargo or can_initiate:
                shrunk_size = self.shrunk_size(label.size, hopeful) if shrinks else None
                reference = self.awaited(found) or label.reference
                facts = (can_initiate, shrunk_size, reference, found.serves, self.is_intact(found))
                blocks.append(Block(address, label.size, cargo, *facts))
        return tuple(blocks)

    def _find_blocks(self) -> None:
        labels = [holding.label for status in self.statuses.values() for holding in status.holdings]
        labels += [status.own for status in self.statuses.values() if status.own]
        # A recoded form sorts after its original, and so replaces it.
        for label in sorted(set(labels)):
            self.blocks[label.block] = Whereabouts(label, self.statuses.get(label.block))
        for node, status in sorted(self.statuses.items()):
            for holding in status.holdings:
                found = self.blocks[holding.label.block]
                if holding.label == found.label:
                    found.held[node] = holding.spans
                else:
                    self.outdated.append((node, holding))


def room_of(status: Status) -> int:
    free_bytes = status.capacity_bytes
    for label, held in status.holdings:
        if label.block != status.node:
            free_bytes -= spans.length(held)
    return max(0, free_bytes)
