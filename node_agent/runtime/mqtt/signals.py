"""What the services of one run tell each other, besides notes and directives. It is no public protocol.

A service opens its stream with `Arrive`, and does nothing until the medium has answered with `Setup`.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from node_agent.runtime.blame import Blame
from node_agent.runtime.notes import DIRECTIVES, Injection
from node_agent.store.flash import Catalogue
from node_agent.store.storage import FlashImage, NodeState, Piece, by_number
from node_agent.wire import Family, WireError, pack, unpack

# Bundles are not acknowledged, so one is larger than this only once the broker has carried such a size.
BUNDLE_BYTES = 500


class Arrive(NamedTuple):
    flash_of: str  # the run whose flash the host has; empty if none


class Setup(NamedTuple):
    """All that a service needs to know, so that only the medium reads the scenario."""

    catalogue: Catalogue
    outage_s: float
    settings: bytes
    injections: tuple[Injection, ...]  # bring a board, or the coordinator, to where the faults have left it
    virtual: bool = False  # the medium owns the clock, and sends steps


class Refuse(NamedTuple):
    reason: str


class Image(NamedTuple):
    """A part of a node's flash: on its way to a new host, or at the end to the run's folder."""

    node: int
    state: NodeState
    pieces: tuple[Piece, ...]
    variables: bytes = b""
    later: tuple[NodeState, ...] = ()


class HandOver(NamedTuple):
    """The run's folder lacks this host's flash."""


class Opened(NamedTuple):
    """The coordinator has no disk, so the medium remembers its epoch."""

    epoch: int


class Timeout(NamedTuple):
    """Timers or orders are due. The medium returns this once all earlier frames are answered."""

    time_s: float  # by the sender's clock


class Begin(NamedTuple):
    """On the real clock: every service is there, and the nodes may start."""

    time_s: float  # since the run began


class Planning(NamedTuple):
    """The coordinator begins or ends a long computation, during which nothing else need move."""

    busy: bool


class Ping(NamedTuple):
    """A host returns this after its nodes' answers to all earlier deliveries."""

    number: int


SIGNALS: Family[Any] = Family(
    DIRECTIVES.by_kind
    | dict(
        enumerate(
            (Arrive, Setup, Refuse, Image, HandOver, Opened, Timeout, Ping, Planning, Begin, Blame), 112
        )
    )
)
# `[STEPS, steps]` and its answer `[STEPS, outputs]` are most of a virtual run's traffic, and are not checked.
STEPS = 111


def split_image(node: int, image: FlashImage) -> Iterator[tuple[tuple[Any, ...], int]]:
    """Items for a stream, each with its size."""
    yield SIGNALS.flatten(Image(node, image.state, (), image.variables)), 64 + len(image.variables)
    for state in image.later_states():
        yield SIGNALS.flatten(Image(node, image.state, (), later=(state,))), 128
    for piece in image.all_pieces():
        yield SIGNALS.flatten(Image(node, image.state, (piece,))), len(piece.data) + 128


def join_image(images: dict[int, FlashImage], part: Image) -> None:
    image = images.setdefault(part.node, FlashImage(part.state, variables=part.variables))
    image.later |= by_number(part.later)
    for piece in part.pieces:
        image.add(piece)


def bundles(run: str, messages: Sequence[bytes], most_bytes: int = BUNDLE_BYTES) -> Iterator[bytes]:
    """A control topic carries `[run, *messages]`, so that even runs of one name cannot mix their orders."""
    first = size = 0
    for at, message in enumerate(messages):
        if size and size + len(message) > most_bytes:
            yield pack((run, *messages[first:at]))
            first, size = at, 0
        size += len(message) + 3
    if size:
        yield pack((run, *messages[first:]))


def read_bundle(run: str, payload: bytes) -> list[bytes]:
    match unpack(payload):
        case (str(name), *messages) if name == run and all(type(message) is bytes for message in messages):
            return messages
    raise WireError("not a bundle of this run")
