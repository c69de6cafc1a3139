"""A host: one process and one connection for any number of agents, with their flash in one file."""

import asyncio
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from node_agent.runtime.blame import blame_of
from node_agent.runtime.board import Board
from node_agent.runtime.firmware import Effects
from node_agent.runtime.mqtt.agent import Agent
from node_agent.runtime.mqtt.client import Client
from node_agent.runtime.mqtt.service import Uplink
from node_agent.runtime.mqtt.signals import (
    STEPS,
    Begin,
    HandOver,
    Image,
    Ping,
    Setup,
    Timeout,
    bundles,
    join_image,
    read_bundle,
    split_image,
)
from node_agent.runtime.notes import (
    DIRECTIVES,
    NOTES,
    Delivery,
    Finish,
    Injection,
    Missed,
    Note,
    describe_commit,
)
from node_agent.runtime.steps import Step, run_steps
from node_agent.store.flash import FlashFile
from node_agent.store.storage import FlashImage
from node_agent.wire import Family, unpack

_DELIVERY = DIRECTIVES.kind_of[Delivery]
BuildBoards = Callable[[bytes, FlashFile], Sequence[Board]]  # from a `Setup`'s settings


class Host(Client):
    records: Family[Any] = NOTES  # what its nodes may put in the trace

    def __init__(self, uplink: Uplink, name: str, flash_path: Path, build_boards: BuildBoards) -> None:
        super().__init__(uplink, name, uplink.topics.order(name), keeps_items=False)
        self._path = flash_path
        self._build_boards = build_boards
        self._flash: FlashFile | None = None  # while the agents run
        self._first_images: dict[int, FlashImage] = {}
        self._agents: dict[int, Agent] = {}
        self._boards: dict[int, Board] = {}
        self._clock_s: float | None = None  # the run's time less this process's, once the nodes run
        self._tasks: list[asyncio.Task[None]] = []
        self._worked: dict[int, Board] = {}
        self._handed_over = False
        self._reports: deque[tuple[int, bytes]] = deque()  # each held until that many items are confirmed
        self._alarmed: list[Agent] = []
        self._timeout: Timeout | None = None  # sent to the medium, and not yet returned
        self._timing_out: list[Agent] = []  # the agents whose timers fire when it returns

    async def serve(self) -> None:
        try:
            await super().serve()
        finally:
            self._halt()
        if self.dismissed and self._handed_over:
            self._path.unlink()  # the run's folder has it now, and here it would bar the next run

    # For the agents

    def run_time_s(self) -> float:
        return self.now() + (self._clock_s or 0.0)

    def on_alarm(self, agent: Agent) -> None:
        self._alarmed.append(agent)
        self.wake()

    def on_effects(self, board: Board, effects: Effects | None) -> None:
        address, stream = board.config.address, self.stream
        self._worked[address] = board
        self.wake()
        if effects is None:
            return
        for committed in describe_commit(address, effects.commit) if effects.commit else ():
            self._note(committed)
        for record in effects.records:
            self._note(record)
        # Until the Setup is answered, frames are dropped: the ledgers in that answer include their cost,
        # and the medium would meter them a second time.
        for frame in effects.frames if self.configured else ():
            stream.send(frame, len(frame))
        for report in effects.reports:
            self._reports.append((stream.queued, report))
        if effects.job:
            self.run_aside(effects.job, lambda _: self._agents[address].on_job_done())

    def on_missed(self, missed: Missed) -> None:
        self._note(missed)

    # For the service loop

    def flash_of(self) -> str:
        if self.run or not self._path.exists():
            return self.run
        with closing(FlashFile(self._path)) as flash:
            return "" if flash.blank else flash.catalogue().run

    def on_control(self, now: float, topic: str, payload: bytes) -> None:
        for order in read_bundle(self.run, payload) if self._flash else ():
            match unpack(order):
                case (int(), int(node), *_) if node in self._agents:
                    self._agents[node].post(order)

    def on_items(self, now: float, items: tuple[Any, ...]) -> None:
        agents = self._agents
        for item in items:
            # Deliveries are nearly all of the traffic, and come from the medium's own session: no checks.
            if item[0] != _DELIVERY:
                self.read_signal(now, item)
            elif self.configured:
                for node, length_m in item[2]:
                    agents[node].post((item[1], length_m))

    def on_steps(self, steps: Sequence[Step]) -> None:
        if busy := [board for address, *_ in steps if (board := self._boards[address]).job]:
            medium = self.stream.peer  # if it dies during the job, the steps are dropped
            self.run_aside(
                busy[0].do_job, lambda _: self.on_steps(steps) if self.stream.peer == medium else None
            )
            return
        try:
            outputs = run_steps(self._boards, steps, self.records.flatten)
        except Exception as error:
            self.fail(error)
            return
        self._worked.update((address, self._boards[address]) for address, _ in outputs)
        self.stream.send((STEPS, outputs))

    def on_signal(self, now: float, signal: Any) -> None:
        match signal:
            case Image():
                join_image(self._first_images, signal)
            case Setup():
                try:
                    self._introduce(signal)
                except Exception as error:
                    if not blame_of(error):
                        raise
                    self.fail(error)  # a node that cannot boot, which the medium should be told of
            case Begin() if self._clock_s is None and self._flash:
                self._start_agents(signal.time_s - now)
            case Injection():
                self._agents[signal.node].post(signal)
            case Ping():
                # The agents that earlier deliveries have woken are ahead of this in the loop's queue.
                asyncio.get_running_loop().call_soon(self._answer_ping, signal)
            case Timeout() if signal == self._timeout:
                self._time_out(signal)
            case HandOver():
                self._hand_over()
            case Finish():
                self._finish()

    def work(self, now: float) -> float:
        self._commit()
        if self._alarmed and self.configured and not self._timeout:
            self._timeout, self._timing_out, self._alarmed = Timeout(self.run_time_s()), self._alarmed, []
            self.send_signal(self._timeout)
        for bundle in bundles(self.run, list(self._released_reports()), self.stream.size.proven_bytes):
            self.connection.publish(self.topics.report(self.name), bundle)
        return math.inf

    def _released_reports(self) -> Iterator[bytes]:
        while self.configured and self._reports and self._reports[0][0] <= self.stream.confirmed:
            yield self._reports.popleft()[1]

    def _answer_ping(self, ping: Ping) -> None:
        if self.configured:
            self.send_signal(ping)
            self.wake()

    def _time_out(self, timeout: Timeout) -> None:
        for agent in self._timing_out:
            agent.post(timeout)
        self._timeout, self._timing_out = None, []

    def _boot(self, setup: Setup) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._flash = flash = FlashFile(self._path)
        if flash.blank:
            flash.provision(setup.catalogue, self._first_images.items())
        self._first_images.clear()
        flash.begin_writing()
        for board in self._build_boards(setup.settings, flash):
            board.journal = []
            self._boards[board.config.address] = board
            self._agents[board.config.address] = Agent(board, self)

    def _start_agents(self, clock_s: float) -> None:
        self._clock_s = clock_s
        for agent in self._agents.values():
            self._tasks.append(asyncio.create_task(agent.run()))
            self._tasks[-1].add_done_callback(self._on_agent_end)

    def _introduce(self, setup: Setup) -> None:
        """Answer a Setup with each node's flash and ledger. Frames that were in flight are lost."""
        again = bool(self._agents)
        if not again:
            self._boot(setup)
        self.configured = False
        self._timeout, self._timing_out, self._alarmed = None, [], self._timing_out + self._alarmed
        if setup.virtual:
            for board in self._boards.values() if again else ():  # a new medium knows of no timer or frame
                board.reboot()
        for injection in setup.injections:
            if self._clock_s is None:
                self._worked[injection.node] = self._boards[injection.node]
                self._boards[injection.node].inject(0.0, injection)
            else:
                self._agents[injection.node].post(injection)
        self._catch_up()
        self.configured = True
        for agent in self._agents.values():
            self._note(agent.board.describe_flash())
            self._note(agent.board.describe_ledger(final=False))
        self._reports = deque((self.stream.queued, report) for _, report in self._reports)

    def _hand_over(self) -> None:
        self._catch_up()
        self._halt()
        self._handed_over = True
        for address, agent in self._agents.items():
            for item, size in split_image(address, agent.board.flash) if agent.board.flash else ():
                self.stream.send(item, size)

    def _finish(self) -> None:
        self._catch_up()
        self._halt()
        for agent in self._agents.values():
            self._note(agent.board.describe_ledger(final=True))

    def _catch_up(self) -> None:
        for agent in self._agents.values() if self._flash and self._tasks else ():
            agent.work()

    def _note(self, note: Note) -> None:
        if self.configured:
            self.stream.send(self.records.flatten(note))

    def _commit(self) -> None:
        """Make all effects so far durable, in one transaction, before any of their frames is published."""
        flash = self._flash
        if not self._worked or flash is None:
            return
        with flash.transaction():
            for address, board in self._worked.items():
                for commit in board.journal or ():
                    flash.apply(address, commit)
                if board.flash is None:
                    flash.erase(address)
            flash.save_ledgers((address, board.ledger) for address, board in self._worked.items())
        for board in self._worked.values():
            board.journal = []
        self._worked.clear()

    def _halt(self) -> None:
        for task in self._tasks:
            task.cancel()
        if self._flash:
            with closing(self._flash):
                try:
                    self._commit()
                finally:
                    self._flash = None

    def _on_agent_end(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()) and not self.failure:
            self.fail(error)
