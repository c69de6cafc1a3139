"""Eastings and northings in several UTM zones, which share no plane, as longitudes and latitudes."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from motewalk.base.names import shown
from motewalk.inputs.readers.survey import Point
from motewalk.inputs.readers.tables.columns import heading_words
from motewalk.inputs.readers.tables.table import Table

_ZONE = re.compile(r"(?:UTM|ZONE|[ _])*(-?)0?([1-9]|[1-5]\d|60)(?:\.0)? ?(NORTH|SOUTH|[C-HJ-NP-X]|)")
_EPSG = re.compile(r"(?:EPSG:)?(326|327|258|269)([0-5]\d|60)")  # WGS 84 north and south, ETRS89, NAD83
_LETTER = re.compile(r"NORTH|SOUTH|[C-HJ-NP-X]")
_REFERENCE = re.compile(r"(\d\d? ?[C-X]) +(\d{6,7}(?:\.\d+)?)(?: ?m?E)?(?:,? +(\d+(?:\.\d+)?)(?: ?m?N)?)?")
_BAND_S_M = (3_540_000, 4_440_000)  # its northings, from 32° to 40° north
_DEGREE_M = 111_000

_Zone = tuple[int, str]  # its number, and its band or hemisphere if that is given


def with_references_split(table: Table) -> Table:
    """Receivers write `32T 727918 5209527` in one cell, or the zone before the easting."""
    for index, cell in enumerate(table.rows[0][1] if table.header_line and table.rows else ()):
        if not (first := _REFERENCE.fullmatch(cell)):
            continue
        if all(found := [_REFERENCE.fullmatch(cells[index]) for _, cells in table.rows]):
            parts = ["utm zone", "easting", "northing"][: 3 if first[3] else 2]
            rows = [
                (line, [*cells[:index], *own.groups("")[: len(parts)], *cells[index + 1 :]])
                for (line, cells), own in zip(table.rows, filter(None, found), strict=True)
            ]
            headings = [*table.headings[:index], *parts, *table.headings[index + 1 :]]
            return replace(table, headings=headings, rows=rows)
    return table


def across_zones(table: Table, columns: Mapping[str, int], points: Sequence[Point]) -> list[Point] | None:
    """Longitude, latitude and height for each row. None where the points lie in one plane as they are."""
    if not all(100_000 <= x < 1_000_000 and 0 <= y <= 10_000_000 for x, y, _ in points):
        return None
    spare = [index for index in range(len(table.headings)) if index not in columns.values()]
    for index in spare:
        words = set(heading_words(table.headings[index]))
        stated = any(word.startswith("utm") for word in words) and any("zone" in word for word in words)
        zones = _zones(table, index, spare, stated)
        headed = stated or words & {"zone", "utm", "epsg", "crs", "srid", "huso", "fuso", "fuseau"}
        if len(set(zones)) < 2 or not (headed or all(letter for _, letter in zones)):
            continue
        readings = _hemispheres(zones, points)
        if any(
            len({(zone[0], north) for zone, north in zip(zones, own, strict=True)}) == 1 for own in readings
        ):
            return None
        # Neighbours on both sides of a zone's edge come together only in the right hemisphere.
        placed = min((_on_globe(zones, own, points) for own in readings), key=_span_m)
        plane_m = math.hypot(*(max(axis) - min(axis) for axis in list(zip(*points, strict=True))[:2]))
        if not stated and not words & {"utm", "epsg"} and _span_m(placed) > plane_m:
            table.source.warn(f"column {index + 1} was not read as UTM zones. If it is, head it utm_zone")
            continue
        if len(readings) > 1:
            side = "north" if placed[0][1] >= 0 else "south"
            table.source.warn(
                f"its UTM zones were taken to lie {side} of the equator. To be sure, write 32 {side}"
            )
        return placed
    return None


def _zones(table: Table, index: int, spare: Sequence[int], stated: bool) -> list[_Zone]:
    """Empty if the column holds something else. The letters may have a column of their own."""
    letter_columns = (
        other
        for other in spare
        if re.search(r"(?i)band|letter|hemi|^n/?s$", table.headings[other]) or other == index + 1
        if all(_LETTER.fullmatch(cells[other].upper()) for _, cells in table.rows)
    )
    letters = next(letter_columns, None)
    zones = []
    for line, cells in table.rows:
        cell = cells[index].upper()
        if (code := _EPSG.fullmatch(cell)) and code[2] != "00":
            zones.append((int(code[2]), "SOUTH" if code[1] == "327" else "NORTH"))
        elif zone := _ZONE.fullmatch(cell):
            beside = "" if letters is None else cells[letters].upper()
            zones.append((int(zone[2]), "SOUTH" if zone[1] else zone[3] or beside))
        elif stated and len({own[index] for _, own in table.rows} - {""}) > 1:
            raise table.source.error(f"the UTM zone is {shown(cells[index])}, not one such as 32T", line)
        else:
            return []
    return zones


def _hemispheres(zones: Sequence[_Zone], points: Sequence[Point]) -> list[list[bool]]:
    """Each way to read which rows lie north. A zone may have no letter, and S is both south and a band."""
    letters = {letter for _, letter in zones}
    in_band = all(
        _BAND_S_M[0] < y < _BAND_S_M[1]
        for (_, own), (_, y, _) in zip(zones, points, strict=True)
        if own == "S"
    )
    known = {letter: letter == "NORTH" or (letter != "SOUTH" and letter >= "N") for letter in letters}
    known["S"] = in_band
    unclear = letters & ({"", "S"} if in_band and letters <= {"", "S"} else {""})
    guesses = (True, False) if unclear else (True,)
    return [[guess if letter in unclear else known[letter] for _, letter in zones] for guess in guesses]


def _on_globe(zones: Sequence[_Zone], northern: Sequence[bool], points: Sequence[Point]) -> list[Point]:
    import utm

    placed: list[Point] = []
    for (number, _), north, (x, y, z) in zip(zones, northern, points, strict=True):
        latitude, longitude = utm.to_latlon(x, y, number, northern=north, strict=False)
        placed.append((round(float(longitude), 10), round(float(latitude), 10), z))
    return placed


def _span_m(placed: Sequence[Point]) -> float:
    """Roughly, which is enough to compare two readings."""
    longitude, latitude, _ = placed[0]
    east = [((own[0] - longitude + 180) % 360) * math.cos(math.radians(latitude)) for own in placed]
    north = [own[1] for own in placed]
    return _DEGREE_M * math.hypot(max(east) - min(east), max(north) - min(north))
