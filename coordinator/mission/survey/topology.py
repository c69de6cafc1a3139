"""The field's links as the nodes' beacons show them."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from coordinator.model import Link
from node_agent.control import Peer, Status
from node_agent.energy import EnergyModel
from node_agent.net.neighbours import Reception, prior_of
from node_agent.policy.links import expected_sendings, is_usable
from node_agent.policy.retries import tries_for

Pair = tuple[int, int]


class SeenLink(NamedTuple):
    a: int
    b: int
    length_m: float
    delivery_ab: float
    delivery_ba: float

    @property
    def round_trip(self) -> float:
        return self.delivery_ab * self.delivery_ba

    def for_planner(
        self, by_quality: bool, ack_share: float, probe_share: float, mac_acks: bool = False
    ) -> Link:
        """A chunk is sent again only if it was lost, but its acknowledgement needs both directions.

        So does the probe that finds each loss of a block's last chunk, which weighs on small blocks.
        """
        a, b, length_m, forth, back = self
        if not by_quality or forth == back == 1:
            return Link(a, b, length_m, 1.0)
        round_trip, resends = forth * back, expected_sendings(forth, back, mac_acks)
        if mac_acks:
            return Link(a, b, length_m, resends)
        attempts = resends + ack_share * (1 / round_trip - 1)
        return Link(a, b, length_m, attempts + probe_share * (resends / round_trip - 1))


def pair(a: int, b: int) -> Pair:
    return (a, b) if a < b else (b, a)


class Topology:
    """The links worth using among `nodes`, and the parts that they form.

    A link that delivers too little is used all the same where it joins two parts.
    """

    def __init__(
        self,
        nodes: Iterable[int],
        links: Iterable[SeenLink],
        barred: Collection[Pair] = (),
        broken_once: Collection[Pair] = (),
    ) -> None:
        self._broken_once = broken_once
        leader = self._leader = {node: node for node in nodes}
        self.links: dict[Pair, SeenLink] = {}
        last_resorts = []
        for link in links:
            a, b, _, delivery_ab, delivery_ba = link
            if a in leader and b in leader and (a, b) not in barred:
                if is_usable(delivery_ab) and is_usable(delivery_ba):
                    self._add(link)
                else:
                    last_resorts.append(link)
        for link in sorted(last_resorts, key=lambda link: -link.round_trip):
            if self.part_of(link.a) != self.part_of(link.b):
                self._add(link)

    def part_of(self, node: int) -> int:
        """The lowest address in the node's part."""
        leader = self._leader
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    def parts(self) -> dict[int, list[int]]:
        parts: dict[int, list[int]] = {}
        for node in sorted(self._leader):
            parts.setdefault(self.part_of(node), []).append(node)
        return parts

    def outliers(self) -> set[int]:
        """The nodes outside the largest part."""
        by_size = sorted(self.parts().values(), key=len, reverse=True)
        return {node for part in by_size[1:] for node in part}

    def peer(self, node: int, neighbour: int) -> Peer:
        link = self.links[pair(node, neighbour)]
        return Peer(neighbour, link.length_m, tries_for(link.round_trip, link[:2] in self._broken_once))

    def _add(self, link: SeenLink) -> None:
        a, b = ends = link[:2]
        self.links[ends] = link
        if self._leader[a] != self._leader[b]:
            low, high = pair(self.part_of(a), self.part_of(b))
            self._leader[high] = low


class LinkTable:
    """A copy of every node's neighbour table. An entry lasts until its link is measured again."""

    def __init__(self, energy: EnergyModel) -> None:
        self._frame_delivery = energy.frame_delivery
        self._heard: dict[int, dict[int, Reception]] = {}  # by listener and sender
        self._estimated: tuple[list[int], tuple[list[SeenLink], bool]] | None = None  # for these nodes

    def update(self, senders: Collection[int], statuses: Mapping[int, Status]) -> None:
        """`senders` were told to beacon in this epoch, and all of `statuses` have listened since."""
        self._estimated = None
        sent = {node: status.beacons for node, status in statuses.items()}
        for listener, status in statuses.items():
            known = self._heard.get(listener, {})
            heard = {at: entry for at, entry in known.items() if at not in senders or at not in sent}
            for sender, length_m, beacons in status.neighbours:
                if sender != listener and 0 < beacons <= (total := sent.get(sender, 0)):
                    heard[sender] = Reception(length_m, beacons, total)
            self._heard[listener] = heard

    def estimate(self, nodes: Collection[int]) -> tuple[list[SeenLink], bool]:
        """The pairs among `nodes` that heard each other, and whether any beacon was lost on the way."""
        if self._estimated is None or self._estimated[0] != list(nodes):
            self._estimated = (list(nodes), self._estimate(nodes))
        return self._estimated[1]

    def _estimate(self, nodes: Collection[int]) -> tuple[list[SeenLink], bool]:
        heard = {listener: self._heard.get(listener, {}) for listener in nodes}
        entries = [entry for own in heard.values() for sender, entry in own.items() if sender in heard]
        prior = prior_of(entries)
        links = []
        for a in sorted(heard):
            for b, back in sorted(heard[a].items()):
                if a < b and b in heard and (forth := heard[b].get(a)):
                    delivery_ab = self._frame_delivery(forth.length_m, prior.estimate(forth.ratio))
                    delivery_ba = self._frame_delivery(back.length_m, prior.estimate(back.ratio))
                    if delivery_ab and delivery_ba:
                        length_m = max(forth.length_m, back.length_m)
                        links.append(SeenLink(a, b, length_m, delivery_ab, delivery_ba))
        return links, prior.mean < 1 or 2 * len(links) < len(entries)
