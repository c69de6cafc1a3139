"""Finding out how the field stands: discovery, and the nodes' reports.

Reports are free and beacons are not, so what is known of links is kept, even when a node reboots. A node
beacons again only if it is new, if one of its links broke or faded, or if it hears such a node. While data
waits, so do the nodes that are cut off from the rest, once in each attempt.
"""

from collections import Counter
from collections.abc import Iterable, Mapping

from coordinator.mission.execution.dispatch import Dispatch, Pause, Script
from coordinator.mission.survey.generations import Generations
from coordinator.mission.survey.refusals import Refusals
from coordinator.mission.survey.topology import LinkTable, Pair, SeenLink, Topology, pair
from node_agent.control import Discover, Status, Survey
from node_agent.policy.batteries import ample_for
from node_agent.policy.damping import BREAKS_TO_BAR, is_barred
from node_agent.policy.links import is_weak

SIGNALLING_BYTES = 200  # what even the smallest block takes
FADING_BEACONS = 8  # lost in a row. A link that is merely weak often loses a few


class Surveyor:
    def __init__(self, dispatch: Dispatch) -> None:
        self._dispatch = dispatch
        self._config = dispatch.config
        self.refusals = Refusals()
        self._table = LinkTable(self._config.energy)
        self._links: list[SeenLink] = []
        self._discovered: set[int] = set()
        self._searched: set[int] = set()  # nodes whose links were looked for in this attempt
        self._storage_nodes: set[int] = set()
        self._breaks: Counter[Pair] = Counter()
        self._broken: set[Pair] = set()  # since the last discovery
        self._has_seen_fading = False  # in this attempt
        self._statuses: dict[int, Status] = {}
        self._topology, self._topology_of = Topology((), ()), object()

    def begin_attempt(self) -> None:
        """What was at fault in an earlier attempt may have mended."""
        self._breaks.clear()
        self._searched.clear()
        self._has_seen_fading = False
        self.refusals.holders.clear()

    def survey(self) -> Script[Generations | None]:
        """Open an epoch and hear from every node. Answers None if the field has changed since discovery."""
        self._dispatch.open_epoch()
        self._statuses = yield from self._ask_status(self._dispatch.members)
        if self._dispatch.disturbed or not self._statuses.keys() <= self._discovered:
            return None
        self._links, _ = self._table.estimate(self._statuses)
        return self._generations()

    def discover(self) -> Script[Generations | None]:
        """Like `survey`, with the beacons that are due. Answers None if nodes came back or rebooted."""
        dispatch = self._dispatch
        if not dispatch.epoch:
            # This coordinator may replace one whose epochs it does not know, and must not open one again.
            # Nodes refuse epoch 0, and in refusing name their own.
            yield from dispatch.ask([Survey(node, 0, 0) for node in dispatch.members])
        dispatch.disturbed = False
        if self._discovered:
            yield from self.survey()
            if dispatch.disturbed:
                return None
            present = self._statuses.keys()
            ends = {node for link in self._broken if present >= set(link) for node in link}
            due = ends | (present - self._discovered) | self.doubtful(self._generations())
        else:
            dispatch.open_epoch()
            due = set(dispatch.members)
        self._broken.clear()
        if due:
            yield from self._measure(due)
        return None if dispatch.disturbed else self._generations()

    def refresh(self, nodes: Iterable[int]) -> Script[Generations | None]:
        """Hear again from some nodes, within the epoch. Answers None unless all of them do."""
        nodes = list(nodes)
        fresh = yield from self._ask_status(nodes)
        self._statuses = self._statuses | fresh
        return self._generations() if len(fresh) == len(nodes) else None

    def doubtful(self, generations: Generations) -> set[int]:
        """Nodes that are cut off, or lie behind weak links or batteries, and have not yet beaconed again."""
        if not generations.waiting_bytes or self._dispatch.damping.held:
            return set()
        links = generations.topology.links.values()
        largest = generations.largest_bytes
        longest_m = max((link.length_m for link in links), default=0.0)
        relay_j = self._config.energy.hop_j(max(largest, SIGNALLING_BYTES), longest_m)
        strong = (n for n, status in generations.statuses.items() if status.battery_j >= ample_for(relay_j))
        sound = Topology(strong, (link for link in links if not is_weak(link.round_trip)))
        return (generations.topology.outliers() | sound.outliers()) - self._searched

    def has_heard_all_data_nodes(self) -> bool:
        """False where the size of the field is unknown, as on a mote."""
        everyone = range(1, self._config.nodes + 1)
        return bool(everyone) and all(at in self._statuses or at in self._storage_nodes for at in everyone)

    def note_break(self, node: int, neighbour: int) -> None:
        self._dispatch.notice("link-broken", (node, neighbour))
        self._broken.add(pair(node, neighbour))
        self._breaks[pair(node, neighbour)] += 1
        if self._breaks[pair(node, neighbour)] == BREAKS_TO_BAR:
            self._dispatch.notice("link-barred", (node, neighbour))

    def _measure(self, due: set[int]) -> Script[None]:
        dispatch, config = self._dispatch, self._config
        lossy = yield from self._beacon_round(config.beacons, due)
        in_parts = bool(self._topology_without(set()).outliers())
        # A node that has dropped out may be all that lies between the parts.
        postponed = in_parts and not lossy and (dispatch.disturbed or bool(dispatch.damping.held))
        if (lossy or in_parts) and config.probe_beacons and not postponed:
            dispatch.notice("probed")
            before = self._statuses
            yield from self._beacon_round(config.probe_beacons, due & self._statuses.keys())
            self._recheck_faded_links(before)
        self._discovered |= due & self._statuses.keys()
        if not postponed:
            self._searched |= due & self._statuses.keys()

    def _recheck_faded_links(self, before: Mapping[int, Status]) -> None:
        """A link that failed during discovery looks weak, and work over it would be given hundreds of tries.

        So if no probe beacon crossed a link that alone joins two parts, its ends must beacon again.
        """
        if self._has_seen_fading or not (faded := _faded(before, self._statuses)):
            return
        rest = self._topology_without(faded)
        needed = {(a, b) for a, b, *_ in self._links if rest.part_of(a) != rest.part_of(b)}
        if needed:
            self._broken |= needed
            self._has_seen_fading = self._dispatch.disturbed = True

    def _beacon_round(self, beacons: int, due: set[int]) -> Script[bool]:
        """`due` beacon, and then the others that heard them. Answers whether the field's links lose any."""
        yield from self._beacon(beacons, due)
        hearers = {
            node
            for node, status in self._statuses.items()
            if any(heard.address in due and heard.address in self._statuses for heard in status.neighbours)
        }
        if hearers - due:
            yield from self._beacon(beacons, hearers - due)
        self._links, lossy = self._table.estimate(self._statuses)
        return lossy

    def _beacon(self, beacons: int, senders: set[int]) -> Script[None]:
        dispatch = self._dispatch
        step = dispatch.next_step()
        exchange = yield from dispatch.ask([Discover(node, *step, beacons) for node in sorted(senders)])
        yield Pause(self._config.timing.settle_s + beacons * self._config.timing.beacon_s)
        listeners = (self._statuses.keys() - senders) | exchange.answers.keys()
        self._statuses = yield from self._ask_status(sorted(listeners))
        self._table.update(senders, self._statuses)

    def _ask_status(self, nodes: Iterable[int]) -> Script[dict[int, Status]]:
        step = self._dispatch.next_step()
        exchange = yield from self._dispatch.ask([Survey(node, *step) for node in nodes])
        answers = sorted(exchange.answers.items())
        statuses = {node: answer for node, answer in answers if isinstance(answer, Status)}
        self._storage_nodes.update(
            node for node, status in statuses.items() if not (status.own or status.later)
        )
        if refusing := self.refusals.judge(statuses):
            self._dispatch.notice("write-refused", refusing)
        return statuses

    def _generations(self) -> Generations:
        barred = {link for link, breaks in self._breaks.items() if is_barred(breaks)}
        topology, config = self._topology_without(barred), self._config
        return Generations(
            self._statuses, topology, config.reference_copies, config.shrunk_size, self.refusals.holders
        )

    def _topology_without(self, barred: set[Pair]) -> Topology:
        """The last topology is used again if nothing has changed, as after most surveys."""
        if (parts := (list(self._statuses), self._links, barred, set(self._breaks))) != self._topology_of:
            self._topology, self._topology_of = Topology(*parts), parts
        return self._topology


def _faded(before: Mapping[int, Status], after: Mapping[int, Status]) -> set[Pair]:
    """The links that were heard `before`, and in one direction not since, although many beacons were sent."""
    both = before.keys() & after.keys()
    senders = {node for node in both if after[node].beacons - before[node].beacons >= FADING_BEACONS}
    faded = set()
    for node in both:
        counts = {heard.address: heard.beacons for heard in after[node].neighbours}
        faded |= {
            pair(node, heard.address)
            for heard in before[node].neighbours
            if heard.address in senders and counts.get(heard.address) == heard.beacons
        }
    return faded
