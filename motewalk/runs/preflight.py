"""Refuses a run that cannot work, before anything is written."""

from motewalk.analysis.plans import plan_world
from motewalk.base.errors import InputError
from motewalk.base.names import shown, suggestion
from motewalk.inputs.control import NEED_BACK_CHANNEL, check_control, needs_pairs
from motewalk.inputs.fields.cutting import check_neighbours
from motewalk.inputs.scenario.schema import PHASES
from motewalk.inputs.world import World
from motewalk.runs.host_assignment import place_nodes
from motewalk.world.faults import ACTIONS, VIRTUAL_ONLY

CLOCKS = ("real", "virtual")
NOT_FOR_PROTOCOLS = NEED_BACK_CHANNEL | {"rot": "only blocks rot"}


def is_virtual(world: World, clock: str | None) -> bool:
    """Whether the medium of a run over a broker owns the clock."""
    if clock not in (None, *CLOCKS):
        raise InputError(f"--clock takes real or virtual, not {shown(clock)}.")
    if clock == "virtual" and world.scenario.field.external:
        raise InputError(
            "[field] external names foreign motes, which keep the real clock. Leave out --clock."
        )
    if world.scenario.sensing and clock == "real":
        raise InputError(
            "[sensing] needs the virtual clock, as a visit stops all nodes at once. Leave out --clock."
        )
    if clock is None:
        return (
            bool(world.radio.shares_channel or world.scenario.sensing) and not world.scenario.field.external
        )
    return clock == "virtual"


def check_brokered(world: World, hosts: int, until: str | None, virtual: bool) -> None:
    """Refuse what cannot run over a broker, before anything is written."""
    check_run_options(world, until)
    if type(hosts) is not int or hosts < 1:
        raise InputError(f"hosts takes a whole number from 1, not {hosts!r}")
    place_nodes(world.roster, hosts)
    for number, fault in enumerate(world.scenario.faults, 1):
        if fault.kind in VIRTUAL_ONLY and not virtual:
            raise InputError(
                f"fault {number} is a {fault.kind}, which needs virtual time. Use --sim or --clock virtual."
            )
        if fault.kind in ACTIONS and fault.node in world.scenario.field.external:
            raise InputError(
                f"fault {number} would {fault.kind} node {shown(fault.node)}, but a foreign mote is out of "
                "the emulator's reach. Use a cut, a partition or a loss, or switch the mote off."
            )


def check_run_options(world: World, until: str | None) -> None:
    if until not in (None, *PHASES):
        hint = suggestion(str(until), PHASES)
        raise InputError(f"--until takes one of {', '.join(PHASES)}, not {until!r}.{hint}")
    if world.scenario.sensing and (until or world.code.protocol):
        raise InputError(
            "[sensing] runs the mission up to its last visit, so it takes no --until or --protocol."
        )
    check_control(world)
    if world.nearest and world.code.planner:
        raise needs_pairs("a --planner")
    check_neighbours(world)
    if world.code.protocol:
        _check_protocol(world, until)
    elif world.code.codec and world.scenario.field.external:
        raise InputError("[field] external names foreign motes, which cannot run a --codec.")
    elif not world.scenario.sensing and (world.code.planner or world.scenario.plan.planner == "linear"):
        plan_world(world, walks_only=True)  # refuses a bad plan, or a field that is no line


def _check_protocol(world: World, until: str | None) -> None:
    if until:
        raise InputError("a --protocol has no phases, so it takes --for and no --until.")
    if world.scenario.field.external:
        raise InputError("[field] external names foreign motes, which cannot run a --protocol.")
    for number, fault in enumerate(world.scenario.faults, 1):
        if why := NOT_FOR_PROTOCOLS.get(fault.kind):
            raise InputError(f"fault {number} is a {fault.kind}, and with a --protocol {why}.")
        if fault.phase != PHASES[0]:
            raise InputError(
                f"fault {number} waits for the phase {fault.phase}, and a --protocol has no phases. "
                "Leave phase out: after_s and after_frames then count from the start."
            )
