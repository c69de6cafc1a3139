"""Local search over tours: 2-opt and Or-opt between near terminals, and trades of one link for another."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple

from coordinator.mtsw.instance import Instance, Tour
from coordinator.mtsw.metric import Metric

LONGEST_SHIFT = 3  # terminals that one Or-opt move carries
TRADES_TRIED = 4  # ways to shed a saving that are tried against each way to gain one


class _Chain(NamedTuple):
    """A tour with running sums, so that any stretch of it is weighed in O(1). A lone terminal is one too."""

    stops: Tour
    length: list[float]
    saving: list[int]
    prize: list[float]


_Stretch = tuple[_Chain, int, int]  # from one place to another, both included, in either direction
_Layout = list[list[_Stretch]]  # the chains that are to replace those the stretches come from


class _Change(NamedTuple):
    cost: float
    saving: int
    layout: _Layout


class Search:
    """Lowers the tours' cost, less the prizes of their aggregators, plus the fees of their initiators.

    It stops in a local optimum, or when it has weighed `work` layouts. It gives no guarantee but that the
    tours get no worse. The moves are those of Croes (1958) and Or (1976).
    """

    def __init__(
        self,
        instance: Instance,
        metric: Metric,
        tours: Sequence[Tour],
        work: float,
        prize: Sequence[float] = (),
        fee: Sequence[float] = (),
    ) -> None:
        metric.learn(tours)
        if instance.lends:
            least = min((instance.lends[tour[0]] for tour in tours), default=instance.levels[-1])
            instance = instance.levelled(least)
        self._instance, self._rows, self._near, self._work = instance, metric.rows, metric.near, work
        self._prize, self._fee = prize or [0.0] * instance.size, fee or [0.0] * instance.size
        self._chain: dict[int, _Chain] = {}
        self._place = [0] * instance.size
        for tour in tours:
            self._install(list(tour))
        for stop in range(instance.size):
            if stop not in self._chain:
                self._install([stop])
        self._surplus = instance.net_saving(tours) - instance.need
        worth = [self._worth(self._chain[tour[0]])[0] for tour in tours]
        self._noise = 1e-10 * max((abs(cost) for cost in worth if cost < inf), default=0.0)

    def tours(self) -> list[Tour]:
        saving = self._instance.saving
        chains = [self._chain[stop].stops for stop in range(self._instance.size) if not self._place[stop]]
        tours = [stops[:1] + [stop for stop in stops[1:] if saving[stop]] for stops in chains]
        return [tour for tour in tours if len(tour) > 1]

    def improve(self) -> list[Tour] | None:
        """The better tours, or None if the given ones fell short of the need and could not be mended."""
        if not self._mend():
            return None
        touched: Sequence[int] = range(self._instance.size)
        while touched and self._work > 0:
            self._descend(touched)
            touched = self._trade()
        return self.tours()

    def _descend(self, stops: Sequence[int]) -> None:
        pending, queued = deque(stops), set(stops)
        while pending and self._work > 0:
            u = pending.popleft()
            queued.remove(u)
            fit = (change for change in self._changes(u) if self._surplus + change.saving >= 0)
            best = min(fit, key=lambda change: change.cost, default=None)
            if best and best.cost < -self._noise:
                self._apply(best)
                woken = [stop for stop in dict.fromkeys([u, *_seams(best)]) if stop not in queued]
                pending += woken
                queued.update(woken)

    def _trade(self) -> list[int]:
        """Gain a saving where that is cheap, and shed one where that pays more. Returns the stops touched."""
        shedding = [(change.cost, u) for u in range(self._instance.size) if (change := self._best_shed(u))]
        sheds = deque(u for _, u in sorted(shedding))
        touched: list[int] = []
        for u in self._gainers():
            if not sheds or self._work <= 0:
                break
            gain = self._best_gain(u)
            if gain is None:
                continue
            undo = self._apply(gain)
            for rank in range(min(TRADES_TRIED, len(sheds))):
                shed = self._best_shed(sheds[rank], affordable=True)
                if shed and gain.cost + shed.cost < -self._noise:
                    self._apply(shed)
                    touched += _seams(gain) + _seams(shed)
                    del sheds[rank]
                    break
            else:
                self._apply(undo)
        return list(dict.fromkeys(touched))

    def _mend(self) -> bool:
        """Make up a missing saving, the cheapest bytes first."""
        while self._surplus < 0:
            before, gainers = self._surplus, self._gainers()
            for u in gainers[: 1 + len(gainers) // 8]:
                if self._surplus < 0 and (gain := self._best_gain(u)):
                    self._apply(gain)
            if self._surplus == before:
                return False
        return True

    def _gainers(self) -> list[int]:
        ends = [u for u, chain in self._chain.items() if u in (chain.stops[0], chain.stops[-1])]
        rates = [(gain.cost / gain.saving, u) for u in ends if (gain := self._best_gain(u))]
        return [u for _, u in sorted(rates)]

    def _best_gain(self, u: int) -> _Change | None:
        gains = (change for change in self._changes(u) if change.saving > 0)
        return min(gains, key=lambda change: change.cost / change.saving, default=None)

    def _best_shed(self, u: int, affordable: bool = False) -> _Change | None:
        floor = -self._surplus if affordable else -inf
        sheds = (change for change in self._changes(u) if floor <= change.saving < 0)
        return min(sheds, key=lambda change: change.cost, default=None)

    def _changes(self, u: int) -> Iterator[_Change]:
        chain, i = self._chain[u], self._place[u]
        old = self._worth(chain)
        for layout in _own_layouts(chain, i):
            yield from self._weigh(layout, *old)
        row = self._rows[u]
        # An exchange that gains must shorten a link at one of its stops, unless that stop is an end.
        reach = max(row[chain.stops[i - 1]], row[chain.stops[i + 1]]) if 0 < i < len(chain.stops) - 1 else inf
        for v in self._near[u]:
            if row[v] >= reach:
                break
            other, j = self._chain[v], self._place[v]
            if other is chain:
                layouts, cost, saving = _layouts_within(chain, i, j), *old
            else:
                cost, saving = self._worth(other)
                layouts, cost, saving = _layouts_between(chain, i, other, j), cost + old[0], saving + old[1]
            for layout in layouts:
                yield from self._weigh(layout, cost, saving)

    def _weigh(self, layout: _Layout, old_cost: float, old_saving: int) -> Iterator[_Change]:
        """The layout with each chain in its cheaper direction, and in the one that saves more."""
        self._work -= 1
        rows, token, loss = self._rows, self._instance.token, self._instance.loss
        cheap_cost = rich_cost = -old_cost
        cheap_saving = rich_saving = -old_saving
        cheap, rich = [], []
        for stretches in layout:
            if not stretches:
                continue
            first, last, length, saving, prize = -1, -1, 0.0, 0, 0.0
            for (stops, lengths, savings, prizes), start, end in stretches:
                if last < 0:
                    first = stops[start]
                else:
                    length += rows[last][stops[start]]
                last = stops[end]
                low, high = (start, end) if start < end else (end, start)
                length += lengths[high] - lengths[low]
                saving += savings[high + 1] - savings[low]
                prize += prizes[high + 1] - prizes[low]
            if first == last:
                cheap.append(stretches)
                rich.append(stretches)
                continue
            ways = [
                (token[stop] * length + self._fee[stop] + self._prize[stop] - prize, loss[stop], stop == last)
                for stop in (first, last)
                if token[stop] < inf
            ]
            if not ways or length == inf:
                return
            one, two = min(ways), max(ways)
            if two[1] >= one[1]:
                two = one
            cheap_cost, cheap_saving = cheap_cost + one[0], cheap_saving + saving - int(one[1])
            rich_cost, rich_saving = rich_cost + two[0], rich_saving + saving - int(two[1])
            cheap.append(_backwards(stretches) if one[2] else stretches)
            rich.append(_backwards(stretches) if two[2] else stretches)
        yield _Change(cheap_cost, cheap_saving, cheap)
        if rich_saving > cheap_saving:
            yield _Change(rich_cost, rich_saving, rich)

    def _worth(self, chain: _Chain) -> tuple[float, int]:
        """A chain's cost and net saving."""
        first, instance = chain.stops[0], self._instance
        if len(chain.stops) == 1:
            return 0.0, 0
        cost = (
            instance.token[first] * chain.length[-1] + self._fee[first] + self._prize[first] - chain.prize[-1]
        )
        return cost, chain.saving[-1] - instance.saving[first] - instance.burden[first]

    def _apply(self, change: _Change) -> _Change:
        """Make the change, and return the one that takes it back."""
        old = {chain.stops[0]: chain for stretches in change.layout for chain, _, _ in stretches}
        for stretches in change.layout:
            stops = []
            for chain, start, end in stretches:
                stops += chain.stops[start : end + 1] if start <= end else chain.stops[end : start + 1][::-1]
            self._install(stops)
            self._work -= len(stops) / 16
        self._surplus += change.saving
        layout = [[(chain, 0, len(chain.stops) - 1)] for chain in old.values()]
        return _Change(-change.cost, -change.saving, layout)

    def _install(self, stops: Tour) -> None:
        chain = _Chain(
            stops,
            list(accumulate((self._rows[u][v] for u, v in pairwise(stops)), initial=0.0)),
            list(accumulate((self._instance.saving[stop] for stop in stops), initial=0)),
            list(accumulate((self._prize[stop] for stop in stops), initial=0.0)),
        )
        for place, stop in enumerate(stops):
            self._chain[stop], self._place[stop] = chain, place


