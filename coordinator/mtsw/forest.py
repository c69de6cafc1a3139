"""The cheapest forest over the terminals, found without all-pairs distances."""

from collections.abc import Iterator
from math import inf

import numpy as np
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from coordinator.mtsw.instance import Instance
from coordinator.mtsw.network import Ints, Network, sparse_graph


class SpanningForest:
    """Kruskal's edges between terminals, cheapest first: the first q are the q-edge forest.

    One Dijkstra from all terminals gives each node to its nearest one. The links between two such regions
    hold a minimum spanning forest of the terminals' metric closure (Mehlhorn 1988), so this takes
    O(E log E), and gives the forest that the paper finds in its aggregation graph.
    """

    def __init__(self, network: Network, nodes: Ints) -> None:
        distance, self._before, nearest = dijkstra(
            network.matrix, indices=nodes, min_only=True, return_predecessors=True
        )
        region = np.full(network.size, -1)
        region[nodes] = np.arange(len(nodes))
        region = np.where(nearest >= 0, region[np.maximum(nearest, 0)], -1)
        crossing = np.flatnonzero(region[network.a] != region[network.b])
        a, b = network.a[crossing], network.b[crossing]
        length = distance[a] + network.weight[crossing] + distance[b]
        order = np.argsort(length, kind="stable")
        low, high = np.minimum(region[a], region[b])[order], np.maximum(region[a], region[b])[order]
        ranks = np.unique(low * len(nodes) + high, return_index=True)[1]
        # Ranks stand in for lengths: they break ties, and scipy would drop a length of zero.
        tree = minimum_spanning_tree(
            sparse_graph(len(nodes), low[ranks], high[ranks], ranks.astype(np.float64) + 1)
        )
        chosen = order[np.sort(tree.data).astype(np.int64) - 1]
        self._a, self._b = a[chosen], b[chosen]
        self.u, self.v, self.length = region[self._a], region[self._b], length[chosen]

    def edges(self) -> Iterator[tuple[int, int, float]]:
        return zip(self.u.tolist(), self.v.tolist(), self.length.tolist(), strict=True)

    def routes(self, count: int) -> list[list[int]]:
        """For each of the first `count` edges, its nodes from `u` to `v`."""
        before = self._before.tolist()

        def homewards(node: int) -> list[int]:
            path = [node]
            while before[path[-1]] >= 0:
                path.append(before[path[-1]])
            return path

        ends = zip(self._a[:count].tolist(), self._b[:count].tolist(), strict=True)
        return [homewards(a)[::-1] + homewards(b) for a, b in ends]


class DisjointSets:
    """Union-find over `0..size-1`."""

    def __init__(self, size: int) -> None:
        self._parent = list(range(size))

    def find(self, item: int) -> int:
        parent = self._parent
        while parent[item] != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    def attach(self, root: int, new_root: int) -> None:
        self._parent[root] = new_root


def trees_for_need(instance: Instance, forest: SpanningForest) -> list[list[int]]:
    """Take the forest's edges in order until its trees save enough. Each tree is a list of edge numbers.

    With equal terminals these are the q cheapest cycleless edges of the paper's Algorithm 2.
    """
    sets = DisjointSets(instance.size)
    saving, loss = list(instance.saving), list(instance.loss)
    taken: list[tuple[int, int]] = []
    net = 0.0
    for edge, (u, v, _) in enumerate(forest.edges()):
        if net >= instance.need:
            break
        u, v = sets.find(u), sets.find(v)
        if loss[u] == loss[v] == 0:
            continue  # both have a free initiator, so joining them saves nothing
        net -= max(0, saving[u] - loss[u]) + max(0, saving[v] - loss[v])
        sets.attach(v, u)
        saving[u], loss[u] = saving[u] + saving[v], min(loss[u], loss[v])
        net += max(0, saving[u] - loss[u])
        taken.append((edge, u))
    trees: dict[int, list[int]] = {}
    for edge, member in taken:
        trees.setdefault(sets.find(member), []).append(edge)
    return [edges for root, edges in trees.items() if loss[root] < inf and saving[root] > loss[root]]
