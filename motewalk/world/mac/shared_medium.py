"""The medium of a real platform. A frame goes into its sender's queue, and the MAC decides when it arrives.

So this medium has events of its own: a runtime calls `advance` at `due_at`, and carries out what it answers.
"""

import math
from collections.abc import Iterator, Sequence
from random import Random

from motewalk.inputs import ieee802154 as phy
from motewalk.inputs.platform_settings import mac_timing
from motewalk.inputs.platforms import Platform
from motewalk.inputs.world import Mote, World
from motewalk.record.radio_records import Aired, GaveUp, Metered, Switched, written_bytes
from motewalk.record.records import Record, Sent
from motewalk.record.trace import TraceWriter
from motewalk.world.mac.battery import Battery
from motewalk.world.mac.channel import Channel
from motewalk.world.mac.csma import SENT, Attempt, Csma
from motewalk.world.mac.lpl import LowPowerListening
from motewalk.world.mac.power import PowerSupply
from motewalk.world.mac.send_queue import Request
from motewalk.world.medium import Arrival, Medium, Outcomes
from node_agent.descriptor import CONFIRMED, PERSISTENT, SPREAD, Descriptor, confirm, split_descriptor
from node_agent.energy import AGGREGATION, DISCOVERY, OFFLOAD, OVERHEAD, PURPOSES
from node_agent.envelope import BROADCAST, ReadEnvelope
from node_agent.notes import Committed, Injection, Missed

# From the radio to the node. A user's protocol is told within the shortest gap between frames. Motewalk's
# own keeps the queues filled, and the longer delay lets hosts run further ahead.
PROTOCOL_DELAY_S = 64e-6
MISSION_DELAY_S = 0.001
READING_NOISE_DB = 1.0