def _own_layouts(chain: _Chain, i: int) -> Iterator[_Layout]:
    """Turn the chain round, cut it after place `i`, or leave that place out."""
    last = len(chain.stops) - 1
    if i < last:
        yield [[(chain, 0, i)], [(chain, i + 1, last)]]
    if 0 < i < last:
        yield [[(chain, 0, i - 1), (chain, i + 1, last)], [(chain, i, i)]]
    if i == 0 < last:
        yield [[(chain, last, 0)]]


def _layouts_within(chain: _Chain, i: int, j: int) -> Iterator[_Layout]:
    """Ways to put places `i` and `j` of one chain side by side."""
    last, low, high = len(chain.stops) - 1, min(i, j), max(i, j)
    if high - low > 1:
        yield [[(chain, 0, low), (chain, high, low + 1), *_span(chain, high + 1, last)]]
        yield [[*_span(chain, 0, low - 1), (chain, high - 1, low), (chain, high, last)]]
    for far in _shift_ends(chain, i):
        low, high = min(i, far), max(i, far)
        if j < low:
            tail = _span(chain, high + 1, last)
            yield [[(chain, 0, j), (chain, i, far), *_span(chain, j + 1, low - 1), *tail]]
            yield [[*_span(chain, 0, j - 1), (chain, far, i), (chain, j, low - 1), *tail]]
        elif j > high:
            head = _span(chain, 0, low - 1)
            yield [[*head, (chain, high + 1, j), (chain, i, far), *_span(chain, j + 1, last)]]
            yield [[*head, *_span(chain, high + 1, j - 1), (chain, far, i), (chain, j, last)]]


