"""The shared channel: which signals are on the air, how strong each is at each node, and what survives.

Interference is summed only when a receiver asks, from the signals that overlapped the one that it wants.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from random import Random

from motewalk.inputs import ieee802154 as phy
from motewalk.inputs.platforms import ROUNDING_DB, Platform
from motewalk.inputs.world import RadioLink

LOCK_SINR = phy.from_db(phy.LOCK_SINR_DB)
FLAWLESS_SINR = 4.0  # the bit error rate is below 1e-16 from here on
BITS_PER_S = 8 / phy.BYTE_S


class Signal:
    """One sender's power on the air, from `start` to `end`."""

    __slots__ = ("end", "overlaps", "power_mw", "reach", "src", "start")

    def __init__(self, src: int, power_mw: float, start: float, end: float, reach: dict[int, float]) -> None:
        self.src = src
        self.power_mw = power_mw
        self.start = start
        self.end = end
        self.reach = reach  # the nodes that could lock on it if it were alone, and its power at each
        self.overlaps: list[Signal] = []  # its owner clears them, or they would chain all signals together


@lru_cache(maxsize=2**14)
def _log_survival_per_s(sinr: float) -> float:
    return BITS_PER_S * math.log1p(-phy.bit_error_rate(sinr))


class Channel:
    def __init__(self, platform: Platform, nodes: int, links: Iterable[RadioLink], random: Random) -> None:
        self.noise_mw = phy.from_db(platform.noise_dbm)
        self.cca_mw = phy.from_db(platform.cca_dbm - ROUNDING_DB)
        self._levels_mw = [phy.from_db(level.dbm) for level in platform.levels]
        self._draw = random.random
        self._all_gains_to: list[dict[int, float]] = [{} for _ in range(nodes + 1)]
        self._gains_from: list[dict[int, float]] = [{} for _ in range(nodes + 1)]
        self._ratios: list[dict[int, float]] = [{} for _ in range(nodes + 1)]
        for link in links:
            for src, dst, gain_db, delivery in link.directions():
                self._all_gains_to[dst][src] = phy.from_db(gain_db)
                if not link.rated:
                    self._gains_from[src][dst] = phy.from_db(gain_db)
                elif delivery:
                    self._gains_from[src][dst] = phy.from_db(platform.crossing_gain_db(gain_db))
                    if delivery < 1:
                        self._ratios[src][dst] = delivery
        self._gains_to = self._all_gains_to
        self._reach: dict[tuple[int, int], dict[int, float]] = {}
        self._rivals: dict[int, frozenset[int]] = {}
        self._on_air: list[Signal] = []

    def cut(self, is_cut: Callable[[int, int], bool]) -> None:
        """From now on, no power gets from a sender to a hearer for which this is true."""
        self._gains_to = [
            {src: gain for src, gain in gains.items() if not is_cut(src, dst)}
            for dst, gains in enumerate(self._all_gains_to)
        ]
        self._reach.clear()

    def _reach_of(self, src: int, level: int) -> dict[int, float]:
        reach = self._reach.get((src, level))
        if reach is None:
            power_mw, least_mw = self._levels_mw[level], LOCK_SINR * self.noise_mw
            received = ((node, power_mw * gain) for node, gain in sorted(self._gains_from[src].items()))
            reach = self._reach[src, level] = {
                node: mw for node, mw in received if mw > least_mw and src in self._gains_to[node]
            }
        return reach

    def emit(self, src: int, level: int, start: float, end: float) -> Signal:
        others = [other for other in self._on_air if other.end > start]
        reach = self._reach_of(src, level)
        if ratios := self._ratios[src]:  # a frame that fades on its way to a node only interferes there
            reach = {n: mw for n, mw in reach.items() if n not in ratios or self._draw() < ratios[n]}
        signal = Signal(src, self._levels_mw[level], start, end, reach)
        for other in others:
            if other.src in self._rivals_of(src):
                signal.overlaps.append(other)
            if src in self._rivals_of(other.src):
                other.overlaps.append(signal)
        self._on_air = [*others, signal]
        return signal

    def exceeds_threshold(self, node: int, now: float) -> bool:
        return self._power_mw(self._on_air, node, now) >= self.cca_mw

    def can_lock(self, signal: Signal, node: int, received_mw: float, at: float) -> bool:
        return received_mw > LOCK_SINR * (self.noise_mw + self._power_mw(signal.overlaps, node, at))

    def survival_alone(self, received_mw: float, duration_s: float) -> float:
        return math.exp(self._log_survival(received_mw / self.noise_mw, duration_s))

    def survival(self, signal: Signal, node: int, received_mw: float, start: float, end: float) -> float:
        """The chance that no bit of the signal between `start` and `end` is wrong at this node."""
        gains = self._gains_to[node]
        others = [other for other in signal.overlaps if other.src in gains]
        most_mw = sum([other.power_mw * gains[other.src] for other in others])
        if received_mw >= FLAWLESS_SINR * (self.noise_mw + most_mw):
            return 1.0
        edges = {edge for other in others for edge in (other.start, other.end) if start < edge < end}
        log_survival = 0.0
        for edge in (*sorted(edges), end):
            sinr = received_mw / (self.noise_mw + self._power_mw(others, node, start))
            log_survival += self._log_survival(sinr, edge - start)
            start = edge
        return math.exp(log_survival)

    def _rivals_of(self, src: int) -> frozenset[int]:
        """The senders that any of its hearers can feel. In a large field, most signals matter to few."""
        rivals = self._rivals.get(src)
        if rivals is None:
            least = LOCK_SINR * self.noise_mw / self._levels_mw[0]
            hearers = (node for node, gain in self._gains_from[src].items() if gain > least)
            rivals = self._rivals[src] = frozenset().union(*(self._all_gains_to[node] for node in hearers))
        return rivals

    def _power_mw(self, signals: Sequence[Signal], node: int, at: float) -> float:
        gains, total_mw = self._gains_to[node], 0.0
        for other in signals:
            if other.start <= at < other.end:
                total_mw += other.power_mw * gains.get(other.src, 0.0)
        return total_mw

    @staticmethod
    def _log_survival(sinr: float, duration_s: float) -> float:
        # Rounding by 0.002 dB or so lets the cache work where interferers come in ever new sums.
        return (
            0.0 if sinr >= FLAWLESS_SINR else duration_s * _log_survival_per_s(int(sinr * 2048 + 0.5) / 2048)
        )
