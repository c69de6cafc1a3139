"""The coordinator as the simulator steps it, like a node's board. Only its epoch outlives a crash."""

from collections.abc import Callable
from random import Random
from typing import Any

from coordinator.mission.config import MissionConfig
from coordinator.mission.execution.dispatch import Dispatch
from coordinator.mission.mission import Mission
from node_agent.runtime.steps import MISSED, Output

EPOCH_LOSS = 0.5  # the chance that a coordinator comes back without even its epoch, as on a new machine


class CoordinatorBoard:
    def __init__(self, config: MissionConfig, planner: Callable[..., Any] | None, epoch: int = 0) -> None:
        self.epoch = epoch
        self._config, self._planner = config, planner
        self._mission: Dispatch | None = None

    def start(self, now: float) -> Output | None:
        self._mission = self._mission or Mission(self._config, self.epoch, self._planner).start(now)
        return self._output(self._mission, now)

    def on_frame(self, now: float, data: bytes, length_m: float) -> Output | None:
        return MISSED  # it has no radio

    def on_control(self, now: float, data: bytes) -> Output | None:
        if self._mission is None:
            return None
        self._mission.on_report(now, data)
        return self._output(self._mission, now)

    def on_timer(self, now: float) -> Output | None:
        if self._mission is None:
            return None
        self._mission.on_timer(now)
        return self._output(self._mission, now)

    def on_injection(self, now: float, action: str, left_j: float, luck: int) -> Output | None:
        self._mission = None
        if action != "boot":
            return None
        if Random(luck).random() < EPOCH_LOSS:
            self.epoch = 0
        return self.start(now)

    def _output(self, mission: Dispatch, now: float) -> Output:
        """Planning takes no virtual time."""
        self.epoch, events, orders, wake_at, job = mission.take()
        while job:
            job()
            mission.on_job_done(now)
            self.epoch, more_events, more_orders, wake_at, job = mission.take()
            events, orders = events + more_events, orders + more_orders
        return Output(False, events, (), orders, wake_at)
