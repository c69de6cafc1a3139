"""Holds a role's trial: a real mission, with Python agents as the mote's neighbours."""

import asyncio
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from coordinator.mission.events import NOTICES, Event, Noticed
from motewalk.analysis.summary import summarise
from motewalk.inputs.scenario import dump_scenario
from motewalk.record.collector import read_flash
from motewalk.record.folder import claim_folder
from motewalk.record.trace import Trace
from motewalk.runs.mqtt.launch.local import in_process, provision_hosts
from motewalk.runs.mqtt.launch.serving import serve_together
from motewalk.runs.mqtt.medium.service import MediumService
from motewalk.runs.mqtt.motes.joining import LacksControl
from motewalk.runs.mqtt.run_state import RunState, new_checkpoint
from motewalk.studies.conform.process import MoteProcess
from motewalk.studies.conform.roles import MOTE, RoleTrial
from motewalk.studies.conform.session import TrialSkipped
from motewalk.studies.conform.validator import Validator
from motewalk.world.monitor import Monitor
from node_agent.runtime.mqtt.service import ServiceLost, Uplink

TRIAL_S = 300
# Among sound nodes on these fields, a mission has no cause for any of these.
TROUBLES = ("silent", "rebooted", "link-broken", "stalled", "election-void", "savings-short", "late-release")


class TrialMonitor(Monitor):
    on_trouble: Callable[[str], None]

    def follow(self, now: float, event: Event) -> None:
        super().follow(now, event)
        if isinstance(event, Noticed) and event.notice in TROUBLES:
            self.on_trouble(f"upset the mission in the phase {self.phase}: {NOTICES[event.notice]}")


class TrialMedium(MediumService):
    """Ends a trial at the mote's first mistake: the rest would only be its consequences."""

    process: MoteProcess

    def receive(self, now: float, topic: str, payload: bytes) -> None:
        try:
            super().receive(now, topic, payload)
        except LacksControl:
            raise TrialSkipped("By its Join, it knows only the back channel.") from None

    def step(self, now: float) -> float:
        gateway, status = self.gateways[0], self.process.status
        if status is not None:
            gateway.complain(f"ended, with status {status}")
        if now > self.uplink.wait_s + TRIAL_S:
            gateway.complain(f"kept the trial from ending for {TRIAL_S} s")
        if gateway.complaints:
            self.stop()
        try:
            return super().step(now)
        except ServiceLost as error:
            if gateway.heard_at < 0:
                raise
            gateway.complain(f"fell silent: {error}")
            return now


async def run_mission(trial: RoleTrial, uplink: Uplink, path: Path, process: MoteProcess) -> list[str]:
    """Return what the mote got wrong."""
    folder = claim_folder(path, force=False)
    world = trial.build(path)
    folder.scenario.write_text(dump_scenario(world.scenario), encoding="utf-8")
    with folder.trace.open("wb") as file:
        monitor = TrialMonitor(world, "mqtt", file)
        state = RunState(world, folder, monitor, new_checkpoint(1, None))
        provision_hosts(state)
        medium = TrialMedium(uplink, state)
        gateway = medium.gateways[0]
        validator = Validator(None if world.scenario.control.has_mesh else gateway.tell, gateway.complain)
        gateway.watch, monitor.on_trouble, medium.process = validator.see, gateway.complain, process
        await serve_together([medium, *in_process(state, uplink)])
    if medium.concluded:
        validator.conclude()
        images = read_flash(folder.flash).images
        summary = await asyncio.to_thread(summarise, Trace(folder.trace), images, monitor.phases.values())
        folder.write_summary(summary)
        gateway.complaints += _shortcomings(trial, summary)
    return gateway.complaints


def _shortcomings(trial: RoleTrial, summary: dict[str, Any]) -> Iterator[str]:
    for violation in summary["violations"]:
        yield f"broke rule {violation['rule']}: {violation['message']}"
    for block in summary["blocks"]:
        if block["state"] != "stored":
            yield f"left block {block['id']} {block['state']}: {block['cause']}"
    role = summary["nodes"][MOTE - 1]["role"]
    if role != trial.role.summarised_as:
        yield f"ended as {role}, where it had to be the {trial.role.summarised_as}"