class SharedMedium(Medium):
    def __init__(
        self, world: World, platform: Platform, trace: TraceWriter, read_envelope: ReadEnvelope
    ) -> None:
        self._platform = platform
        super().__init__(world, trace, read_envelope, timed=True)
        self.lookahead_s = PROTOCOL_DELAY_S if world.code.protocol else MISSION_DELAY_S
        motes, random = world.roster.motes, Random(f"{world.scenario.seed}/mac")
        self._batteries = [Battery(platform, joules) for joules in (0.0, *(mote.battery_j for mote in motes))]
        self._channel = Channel(platform, len(motes), world.links, random)
        self._cuts: object = ([], [])
        parts = (
            self._channel,
            self._batteries,
            self,
            mac_timing(platform, len(motes), 0.0).beacon_s,
            random,
        )
        self._mac = LowPowerListening(*parts, platform.wake_hz) if platform.mac == "lpl" else Csma(*parts)
        self._power = PowerSupply(self._mac, trace)
        self._started = False
        self._arrivals: list[Arrival] = []
        self._injections: list[Injection] = []
        self._confirmations: dict[int, list[bytes]] = {}  # that a pause may have kept from a node

    def _directions(self, world: World) -> Iterator[tuple[int, int, float, float]]:
        """The length is the path loss as the hearer reads it. A link's own losses are the channel's."""
        noise = Random(f"{world.scenario.seed}/readings")
        for link in world.links:
            error_db = noise.uniform(-READING_NOISE_DB, READING_NOISE_DB)
            for src, dst, mean_db, _ in link.directions():
                gain_db = self._platform.crossing_gain_db(mean_db) if link.rated else mean_db
                if self._platform.is_audible(gain_db):
                    yield src, dst, float(max(0, round(error_db - gain_db))), 1.0

    def reconsider(self) -> None:
        super().reconsider()
        if (cuts := (self.impairments.cuts.copy(), self.impairments.sides.copy())) != self._cuts:
            self._cuts = cuts
            self._channel.cut(self.impairments.is_cut)

    # For the runtime

    def left_j(self, now: float, mote: Mote) -> float:
        return self._batteries[mote.address].left_j(now)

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
        elif self._mac.radios[src].on and self.open:
            share = payload_bytes / size if purpose in (AGGREGATION, OFFLOAD) and payload_bytes else 1.0
            self.payload_bytes += payload_bytes
            self._mac.submit(
                max(now, self.now), Request(src, dst, size, level, purpose, share, handling, (frame, head))
            )
            self._find_due()
        return ()

    def advance(self, until: float) -> Outcomes:
        """Go on towards `until`, as far as the next frame or the next news for a node."""
        events, step, power, frames = self._mac.events, self._mac.step, self._power, self.frames
        while not (self._arrivals or self._injections or self.frames > frames):
            if events and events[0][0] < power.empty_at and events[0][0] <= until:
                self.now = events[0][0]
                step()
            elif power.empty_at <= until and (events or until < math.inf):
                self.now = max(self.now, power.empty_at)
                self._injections += power.expire(self.now)
            else:
                break
        outcomes = Outcomes(self._arrivals, self.now + self.lookahead_s, self._injections)
        self._arrivals, self._injections = [], []
        self._find_due()
        return outcomes

    def on_commit(self, now: float, commit: Committed) -> None:
        self.now = max(self.now, now)
        self._batteries[commit.node].book_flash(written_bytes(commit))
        if self._mac.radios[commit.node].on:
            self._injections += self._power.after_spending(self.now, (commit.node,))
        else:
            self._power.settle(self.now, commit.node)
        self._find_due()

    def on_injections(self, now: float, injections: list[Injection], recalled: bool) -> list[Injection]:
        self.now = now = max(self.now, now)
        told = []
        for injection in injections:
            node = injection.node
            told += self._power.follow(now, injection, recalled) if node else [injection]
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
        nodes = range(1, len(self._batteries))
        self._power.expire(now)
        for node in nodes:
            self._mac.switch(now, node, False)
        for node in nodes:
            self._power.settle(now, node)
            battery, listened_s = self._batteries[node], self._mac.listened.get(node, 0.0)
            times_s = (battery.powered_s(now), battery.radio_on_s(now), listened_s)
            self._trace.write(
                now, Metered(node, float(battery.capacity_j), battery.by_purpose(now), *times_s)
            )
            self.meter_j[node] = battery.spent_j(now)

    def recall(self, now: float, record: Record) -> None:
        """A trace has the time in each state, but not how it was shared between purposes."""
        self.now, batteries = now, self._batteries
        match record:
            case Sent():
                self.frames += 1
                self.receptions += len(record.hearers)
            case Aired():
                air_s = phy.air_s(record.size)
                batteries[record.src].book_radio(
                    record.purpose, 1.0, 0.0, record.copies * air_s, record.level
                )
                for node in (record.src, *record.hearers):
                    batteries[node].book_cpu(air_s)
                if record.dst and record.hearers:
                    batteries[record.dst].book_radio(record.purpose, 1.0, 0.0, phy.ACK_S)
                for node, duration_s in record.listened:
                    batteries[node].book_radio(OVERHEAD, 1.0, duration_s)
            case Committed():
                batteries[record.node].book_flash(written_bytes(record))
            case Switched():
                self._started = True
                self._power.recall(now, record)

    # For the MAC

    def passes(self, src: int, dst: int) -> bool:
        return self._plain or (self.open and self._passes(src, dst))

    def on_attempt(self, now: float, attempt: Attempt) -> None:
        request, hearers = attempt.request, attempt.hearers
        src, dst, (frame, head) = request.src, request.dst, request.cargo
        if attempt.copies > 1:  # a fault, or an empty battery, may have come within the train
            hearers[:] = [
                node
                for node in hearers
                if self._mac.radios[node].on and not self.impairments.severs(src, node)
            ]
        for node in (src, *hearers):
            self._batteries[node].book_cpu(phy.air_s(request.size))
        self.frames += 1
        self.receptions += len(hearers)
        listened = self._mac.listened
        how = (
            request.size,
            request.level,
            request.purpose,
            request.number,
            request.attempts - 1,
            attempt.copies,
        )
        heard = (tuple(hearers), tuple(attempt.collided), tuple(listened.items()))
        self._trace.write(now, Aired(src, dst, *how, *heard, now - request.queued_at))  # type: ignore[arg-type]
        self._trace.write_sent(now, src, dst, len(frame), head, *self._pass_on(now, request, hearers))
        self._injections += self._power.after_spending(now, (src, *hearers, *attempt.collided, *listened))
        listened.clear()

    def on_outcome(self, now: float, request: Request, outcome: str) -> None:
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

    def _pass_on(self, now: float, request: Request, hearers: list[int]) -> tuple[list[int], list[int]]:
        """Hand a frame to its hearers, unless they have had it. Answers who gets it, and who spoiled."""
        at, src, frame = now + self.lookahead_s, request.src, request.cargo[0]
        if request.arrived or not hearers:
            return hearers, []
        if self._plain:
            self._arrivals.append((at, frame, [self._links[src][node].hearer[0] for node in hearers]))
            return hearers, []
        copies = [(node, copy) for node in hearers for copy in self._copies(at, frame, src, node)]
        self._arrivals += [copy for _, copy in copies]
        return [node for node, _ in copies], [node for node, copy in copies if copy[1] is not frame]

    def _find_due(self) -> None:
        events = self._mac.events
        self.busy, self.changes = bool(events or self._arrivals or self._injections), self._power.changes
        if self._arrivals or self._injections:
            self.due_at = self.now
        else:
            self.due_at = min(events[0][0], self._power.empty_at) if events else self._power.empty_at


def _describe(dst: int, payload_bytes: int) -> Descriptor:
    """For a frame that comes without a descriptor, as a foreign mote's does."""
    if dst == BROADCAST:
        return Descriptor(DISCOVERY, 0, SPREAD)
    return Descriptor(OFFLOAD if payload_bytes else OVERHEAD, 0, PERSISTENT)
