"""The medium as a service of its own. It begins a run in its folder, or goes on with an unfinished one."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from motewalk.base.errors import InputError
from motewalk.base.folder_lock import locked
from motewalk.inputs.scenario import dump_scenario, load_scenario
from motewalk.inputs.world import World
from motewalk.record.collector import read_flash
from motewalk.record.folder import RunFolder
from motewalk.record.records import describe_world
from motewalk.record.trace import Trace, reopen_trace
from motewalk.runs.code_errors import code_explained
from motewalk.runs.conclusion import conclude
from motewalk.runs.mqtt.launch.serving import serve_alone
from motewalk.runs.mqtt.medium.service import MediumService
from motewalk.runs.mqtt.medium.workers import open_forwarder
from motewalk.runs.mqtt.run_state import (
    Checkpoint,
    RunState,
    new_checkpoint,
    read_checkpoint,
    write_checkpoint,
)
from motewalk.runs.preflight import check_brokered, is_virtual
from motewalk.world.monitor import Monitor
from node_agent.runtime.mqtt.service import Uplink

log = logging.getLogger(__name__)


def serve_medium(
    world: World,
    uplink: Uplink,
    out: Path,
    hosts: int,
    workers: int,
    until: str | None,
    health: int | None,
    clock: str | None,
) -> dict[str, Any] | None:
    """Return the summary, or None if a signal came first."""
    virtual = is_virtual(world, clock)
    check_brokered(world, hosts, until, virtual)
    if world.radio.shares_channel and workers > 1:
        raise InputError("on a real platform all nodes share one channel, so the medium takes no --workers.")
    if virtual and workers > 1:
        raise InputError("the virtual clock puts all frames in one order, so it takes no --workers.")
    if workers > hosts:
        raise InputError(f"a worker carries the frames of whole hosts, so --workers is at most {hosts} here.")
    folder = RunFolder(out)
    with (
        locked(out, "run"),
        _run_state(world, folder, new_checkpoint(hosts, until, virtual)) as state,
        code_explained(world),
        open_forwarder(state, workers) as forwarder,
    ):
        monitor = state.monitor
        service = MediumService(
            uplink,
            state,
            forwarder,
            lambda: conclude(world, folder, monitor.phases.values(), read_flash(folder.flash).images),
        )
        monitor.on_phase = lambda phase: log.info("medium: phase %s", phase)
        serve_alone(service, health)
    return folder.read_summary() if service.concluded else None


@contextmanager
def _run_state(world: World, folder: RunFolder, wanted: Checkpoint) -> Iterator[RunState]:
    if folder.summary.exists():
        raise InputError(f"{folder.path} holds a finished run. Give this run another folder, or remove that.")
    checkpoint = read_checkpoint(folder)
    if checkpoint is None and (taken := folder.entries()):
        raise InputError(f"{folder.path} has a {taken[0]} that the run would replace. Name another folder.")
    if checkpoint and checkpoint.begun:
        _check_same(world, folder, checkpoint, wanted)
    else:
        checkpoint = wanted
        folder.clear()
        write_checkpoint(folder, checkpoint)
        folder.flash.mkdir()
        folder.scenario.write_text(dump_scenario(world.scenario), encoding="utf-8")
    resumed = checkpoint.begun
    with reopen_trace(folder.trace) if resumed else folder.trace.open("wb") as file:
        monitor = Monitor(world, "mqtt", file, resumed=resumed, virtual=wanted.virtual, flash=folder.flash)
        yield RunState(world, folder, monitor, checkpoint, resumed)


def _check_same(world: World, folder: RunFolder, checkpoint: Checkpoint, wanted: Checkpoint) -> None:
    if checkpoint.hosts != wanted.hosts:
        other = f"--hosts {checkpoint.hosts}"
    elif checkpoint.until != wanted.until:
        other = "another --until"
    elif checkpoint.virtual != wanted.virtual:
        other = "another --clock"
    elif load_scenario(folder.scenario) != world.scenario:
        other = "another scenario"
    elif Trace(folder.trace).header != describe_world(world, "mqtt"):
        other = "other input files, or other code"
    else:
        return
    raise InputError(
        f"{folder.path} holds an unfinished run with {other}. Start that one as before, or give this one "
        "another folder."
    )
