"""The radio medium: the only thing that knows the true topology. It does no I/O.

It decides who hears each frame and when, and meters every node's energy from the frames alone. It knows no
protocol: of a frame it sees only the envelope.
"""

import math
from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

from motewalk.inputs.world import Mote, World
from motewalk.models.links import RadioLink
from motewalk.record.radio_records import Relinked
from motewalk.record.records import Record, Sent
from motewalk.record.trace import TraceWriter
from node_agent.energy import EnergyModel
from node_agent.net.envelope import BROADCAST, LEAST_FRAME_BYTES, ReadEnvelope, flip_a_bit
from node_agent.runtime.notes import Committed, Injection, Missed

Hearers = Sequence[tuple[int, float]]  # each with its link's length
Arrival = tuple[float, bytes, Hearers]


class Outcomes(NamedTuple):
    """What a medium's own events bring the nodes."""

    arrivals: Sequence[Arrival]
    injected_at: float
    injections: Sequence[Injection]


class DirectedLink:
    """One direction of a link. The MAC is contention-free, so each has the full bit rate."""

    __slots__ = ("busy_until", "byte_j", "delivery", "hearer", "in_burst")

    def __init__(self, hearer: int, length_m: float, delivery: float, byte_j: float) -> None:
        self.hearer = ((hearer, length_m),)
        self.delivery = delivery
        self.byte_j = byte_j
        self.busy_until = 0.0
        self.in_burst = False


class Impairments:
    """What the faults in force do to the air."""

    def __init__(self) -> None:
        self.silent: list[int] = []  # nodes that are down
        self.cuts: list[tuple[int, int]] = []
        self.sides: list[frozenset[int]] = []
        self.losses: list[tuple[frozenset[int], float]] = []  # at these nodes, or at all

    @property
    def calm(self) -> bool:
        return not (self.silent or self.cuts or self.sides or self.losses)

    def severs(self, src: int, dst: int) -> bool:
        return src in self.silent or dst in self.silent or self.is_cut(src, dst)

    def is_cut(self, src: int, dst: int) -> bool:
        return (src, dst) in self.cuts or any((src in side) != (dst in side) for side in self.sides)

    def blocks(self, src: int, dst: int, random: Random) -> bool:
        return self.severs(src, dst) or any(
            (not nodes or src in nodes or dst in nodes) and random.random() < ratio
            for nodes, ratio in self.losses
        )


