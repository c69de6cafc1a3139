"""What fits in a node's RAM. Transfers slow down until each fits alone, and then take turns."""

from collections.abc import Callable, Iterable, Sequence

from node_agent.control import Leg
from node_agent.store import memory
from node_agent.store.memory import Pace


def load_bytes(legs: Iterable[Leg], pace: Pace, ram_bytes: int, codec: str, own_size: int) -> int:
    """The most that one node's legs hold at once. `own_size` is that of the block that they may recode."""
    return sum(
        memory.table_bytes(leg, pace.window)
        + memory.buffer_bytes(leg, *pace, ram_bytes)
        + memory.recode_bytes(own_size, codec) * leg.recode
        for leg in legs
    )


def fastest_pace(paces: Sequence[Pace], load_at: Callable[[Pace], int], free_bytes: int) -> int | None:
    """The index of the first pace at which a transfer fits alone, if there is one."""
    return next((at for at, pace in enumerate(paces) if load_at(pace) <= free_bytes), None)
