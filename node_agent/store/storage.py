"""A node's flash as it sees it, and its storage ledger. Every change is also logged for the next commit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import NamedTuple
from zlib import crc32

from node_agent.control import Holding, Label, Span
from node_agent.control import NodeState as NodeState
from node_agent.store import spans
from node_agent.store.cuts import Cut, cut_blocks
from node_agent.store.forms import first_form
from node_agent.store.memory import Memory

PIECE_BYTES = 64_000  # giving up part of a piece rewrites the rest, so pieces stay small


def digest_of(block: bytes) -> bytes:
    return sha256(block).digest()[:16]


class Piece(NamedTuple):
    """Consecutive bytes of one form of a block, with the checksum they had when written."""

    label: Label
    start: int
    data: bytes
    checksum: int

    @property
    def span(self) -> Span:
        return Span(self.start, self.start + len(self.data))

    @property
    def sound(self) -> bool:
        return crc32(self.data) == self.checksum


@dataclass(slots=True)
class Commit:
    """One atomic change to flash: the removals, then the additions."""

    removed: list[Piece] = field(default_factory=list)
    added: list[Piece] = field(default_factory=list)
    state: NodeState | None = None
    variables: bytes | None = None
    later: dict[int, NodeState] = field(default_factory=dict)  # one without `own` ends its entry
    changed_bytes: int = 0  # of the variables


@dataclass(slots=True)
class FlashImage:
    """All that is durable of one node."""

    state: NodeState = field(default_factory=NodeState)
    pieces: dict[Label, dict[int, Piece]] = field(default_factory=dict)
    variables: bytes = b""  # the `flash` of a user's protocol
    later: dict[int, NodeState] = field(default_factory=dict)  # of own blocks with numbers above 0

    def state_of(self, number: int) -> NodeState:
        return self.later.get(number, NodeState())._replace(epoch=self.state.epoch) if number else self.state

    def set_state(self, number: int, state: NodeState) -> None:
        if not number:
            self.state = state
        elif state.own:
            self.later[number] = state
        else:
            self.later.pop(number, None)

    def own_labels(self) -> list[Label]:
        return [state.own for state in (self.state, *self.later_states()) if state.own]

    def later_states(self) -> tuple[NodeState, ...]:
        return tuple([self.later[number] for number in sorted(self.later)])

    def add(self, piece: Piece) -> None:
        self.pieces.setdefault(piece.label, {})[piece.start] = piece

    def remove(self, piece: Piece) -> None:
        of_label = self.pieces.get(piece.label, {})
        of_label.pop(piece.start, None)
        if not of_label:
            self.pieces.pop(piece.label, None)

    def apply(self, commit: Commit) -> None:
        """Applying a commit again changes nothing, so one that was interrupted can be completed."""
        for piece in commit.removed:
            self.remove(piece)
        for piece in commit.added:
            self.add(piece)
        if commit.state is not None:
            self.state = commit.state
        if commit.variables is not None:
            self.variables = commit.variables
        for number, state in commit.later.items():
            self.set_state(number, state)

    def all_pieces(self) -> list[Piece]:
        return [piece for of_label in self.pieces.values() for piece in of_label.values()]

    def spans_of(self, label: Label) -> spans.Spans:
        return spans.merge(piece.span for piece in self.pieces.get(label, {}).values())

    def holdings(self) -> tuple[Holding, ...]:
        return tuple(Holding(label, self.spans_of(label)) for label in sorted(self.pieces))

    def copy(self) -> "FlashImage":
        pieces = {label: dict(pieces) for label, pieces in self.pieces.items()}
        return FlashImage(self.state, pieces, self.variables, dict(self.later))


def by_number(later: Iterable[NodeState]) -> dict[int, NodeState]:
    return {state.own.number: state for state in later if state.own}


def split_generations(images: Mapping[int, FlashImage]) -> dict[int, dict[int, FlashImage]]:
    """For each number in use, and 0, the flash of every node as if there were no other blocks."""
    numbers = {0, *(label.number for image in images.values() for label in image.pieces)}
    numbers.update(number for image in images.values() for number in image.later)
    generations = {
        number: {node: FlashImage(image.state_of(number)) for node, image in images.items()}
        for number in sorted(numbers)
    }
    for node, image in images.items():
        for label, pieces in image.pieces.items():
            generations[label.number][node].pieces[label] = pieces
    return generations


def cut_pieces(label: Label, start: int, data: bytes) -> list[Piece]:
    parts = [(at, data[at : at + PIECE_BYTES]) for at in range(0, len(data), PIECE_BYTES)]
    return [Piece(label, start + at, part, crc32(part)) for at, part in parts]


def first_block(address: int, block: bytes, codec: str, number: int) -> tuple[Label, bytes]:
    """A new block as it goes into flash."""
    form = first_form(codec, block)
    return Label(address, 0, form.codec, len(form.data), len(block), digest_of(block), number), form.data


def first_image(address: int, data: bytes, codec: str = "", cuts: Sequence[Cut] = ()) -> FlashImage:
    """The flash of a node before the mission: its overflow blocks, if it has any."""
    image = FlashImage()
    for number, block in enumerate(cut_blocks(data, cuts)):
        if block:
            label, form = first_block(address, block, codec, number)
            image.apply(Commit(added=cut_pieces(label, 0, form)))
            image.set_state(number, NodeState(own=label))
    return image


class Storage:
    """The ledger has three accounts: others' bytes are `stored`, the node's own are `overflow`, and
    `transit` is in memory. `state` and `remember` are about the own block with the number in hand."""

    def __init__(self, address: int, capacity_bytes: int, image: FlashImage, shared: bool = False) -> None:
        """With `shared`, own blocks take from the capacity too. Otherwise they are overflow beside it."""
        self.address = address
        self._shared = shared
        self.capacity_bytes = capacity_bytes
        self.image = image
        self.stored_bytes = self.overflow_bytes = self.transit_bytes = 0
        self.number = 0
        self.collected_below = 0  # a visit has taken the blocks with lower numbers
        self.drops = 0  # of new blocks, since that visit
        self.memory = Memory()
        self.pending: Commit | None = None
        for piece in image.all_pieces():
            self._book(piece.label, len(piece.data))

    @property
    def state(self) -> NodeState:
        return self.image.state_of(self.number)

    @property
    def used_bytes(self) -> int:
        """Of the capacity."""
        return self.stored_bytes + self.overflow_bytes * self._shared

    def remember(self, state: NodeState) -> None:
        self.set_state(self.number, state)

    def set_state(self, number: int, state: NodeState) -> None:
        self.image.set_state(number, state)
        if number:
            self._commit().later[number] = state
        else:
            self._commit().state = state

    def open_epoch(self, epoch: int) -> None:
        self.image.state = self._commit().state = self.image.state._replace(epoch=epoch)

    def write_variables(self, variables: bytes, changed_bytes: int | None = None) -> None:
        self.image.variables = self._commit().variables = variables
        self._commit().changed_bytes += len(variables) if changed_bytes is None else changed_bytes

    def put(self, label: Label, start: int, data: bytes) -> bool:
        """Store what is not yet here of `data`. Return False, and store nothing, if there is no room."""
        if label.number < self.collected_below:
            return True  # it was on its way during the visit, which took it from its source
        whole = Span(start, start + len(data))
        new = spans.subtract([whole], [piece.span for piece in self._sound_pieces(label, whole)])
        if label.block == self.address:
            if label != self.image.state_of(label.number).own:
                return False
        elif self.used_bytes + spans.length(new) > self.capacity_bytes:
            return False
        for span in new:
            self._add(label, span.start, data[span.start - start : span.end - start])
        return True

    def read(self, label: Label, span: Span) -> bytes | None:
        """The bytes of `span`, or None unless all are here and sound."""
        pieces = self._sound_pieces(label, span)
        if not spans.covers((piece.span for piece in pieces), span):
            return None
        self.memory.use(span.end - span.start)
        return b"".join(
            piece.data[max(0, span.start - piece.start) : span.end - piece.start] for piece in pieces
        )

    def drop(self, label: Label, span: Span) -> None:
        for piece in self._sound_pieces(label, span):
            self._remove(piece)
            for rest in spans.subtract([piece.span], [span]):
                self._add(label, rest.start, piece.data[rest.start - piece.start : rest.end - piece.start])

    def erase(self, pieces: Iterable[Piece]) -> None:
        for piece in pieces:
            self._remove(piece)

    def scrub(self) -> None:
        """Remove every piece that has rotted, so that it is no longer reported as held."""
        self._keep_sound(self.image.all_pieces())

    def take_commit(self) -> Commit | None:
        commit, self.pending = self.pending, None
        return commit

    def _sound_pieces(self, label: Label, span: Span) -> list[Piece]:
        of_label = self.image.pieces.get(label, {})
        first = span.start - PIECE_BYTES
        near = (of_label[start] for start in sorted(of_label) if first < start < span.end)
        return self._keep_sound([piece for piece in near if piece.start + len(piece.data) > span.start])

    def _keep_sound(self, pieces: Iterable[Piece]) -> list[Piece]:
        sound = []
        for piece in pieces:
            if piece.sound:
                sound.append(piece)
            else:
                self._remove(piece)
        return sound

    def _add(self, label: Label, start: int, data: bytes) -> None:
        for piece in cut_pieces(label, start, data):
            self.image.add(piece)
            self._commit().added.append(piece)
        self._book(label, len(data))

    def _remove(self, piece: Piece) -> None:
        self.image.remove(piece)
        self._book(piece.label, -len(piece.data))
        commit = self._commit()
        if piece in commit.added:
            commit.added.remove(piece)
        else:
            commit.removed.append(piece)

    def _book(self, label: Label, size: int) -> None:
        if label.block == self.address:
            self.overflow_bytes += size
        else:
            self.stored_bytes += size

    def _commit(self) -> Commit:
        if self.pending is None:
            self.pending = Commit()
        return self.pending
