"""The walk problem in the general form that unequal blocks need."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from coordinator.model import Walk
from coordinator.mtsw.network import Ints, Network

LEVELS = 6

Tour = list[int]  # distinct terminals in the order of their first visit, the initiator first


@dataclass(frozen=True)
class Instance:
    """Find walks of least cost whose aggregators' savings, less their initiators' burdens, reach `need`.

    A walk costs its initiator's token times its length. Terminals are numbered by their place in `nodes`.
    In the paper's problem each token and saving is 1, each burden is 0, and `need` is q.
    """

    network: Network
    nodes: Ints
    token: Sequence[float]  # inf where the terminal cannot initiate
    saving: Sequence[int]  # 0 where it cannot aggregate
    burden: Sequence[int]
    need: int
    lends: Sequence[int] = ()  # the most that each token lets an aggregator save; empty if that never binds

    @classmethod
    def plain(cls, network: Network, nodes: Ints, q: int) -> "Instance":
        return cls(network, nodes, [1.0] * len(nodes), [1] * len(nodes), [0] * len(nodes), q)

    @property
    def size(self) -> int:
        return len(self.nodes)

    @cached_property
    def terminal_at(self) -> dict[int, int]:
        return {node: terminal for terminal, node in enumerate(self.nodes.tolist())}

    @cached_property
    def loss(self) -> list[float]:
        """What a walk's net saving gives up by starting at each terminal."""
        roles = zip(self.token, self.saving, self.burden, strict=True)
        return [saving + burden if token < inf else inf for token, saving, burden in roles]

    @cached_property
    def is_plain(self) -> bool:
        """Whether all terminals are alike, so that any `fewest_aggregators` of them will do."""
        return len(set(self.token)) == len(set(self.saving)) == 1 and not any(self.burden)

    @cached_property
    def most_saving(self) -> int:
        """The net saving of one walk over all terminals of each connected part."""
        if self.lends:
            return max((self.levelled(level).most_saving for level in self.levels), default=0)
        parts: dict[int, tuple[int, float]] = {}
        labels = self.network.components[self.nodes].tolist()
        for label, saving, loss in zip(labels, self.saving, self.loss, strict=True):
            total, least_loss = parts.get(label, (0, inf))
            parts[label] = total + saving, min(least_loss, loss)
        return sum(int(max(0, total - least_loss)) for total, least_loss in parts.values())

    @cached_property
    def levels(self) -> list[int]:
        """A few of the amounts that tokens lend, from the least to the most."""
        distinct = sorted({lent for lent, token in zip(self.lends, self.token, strict=True) if token < inf})
        places = np.linspace(0, len(distinct) - 1, min(LEVELS, len(distinct))).round().astype(int)
        return [distinct[place] for place in places]

    @cached_property
    def lent_share(self) -> float:
        """No token lends more than this share of itself."""
        return float(np.max(np.divide(self.lends, self.token)))

    def levelled(self, level: int) -> "Instance":
        """A safe view in which savings do not depend on the token: only those that lend `level` travel."""
        return replace(
            self,
            token=[
                token if lent >= level else inf for token, lent in zip(self.token, self.lends, strict=True)
            ],
            saving=[min(saving, level) for saving in self.saving],
            lends=(),
        )

    @cached_property
    def fewest_aggregators(self) -> int:
        """The fewest that reach the need if each saves all it can, or all there can be."""
        starters = np.flatnonzero(np.array(self.token) < inf)
        if self.need <= 0 or not len(starters):
            return 0
        saving = np.array(self.saving, dtype=np.int64)
        order = np.argsort(-saving, kind="stable")
        totals, rank = np.cumsum(saving[order]), np.argsort(order)
        wanted = self.need + np.array(self.burden, dtype=np.int64)[starters]
        counts = np.searchsorted(totals, wanted) + 1
        # A starter that is among the best savers must be made up for.
        counts = np.where(rank[starters] < counts, np.searchsorted(totals, wanted + saving[starters]), counts)
        possible = np.count_nonzero(saving) - (saving[starters] > 0)
        return int(min(counts.min(), possible.max()))

    def net_saving(self, tours: Iterable[Tour]) -> int:
        total = 0
        for first, *rest in tours:
            most = self.lends[first] if self.lends else inf
            total += int(sum(min(self.saving[stop], most) for stop in rest)) - self.burden[first]
        return total

    def tour_of(self, walk: Walk) -> Tour:
        return [self.terminal_at[node] for node in (walk.path[0], *walk.aggregators)]

    def walk_of(self, tour: Tour) -> Walk:
        """The tour, hop by hop along shortest paths."""
        stops = self.nodes[tour].tolist()
        return Walk(self.network.route_through(stops), tuple(stops[1:]))

    def cost(self, walks: Iterable[Walk]) -> float:
        total = 0.0
        for walk in walks:
            path = np.array(walk.path)
            length = self.network.arc_weight[self.network.arcs_along(path[:-1], path[1:])].sum()
            total += self.token[self.terminal_at[walk.path[0]]] * float(length)
        return total
