"""Which column of a table of positions names the nodes."""

import re
from collections.abc import Collection, Mapping

from motewalk.base.names import shown, some_of
from motewalk.inputs.readers.positions.repeats import lists_channels
from motewalk.inputs.readers.tables.columns import ID_HEADINGS, bears_on_radio, find_columns, split_heading
from motewalk.inputs.readers.tables.table import Table

_FRACTION = re.compile(r"-?\d+[.,]\d+")
_DATE = re.compile(r"(\d{4}([-/])\d\d\2\d\d|\d\d?([-./])\d\d?\3\d{4})([T ]\d.*)?")


def stated_id_column(table: Table, heading: str) -> int:
    """The column that `field.id_column` names: exactly, or else whatever its case, accents and marks."""
    if not table.header_line:
        raise table.source.error(f"has no header, so field.id_column cannot name {shown(heading)} in it")
    found = [index for index, own in enumerate(table.headings) if own == heading] or [
        index for index, own in enumerate(table.headings) if split_heading(own) == split_heading(heading)
    ]
    if len(found) != 1:
        cause = "which heads several columns" if found else f"but the file has {some_of(table.headings, 12)}"
        raise table.source.error(f"field.id_column is {shown(heading)}, {cause}", table.header_line)
    return found[0]


def likely_id_column(table: Table, columns: Mapping[str, int]) -> int | None:
    """By its heading, unless its values speak against that. `columns` are those with another role."""
    warn, headings, taken = table.source.warn, table.headings, columns.values()
    headed = table.columns({"id": ID_HEADINGS}).get("id")
    distinct = distinct_columns(table, taken)
    if headed is None:
        if distinct:
            warn(f"no column is headed id, so ids are from {shown(headings[distinct[0]])}")
        elif len(taken) < len(headings):
            warn("no column is headed id, so nodes are numbered from 1")
        return next(iter(distinct), None)
    name = split_heading(headings[headed])[0]
    values = {cells[headed] for _, cells in table.rows}
    # One id given twice is a slip, but a `sensor` or `site` that repeats all along is a kind or a place.
    if name != "id" and len(values) < len(table.rows) and not _names_places(table, headed, columns):
        named = [i for i, own in enumerate(headings) if find_columns([own], {"id": ID_HEADINGS})]
        places = [i for i in named if i not in distinct and _names_places(table, i, columns)]
        if others := id_headings_first(table, places + distinct * (2 * len(values) <= len(table.rows))):
            warn(f"{shown(headings[headed])} repeats itself, so ids are from {shown(headings[others[0]])}")
            return others[0]
    if not name.endswith("id") and all(map(_FRACTION.fullmatch, values)):
        warn(f"ids are from {shown(headings[headed])}, which looks measured. If it is, set field.id_column")
    return headed


def _names_places(table: Table, index: int, columns: Mapping[str, int]) -> bool:
    """Rows with the same value lie at the same place, as those of one station's sensors do."""
    if lists_channels(table) and split_heading(table.headings[index])[0].startswith("sta"):
        return True
    axes = [
        column for role, column in columns.items() if role in ("x", "y") or role.startswith(("lat", "lon"))
    ]
    places = {(cells[index], *(cells[axis] for axis in axes)) for _, cells in table.rows}
    values = {place[0] for place in places}
    return len(values) == len(places) > 1 and "" not in values


def distinct_columns(table: Table, taken: Collection[int]) -> list[int]:
    """Those that could be ids. Fractions and dates are none, however distinct they are."""
    spare = (i for i, heading in enumerate(table.headings) if i not in taken and not _is_setting(heading))
    values = ((index, {cells[index] for _, cells in table.rows} - {""}) for index in spare)
    return [
        index
        for index, own in values
        if len(own) == len(table.rows)
        and not any(map(_FRACTION.fullmatch, own))
        and not all(map(_DATE.fullmatch, own))
    ]


def _is_setting(heading: str) -> bool:
    """A node's range is no id, but its `radio_id` or its `antenna` may be."""
    names_a_thing = split_heading(heading)[0].endswith(("id", "name", "radio", "antenna"))
    return not names_a_thing and (bears_on_radio(heading) or "batt" in heading.lower())


def id_headings_first(table: Table, columns: list[int]) -> list[int]:
    return sorted(columns, key=lambda index: not find_columns([table.headings[index]], {"id": ID_HEADINGS}))
