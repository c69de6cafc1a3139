"""The shared channel: which signals are on the air, how strong each is at each node, and what survives.

Interference is summed only when a receiver asks, from the signals that overlapped the one that it wants.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from random import Random

from motewalk.models.links import RadioLink
from motewalk.models.phy import from_db
from motewalk.models.platforms import ROUNDING_DB, Platform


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


class Channel:
    def __init__(self, platform: Platform, nodes: int, links: Iterable[RadioLink], random: Random) -> None:
        self.noise_mw = from_db(platform.noise_dbm)
        self.cca_mw = from_db(platform.cca_dbm - ROUNDING_DB)
        self._platform = platform
        self._addresses = range(nodes + 1)
        self._lock_sinr, self._flawless_sinr = from_db(platform.phy.lock_sinr_db), platform.phy.flawless_sinr
        self._log_survival = platform.phy.log_survival
        self._levels_mw = [from_db(level.dbm) for level in platform.levels]
        self._draw = random.random
        self._is_cut: Callable[[int, int], bool] | None = None
        self._on_air: list[Signal] = []
        self.set_links(links)

    def set_links(self, links: Iterable[RadioLink]) -> None:
        self._uncut_gains_to: list[dict[int, float]] = [{} for _ in self._addresses]  # the means
        self._gains_from: list[dict[int, float]] = [{} for _ in self._addresses]  # of the frames that cross
        self._ratios: list[dict[int, float]] = [{} for _ in self._addresses]  # measured ones, by sender
        for link in links:
            for src, dst, gain_db, delivery in link.directions():
                self._uncut_gains_to[dst][src] = gain = from_db(gain_db)
                if not link.rated:
                    self._gains_from[src][dst] = gain
                elif delivery:
                    self._gains_from[src][dst] = from_db(self._platform.crossing_gain_db(gain_db, True))
                    if delivery < 1:
                        self._ratios[src][dst] = delivery
        self._rivals: dict[int, frozenset[int]] = {}
        self.cut(self._is_cut)

    def cut(self, is_cut: Callable[[int, int], bool] | None) -> None:
        """From now on, no power gets from a sender to a hearer for which this is true."""
        self._is_cut = is_cut
        self._gains_to = [
            {src: gain for src, gain in gains.items() if not is_cut(src, dst)} if is_cut else gains
            for dst, gains in enumerate(self._uncut_gains_to)
        ]
        self._reach: dict[tuple[int, int], dict[int, float]] = {}

    def _reach_of(self, src: int, level: int) -> dict[int, float]:
        reach = self._reach.get((src, level))
        if reach is None:
            power_mw, least_mw = self._levels_mw[level], self._lock_sinr * self.noise_mw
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
        rivals = self._rivals_of(src)
        for other in others:
            if other.src in rivals:
                signal.overlaps.append(other)
            if src in self._rivals_of(other.src):
                other.overlaps.append(signal)
        self._on_air = [*others, signal]
        return signal

    def exceeds_threshold(self, node: int, now: float) -> bool:
        """Asked at every CCA, so the sum stops as soon as it is enough."""
        gains, total_mw = self._gains_to[node], 0.0
        for other in self._on_air:
            if other.start <= now < other.end and other.src in gains:
                total_mw += other.power_mw * gains[other.src]
                if total_mw >= self.cca_mw:
                    return True
        return False

    def can_lock(self, signal: Signal, node: int, received_mw: float, at: float) -> bool:
        return received_mw > self._lock_sinr * (self.noise_mw + self._power_mw(signal.overlaps, node, at))

    def survival_alone(self, received_mw: float, duration_s: float) -> float:
        if received_mw >= self._flawless_sinr * self.noise_mw:
            return 1.0
        return math.exp(self._log_survival(received_mw, self.noise_mw, 0.0, duration_s))

    def survival(self, signal: Signal, node: int, received_mw: float, start: float, end: float) -> float:
        """The chance that no bit of the signal between `start` and `end` is wrong at this node."""
        gains = self._gains_to[node]
        others = [other for other in signal.overlaps if other.src in gains]
        most_mw = sum([other.power_mw * gains[other.src] for other in others])
        if received_mw >= self._flawless_sinr * (self.noise_mw + most_mw):
            return 1.0
        edges = {edge for other in others for edge in (other.start, other.end) if start < edge < end}
        log_survival = 0.0
        for edge in (*sorted(edges), end):
            others_mw = self._power_mw(others, node, start)
            log_survival += self._log_survival(received_mw, self.noise_mw, others_mw, edge - start)
            start = edge
        return math.exp(log_survival)

    def _rivals_of(self, src: int) -> frozenset[int]:
        """The senders that any of its hearers can feel. In a large field, most signals matter to few."""
        rivals = self._rivals.get(src)
        if rivals is None:
            least = self._lock_sinr * self.noise_mw / self._levels_mw[0]
            hearers = (node for node, gain in self._gains_from[src].items() if gain > least)
            rivals = self._rivals[src] = frozenset().union(*(self._uncut_gains_to[node] for node in hearers))
        return rivals

    def _power_mw(self, signals: Sequence[Signal], node: int, at: float) -> float:
        gains, total_mw = self._gains_to[node], 0.0
        for other in signals:
            if other.start <= at < other.end:
                total_mw += other.power_mw * gains.get(other.src, 0.0)
        return total_mw
