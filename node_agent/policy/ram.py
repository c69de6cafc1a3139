"""What fits in a node's RAM. Transfers slow down until each fits alone, and then take turns.

Sizes are those of a mote's packed structures, and not of Python's objects. The index of flash is in flash.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from node_agent.control import Leg

NEIGHBOUR_BYTES = 8  # address, length and beacons heard
PLACE_BYTES = 64  # a leg or a ballot, with its peers
SPAN_BYTES = 8
SLOT_BYTES = 6  # for each chunk of a window: when it was sent
CODEC_BYTES = 256  # a codec's own state
SERIES_BYTES = 3_500  # that codec's, with its tables
SKETCH_BYTES = 1_000  # the bins of a signature, while it is made
# Kept bytes are written in pages, so that the index stays small beside them.
PAGE_BYTES = 8_000
LEAST_CHUNK_BYTES = 16
LEAST_WINDOWS_BYTES = 1_000  # a page, and a few legs with one such chunk in flight


@dataclass(frozen=True, slots=True)
class Budget:
    """How a RAM is divided."""

    ram_bytes: int
    nodes: int  # in the field
    codec: str
    mesh_bytes: int = 0  # for the links of a dense mesh, which outgrow the table

    @property
    def neighbours(self) -> int:
        """The size of the table."""
        return min(self.nodes - 1, self.ram_bytes // 4 // NEIGHBOUR_BYTES)

    @property
    def work_bytes(self) -> int:
        """For legs and a recode. A sixteenth is kept for orders and their routes."""
        table_bytes = min((self.nodes - 1) * NEIGHBOUR_BYTES, self.ram_bytes // 4)
        return self.ram_bytes - self.ram_bytes // 16 - max(table_bytes, self.mesh_bytes)

    @property
    def block_bytes(self) -> int:
        """The largest block that can be recoded, while a quarter is left for windows."""
        work_bytes = self.work_bytes
        return (work_bytes - max(LEAST_WINDOWS_BYTES, work_bytes // 4) - recode_bytes(0, self.codec)) // 3


class Pace(NamedTuple):
    chunk_bytes: int  # at most
    window: int


def page_bytes(ram_bytes: int) -> int:
    """How much a holder gathers before it writes. A RAM of 0 has no limit."""
    return min(PAGE_BYTES, ram_bytes // 16 or PAGE_BYTES)


def recode_bytes(original_size: int, codec: str) -> int:
    """What a recode takes besides the token: the own block, the result, and the codec's state."""
    return 2 * original_size + (SERIES_BYTES if codec == "series" else CODEC_BYTES)


def table_bytes(leg: Leg, window: int) -> int:
    return PLACE_BYTES + SPAN_BYTES * len(leg.keeps) + SLOT_BYTES * window * bool(leg.after)


def buffer_bytes(leg: Leg, chunk_bytes: int, window: int, ram_bytes: int) -> int:
    """The most payload that a leg holds at once, on a node whose RAM has a limit."""
    size = leg.span.end - leg.span.start
    if leg.recode:
        return max(size, leg.label.original_size)
    if not leg.before:
        return min(size, chunk_bytes)
    windows = 2 if leg.after else 1
    return min(size, windows * window * chunk_bytes + page_bytes(ram_bytes) * bool(leg.keeps))


def paces(chunk_bytes: int, window: int) -> Iterator[Pace]:
    """Windows shrink first, since smaller chunks cost more headers."""
    while True:
        yield Pace(chunk_bytes, window)
        if window > 1:
            window //= 2
        elif chunk_bytes > LEAST_CHUNK_BYTES:
            chunk_bytes = max(LEAST_CHUNK_BYTES, chunk_bytes // 2)
        else:
            return


def load_bytes(legs: Iterable[Leg], pace: Pace, ram_bytes: int, codec: str, own_size: int) -> int:
    """The most that one node's legs hold at once. `own_size` is that of the block that they may recode."""
    return sum(
        table_bytes(leg, pace.window)
        + buffer_bytes(leg, *pace, ram_bytes)
        + recode_bytes(own_size, codec) * leg.recode
        for leg in legs
    )


def fastest_pace(paces: Sequence[Pace], load_at: Callable[[Pace], int], free_bytes: int) -> int | None:
    """The index of the first pace at which a transfer fits alone, if there is one."""
    return next((at for at, pace in enumerate(paces) if load_at(pace) <= free_bytes), None)
