"""Simulated annealing over tours (Kirkpatrick, Gelatt and Vecchi 1983), for unequal terminals.

Which token travels then decides both what a tour costs and what it saves, and the need is a knapsack. A
descent stalls on that, and the linear relaxation is far off. Here tours may fall short of the need for a
fine, which rises while they do and falls while they do not.
"""

from collections.abc import Sequence
from math import inf, log
from random import Random
from typing import NamedTuple

from coordinator.mtsw.instance import Instance, Tour
from coordinator.mtsw.metric import Metric

MOST_MOVES = 400_000
MOVE_STOPS = 60  # a move takes as long as weighing this many stops, besides those that it does weigh
FIRST_HEAT, LAST_HEAT = 0.5, 0.015  # in mean costs of a step
FINE_PACE = 0.03  # how far the fine moves in as many moves as there are terminals


class _Weighed(NamedTuple):
    stops: Tour  # a lone terminal counts as a tour, of no cost
    cost: float
    saving: int


def anneal(
    instance: Instance, metric: Metric, tours: Sequence[Tour], effort: float, prices: Sequence[float] = ()
) -> list[Tour]:
    """The best tours met that reach the need, or the given ones.

    With `prices`, each byte that a terminal saves takes its price off the cost. The draws are seeded.
    """
    metric.learn(tours)
    scales, random = _Scales(instance, metric, prices), Random(0)
    toured = {stop for tour in tours for stop in tour}
    start = [scales.weigh(tour) for tour in (*tours, *([u] for u in range(instance.size) if u not in toured))]
    tour_at = {stop: tour for tour in start for stop in tour.stops}
    cost, short = sum(tour.cost for tour in start), instance.need - sum(tour.saving for tour in start)
    walk_cost = metric.cost(tours)
    movers = [u for u in range(instance.size) if metric.near[u]]
    if not walk_cost or not movers:
        return list(tours)

    best, least = None, cost if short <= 0 else inf
    fine, pace = 2 * walk_cost / max(1, instance.need), 1 + FINE_PACE / instance.size
    moves = effort * min(3 * instance.size**3, 1_500 * instance.size, MOST_MOVES)
    heat, done, work = FIRST_HEAT * walk_cost / len(toured), 0, moves * MOVE_STOPS
    first_fine, is_best = fine, False
    while done < work:
        u = random.choice(movers)
        v = random.choice(metric.near[u])
        old = [tour_at[u]] if tour_at[u] is tour_at[v] else [tour_at[u], tour_at[v]]
        new = [
            scales.weigh(stops[::-1] if random.random() < 0.3 else stops)
            for stops in _rearranged(tour_at[u].stops, u, tour_at[v].stops, v, random)
            if stops
        ]
        added, lost = 0.0, 0
        for tour in old:
            added, lost, done = added - tour.cost, lost + tour.saving, done + len(tour.stops)
        for tour in new:
            added, lost = added + tour.cost, lost - tour.saving
        done += MOVE_STOPS
        allowed = -heat * (LAST_HEAT / FIRST_HEAT) ** (done / work) * log(1 - random.random())
        if added + fine * (max(0, short + lost) - max(0, short)) < allowed:
            cost, short = cost + added, short + lost
            was_best, is_best = is_best, short <= 0 and cost < least
            if was_best and not is_best:  # copied only on leaving, since most records fall at once
                best = dict(tour_at)
            least = cost if is_best else least
            for tour in new:
                tour_at.update(dict.fromkeys(tour.stops, tour))
        fine = min(fine * pace, 100 * first_fine) if short > 0 else max(fine / pace, first_fine / 100)
    best = tour_at if is_best else best
    if best is None:
        return list(tours)
    return [tour.stops for stop, tour in best.items() if stop == tour.stops[0] != tour.stops[-1]]


class _Scales:
    def __init__(self, instance: Instance, metric: Metric, prices: Sequence[float]) -> None:
        self._instance, self._rows, self._prices = instance, metric.rows, prices or [0.0] * instance.size
        self._lends = instance.lends or [max(instance.saving)] * instance.size

    def weigh(self, stops: Tour) -> _Weighed:
        """A tour on which some terminal cannot play its role costs infinitely much."""
        if len(stops) == 1:
            return _Weighed(stops, 0.0, 0)
        instance, rows, prices, here = self._instance, self._rows, self._prices, stops[0]
        savings, token, lent = instance.saving, instance.token[here], self._lends[here]
        total = -instance.burden[here]
        length, prize = 0.0, total * prices[here]
        for stop in stops[1:]:
            saving = savings[stop] if savings[stop] < lent else lent
            if not saving:
                return _Weighed(stops, inf, 0)
            length += rows[here][stop]
            total += saving
            prize += saving * prices[stop]
            here = stop
        return _Weighed(stops, token * length - prize if token < inf else inf, total)


def _rearranged(one: Tour, u: int, two: Tour, v: int, random: Random) -> list[Tour]:
    """A random way to cut the tour of `u`, or to put `u` beside `v` or in its place."""
    kind, i, j = random.random(), one.index(u), two.index(v)
    if kind < 0.06:
        cut = [one[:i], one[i:]] if kind < 0.04 else [one[:i] + one[i + 1 :], [u]]
        return cut if one is two else [*cut, two]
    if kind < 0.35:
        rest = one[:i] + one[i + 1 :]
        into = rest if one is two else two
        j = into.index(v) + (kind < 0.2)
        return [[*into[:j], u, *into[j:]], [] if one is two else rest]
    if one is two:
        low, high = min(i, j) + (kind < 0.68), max(i, j) + (kind < 0.68)
        return [one[:low] + one[low:high][::-1] + one[high:]]
    if kind < 0.42:
        return [[*one[:i], v, *one[i + 1 :]], [*two[:j], u, *two[j + 1 :]]]
    head, tail = (one[: i + 1], one[i + 1 :]) if random.random() < 0.5 else (one[i:][::-1], one[:i][::-1])
    front, back = (two[:j], two[j:]) if random.random() < 0.5 else (two[j + 1 :][::-1], two[: j + 1][::-1])
    return [head + back, front + tail] if kind < 0.62 else [head + back, front, tail]
