"""The medium of a real platform. A frame goes into its sender's queue, and the MAC decides when it arrives.

So this medium has events of its own: a runtime calls `advance` at `due_at`, and carries out what it answers.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from random import Random

from motewalk.inputs.world import Mote, World
from motewalk.models.energy_sources import Battery
from motewalk.models.links import RadioLink
from motewalk.models.platforms import Platform
from motewalk.record.radio_records import Aired, GaveUp, Harvested, Metered, Relinked, Switched, written_bytes
from motewalk.record.records import Record, Sent
from motewalk.record.trace import TraceWriter
from motewalk.world.mac.channel import Channel
from motewalk.world.mac.csma import Csma
from motewalk.world.mac.lpl import LowPowerListening
from motewalk.world.mac.mac import LISTENING, SENT, Attempted, Losses, Mac, MacEvent, RadioOn, Settled
from motewalk.world.mac.meter import Meter
from motewalk.world.mac.power import PowerSupply
from motewalk.world.mac.send_queue import Request
from motewalk.world.medium import Arrival, Medium, Outcomes
from node_agent.energy import AGGREGATION, DISCOVERY, OFFLOAD, OVERHEAD, PURPOSES
from node_agent.net.descriptor import CONFIRMED, PERSISTENT, SPREAD, Descriptor, confirm, split_descriptor
from node_agent.net.envelope import BROADCAST, ReadEnvelope
from node_agent.runtime.notes import Committed, Injection, Missed

# From the radio to the node. A user's protocol is told within the shortest gap between frames. Motewalk's
# own keeps the queues filled, and the longer delay lets hosts run further ahead.
PROTOCOL_DELAY_S = 64e-6
MISSION_DELAY_S = 0.001
READING_NOISE_DB = 1.0
MAC_TYPES: dict[str, Callable[[Platform, Channel, int, Losses, float, Random], Mac]] = {
    "csma": Csma,
    "lpl": LowPowerListening,
    "off": Csma,  # nodes send nothing then
}


class SharedMedium(Medium):
    def __init__(
        self, world: World, platform: Platform, trace: TraceWriter, read_envelope: ReadEnvelope
    ) -> None:
        self._platform, self._phy = platform, platform.phy
        noise = Random(f"{world.scenario.seed}/readings")
        self._errors_db = [noise.uniform(-READING_NOISE_DB, READING_NOISE_DB) for _ in world.links]
        super().__init__(world, trace, read_envelope, timed=True)
        self.lookahead_s = PROTOCOL_DELAY_S if world.code.protocol else MISSION_DELAY_S
        motes, random = world.roster.motes, Random(f"{world.scenario.seed}/mac")
        self._channel = Channel(platform, len(motes), world.links, random)
        self._cuts: object = ([], [])
        beacon_s = world.radio.timing(len(motes), True).beacon_s
        self._mac = MAC_TYPES[platform.mac](platform, self._channel, len(motes), self, beacon_s, random)
        self._meters = [Meter(platform) for _ in range(len(motes) + 1)]
        self._sources = [
            Battery(0.0, self._meters[0]),
            *(mote.energy_source(mote.battery_j, self._meters[mote.address]) for mote in motes),
        ]
        self._power = PowerSupply(self._meters, self._sources, self._switch_radio, trace)
        self._sleeps = platform.sleeps
        self._listened_s: dict[int, float] = {}  # of radios that sleep, since the trace last took it
        self._started = False
        self._arrivals: list[Arrival] = []
        self._injections: list[Injection] = []
        self._confirmations: dict[int, list[bytes]] = {}  # that a pause may have kept from a node

    def _directions(self, place: int, link: RadioLink) -> Iterator[tuple[int, int, float, float]]:
        """A hearer reads the path loss, with an error. A link's own losses are the channel's."""
        for src, dst, mean_db, delivery in link.directions():
            gain_db = self._platform.crossing_gain_db(mean_db, link.rated)
            if self._platform.is_audible(gain_db) and (delivery or not link.rated):
                yield src, dst, float(max(0, round(self._errors_db[place] - gain_db))), 1.0

    def _relink(self, now: float, traced: bool = True) -> None:
        super()._relink(now, traced)
        self._channel.set_links(self._pairs)

    def reconsider(self) -> None:
        super().reconsider()
        if (cuts := (self.impairments.cuts.copy(), self.impairments.sides.copy())) != self._cuts:
            self._cuts = cuts
            self._channel.cut(self.impairments.is_cut)

    # For the runtime

    def left_j(self, now: float, mote: Mote) -> float:
        return max(0.0, self._sources[mote.address].left_j(now))

    def begin(self, now: float) -> None:
        if not self._started:
            self._started, self.now = True, now
            self._power.start(now)
            self._find_due()

    def carry(self, now: float, data: bytes, senders: Sequence[int] | frozenset[int]) -> Sequence[Arrival]:
        descriptor, frame = split_descriptor(data)
        envelope = self._read_envelope(frame)
        if envelope is None or envelope[0] not in senders:
            self.junk += 1
            return ()
        src, dst, head, payload_bytes, _ = envelope
        purpose, level, handling, wrapper_bytes = descriptor or _describe(dst, payload_bytes)
        size = len(frame) - wrapper_bytes
        known = purpose < len(PURPOSES) and level < len(self._platform.levels) and handling <= SPREAD
        if not (known and 0 <= size <= self._radio.frame and dst >= 0):
            self.junk += 1
        elif self._meters[src].on and self.open:
            share = payload_bytes / size if purpose in (AGGREGATION, OFFLOAD) and payload_bytes else 1.0
            self.payload_bytes += payload_bytes
            self._mac.submit(
                max(now, self.now), Request(src, dst, size, level, purpose, share, handling, (frame, head))
            )
            self._find_due()
        return ()

    def advance(self, until: float) -> Outcomes:
        """Go on towards `until`, as far as the next frame or the next news for a node."""
        mac, power, frames = self._mac, self._power, self.frames
        while not (self._arrivals or self._injections or self.frames > frames):
            mac_at = mac.due_at
            if mac_at < power.due_at and mac_at <= until:
                if mac_at >= self._links_until:
                    self._relink(mac_at)
                steady = until < power.due_at and until < self._links_until
                events = mac.advance(until if steady else self._just_before_change())
                self.now = mac.now
                self._follow(mac.now, events)
            elif power.due_at <= until and (mac_at < math.inf or until < math.inf):
                self.now = max(self.now, power.due_at)
                self._injections += power.advance(self.now)
            else:
                break
        outcomes = Outcomes(self._arrivals, self.now + self.lookahead_s, self._injections)
        self._arrivals, self._injections = [], []
        self._find_due()
        return outcomes

    def _just_before_change(self) -> float:
        """A change of power or of links comes before all that the MAC does at the same moment."""
        return math.nextafter(min(self._power.due_at, self._links_until), 0.0)

    def on_commit(self, now: float, commit: Committed) -> None:
        self.now = max(self.now, now)
        self._meters[commit.node].book_flash(written_bytes(commit))
        if self._meters[commit.node].on:
            self._injections += self._power.after_spending(self.now, (commit.node,))
        else:
            self._power.settle(self.now, commit.node)
        self._find_due()

    def on_injections(self, now: float, injections: list[Injection], replayed: bool) -> list[Injection]:
        self.now = now = max(self.now, now)
        told = []
        for injection in injections:
            node = injection.node
            told += self._power.follow(now, injection, replayed) if node else [injection]
            if injection.action == "resume":
                missed = self._confirmations.pop(node, ())
                self._arrivals += [(now + self.lookahead_s, data, ((node, 0.0),)) for data in missed]
        self._find_due()
        return told

    def on_restart(self) -> None:
        self._injections += self._power.standing(self.now) if self._started else []
        self._find_due()

    def unmeter(self, missed: Missed) -> None:
        """The radio has listened, whatever became of the frame."""

    def end(self, now: float) -> None:
        now = max(self.now, now)
        nodes = range(1, len(self._meters))
        self._power.advance(now)
        for node in nodes:
            self._power.switch_untraced(now, node, False)
        for node in nodes:
            self._power.settle(now, node)
            meter, source = self._meters[node], self._sources[node]
            if harvested_j := source.harvested_j(now):
                self._trace.write(now, Harvested(node, harvested_j))
            times_s = (meter.powered_s(now), meter.radio_on_s(now), self._listened_s.get(node, 0.0))
            self._trace.write(now, Metered(node, float(source.capacity_j), meter.by_purpose(now), *times_s))
            self.meter_j[node] = meter.spent_j(now)

    def replay(self, now: float, record: Record) -> None:
        """A trace has the time in each state, but not how it was shared between purposes."""
        self.now, meters = now, self._meters
        match record:
            case Sent():
                self.frames += 1
                self.receptions += len(record.hearers)
            case Aired():
                air_s = self._phy.air_s(record.size)
                meters[record.src].book_radio(record.purpose, 1.0, record.copies * air_s, record.level)
                for node in (record.src, *record.hearers):
                    meters[node].book_cpu(air_s)
                if record.dst and record.hearers:
                    meters[record.dst].book_radio(record.purpose, 1.0, self._phy.ack_s, 0)
                for node, duration_s in record.listened:
                    meters[node].book_radio(OVERHEAD, 1.0, duration_s, LISTENING)
            case Committed():
                meters[record.node].book_flash(written_bytes(record))
            case Switched():
                self._started = True
                self._power.replay(now, record)
            case Relinked():
                super().replay(now, record)

    # For the MAC

    def passes(self, src: int, dst: int) -> bool:
        return self._plain or (self.open and self._passes(src, dst))

    def severs(self, src: int, dst: int) -> bool:
        return self.impairments.severs(src, dst) or not self._links[src][dst].delivery

    # The MAC's events

    def _switch_radio(self, now: float, node: int, on: bool) -> None:
        self._follow(now, self._mac.switch(now, node, on))

    def _follow(self, now: float, events: list[MacEvent]) -> None:
        for event in events:
            if type(event) is RadioOn:
                node, purpose, share, duration_s, level = event
                self._meters[node].book_radio(purpose, share, duration_s, level)
                if self._sleeps and level == LISTENING:
                    self._listened_s[node] = self._listened_s.get(node, 0.0) + duration_s
            elif type(event) is Attempted:
                self._on_attempt(now, event)
            elif type(event) is Settled:
                self._on_outcome(now, *event)

    def _on_attempt(self, now: float, attempt: Attempted) -> None:
        request, copies, hearers, collided, repeated = attempt
        src, dst, (frame, head) = request.src, request.dst, request.cargo
        air_s, listened_s = self._phy.air_s(request.size), self._listened_s
        for node in (src, *hearers):
            self._meters[node].book_cpu(air_s)
        self.frames += 1
        self.receptions += len(hearers)
        sent = (request.size, request.level, request.purpose, request.number, request.attempts - 1, copies)
        heard = (hearers, collided, list(listened_s.items()))
        self._trace.write(now, Aired(src, dst, *sent, *heard, now - request.queued_at))  # type: ignore[arg-type]
        fates = self._pass_on(now, src, frame, hearers) if hearers and not repeated else (hearers, [])
        self._trace.write_sent(now, src, dst, len(frame), head, *fates)
        self._injections += self._power.after_spending(now, (src, *hearers, *collided, *listened_s))
        listened_s.clear()

    def _on_outcome(self, now: float, request: Request, outcome: str) -> None:
        src = request.src
        if outcome != SENT:
            self._trace.write(now, GaveUp(src, request.dst, outcome))
        if request.handling == CONFIRMED:
            acked = outcome == SENT and request.dst != BROADCAST
            confirmation = confirm(request.cargo[0], acked, self._power.left_j(now, src))
            if src in self._power.paused:
                self._confirmations.setdefault(src, []).append(confirmation)
            else:
                self._confirmations[src] = [confirmation]
                self._arrivals.append((now + self.lookahead_s, confirmation, ((src, 0.0),)))

    def _pass_on(self, now: float, src: int, frame: bytes, hearers: list[int]) -> tuple[list[int], list[int]]:
        """Hand a frame to its hearers. Answers who gets it, and who gets it spoiled."""
        at = now + self.lookahead_s
        if self._plain:
            self._arrivals.append((at, frame, [self._links[src][node].hearer[0] for node in hearers]))
            return hearers, []
        copies = [(node, copy) for node in hearers for copy in self._copies(at, frame, src, node)]
        self._arrivals += [copy for _, copy in copies]
        return [node for node, _ in copies], [node for node, copy in copies if copy[1] is not frame]

    def _find_due(self) -> None:
        self.changes = self._power.changes
        if self._arrivals or self._injections:
            self.busy, self.due_at = True, self.now
        else:
            mac_at, power_at = self._mac.due_at, self._power.due_at
            self.busy, self.due_at = mac_at < math.inf, mac_at if mac_at < power_at else power_at


def _describe(dst: int, payload_bytes: int) -> Descriptor:
    """For a frame that comes without a descriptor, as a foreign mote's does."""
    if dst == BROADCAST:
        return Descriptor(DISCOVERY, 0, SPREAD)
    return Descriptor(OFFLOAD if payload_bytes else OVERHEAD, 0, PERSISTENT)
