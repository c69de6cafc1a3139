"""The field's links as the nodes' beacons show them."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from coordinator.model import Link
from node_agent.control import Peer, Status
from node_agent.radio import LEAST_TRIES

WEAK_DELIVERY = 0.1  # a link below this is used only where it joins two parts
MOST_TRIES = 400
TRIES_TO_ONE_SUCCESS = 14  # a working link then looks broken about once in a million: e ** -14
Pair = tuple[int, int]


@dataclass(frozen=True, slots=True)
class SeenLink:
    a: int
    b: int
    length_m: float
    delivery_ab: float
    delivery_ba: float

    @property
    def round_trip(self) -> float:
        return self.delivery_ab * self.delivery_ba

    def for_planner(self, by_quality: bool, ack_share: float, probe_share: float) -> Link:
        """A chunk is sent again only if it was lost; its acknowledgement needs both directions.

        So does the probe that finds each loss of a block's last chunk, which weighs on small blocks.
        """
        resends = (1 / self.delivery_ab + 1 / self.delivery_ba) / 2
        attempts = resends + ack_share * (1 / self.round_trip - 1)
        attempts += probe_share * (resends / self.round_trip - 1)
        return Link(self.a, self.b, self.length_m, attempts if by_quality else 1.0)


def pair(a: int, b: int) -> Pair:
    return (a, b) if a < b else (b, a)


class Topology:
    """The links worth using among `nodes`, and the parts that they form."""

    def __init__(
        self, nodes: Iterable[int], links: Iterable[SeenLink], barred: Collection[Pair] = ()
    ) -> None:
        self._leader = {node: node for node in nodes}
        self.links: dict[Pair, SeenLink] = {}
        weak = []
        for link in links:
            if link.a in self._leader and link.b in self._leader and (link.a, link.b) not in barred:
                if min(link.delivery_ab, link.delivery_ba) < WEAK_DELIVERY:
                    weak.append(link)
                else:
                    self._add(link)
        for link in sorted(weak, key=lambda link: -link.round_trip):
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

    def peer(self, node: int, neighbour: int) -> Peer:
        link = self.links[pair(node, neighbour)]
        tries = math.ceil(TRIES_TO_ONE_SUCCESS / link.round_trip)
        return Peer(neighbour, link.length_m, max(LEAST_TRIES, min(MOST_TRIES, tries)))

    def _add(self, link: SeenLink) -> None:
        self.links[link.a, link.b] = link
        low, high = pair(self.part_of(link.a), self.part_of(link.b))
        self._leader[high] = low


def estimate_links(statuses: Mapping[int, Status]) -> tuple[list[SeenLink], bool]:
    """The pairs that heard each other, and whether any beacon was lost on the way.

    A few beacons measure a link badly. So each ratio is drawn towards the field's mean, by as much of the
    spread between links as chance alone explains (an empirical Bayes estimate).
    """
    heard: dict[Pair, tuple[float, float]] = {}
    for listener, status in statuses.items():
        for sender, length_m, beacons in status.neighbours:
            if sender != listener and sender in statuses and 0 < beacons <= statuses[sender].beacons:
                heard[sender, listener] = (beacons / statuses[sender].beacons, length_m)
    if not heard:
        return [], False
    mean = sum(ratio for ratio, _ in heard.values()) / len(heard)
    spread = sum((ratio - mean) ** 2 for ratio, _ in heard.values()) / len(heard)
    chance = mean * (1 - mean) / max(status.beacons for status in statuses.values())
    trust = 1 - chance / spread if spread > chance else 0.0
    links = [
        SeenLink(a, b, length_m, mean + trust * (ratio - mean), mean + trust * (heard[b, a][0] - mean))
        for (a, b), (ratio, length_m) in sorted(heard.items())
        if a < b and (b, a) in heard
    ]
    return links, mean < 1 or 2 * len(links) < len(heard)
