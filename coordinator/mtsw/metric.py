"""Distances between terminals."""

from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from math import inf

import numpy as np

from coordinator.mtsw.instance import Instance, Tour
from coordinator.mtsw.network import Flags, Floats

NEIGHBOURS = 8
MOST_TABLE_ENTRIES = 4_000_000  # terminals times nodes


class _KnownDistances(dict[int, float]):
    def __missing__(self, _: int) -> float:
        return inf


class Metric:
    """`rows[u][v]` is a distance, and `near[u]` lists the terminals closest to `u`.

    A small instance has the whole `table`. A large one knows only near pairs and those that it has been
    taught; all others count as infinitely far.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.table: Floats | None = None
        self.rows: Sequence[list[float]] | Sequence[_KnownDistances]
        if instance.size * instance.network.size <= MOST_TABLE_ENTRIES:
            table = instance.network.distances(instance.nodes)[:, instance.nodes]
            self.table = np.minimum(table, table.T)  # the two sums may differ in the last bit
            np.fill_diagonal(self.table, inf)
            self.rows = self.table.tolist()
            closest = np.argsort(self.table, axis=1, kind="stable")[:, :NEIGHBOURS].tolist()
            self.near = [[v for v in row if self.rows[u][v] < inf] for u, row in enumerate(closest)]
            return
        self.rows = [_KnownDistances() for _ in range(instance.size)]
        self.near = [list(islice(self._discover(u), NEIGHBOURS)) for u in range(instance.size)]

    def learn(self, tours: Iterable[Tour]) -> None:
        """Make sure that each step of these tours has its distance."""
        for tour in tours:
            for u, v in pairwise(tour):
                if self.rows[u][v] == inf:
                    next(found for found in self._discover(u) if found == v)

    def cost(self, tours: Iterable[Tour]) -> float:
        rows, token = self.rows, self._instance.token
        return sum(token[tour[0]] * sum(rows[u][v] for u, v in pairwise(tour)) for tour in tours)

    def near_pairs(self, tours: Iterable[Tour]) -> Flags:
        """The pairs that are near each other or follow each other in a tour, as an upper triangle."""
        pairs = [(u, v) for u, others in enumerate(self.near) for v in others]
        pairs += [step for tour in tours for step in pairwise(tour)]
        chosen = np.zeros((len(self.near), len(self.near)), dtype=np.bool_)
        chosen[tuple(np.sort(np.array(pairs, dtype=np.int64), axis=1).T)] = True
        return chosen

    def _discover(self, u: int) -> Iterable[int]:
        instance = self._instance
        for node, distance, _ in instance.network.outwards(int(instance.nodes[u])):
            v = instance.terminal_at.get(node, u)
            if v != u:
                self.rows[u][v] = self.rows[v][u] = distance
                yield v
