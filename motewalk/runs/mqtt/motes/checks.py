"""Reads what a foreign mote publishes. Nothing that it makes up may reach the coordinator or the trace."""

from collections.abc import Sequence
from typing import Any

from motewalk.runs.mqtt.motes.messages import FROM_MOTE, Layer, Tally
from node_agent.control import REPORTS, Holding, Progress, Status
from node_agent.energy import CONTROL, MOTE_PURPOSES, PURPOSES
from node_agent.frames import FRAMES, MESH_FRAMES, Frame, MeshFrame, decode_checked
from node_agent.runtime.notes import Holds
from node_agent.wire import Family, WireError, pack, unpack

Sizes = Sequence[Sequence[int]]
RADIO_PURPOSES = PURPOSES[: CONTROL + 1]
RADIO_FRAMES: Family[Frame | MeshFrame] = Family({**FRAMES.by_kind, **MESH_FRAMES.by_kind})
_PROGRESS, _FAILED = FROM_MOTE.kind_of[Progress], 1 + Progress._fields.index("failed")


def read_published(
    payload: bytes, address: int, sizes: Sizes, frame_bytes: int, by_radio: bool = False
) -> tuple[Any, bytes]:
    """A frame or another message, and its bytes to pass on. Or `WireError`, with a complaint about the mote.

    `sizes` are those of the nodes' blocks, by address - 1 and number.
    """
    kind = 0
    frames: Family[Any] = RADIO_FRAMES if by_radio else FRAMES
    try:
        value = unpack(payload)
        if type(value) is tuple and value and type(value[0]) is int:
            kind = value[0]
        if kind in frames.by_kind:
            return _read_frame(payload, frames, address, len(sizes), frame_bytes), payload
        if kind == _PROGRESS and value[_FAILED : _FAILED + 1] == (1,):
            # On MicroPython `False | True` is 1, and copies of the first example mote report a failure so.
            value = (*value[:_FAILED], True, *value[_FAILED + 1 :])
            payload = pack(value)
        message = FROM_MOTE.read(value)
        if by_radio and kind in REPORTS.by_kind:
            raise WireError("there is no back channel, so a report must go by radio")
        _check_ledger(message, len(RADIO_PURPOSES if by_radio else MOTE_PURPOSES))
        check_message(message, address, sizes)
        return message, payload
    except WireError as error:
        declared = frames.by_kind.get(kind) or FROM_MOTE.by_kind.get(kind)
        raise WireError(not_understood(declared, error, payload)) from None


def not_understood(declared: type | None, error: WireError, payload: bytes) -> str:
    what = f"its {declared.__name__}" if declared else "a message"
    return f"was not understood in {what}: {error} (it begins {payload[:24].hex(' ')})"


def _read_frame(data: bytes, frames: Family[Any], address: int, nodes: int, frame_bytes: int) -> Any:
    frame = decode_checked(data, frames)
    if len(data) > frame_bytes:
        raise WireError(f"it has {len(data)} bytes, and the radio takes {frame_bytes}")
    if frame.src != address or frame.dst > nodes:
        raise WireError(f"it goes from {frame.src} to {frame.dst}, and this is node {address}")
    return frame


def _check_ledger(message: Any, purposes: int) -> None:
    if isinstance(message, Tally | Status) and (len(message.spent_j) != purposes or min(message.spent_j) < 0):
        raise WireError(f"spent_j must be {purposes} numbers, none below 0")


def check_message(message: Any, address: int, sizes: Sizes) -> None:
    named = []
    if getattr(message, "node", address) != address:
        raise WireError(f"it speaks for node {message.node}, and this is node {address}")
    if isinstance(message, Holds | Status | Layer):
        _check_flash(message, address, sizes)
    if isinstance(message, Status):
        named = [neighbour.address for neighbour in message.neighbours]
    elif isinstance(message, Progress):
        named = list(message.broken)
    if any(other == address or not 0 < other <= len(sizes) for other in named):
        raise WireError("it names a neighbour that cannot be one")


def _check_flash(message: Holds | Status | Layer, address: int, sizes: Sizes) -> None:
    first = message.own if isinstance(message, Status) else message.state.own
    number, later = (message.number, ()) if isinstance(message, Layer) else (0, message.later)
    owned = [own for own in (first, *(state.own for state in later)) if own]
    holdings = [*message.holdings, *(Holding(own, ()) for own in owned)]
    _check_holdings(holdings, sizes)
    for own in owned:
        if own.block != address:
            raise WireError(f"its own block must be {address}, not {own.block}")
    if (first and first.number != number) or not all(state.own and state.own.number for state in later):
        raise WireError(f"`own` must have the number {number}, and each of `later` one above 0")
    if isinstance(message, Layer) and (
        number >= max(map(len, sizes)) or any(label.number != number for label, _ in holdings)
    ):
        raise WireError(f"it is not about the blocks that have the number {number}")


def _check_holdings(holdings: Sequence[Holding], sizes: Sizes) -> None:
    for label, held in holdings:
        if not 0 < label.block <= len(sizes) or not 0 <= label.reference <= len(sizes):
            raise WireError(f"there is no block {label.block} with reference {label.reference}")
        if label.number >= len(own := sizes[label.block - 1]):
            raise WireError(f"node {label.block} has no block with the number {label.number}")
        if not label.size <= label.original_size == own[label.number]:
            raise WireError(f"block {label.block} has {own[label.number]} bytes, unlike its label")
        if any(not start < end <= label.size for start, end in held):
            raise WireError(f"a span of block {label.block} is empty, or ends after its {label.size} bytes")
