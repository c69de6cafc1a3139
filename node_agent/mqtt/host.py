"""A host: one process and one connection for any number of agents, with their flash in one file."""

import asyncio
from collections import deque
from collections.abc import Sequence
from typing import Any

from node_agent.board import Board
from node_agent.flash import FlashFile
from node_agent.mqtt.agent import Agent
from node_agent.mqtt.service import Service, Uplink, new_session, read_bundle
from node_agent.mqtt.stream import Stream
from node_agent.node import Effects
from node_agent.notes import CUES, NOTES, Delivery, Finish, Jolt, Missed, Note, describe_commit
from node_agent.storage import Commit
from node_agent.wire import WireError, pack, unpack

BUNDLE_REPORTS = 500
FAREWELL_S = 3.0  # how long to wait for the medium to confirm the end, once it has the final ledgers
_DELIVERY = CUES.kind_of[Delivery]


class Host(Service):
    def __init__(self, uplink: Uplink, name: str, boards: Sequence[Board], flash: FlashFile) -> None:
        super().__init__(uplink, name, [uplink.topics.rx(name), uplink.topics.order(name)])
        self._flash = flash
        self._agents = {board.config.address: Agent(board, self) for board in boards}
        self._tasks: list[asyncio.Task[None]] = []
        self._stream = Stream(new_session())
        self._commits: list[tuple[int, Commit]] = []
        self._worked: dict[int, Board] = {}
        # Each report waits until the medium has this many items: "I have sent" must not outrun the frames.
        self._reports: deque[tuple[int, bytes]] = deque()
        self._finished = False
        self._failure: BaseException | None = None

    async def serve(self) -> None:
        self._flash.begin_writing()
        self._tasks = [asyncio.create_task(agent.run()) for agent in self._agents.values()]
        for task in self._tasks:
            task.add_done_callback(self._on_agent_end)
        try:
            await super().serve()
        finally:
            for task in self._tasks:
                task.cancel()
            self._close_flash()

    # For the agents

    def lag_s(self, now: float) -> float:
        return self._stream.lag_s(now)

    def on_effects(self, board: Board, effects: Effects | None) -> None:
        address, stream = board.config.address, self._stream
        self._worked[address] = board
        self.stir()
        if effects is None:
            return
        if effects.commit:
            self._commits.append((address, effects.commit))
            self._note(describe_commit(address, effects.commit))
        for frame in effects.frames:
            stream.send(frame, len(frame))
        for report in effects.reports:
            self._reports.append((stream.queued, report))

    def on_missed(self, missed: Missed) -> None:
        self._note(missed)

    # For the service loop

    def receive(self, now: float, topic: str, payload: bytes) -> None:
        if topic == self.topics.order(self.name):
            for order in read_bundle(payload):
                self._post_order(order)
            return
        items = self._stream.receive(now, payload)
        if self._stream.opened:
            self._introduce()
        for item in items:
            self._on_cue(item)

    def step(self, now: float) -> float:
        if self._failure:
            raise self._failure
        stream = self._stream
        self._commit()
        for batch in stream.take(now):
            self.connection.publish(self.topics.tx(self.name), batch)
        due = []
        while self._reports and self._reports[0][0] <= stream.confirmed:
            due.append(self._reports.popleft()[1])
        for first in range(0, len(due), BUNDLE_REPORTS):
            self.connection.publish(self.topics.report(self.name), pack(due[first : first + BUNDLE_REPORTS]))
        if self._finished and stream.confirmed == stream.queued and now - stream.heard_at > FAREWELL_S:
            self.stop()
        return stream.wake_at

    def _post_order(self, order: bytes) -> None:
        match unpack(order):
            case (int(), int(node), *_) if node in self._agents and not self._finished:
                self._agents[node].post(order)
            case _:
                self.junk += 1

    def _on_cue(self, item: Any) -> None:
        # Deliveries are nearly all of the traffic, and come from the medium's own session: no need to check.
        if type(item) is tuple and len(item) == 3 and item[0] == _DELIVERY:
            for node, length_m in item[2]:
                self._agents[node].post((item[1], length_m))
            return
        try:
            cue = CUES.read(item)
        except WireError:
            self.junk += 1
            return
        if isinstance(cue, Jolt) and cue.node in self._agents:
            self._agents[cue.node].post(cue)
        elif isinstance(cue, Finish):
            self._finish(cue.confirmed)

    def _introduce(self) -> None:
        """Tell a medium that has just been met how the nodes stand. What was under way is lost."""
        self._stream.opened = False
        for agent in self._agents.values():
            agent.work()
        self._stream.discard()
        for agent in self._agents.values():
            self._note(agent.board.describe_flash())
            self._note(agent.board.describe_ledger(final=False))

    def _finish(self, confirmed: bool) -> None:
        if confirmed:
            self.stop()
            return
        for agent, task in zip(self._agents.values(), self._tasks, strict=True):
            agent.work()
            task.cancel()
            self._note(agent.board.describe_ledger(final=True))
        self._finished = True
        self._close_flash()

    def _note(self, note: Note) -> None:
        self._stream.send(NOTES.flatten(note))

    def _commit(self) -> None:
        """Make all effects so far durable, in one transaction, before any of their frames is published."""
        if not self._worked or self._flash.closed:
            return
        with self._flash.transaction():
            for address, commit in self._commits:
                self._flash.apply(address, commit)
            for address, board in self._worked.items():
                if board.flash is None:
                    self._flash.erase(address)
            self._flash.save_ledgers((address, board.ledger) for address, board in self._worked.items())
        self._commits.clear()
        self._worked.clear()

    def _close_flash(self) -> None:
        try:
            self._commit()
        finally:
            self._flash.close()

    def _on_agent_end(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled():
            self._failure = task.exception()
            self.stir()
