"""Which points are near one another, and what holds them together."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

from motewalk.base.errors import InputError
from motewalk.inputs.readers.limits import MAX_LINKS
from motewalk.inputs.readers.survey import Point
from motewalk.models.propagation import Pair

_FEW_POINTS = 300  # up to here, trying every pair is quicker than importing scipy


def pairs_within(points: Sequence[Point], range_m: float) -> list[Pair]:
    """Pairs at most `range_m` apart, in order. Rounding does not part those at exactly the range."""
    largest = max(abs(coordinate) for point in points for coordinate in point)
    reach_m = range_m * (1 + 1e-12) + 4 * math.ulp(largest)
    candidates: Iterable[Sequence[int]]
    if len(points) <= _FEW_POINTS:
        candidates = combinations(range(len(points)), 2)
    else:
        candidates = _candidates(points, reach_m * (1 + 1e-9))
    return [
        (a + 1, b + 1, min(length_m, range_m))
        for a, b in candidates
        if (length_m := math.dist(points[a], points[b])) <= reach_m
    ]


def _candidates(points: Sequence[Point], reach_m: float) -> Iterable[Sequence[int]]:
    import numpy as np
    from scipy.spatial import cKDTree

    tree = cKDTree(points)
    if (tree.count_neighbors(tree, reach_m) - len(points)) // 2 > MAX_LINKS:
        raise InputError(
            f"{len(points):,} nodes that reach {reach_m:.6g} m have more links than the limit of "
            f"{MAX_LINKS:,}. Lower field.range_m"
        )
    pairs = tree.query_pairs(reach_m, output_type="ndarray")
    pairs = pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))]
    return zip(pairs[:, 0].tolist(), pairs[:, 1].tolist(), strict=True)


def parts_of(count: int, pairs: Iterable[Pair]) -> list[list[int]]:
    """The connected parts as lists of addresses, largest first. A graph library would cost more to import."""
    part_of = [[address] for address in range(count + 1)]
    for a, b, _ in pairs:
        larger, smaller = part_of[a], part_of[b]
        if larger is not smaller:
            if len(larger) < len(smaller):
                larger, smaller = smaller, larger
            larger += smaller
            for address in smaller:
                part_of[address] = larger
    parts = [sorted(part) for address, part in enumerate(part_of) if address and part[0] == address]
    return sorted(parts, key=lambda part: (-len(part), part[0]))


def connecting_range_m(points: Sequence[Point], parts: Sequence[Sequence[int]]) -> float:
    """The least range that joins the parts: the longest edge of their minimum spanning tree.

    Borůvka's method: each round joins every part to its nearest. Two parts differ in some bit of their
    numbers, so one search across each bit finds all those nearest, in O(n log³ n) altogether.
    """
    import numpy as np
    from scipy.spatial import cKDTree

    place = np.array(points)
    label = np.zeros(len(points), dtype=int)
    for number, part in enumerate(parts):
        label[np.array(part) - 1] = number
    count, needed_m = len(parts), 0.0
    while count > 1:
        gap_m, other = np.full(len(points), np.inf), label.copy()
        for bit in range((count - 1).bit_length()):
            for side in (0, 1):
                there = label >> bit & 1 == side
                asking = np.flatnonzero(~there & (label > 0))  # the largest part waits to be joined
                found_m, found = cKDTree(place[there]).query(place[asking])
                nearer = found_m < gap_m[asking]
                gap_m[asking[nearer]] = found_m[nearer]
                other[asking[nearer]] = label[there][found[nearer]]
        order = np.lexsort((gap_m, label))
        nearest = order[np.unique(label[order], return_index=True)[1]][1:]
        needed_m = max(needed_m, float(gap_m[nearest].max()))
        joined = parts_of(count, [(label[index] + 1, other[index] + 1, 0.0) for index in nearest])
        renumbered = np.zeros(count, dtype=int)
        for number, part in enumerate(sorted(joined)):
            renumbered[np.array(part) - 1] = number
        label, count = renumbered[label], len(joined)
    return needed_m
