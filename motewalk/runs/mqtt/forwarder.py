"""Frames between the endpoints of a brokered run: through the medium, and into their hearers' streams."""

import math
from collections.abc import Callable, Iterable, Sequence
from heapq import heapify, heappop, heappush
from itertools import count
from typing import Any

from motewalk.record.records import Record
from motewalk.world.medium import Arrival, Hearers
from motewalk.world.monitor import Monitor
from node_agent.runtime.notes import DIRECTIVES, Committed, Delivery, Injection

_DELIVERY = DIRECTIVES.kind_of[Delivery]


class Forwarder:
    def __init__(self, monitor: Monitor) -> None:
        self.send_to: dict[int, Callable[..., None]] = {}  # by node: takes a directive and its size
        self.on_injection: Callable[[Injection], None] = lambda injection: None
        self._medium, self._faults, self._trace = monitor.medium, monitor.faults, monitor.trace
        self._monitor = monitor
        self._delayed: list[tuple[float, int, bytes, Hearers]] = []
        self._serial = count()
        self.now = 0.0  # as of the last frame or step

    @property
    def wake_at(self) -> float:
        due_at = min(self._faults.due_at, self._monitor.ends_at) if self._medium.open else math.inf
        if self._medium.busy and self._medium.open:
            due_at = min(due_at, self._medium.due_at)
        return min(self._delayed[0][0], due_at) if self._delayed else due_at

    @property
    def ending(self) -> str:
        """Why the run may end now, if it may."""
        abandoned = self._faults.settled and self._faults.coordinator_is_down
        return self._monitor.verdict or ("abandoned" if abandoned else "")

    def trace_time(self, now: float) -> float:
        return now

    def begin(self, now: float, endpoints: Sequence[Any]) -> None:
        """Everyone is there: these hosts, and the coordinator if the run has one."""
        self._monitor.begin(now)
        for endpoint in endpoints:
            endpoint.begin(now)

    def meet(self, endpoint: Any, set_up: Callable[[], None]) -> None:
        """A service has come, or come back. Call `set_up` when the run is ready for it."""
        set_up()

    def on_outputs(self, endpoint: Any, outputs: Sequence[Any]) -> None:
        """Only the virtual clock asks for any."""

    def carry(self, now: float, frames: Sequence[bytes], senders: frozenset[int]) -> None:
        medium, faults, self.now = self._medium, self._faults, now
        self._advance_medium(now)
        for frame in frames:
            self._land(now, medium.carry(now, frame, senders))
            if faults.due_frames <= medium.frames:
                self._strike(now)

    def note(self, now: float, record: Record) -> None:
        """Write a record into the trace, after the frames that came before it."""
        self._advance_medium(now)
        self._trace.write(now, record)
        if type(record) is Committed:
            self._medium.on_commit(now, record)

    def step(self, now: float) -> None:
        self.now = now
        self._advance_medium(now)
        if self._faults.due_at <= now or self._faults.due_frames <= self._medium.frames:
            self._strike(now)
        self._deliver_until(now)
        if now >= self._monitor.ends_at:
            self._monitor.verdict = "halted"

    def settle(self) -> None:
        """Bring the medium's meter up to date. In one process it always is."""

    def forget(self, nodes: frozenset[int]) -> None:
        """Drop what is on its way to nodes whose process has restarted."""
        self.settle()
        self._delayed = [(*late[:3], [h for h in late[3] if h[0] not in nodes]) for late in self._delayed]
        heapify(self._delayed)

    def close(self) -> None:
        """Deliver what is in flight, and from now on only meter the senders."""
        self.settle()
        self._medium.open = False
        self._medium.reconsider()
        self._deliver_until(math.inf)

    def _advance_medium(self, now: float) -> None:
        while self._medium.due_at <= now and self._medium.open:
            arrivals, _, injections = self._medium.advance(now)
            for injection in injections:
                self.on_injection(injection)
            self._land(now, arrivals)

    def _strike(self, now: float) -> None:
        for injection in self._faults.strike(now) if self._medium.open else ():
            self.on_injection(injection)

    def _land(self, now: float, arrivals: Iterable[Arrival]) -> None:
        for at, data, hearers in arrivals:
            if at > now:
                heappush(self._delayed, (at, next(self._serial), data, hearers))
            else:
                self._deliver(data, hearers)

    def _deliver_until(self, now: float) -> None:
        while self._delayed and self._delayed[0][0] <= now:
            self._deliver(*heappop(self._delayed)[2:])

    def _deliver(self, data: bytes, hearers: Hearers) -> None:
        if len(hearers) == 1:
            self.send_to[hearers[0][0]]((_DELIVERY, data, hearers), len(data) + 16)
            return
        by_endpoint: dict[Callable[..., None], list[tuple[int, float]]] = {}
        for hearer in hearers:
            by_endpoint.setdefault(self.send_to[hearer[0]], []).append(hearer)
        for send, own in by_endpoint.items():
            send((_DELIVERY, data, own), len(data) + 16 * len(own))
