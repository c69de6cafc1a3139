"""What a board asks of the program that runs on it: Motewalk's own node, or a user's protocol."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from node_agent.config import NodeConfig
from node_agent.energy import EnergyLedger
from node_agent.store.storage import Commit, FlashImage, Storage


class Effects(NamedTuple):
    """To be carried out in this order: the commit must be durable before anything is sent."""

    commit: Commit | None
    frames: list[bytes]
    reports: list[bytes]
    wake_at: float  # when to call `on_timer`; inf for never
    records: Sequence[Any] = ()  # for the trace, ahead of the frames
    job: Callable[[], None] | None = None  # a long computation: call it, on any thread, and then `take`


class Firmware(Protocol):
    storage: Storage
    has_effects: bool  # that wait for `take`

    @property
    def dropped(self) -> int:
        """Frames and orders that could not be read."""

    def on_frame(self, now: float, data: bytes, length_m: float) -> bool: ...
    def on_order(self, now: float, data: bytes) -> None: ...
    def on_timer(self, now: float) -> None: ...
    def take(self, now: float) -> Effects: ...


Boot = Callable[[NodeConfig, FlashImage, EnergyLedger], Firmware]
