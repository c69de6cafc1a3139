"""Positions from a table. Other formats turn their nodes into one, and so share these rules."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from motewalk.base.errors import InputError
from motewalk.base.names import shown
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.ids import checked_id
from motewalk.inputs.readers.limits import MAX_BLOCK_BYTES, MAX_LENGTH_M, MAX_NODES
from motewalk.inputs.readers.positions.columns import (
    is_positions_header,
    place_role,
    position_columns,
    runs_backwards,
)
from motewalk.inputs.readers.positions.degrees import hemisphere_axis, parse_degrees
from motewalk.inputs.readers.positions.id_column import distinct_columns, id_headings_first
from motewalk.inputs.readers.positions.repeats import one_for_each_id
from motewalk.inputs.readers.positions.utm_zones import across_zones, with_references_split
from motewalk.inputs.readers.positions.warnings import warn_of_degrees, warn_of_unused_columns
from motewalk.inputs.readers.survey import Station, Survey
from motewalk.inputs.readers.tables.columns import COULOMBS, JOULES, METRES, split_heading, value_and_unit
from motewalk.inputs.readers.tables.numerals import EITHER_MARK, Numerals, is_gap, looks_numeric
from motewalk.inputs.readers.tables.table import Table
from motewalk.inputs.readers.values import BadValue, size


def survey_of_table(table: Table, id_column: str | None) -> Survey:
    source = table.source
    if len(table.rows) > MAX_NODES:
        raise source.error(f"has more nodes than the limit of {MAX_NODES:,}")
    if not is_positions_header(table.headings) or "x" in map(place_role, table.headings):
        table = with_references_split(table)
    columns = position_columns(table, id_column)
    geographic = "latitude" in columns
    numerals = table.numerals(index for role, index in columns.items() if role != "id")
    backwards = {role for role, index in columns.items() if runs_backwards(table, index)}
    upward = -1 if "z" in backwards else 1
    stations, flat = [], []
    for number, (line, cells) in enumerate(table.rows, 1):
        name = checked_id(cells[columns["id"]], source, line) if "id" in columns else str(number)
        row = _Row(table, columns, numerals, backwards, name, line, cells)
        if geographic:
            across, along = row.degrees("longitude"), row.degrees("latitude")
        else:
            across, along = row.amount("x", METRES), row.amount("y", METRES)
        if row.given("z"):
            point = (across, along, upward * row.amount("z", METRES))
        else:
            point = (across, along, 0.0)
            flat.append((line, name))
        storage, overflow = row.size("storage", 10**15), row.size("overflow", MAX_BLOCK_BYTES)
        stations.append(Station(name, point, storage, overflow, *row.battery()))
    if 0 < len(flat) < len(stations):
        raise source.error(f"z of node {shown(flat[0][1])} is missing, and other nodes have one", flat[0][0])
    if geographic and not flat and not split_heading(table.headings[columns["z"]])[1]:
        heights = [abs(station.point[2]) for station in stations]
        if 0 < max(heights) < 9 and any(round(height, 2) != height for height in heights):
            source.warn("the heights have no unit and were read as metres. For km, head them elevation_km")
    if not geographic and (points := across_zones(table, columns, [one.point for one in stations])):
        stations = [replace(one, point=point) for one, point in zip(stations, points, strict=True)]
        geographic = True
    survey = _checked_survey(source, one_for_each_id(table, stations), geographic)
    warn_of_unused_columns(table, columns)
    if not geographic:
        warn_of_degrees(table, columns, [station.point for station in survey.stations])
    others = id_headings_first(table, distinct_columns(table, columns.values())) if id_column is None else []
    return replace(survey, other_id_columns=tuple(filter(None, (table.headings[i] for i in others))))


def _checked_survey(source: Source, placed: Sequence[tuple[int, Station]], geographic: bool) -> Survey:
    """Each station comes with its line, or 0 where there is none."""
    if not placed:
        raise source.error("has no nodes")
    bounds = (
        (("longitude", 360.0), ("latitude", 90.0))
        if geographic
        else (("x", MAX_LENGTH_M), ("y", MAX_LENGTH_M))
    )
    for line, station in placed:
        for (axis, bound), value in zip((*bounds, ("z", MAX_LENGTH_M)), station.point, strict=True):
            if not abs(value) <= bound:
                cause = f"{axis} of node {shown(station.name)} is {value:g}, outside ±{bound:g}"
                raise source.error(cause, line)
    if len({station.name.casefold() for _, station in placed}) < len(placed):
        source.warn("some ids differ only in letter case, so on Windows and macOS their files would clash")
    return Survey(tuple(station for _, station in placed), geographic)


@dataclass(frozen=True, slots=True)
class _Row:
    """One node's cells, read by their roles."""

    table: Table
    columns: dict[str, int]
    numerals: Numerals
    backwards: set[str]  # the roles whose positive numbers lie south, west or down
    name: str
    line: int
    cells: list[str]

    def given(self, role: str) -> bool:
        return role in self.columns and not is_gap(self.cells[self.columns[role]])

    def amount(self, role: str, units: dict[str, float]) -> float:
        value, unit = self._with_unit(role)
        if unit and unit not in units:
            raise self._error(role, f" is in {shown(unit)}. Known units: {', '.join(units)}")
        return value * units.get(unit, 1.0)

    def degrees(self, role: str) -> float:
        parts = [role, *(f"{role} {part}" for part in ("minutes", "seconds", "hemisphere"))]
        pieces = [self.cells[self.columns[part]] for part in parts if part in self.columns]
        if any(map(is_gap, pieces)):
            raise self._error(role, " is missing")
        cell = " ".join(pieces)
        if looks_numeric(cell) and " " not in cell and "'" not in cell:
            degrees = self.table.number(cell, EITHER_MARK, self._subject(role), self.line)
        else:
            try:
                degrees = parse_degrees(cell, role)
            except ValueError as error:
                raise self._error(role, f", {shown(cell)}, {error}") from None
        return -degrees if role in self.backwards and not hemisphere_axis(cell) else degrees

    def size(self, role: str, most_bytes: int) -> int | None:
        if not self.given(role):
            return None
        value, unit = self._with_unit(role)
        cell = self.cells[self.columns[role]]
        if not unit and re.fullmatch(r"[1-9]\d{0,2}[.,]000", cell):
            raise self._error(role, f" is {shown(cell)}. Write bytes with no separator")
        try:
            return size(0, most_bytes)(f"{value!r} {unit}" if unit else value)
        except BadValue as error:
            raise self._error(role, f" {error}") from None

    def battery(self) -> tuple[float | None, float | None]:
        """Its joules, or its coulombs."""
        if not self.given("battery"):
            return None, None
        amount = self.amount("battery", JOULES | COULOMBS)
        value, unit = self._with_unit("battery")
        if not 0 <= amount <= 1e15:
            raise self._error("battery", f" cannot be {value:g} {unit or 'J'}")
        return (None, amount) if unit in COULOMBS else (amount, None)

    def _with_unit(self, role: str) -> tuple[float, str]:
        cell, unit = value_and_unit(self.cells[self.columns[role]], self.table.headings[self.columns[role]])
        if unit == "mah" and re.fullmatch(r"[1-9]\d?[.,]\d\d0", cell):  # no battery is rated as 2.600 mAh
            cell = cell[:-4] + cell[-3:]
        return self.table.number(cell, self.numerals, self._subject(role), self.line), unit

    def _subject(self, role: str) -> str:
        return f"{role} of node {shown(self.name)}"

    def _error(self, role: str, rest: str) -> InputError:
        return self.table.source.error(self._subject(role) + rest, self.line)
