"""One node's share of the way to the coordinator, for as long as one tree lasts.

The mesh delivers every message or else grows a new tree, so nothing here is repeated. Reports are gathered:
answers until all below have answered, and the news that work is done until all below are done.
"""

from collections import defaultdict
from collections.abc import Iterable

from node_agent.control import Hello, Progress, Report
from node_agent.mesh.mesh import UNFIT, Mesh
from node_agent.mesh.relay.messages import Muster, Orders, Parcel, Relayed, Reports
from node_agent.mesh.relay.shortening import Shortener, deflate


class Relay:
    def __init__(self, address: int, mesh: Mesh) -> None:
        self.started = False
        self.in_round = False
        self._address, self._mesh = address, mesh
        self._shortener = Shortener()
        self._routes: dict[int, int] = {}  # the child that leads to each node below
        self._unanswered: set[int] = set()
        self._busy: set[int] = set()  # children, and this node itself
        self._gathered: list[Parcel] = []
        self._urgent = False

    def start(self, hello: Hello) -> None:
        """Begin the first round, in which all nodes say Hello and the routes to them are learned."""
        self.started = self.in_round = True
        self._unanswered = set(self._mesh.tree.children)
        for child in sorted(self._unanswered):
            self.send(child, Muster())
        self.add(hello)

    def hand_down(self, parcels: Iterable[Parcel]) -> list[bytes]:
        """Begin a round, and return the orders for this node itself."""
        shares = defaultdict(list)
        for parcel in parcels:
            shares[self._routes.get(parcel.node, 0)].append(parcel)
        own = [body for node, body in shares.pop(0, ()) if node == self._address]
        for child, share in shares.items():
            self.send(child, Orders(tuple(share)))
        self.in_round = True
        self._unanswered |= shares.keys()
        return own

    def add(self, report: Report) -> None:
        """Gather one of this node's own. Before the first round it is dropped: the coordinator will ask."""
        if not self.started:
            return
        self._gathered.append(self._shortener.shorten(report))
        self._note(self._address, isinstance(report, Progress) and not (report.done or report.failed))
        self._urgent |= isinstance(report, Hello) or (isinstance(report, Progress) and report.failed)

    def on_reports(self, child: int, reports: Reports) -> None:
        self._routes |= {node: child for node, _ in reports.parcels if node != self._address}
        self._gathered += reports.parcels
        self._note(child, reports.busy)
        self._urgent |= reports.urgent
        if reports.answers:
            self._unanswered.discard(child)

    def take(self) -> Reports | None:
        """What is to go up now."""
        self._mesh.awaited = (self._unanswered | self._busy) - {self._address}
        waiting = self._busy and not self._urgent
        if self._unanswered or not (self.in_round or (self._gathered and not waiting)):
            return None
        reports = Reports(tuple(self._gathered), self.in_round, bool(self._busy), self._urgent)
        self._gathered, self.in_round, self._urgent = [], False, False
        return reports

    def send(self, neighbour: int, message: Relayed) -> None:
        mesh = self._mesh
        mesh.send(neighbour, deflate(message) if mesh.links.agreed[neighbour].tier < UNFIT else message)

    def _note(self, source: int, busy: bool) -> None:
        (self._busy.add if busy else self._busy.discard)(source)
