"""The simulator: boards and encoded frames on an event heap, in virtual time.

It owns the clock in both runtimes. Its boards are objects in this process, or stand for those on hosts.
"""

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import count
from random import Random
from typing import Any

from coordinator.mission.events import EVENTS, Event
from motewalk.inputs.world import World
from motewalk.world.deployment import Script
from motewalk.world.medium import Hearers
from motewalk.world.monitor import Monitor
from node_agent.runtime.notes import Answered, Committed, Injection, Missed
from node_agent.runtime.steps import COORDINATOR, Output, Step, Steppable

CONTROL_DELAY_S = 0.001
Handler = Callable[[Any, Any], None]
Entry = tuple[float, int, Handler, Any, Any]


class Simulator:
    def __init__(
        self, world: World, monitor: Monitor, boards: Mapping[int, Steppable], now: float = 0.0
    ) -> None:
        self.now = now
        self._boards = boards
        self._monitor = monitor
        self._medium, self._faults, self._trace = monitor.medium, monitor.faults, monitor.trace
        self._random = Random(f"{world.scenario.seed}/luck")
        self._heap: list[Entry] = []
        self._serial = count()
        self._urgent_serial = count(-(2**62))  # what a fault does comes before all else of its moment
        self._alarms = dict.fromkeys(boards, (math.inf, 0))  # the time, and the serial number that counts

    def begin(self) -> None:
        script = self._monitor.begin(self.now)
        if self._monitor.ends_at < math.inf:
            self._at(self._monitor.ends_at, self._on_deadline, None)
        self.restart(sorted(self._boards, key=lambda address: address or math.inf))
        if script:
            self._at(self.now, self._on_script, script)

    def restart(self, addresses: Sequence[int]) -> None:
        """These boards are new: at the start, or after their process has died."""
        for address in addresses:
            if address != COORDINATOR or not self._faults.coordinator_is_down:
                self._at(self.now, self._on_step, address, ("start", ()))

    def advance(self, max_events: float = math.inf, is_ready: Callable[[Entry], bool] | None = None) -> str:
        """Run to the end, and say why it came. Answers nothing at the first event that is not ready."""
        heap, faults, monitor, medium = self._heap, self._faults, self._monitor, self._medium
        for events in count():
            if not heap or heap[0][1] >= 0:
                if monitor.verdict:
                    break
                next_at = heap[0][0] if heap else math.inf
                until = next_at if next_at < faults.due_at else faults.due_at
                # A battery that will run out some day is no reason to go on.
                if medium.due_at <= until and (medium.busy or until < math.inf):
                    self._advance_medium(until)
                    continue
                if faults.due_at <= next_at and not faults.settled:
                    self.now = max(self.now, faults.due_at)
                    self._inject(faults.strike(self.now))
                    continue
                if not heap or (faults.coordinator_is_down and faults.settled and monitor.ends_at_rest):
                    return "abandoned"  # the coordinator has crashed for good
                if events >= max_events:
                    return "hung"
            if is_ready and not is_ready(heap[0]):
                return ""
            self.now, _, handle, first, second = heappop(heap)
            handle(first, second)
            if faults.due_frames <= medium.frames:
                self._inject(faults.strike(self.now))
        return monitor.verdict

    def refund_frames(self, nodes: Container[int] | None = None) -> None:
        """Frames in flight go unheard: at the end by all, and by these nodes if their process has died."""
        heap = self._heap
        heap.sort()  # which leaves it a heap
        for place, (at, serial, handle, data, hearers) in enumerate(heap):
            if handle == self._on_frame:
                deaf = [hearer for hearer in hearers if nodes is None or hearer[0] in nodes]
                for address, _ in deaf:
                    self._medium.refund(self.now, Missed(address, len(data)))
                heap[place] = (at, serial, handle, data, [hearer for hearer in hearers if hearer not in deaf])

    # Looking ahead, for boards that are far away

    def steps_of(self, entry: Entry) -> Sequence[Step]:
        time_s, _, handle, first, second = entry
        if handle == self._on_frame:
            return [(address, time_s, "on_frame", (first, length_m)) for address, length_m in second]
        if handle in (self._on_step, self._on_late_step):
            return [(first, time_s, second[0], second[1])]
        is_alarm = handle == self._on_alarm and self._alarms[first][1] == second
        return [(first, time_s, "on_timer", ())] if is_alarm else []

    def certain_steps(self, only_next: bool = False) -> Iterator[Step]:
        """The next event's steps, and all later ones that nothing can still come before or prevent.

        A board's own timer can, but that is for its host to see.
        """
        first, *later = self._entries_until(self._heap[0][0] + min(CONTROL_DELAY_S, self._medium.lookahead_s))
        yield from (steps := self.steps_of(first))
        coordinating, exposed = steps[0][0] == COORDINATOR, self._faults.exposed_nodes()
        for entry in () if only_next or COORDINATOR in exposed else later:
            if entry[0] >= self._faults.due_at or entry[2] in (
                self._on_event,
                self._on_deadline,
                self._on_script,
            ):
                return
            for step in self.steps_of(entry):
                # What the coordinator says can begin a fault, or end the run, at once.
                if (step[0] == COORDINATOR) != coordinating:
                    return
                if step[0] not in exposed:
                    yield step

    def _entries_until(self, time_s: float) -> list[Entry]:
        heap, places = self._heap, [0]
        for place in places:
            children = range(2 * place + 1, min(2 * place + 3, len(heap)))
            places += [child for child in children if heap[child][0] <= time_s]
        return sorted(heap[place] for place in places)

    # Events

    def _at(self, time_s: float, handle: Handler, first: Any, second: Any = None) -> None:
        heappush(self._heap, (time_s, next(self._serial), handle, first, second))

    def _at_once(self, handle: Handler, first: Any, second: Any = None) -> None:
        heappush(self._heap, (self.now, next(self._urgent_serial), handle, first, second))

    def _advance_medium(self, until: float) -> None:
        medium = self._medium
        arrivals, injected_at, injections = medium.advance(until)
        self.now = max(self.now, medium.now)
        for node, action, left_j in injections:
            self._at(injected_at, self._on_step, node, ("on_injection", (action, left_j, 0)))
        for at, data, hearers in arrivals:
            heappush(self._heap, (at, next(self._serial), self._on_frame, data, hearers))
        if self._faults.due_frames <= medium.frames:
            self._inject(self._faults.strike(self.now))

    def _on_frame(self, data: bytes, hearers: Hearers) -> None:
        now, boards = self.now, self._boards
        for address, length_m in hearers:
            if output := boards[address].on_frame(now, data, length_m):
                if output[0]:
                    self._medium.refund(now, Missed(address, len(data)))
                self._carry_out(address, output)

    def _on_step(self, address: int, call: tuple[str, Sequence[Any]]) -> None:
        if output := getattr(self._boards[address], call[0])(self.now, *call[1]):
            self._carry_out(address, output)

    def _on_alarm(self, address: int, serial: int) -> None:
        if self._alarms[address][1] == serial:
            self._alarms[address] = (math.inf, 0)
            if output := self._boards[address].on_timer(self.now):
                self._carry_out(address, output)

    def _on_event(self, told_at: float, event: Event) -> None:
        self._monitor.follow(told_at, event)

    def _on_deadline(self, *_: None) -> None:
        self._monitor.verdict = "halted"

    def _on_script(self, script: Script, _: None) -> None:
        match next(script, None):
            case None:
                self._monitor.verdict = "rested"
            case float(time_s):
                self._at(time_s, self._on_script, script)
            case Mapping() as calls:
                for address, call in calls.items():
                    self._at_once(self._on_step, address, call)
                self._at_once(self._on_script, script)

    def _carry_out(self, address: int, output: Output) -> None:
        now = self.now
        _, records, frames, messages, wake_at = output
        for record in records:
            if type(record) is Answered:
                self._monitor.deployment.on_answer(record)
                continue
            if address != COORDINATOR and type(record) in EVENTS.kind_of:
                if traced := self._monitor.for_trace(record):
                    self._trace.write(now, traced)
                # It is followed a little later, as other nodes may have run ahead.
                self._at(now + CONTROL_DELAY_S, self._on_event, now, traced or record)
                continue
            self._trace.write(now, record)
            if type(record) is Committed:
                self._medium.on_commit(now, record)
                if address in self._faults.crash_at_commit:
                    # The frames are paid for already, so the medium meters them; nobody hears them.
                    self._inject(self._faults.on_commit(now, address))
                    messages = ()
            elif address == COORDINATOR:
                self._monitor.follow(now, record)
        for frame in frames:
            for at, data, hearers in self._medium.carry(now, frame, (address,)):
                heappush(self._heap, (at, next(self._serial), self._on_frame, data, hearers))
        for message in messages:
            if address == COORDINATOR:
                self._send_control(message[0], *message)
            else:
                self._send_control(address, COORDINATOR, message)
        if wake_at < self._alarms[address][0]:
            at, serial = self._alarms[address] = (max(wake_at, now), next(self._serial) + 1)
            heappush(self._heap, (at, serial - 1, self._on_alarm, address, serial))

    def _send_control(self, node: int, addressee: int, message: bytes) -> None:
        delay_s = self._faults.control_delay_s(node) if self._faults.control_losses else 0.0
        if delay_s < math.inf:
            deliver = self._on_late_step if delay_s else self._on_step
            at, call = self.now + CONTROL_DELAY_S + delay_s, ("on_control", (message,))
            heappush(self._heap, (at, next(self._serial), deliver, addressee, call))

    def _on_late_step(self, address: int, call: tuple[str, Sequence[Any]]) -> None:
        """A loss that has ended acts while its late messages turn up, so the mission must look again."""
        self._faults.changes += not self._faults.control_losses
        self._on_step(address, call)

    def _inject(self, injections: Sequence[Injection]) -> None:
        for node, action, left_j in injections:
            call = ("on_injection", (action, left_j, self._random.getrandbits(32)))
            self._at_once(self._on_step, node, call)
