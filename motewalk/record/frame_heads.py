"""Frames back from the heads that a trace keeps of them."""

import msgpack

from motewalk.record.records import Sent
from node_agent.frames import CHECKSUM_BYTES, FRAMES, MESH_FRAMES, Data, Frame, MeshFrame, unpack_frame
from node_agent.net.packets import PACKETS, Packet, PacketAck
from node_agent.wire import Family, WireError

AnyFrame = Frame | MeshFrame | Packet | PacketAck
ALL_FRAMES: Family[AnyFrame] = Family({**FRAMES.by_kind, **MESH_FRAMES.by_kind, **PACKETS.by_kind})
_BLANK_CHECKSUM = b"\xce".ljust(CHECKSUM_BYTES, b"\0")


def padded(sent: Sent) -> bytes:
    """The frame at its true size. What the trace has left out, the payload and its checksum, is zeros."""
    missing = sent.size - len(sent.head) - CHECKSUM_BYTES
    return sent.head + bytes(missing) + _BLANK_CHECKSUM if missing >= 0 else sent.head


def frame_of(sent: Sent) -> AnyFrame | None:
    """None if a foreign mote or a variant has sent something that is no frame."""
    try:
        return ALL_FRAMES.read(unpack_frame(padded(sent))[:-1])
    except WireError:
        return None


def chunk_in(sent: Sent) -> tuple[int, int, int, int, int]:
    """A Data frame's epoch, transfer, hop, chunk and bytes of payload. Raises `ValueError` for any other."""
    size = sent.size - len(sent.head) - CHECKSUM_BYTES
    length_bytes = 2 if size < 2**8 else 3 if size < 2**16 else 5  # in the shortest form of msgpack's bin
    try:
        _, _, _, epoch, transfer, hop, chunk = msgpack.unpackb(b"\x97" + sent.head[1:-length_bytes])
    except (ValueError, TypeError):
        if not isinstance(frame := frame_of(sent), Data):
            raise ValueError("no Data frame") from None
        return frame.epoch, frame.transfer, frame.hop, frame.chunk, len(frame.payload)
    return epoch, transfer, hop, chunk, size
