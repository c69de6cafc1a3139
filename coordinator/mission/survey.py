"""Finding out how the field stands: discovery, and the nodes' reports."""

from collections import Counter
from collections.abc import Iterable

from coordinator.mission.dispatch import Dispatch, Pause, Script
from coordinator.mission.inventory import Inventory
from coordinator.mission.topology import Pair, SeenLink, Topology, estimate_links, pair
from node_agent.control import Discover, Status, Survey

BREAKS_TO_BAR = 2  # the first break may have been the neighbour's crash


class Surveyor:
    def __init__(self, dispatch: Dispatch) -> None:
        self._dispatch = dispatch
        self._config = dispatch.config
        self._everyone = range(1, self._config.nodes + 1)
        self.discovered_in = 0  # the epoch
        self._links: list[SeenLink] = []
        self._discovered: set[int] = set()
        self._storage_nodes: set[int] = set()
        self._breaks: Counter[Pair] = Counter()
        self._statuses: dict[int, Status] = {}

    def survey(self) -> Script[Inventory | None]:
        """Open an epoch and hear from every node. Answers None if the field has changed since discovery."""
        self._dispatch.open_epoch()
        self._statuses = yield from self._ask_status(self._everyone)
        if self._dispatch.disturbed or not self._statuses.keys() <= self._discovered:
            return None
        return self._inventory()

    def discover(self) -> Script[Inventory | None]:
        """Like `survey`, with beacons first. Answers None if nodes came back or rebooted meanwhile."""
        dispatch, config = self._dispatch, self._config
        if not dispatch.epoch:
            # This coordinator may replace one whose epochs it does not know, and must not open one again.
            # Nodes refuse epoch 0, and in refusing name their own.
            yield from dispatch.ask([Survey(node, 0, 0) for node in self._everyone])
        dispatch.open_epoch()
        self.discovered_in = dispatch.epoch
        dispatch.disturbed = False
        lossy = yield from self._beacon(config.beacons, self._everyone)
        in_parts = len(Topology(self._statuses, self._links).parts()) > 1
        if (lossy or in_parts) and config.probe_beacons and not dispatch.disturbed:
            dispatch.notice("probed")
            yield from self._beacon(config.probe_beacons, self._statuses)
        return None if dispatch.disturbed else self._inventory()

    def refresh(self, nodes: Iterable[int]) -> Script[Inventory | None]:
        """Hear again from some nodes, within the epoch. Answers None unless all of them do."""
        nodes = list(nodes)
        fresh = yield from self._ask_status(nodes)
        self._statuses = self._statuses | fresh
        return self._inventory() if len(fresh) == len(nodes) else None

    def has_heard_all_data_nodes(self) -> bool:
        return all(node in self._statuses or node in self._storage_nodes for node in self._everyone)

    def note_break(self, node: int, neighbour: int) -> None:
        self._dispatch.notice("link-broken", (node, neighbour))
        self._breaks[pair(node, neighbour)] += 1
        if self._breaks[pair(node, neighbour)] == BREAKS_TO_BAR:
            self._dispatch.notice("link-barred", (node, neighbour))

    def forgive_breaks(self) -> None:
        self._breaks.clear()

    def _beacon(self, beacons: int, nodes: Iterable[int]) -> Script[bool]:
        step = self._dispatch.next_step()
        exchange = yield from self._dispatch.ask([Discover(node, *step, beacons) for node in nodes])
        self._discovered = set(exchange.answers)
        yield Pause(self._config.timing.settle_s)
        self._statuses = yield from self._ask_status(sorted(self._discovered))
        self._links, lossy = estimate_links(self._statuses)
        return lossy

    def _ask_status(self, nodes: Iterable[int]) -> Script[dict[int, Status]]:
        step = self._dispatch.next_step()
        exchange = yield from self._dispatch.ask([Survey(node, *step) for node in nodes])
        answers = sorted(exchange.answers.items())
        statuses = {node: answer for node, answer in answers if isinstance(answer, Status)}
        self._storage_nodes.update(node for node, status in statuses.items() if status.own is None)
        return statuses

    def _inventory(self) -> Inventory:
        barred = {link for link, breaks in self._breaks.items() if breaks >= BREAKS_TO_BAR}
        topology = Topology(self._statuses, self._links, barred)
        return Inventory(self._statuses, topology, self._config.reference_copies, self._config.shrunk_size)