class Medium:
    """The paper's radio. A frame's fate is settled as it is sent, so this medium has no events of its own."""

    now = 0.0  # of its last event
    due_at = math.inf  # when to call `advance`
    busy = False  # frames wait for their turn
    changes = 0  # batteries that have run out

    def __init__(
        self,
        world: World,
        trace: TraceWriter,
        read_envelope: ReadEnvelope,
        timed: bool,
        random: Random | None = None,
    ) -> None:
        """With `timed`, frames take as long as the bit rate says."""
        radio = self._radio = world.scenario.radio
        energy = self._energy = EnergyModel(radio.electronics_j_per_bit, radio.amplifier_j_per_bit_m2)
        addresses = range(len(world.roster.motes) + 1)
        self.impairments = Impairments()
        self.meter_j = [0.0 for _ in addresses]  # by address
        self.open = True  # once closed, it only meters the senders
        self.frames = self.receptions = self.payload_bytes = self.junk = 0
        self._trace = trace
        self._read_envelope = read_envelope
        self._random = random or Random(f"{world.scenario.seed}/medium")
        self._byte_s = 8 / radio.bit_rate if timed else 0.0
        self.lookahead_s = LEAST_FRAME_BYTES * self._byte_s  # nothing that a node does reaches another sooner
        self._receive_byte_j = energy.receive_j(1)
        self._broadcast_byte_j = energy.send_j(1, world.roster.range_m)
        self._links: list[dict[int, DirectedLink]] = [{} for _ in addresses]
        self._link_model, self._range_m = world.link_model, world.roster.range_m
        self._first_pairs, self._pairs = world.links, list(world.links)  # at the start, and now
        self._links_until = world.link_model.next_change_s(0.0)
        for place, pair in enumerate(world.links):
            for src, dst, length_m, delivery in self._directions(place, pair):
                self._links[src][dst] = DirectedLink(dst, length_m, delivery, energy.send_j(1, length_m))
        self._index_links()

    # Links

    def _directions(self, place: int, link: RadioLink) -> Iterator[tuple[int, int, float, float]]:
        """The sender, hearer, length and delivery ratio of each direction of the world's pair at `place`.

        Nodes cannot know of a change. So a pair keeps its first length, or the range if it had no link then.
        """
        if link.delivery_ab or link.delivery_ba:
            first = self._first_pairs[place]
            length_m = first.length_m if first.delivery_ab or first.delivery_ba else self._range_m
            yield link.a, link.b, length_m, link.delivery_ab
            yield link.b, link.a, length_m, link.delivery_ba

    def _relink(self, now: float, traced: bool = True) -> None:
        """Bring the links up to date. That waits until a frame needs them, so a quiet field costs nothing."""
        model = self._link_model
        self._links_until = model.next_change_s(now)
        for place, pair in enumerate(self._first_pairs):
            link = model.link_at(pair, now)
            if link == self._pairs[place]:
                continue
            self._pairs[place] = link
            for src, dst in ((pair.a, pair.b), (pair.b, pair.a)):
                if directed := self._links[src].get(dst):
                    directed.delivery = 0.0
            heard = []
            for src, dst, length_m, delivery in self._directions(place, link):
                new = DirectedLink(dst, length_m, delivery, self._energy.send_j(1, length_m))
                directed = self._links[src].setdefault(dst, new)  # which keeps its queue
                directed.hearer, directed.delivery = new.hearer, delivery
                heard += [src] * bool(delivery)
            if traced:
                self._trace.write(now, Relinked(pair.a, pair.b, pair.a in heard, pair.b in heard))
        self._index_links()

    def _index_links(self) -> None:
        radio = self._radio
        self._in_range = [(tuple(own), tuple(c.hearer[0] for c in own.values())) for own in self._links]
        self._perfect = not (radio.loss or radio.duplicate or radio.corrupt or radio.jitter_s) and all(
            link.delivery == 1 for own in self._links for link in own.values()
        )
        self._plain = self._perfect and self.open and self.impairments.calm

    # What only a medium with batteries of its own has to know

    def left_j(self, now: float, mote: Mote) -> float:
        return mote.battery_j - self.meter_j[mote.address]

    def begin(self, now: float) -> None: ...
    def end(self, now: float) -> None: ...
    def on_commit(self, now: float, commit: Committed) -> None: ...
    def on_restart(self) -> None: ...

    def on_injections(self, now: float, injections: list[Injection], replayed: bool) -> list[Injection]:
        """Follow a fault, and answer what the boards are to be told."""
        return injections

    def advance(self, until: float) -> Outcomes:
        return Outcomes((), until, ())

    # Frames

    def reconsider(self) -> None:
        """Call after a change to `impairments` or `open`."""
        self._plain = self._perfect and self.open and self.impairments.calm

    def carry(self, now: float, data: bytes, senders: Sequence[int] | frozenset[int]) -> Sequence[Arrival]:
        """Put a frame on the air. One that is too large, or is not from one of `senders`, is dropped."""
        envelope, size = self._read_envelope(data), len(data)
        if envelope is None or envelope[0] not in senders or size > self._radio.frame:
            self.junk += 1
            return ()
        src, dst, head, payload_bytes, queues = envelope
        if now >= self._links_until:
            self._relink(now)
        self.frames += 1
        self.payload_bytes += payload_bytes
        at = now + size * self._byte_s
        link = self._links[src].get(dst)
        hearers: Hearers
        if link:
            self.meter_j[src] += size * link.byte_j
            addresses: Sequence[int] = (dst,)
            hearers = link.hearer
            if queues:
                at = link.busy_until = max(now, link.busy_until) + size * self._byte_s
        else:
            self.meter_j[src] += size * self._broadcast_byte_j
            addresses, hearers = self._in_range[src] if dst == BROADCAST else ((), ())
        arrivals: Sequence[Arrival] = ((at, data, hearers),)
        spoiled: Sequence[int] = ()
        if not self._plain:
            arrivals = self._disturb(at, data, src, addresses) if self.open else ()
            addresses = [heard[0][0] for _, _, heard in arrivals]
            spoiled = [heard[0][0] for _, copy, heard in arrivals if copy is not data]
        meter_j, joules = self.meter_j, size * self._receive_byte_j
        for address in addresses:
            meter_j[address] += joules
        self.receptions += len(addresses)
        self._trace.write_sent(now, src, dst, size, head, addresses, spoiled)
        return arrivals

    def replay(self, now: float, sent: Record) -> None:
        """Meter what an earlier process carried."""
        if isinstance(sent, Relinked) and now >= self._links_until:
            self._relink(now, traced=False)
        if not isinstance(sent, Sent):
            return
        link = self._links[sent.src].get(sent.dst)
        self.meter_j[sent.src] += sent.size * (link.byte_j if link else self._broadcast_byte_j)
        for address in sent.hearers:
            self.meter_j[address] += sent.size * self._receive_byte_j
        self.frames += 1
        self.receptions += len(sent.hearers)

    def refund(self, now: float, missed: Missed) -> None:
        self.unmeter(missed)
        self._trace.write(now, missed)

    def unmeter(self, missed: Missed) -> None:
        self.meter_j[missed.node] -= missed.size * self._receive_byte_j
        self.receptions -= 1

    def _disturb(self, at: float, data: bytes, src: int, addresses: Sequence[int]) -> list[Arrival]:
        return [
            copy for dst in addresses if self._passes(src, dst) for copy in self._copies(at, data, src, dst)
        ]

    def _passes(self, src: int, dst: int) -> bool:
        if self._is_lost(self._links[src][dst]):
            return False
        return self.impairments.calm or not self.impairments.blocks(src, dst, self._random)

    def _copies(self, at: float, data: bytes, src: int, dst: int) -> Iterator[Arrival]:
        radio, random = self._radio, self._random
        for _ in range(2 if radio.duplicate and random.random() < radio.duplicate else 1):
            copy = flip_a_bit(data, random) if radio.corrupt and random.random() < radio.corrupt else data
            delay_s = random.random() * radio.jitter_s if radio.jitter_s else 0.0
            yield at + delay_s, copy, self._links[src][dst].hearer

    def _is_lost(self, link: DirectedLink) -> bool:
        loss, burst, draw = self._radio.loss, self._radio.burst, self._random.random
        if loss and burst * (1 - loss) > 1:
            # Gilbert's two states, set to give this mean loss and this mean length of a burst.
            link.in_burst = draw() < (1 - 1 / burst if link.in_burst else loss / (burst * (1 - loss)))
        elif loss:
            link.in_burst = draw() < loss
        return link.in_burst or (link.delivery < 1 and draw() >= link.delivery)
