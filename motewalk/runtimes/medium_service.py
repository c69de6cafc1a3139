"""The medium behind a broker. It also starts the mission, applies faults and ends the run."""

import math
from collections.abc import Mapping, Sequence
from heapq import heapify, heappop, heappush
from itertools import count
from typing import Any

from coordinator.mission.events import EVENTS
from motewalk.director import Director
from motewalk.errors import EnvironmentFailure
from motewalk.faults import COORDINATOR as COORDINATOR_NODE
from motewalk.medium import Hearers
from motewalk.trace.records import Rebased
from node_agent.mqtt.service import Service, Uplink, new_session
from node_agent.mqtt.stream import HEARTBEAT_S, Stream
from node_agent.mqtt.topics import ANY, COORDINATOR, host_of
from node_agent.notes import CUES, NOTES, Cue, Delivery, Finish, Jolt, Ledger, Missed
from node_agent.wire import WireError

_DELIVERY = CUES.kind_of[Delivery]
SILENCE_S = 3 * HEARTBEAT_S


class MediumService(Service):
    def __init__(self, uplink: Uplink, director: Director, placement: Mapping[str, frozenset[int]]) -> None:
        super().__init__(uplink, "medium", [uplink.topics.tx(ANY)])
        self._director = director
        self._medium, self._faults, self._trace = director.medium, director.faults, director.trace
        self._placement = placement
        session = new_session()
        self._streams = {name: Stream(session) for name in (*placement, COORDINATOR)}
        self._stream_of = {node: self._streams[name] for name, nodes in placement.items() for node in nodes}
        self._stream_of[COORDINATOR_NODE] = self._streams[COORDINATOR]
        self._delayed: list[tuple[float, int, bytes, Hearers]] = []
        self._serial = count()
        self._meter_at_meeting: dict[int, float] = {}  # for nodes whose ledger is still to come
        self._unfinished = {node for nodes in placement.values() for node in nodes}
        self._started = False
        self._ending = ""
        self._connected_at = 0.0

    async def serve(self) -> None:
        reason = "failed"
        try:
            await super().serve()
            reason = self._ending if not self._unfinished else "interrupted"
        finally:
            self._medium.junk += self.junk
            self._director.end(self.now(), reason)

    def receive(self, now: float, topic: str, payload: bytes) -> None:
        name = host_of(topic)
        if name not in self._streams:
            raise WireError("no such host")
        stream = self._streams[name]
        items = stream.receive(now, payload)
        if stream.opened:
            stream.opened = False
            self._meet(name)
        if name == COORDINATOR:
            for item in items:
                self._director.on_event(now, EVENTS.read(item))
        else:
            self._on_items(now, items, self._placement[name])

    def step(self, now: float) -> float:
        faults = self._faults
        if (
            not self._started
            and all(stream.peer for stream in self._streams.values())
            and not self._meter_at_meeting
        ):
            self._started = True
            self._start_coordinator()
        if not self._ending and faults.due_at <= now:
            self._jolt(faults.strike(now))
        while self._delayed and self._delayed[0][0] <= now:
            self._deliver(*heappop(self._delayed)[2:])
        if not self._ending:
            self._end_if_over(now)
        elif not self._unfinished:
            self._tell_all(Finish(confirmed=True))
            self.stop()
        self._mind_the_services(now)
        self._trace.flush()
        for name, stream in self._streams.items():
            for batch in stream.take(now):
                self.connection.publish(self.topics.rx(name), batch)
        next_delivery = self._delayed[0][0] if self._delayed else math.inf
        next_fault = math.inf if self._ending else faults.due_at
        return min(next_delivery, next_fault, *(stream.wake_at for stream in self._streams.values()))

    def _on_items(self, now: float, items: Sequence[Any], senders: frozenset[int]) -> None:
        medium, faults = self._medium, self._faults
        for item in items:
            if type(item) is not bytes:
                self._on_note(now, item, senders)
                continue
            for at, data, hearers in medium.carry(now, item, senders):
                if at > now:
                    heappush(self._delayed, (at, next(self._serial), data, hearers))
                else:
                    self._deliver(data, hearers)
            if faults.due_frames <= medium.frames and not self._ending:
                self._jolt(faults.strike(now))

    def _on_note(self, now: float, item: Any, senders: frozenset[int]) -> None:
        try:
            note = NOTES.read(item)
        except WireError:
            note = None
        if note is None or note.node not in senders:
            self.junk += 1
        elif isinstance(note, Missed):
            self._medium.refund(now, note)
        else:
            self._trace.write(now, note)
            if isinstance(note, Ledger):
                self._on_ledger(now, note)

    def _on_ledger(self, now: float, ledger: Ledger) -> None:
        if ledger.final:
            self._unfinished.discard(ledger.node)
        elif ledger.node in self._meter_at_meeting:
            correction_j = sum(ledger.spent_j) - self._meter_at_meeting.pop(ledger.node)
            if correction_j:
                self._medium.meter_j[ledger.node] += correction_j
                self._trace.write(now, Rebased(ledger.node, correction_j))

    def _deliver(self, data: bytes, hearers: Hearers) -> None:
        if len(hearers) == 1:
            self._stream_of[hearers[0][0]].send((_DELIVERY, data, hearers), len(data) + 16)
            return
        by_stream: dict[Stream, list[tuple[int, float]]] = {}
        for hearer in hearers:
            by_stream.setdefault(self._stream_of[hearer[0]], []).append(hearer)
        for stream, own in by_stream.items():
            stream.send((_DELIVERY, data, own), len(data) + 16 * len(own))

    def _meet(self, name: str) -> None:
        """A service has started, or started again. What was on its way to it is gone."""
        nodes = self._placement.get(name, frozenset())
        self._meter_at_meeting.update({node: self._medium.meter_j[node] for node in nodes})
        self._delayed = [(*late[:3], [h for h in late[3] if h[0] not in nodes]) for late in self._delayed]
        heapify(self._delayed)
        if self._started:
            self._director.note_restart()
        if self._ending:
            self._streams[name].send(CUES.flatten(Finish(confirmed=False)))
        elif name != COORDINATOR:
            self._jolt([jolt for jolt in self._faults.standing_jolts() if jolt.node in nodes])
        elif self._started:
            self._start_coordinator()

    def _start_coordinator(self) -> None:
        if not self._coordinator_is_down():
            self._jolt([Jolt(COORDINATOR_NODE, "boot", 0.0)])

    def _coordinator_is_down(self) -> bool:
        return any(jolt.node == COORDINATOR_NODE for jolt in self._faults.standing_jolts())

    def _jolt(self, jolts: Sequence[Jolt]) -> None:
        for jolt in jolts:
            self._stream_of[jolt.node].send(CUES.flatten(jolt))

    def _tell_all(self, cue: Cue) -> None:
        for stream in self._streams.values():
            stream.send(CUES.flatten(cue))

    def _end_if_over(self, now: float) -> None:
        director = self._director
        if director.verdict and any(now - stream.heard_at > SILENCE_S for stream in self._streams.values()):
            director.verdict = ""  # reached while a service was away, so wait for it and for another
            director.note_restart()
        abandoned = self._faults.settled and self._coordinator_is_down()
        self._ending = director.verdict or ("abandoned" if abandoned else "")
        if self._ending:
            self._medium.open = False
            self._medium.reconsider()
            while self._delayed:
                self._deliver(*heappop(self._delayed)[2:])
            self._tell_all(Finish(confirmed=False))

    def _mind_the_services(self, now: float) -> None:
        if not (self._started and self.connection.connected):
            self._connected_at = now
            return
        for name, stream in self._streams.items():
            if now - max(stream.heard_at, self._connected_at) > self.uplink.outage_s:
                raise EnvironmentFailure(f"{name} has not answered for {self.uplink.outage_s:g} s")
