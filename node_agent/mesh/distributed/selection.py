"""Finding a threshold among candidates that are spread over the field, by Hoare's quickselect in waves.

It takes about 2 ln n waves for n candidates, and no node sees more than two of the others' at a time.
"""

from collections.abc import Generator, Mapping
from typing import Any, TypeVar
from zlib import crc32

from node_agent.mesh.distributed.messages import Weigh
from node_agent.mesh.messages import Key, Tally
from node_agent.wire import pack

T = TypeVar("T")
Script = Generator[Any, Tally, T]  # yields each wave, and is sent its tally
BEYOND: Key = (2**63 - 1,)  # above every key


def weigh(weights: Mapping[Key, int], wave: Weigh) -> Tally:
    def drawn(low: Key, high: Key) -> Key:
        return min(((crc32(pack(key)) >> 16, *key) for key in weights if low < key < high), default=())

    if not weights:
        return Tally()
    below = sum(weight for key, weight in weights.items() if key <= wave.pivot)
    return Tally((below,), (drawn(wave.low, wave.pivot), drawn(wave.pivot, wave.high or BEYOND)))


def select(target: int) -> Script[tuple[Key, Key]]:
    """The last key up to which the weights stay below `target`, and the first at which they reach it."""
    low: Key = ()
    pivot: Key = ()
    high: Key = ()
    while True:
        tally = yield Weigh(low, pivot, high)
        reached = sum(tally.sums) >= target
        low, high = (low, pivot) if reached else (pivot, high)
        pivot = tally.least[not reached][1:] if tally.least else ()
        if not pivot:
            return low, high or BEYOND
