"""An exception in a node's or a user's code, told with the node's id and the time."""

from collections.abc import Iterator
from contextlib import contextmanager

from coordinator.model import BadPlan
from motewalk.base.errors import InputError
from motewalk.base.names import shown
from motewalk.inputs.world import World
from node_agent.runtime.blame import blame_of, exits_as_errors


@contextmanager
def code_explained(world: World) -> Iterator[None]:
    try:
        with exits_as_errors():
            yield
    except BadPlan as error:
        raise InputError(str(error)) from error
    except Exception as error:
        if (found := blame_of(error)) and 0 < found.node <= len(world.roster.motes):
            name = shown(world.roster.motes[found.node - 1].name)
            error.add_note(f"Raised in node {name} (address {found.node}) at {found.time_s:.6f} s")
        raise
