"""The medium's side of a scripted trial: it welcomes the mote, calls it, and keeps what it has said."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from typing import Any, TextIO

from motewalk.runs.host_assignment import mote_name
from motewalk.runs.mqtt.motes.checks import not_understood, read_published
from motewalk.runs.mqtt.motes.messages import (
    PROTOCOL_VERSION,
    TO_MOTE,
    Call,
    Excerpt,
    Join,
    Read,
    Tally,
    Welcome,
    excerpt_of,
)
from motewalk.runs.mqtt.motes.readout import Readout
from motewalk.studies.conform.blocks import BLOCKS
from motewalk.studies.conform.process import MoteProcess
from motewalk.studies.conform.roles import FRAME_BYTES, MOTE
from motewalk.studies.conform.validator import Validator
from node_agent.control import Hello, Report
from node_agent.frames import Frame
from node_agent.runtime.mqtt.service import Service, ServiceLost, Uplink, new_session
from node_agent.runtime.notes import Holds, Missed
from node_agent.store.storage import FlashImage, NodeState
from node_agent.wire import WireError

ENDPOINT = mote_name(MOTE)
CALL_S = 0.25
REPEAT_S = 0.5  # for an order or a Read
PATIENCE_S = 60.0
GRACE_S = 3.0  # for what a mote should have done already
SIZES = [[len(block)] for block in BLOCKS.values()]
_NO_TALLY = Tally(0, 0, 0, ())


class TrialFailed(Exception):
    """Its text completes "The mote ..."."""


class TrialSkipped(Exception):
    """The trial could not be held, through no fault of the mote."""


class Session(Service):
    on_frame: Callable[[Frame, bytes], None]
    on_missed: Callable[[Missed], None]
    on_step: Callable[[float], None]
    _welcome: Welcome | None

    def __init__(self, uplink: Uplink, process: MoteProcess, log: TextIO) -> None:
        super().__init__(uplink, "medium", [uplink.topics.tx(ENDPOINT)])
        self.process = process
        self.number = new_session()
        self._log = log
        self._complaint = ""
        self._stepped = asyncio.Event()
        self._stamp = 0
        self._called_at = -math.inf
        self._tally = _NO_TALLY
        self._over = False
        self._readout: Readout | None = None
        self._forget_welcome()

    async def run(self, script: Callable[[], Awaitable[None]]) -> None:
        self._serving = asyncio.create_task(self.serve())
        self._serving.add_done_callback(lambda _: self._stepped.set())
        try:
            await script()
        finally:
            self.stop()
            await self._serving

    # For the script

    def complain(self, complaint: str) -> None:
        """Only the first counts: the rest would be its consequences."""
        self._complaint = self._complaint or complaint

    def tell(self, message: Any) -> None:
        self._publish(TO_MOTE.encode(message))

    async def wait(self, condition: Callable[[], object], limit_s: float, request: Any = None) -> bool:
        """Say whether the condition came true in time. `request` is repeated meanwhile."""
        began_at = asked_at = self.now()
        while True:
            if self.process.status is not None:
                self.complain(f"ended, with status {self.process.status}")
            if self._complaint:
                raise TrialFailed(self._complaint)
            if self._serving.done():
                self._serving.result()
            if condition():
                return True
            now = self.now()
            if now - began_at >= limit_s:
                return False
            if request and now - asked_at >= REPEAT_S:
                asked_at = now
                self.tell(request)
            self._stepped.clear()
            await self._stepped.wait()

    async def until(self, condition: Callable[[], object], duty: str, request: Any = None) -> None:
        if not await self.wait(condition, PATIENCE_S, request):
            raise TrialFailed(f"did not {duty} within {PATIENCE_S:g} s")

    async def pause(self, duration_s: float) -> None:
        await self.wait(lambda: False, duration_s)

    async def expect(self, condition: Callable[[], object], complaint: Callable[[], str]) -> None:
        """The condition must hold once the mote has dealt with all that it was told."""
        await self.catch_up()
        if not await self.wait(condition, GRACE_S):
            raise TrialFailed(complaint())

    async def catch_up(self) -> Tally:
        stamp = self._call()
        await self.until(lambda: self._tally.stamp >= stamp, "answer a Call with a Tally")
        return self._tally

    async def is_running(self, limit_s: float) -> bool:
        """Whether the mote still answers as one that has its Welcome."""
        stamp = self._call()
        await self.wait(lambda: self._joined or self._tally.stamp >= stamp, limit_s)
        return self._tally.stamp >= stamp

    async def await_first_join(self) -> None:
        if not await self.await_join(self.uplink.wait_s):
            raise ServiceLost(f"no Join from {ENDPOINT} for {self.uplink.wait_s:g} s")

    async def await_join(self, limit_s: float) -> bool:
        """Until the next Welcome, the mote's other messages belong to its last session, and are ignored."""
        self._forget_welcome()
        return await self.wait(lambda: self._joined, limit_s)

    async def welcome(self, welcome: Welcome) -> Hello:
        self._welcome = welcome
        self._send_welcome()
        await self.until(lambda: self._running and self.reports, "answer its Welcome with Holds and Hello")
        hello = self.reports[0]
        if not isinstance(hello, Hello):
            raise TrialFailed(f"answered its Welcome with {type(hello).__name__}, and not with Hello")
        return hello

    async def end(self) -> Tally:
        self._over = True
        return await self.catch_up()

    async def read_flash(self) -> FlashImage:
        self._readout = readout = Readout(self.holds)
        while request := readout.request:
            self.tell(request)
            await self.until(lambda: readout.request != request, "answer a Read", request)
        return readout.image

    # For the service's loop

    def receive(self, now: float, topic: str, payload: bytes) -> None:
        try:
            message, payload = read_published(payload, MOTE, SIZES, FRAME_BYTES)
        except WireError as error:
            if self._welcome:
                self.complain(str(error))
            return
        self._note("from", message)
        if isinstance(message, Join):
            self._on_join(message)
        elif isinstance(message, Tally):
            self._tally = message
        elif self._welcome:
            self.validator.see(payload, True)
            self._keep(message, payload)

    def step(self, now: float) -> float:
        if now >= self._called_at + CALL_S:
            self._call()
        self.on_step(now)
        self._stepped.set()
        return self._called_at + CALL_S

    def _forget_welcome(self) -> None:
        self.validator = Validator(self._publish, self.complain)
        self.holds = Holds(MOTE, NodeState(), ())
        self.reports: list[Report] = []
        self._welcome = None
        self._joined = self._running = False
        self._welcomed_stamp = self._stamp

    def _send_welcome(self) -> None:
        self._welcomed_stamp, self._joined = self._stamp, False
        self._tally = _NO_TALLY  # the last may be of an earlier trial
        self.tell(self._welcome)

    def _on_join(self, join: Join) -> None:
        if not self._welcomed_stamp < join.stamp <= self._stamp:  # sent before the last Welcome arrived
            return
        self._joined = True
        if self._running:
            self.complain("asked to join in mid-trial, as if it had rebooted or lost its connection")
        elif self._welcome:
            self._send_welcome()

    def _keep(self, message: Any, payload: bytes) -> None:
        if isinstance(message, Frame):
            self.on_frame(message, payload)
        elif isinstance(message, Missed):
            self.on_missed(message)
        elif isinstance(message, Holds):
            self.holds, self._running = message, True
        elif isinstance(message, Read):
            self.tell(excerpt_of(BLOCKS[MOTE], message))
        elif not isinstance(message, Excerpt):
            self.reports.append(message)
        elif self._readout:
            try:
                self._readout.take(message)
            except WireError as error:
                self.complain(not_understood(Excerpt, error, payload))

    def _call(self) -> int:
        self._stamp += 1
        self._called_at = self.now()
        self.tell(Call(PROTOCOL_VERSION, self.number, self._stamp, self._over))
        return self._stamp

    def _publish(self, data: bytes) -> None:
        self._note("to", TO_MOTE.decode(data))
        self.connection.publish(self.topics.rx(ENDPOINT), data)
        self.validator.see(data, False)

    def _note(self, direction: str, message: Any) -> None:
        print(f"{self.now():8.3f} {direction:>4} mote  {message}", file=self._log)
