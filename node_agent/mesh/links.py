"""A node's links in one epoch. Both ends exchange what they heard, and so agree on each link and its cost."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from node_agent.config import NodeConfig
from node_agent.control import Peer
from node_agent.mesh.channel import Channel
from node_agent.mesh.messages import UPKEEP, Greet
from node_agent.net.neighbours import Reception, prior_of
from node_agent.net.radio import Radio
from node_agent.policy.links import USABLE_DELIVERY, Prior, expected_sendings, is_usable, is_weak
from node_agent.policy.retries import LEAST_MESH_TRIES, ping_factor, tries_for

ENOUGH_LINKS = 2  # with so many that are not weak, a node can do without the weak ones
PLENTY_OF_LINKS = 8
COST_UNIT_J = 1e-11  # costs are whole numbers, so that every node comes to the same sums


class Link(NamedTuple):
    cost: int  # of one byte, at both ends, with its repeats
    spare_bytes: float  # what the weaker end's battery could still carry over it
    tier: int  # the neighbour's


class Links:
    def __init__(self, radio: Radio, config: NodeConfig, epoch: int, broken_before: Collection[int]) -> None:
        self.channels: dict[int, Channel] = {}
        self.agreed: dict[int, Link] = {}
        self.backbone: dict[int, Link] = {}  # those that the election and the tree use
        self._radio, self._config, self._epoch = radio, config, epoch
        self._broken_before = broken_before
        self._prior = Prior()
        self._sent: dict[int, Greet] = {}
        self._received: dict[int, Greet] = {}
        self._on_request: dict[int, Greet] = {}  # sent only to a neighbour that greets first
        self._passed_over: set[int] = set()  # heard in time, and left out on purpose
        self._has_greeted = False

    @property
    def has_gap(self) -> bool:
        """Whether the backbone leaves out a link because of a way round it that was not agreed after all."""
        return any(
            min(self._ways_round(far)) not in self.agreed for far in self.agreed.keys() - self.backbone
        )

    def channel(self, address: int, length_m: float) -> Channel:
        if address not in self.channels:
            frame_bytes = self._config.frame_bytes
            self.channels[address] = Channel(self._radio, self._epoch, address, length_m, frame_bytes)
        return self.channels[address]

    def post(self, neighbour: int, message: tuple[Any, ...]) -> None:
        self.channels[neighbour].post(message)

    def peer(self, neighbour: int) -> Peer:
        link = self.channels[neighbour].link
        return Peer(neighbour, link.length_m, link.tries)

    def watch(self, now: float, silence_s: float, greeting: bool) -> None:
        """Until there is a tree, a node waits for all its neighbours.

        Pings to them all would fill a shared channel. There the n-th next address may be silent n times as
        long, so each node has one neighbour that soon notices its death.
        """
        awaited: Collection[int] = self._sent if greeting else self.agreed
        staggered = self._radio.shares_channel
        if staggered:
            awaited = sorted(awaited, key=lambda address: (address < self._radio.address, address))
        for place, address in enumerate(awaited, 1):
            self.channels[address].watch(now, silence_s * place if staggered else silence_s)

    def was_missed(self, address: int, heard: Reception) -> bool:
        """Whether a neighbour that had to be declined would have been greeted if it had been heard sooner."""
        return address not in self._passed_over and self._percent_of(heard) > 0

    def greet(
        self, heard: Mapping[int, Reception], tier: int, avoid_weak: bool, sparse: bool, by_length: bool
    ) -> None:
        """With `sparse`, a link is left out of the backbone if a third node is nearer to both its ends.

        Unless that is judged `by_length`, any good link counts as nearer than a weak one.
        """
        self._has_greeted, self._prior = True, prior_of(heard.values())
        percents = {address: self._percent_of(entry) for address, entry in heard.items()}
        weak = {address for address, percent in percents.items() if is_weak((percent / 100) ** 2)}
        if avoid_weak and len(heard) - len(weak) >= ENOUGH_LINKS:  # each message would take dozens of tries
            self._passed_over = weak
            heard = {address: entry for address, entry in heard.items() if address not in weak}
        elif self._radio.shares_channel:  # repeats over many weak links would fill it
            ranked = sorted(percents, key=lambda address: (-percents[address], address))
            self._passed_over = weak.intersection(ranked[PLENTY_OF_LINKS:])
        far = {at: entry.length_m if by_length else at in weak for at, entry in heard.items()}
        for address, entry in sorted(heard.items()):
            if percent := percents[address]:
                nearer = tuple(at for at in heard if sparse and far[at] < far[address])
                greet = Greet(percent, entry.length_m, self._radio.ledger.left_j, tier, nearer)
                if address in self._passed_over:
                    self._on_request[address] = greet
                else:
                    self._send_greet(address, greet)
        for address, greet in list(self._received.items()):
            self.on_greet(address, greet)

    def on_greet(self, sender: int, greet: Greet) -> bool:
        """Say whether it had to be declined."""
        self._received[sender] = greet
        if not (self._has_greeted and greet.percent):
            return False
        if sender in self._on_request:
            self._send_greet(sender, self._on_request.pop(sender))
        self._set_tries(sender, greet.percent, self._sent.get(sender, greet).percent)
        if declined := sender not in self._sent:
            self.post(sender, UPKEEP.flatten(Greet(0, 0.0, 0.0, 0)))
        return declined

    def settle(self) -> bool:
        """Agree on the links if every greeting has been answered or given up, and say whether it has."""
        alive = [address for address in self._sent if not self.channels[address].link.broken]
        if not all(address in self._received and self.channels[address].drained for address in alive):
            return False
        self._on_request.clear()
        for address in alive:
            if self._received[address].percent:
                self.agreed[address] = self._link(self._sent[address], self._received[address])
                if not self._ways_round(address):
                    self.backbone[address] = self.agreed[address]
        return True

    def _percent_of(self, heard: Reception) -> int:
        """The share of full frames that would arrive, or 0 if the link is not to be used.

        Near the sensitivity that is a cautious guess, so it can make a link weak but not rule it out.
        """
        of_adverts = self._prior.estimate(heard.ratio)
        of_frames = self._config.energy.frame_delivery(heard.length_m, of_adverts)
        return round(100 * max(USABLE_DELIVERY, of_frames)) if of_frames and is_usable(of_adverts) else 0

    def _send_greet(self, address: int, greet: Greet) -> None:
        self._sent[address] = greet
        self.channel(address, greet.length_m).post(UPKEEP.flatten(greet))
        self._set_tries(address, greet.percent, greet.percent)

    def _ways_round(self, address: int) -> set[int]:
        return set(self._sent[address].nearer).intersection(self._received[address].nearer)

    def _set_tries(self, address: int, percent: int, other_percent: int) -> None:
        round_trip = max(1, percent * other_percent) / 100**2
        channel = self.channels[address]
        channel.link.tries = max(LEAST_MESH_TRIES, tries_for(round_trip, address in self._broken_before))
        channel.ping_factor = ping_factor(round_trip)

    def _link(self, own: Greet, other: Greet) -> Link:
        byte_j = self._config.energy.hop_j(1, max(own.length_m, other.length_m))
        if self._config.mesh.by_quality:
            byte_j *= expected_sendings(own.percent / 100, other.percent / 100, self._radio.mac_acks)
        cost = max(1, round(byte_j / COST_UNIT_J))
        return Link(cost, min(own.left_j, other.left_j) / (cost * COST_UNIT_J), other.tier)
