"""A run from start to end: the world, a runtime, and the folder with its summary."""

import io
import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from motewalk.analysis.summary import summarise
from motewalk.base.errors import EnvironmentFailure, InputError
from motewalk.base.gc_tuning import rare_collections
from motewalk.base.interrupts import interrupts_deferred
from motewalk.inputs.scenario import dump_scenario
from motewalk.inputs.settings import catalogue_of
from motewalk.inputs.world import World
from motewalk.record.collector import read_flash
from motewalk.record.folder import RunFolder, claimed_folder
from motewalk.record.trace import Trace
from motewalk.runs.code_errors import code_explained
from motewalk.runs.conclusion import conclude
from motewalk.runs.experiments import experiments_on
from motewalk.runs.host_assignment import host_name
from motewalk.runs.in_memory import InMemoryRun
from motewalk.runs.preflight import check_brokered, check_run_options, is_virtual
from motewalk.world.monitor import Monitor
from node_agent.runtime.firmware import Boot
from node_agent.runtime.mqtt.address import TlsFiles
from node_agent.store.storage import FlashImage

if TYPE_CHECKING:
    from node_agent.runtime.mqtt.service import Uplink


class RunObserver:
    """Is told how a run gets on. This one says nothing."""

    def on_start(self, monitor: Monitor, folder: Path) -> None: ...

    def on_broker(self, url: str, topic: str) -> None: ...

    def on_mote(self, node: str, topic: str) -> None: ...


@dataclass(frozen=True)
class RunOptions:
    broker: str | None = None
    hosts: int | None = None
    until: str | None = None
    out: Path | None = None
    force: bool = False
    observer: RunObserver = field(default_factory=RunObserver)
    tls: TlsFiles = field(default_factory=TlsFiles)
    name: str | None = None
    wait_s: float = 120.0
    clock: str | None = None


@dataclass(frozen=True)
class Simulation:
    """A simulated run that touched no disk."""

    summary: dict[str, Any]
    trace: Trace
    images: dict[int, FlashImage]


def simulate(
    world: World,
    node_class: Boot | None = None,
    until: str | None = None,
    max_events: float = math.inf,
    advice: bool = False,
) -> Simulation:
    """With `advice`, a run that strands data is followed by several more."""
    buffer = io.BytesIO()
    monitor = Monitor(world, "sim", buffer)
    simulator = InMemoryRun(world, monitor, node_class, until)
    with code_explained(world):
        simulator.run(max_events)
    trace, images = Trace(buffer.getvalue()), simulator.images()
    code = replace(world.code, agent=node_class) if node_class else world.code
    experiments = experiments_on(replace(world, code=code)) if advice else None
    summary = summarise(
        trace, images, monitor.phases.values(), world.code, experiments, monitor.deployment.store.generation
    )
    return Simulation(summary, trace, images)


@rare_collections()
def run_simulated(world: World, options: RunOptions) -> tuple[RunFolder, dict[str, Any]]:
    if options.broker or options.hosts or options.tls.given() or options.name:
        raise InputError(
            "--sim uses no broker, so it takes none of --broker, --hosts, --name and those for TLS."
        )
    if not is_virtual(world, options.clock) and options.clock:
        raise InputError("--sim always has the virtual clock.")
    if any(mote.external for mote in world.roster.motes):
        raise InputError("[field] external names foreign motes, which need a broker. Leave out --sim.")
    check_run_options(world, options.until)
    with _recording(world, "sim", options) as (folder, monitor):
        simulator = InMemoryRun(world, monitor, until=options.until)
        catalogue = catalogue_of(world.roster, "sim")
        with folder.flash_pending(catalogue):
            try:
                simulator.run()
            finally:
                with interrupts_deferred():
                    folder.write_flash(host_name(1), catalogue, simulator.images())
        return folder, conclude(world, folder, monitor.phases.values(), simulator.images())


async def run_brokered(world: World, options: RunOptions) -> tuple[RunFolder, dict[str, Any]]:
    from motewalk.runs.mqtt.launch.brokers import choose_broker
    from motewalk.runs.mqtt.launch.local import run_over_broker
    from motewalk.runs.mqtt.launch.serving import read_name
    from motewalk.runs.mqtt.run_state import RunState, new_checkpoint

    broker = choose_broker(options.broker, options.tls)
    in_children = options.hosts is not None
    checkpoint = new_checkpoint(
        1 if options.hosts is None else options.hosts, options.until, is_virtual(world, options.clock)
    )
    topics = read_name(checkpoint.run[:8] if options.name is None else options.name)
    check_brokered(world, checkpoint.hosts, options.until, checkpoint.virtual)
    if in_children:
        world.code.flags()  # refuses what they cannot import
    with _recording(world, "mqtt", options, checkpoint.virtual) as (folder, monitor):
        state = RunState(world, folder, monitor, checkpoint)
        state.save_checkpoint()

        def on_uplink(uplink: "Uplink") -> None:
            options.observer.on_broker(str(uplink.broker), f"{topics.root}/#")
            for name, (address,) in state.motes.items():
                options.observer.on_mote(world.roster.motes[address - 1].name, f"{topics.root}/{name}")

        await run_over_broker(state, broker, topics, options.wait_s, in_children, on_uplink)
        return folder, conclude(world, folder, monitor.phases.values(), read_flash(folder.flash).images)


@contextmanager
def _recording(
    world: World, runtime: str, options: RunOptions, virtual: bool = True
) -> Iterator[tuple[RunFolder, Monitor]]:
    is_new = options.out is None or not options.out.exists()
    with claimed_folder(options.out, options.force) as folder, code_explained(world):
        folder.scenario.write_text(dump_scenario(world.scenario), encoding="utf-8")
        monitor = None
        try:
            with folder.trace.open("wb") as file:
                monitor = Monitor(world, runtime, file, virtual=virtual, flash=folder.flash)
                options.observer.on_start(monitor, folder.path)
                yield folder, monitor
        except EnvironmentFailure:
            # A run that never began holds nothing, and should not stand in the way of the next try.
            if monitor and not monitor.phase:
                folder.clear()
                if is_new:
                    with suppress(OSError):
                        folder.path.rmdir()
            raise
        except sqlite3.OperationalError as error:
            raise EnvironmentFailure(f"cannot write to {folder.flash}: {error}") from error
