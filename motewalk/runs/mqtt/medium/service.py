"""The medium behind a broker. It also sets up the other services, starts the mission and ends the run."""

import asyncio
import logging
import math
from collections.abc import Callable

from motewalk.base.names import some_of
from motewalk.record.trace import Trace
from motewalk.runs.mqtt.endpoint import Endpoint
from motewalk.runs.mqtt.forwarder import Forwarder
from motewalk.runs.mqtt.medium.stream_endpoints import CoordinatorEndpoint, HostEndpoint, StreamEndpoint
from motewalk.runs.mqtt.medium.timeouts import Timeouts
from motewalk.runs.mqtt.medium.virtual_clock import VirtualClock
from motewalk.runs.mqtt.medium.watchdog import Watchdog
from motewalk.runs.mqtt.motes.gateway import Gateway
from motewalk.runs.mqtt.run_state import RunState
from node_agent.runtime.mqtt.service import SIZE_SEARCH_S, Service, ServiceLost, Uplink
from node_agent.runtime.mqtt.stream import SILENCE_S
from node_agent.runtime.mqtt.topics import ANY, endpoint_of
from node_agent.runtime.notes import Injection, Ledger
from node_agent.wire import WireError

log = logging.getLogger(__name__)
DISMISSAL_S = 2.0  # for the others to learn that they may go
REMINDER_S = 5.0


