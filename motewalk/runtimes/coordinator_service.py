"""The coordinator behind a broker: it carries the mission's orders and reports over the control topics."""

import math
import threading
from asyncio import get_running_loop
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from coordinator.mission.config import MissionConfig
from coordinator.mission.dispatch import Dispatch, Job
from coordinator.mission.events import EVENTS
from coordinator.mission.mission import Mission
from node_agent.mqtt.service import Service, Uplink, new_session, read_bundle
from node_agent.mqtt.stream import HEARTBEAT_S, Stream
from node_agent.mqtt.topics import ANY, COORDINATOR, host_of
from node_agent.notes import CUES, Finish, Jolt
from node_agent.wire import WireError, pack

BUNDLE_ORDERS = 500


class CoordinatorService(Service):
    def __init__(
        self,
        uplink: Uplink,
        config: MissionConfig,
        placement: Mapping[str, frozenset[int]],
        epoch_file: Path | None = None,
    ) -> None:
        """`epoch_file` keeps the last epoch over a restart of the process."""
        super().__init__(uplink, COORDINATOR, [uplink.topics.report(ANY), uplink.topics.rx(COORDINATOR)])
        self._config = config
        self._placement = placement
        self._host_of = {node: name for name, nodes in placement.items() for node in nodes}
        self._stream = Stream(new_session(), keeps_items=True)
        self._mission: Dispatch | None = None
        self._epoch_file = epoch_file
        self._epoch = int(epoch_file.read_text()) if epoch_file and epoch_file.exists() else 0
        self._failure: Exception | None = None
        self._finished = False

    def receive(self, now: float, topic: str, payload: bytes) -> None:
        name = host_of(topic)
        if topic == self.topics.rx(COORDINATOR):
            for item in self._stream.receive(now, payload):
                self._on_cue(now, CUES.read(item))
        elif name not in self._placement:
            raise WireError("no such host")
        elif self._mission:
            for report in read_bundle(payload):
                self._mission.on_report(now, report, self._placement[name])

    def step(self, now: float) -> float:
        if self._failure:
            raise self._failure
        stream, wake_at = self._stream, math.inf
        # While the broker or the medium is away, nobody's silence means anything.
        in_touch = self.connection.connected and now - stream.heard_at < 3 * HEARTBEAT_S
        if self._mission and in_touch:
            self._mission.on_timer(now)
            wake_at = self._flush(self._mission)
        for batch in stream.take(now):
            self.connection.publish(self.topics.tx(COORDINATOR), batch)
        if self._finished and not in_touch:
            self.stop()
        return min(wake_at, stream.wake_at)

    def _on_cue(self, now: float, cue: object) -> None:
        if isinstance(cue, Finish):
            self._mission, self._finished = None, True
            if cue.confirmed:
                self.stop()
        elif isinstance(cue, Jolt) and cue.action == "crash":
            self._mission = None
        elif isinstance(cue, Jolt) and self._mission is None:
            self._mission = Mission(self._config, self._epoch).start(now)

    def _flush(self, mission: Dispatch) -> float:
        epoch, events, orders, wake_at, job = mission.take()
        if epoch != self._epoch:
            self._remember(epoch)
        for event in events:
            self._stream.send(EVENTS.flatten(event))
        by_host = defaultdict(list)
        for node, order in orders:
            by_host[self._host_of[node]].append(order)
        for name, own in by_host.items():
            for first in range(0, len(own), BUNDLE_ORDERS):
                self.connection.publish(self.topics.order(name), pack(own[first : first + BUNDLE_ORDERS]))
        if job:
            self._run_aside(mission, job)
        return wake_at

    def _remember(self, epoch: int) -> None:
        self._epoch = epoch
        if self._epoch_file:
            draft = self._epoch_file.with_suffix(".new")
            draft.write_text(str(epoch))
            draft.replace(self._epoch_file)

    def _run_aside(self, mission: Dispatch, job: Job) -> None:
        loop = get_running_loop()

        def resume() -> None:
            try:
                if not self._failure:
                    mission.on_job_done(self.now())
            except Exception as error:
                self._failure = error
            self.stir()

        def work() -> None:
            try:
                job()
            except Exception as error:
                self._failure = error
            with suppress(RuntimeError):  # the loop has closed meanwhile
                loop.call_soon_threadsafe(resume)

        # A daemon, so that Ctrl-C need not wait for a planner.
        threading.Thread(target=work, daemon=True).start()
