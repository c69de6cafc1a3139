"""One sensor as an asyncio task: it waits for mail or its timer, and feeds its node."""

import asyncio
import math
from typing import Protocol, cast

from node_agent.runtime.blame import CODE_FAILURES, blame
from node_agent.runtime.board import Board
from node_agent.runtime.firmware import Effects
from node_agent.runtime.mqtt.signals import Timeout
from node_agent.runtime.notes import Injection, Missed

# The tuple is a frame with the length of its link, and bare bytes are an order.
Mail = tuple[bytes, float] | bytes | Injection | Timeout


class AgentHost(Protocol):
    """What an agent asks of its host."""

    def run_time_s(self) -> float: ...
    def on_alarm(self, agent: "Agent") -> None:
        """Post a `Timeout`, once no answer to the agent's frames can still be on its way."""

    def on_effects(self, board: Board, effects: Effects | None) -> None: ...
    def on_missed(self, missed: Missed) -> None: ...


class Agent:
    def __init__(self, board: Board, host: AgentHost) -> None:
        self.board = board
        self._host = host
        self._inbox: list[Mail] = []
        self._wakeup = asyncio.Event()
        self._wake_at = self._alarm_at = math.inf
        self._alarm: asyncio.TimerHandle | None = None

    def post(self, mail: Mail) -> None:
        if not self._inbox:
            self._wakeup.set()
        self._inbox.append(mail)

    def on_job_done(self) -> None:
        if self.board.node:
            self.board.node.has_effects = True
            self._wakeup.set()

    async def run(self) -> None:
        try:
            while True:
                self._wakeup.clear()
                self.work()
                await self._wakeup.wait()
        finally:
            if self._alarm:
                self._alarm.cancel()

    def work(self) -> None:
        now = self._host.run_time_s()
        try:
            self._work(now)
        except CODE_FAILURES as error:
            blame(error, self.board.config.address, now)
            raise

    def _work(self, now: float) -> None:
        board, host = self.board, self._host
        inbox, self._inbox = self._inbox, []
        for mail in inbox:
            if type(mail) is tuple:
                frame, length_m = cast("tuple[bytes, float]", mail)
                if not (board.node and board.node.on_frame(now, frame, length_m)):
                    host.on_missed(Missed(board.config.address, len(frame)))
            elif isinstance(mail, Injection):
                self._hand_over(now)
                board.inject(now, mail)
            elif isinstance(mail, Timeout):
                self._alarm_at = math.inf
                if board.node and self._wake_at <= mail.time_s:
                    board.node.on_timer(mail.time_s)
            elif isinstance(mail, bytes) and board.node:
                board.node.on_order(now, mail)
        self._hand_over(now)
        if board.node and self._wake_at < self._alarm_at:
            self._set_alarm(now, self._wake_at)

    def _hand_over(self, now: float) -> None:
        node = self.board.node
        effects = self.board.take(node, now) if node and node.has_effects else None
        if effects:
            self._wake_at = effects.wake_at
        self._host.on_effects(self.board, effects)

    def _set_alarm(self, now: float, at: float) -> None:
        if self._alarm:
            self._alarm.cancel()
        self._alarm_at = at
        self._alarm = asyncio.get_running_loop().call_later(at - now, self._host.on_alarm, self)
