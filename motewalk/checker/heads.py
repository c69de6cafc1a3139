"""Reads the place on a path that a traced frame belongs to."""

from typing import NamedTuple

import msgpack

from motewalk.trace.records import Sent


class Place(NamedTuple):
    epoch: int
    transfer: int
    hop: int


def place_of(sent: Sent) -> Place | None:
    """None if the frame is too garbled to have one. A head may end anywhere after these fields."""
    unpacker = msgpack.Unpacker(max_buffer_size=len(sent.head), read_size=len(sent.head))
    unpacker.feed(sent.head[1:])
    try:
        fields = [unpacker.unpack() for _ in range(6)][3:]
    except (ValueError, msgpack.UnpackException):
        return None
    return Place(*fields) if all(type(field) is int for field in fields) else None
