"""Electing the root of a connected part, and growing a tree of cheap links from it.

The election is an echo with extinction: only the best candidate's nomination comes back from every node.
The winner's first wave then runs Bellman and Ford's algorithm.
"""

from node_agent.mesh.links import Link, Links
from node_agent.mesh.messages import UPKEEP, Nominate, Route
from node_agent.mesh.waves import Waves

# A route is changed only for one this much cheaper, since every change is told to the neighbours.
SWITCH_PERCENT = 85
AMPLE_BYTES = 1e6  # a link costs double if its batteries could carry only this much


class Tree:
    def __init__(self, address: int, links: Links, waves: Waves) -> None:
        self.parent = 0
        self.children: set[int] = set()
        self._own = self._best = Nominate(0, address)
        self._links, self._waves = links, waves
        self._nominations: dict[int, Nominate] = {}
        self._source: int | None = None  # where the best nomination must return to; 0 if it is this node's
        self._cost: int | None = None
        self._costs: dict[int, int] = {}  # the neighbours', as last told

    @property
    def root(self) -> int:
        return self._best.root

    def enter(self, tier: int) -> None:
        self._own = self._best = self._own._replace(tier=tier)

    def stand(self) -> None:
        """The links are settled. Only a node that is better than all its neighbours needs to stand."""
        if all(self._own < (link.tier, address) for address, link in self._links.backbone.items()):
            self._nominate(self._own, 0)

    def on_nominate(self, sender: int, nomination: Nominate) -> None:
        self._nominations[sender] = nomination

    def elect(self) -> bool:
        """Act on the nominations so far, and say whether this node has just won."""
        backbone, nominations = self._links.backbone, self._nominations
        best, source = min(
            ((n, at) for at, n in nominations.items() if at in backbone), default=(self._best, 0)
        )
        if best < self._best:
            self._nominate(best, source)
        if self._source is None or any(nominations.get(address) != self._best for address in backbone):
            return False
        source, self._source = self._source, None
        nominations.clear()
        if source:
            self._links.post(source, UPKEEP.flatten(self._best))
        return not source

    def grow(self) -> None:
        self._waves.launch(b"", ())
        self._adopt(0, 0)

    def on_route(self, sender: int, route: Route) -> None:
        (self.children.add if route.parent == self._own.root else self.children.discard)(sender)
        self._costs[sender] = route.cost
        cost = route.cost + _weight(self._links.backbone[sender])
        if _improves(cost, self._cost):
            self._adopt(sender, cost)

    def _nominate(self, nomination: Nominate, source: int) -> None:
        self._best, self._source = nomination, source
        for address in self._links.backbone:
            if address != source:
                self._links.post(address, UPKEEP.flatten(nomination))

    def _adopt(self, parent: int, cost: int) -> None:
        parents, self.parent, self._cost = (self.parent, parent), parent, cost
        for address, link in self._links.backbone.items():
            if address in parents or _improves(cost + _weight(link), self._costs.get(address)):
                self._waves.send(address, UPKEEP.flatten(Route(cost, parent)), latest=True)


def _improves(cost: int, known: int | None) -> bool:
    return known is None or 100 * cost < SWITCH_PERCENT * known


def _weight(link: Link) -> int:
    return round(link.cost * (1 + AMPLE_BYTES / (1 + link.spare_bytes)))
