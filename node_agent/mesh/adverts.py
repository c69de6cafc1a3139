"""Discovery without orders: a node broadcasts one advert in each slot, and listens until all have ended.

A node that sees losses, or hears nobody, *probes*: it sends many more adverts, which measure links better.
"""

import math
from zlib import crc32

from node_agent.config import NodeConfig
from node_agent.energy import DISCOVERY
from node_agent.frames import BROADCAST, MAX_BEACON_NUMBER, Advert
from node_agent.net.neighbours import NeighbourTable
from node_agent.net.radio import Radio

SLOT_ANSWERS = 2
CLOSING_SLOTS = 2  # a neighbour that hears only the last advert has yet to send its first


class Adverts:
    def __init__(
        self, radio: Radio, config: NodeConfig, now: float, epoch: int, opens: bool, probing: bool
    ) -> None:
        self.heard = NeighbourTable()
        self.slot_s = max(SLOT_ANSWERS * config.timing.answer_s, config.timing.beacon_s)
        self._closing_s = 2 * config.timing.beacon_s  # on a shared channel, each advert leaves after a delay
        self._radio, self._config = radio, config
        self._epoch, self._opens = epoch, opens
        self._sent = self._total = 0
        self._began_at = self._ends_at = now
        self._most = min(config.mesh.beacons + config.mesh.probe_beacons, MAX_BEACON_NUMBER)
        self._extend(now, self._most if probing else config.mesh.beacons)

    @property
    def probing(self) -> bool:
        return self._total >= self._most

    def on_advert(self, now: float, advert: Advert, length_m: float) -> None:
        if advert.number < advert.total <= MAX_BEACON_NUMBER:
            self.heard.on_beacon(advert.src, advert.epoch, advert.number, length_m, advert.total)
            self._ends_at = max(
                self._ends_at, now + (advert.total - advert.number + 1) * self.slot_s + self._closing_s
            )

    def in_time_until(self, now: float, advert: Advert) -> float:
        """The latest time to join this neighbour's epoch and still hear half of its probing adverts."""
        if advert.total <= self._config.mesh.beacons:
            return -math.inf
        return now + (advert.total / 2 - advert.number - 1) * self.slot_s

    def pump(self, now: float) -> bool:
        """Send what is due, and say whether discovery is over."""
        radio = self._radio
        if self._sent == self._total and self._ends_at <= radio.woken_at:
            lossy = any(heard.ratio < 1 for heard in self.heard.values())
            if self.probing or (self.heard and not lossy):
                return True
            self._extend(now, self._most)
        elif self._sent == self._total and self._must_follow:
            self._extend(now, self._most)
        while self._sent < self._total and self._due_at() <= now:
            advert = Advert(radio.address, BROADCAST, self._epoch, self._sent, self._total, self._opens)
            radio.send(advert, self._config.range_m, DISCOVERY)
            self._sent += 1
        radio.wake(self._due_at() if self._sent < self._total else self._ends_at)
        return False

    @property
    def _must_follow(self) -> bool:
        """Whether to probe at once, with a neighbour. If this node waited, nobody would listen any more."""
        heard = self.heard.values()
        return not self.probing and any(h.sent > self._total for h in heard) and any(h.has_gap for h in heard)

    def _extend(self, now: float, total: int) -> None:
        self._total = total
        self._began_at = now - self._sent * self.slot_s
        self._ends_at = max(
            self._ends_at, self._began_at + (total + CLOSING_SLOTS) * self.slot_s + self._closing_s
        )

    def _due_at(self) -> float:
        """Neighbours begin together, so each takes its own moment within a slot."""
        share = crc32(b"%d/%d/%d" % (self._radio.address, self._epoch, self._sent)) * 2654435761 % 2**32
        return self._began_at + (self._sent + share / 2**32) * self.slot_s
