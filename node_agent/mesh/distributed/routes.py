"""The links that payload may take, with their costs."""

from heapq import nsmallest

from node_agent.mesh.distributed.messages import Cheapest, Needless
from node_agent.mesh.links import Link
from node_agent.mesh.mesh import Mesh
from node_agent.policy.batteries import ample_for

DETOURS = 4  # so many cheaper links are offered as a way around each
SIGNALLING_BYTES = 1_000
LAST_RESORT, MOST_PENALTY = 100, 10_000


class Routes:
    """No cheapest path has a link that two cheaper ones replace. Most links are such, and cost messages."""

    def __init__(self, mesh: Mesh) -> None:
        self.costs: dict[int, int] = {}
        self._mesh = mesh
        self._all_costs: dict[int, int] = {}

    def prune(self, load_bytes: int) -> None:
        need_bytes = ample_for(load_bytes + SIGNALLING_BYTES)
        self._all_costs = {at: _cost(link, need_bytes) for at, link in self._mesh.links.agreed.items()}
        costs = self.costs = dict(self._all_costs)
        cheapest = nsmallest(DETOURS, costs, key=costs.__getitem__)
        for neighbour, cost in costs.items():
            if cheaper := tuple(at for at in cheapest if costs[at] < cost):
                self._mesh.send_in_wave(neighbour, Cheapest(cheaper, tuple(costs[at] for at in cheaper)))

    def on_cheapest(self, sender: int, message: Cheapest) -> None:
        costs = self._all_costs
        detours = (cost + costs[at] for at, cost in zip(*message, strict=False) if at in costs)
        if sender in self.costs and any(detour < costs[sender] for detour in detours):
            self.drop(sender)
            self._mesh.send_in_wave(sender, Needless())

    def drop(self, neighbour: int) -> None:
        self.costs.pop(neighbour, None)

    def tell_all(self, message: object) -> None:
        for neighbour in self.costs:
            self._mesh.send_in_wave(neighbour, message, latest=True)


def _cost(link: Link, need_bytes: float) -> int:
    """A link whose batteries are not ample is a last resort."""
    if link.spare_bytes >= need_bytes:
        return link.cost
    return round(link.cost * min(MOST_PENALTY, LAST_RESORT * need_bytes / (1 + link.spare_bytes)))
