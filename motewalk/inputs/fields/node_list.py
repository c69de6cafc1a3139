"""Which nodes a field has, and what the user's files say about them."""

from dataclasses import dataclass

from motewalk.inputs.readers.survey import Point, Station
from motewalk.models.links import RadioLink


@dataclass(frozen=True, slots=True)
class NodeList:
    """Sequences go by address - 1."""

    stations: tuple[Station, ...]
    where: str  # names the field in messages
    range_m: float
    points_m: tuple[Point, ...] | None = None  # surveyed; straight lines between them are true distances
    map_m: tuple[tuple[float, float], ...] | None = None
    links: tuple[RadioLink, ...] | None = None  # measured