def _layouts_between(one: _Chain, i: int, two: _Chain, j: int) -> Iterator[_Layout]:
    """Ways to put place `i` of one chain beside place `j` of another."""
    for kept_one, rest_one in _sides(one, i):
        for kept_two, rest_two in _sides(two, j):
            linked = [kept_one, *_backwards([kept_two])]
            yield [linked, rest_one, rest_two]
            if rest_one and rest_two:
                yield [linked, _backwards(rest_one) + rest_two]
    last_one, last_two = len(one.stops) - 1, len(two.stops) - 1
    for far in _shift_ends(one, i):
        closed = _span(one, 0, min(i, far) - 1) + _span(one, max(i, far) + 1, last_one)
        yield [[(two, 0, j), (one, i, far), *_span(two, j + 1, last_two)], closed]
        if last_two:
            yield [[*_span(two, 0, j - 1), (one, far, i), (two, j, last_two)], closed]
    if last_two and not last_one:
        yield [[*_span(two, 0, j - 1), (one, 0, 0), *_span(two, j + 1, last_two)], [(two, j, j)]]


def _sides(chain: _Chain, i: int) -> Iterator[tuple[_Stretch, list[_Stretch]]]:
    """The stretch that runs from an end to place `i`, and what lies beyond, leading away from it."""
    last = len(chain.stops) - 1
    yield (chain, 0, i), _span(chain, i + 1, last)
    if last:
        yield (chain, last, i), _backwards(_span(chain, 0, i - 1))


def _shift_ends(chain: _Chain, i: int) -> range:
    return range(max(0, i - LONGEST_SHIFT + 1), min(len(chain.stops), i + LONGEST_SHIFT))


def _span(chain: _Chain, start: int, end: int) -> list[_Stretch]:
    return [(chain, start, end)] if start <= end else []


def _backwards(stretches: list[_Stretch]) -> list[_Stretch]:
    return [(chain, end, start) for chain, start, end in reversed(stretches)]


def _seams(change: _Change) -> list[int]:
    """The stops at which a change cut or joined."""
    return [chain.stops[at] for stretches in change.layout for chain, *ends in stretches for at in ends]
