"""What crosses the radio. A frame is `[kind, src, dst, epoch, *fields, checksum]`.

The checksum is the CRC-32 of all bytes before it, and is always written as a five-byte uint32.
"""

from typing import Any, NamedTuple
from zlib import crc32

import msgpack

from node_agent.net.envelope import BROADCAST as BROADCAST
from node_agent.net.envelope import LEAST_FRAME_BYTES, Envelope
from node_agent.wire import Family, M, WireError, pack

CHECKSUM_BYTES = 5
MAX_FRAME_BYTES = 16 * 2**20
MAX_BEACON_NUMBER = 4095


class Beacon(NamedTuple):
    """Broadcast during discovery."""

    src: int
    dst: int  # always 0
    epoch: int
    number: int  # counts the sender's beacons in this epoch, from 0


class Data(NamedTuple):
    """One chunk of a transfer."""

    src: int
    dst: int
    epoch: int
    transfer: int
    hop: int  # the sender's position on the path, from 0
    chunk: int  # from 0
    payload: bytes


class Ack(NamedTuple):
    """What the addressee of a hop has in memory. It is no promise of storage."""

    src: int
    dst: int
    epoch: int
    transfer: int
    hop: int
    missing: int  # the first chunk not received
    mask: int  # bit i: chunk `missing + i` is received
    limit: int  # the sender may send chunks below this
    stamp: int  # of the probe that this answers, or 0


class Probe(NamedTuple):
    """Asks for an Ack at once, so that a timeout costs a few bytes and not a chunk."""

    src: int
    dst: int
    epoch: int
    transfer: int
    hop: int
    stamp: int


class Bid(NamedTuple):
    """An end's claim to start a walk, passed along it to the other end."""

    src: int
    dst: int
    epoch: int
    transfer: int  # the walk's number
    hop: int  # the lower of the two positions that the frame crosses between
    bidder: int
    able: bool  # it may initiate, and can afford the send
    cost_j: float  # what the whole job costs more than planned if it initiates
    battery_j: float


class Receipt(NamedTuple):
    """The holder has durably stored the whole transfer. Passed back along the path to the source."""

    src: int
    dst: int
    epoch: int
    transfer: int
    hop: int  # the addressee's position


class Heard(NamedTuple):
    """Acknowledges a Bid or a Receipt on one hop."""

    src: int
    dst: int
    epoch: int
    transfer: int
    hop: int


class Advert(NamedTuple):
    """Without a back channel: broadcast as an epoch of the mesh begins."""

    src: int
    dst: int  # always 0
    epoch: int
    number: int  # from 0
    total: int  # that the sender means to send in this epoch
    opens: bool  # the sender has begun this epoch itself


class Fragment(NamedTuple):
    """Part of a batch of messages to a neighbour."""

    src: int
    dst: int
    epoch: int
    number: int  # counts the fragments to this neighbour in this epoch, from 0
    more: bool  # the batch goes on in the next
    payload: bytes


class Got(NamedTuple):
    """Acknowledges a Fragment."""

    src: int
    dst: int
    epoch: int
    number: int
    owes: bool  # the batch has set the sender to work in a wave, so a Tally will follow


Frame = Beacon | Data | Ack | Probe | Bid | Receipt | Heard
FRAMES: Family[Frame] = Family({1: Beacon, 2: Data, 3: Ack, 4: Probe, 5: Bid, 6: Receipt, 7: Heard})
MeshFrame = Advert | Fragment | Got
MESH_FRAMES: Family[MeshFrame] = Family({10: Advert, 11: Fragment, 12: Got})
_KIND_OF: dict[type, int] = dict([*FRAMES.kind_of.items(), *MESH_FRAMES.kind_of.items()])
_DATA, _PROBE = FRAMES.kind_of[Data], FRAMES.kind_of[Probe]
_WIDEST_UINT32 = 0xFFFFFFFF
_last_decoded: tuple[bytes, object, Any] = (b"", None, None)


def encode_frame(frame: Frame | MeshFrame) -> bytes:
    body = pack((_KIND_OF[type(frame)], *frame, _WIDEST_UINT32))[:-CHECKSUM_BYTES]
    return b"%b\xce%b" % (body, crc32(body).to_bytes(4))


def unpack_frame(data: bytes) -> tuple[Any, ...]:
    """Split a frame into its kind, fields and checksum, and check none of them."""
    if len(data) > MAX_FRAME_BYTES:
        raise WireError("the frame is too large")
    try:
        fields = msgpack.unpackb(data, use_list=False, max_array_len=15, max_map_len=0, max_ext_len=0)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise WireError(f"not msgpack: {error}") from error
    if type(fields) is not tuple or len(fields) < 5:
        raise WireError("too short for a frame")
    return fields


def read_envelope(data: bytes) -> Envelope | None:
    try:
        fields = unpack_frame(data)
    except WireError:
        return None
    kind, src, dst = fields[:3]
    if type(src) is not int or type(dst) is not int or len(data) < LEAST_FRAME_BYTES:
        return None
    if kind == _DATA and type(payload := fields[-2]) is bytes:
        return src, dst, data[: len(data) - len(payload) - CHECKSUM_BYTES], len(payload), True
    # Acknowledgements, bids and receipts are short, and do not queue behind payload.
    return src, dst, data, 0, kind in (_DATA, _PROBE)


def decode_frame(data: bytes) -> Frame:
    return decode_checked(data, FRAMES)


def decode_checked(data: bytes, family: Family[M]) -> M:
    # All hearers of a broadcast get the same object, so the last answer is worth keeping.
    global _last_decoded
    last = _last_decoded
    if data is last[0] and family is last[1]:
        return last[2]  # type: ignore[no-any-return]
    fields = unpack_frame(data)
    if fields[-1] != crc32(data[:-CHECKSUM_BYTES]):
        raise WireError("wrong checksum")
    if type(kind := fields[0]) is not int or kind not in family.by_kind:
        raise WireError("unknown kind of frame")
    frame: M = family.reader_of(kind)(fields[1:-1])
    _last_decoded = (data, family, frame)
    return frame


def chunk_bytes(frame_bytes: int, widest: Data) -> int:
    """The payload that fits a frame whose header fields are at most those of `widest`."""
    padded = widest._replace(payload=bytes(frame_bytes))
    return 2 * frame_bytes - len(encode_frame(padded))
