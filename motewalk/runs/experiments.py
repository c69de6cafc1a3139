"""The further runs that a diagnosis makes: in the simulator and in memory, whatever the first run used."""

import io
from collections.abc import Mapping
from dataclasses import replace

from motewalk.analysis.diagnosis import Experiments
from motewalk.inputs.fields.cutting import check_neighbours
from motewalk.inputs.world import World
from motewalk.record.trace import Trace
from motewalk.runs.in_memory import InMemoryRun
from motewalk.world.monitor import Monitor
from node_agent.store.storage import FlashImage


def experiments_on(world: World) -> Experiments:
    return Experiments(world, _simulate)


def _simulate(world: World, max_events: float) -> tuple[Trace, Mapping[int, FlashImage]] | None:
    """Built-in nodes stand in for foreign motes."""
    motes = tuple(replace(mote, external=False) for mote in world.roster.motes)
    world = replace(world, roster=replace(world.roster, motes=motes))
    check_neighbours(world)
    buffer = io.BytesIO()
    try:
        run = InMemoryRun(world, Monitor(world, "sim", buffer))
        run.run(max_events)
    except Exception:  # a user's code may fail on values that it has not seen, and the first run must not
        return None
    return Trace(buffer.getvalue()), run.images()
