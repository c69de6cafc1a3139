"""Which nodes a field has, and what the user's files say about them."""

from dataclasses import dataclass

from motewalk.readers.survey import Point, Station
from motewalk.scenario.checking import check_ids, generated_ids
from motewalk.scenario.schema import DEFAULT_RANGE_M, Scenario
from motewalk.world import RadioLink


@dataclass(frozen=True, slots=True)
class Inventory:
    """Sequences go by address - 1."""

    stations: tuple[Station, ...]
    where: str  # names the field in messages
    range_m: float
    points_m: tuple[Point, ...] | None = None  # surveyed; straight lines between them are true distances
    map_m: tuple[tuple[float, float], ...] | None = None
    links: tuple[RadioLink, ...] | None = None  # measured


def take_inventory(scenario: Scenario, warnings: list[str]) -> Inventory:
    field = scenario.field
    if field.positions is None:
        stations = tuple(map(Station, generated_ids(field.nodes)))
        inventory = Inventory(stations, "the generated field", field.range_m or DEFAULT_RANGE_M)
    else:
        from motewalk.readers.positions import read_positions

        survey = read_positions(field.positions, warnings)
        points = tuple(station.point for station in survey.stations)
        range_m = field.range_m or survey.range_m or DEFAULT_RANGE_M
        map_m = tuple((point[0], point[1]) for point in points)
        inventory = Inventory(survey.stations, str(field.positions), range_m, points, map_m)
    check_ids(scenario, [station.name for station in inventory.stations], inventory.where)
    return inventory
