"""A weighted undirected graph in arrays, and its shortest paths."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from heapq import heappop, heappush
from math import inf

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

BYPASS_TRIES = 6


def sparse_graph(size: int, tails: Ints, heads: Ints, weight: Floats) -> csr_array:
    """Directed arcs in the form that scipy's graph routines take. A weight of zero stays an arc."""
    return csr_array((weight, (tails.astype(np.int32), heads.astype(np.int32))), shape=(size, size))


class Network:
    """Nodes are `0..size-1`. Edge `e` joins `a[e]` and `b[e]`; there are no loops and no parallel edges."""

    def __init__(self, size: int, a: Ints, b: Ints, weight: Floats) -> None:
        self.size, self.a, self.b, self.weight = size, a, b, weight
        # Arc e is edge e forwards, and arc e + len(a) is the same edge backwards.
        self.tails, self.heads = np.concatenate([a, b]), np.concatenate([b, a])
        self.arc_weight = np.concatenate([weight, weight])

    @cached_property
    def matrix(self) -> csr_array:
        return sparse_graph(self.size, self.tails, self.heads, self.arc_weight)

    @cached_property
    def components(self) -> Ints:
        """A label for each node, equal within a connected part."""
        labels: Ints = connected_components(self.matrix, connection="strong")[1].astype(np.int64)
        return labels

    def is_lines(self) -> bool:
        """Whether each connected part is a simple path."""
        parts = len(np.unique(self.components))
        return len(self.a) == self.size - parts and bool(np.all(np.bincount(self.tails) <= 2))

    def arcs_along(self, tails: Ints, heads: Ints) -> Ints:
        """The arc from each tail to its head. All must exist."""
        keys, order = self._arc_keys
        return order[np.searchsorted(keys, tails * self.size + heads)]

    def arcs_from(self, nodes: Ints) -> Ints:
        """All arcs that leave `nodes`."""
        keys, order = self._arc_keys
        starts, ends = (
            np.searchsorted(keys, nodes * self.size),
            np.searchsorted(keys, (nodes + 1) * self.size),
        )
        counts = ends - starts
        return order[np.repeat(ends - np.cumsum(counts), counts) + np.arange(counts.sum())]

    def bypassed(self, cost: Ints) -> Flags:
        """Edges that no cheapest way uses, since two others are cheaper. Not all such need be found.

        `cost` is for each edge. A bypass is sought over the cheapest few edges of either end. O(E log E).
        """
        keys, by_key = self._arc_keys
        cost = np.tile(cost, 2)
        by_cost = np.lexsort((cost, self.tails))
        starts = np.searchsorted(keys, np.arange(self.size + 1) * self.size)
        beaten, arcs = np.zeros(len(self.a), dtype=np.bool_), by_key
        for rank in range(BYPASS_TRIES):
            arcs = arcs[(rank < np.diff(starts)[self.tails[arcs]]) & ~beaten[arcs % len(beaten)]]
            first = by_cost[starts[self.tails[arcs]] + rank]
            wanted = self.heads[first] * self.size + self.heads[arcs]
            place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            found = (keys[place] == wanted) & (cost[first] + cost[by_key[place]] < cost[arcs])
            beaten[arcs[found] % len(beaten)] = True
        return beaten

    def distances(self, sources: Ints) -> Floats:
        """A row for each source, with its distance to every node."""
        rows: Floats = dijkstra(self.matrix, indices=sources)
        return rows

    def distance_to_any(self, targets: Ints, surcharge: Floats | None = None) -> Floats:
        """For each node, the least sum of the distance to a target and that target's surcharge."""
        hub = np.full(len(targets), self.size)
        weight = np.concatenate([self.arc_weight, np.zeros(len(targets)) if surcharge is None else surcharge])
        graph = sparse_graph(
            self.size + 1, np.concatenate([self.tails, hub]), np.concatenate([self.heads, targets]), weight
        )
        distance: Floats = dijkstra(graph, indices=self.size)[:-1]
        return distance

    def outwards(self, source: int) -> Iterator[tuple[int, float, int]]:
        """Nodes by rising distance from `source`, with that distance and the node before.

        Dijkstra's algorithm, run only as far as it is read: scipy's pays for the whole graph at each call.
        """
        neighbours = self._neighbours
        best = {source: 0.0}
        heap = [(0.0, source, source)]
        while heap:
            distance, node, before = heappop(heap)
            if distance > best[node]:
                continue
            yield node, distance, before
            for other, weight in neighbours[node]:
                if distance + weight < best.get(other, inf):
                    best[other] = distance + weight
                    heappush(heap, (distance + weight, other, node))

    def route_through(self, stops: Sequence[int]) -> tuple[int, ...]:
        """The nodes of a shortest way from each stop to the next. All must be connected."""
        path = [stops[0]]
        for target in stops[1:]:
            came_from = {}
            for node, _, before in self.outwards(target):
                came_from[node] = before
                if node == path[-1]:
                    break
            while path[-1] != target:
                path.append(came_from[path[-1]])
        return tuple(path)

    @cached_property
    def _arc_keys(self) -> tuple[Ints, Ints]:
        keys = self.tails * self.size + self.heads
        order = np.argsort(keys)
        return keys[order], order

    @cached_property
    def _neighbours(self) -> list[list[tuple[int, float]]]:
        arcs = list(zip(self.matrix.indices.tolist(), self.matrix.data.tolist(), strict=True))
        starts = self.matrix.indptr.tolist()
        return [arcs[starts[node] : starts[node + 1]] for node in range(self.size)]
