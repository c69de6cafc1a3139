"""Where the bytes of one block are, and what follows from that: which copies are surplus or lacking.

The coordinator fills a `Placement` from the nodes' reports, and without a coordinator the block's registrar
does. Nodes are named by whatever numbers the caller uses for them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from node_agent.control import Label, NodeState, Span
from node_agent.store import spans


class Stretch(NamedTuple):
    """Bytes of a block that are all in the same places."""

    span: Span
    at_owner: bool
    holders: tuple[int, ...]


def may_shrink(label: Label, is_reference: bool, declined: bool) -> bool:
    """A block is recoded at most once, and never once others may have been recoded against it."""
    return not (label.reference or is_reference or declined)


def is_room_short(homeless_bytes: int, waiting_bytes: int, room_bytes: int) -> bool:
    """Whether data is left without any home. `waiting_bytes` also counts the second copies that lack."""
    return homeless_bytes > 0 and waiting_bytes > room_bytes


@dataclass
class Placement:
    """One block in its newest form, on the nodes that are in sight. Fill it in before asking it anything."""

    label: Label
    owner_at: int
    owner: NodeState | None  # what its owner says of it, or None while the owner is out of sight
    reference_copies: int
    held: dict[int, spans.Spans] = field(default_factory=dict)  # by node, the owner too
    has_dependants: bool = False

    @property
    def serves(self) -> bool:
        """Whether it is known to be a reference."""
        return self.has_dependants or bool(self.owner and self.owner.pinned)

    @property
    def copies(self) -> int:
        """How many holders each byte should have."""
        return self.reference_copies if self.serves else 1

    @cached_property
    def stretches(self) -> list[Stretch]:
        return [
            Stretch(span, self.owner_at in nodes, tuple(node for node in nodes if node != self.owner_at))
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
        return self.owner is not None and may_shrink(self.label, self.serves, self.owner.declined)

    @cached_property
    def stored_bytes(self) -> int:
        return sum(spans.length(held) for node, held in self.held.items() if node != self.owner_at)

    @cached_property
    def homeless_bytes(self) -> int:
        return spans.length(s.span for s in self.stretches if s.at_owner and not s.holders)

    @cached_property
    def lacking(self) -> list[tuple[Stretch, int]]:
        """Each stretch that some node still has and that needs more holders, with how many."""
        known = (stretch for stretch in self.stretches if stretch.at_owner or stretch.holders)
        return [(one, self.copies - len(one.holders)) for one in known if len(one.holders) < self.copies]

    @cached_property
    def waiting_bytes(self) -> int:
        """The room that all lacking copies would take."""
        return sum((stretch.span.end - stretch.span.start) * count for stretch, count in self.lacking)

    @property
    def homed(self) -> spans.Spans:
        """What the owner may give up, since it has all its holders."""
        return tuple(s.span for s in self.stretches if s.at_owner and len(s.holders) >= self.copies)

    def surplus(self, room_is_short: bool, stays_home: bool = False) -> Iterator[tuple[int, Span]]:
        """What each holder keeps in vain. With `stays_home`, that is all that the owner has too.

        Only the owner is sure to know that its block is a reference, since the blocks that need it may be
        out of sight. So without the owner's word a second copy stays, unless other data needs the room.
        """
        copies = self.copies if self.owner or room_is_short else self.reference_copies
        for stretch in self.stretches:
            for holder in stretch.holders[0 if stays_home and stretch.at_owner else copies :]:
                yield holder, stretch.span
