"""The references that save most: a forest over some blocks, in which each block's parent is its reference."""

from dataclasses import dataclass

import numpy as np

from coordinator.mtsw.network import Flags, Floats, Ints

NO_PARENT = -1
MOST_LEVELS = 8  # that the local search uses
MOST_PASSES = 6
SLIGHT = 1e-9


@dataclass(frozen=True)
class Limits:
    """The arrays have an entry for each block."""

    burden: Floats  # what it costs to make the block a reference
    height: Ints  # the longest chain that hangs on it already
    chains: Flags  # it may both have a reference and be one
    depth: int | None  # the longest chain allowed


def best_forest(value: Floats, limits: Limits) -> Ints:
    """Each block's reference, or `NO_PARENT`. `value[block, reference]` is 0 where the pair is of no use.

    Exact, in O(n²), where the best forest of all meets the limits and bears no burden. Otherwise the problem
    holds facility location, and the answer is a local optimum.
    """
    free = _branching(value)
    depths, used = depths_in(free), np.isin(np.arange(len(free)), free)
    too_deep = limits.depth is not None and np.any((depths > 0) & (depths + limits.height > limits.depth))
    if not (too_deep or limits.burden[used].any() or np.any(used & (depths > 0) & ~limits.chains)):
        return free
    searches = (_Levels(value, limits, depths, start).improved() for start in (np.zeros_like(used), used))
    return max(searches, key=lambda parents: worth(parents, value, limits.burden))


def worth(parents: Ints, value: Floats, burden: Floats) -> float:
    children = np.flatnonzero(parents != NO_PARENT)
    return float(value[children, parents[children]].sum() - burden[np.unique(parents[children])].sum())


def depths_in(parents: Ints) -> Ints:
    depths, above = np.zeros_like(parents), parents
    while (going := above != NO_PARENT).any():
        depths += going
        above = np.where(going, parents[above], NO_PARENT)
    return depths


def _branching(value: Floats) -> Ints:
    """The heaviest forest, by Edmonds' contraction of cycles (Optimum Branchings, 1967), on a matrix."""
    size = len(value)
    # The last column stands for having no reference.
    weight = np.column_stack([np.where(value > 0, value, -np.inf), np.zeros(size)])
    np.fill_diagonal(weight, -np.inf)
    arc = np.arange(weight.size).reshape(weight.shape)
    chosen, gain = np.zeros(size, dtype=np.int64), np.zeros(size)
    merged_into, settled = np.arange(size), {size}
    contractions = []
    for node in range(size):
        path: list[int] = []
        while node not in settled:
            path.append(node)
            parent = int(weight[node].argmax())
            chosen[node], gain[node] = arc[node, parent], weight[node, parent]
            if parent in path:
                path, cycle = path[: path.index(parent)], path[path.index(parent) :]
                contractions.append((cycle, chosen[cycle], merged_into))
                merged_into = np.where(np.isin(merged_into, cycle), parent, merged_into)
                weight[cycle] -= gain[cycle, None]
                for weights, arcs in ((weight, arc), (weight.T, arc.T)):
                    best = np.array(cycle)[weights[cycle].argmax(axis=0)], np.arange(weights.shape[1])
                    weights[parent], arcs[parent] = weights[best], arcs[best]
                weight[:, cycle[1:]] = weight[parent, parent] = -np.inf
                settled.update(cycle[1:])
            node = parent
        settled.update(path)
    for cycle, within, was_in in reversed(contractions):
        leaving = chosen[cycle[0]]
        chosen[cycle] = within
        chosen[was_in[leaving // (size + 1)]] = leaving
    parents = chosen % (size + 1)
    return np.where(parents == size, NO_PARENT, parents)


class _Levels:
    """Each block has a level, and takes the best of the open blocks on lower ones. So there is no cycle,
    and no chain is longer than the last level. A move opens or closes one block, or changes its level."""

    def __init__(self, value: Floats, limits: Limits, depths: Ints, opened: Flags) -> None:
        self._value, self._burden = value, limits.burden
        room = MOST_LEVELS if limits.depth is None else limits.depth
        self._last = np.clip(room - limits.height * (limits.depth is not None), 0, MOST_LEVELS)
        self._last_open = np.maximum(self._last - 1, 0) * limits.chains
        levels = depths % (min(room, MOST_LEVELS) + 1)
        self._open = opened & (levels <= self._last_open)
        self._level = np.where(self._open, levels, self._last)
        self._parents, self._gain = np.full(len(value), NO_PARENT), np.zeros(len(value))
        self._choose(np.arange(len(value)))

    def improved(self) -> Ints:
        value = self._value
        promise = value.sum(axis=0) - value.max(axis=1) - self._burden
        for _ in range(MOST_PASSES):
            if not sum(map(self._move, np.argsort(-promise, kind="stable").tolist())):
                break
        return self._parents

    def _choose(self, blocks: Ints) -> None:
        offers = self._value[blocks] * (self._open & (self._level < self._level[blocks, None]))
        self._gain[blocks] = offers.max(axis=1)
        self._parents[blocks] = np.where(self._gain[blocks] > 0, offers.argmax(axis=1), NO_PARENT)

    def _move(self, block: int) -> bool:
        """Take the block out, and put it back where it adds most. Answers whether that is elsewhere."""
        before = int(self._level[block]) if self._open[block] else -1
        self._open[block] = False
        self._choose(np.flatnonzero(self._parents == block))
        levels = self._level + 1
        own = np.zeros(MOST_LEVELS + 2)
        np.maximum.at(own, levels, self._value[block] * self._open)
        own = np.maximum.accumulate(own)
        offered = np.maximum(self._value[:, block] - self._gain, 0)
        given = offered.sum() - np.bincount(levels, offered, MOST_LEVELS + 2).cumsum()[1:]
        count = self._last_open[block] + 1
        # The last option is to stay closed.
        options = np.append(own[:count] + given[:count] - self._burden[block], own[self._last[block]])
        is_better = options.max() > options[before] * (1 + SLIGHT) + SLIGHT
        choice = int(options.argmax()) if is_better else before % len(options)
        self._open[block] = choice < count
        self._level[block] = choice if choice < count else self._last[block]
        self._choose(np.append(np.flatnonzero(offered * self._open[block]), block))
        return bool(is_better)
