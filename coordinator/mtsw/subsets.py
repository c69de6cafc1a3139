"""The exact answer for a few terminals, however unequal, by dynamic programming over subsets."""

from functools import cache
from math import inf

import numpy as np

from coordinator.mtsw.instance import Instance, Tour
from coordinator.mtsw.network import Floats, Ints

MOST_TERMINALS = 10


def best_tours(instance: Instance, table: Floats) -> list[Tour] | None:
    """Tours of least cost.

    Exact, in O(4^terminals). The shortest path from each terminal over each set is Held and Karp's (1962);
    then initiators are added one at a time, each taking a share of the aggregators. Sets are bit masks.
    """
    size = instance.size
    members = (np.arange(1 << size)[:, None] >> np.arange(size)) & 1
    length, first_stop = _shortest_paths(table, members)
    saving = members @ np.array(instance.saving)
    can_shrink = members @ (np.array(instance.saving) == 0) == 0
    best: tuple[float, list[Tour] | None] = (inf, None)

    def extend(initiators: list[int], costs: list[Floats]) -> None:
        """`costs[k][A]` is the least at which the first k of the initiators visit the set A."""
        nonlocal best
        taken = sum(1 << stop for stop in initiators)
        need = instance.need + sum(instance.burden[stop] for stop in initiators)
        totals = np.where(can_shrink & (saving >= need), costs[-1], inf)
        if totals.min() < best[0]:
            best = float(totals.min()), trace(initiators, costs, int(totals.argmin()))
        if 2 * len(initiators) + 2 > size or costs[-1].min() >= best[0]:
            return
        for stop in range(initiators[-1] + 1 if initiators else 0, size):
            free = (1 << size) - 1 - taken - (1 << stop)
            if instance.token[stop] < inf and saving[free] >= need + instance.burden[stop]:
                sets = _subsets_of(free)
                rest, share, starts = _splits(free.bit_count())
                cost = np.full(1 << size, inf)
                cost[sets] = np.minimum.reduceat(costs[-1][sets][rest] + walk_cost(stop)[sets][share], starts)
                extend([*initiators, stop], [*costs, cost])

    @cache
    def walk_cost(stop: int) -> Floats:
        cost: Floats = instance.token[stop] * length[:, stop]
        cost[0] = inf
        return cost

    def trace(initiators: list[int], costs: list[Floats], visited: int) -> list[Tour]:
        tours = []
        for stop, cost in zip(reversed(initiators), reversed(costs[:-1]), strict=True):
            shares = _subsets_of(visited)
            share = int(shares[np.argmin(cost[visited - shares] + walk_cost(stop)[shares])])
            visited -= share
            tours.append([stop])
            while share:
                tours[-1].append(int(first_stop[share, tours[-1][-1]]))
                share -= 1 << tours[-1][-1]
        return tours

    extend([], [np.where(members.any(axis=1), inf, 0.0)])
    return best[1]


def _shortest_paths(table: Floats, members: Ints) -> tuple[Floats, Ints]:
    """For each set and each terminal outside it: the shortest path over the set, and its first stop."""
    length, first_stop = np.zeros(members.shape), np.zeros_like(members)
    stops = np.arange(len(table))
    for count in range(1, len(table)):
        sets = np.flatnonzero(members.sum(axis=1) == count)
        onwards = np.where(members[sets], length[sets[:, None] ^ (1 << stops), stops], inf)
        options = table[None, :, :] + onwards[:, None, :]
        length[sets], first_stop[sets] = options.min(axis=2), options.argmin(axis=2)
    return length, first_stop


@cache
def _subsets_of(mask: int) -> Ints:
    return np.flatnonzero(np.arange(mask + 1) & ~mask == 0)


@cache
def _splits(size: int) -> tuple[Ints, Ints, Ints]:
    """Every way to split every set of `size` bits in two, set by set, and where each set's ways start."""
    sets = np.arange(1 << size)
    whole, share = np.nonzero(sets[:, None] & sets == sets)
    return whole - share, share, np.searchsorted(whole, sets)
