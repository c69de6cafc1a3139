"""The paper's methods: a walk over each tree of the q-edge forest."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from random import Random

from coordinator.model import PlanningError, Walk
from coordinator.mtsw.forest import SpanningForest, trees_for_need
from coordinator.mtsw.instance import Instance
from coordinator.mtsw.network import Network

Tree = dict[int, dict[int, float]]  # terminal -> neighbour -> length


def longest_path_walk(tree: Tree, _: Random) -> list[int]:
    """The LP-Walk (Definition 6): edges of the longest path once, all others twice.

    It is the cheapest single walk over the tree, so it keeps the B-Walk's guarantee. O(size).
    """
    return _walk_from(tree, _farthest(tree, min(tree))[0])


def binary_walk(tree: Tree, random: Random, smaller_first: bool = False) -> list[int]:
    """The B-Walk (Definition 4): one side of the heaviest edge and back, then the other side.

    It costs at most (2 - 1/edges) times the tree (Lemma 1). O(size). The paper leaves the order of the
    search open, so it is drawn. A tree that is a line is walked from end to end (Algorithm 2, line 12).
    """
    if all(len(neighbours) <= 2 for neighbours in tree.values()):
        return longest_path_walk(tree, random)
    heaviest = max(max(neighbours.values()) for neighbours in tree.values())
    u, v = random.choice([(u, v) for u in tree for v, length in tree[u].items() if length == heaviest])
    first, second = _round_trip(tree, u, v, random.shuffle), _round_trip(tree, v, u, random.shuffle)
    if smaller_first and _length(tree, second) < _length(tree, first):
        first, second = second, first
    return _until_all_seen(first + second)


def smaller_tree_first_walk(tree: Tree, random: Random) -> list[int]:
    """The STF-Walk: a B-Walk that takes the cheaper side first, since that side is walked twice."""
    return binary_walk(tree, random, smaller_first=True)


# On a line the q cheapest edges form paths, and the walk along each is Algorithm 1's, which is optimal.
TREE_WALKS: dict[str, Callable[[Tree, Random], list[int]]] = {
    "linear": longest_path_walk,
    "b-walk": binary_walk,
    "stf-walk": smaller_tree_first_walk,
    "lp-walk": longest_path_walk,
}


def check_lines(network: Network) -> None:
    if network.size and not network.is_lines():
        raise PlanningError(
            "the linear planner needs a field that is a line, and this one has a fork or a ring; use lp-walk "
            "or optimal"
        )


def walk_forest(instance: Instance, method: str, seed: int) -> list[Walk]:
    """Algorithm 2, within (2 - 1/q) of the optimum when terminals are equal. O(E log E).

    With unequal terminals a tree's own walk may start at one that cannot initiate, or whose saving is
    needed. That tree is walked from the terminal that gives up least. Where small tokens lend too
    little, the cheapest walks that save enough are taken from among several least sizes of token.
    """
    if instance.lends:
        views = [replace(instance, lends=()), *map(instance.levelled, instance.levels)]
        return min(
            (walk_forest(view, method, seed) for view in views),
            key=lambda walks: (
                max(0, instance.need - instance.net_saving(map(instance.tour_of, walks))),
                instance.cost(walks),
            ),
        )
    forest = SpanningForest(instance.network, instance.nodes)
    edges, chosen = list(forest.edges()), trees_for_need(instance, forest)
    routes = forest.routes(max((tree[-1] + 1 for tree in chosen), default=0))
    hops: dict[tuple[int, int], list[int]] = {}
    trees: list[Tree] = [{} for _ in chosen]
    for tree, numbers in zip(trees, chosen, strict=True):
        for number in numbers:
            u, v, length = edges[number]
            tree.setdefault(u, {})[v] = tree.setdefault(v, {})[u] = length
            hops[u, v], hops[v, u] = routes[number][1:], routes[number][-2::-1]

    loss, saving, nodes = instance.loss, instance.saving, instance.nodes.tolist()
    roots = [min(tree, key=lambda stop: (loss[stop], instance.token[stop], stop)) for tree in trees]
    slack = sum(saving[stop] for tree in trees for stop in tree) - sum(loss[root] for root in roots)
    slack = max(0, slack - instance.need)
    random = Random(seed)
    walks = []
    for tree, root in zip(trees, roots, strict=True):
        stops = TREE_WALKS[method](tree, random)
        if loss[stops[-1]] < loss[stops[0]]:
            stops.reverse()
        if not all(saving[stop] for stop in tree) or loss[stops[0]] - loss[root] > slack:
            visits = dict.fromkeys(_walk_from(tree, root))
            walks.append(instance.walk_of([stop for stop in visits if stop == root or saving[stop]]))
            continue
        slack -= loss[stops[0]] - loss[root]
        path = [nodes[stops[0]]] + [node for step in pairwise(stops) for node in hops[step]]
        walks.append(Walk(tuple(path), tuple(nodes[stop] for stop in dict.fromkeys(stops))[1:]))
    return walks


def turned(walk: Walk) -> Walk:
    """The same walk from its other end."""
    others = tuple(node for node in reversed(walk.aggregators) if node != walk.path[-1])
    return replace(walk, path=walk.path[::-1], aggregators=(*others, walk.path[0]))


def _walk_from(tree: Tree, start: int) -> list[int]:
    """The cheapest walk over the tree from `start`: it ends at the farthest terminal."""
    end, parent = _farthest(tree, start)
    spine = {end}
    while end != start:
        end = parent[end]
        spine.add(end)
    return _until_all_seen(_round_trip(tree, start, start, lambda ways: ways.sort(key=spine.__contains__)))


def _farthest(tree: Tree, start: int) -> tuple[int, dict[int, int]]:
    """The leaf farthest from `start`, and each terminal's parent on the way back."""
    parent, depth, order = {start: start}, {start: 0.0}, [start]
    for stop in order:
        for other, length in tree[stop].items():
            if other not in parent:
                parent[other], depth[other] = stop, depth[stop] + length
                order.append(other)
    return max(reversed(order), key=depth.__getitem__), parent


def _round_trip(tree: Tree, root: int, barred: int, arrange: Callable[[list[int]], None]) -> list[int]:
    """A depth-first search from `root` and back, which keeps off the side of its neighbour `barred`."""
    stops: list[int] = []
    pending: list[tuple[int, int | None]] = [(root, barred)]  # None marks a return
    while pending:
        stop, parent = pending.pop()
        stops.append(stop)
        if parent is not None:
            children = [other for other in tree[stop] if other != parent]
            arrange(children)
            for child in reversed(children):
                pending += [(stop, None), (child, stop)]
    return stops


def _until_all_seen(stops: list[int]) -> list[int]:
    return stops[: stops.index(next(reversed(dict.fromkeys(stops)))) + 1]


def _length(tree: Tree, stops: list[int]) -> float:
    return sum(tree[here][there] for here, there in pairwise(stops))
