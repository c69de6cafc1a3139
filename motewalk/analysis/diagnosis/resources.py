"""What a field may lack: for each resource the values to try, how to set one, and how to word it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from motewalk.analysis.diagnosis.facts import POOR_LINKS
from motewalk.analysis.diagnosis.search import Resource
from motewalk.analysis.history import History
from motewalk.base.errors import InputError
from motewalk.base.units import energy_text, size_text
from motewalk.inputs.fields import list_nodes
from motewalk.inputs.fields.geometry import parts_of
from motewalk.inputs.loading import world_with
from motewalk.inputs.world import Mote, World
from motewalk.models.links import RadioLink
from node_agent.policy.links import GOOD_DELIVERY

ROUND_DIGITS = (1, 1.2, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8)
AMPLE_J = 1e9
LONGEST_WAIT_S = 1_000

BUILT_IN_NODE = Resource(
    [0],
    lambda world, _: replace(world, code=replace(world.code, agent=None)),
    lambda _: "the built-in node in place of the variant",
    "the variant does not do its part",
)
NO_FAULTS = Resource(
    [0],
    lambda world, _: replace(world, scenario=replace(world.scenario, faults=())),
    lambda _: "none of the faults",
    "a fault stands in its way",
)
DUTY_CYCLING = Resource(
    [0],
    lambda world, _: _rebuilt(world, "radio", mac="lpl"),
    lambda _: 'radio.mac = "lpl"',
    "listening empties the batteries",
    rebuilds=True,
)


def resources_of(world: World, history: History) -> list[Resource]:
    """Those that this field could lack. More room also spares batteries and links, so it comes after them."""
    scenario, range_m = world.scenario, world.roster.range_m
    resources = [_batteries(world), _loss(world)]
    if not _is_connected(world):
        ranges_m = _round_numbers(range_m, 4 * range_m)
        wider = _key("field.range_m", ranges_m, "no good link leads to room", rebuilds=True)
        resources.append(_delivery() if scenario.field.links else wider)
    if history.left_out - history.rebooted:
        waits_s = _round_numbers(scenario.mission.patience_s, LONGEST_WAIT_S)
        resources.append(_key("mission.patience_s", waits_s, "answers to the coordinator come too late"))
    if world.code.agent:  # all waits on the radio allow for the jitter, and only a variant can be later
        delays_s = _round_numbers(max(scenario.radio.jitter_s, 0.01), LONGEST_WAIT_S)
        resources += [_key("radio.jitter_s", delays_s, "frames come too late"), BUILT_IN_NODE]
    if not all(mote.overflow_bytes for mote in world.roster.motes):
        resources.append(_room(world))
    if history.faults:
        resources.append(NO_FAULTS)
    return [resource for resource in resources if resource.values]


def _key(name: str, values: Sequence[float], cause: str, rebuilds: bool = False) -> Resource:
    """A resource that is one key of the scenario."""
    section, key = name.split(".")
    change = _rebuilt if rebuilds else _with_keys
    return Resource(
        values,
        lambda world, value: change(world, section, **{key: value}),
        lambda value: f"{name} = {_plain(value)}",
        cause,
        rebuilds=rebuilds,
    )


def _batteries(world: World) -> Resource:
    sizes_j = sorted({mote.battery_j for mote in world.roster.motes})
    alike_j = sizes_j[0] if len(sizes_j) == 1 else 0.0
    if alike_j:
        fine = [float(f"{alike_j * factor:.12g}") for factor in _round_numbers(1, 100)]
    else:
        fine = _round_numbers(max(sizes_j[0], 1e-5), max(100 * sizes_j[-1], 1.0))
    coarse = [float(f"{fine[-1] * 10**power:.12g}") for power in range(1, 16)]

    def advice(joules: float) -> str:
        if not alike_j:
            return f"at least {energy_text(joules)} in every battery"
        plain = _plain(joules)
        key = f'node.battery = "{plain} J"' if world.scenario.node.battery else f"node.battery_j = {plain}"
        size = key if _is_set_by_key(world, "battery_j") else f"{plain} J"
        return f"batteries {joules / alike_j:,.10g} times as large ({size})"

    return Resource(
        [joules for joules in fine + coarse if joules <= AMPLE_J],
        lambda world, joules: _with_motes(world, lambda m: replace(m, battery_j=max(m.battery_j, joules))),
        advice,
        "the batteries cannot pay for the work that would store it",
        on_record=False,
        instead=lambda: DUTY_CYCLING if world.scenario.radio.mac == "csma" else None,
    )


def _loss(world: World) -> Resource:
    given = {"loss": world.scenario.radio.loss, "corrupt": world.scenario.radio.corrupt}

    def lowered(most: float) -> dict[str, float]:
        return {key: most for key, share in given.items() if share > most}

    return Resource(
        [tenths / 10 for tenths in range(9, -1, -1) if lowered(tenths / 10)],
        lambda world, most: _with_keys(world, "radio", **lowered(most)),
        lambda most: " and ".join(f"radio.{key} = {most:g}" for key in lowered(most)),
        POOR_LINKS,
        on_record=False,
    )


def _delivery() -> Resource:
    """Of links that were measured."""

    def relax(world: World, least: float) -> World:
        def raised(link: RadioLink) -> RadioLink:
            ways = (link.delivery_ab, link.delivery_ba)
            if min(ways) >= least or not any(ways):
                return link
            link = RadioLink(
                link.a, link.b, link.length_m, max(ways[0], least), max(ways[1], least), rated=True
            )
            return world.radio.measured_link(link)

        return replace(world, links=tuple(map(raised, world.links)))

    return Resource(
        [tenths / 10 for tenths in range(1, 10)],
        relax,
        lambda least: f"links that all deliver at least {least:.0%} each way",
        POOR_LINKS,
        on_record=False,
    )


def _room(world: World) -> Resource:
    motes = world.roster.motes
    capacities = [mote.capacity_bytes for mote in motes if not mote.overflow_bytes]
    all_bytes = world.scenario.data.reference_copies * sum(mote.overflow_bytes for mote in motes)

    def relax(world: World, more: float) -> World:
        return _with_motes(
            world,
            lambda m: m if m.overflow_bytes else replace(m, capacity_bytes=m.capacity_bytes + int(more)),
        )

    def advice(more: float) -> str:
        text = f"{size_text(more)} more room on each storage node"
        by_key = _is_set_by_key(world, "storage_bytes")
        return f"{text} (node.storage = {capacities[0] + int(more)})" if by_key else text

    def tolerance() -> Resource | None:
        if world.roster.readings is None:
            return None
        from motewalk.analysis.diagnosis.tolerance import tolerance_of  # it brings numpy

        return tolerance_of(world, world.roster.readings)

    # The last value lets any one node hold everything.
    sizes = _round_numbers(all_bytes / len(capacities) / 100, 1.5 * all_bytes)
    cause = "there is too little room within its reach"
    return Resource(sorted({math.ceil(size) for size in sizes}), relax, advice, cause, instead=tolerance)


def _round_numbers(above: float, most: float) -> list[float]:
    powers = range(math.floor(math.log10(above)), math.ceil(math.log10(most)) + 1)
    numbers = (float(f"{digits}e{power}") for power in powers for digits in ROUND_DIGITS)
    return [number for number in numbers if above < number <= most]


def _plain(number: float) -> str:
    """As a scenario takes it, and with every digit."""
    return f"{Decimal(repr(number)).normalize():f}"


def _is_connected(world: World) -> bool:
    good = (link for link in world.links if min(link.delivery_ab, link.delivery_ba) >= GOOD_DELIVERY)
    return len(parts_of(len(world.roster.motes), ((k.a, k.b, k.length_m) for k in good))) == 1


def _is_set_by_key(world: World, column: str) -> bool:
    """A column in the file of positions goes before the scenario's key."""
    try:
        return all(getattr(station, column) is None for station in list_nodes(world.scenario, []).stations)
    except InputError:
        return False


def _with_motes(world: World, change: Callable[[Mote], Mote]) -> World:
    return replace(world, roster=replace(world.roster, motes=tuple(map(change, world.roster.motes))))


def _with_keys(world: World, section: str, **keys: Any) -> World:
    changed = replace(getattr(world.scenario, section), **keys)
    return replace(world, scenario=replace(world.scenario, **{section: changed}))


def _rebuilt(world: World, section: str, **keys: Any) -> World:
    return world_with(_with_keys(world, section, **keys).scenario, world.code)
