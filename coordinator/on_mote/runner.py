"""Runs the mission at the root of a tree. It lasts for as long as its node stays the root.

The mission's timers stand still while the tree is busy or broken, since the mesh then does the repeating.
At rest they stand still too: the mesh says when to survey again.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import partial

from coordinator.mission.config import MissionConfig
from coordinator.mission.events import Counted, Event, PhaseBegan, Rested
from coordinator.mission.execution.dispatch import Dispatch, Job
from coordinator.mission.mission import Mission
from coordinator.users_planner import Planner
from node_agent.control import REPORTS, Report
from node_agent.mesh.relay.messages import Parcel


class MissionRunner:
    def __init__(
        self, address: int, config: MissionConfig, planner: Planner | None, tell: Callable[[Event], None]
    ) -> None:
        self.rested: Rested | None = None  # while there is nothing to do
        self.wake_at = math.inf
        self._config, self._planner, self._tell = dataclasses.replace(config, mote=address), planner, tell
        self._mission: Dispatch | None = None
        self._phase: PhaseBegan | None = None
        self._job: Job | None = None
        self._job_done = self._called = False

    def on_members(self, now: float, hellos: Sequence[Report]) -> None:
        """Every node of a new tree has sent its Hello."""
        if self._mission is None:
            # Epoch 0 would have the mission ask for the epochs that the Hellos have just brought.
            mission = Mission(self._config, max(1, *(hello.epoch for hello in hellos)), self._planner)
            mission.dispatch.members = {hello.node for hello in hellos}
            self._mission = mission.start(now)
            return
        if self.rested:
            self._mission.disturbed = True
        elif self._phase:
            self._tell(self._phase)  # the trace last showed the mesh's own discovery
        self._mission.on_members(now, hellos)

    def on_reports(self, now: float, reports: Sequence[Report]) -> None:
        assert self._mission
        for report in reports:
            self._mission.on_report(now, REPORTS.encode(report))

    def call(self) -> None:
        """Something has changed, so the mission is to survey again when it has finished what it is doing."""
        self._called = True

    def take_job(self) -> Job | None:
        job, self._job = self._job, None
        return job

    def work(self, now: float) -> list[Parcel]:
        """Between rounds: let the mission go on, and return the orders of the next round."""
        mission = self._mission
        assert mission
        if self._job_done:
            self._job_done = False
            mission.on_job_done(now)
        while True:
            _, events, orders, self.wake_at, job = mission.take()
            for event in events:
                self._note(event)
            if job:
                self._job = partial(self._compute, job)
            if self.rested and (self._called or mission.disturbed or mission.damping.next_release_at <= now):
                self.rested, self._called = None, False
                mission.on_call(now)
            elif self.rested:
                self.wake_at = mission.damping.next_release_at
                return []
            elif orders or self.wake_at > now:
                return [Parcel(*order) for order in dict(orders).items()]
            else:
                mission.on_timer(now)

    def _note(self, event: Event) -> None:
        if isinstance(event, PhaseBegan):
            self._phase = event
        if isinstance(event, PhaseBegan | Rested):
            self.rested = event if isinstance(event, Rested) else None
        if not isinstance(event, Counted):  # that is the back channel's traffic
            self._tell(event)

    def _compute(self, job: Job) -> None:
        job()
        self._job_done = True
