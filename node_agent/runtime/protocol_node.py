"""Runs a user's `Protocol` on a board: its timers, its flash and its records, over a link."""

import math
import operator
from collections.abc import Hashable
from heapq import heappop, heappush
from itertools import count
from random import Random
from typing import Any

from node_agent.config import NodeConfig
from node_agent.energy import EnergyLedger
from node_agent.net.mac_link import MacLink
from node_agent.net.packets import PacketLink
from node_agent.protocol import Protocol
from node_agent.runtime.firmware import Effects
from node_agent.runtime.notes import Recorded
from node_agent.runtime.values import changed_bytes, pack_value, unpack_value
from node_agent.store.storage import FlashImage, Storage

LEAST_DELAY_S = 1e-6  # so that a timer which sets itself again lets time pass
MOST_SPINS = 10_000  # of such timers in a row: a second would take a hundred times as many


class ProtocolNode:
    def __init__(
        self, kind: type[Protocol], config: NodeConfig, image: FlashImage, ledger: EnergyLedger
    ) -> None:
        self.address = config.address
        self.now = 0.0
        self.storage = Storage(config.address, config.capacity_bytes, image)
        self.flash: dict[Any, Any] = unpack_value(image.variables) if image.variables else {}
        self.has_effects = True
        boots = image.state.epoch + 1
        self.storage.remember(image.state._replace(epoch=boots))
        self.random = Random(f"{config.seed}/protocol/{config.address}/{boots}")
        self._ledger = ledger
        self._protocol = object.__new__(kind)
        self._protocol._motewalk = self
        self._booted = False
        self._on_mote = config.energy.platform is not None
        link = MacLink if self._on_mote else PacketLink
        self._link = link(config, ledger, boots, self._protocol, self._on_sent)
        self._timers: dict[Hashable, int] = {}  # the serial number of the entry that counts
        self._due: list[tuple[float, int, Hashable]] = []
        self._serial = count()
        self._instant: set[Hashable] = set()  # the timers that were set with no delay
        self._spins = 0
        self._records: list[Recorded] = []

    @property
    def dropped(self) -> int:
        return self._link.dropped

    # For the board

    def on_frame(self, now: float, data: bytes, length_m: float) -> bool:
        if not self._booted:
            self._enter(now)
        elif now > self.now:
            self.now = now
        heard = self._link.on_frame(now, data)
        # Most frames leave nothing to do. What a protocol calls stirs the node; what it writes cannot.
        if self._link.outbox or self.flash or self.storage.image.variables:
            self.has_effects = True
        return heard

    def on_order(self, now: float, data: bytes) -> None:
        """Such a run has no coordinator."""

    def on_timer(self, now: float) -> None:
        protocol, due = self._enter(now), self._due
        self._link.on_timer(now)
        while due and due[0][0] <= now:
            _, serial, name = heappop(due)
            if self._timers.get(name) == serial:
                self.cancel_timer(name)
                protocol.on_timer(name)
        self._spins = self._spins + 1 if self._instant else 0

    def take(self, now: float) -> Effects:
        self._enter(now)
        link, due = self._link, self._due
        if self.flash or self.storage.image.variables:
            self._save_flash()
        link.pump(now)
        while due and self._timers.get(due[0][2]) != due[0][1]:
            heappop(due)
        wake_at = min(link.wake_at, due[0][0]) if due else link.wake_at
        effects = Effects(self.storage.take_commit(), link.outbox, [], wake_at, self._records)
        link.outbox, self._records, self.has_effects = [], [], False
        return effects

    # For the protocol

    @property
    def left_j(self) -> float:
        self._ledger.pass_time(self.now)
        return self._ledger.left_j

    def send(self, data: bytes, to: int | None) -> None:
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"send() takes bytes, not {type(data).__name__}")
        if to is not None and not (0 < (to := operator.index(to)) < 2**32 and to != self.address):
            raise ValueError(f"send() goes to another node's address, from 1, and not to {to}")
        self._link.send(bytes(data), to)
        self.has_effects = True

    def set_timer(self, delay_s: float, name: Hashable) -> None:
        if not 0 <= delay_s < math.inf:
            raise ValueError(f"set_timer() takes a delay of 0 seconds or more, not {delay_s}")
        if delay_s > LEAST_DELAY_S:
            self._instant.discard(name)
        elif self._spins < MOST_SPINS:
            self._instant.add(name)
        else:
            raise RuntimeError(
                f"set_timer({delay_s}, {name!r}) follows {MOST_SPINS:,} timers in a row with no delay, so "
                f"hardly any time passes. Give it a delay above {LEAST_DELAY_S:g} s"
            )
        serial = self._timers[name] = next(self._serial)
        heappush(self._due, (self.now + max(float(delay_s), LEAST_DELAY_S), serial, name))
        self.has_effects = True

    def cancel_timer(self, name: Hashable) -> None:
        self._timers.pop(name, None)
        self._instant.discard(name)

    def record(self, name: str, value: Any) -> None:
        if not isinstance(name, str):
            raise TypeError(f"record() takes a name as text, not {type(name).__name__}")
        self._records.append(Recorded(self.address, self.now, name, pack_value(value)))
        self.has_effects = True

    def _enter(self, now: float) -> Protocol:
        """A board boots without a clock, so the protocol boots at the first event."""
        self.has_effects = True
        if now > self.now:  # over a broker on the real clock, a timer is told the time at which it was due
            self.now = now
        if not self._booted:
            self._booted = True
            self._ledger.pass_time(now)
            self._protocol.__init__()  # type: ignore[misc]
            self._protocol.on_boot()
        return self._protocol

    def _on_sent(self, to: int | None, acked: bool) -> None:
        self._enter(self.now).on_sent(to, acked)

    def _save_flash(self) -> None:
        """Packed anew after every event, since a list in it may have been changed in place."""
        storage, packed = self.storage, pack_value(self.flash) if self.flash else b""
        if packed != storage.image.variables:
            if len(packed) > storage.capacity_bytes:
                raise OverflowError(
                    f"flash holds {len(packed):,} bytes, and node.storage is {storage.capacity_bytes:,}"
                )
            written_bytes = None
            if self._on_mote:  # comparing takes time, which is wasted where writes are free
                before = unpack_value(storage.image.variables) if storage.image.variables else {}
                written_bytes = changed_bytes(before, unpack_value(packed) if packed else {})
            storage.write_variables(packed, written_bytes)
