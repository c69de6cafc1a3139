"""What a node and an 802.15.4 radio tell each other about a frame. None of it goes on the air."""

import struct
from typing import NamedTuple

ONCE = 0  # offered to the MAC once, in its turn
CONFIRMED = 1  # likewise, and the node is told how that went
PERSISTENT = 2  # offered until it is acknowledged
SPREAD = 3  # offered once, at a random moment of a slot of its own

_MARK = 0xC1  # no msgpack value begins with it
_DESCRIPTOR = struct.Struct("5B")
_CONFIRMATION = struct.Struct(">B?4sd")


class Descriptor(NamedTuple):
    """It stands before the frame."""

    purpose: int
    level: int  # 0 is the strongest
    handling: int
    wrapper_bytes: int = 0  # of the frame, which stand for the MAC's own header


class Confirmation(NamedTuple):
    """How a frame has fared. It reaches the sender as a frame does."""

    acked: bool
    tail: bytes  # the frame's last four bytes, by which the sender knows it
    left_j: float


def with_descriptor(frame: bytes, purpose: int, level: int, handling: int, wrapper_bytes: int = 0) -> bytes:
    return _DESCRIPTOR.pack(_MARK, purpose, level, handling, wrapper_bytes) + frame


def split_descriptor(data: bytes) -> tuple[Descriptor | None, bytes]:
    if len(data) <= _DESCRIPTOR.size or data[0] != _MARK:
        return None, data
    return tuple.__new__(Descriptor, data[1 : _DESCRIPTOR.size]), data[_DESCRIPTOR.size :]


def confirm(frame: bytes, acked: bool, left_j: float) -> bytes:
    return _CONFIRMATION.pack(_MARK, acked, frame[-4:], left_j)


def read_confirmation(data: bytes) -> Confirmation | None:
    if len(data) != _CONFIRMATION.size or data[0] != _MARK:
        return None
    return tuple.__new__(Confirmation, _CONFIRMATION.unpack(data)[1:])
