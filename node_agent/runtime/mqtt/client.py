"""What hosts and the coordinator share: a stream to the medium, which sets up and dismisses them."""

import logging
import math
import threading
from asyncio import get_running_loop
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from node_agent.runtime.blame import blame_of, exits_as_errors
from node_agent.runtime.mqtt.service import MEDIUM, Refusal, Service, ServiceLost, Uplink, new_session
from node_agent.runtime.mqtt.signals import SIGNALS, STEPS, Arrive, Planning, Refuse, Setup
from node_agent.runtime.mqtt.stream import SILENCE_S, Stream
from node_agent.runtime.notes import Finish
from node_agent.runtime.steps import Step
from node_agent.wire import WireError

log = logging.getLogger(__name__)


class Client(Service):
    refusals: tuple[type[Exception], ...] = ()  # errors whose text is all that the user needs

    def __init__(self, uplink: Uplink, name: str, control_topic: str, keeps_items: bool) -> None:
        super().__init__(uplink, name, [uplink.topics.rx(name), control_topic])
        self.stream = Stream(new_session(), keeps_items)
        self.run = ""
        self.configured = False  # it has had a Setup from the medium's current process
        self.finished = self.dismissed = False
        self.failure: BaseException | None = None  # of a task or thread, to be raised by the loop
        self.shares_process = False  # with the medium, which then sees a failure itself
        self._told_of_failure = self._jobs = 0
        self._rx, self._tx = uplink.topics.rx(name), uplink.topics.tx(name)

    def flash_of(self) -> str:
        return ""

    def on_control(self, now: float, topic: str, payload: bytes) -> None:
        raise NotImplementedError

    def on_items(self, now: float, items: tuple[Any, ...]) -> None:
        for item in items:
            self.read_signal(now, item)

    def on_steps(self, steps: Sequence[Step]) -> None:
        """Run them, and send the outputs."""
        raise NotImplementedError

    def send_signal(self, signal: Any) -> None:
        self.stream.send(SIGNALS.flatten(signal))

    def tell_failure(self, signal: Any) -> None:
        if self.configured and not self.shares_process:
            self.send_signal(signal)
            self._told_of_failure = self.stream.queued

    def fail(self, error: BaseException) -> None:
        """Tell the medium of an exception in a node's or a user's code. It then ends the run."""
        if found := blame_of(error):
            self.tell_failure(found)
        elif isinstance(error, self.refusals):
            self.tell_failure(Refuse(str(error)))
        self.failure = error
        self.wake()

    def on_signal(self, now: float, signal: Any) -> None:
        raise NotImplementedError

    def work(self, now: float) -> float:
        """Do what is due before the stream is sent, and return when to be called again."""
        raise NotImplementedError

    def run_aside(self, job: Callable[[], object], then: Callable[[object], None]) -> None:
        """On a thread, so that the connection stays alive while a planner works."""
        loop = get_running_loop()
        self._jobs += 1
        self.send_signal(Planning(True))

        def resume(result: object, error: Exception | None) -> None:
            self._jobs -= 1
            self.send_signal(Planning(self._jobs > 0))
            self.wake()
            try:
                if error:
                    raise error
                then(result)
            except Exception as raised:
                self.fail(raised)

        def work() -> None:
            outcome: tuple[object, Exception | None]
            try:
                with exits_as_errors():  # which would end only this thread, in silence
                    outcome = job(), None
            except Exception as error:
                outcome = None, error
            with suppress(RuntimeError):  # the loop has closed meanwhile
                loop.call_soon_threadsafe(resume, *outcome)

        # A daemon, so that Ctrl-C need not wait for a planner.
        threading.Thread(target=work, daemon=True).start()

    def trouble(self, now: float) -> str:
        silent = not self.configured or now - self.stream.heard_at > SILENCE_S
        return super().trouble(now) or ("waiting for the medium" if silent else "")

    def receive(self, now: float, topic: str, payload: bytes) -> None:
        if topic != self._rx:
            self.on_control(now, topic, payload)
            return
        items = self.stream.receive(now, payload)
        if self.stream.opened:
            self.stream.opened = self.configured = False
            self.send_signal(Arrive(self.flash_of()))
        self.on_items(now, items)

    def read_signal(self, now: float, item: Any) -> None:
        if item[:1] == (STEPS,):
            if self.configured and not self.failure:
                self.on_steps(item[1])
            return
        try:
            signal = SIGNALS.read(item)
        except WireError:
            self.junk += 1
            return
        if isinstance(signal, Refuse):
            raise Refusal(signal.reason)
        if isinstance(signal, Finish) and signal.confirmed:
            log.info("%s: the run is over", self.name)
            self.dismissed = True
            return
        if isinstance(signal, Setup):
            if self.run not in ("", signal.catalogue.run):
                raise Refusal(f"the medium has begun another run under the name {self.topics.name!r}")
            log.info("%s: %s the run", self.name, "rejoined" if self.run else "joined")
            self.run, self.outage_s, self.configured = signal.catalogue.run, signal.outage_s, True
        self.on_signal(now, signal)
        self.finished |= isinstance(signal, Finish)

    def step(self, now: float) -> float:
        if self.failure and self.stream.confirmed >= self._told_of_failure:
            raise self.failure
        wake_at = math.inf if self.failure else self.work(now)
        if not self.connection.connected:
            return wake_at
        for batch in self.stream.take(now):
            self.connection.publish(self._tx, batch)
        if self.dismissed:
            self.stop()
        self._check_medium(now)
        return min(wake_at, self.stream.wake_at)

    def _check_medium(self, now: float) -> None:
        self.check_stream(now, self.stream, MEDIUM)
        if self.stream.peer:
            if now - max(self.stream.heard_at, self.connected_at) > self.outage_s:
                raise ServiceLost(f"the medium has not answered for {self.outage_s:g} s")
        elif now > self.uplink.wait_s:
            raise ServiceLost(
                f"no medium has answered on {self._rx} within {self.uplink.wait_s:g} s. Check that one runs "
                f"under this name, that it expects {self.name}, and that the broker lets this user be that"
            )
