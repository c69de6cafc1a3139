"""Positions from a table. Other formats turn their nodes into one, and so share these rules."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from motewalk.names import shown, some_of
from motewalk.readers.columns import ID_HEADINGS, METRES, find_columns, split_heading
from motewalk.readers.degrees import hemisphere_axis, parse_degrees
from motewalk.readers.ids import checked_id
from motewalk.readers.limits import MAX_BLOCK_BYTES, MAX_NODES
from motewalk.readers.numerals import EITHER_MARK, Numerals, is_gap, looks_numeric
from motewalk.readers.survey import Station, Survey, checked_survey
from motewalk.readers.table import Table
from motewalk.readers.values import BadValue, size


def _axis_headings(axis: str) -> tuple[str, ...]:
    words = ("pos", "position", "coord", "coordinate", "loc", "location", "utm", "point")
    return (axis, *(axis + word for word in words), *(word + axis for word in words))


VOCABULARY = {
    "id": ID_HEADINGS,
    "x": (*_axis_headings("x"), "easting", "east", "utme", "utmeasting", "rechtswert"),
    "y": (*_axis_headings("y"), "northing", "north", "utmn", "utmnorthing", "hochwert"),
    "z": (*_axis_headings("z"), "elevation", "altitude", "height", "elev", "ele", "alt", "hohe"),
    "latitude": ("latitude", "lat", "decimallatitude", "gpslatitude", "gpslat", "latitud", "breite"),
    "longitude": (
        "longitude", "lon", "long", "lng", "decimallongitude", "gpslongitude", "gpslon", "longitud", "lange",
    ),
    "storage": ("storage",),
    "overflow": ("overflow",),
    "battery": ("battery",),
}  # fmt: skip
_JOULES = {"j": 1.0, "joules": 1.0, "kj": 1000.0, "wh": 3600.0}
_WITH_UNIT = re.compile(r"(.*[\d.,])\s*([^\W\d_]+)")


def is_positions_header(cells: Sequence[str]) -> bool:
    roles = find_columns(cells, VOCABULARY).keys()
    return roles >= {"x", "y"} or roles >= {"latitude", "longitude"}


def survey_of_table(table: Table, range_m: float | None = None) -> Survey:
    source = table.source
    if len(table.rows) > MAX_NODES:
        raise source.error(f"has more nodes than the limit of {MAX_NODES:,}")
    columns = _headed_columns(table) if table.header_line else _bare_columns(table)
    geographic = "x" not in columns or "y" not in columns or _repeats_degrees(table, columns)
    cells_of = _Cells(table, columns, table.numerals(i for role, i in columns.items() if role != "id"))
    placed, flat = [], []
    for number, (line, cells) in enumerate(table.rows, 1):
        name = checked_id(cells[columns["id"]], source, line) if "id" in columns else str(number)
        row = (name, line, cells)
        if geographic:
            across, along = cells_of.degrees("longitude", *row), cells_of.degrees("latitude", *row)
        else:
            across, along = cells_of.amount("x", METRES, *row), cells_of.amount("y", METRES, *row)
        if not cells_of.given("z", cells):
            flat.append((line, name))
        point = (across, along, cells_of.amount("z", METRES, *row) if cells_of.given("z", cells) else 0.0)
        storage, overflow = cells_of.size("storage", *row), cells_of.size("overflow", *row)
        placed.append((line, Station(name, point, storage, overflow, cells_of.battery_j(*row))))
    if 0 < len(flat) < len(placed):
        raise source.error(f"z of node {shown(flat[0][1])} is missing, and other nodes have one", flat[0][0])
    if geographic and not flat and not split_heading(table.headings[columns["z"]])[1]:
        heights = [abs(station.point[2]) for _, station in placed]
        if 0 < max(heights) < 9 and any(round(height, 2) != height for height in heights):
            source.warn("the heights have no unit and were read as metres. For km, head them elevation_km")
    return checked_survey(source, placed, geographic, range_m)


def _repeats_degrees(table: Table, columns: dict[str, int]) -> bool:
    """Map programs export x and y in degrees, or in a stretched projection, beside latitude and longitude."""
    if "latitude" in columns and "longitude" in columns:
        return any(cells[columns["latitude"]] for _, cells in table.rows)
    if split_heading(table.headings[columns["x"]])[1].startswith(("deg", "°")):
        columns["longitude"], columns["latitude"] = columns["x"], columns["y"]
        return True
    return False


def _headed_columns(table: Table) -> dict[str, int]:
    if not is_positions_header(table.headings):
        cause = f"needs columns x and y, or latitude and longitude, but has {some_of(table.headings, 8)}"
        raise table.source.error(cause, table.header_line)
    columns = table.columns(VOCABULARY)
    if "id" not in columns:
        spare = [index for index in range(len(table.headings)) if index not in columns.values()]
        distinct = [i for i in spare if len({cells[i] for _, cells in table.rows} - {""}) == len(table.rows)]
        # A column of fractions is a measurement, however distinct its values are.
        named = [
            i for i in distinct if not any(re.fullmatch(r"-?\d+[.,]\d+", row[i]) for _, row in table.rows)
        ]
        if named:
            columns["id"] = named[0]
            table.source.warn(f"no column is headed id, so ids are from {shown(table.headings[named[0]])}")
        elif spare:
            table.source.warn("no column is headed id, so nodes are numbered from 1")
    for index, heading in enumerate(table.headings):
        if index not in columns.values() and re.search(r"stor|overf|batt", heading, re.IGNORECASE):
            table.source.warn(f"the column {shown(heading)} is not read; storage, overflow and battery_j are")
    return columns


def _bare_columns(table: Table) -> dict[str, int]:
    """Without a header: an id at either end or none, and x, y, z or angles that name their hemispheres."""
    width, sample = len(table.headings), [cells for _, cells in table.rows[:200]]
    axes = {hemisphere_axis(cell): index for index, cell in enumerate(sample[0])}
    angles: dict[str, int] = {axis: axes[axis] for axis in ("latitude", "longitude") if axis in axes}
    if len(angles) < 2:
        angles = {}
    rest = [index for index in range(width) if index not in angles.values()]
    worded = [i for i in rest if sum(not looks_numeric(cells[i]) for cells in sample) > len(sample) / 2]
    needed = 0 if angles else 2
    columns = dict(angles)
    if worded:
        columns["id"] = worded[0]
    elif len(rest) > needed:
        whole = [i for i in (rest[0], rest[-1]) if all(cells[i].isdecimal() for cells in sample)]
        if whole[:1] == rest[:1]:
            columns["id"] = rest[0]
        elif whole or len(rest) > needed + 1:
            columns["id"] = -1
    numeric = [index for index in rest if index not in worded and index != columns.get("id")]
    if columns.get("id") == -1 or not needed <= len(numeric) <= needed + 1:
        cause = "cannot tell what the columns are. Add a header such as id,x,y or id,latitude,longitude"
        raise table.source.error(cause, table.rows[0][0])
    columns.update(zip("z" if angles else "xyz", numeric, strict=False))
    return columns


@dataclass(frozen=True, slots=True)
class _Cells:
    """Reads one role of one row."""

    table: Table
    columns: dict[str, int]
    numerals: Numerals

    def given(self, role: str, cells: list[str]) -> bool:
        return role in self.columns and not is_gap(cells[self.columns[role]])

    def amount(self, role: str, units: dict[str, float], name: str, line: int, cells: list[str]) -> float:
        value, unit = self._with_unit(role, name, line, cells)
        if unit and unit not in units:
            cause = f"{role} of node {shown(name)} is in {shown(unit)}. Known units: {', '.join(units)}"
            raise self.table.source.error(cause, line)
        return value * units.get(unit, 1.0)

    def degrees(self, role: str, name: str, line: int, cells: list[str]) -> float:
        cell = cells[self.columns[role]]
        what = f"{role} of node {shown(name)}"
        if is_gap(cell) or (looks_numeric(cell) and " " not in cell and "'" not in cell):
            return self.table.number(cell, EITHER_MARK, what, line)
        try:
            return parse_degrees(cell, role)
        except ValueError as error:
            raise self.table.source.error(f"{what}, {shown(cell)}, {error}", line) from None

    def size(self, role: str, name: str, line: int, cells: list[str]) -> int | None:
        if not self.given(role, cells):
            return None
        value, unit = self._with_unit(role, name, line, cells)
        cell = cells[self.columns[role]]
        if not unit and re.fullmatch(r"[1-9]\d{0,2}[.,]000", cell):
            cause = f"{role} of node {shown(name)} is {shown(cell)}. Write bytes with no separator"
            raise self.table.source.error(cause, line)
        try:
            return size(0, MAX_BLOCK_BYTES if role == "overflow" else 10**15)(
                f"{value!r} {unit}" if unit else value
            )
        except BadValue as error:
            raise self.table.source.error(f"{role} of node {shown(name)} {error}", line) from None

    def battery_j(self, name: str, line: int, cells: list[str]) -> float | None:
        if not self.given("battery", cells):
            return None
        joules = self.amount("battery", _JOULES, name, line, cells)
        if not 0 <= joules <= 1e15:
            raise self.table.source.error(f"battery of node {shown(name)} cannot be {joules:g} J", line)
        return joules

    def _with_unit(self, role: str, name: str, line: int, cells: list[str]) -> tuple[float, str]:
        cell, unit = cells[self.columns[role]], split_heading(self.table.headings[self.columns[role]])[1]
        if cell[-1:].isalpha() and (match := _WITH_UNIT.fullmatch(cell[:100])):
            cell, unit = match[1], match[2].lower()
        return self.table.number(cell, self.numerals, f"{role} of node {shown(name)}", line), unit
