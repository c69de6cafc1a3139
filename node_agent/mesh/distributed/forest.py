"""The paper's q-edge forest, built by the nodes.

Each node joins its nearest terminal. The cheapest paths across the borders of those regions hold the
terminals' minimum spanning tree (Mehlhorn, 1988), and Borůvka's algorithm finds it. The forest is that
tree's lightest edges. Terminals that cannot shrink count as one fragment, so no tree has two of them.
"""

from collections.abc import Iterable
from typing import Any

from node_agent.mesh.distributed.messages import MESSAGES, Edge, Joined, Lightest, Member, Nearest, Relayed
from node_agent.mesh.distributed.routes import Routes
from node_agent.mesh.mesh import Mesh
from node_agent.mesh.messages import Key, Tally


class Forest:
    def __init__(
        self, address: int, mesh: Mesh, routes: Routes, room_bytes: int, saving_bytes: int, shrinks: bool
    ) -> None:
        """A node is a terminal if it expects a saving, from its own block or from those that it can lead."""
        self.shrinks = shrinks
        self.branches: dict[int, Edge] = {}  # of the spanning tree, by the terminal at the far end
        self._address, self._mesh, self._routes = address, mesh, routes
        self._room_bytes = room_bytes
        self._nearest: Nearest | None = None
        self._around: dict[int, Nearest] = {}
        self._edges: dict[int, Edge] = {}  # that may yet join the tree
        self._fragment = address if shrinks else 0
        self._lightest: Key = ()
        if saving_bytes:
            self._adopt(Nearest(0, (address,), saving_bytes, 0))

    # Regions

    def on_nearest(self, sender: int, offer: Nearest) -> None:
        self._around[sender] = offer
        cost, known = offer.cost + self._routes.costs[sender], self._nearest
        if known is None or (cost, offer.path[0]) < (known.cost, known.path[0]):
            room_bytes = offer.room_bytes + self._room_bytes
            self._adopt(Nearest(cost, (*offer.path, self._address), offer.saving_bytes, room_bytes))

    def connect(self) -> None:
        own, around, self._around = self._nearest, self._around, {}
        edges = [
            Edge(
                (own.cost + self._routes.costs[at] + other.cost, *sorted((at, self._address))),
                own.path + other.path[::-1],
                min(own.saving_bytes, other.saving_bytes),
                own.room_bytes + other.room_bytes,
            )
            for at, other in around.items()
            if own and other.path[0] != own.path[0]
        ]
        for edge in sorted(edges):
            self.on_edge(edge)

    def on_edge(self, edge: Edge) -> None:
        known = self._edges.get(edge.path[-1])
        if self._nearest and (known is None or edge.key < known.key):
            self._edges[edge.path[-1]] = edge
            if self._nearest.cost:
                self._mesh.send_in_wave(self._nearest.path[-2], edge)

    def _adopt(self, nearest: Nearest) -> None:
        self._nearest = nearest
        self._routes.tell_all(nearest)

    # Messages between terminals

    def send(self, edges: Iterable[Edge], message: Any) -> None:
        for edge in edges:
            self.pass_on(Relayed(self._address, edge.path[1:], MESSAGES.encode(message)))

    def pass_on(self, relayed: Relayed) -> None:
        self._mesh.send_in_wave(relayed.ahead[0], relayed._replace(ahead=relayed.ahead[1:]))

    # The spanning tree

    def compare(self) -> None:
        if self._nearest and self._nearest.cost:
            self._edges.clear()  # it has only passed them on
        self._lightest = ()
        self.send(self._edges.values(), Member(self._fragment))

    def on_member(self, origin: int, fragment: int) -> None:
        if fragment == self._fragment:
            del self._edges[origin]
        elif self._fragment:
            self._mesh.waves.add(Tally(most=((1,),)))
            self.on_lightest(0, self._edges[origin].key)

    def on_lightest(self, origin: int, key: Key) -> None:
        if not self._lightest or key < self._lightest:
            self._lightest = key
            self.send(self._branches_but(origin), Lightest(key))

    def merge(self) -> None:
        for far, edge in list(self._edges.items()):
            if edge.key == self._lightest:
                self.branches[far] = self._edges.pop(far)
                self.send([edge], Joined(self._fragment))

    def on_joined(self, origin: int, fragment: int) -> None:
        if origin in self._edges:
            self.branches[origin] = self._edges.pop(origin)
            if fragment > self._fragment:
                self.send([self.branches[origin]], Joined(self._fragment))
        if fragment < self._fragment:
            self._fragment = fragment
            self.send(self._branches_but(origin), Joined(fragment))

    def weights(self) -> dict[Key, int]:
        """Each edge brings one more aggregator. Its lower end counts it."""
        return {edge.key: edge.saving_bytes for far, edge in self.branches.items() if self._address < far}

    def _branches_but(self, origin: int) -> list[Edge]:
        return [edge for far, edge in self.branches.items() if far != origin]