class MediumService(Service):
    def __init__(
        self,
        uplink: Uplink,
        state: RunState,
        forwarder: Forwarder | None = None,
        conclude: Callable[[], object] = lambda: None,
    ) -> None:
        """`conclude` runs before anyone is dismissed, since compose may stop all when the first one ends."""
        topics = uplink.topics
        super().__init__(uplink, "medium", [topics.tx(ANY), *map(topics.order, state.motes)])
        self.outage_s = state.world.scenario.mission.outage_s
        self._state, self._monitor, self._conclude = state, state.monitor, conclude
        self._forwarder = forwarder = forwarder or (
            VirtualClock(state) if state.checkpoint.virtual else Forwarder(state.monitor)
        )
        self._coordinator = CoordinatorEndpoint(state, forwarder)
        hosts = [HostEndpoint(state, forwarder, name, nodes) for name, nodes in state.hosts.items()]
        self.gateways = [Gateway(state, forwarder, name, nodes) for name, nodes in state.motes.items()]
        self._carriers: list[Endpoint] = [*hosts, *self.gateways]
        self._endpoints = {endpoint.name: endpoint for endpoint in (*self._carriers, self._coordinator)}
        self._timeouts = Timeouts(hosts, self._coordinator, self._carriers)
        self._stream_of: dict[int, StreamEndpoint] = {
            node: line for line in (*hosts, self._coordinator) for node in line.nodes
        }
        forwarder.send_to = {node: endpoint.send for endpoint in self._carriers for node in endpoint.nodes}
        forwarder.on_injection = self._inject
        self._hosts = hosts
        self._streams: list[StreamEndpoint] = [*hosts, *[self._coordinator] * state.world.has_coordinator]
        self._started = False
        self._monitor.until = None if state.world.has_coordinator else state.checkpoint.until
        self._watchdog = Watchdog(state.world.scenario.mission, SIZE_SEARCH_S)
        self._conclusion: asyncio.Future[object] | None = None
        self._leave_at = math.inf
        if state.resumed:
            self._resume()
        self._began_at = self._now
        self._remind_at = self._now + 1.0

    @property
    def concluded(self) -> bool:
        return self._conclusion is not None

    async def serve(self) -> None:
        reason = "failed"
        try:
            await super().serve()
            reason = "interrupted"
        except ConnectionError:
            if not self.concluded:
                raise
        finally:
            await (self._conclusion or self._end(reason))

    def trouble(self, now: float) -> str:
        awaited = self._awaited(now)
        return super().trouble(now) or (f"waiting for {some_of(awaited)}" if awaited else "")

    def receive(self, now: float, topic: str, payload: bytes) -> None:
        endpoint = self._endpoints.get(endpoint_of(topic))
        if endpoint is None:
            raise WireError("no such endpoint")
        endpoint.receive(now, topic, payload)

    def step(self, now: float) -> float:
        endpoints = self._endpoints.values()
        self._forwarder.step(now)
        self._timeouts.step()
        if self._conclusion:
            self._dismiss_all(now, self._conclusion)
        else:
            self._advance_run(now)
            self._check_progress(now)
        self._monitor.trace.flush()  # before publishing, so that a kill loses no record of what was heard
        if not self.connection.connected:
            return self._forwarder.wake_at
        for endpoint in endpoints:
            for topic, payload in endpoint.take(now, self.topics):
                self.connection.publish(topic, payload)
        for stream in self._streams:
            if stream.failure:
                raise stream.failure
        return min(self._forwarder.wake_at, *(endpoint.wake_at for endpoint in endpoints))

    def _inject(self, injection: Injection) -> None:
        """A foreign mote gets none: when its battery is empty, its radio just falls silent."""
        if injection.node in self._stream_of:
            self._stream_of[injection.node].signal(injection)

    def _resume(self) -> None:
        final: set[int] = set()
        for time_s, record in Trace(self._state.folder.trace).records():
            self._forwarder.now = time_s
            self._monitor.replay(time_s, record)
            if isinstance(record, Ledger):
                (final.add if record.final else final.discard)(record.node)
        self._now = 0.0 if self._state.checkpoint.virtual else self._forwarder.now
        self._monitor.note_restart()
        log.info("medium: going on from %.1f s of the trace", self._forwarder.now)
        if self._state.checkpoint.ending:
            self._begin_ending()
            for endpoint in self._carriers:
                endpoint.finished = endpoint.nodes <= final

    def _advance_run(self, now: float) -> None:
        monitor, checkpoint = self._monitor, self._state.checkpoint
        awaited = self._awaited(now)
        if checkpoint.ending:
            if all(endpoint.finished for endpoint in self._carriers):
                self._conclusion = self._end(checkpoint.ending)
                return
        elif not self._started:
            if not awaited:
                self._started = True
                self._forwarder.begin(now, self._streams)
                self.wake()
        elif awaited and not checkpoint.virtual:
            if monitor.verdict:  # reached without one service, so it is void: wait for a new verdict
                monitor.note_restart()
        elif ending := self._forwarder.ending:
            self._check_control_topics()
            checkpoint.ending = ending
            self._state.save_checkpoint()
            self._begin_ending()
        if awaited and self.connection.connected:
            self._wait_for(now, awaited)

    def _check_progress(self, now: float) -> None:
        monitor, planning = self._monitor, any(endpoint.planning for endpoint in self._streams)
        for endpoint in self._streams:
            self.check_stream(now, endpoint.stream, endpoint.name)
        progress = (monitor.trace.tell(), sum(endpoint.moved for endpoint in self._endpoints.values()))
        excused = not self._started or planning or self._forwarder.wake_at < math.inf
        if stalled_s := self._watchdog.stalled_s(now, progress, excused, monitor.phase == "done"):
            ending = self._state.checkpoint.ending
            late = [carrier.name for carrier in self._carriers if ending and not carrier.finished]
            where = f"the last flash and ledgers of {some_of(late)}" if late else f"the phase {monitor.phase}"
            raise ServiceLost(
                f"nothing has moved for {stalled_s:.0f} s, after {monitor.medium.frames:,} frames, while "
                f"waiting for {where}. {self.describe_broker()}"
            )

    def _check_control_topics(self) -> None:
        """Without a fault, a whole host is silent only if the broker keeps its orders or reports back."""
        mute = [host.name for host in self._hosts if host.nodes and host.nodes <= self._coordinator.absent]
        if mute and not self._state.world.scenario.faults:
            raise ServiceLost(
                f"the medium hears {some_of(mute)}, but the coordinator has had no answer to its orders "
                f"under {self.topics.root}. {self.describe_broker()}"
            )

    def _awaited(self, now: float) -> list[str]:
        return [
            endpoint.name
            for endpoint in (*self._streams, *self.gateways)
            if not endpoint.finished and (not endpoint.ready or now - endpoint.heard_at > SILENCE_S)
        ]

    def _wait_for(self, now: float, awaited: list[str]) -> None:
        if now >= self._remind_at:
            self._remind_at = now + REMINDER_S
            log.info("medium: waiting for %s under %s", some_of(awaited), self.topics.root)
        limit_s = self.outage_s if self._started else self.uplink.wait_s
        since = max(self.connected_at, self._began_at)
        if lost := [name for name in awaited if now - max(self._endpoints[name].heard_at, since) > limit_s]:
            raise ServiceLost(f"no word from {some_of(lost)} for {limit_s:g} s under {self.topics.root}")

    def _begin_ending(self) -> None:
        self._forwarder.close()
        for endpoint in self._endpoints.values():
            endpoint.finish()

    def _end(self, reason: str) -> "asyncio.Future[object]":
        self._forwarder.settle()
        self._monitor.medium.junk += self.junk
        self._monitor.end(self._forwarder.trace_time(self.now()), reason)
        for endpoint in self._endpoints.values():
            endpoint.closed = True
        complete = reason == self._state.checkpoint.ending
        conclusion = asyncio.ensure_future(
            asyncio.to_thread(self._conclude) if complete else asyncio.sleep(0)
        )
        conclusion.add_done_callback(lambda _: self.wake())
        return conclusion

    def _dismiss_all(self, now: float, conclusion: "asyncio.Future[object]") -> None:
        endpoints = self._endpoints.values()
        if self._leave_at == math.inf and conclusion.done():
            conclusion.result()
            self._leave_at = now + DISMISSAL_S
            for endpoint in endpoints:
                endpoint.dismiss()
        elif now >= self._leave_at or all(endpoint.gone or endpoint.heard_at < 0 for endpoint in endpoints):
            self.stop()
