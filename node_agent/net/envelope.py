"""All that a radio needs to know of a frame, whatever the protocol."""

from collections.abc import Callable
from random import Random

BROADCAST = 0
LEAST_FRAME_BYTES = 10
# The sender, the addressee, what a trace keeps, the bytes of payload, and whether it queues behind payload.
# A plain tuple, since one is made for every frame.
Envelope = tuple[int, int, bytes, int, bool]
ReadEnvelope = Callable[[bytes], Envelope | None]  # None for what is no frame


def flip_a_bit(data: bytes, random: Random) -> bytes:
    bit = random.randrange(8 * len(data))
    flipped = bytearray(data)
    flipped[bit // 8] ^= 1 << bit % 8
    return bytes(flipped)
