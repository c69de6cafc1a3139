"""The medium split over several processes, each of which carries the frames of some hosts.

The medium's own process keeps the connection, the faults and the one trace. In each step it deals out the
frames that have come, waits for all workers, and takes their results in the order of arrival. So nothing
is acknowledged or heard before it is in the trace, exactly as in one process.
"""

import dataclasses
import io
import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from multiprocessing.connection import Connection
from random import Random
from typing import NamedTuple

from motewalk.base.errors import EnvironmentFailure
from motewalk.base.interrupts import handle_stop_signals
from motewalk.inputs.user_code import NO_CODE
from motewalk.inputs.world import World
from motewalk.record.records import Record
from motewalk.record.trace import TraceWriter
from motewalk.runs.mqtt.forwarder import Forwarder
from motewalk.runs.mqtt.run_state import RunState
from motewalk.world.medium import Arrival, Impairments, Medium
from node_agent.frames import read_envelope


class Job(NamedTuple):
    impairments: Impairments
    open: bool
    loads: list[tuple[float, Sequence[bytes], int]]  # the time, the frames, and the number of their endpoint
    settle: bool


class Outcome(NamedTuple):
    carried: list[tuple[bytes, list[Arrival]]]  # for each load: its part of the trace, and who hears what
    counts: tuple[int, int, int, int]
    meter_j: list[float]  # since the last settling, if asked for


class SplitForwarder(Forwarder):
    def __init__(
        self, state: RunState, endpoints: Sequence[frozenset[int]], pipes: Sequence[Connection]
    ) -> None:
        super().__init__(state.monitor)
        self._pipes = pipes
        self._number_of = {nodes: number for number, nodes in enumerate(endpoints)}
        self._loads: list[list[tuple[float, Sequence[bytes], int]]] = [[] for _ in pipes]
        self._order: list[tuple[float, int | Record]] = []  # a worker's next load, or a note

    def carry(self, now: float, frames: Sequence[bytes], senders: frozenset[int]) -> None:
        number = self._number_of[senders]
        self._loads[number % len(self._pipes)].append((now, frames, number))
        self._order.append((now, number % len(self._pipes)))

    def note(self, now: float, record: Record) -> None:
        self._order.append((now, record))

    def step(self, now: float) -> None:
        self.now = now
        self._exchange(settle=False)
        super().step(now)

    def settle(self) -> None:
        self._exchange(settle=True)
        if self._order:  # notes that the deliveries have caused
            self._exchange(settle=False)

    def _exchange(self, settle: bool) -> None:
        medium, order, loads = self._medium, self._order, self._loads
        self._order, self._loads = [], [[] for _ in loads]
        busy = [worker for worker, own in enumerate(loads) if own or settle]
        try:
            for worker in busy:
                self._pipes[worker].send(Job(medium.impairments, medium.open, loads[worker], settle))
            outcomes: dict[int, Outcome] = {worker: self._pipes[worker].recv() for worker in busy}
        except (EOFError, OSError):
            raise EnvironmentFailure("a worker of the medium has died. Start the medium again.") from None
        for outcome in outcomes.values():
            frames, receptions, payload_bytes, junk = outcome.counts
            medium.frames += frames
            medium.receptions += receptions
            medium.payload_bytes += payload_bytes
            medium.junk += junk
            for address, joules in enumerate(outcome.meter_j):
                medium.meter_j[address] += joules
        carried = {worker: iter(outcome.carried) for worker, outcome in outcomes.items()}
        for now, entry in order:
            if isinstance(entry, int):
                records, arrivals = next(carried[entry])
                self._trace.append(records)
                self._land(now, arrivals)
            else:
                self._trace.write(now, entry)


@contextmanager
def open_forwarder(state: RunState, workers: int) -> Iterator[Forwarder | None]:
    if workers == 1:
        yield None
        return
    endpoints = list((state.hosts | state.motes).values())
    world = dataclasses.replace(
        state.world,
        roster=dataclasses.replace(state.world.roster, block_of=bytes, readings=None),
        code=NO_CODE,
    )
    context = multiprocessing.get_context("spawn")
    pipes, processes = [], []
    try:
        for number in range(workers):
            ours, theirs = context.Pipe()
            pipes.append(ours)
            processes.append(context.Process(target=_work, args=(theirs, world, endpoints, number)))
            processes[-1].start()
            theirs.close()
        yield SplitForwarder(state, endpoints, pipes)
    finally:
        for pipe in pipes:
            pipe.close()
        for process in processes:
            process.join()


def _work(pipe: Connection, world: World, endpoints: Sequence[frozenset[int]], number: int) -> None:
    """A worker ends when its pipe closes, however the medium's process has ended."""
    handle_stop_signals(signal.SIG_IGN)
    records = io.BytesIO()
    random = Random(f"{world.scenario.seed}/medium/{number}")
    medium = Medium(world, TraceWriter(records), read_envelope, world.scenario.radio.pace, random)
    try:
        while True:
            pipe.send(_carry_job(pipe.recv(), medium, records, endpoints))
    except (EOFError, ConnectionError):
        return


def _carry_job(job: Job, medium: Medium, records: io.BytesIO, endpoints: Sequence[frozenset[int]]) -> Outcome:
    medium.impairments, medium.open = job.impairments, job.open
    medium.reconsider()
    medium.frames = medium.receptions = medium.payload_bytes = medium.junk = 0
    carried = []
    for now, frames, endpoint in job.loads:
        arrivals = [arrival for frame in frames for arrival in medium.carry(now, frame, endpoints[endpoint])]
        carried.append((records.getvalue(), arrivals))
        records.seek(0)
        records.truncate()
    meter_j: list[float] = []
    if job.settle:
        meter_j, medium.meter_j = medium.meter_j, [0.0] * len(medium.meter_j)
    return Outcome(carried, (medium.frames, medium.receptions, medium.payload_bytes, medium.junk), meter_j)
