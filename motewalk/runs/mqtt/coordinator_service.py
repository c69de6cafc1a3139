"""The coordinator behind a broker: it carries the mission's orders and reports over the control topics."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from coordinator.mission.board import CoordinatorBoard
from coordinator.mission.events import EVENTS
from coordinator.mission.execution.dispatch import Dispatch
from coordinator.mission.mission import Mission
from coordinator.model import BadPlan
from motewalk.inputs.user_code import NO_CODE, UserCode
from motewalk.runs.mqtt.service_settings import CoordinatorSettings, check_code, read_settings
from node_agent.runtime.mqtt.client import Client
from node_agent.runtime.mqtt.service import Uplink
from node_agent.runtime.mqtt.signals import STEPS, Opened, Setup, Timeout, bundles, read_bundle
from node_agent.runtime.mqtt.topics import ANY, COORDINATOR, endpoint_of
from node_agent.runtime.notes import Finish, Injection
from node_agent.runtime.steps import COORDINATOR as COORDINATOR_NODE
from node_agent.runtime.steps import Step, run_steps
from node_agent.wire import WireError


class CoordinatorService(Client):
    refusals = (BadPlan,)
    _settings: CoordinatorSettings

    def __init__(self, uplink: Uplink, code: UserCode = NO_CODE) -> None:
        super().__init__(uplink, COORDINATOR, uplink.topics.report(ANY), keeps_items=True)
        self._endpoint_of: dict[int, str] = {}
        self._mission: Dispatch | None = None
        self._epoch = 0
        self._code = code
        self._board: CoordinatorBoard | None = None  # on the virtual clock
        self._orders: list[tuple[int, bytes]] = []
        self._timeout: Timeout | None = None  # sent to the medium, and not yet returned
        self._due_orders: list[tuple[int, bytes]] = []  # published when it returns
        self._waited_s = 0.0  # the time spent waiting for earlier timeouts to return

    def on_control(self, now: float, topic: str, payload: bytes) -> None:
        if self._mission:
            senders = self._settings.placement.get(endpoint_of(topic))
            if senders is None:
                raise WireError("no such endpoint")
            for report in read_bundle(self.run, payload):
                self._mission.on_report(self._mission_time(now), report, senders)

    def on_signal(self, now: float, signal: Any) -> None:
        match signal:
            case Setup():
                self._settings = settings = read_settings(signal.settings, CoordinatorSettings)
                self._endpoint_of = {
                    node: name for name, nodes in settings.placement.items() for node in nodes
                }
                self._epoch = max(self._epoch, settings.epoch)
                self._orders = self._end_wait(now) + self._orders  # a new medium will return no timeout
                check_code(self._code, "planner", settings.config.plan.planner)
                if signal.virtual:
                    self._board = CoordinatorBoard(
                        settings.config, self._code.planner_function(), self._epoch
                    )
                for injection in signal.injections:
                    self.on_signal(now, injection)
            case Timeout() if signal == self._timeout:
                self._time_out(now)
            case Finish() | Injection(action="crash"):
                self._mission = None
            case Injection() if self._mission is None:
                mission = Mission(self._settings.config, self._epoch, self._code.planner_function())
                self._mission = mission.start(self._mission_time(now))

    def on_steps(self, steps: Sequence[Step]) -> None:
        board = self._board
        assert board

        def send(outputs: object) -> None:
            if board is self._board:  # or else they were for a medium that has died
                self._tell_epoch(board.epoch)
                self.stream.send((STEPS, outputs))

        self.run_aside(lambda: run_steps({COORDINATOR_NODE: board}, steps, EVENTS.flatten), send)

    def work(self, now: float) -> float:
        wake_at = self._flush(self._mission) + self._waited_s if self._mission else math.inf
        if self.configured and not self._timeout and (self._orders or wake_at <= now):
            self._timeout, self._due_orders, self._orders = Timeout(now), self._orders, []
            self.send_signal(self._timeout)
        return wake_at if wake_at > now else math.inf

    def _time_out(self, now: float) -> None:
        """The medium knows of the step, and every node has dealt with all that came before it."""
        if orders := self._end_wait(now):
            self._publish(orders)
        elif self._mission:
            self._mission.on_timer(self._mission_time(now))

    def _end_wait(self, now: float) -> list[tuple[int, bytes]]:
        self._waited_s = now - self._mission_time(now)
        orders, self._due_orders, self._timeout = self._due_orders, [], None
        return orders

    def _mission_time(self, now: float) -> float:
        """The mission's clock stops while a timeout is out, so that no node looks silent for a slow host."""
        return (self._timeout.time_s if self._timeout else now) - self._waited_s

    def _publish(self, orders: Sequence[tuple[int, bytes]]) -> None:
        by_endpoint = defaultdict(list)
        for node, order in orders:
            by_endpoint[self._endpoint_of[node]].append(order)
        for name, own in by_endpoint.items():
            for bundle in bundles(self.run, own, self.stream.size.proven_bytes):
                self.connection.publish(self.topics.order(name), bundle)

    def _flush(self, mission: Dispatch) -> float:
        effects = mission.take()
        for event in effects.events:
            self.stream.send(EVENTS.flatten(event))
        self._tell_epoch(effects.epoch)
        self._orders += effects.orders
        if effects.job:
            self.run_aside(effects.job, lambda _: mission.on_job_done(self._mission_time(self.now())))
        return effects.wake_at

    def _tell_epoch(self, epoch: int) -> None:
        if epoch != self._epoch:
            self._epoch = epoch
            self.send_signal(Opened(epoch))
