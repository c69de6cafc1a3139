"""The exact answer for a few terminals, however unequal, by dynamic programming over subsets."""

from math import inf

import numpy as np

from coordinator.mtsw.instance import Instance, Tour
from coordinator.mtsw.network import Floats, Ints

MOST_TERMINALS = 10


def tours_below(instance: Instance, table: Floats, known_cost: float) -> list[Tour] | None:
    """The cheapest tours that meet the need, or None if none cost less than `known_cost`.

    The shortest path from each terminal over each set is Held and Karp's (1962). Then each terminal in turn
    may add a tour to the partial answers so far, of which only those stay that no other over the same
    terminals beats in both cost and saving. Sets are bit masks. Exact, and exponential in the terminals.
    """
    sets = np.arange(1 << instance.size)
    members = (sets[:, None] >> np.arange(instance.size)) & 1
    length, first_stop = _shortest_paths(table, members)
    can_shrink = members @ (np.array(instance.saving) == 0) == 0
    used, saved, cost = np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64), np.zeros(1)
    shares = np.zeros(
        (1, instance.size), dtype=np.int64
    )  # for each answer, the set that each terminal visits
    best = None
    for stop in np.flatnonzero(np.array(instance.token) < inf).tolist():
        lent = instance.lends[stop] if instance.lends else max(instance.saving)
        net, price = members @ np.minimum(instance.saving, lent) - instance.burden[stop], length[:, stop]
        price = price * instance.token[stop]
        options = np.flatnonzero(can_shrink & (members[:, stop] == 0) & (net > 0) & (price < known_cost))
        old, new = np.nonzero(used[:, None] & (options | 1 << stop) == 0)
        cheap = cost[old] + price[options[new]] < known_cost
        old, new = old[cheap], options[new[cheap]]
        grown = shares[old]
        grown[:, stop] = new
        used, shares = np.concatenate([used, used[old] | new | 1 << stop]), np.concatenate([shares, grown])
        saved, cost = (
            np.concatenate([saved, saved[old] + net[new]]),
            np.concatenate([cost, cost[old] + price[new]]),
        )
        if (enough := np.flatnonzero(saved >= instance.need)).size:
            winner = enough[cost[enough].argmin()]
            best, known_cost = shares[winner].tolist(), cost[winner]
        kept = _unbeaten(used, saved, cost)
        kept = kept[cost[kept] < known_cost]
        used, saved, cost, shares = used[kept], saved[kept], cost[kept], shares[kept]
        if not len(kept):
            break
    return best and [_tour_over(stop, share, first_stop) for stop, share in enumerate(best) if share]


def _unbeaten(used: Ints, saved: Ints, cost: Floats) -> Ints:
    """The answers that save more than every cheaper one over the same terminals."""
    order = np.lexsort((-saved, cost, used))
    rank = np.unique(saved, return_inverse=True)[1]
    merit = (used * len(used) + rank)[order]  # it rises from one set to the next, whatever they save
    return np.delete(order, 1 + np.flatnonzero(merit[1:] <= np.maximum.accumulate(merit)[:-1]))


def _tour_over(start: int, share: int, first_stop: Ints) -> Tour:
    tour = [start]
    while share:
        tour.append(int(first_stop[share, tour[-1]]))
        share -= 1 << tour[-1]
    return tour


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
