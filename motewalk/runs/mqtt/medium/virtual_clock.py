"""The virtual clock over a broker: the simulator runs in the medium, and its boards on the hosts.

In each round the medium sends the hosts all steps that are certain to come, and waits for their outputs. The
simulator then takes those up in its own order, until it needs one that it lacks. So neither the number of
hosts nor the order of arrival changes the run.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from typing import Any

from motewalk.record.records import RECORDS, Record
from motewalk.runs.mqtt.forwarder import Forwarder
from motewalk.runs.mqtt.medium.stream_endpoints import StreamEndpoint
from motewalk.runs.mqtt.run_state import RunState
from motewalk.runs.simulator import Entry, Simulator
from node_agent.runtime.mqtt.signals import STEPS
from node_agent.runtime.notes import Holds, Ledger
from node_agent.runtime.steps import MISSED, STEP_METHODS, Output, Step


class _RemoteBoard:
    """Answers each step with the output that its host has sent ahead."""

    def __init__(self, take: Callable[[], Output | None]) -> None:
        for method in STEP_METHODS:
            setattr(self, method, lambda *_: take())


class VirtualClock(Forwarder):
    def __init__(self, state: RunState) -> None:
        super().__init__(state.monitor)
        self._state = state
        self._endpoints: Sequence[StreamEndpoint] = ()
        self._endpoint_of: dict[int, StreamEndpoint] = {}
        self._outputs: dict[int, deque[Output | None]] = defaultdict(deque)  # by address, not yet taken up
        self._waiting = 0  # their number
        self._asked: dict[StreamEndpoint, list[Step]] = {}
        self._simulator: Simulator | None = None
        self._ending = ""
        self._notes: list[Record] = []
        self._meetings: list[Callable[[], None]] = []
        self._restarted: set[int] = set()
        self._all_ready = True

    @property
    def wake_at(self) -> float:
        return math.inf

    @property
    def ending(self) -> str:
        return self._ending

    def trace_time(self, now: float) -> float:
        return self._simulator.now if self._simulator else self.now

    def begin(self, now: float, endpoints: Sequence[Any]) -> None:
        self._endpoints = endpoints
        self._endpoint_of = {node: endpoint for endpoint in endpoints for node in endpoint.nodes}
        boards: dict[int, Any] = {node: _RemoteBoard(self._taker(node)) for node in self._endpoint_of}
        self._simulator = Simulator(self._state.world, self._state.monitor, boards, self.now)
        if not self._state.monitor.phase:  # the ledgers are empty, and the simulator writes none
            self._notes = [note for note in self._notes if isinstance(note, Holds)]
        self._restarted.clear()
        self.settle()
        self._simulator.begin()

    def note(self, now: float, record: Record) -> None:
        self._notes.append(record)

    def settle(self) -> None:
        """Write what the hosts have said of their nodes, in an order that does not depend on them."""
        notes, self._notes = self._notes, []
        for note in sorted(notes, key=lambda note: (isinstance(note, Ledger) and note.final, note[0])):
            self._trace.write(self.trace_time(0.0), note)

    def forget(self, nodes: frozenset[int]) -> None:
        if self._simulator:  # before the start, the order of the hosts' arrival must not reach the trace
            self.settle()
            self._simulator.refund_frames(nodes)

    def close(self) -> None:
        if self._simulator:
            self._simulator.refund_frames()

    def meet(self, endpoint: Any, set_up: Callable[[], None]) -> None:
        """Set a restarted service up only after the outputs that it sent ahead are in the trace."""
        self._restarted |= endpoint.nodes
        self._answer_as_down(self._asked.pop(endpoint, ()))
        if self._simulator and not self._ending:
            self._meetings.append(set_up)
        else:
            set_up()

    def on_outputs(self, endpoint: Any, outputs: Sequence[Any]) -> None:
        if self._asked.pop(endpoint, None) is None:  # they were for a medium that has died
            return
        for address, output in outputs:
            if output:
                output = Output(output[0], [RECORDS.read(record) for record in output[1]], *output[2:])
            self._outputs[address].append(output)
        self._waiting += len(outputs)

    def step(self, now: float) -> None:
        simulator = self._simulator
        while simulator and not (self._asked or self._ending):
            self._all_ready = all(endpoint.ready for endpoint in self._endpoints)
            if not (self._all_ready or self._waiting):
                while self._meetings:
                    self._meetings.pop()()
                return
            if self._all_ready and self._restarted:
                self.settle()
                simulator.restart(sorted(self._restarted & self._endpoint_of.keys()))
                self._restarted.clear()
            self._ending = simulator.advance(is_ready=self._is_ready)
            if not self._ending and (self._all_ready or self._waiting):
                self._ask(simulator)

    def _ask(self, simulator: Simulator) -> None:
        asked: dict[StreamEndpoint, list[Step]] = defaultdict(list)
        seen: Counter[int] = Counter()
        for step in simulator.certain_steps(only_next=not self._all_ready):
            address, time_s = step[:2]
            seen[address] += 1
            ahead = self._outputs[address]
            # A timer that was set ahead is not yet among the simulator's events, and may come first.
            if seen[address] > len(ahead) and all(time_s <= done.wake_at for done in ahead if done):
                asked[self._endpoint_of[address]].append(step)
        for endpoint, steps in asked.items():
            if endpoint.ready:
                endpoint.send((STEPS, steps))
                self._asked[endpoint] = steps
            else:
                self._answer_as_down(steps)

    def _answer_as_down(self, steps: Sequence[Step]) -> None:
        for address, _, method, _ in steps:
            self._outputs[address].append(MISSED if method == "on_frame" else None)
        self._waiting += len(steps)

    def _is_ready(self, entry: Entry) -> bool:
        assert self._simulator
        if not (self._all_ready or self._waiting):
            return False
        return all(self._outputs[step[0]] for step in self._simulator.steps_of(entry))

    def _taker(self, address: int) -> Callable[[], Output | None]:
        outputs = self._outputs[address]

        def take() -> Output | None:
            self._waiting -= 1
            return outputs.popleft()

        return take
