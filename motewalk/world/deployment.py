"""The sensors and the collector: what the world does to the boards while data keeps arriving.

It is a script for the simulator. It yields a time to wait for, or calls to make on boards at once, ahead of
every frame. So a visit sees all flash at one moment. A call that a dying host has left unanswered is made
again, and doing one twice changes nothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from heapq import merge
from pathlib import Path
from statistics import fmean
from typing import Any

from motewalk.inputs.workload import visit_times
from motewalk.inputs.world import World
from motewalk.record.records import Record
from motewalk.record.sensing_records import Gauged, Sensed, SensedBlock, Visited
from motewalk.record.trace import TraceWriter
from motewalk.record.visit_store import VisitStore
from motewalk.world.medium import Medium
from node_agent.runtime.notes import Answered
from node_agent.store.storage import first_block

Calls = Mapping[int, tuple[str, Sequence[Any]]]  # by address: a method of its board, and its arguments
Script = Iterator[float | Calls]
BATCH_BYTES = 4_000_000  # in the calls of one batch, or in their answers
GAUGINGS = 200  # in a run, besides those at visits


class Deployment:
    def __init__(self, world: World, medium: Medium, trace: TraceWriter, flash: Path | None) -> None:
        """What visits take goes into the folder `flash`, or without one into memory."""
        self._world, self._workload, self._medium, self._trace = world, world.roster.workload, medium, trace
        self.store = VisitStore(flash if self._workload.schedule.has_visits else None)
        self._addresses = [mote.address for mote in world.roster.motes]
        self._answers: dict[int, Answered] = {}
        self._now = 0.0
        self._sensed_below = 0
        self._visited: Visited | None = None  # the last
        self._gauge_at = 0.0
        self._flat: set[int] = set()

    def on_answer(self, answer: Answered) -> None:
        self._answers[answer.node] = answer

    def replay(self, record: Record) -> None:
        """Follow a record that an earlier process wrote."""
        match record:
            case Sensed():
                self._note(record)
            case Visited():
                self._visited = record
            case Gauged():
                self._flat.update(record.flat)

    def run(self, now: float) -> Script:
        """It ends with the last visit. At one moment, the period's blocks come before the visit."""
        schedule, self._now = self._workload.schedule, now
        if self._visited:
            yield from self._free(self._visited)
        numbers = (number for number in self._workload.numbers if number >= self._sensed_below)
        visits = enumerate(visit_times(schedule, self._world.scenario.faults))
        acts = merge(
            ((number, 0, (number + 1) * schedule.every_s) for number in numbers),
            ((schedule.periods_by(time_s) - 1, 1 + visit, time_s) for visit, time_s in visits),
        )
        for number, visit, time_s in acts:
            if visit and self._visited and visit - 1 <= self._visited.visit:
                continue
            self._now = max(self._now, time_s)
            yield self._now
            if visit or self._now >= self._gauge_at:
                self._gauge()
            yield from self._visit(Visited(visit - 1, number + 1)) if visit else self._sense(number)

    def _sense(self, number: int) -> Script:
        roster, workload = self._world.roster, self._workload
        readings = roster.readings if self._world.scenario.data.tolerance else None
        blocks, step = [], 1 + BATCH_BYTES // workload.largest_bytes
        for first in range(0, len(workload.nodes), step):
            nodes = workload.nodes[first : first + step]
            made = {node: raw for node in nodes if (raw := workload.block_of(node, number))}
            forms = {node: first_block(node, raw, roster.codec, number) for node, raw in made.items()}
            yield from self._call({node: ("on_block", form) for node, form in forms.items()})
            for node, (label, _) in forms.items():
                errors = readings.errors(node, made[node]) if readings else ()
                blocks.append(SensedBlock(label, self._answers[node].fate, errors))
        self._note(sensed := Sensed(number, tuple(blocks)))
        self._trace.write(self._now, sensed)

    def _note(self, sensed: Sensed) -> None:
        self._sensed_below = sensed.number + 1
        self.store.expect(sensed.number, ((block.label.block, block.fate) for block in sensed.blocks))

    def _visit(self, visited: Visited) -> Script:
        read = dict.fromkeys(self._addresses, 0)  # pieces so far, of the nodes that may have more
        most_bytes = BATCH_BYTES // len(read)
        while read:
            yield from self._call({node: ("on_read", (count, most_bytes)) for node, count in read.items()})
            for answer in self._answers.values():
                self.store.add(answer.node, answer.own, answer.pieces)
            read = {at: read[at] + len(answer.pieces) for at, answer in self._answers.items() if answer.more}
        self.store.make_durable()
        self._trace.write(self._now, visited)
        self._visited = visited
        yield from self._free(visited)

    def _free(self, visited: Visited) -> Script:
        return self._call(dict.fromkeys(self._addresses, ("on_collected", (visited.below,))))

    def _call(self, calls: Calls) -> Script:
        self._answers = {}
        while unanswered := {node: call for node, call in calls.items() if node not in self._answers}:
            yield unanswered

    def _gauge(self) -> None:
        world, now = self._world, self._now
        self._gauge_at = now + self._workload.schedule.until_s / GAUGINGS
        left_j = {mote: max(0.0, self._medium.left_j(now, mote)) for mote in world.roster.motes}
        shares = [joules / mote.battery_j if mote.battery_j else 0.0 for mote, joules in left_j.items()]
        frame_bytes = min(world.scenario.radio.frame, self._workload.largest_bytes)
        least_j = world.radio.reserve_j(frame_bytes, world.roster.range_m)
        flat = {mote.address for mote, joules in left_j.items() if joules < least_j} - self._flat
        self._flat |= flat
        self._trace.write(now, Gauged(min(shares), fmean(shares), tuple(sorted(flat))))
