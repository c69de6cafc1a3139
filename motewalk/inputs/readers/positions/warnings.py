"""What a table of positions holds that is not used, or may mean something else than it is read as."""

import re
from collections.abc import Mapping, Sequence

from motewalk.base.names import shown, some_of
from motewalk.inputs.readers.positions.degrees import look_like_degrees
from motewalk.inputs.readers.survey import Point
from motewalk.inputs.readers.tables.columns import bears_on_radio, value_and_unit
from motewalk.inputs.readers.tables.numerals import is_gap
from motewalk.inputs.readers.tables.table import Table

_RESOURCE = re.compile(r"stor(?![ymei])|overf|batt|energy|flash|memory", re.IGNORECASE)


def warn_of_unused_columns(table: Table, columns: Mapping[str, int]) -> None:
    spare = [
        heading
        for index, heading in enumerate(table.headings)
        if index not in columns.values() and not all(is_gap(cells[index]) for _, cells in table.rows)
    ]
    for heading in filter(_RESOURCE.search, spare):
        if re.search("batt|energy", heading, re.IGNORECASE):
            advice = ": it may be volts or percent. Head a size battery_j, battery_wh or battery_mah"
        else:
            advice = "; storage, overflow and battery_j are"
        table.source.warn(f"the column {shown(heading)} is not read{advice}")
    if radio := some_of(filter(bears_on_radio, spare), 12):
        table.source.warn(
            f"not read: {radio}. All nodes have one radio, and field.range_m or field.links applies"
        )


def warn_of_degrees(table: Table, columns: Mapping[str, int], points: Sequence[Point]) -> None:
    """Of x and y that have no unit."""
    first = table.rows[0][1][columns["x"]]
    if value_and_unit(first, table.headings[columns["x"]])[1] or not look_like_degrees(points):
        return
    if table.header_line:
        advice = "head them lat and lon, each over its own; if not, x_m and y_m"
    else:
        names = {"x": "lat", "y": "lon"}
        header = ",".join(names.get(role, role) for role in sorted(columns, key=columns.__getitem__))
        advice = f"add a header such as {header}, with lat and lon in their order"
    table.source.warn(f"x and y look like degrees, but were read as metres. If they are degrees, {advice}")
