"""A run from start to end: the world, a runtime, and the folder with its summary."""

import io
import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from motewalk.collector import read_flash
from motewalk.director import Director
from motewalk.errors import EnvironmentFailure, InputError
from motewalk.faults import SIMULATOR_ONLY
from motewalk.interrupts import interrupts_deferred
from motewalk.names import suggestion
from motewalk.results.conclusion import conclude
from motewalk.results.folder import RunFolder, claim_folder
from motewalk.results.plans import plan_world
from motewalk.results.summary import summarise
from motewalk.runtimes.placement import host_name
from motewalk.runtimes.settings import catalogue_of
from motewalk.runtimes.simulator import Simulator
from motewalk.scenario import dump_scenario
from motewalk.scenario.schema import PHASES
from motewalk.trace.file import Trace
from motewalk.world import World
from node_agent.node import Node
from node_agent.storage import FlashImage


class Onlooker:
    """Is told how a run gets on. This one says nothing."""

    def on_start(self, director: Director, folder: Path) -> None: ...

    def on_broker(self, url: str, topic: str) -> None: ...


@dataclass(frozen=True)
class RunOptions:
    broker: str | None = None
    hosts: int | None = None
    until: str | None = None
    out: Path | None = None
    force: bool = False
    node_class: type[Node] = Node
    onlooker: Onlooker = field(default_factory=Onlooker)


@dataclass(frozen=True)
class Simulation:
    """A simulated run that touched no disk."""

    summary: dict[str, Any]
    trace: Trace
    images: dict[int, FlashImage]


def simulate(
    world: World, node_class: type[Node] = Node, until: str | None = None, max_events: float = math.inf
) -> Simulation:
    buffer = io.BytesIO()
    director = Director(world, "sim", buffer)
    simulator = Simulator(world, director, node_class, until)
    simulator.run(max_events)
    trace, images = Trace(buffer.getvalue()), simulator.images()
    return Simulation(summarise(trace, images, director.phases.values()), trace, images)


def run_simulated(world: World, options: RunOptions) -> tuple[RunFolder, dict[str, Any]]:
    if options.broker or options.hosts:
        raise InputError("--sim needs no broker and no hosts. Leave out one or the other.")
    if any(mote.external for mote in world.roster.motes):
        raise InputError("[field] external names foreign motes, which need a broker. Leave out --sim.")
    with _recording(world, "sim", options) as (folder, director):
        simulator = Simulator(world, director, options.node_class, options.until)
        try:
            simulator.run()
        finally:
            with interrupts_deferred():
                folder.write_flash(host_name(1), catalogue_of(world.roster, "sim"), simulator.images())
    return folder, conclude(folder, director.phases.values(), simulator.images())


async def run_brokered(world: World, options: RunOptions) -> tuple[RunFolder, dict[str, Any]]:
    from motewalk.runtimes.brokers import read_broker_option
    from motewalk.runtimes.local import run_over_broker

    broker = read_broker_option(options.broker or "embedded")
    for number, fault in enumerate(world.scenario.faults, 1):
        if fault.kind in SIMULATOR_ONLY:
            raise InputError(
                f"fault {number} is a {fault.kind}, which only the simulator can inject. Add --sim."
            )
    with _recording(world, "mqtt", options) as (folder, director):
        await run_over_broker(
            world,
            director,
            broker,
            folder.flash,
            options.node_class,
            options.until,
            lambda uplink: options.onlooker.on_broker(str(uplink.broker), f"{uplink.topics.root}/#"),
        )
    return folder, conclude(folder, director.phases.values(), read_flash(folder.flash).images)


@contextmanager
def _recording(world: World, runtime: str, options: RunOptions) -> Iterator[tuple[RunFolder, Director]]:
    if options.until not in (None, *PHASES):
        hint = suggestion(str(options.until), PHASES)
        raise InputError(f"--until takes one of {', '.join(PHASES)}, not {options.until!r}.{hint}")
    if world.scenario.plan.planner == "linear":
        plan_world(world, walks_only=True)  # refuses a field that is no line, before anything is written
    is_new = options.out is None or not options.out.exists()
    folder = claim_folder(options.out, options.force)
    folder.scenario.write_text(dump_scenario(world.scenario), encoding="utf-8")
    director = None
    try:
        with folder.trace.open("wb") as file:
            director = Director(world, runtime, file)
            options.onlooker.on_start(director, folder.path)
            yield folder, director
    except EnvironmentFailure:
        # A run that never began holds nothing, and should not stand in the way of the next try.
        if director and not director.phase:
            folder.clear()
            if is_new:
                with suppress(OSError):
                    folder.path.rmdir()
        raise
    except sqlite3.OperationalError as error:
        raise EnvironmentFailure(f"cannot write to {folder.flash}: {error}") from error
