"""Points with named properties, as map formats hold them, made into a table of positions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from motewalk.base.names import some_of
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.positions.columns import place_role
from motewalk.inputs.readers.tables.columns import ID_HEADINGS, find_columns
from motewalk.inputs.readers.tables.table import Table


@dataclass(frozen=True, slots=True)
class Feature:
    line: int
    point: Sequence[str]  # east, north and perhaps up
    properties: dict[str, str]


def table_of_features(
    source: Source, features: Sequence[Feature], axes: tuple[str, str] = ("longitude", "latitude")
) -> Table:
    if not features:
        raise source.error("has no points")
    found = list(dict.fromkeys(name for feature in features for name in feature.properties))
    names = [name for name in found if not place_role(name)]
    points = [[*feature.point, "", "", ""][:3] for feature in features]
    with_height = sum(bool(point[2]) for point in points)
    if 0 < with_height < len(points):
        source.warn(f"only {with_height:,} of {len(points):,} points have a height, so heights are not used")
        points = [[*point[:2], ""] for point in points]
    elif not with_height and (heights := some_of(name for name in found if place_role(name) == "z")):
        source.warn(f"not read: {heights}. A height counts only as a point's third coordinate")
    rows = [
        (feature.line, [*point, *(feature.properties.get(name, "") for name in names)])
        for point, feature in zip(points, features, strict=True)
    ]
    if not find_columns(names, {"id": ID_HEADINGS}):
        names.append("id")
        for number, (_, cells) in enumerate(rows, 1):
            cells.append(str(number))
    return Table(source, [*axes, "z (m)", *names], 1, rows)


def make_names_distinct(source: Source, features: Sequence[Feature]) -> None:
    """On a map a name is only a label: it may be missing, or repeat as `Untitled Placemark` does."""
    names = [feature.properties.pop("name", "") for feature in features]
    if not any(names):
        return
    uses = Counter(names)
    unclear = [number for number, name in enumerate(names, 1) if not name or uses[name] > 1]
    for number in unclear:
        names[number - 1] = f"{names[number - 1]} #{number}".lstrip()
    if unclear:
        renamed = some_of(names[number - 1] for number in unclear)
        source.warn(f"points with no name of their own are numbered: {renamed}")
    for feature, name in zip(features, names, strict=True):
        feature.properties["name"] = name
