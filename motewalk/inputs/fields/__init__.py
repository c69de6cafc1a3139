"""Building a `World` from a scenario. The same scenario gives the same world in every process."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from motewalk.base.errors import InputError
from motewalk.base.names import shown
from motewalk.inputs.fields.connectivity import topology_of
from motewalk.inputs.fields.cutting import within_ram
from motewalk.inputs.fields.node_list import NodeList
from motewalk.inputs.fields.periods import with_periods
from motewalk.inputs.fields.roster import roster_of, with_data_at_start
from motewalk.inputs.radio_model import radio_model
from motewalk.inputs.readers.survey import Station
from motewalk.inputs.scenario.checking import check_ids, generated_ids
from motewalk.inputs.scenario.schema import DEFAULT_RANGE_M, Scenario
from motewalk.inputs.world import Roster, World

__all__ = ["build_roster", "build_world", "list_nodes"]

_MOST_OTHER_ID_COLUMNS = 3  # each costs a reading of the other files

_Built = TypeVar("_Built")


def build_roster(scenario: Scenario) -> Roster:
    """The motes and their blocks, without the cost of the topology."""
    return _by_fitting_ids(_populated, scenario, [])[1]


def build_world(scenario: Scenario) -> World:
    warnings: list[str] = []
    node_list, roster = _by_fitting_ids(_populated, scenario, warnings)
    links, positions_m = topology_of(scenario, node_list, warnings, radio_model(scenario, roster.platform))
    if scenario.control.relays_orders and not scenario.is_radio_off:
        warnings.append(
            "the coordinator's mote, and any that takes over from it, must be a Linux-class board, since it "
            "runs the planner. That board's power and RAM are not counted"
        )
    return World(scenario, roster, links, positions_m, tuple(warnings))


def list_nodes(scenario: Scenario, warnings: list[str]) -> NodeList:
    return _by_fitting_ids(_listed, scenario, warnings)


def _by_fitting_ids(
    build: Callable[[Scenario, list[str]], _Built], scenario: Scenario, warnings: list[str]
) -> _Built:
    """Where the files of links or data do not fit the positions' ids, they may go by another column."""
    field = scenario.field

    def attempt(id_column: str | None) -> _Built:
        own: list[str] = []  # a failed attempt leaves none
        built = build(replace(scenario, field=replace(field, id_column=id_column)), own)
        warnings.extend(own)
        return built

    try:
        return attempt(field.id_column)
    except InputError:
        if field.positions is None or (field.links is None and scenario.data.generated):
            raise
        from motewalk.inputs.readers.positions import read_positions

        others = read_positions(field.positions, [], field.id_column).other_id_columns
        for heading in others[:_MOST_OTHER_ID_COLUMNS]:
            with suppress(InputError):
                built = attempt(heading)
                warnings.append(
                    f"{field.positions.name}: ids are from {shown(heading)}, which the other files go by. "
                    "To say so, set field.id_column"
                )
                return built
        raise


def _populated(scenario: Scenario, warnings: list[str]) -> tuple[NodeList, Roster]:
    node_list = _listed(scenario, warnings)
    roster = roster_of(scenario, node_list, warnings)
    if scenario.sensing:
        roster = with_periods(roster, scenario, scenario.sensing, warnings)
    else:
        roster = with_data_at_start(roster, node_list, warnings)
    return node_list, within_ram(roster, scenario)


def _listed(scenario: Scenario, warnings: list[str]) -> NodeList:
    """Only a field from files imports the readers, so that a lone agent starts quickly."""
    field = scenario.field
    if field.positions is not None:
        from motewalk.inputs.fields.surveyed import from_positions

        node_list = from_positions(field, field.positions, warnings)
    elif field.links is not None:
        from motewalk.inputs.fields.surveyed import from_links

        node_list = from_links(field, field.links, warnings)
    else:
        stations = tuple(map(Station, generated_ids(field.nodes)))
        node_list = NodeList(stations, "the generated field", field.range_m or DEFAULT_RANGE_M)
    check_ids(scenario, [station.name for station in node_list.stations], node_list.where)
    return node_list
