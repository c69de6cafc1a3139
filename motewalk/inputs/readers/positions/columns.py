"""Which column of a table of positions gives what, by its header or without one."""

import re
from collections.abc import Sequence

from motewalk.base.names import shown, some_of
from motewalk.inputs.readers.positions.degrees import hemisphere_axis
from motewalk.inputs.readers.positions.id_column import likely_id_column, stated_id_column
from motewalk.inputs.readers.tables.columns import (
    COULOMBS,
    JOULES,
    find_columns,
    split_heading,
    value_and_unit,
)
from motewalk.inputs.readers.tables.numerals import is_gap, looks_numeric
from motewalk.inputs.readers.tables.table import Table

_LATITUDE = ("latitude", "lat", "latitud", "latitudine", "breite", "breitengrad")
_LONGITUDE = ("longitude", "lon", "long", "lng", "longitud", "longitudine", "lange", "langengrad")


def _with_endings(names: Sequence[str], *endings: str) -> tuple[str, ...]:
    return tuple(name + ending for ending in endings for name in names)


_PLACES = {
    "x": ("x", "easting", "east", "utme", "rechtswert"),
    "y": ("y", "northing", "north", "utmn", "hochwert"),
    "z": ("z", "elevation", "altitude", "height", "elev", "ele", "alt", "hohe", "depth"),
    "latitude": _with_endings(_LATITUDE, "", "n", "s", "north", "south"),
    "longitude": _with_endings(_LONGITUDE, "", "e", "w", "east", "west"),
    "latitude minutes": _with_endings(_LATITUDE, "min", "minutes"),
    "longitude minutes": _with_endings(_LONGITUDE, "min", "minutes"),
    "latitude seconds": _with_endings(_LATITUDE, "sec", "seconds"),
    "longitude seconds": _with_endings(_LONGITUDE, "sec", "seconds"),
}
_SIZES = {"storage": ("storage",), "overflow": ("overflow",)}
_BATTERY_SIZE = re.compile(r"(bat|batt|batter(y|ie|ies)|akku|cell)?(capacity|cap|size|charge)?")
_NOT_ENERGY = frozenset(["v", "volt", "volts", "mv", "%", "pct", "percent"])
_LEAST_PLAIN_JOULES = 5_000  # a cell's volts, percent, mV and mAh all lie below


def place_role(heading: str) -> str | None:
    """The coordinate that a heading names, if it names one."""
    return next(iter(find_columns([heading], _PLACES)), None)


def is_positions_header(cells: Sequence[str]) -> bool:
    roles = find_columns(cells, _PLACES).keys()
    return roles >= {"x", "y"} or roles >= {"latitude", "longitude"}


def position_columns(table: Table, id_column: str | None) -> dict[str, int]:
    """By role. They hold either x and y, or latitude and longitude."""
    stated = None if id_column is None else stated_id_column(table, id_column)
    columns = _headed(table, stated) if table.header_line else _bare(table)
    if not columns.keys() >= {"x", "y"}:
        return columns
    # Map programs export x and y in degrees, or in a stretched projection, beside latitude and longitude.
    if columns.keys() >= {"latitude", "longitude"} and any(row[columns["latitude"]] for _, row in table.rows):
        return columns
    if split_heading(table.headings[columns["x"]])[1].startswith(("deg", "°")):
        return columns | {"longitude": columns["x"], "latitude": columns["y"]}
    return {role: index for role, index in columns.items() if not role.startswith(("latitude", "longitude"))}


def runs_backwards(table: Table, column: int) -> bool:
    """Under `depth`, `Longitude (°W)` or `lat_south`, unless the file has written the sign as well."""
    backwards = re.search(
        r"depth|[^\w/](s|w|south|west)\W*$", table.headings[column].lower().replace("_", " ")
    )
    return bool(backwards) and not all(cells[column].startswith(("-", "−")) for _, cells in table.rows)


def _headed(table: Table, stated_id: int | None) -> dict[str, int]:
    if not is_positions_header(table.headings):
        cause = f"needs columns x and y, or latitude and longitude, but has {some_of(table.headings, 8)}"
        raise table.source.error(cause, table.header_line)
    columns = table.columns(_PLACES | _SIZES)
    columns |= _hemispheres(table, columns)
    if (battery := _battery_column(table)) is not None:
        columns["battery"] = battery
    named = likely_id_column(table, columns) if stated_id is None else stated_id
    return columns if named is None else columns | {"id": named}


def _battery_column(table: Table) -> int | None:
    """The one that gives an energy, or else a charge. A voltage or a percentage is neither."""
    found = find_columns(table.headings, {"battery": ("battery",)}).get("battery", [])
    charges = [index for index in found if _units(table, index) & COULOMBS.keys()]
    energies = [index for index in found if index not in charges and _gives_energy(table, index)] or charges
    if not energies:
        sizes = (i for i, own in enumerate(table.headings) if _BATTERY_SIZE.fullmatch(split_heading(own)[0]))
        energies = [index for index in sizes if _units(table, index) & (JOULES | COULOMBS).keys()]
    if len(energies) > 1:
        cause = f"columns {energies[0] + 1} and {energies[1] + 1} both give battery. Rename one"
        raise table.source.error(cause, table.header_line)
    return next(iter(energies), None)


def _units(table: Table, index: int) -> set[str]:
    heading = table.headings[index]
    return {value_and_unit(row[index], heading)[1] for _, row in table.rows if not is_gap(row[index])}


def _gives_energy(table: Table, index: int) -> bool:
    heading = table.headings[index]
    given = [
        (line, *value_and_unit(row[index], heading)) for line, row in table.rows if not is_gap(row[index])
    ]
    units = _units(table, index)
    if units != {""}:
        return bool(units & JOULES.keys()) or not units & _NOT_ENERGY
    numerals = table.numerals([index])
    counts = (value for _, value, _ in given if re.search(r"\d{4}|\d\D\d{3}", value))
    what = f"the column {shown(heading)}"
    if all(table.number(value, numerals, what, given[0][0]) < _LEAST_PLAIN_JOULES for value in counts):
        return False
    table.source.warn(f"{what} has no unit and was read as joules. To say so, head it battery_j")
    return True


def _hemispheres(table: Table, columns: dict[str, int]) -> dict[str, int]:
    """A column of N and S, or of E and W, right after the numbers of its angle."""
    found = {}
    for axis, letters in (("latitude", {"N", "S"}), ("longitude", {"E", "W"})):
        after = 1 + max((index for role, index in columns.items() if role.startswith(axis)), default=-1)
        spare = 0 < after < len(table.headings) and after not in columns.values()
        given = {cells[after].upper() for _, cells in table.rows} - {""} if spare else set()
        if given and given <= letters:
            found[f"{axis} hemisphere"] = after
    return found


def _bare(table: Table) -> dict[str, int]:
    """Without a header: an id at either end or none, and x, y, z or angles that name their hemispheres."""
    cells_of = list(zip(*(cells for _, cells in table.rows[:200]), strict=True))
    axes = {hemisphere_axis(cells[0]): index for index, cells in enumerate(cells_of)}
    columns: dict[str, int] = {axis: axes[axis] for axis in ("latitude", "longitude") if axis in axes}
    if len(columns) < 2:
        columns = {}
    roles, needed = ("z", 0) if columns else ("xyz", 2)
    rest = [index for index in range(len(cells_of)) if index not in columns.values()]
    numeric = [i for i in rest if 2 * sum(map(looks_numeric, cells_of[i])) >= len(cells_of[i])]
    doubtful = False
    if worded := [index for index in rest if index not in numeric]:
        columns["id"] = worded[0]
    elif len(numeric) > needed:
        first, last = cells_of[numeric[0]], cells_of[numeric[-1]]
        if _counts(last) and not _may_be_ids(first, dense=True):
            columns["id"], doubtful = numeric.pop(), True
        elif _may_be_ids(first):
            columns["id"], doubtful = numeric.pop(0), not _may_be_ids(first, dense=True)
        else:
            # A program that saves an array writes its ids as 7.0, or as 7.000e+00.
            whole = all(map(_is_whole, first)) and len(set(first)) == len(first)
            doubtful = whole or _may_be_ids(last) or all(map(str.isdecimal, first))
    if not needed <= len(numeric) <= needed + 1:
        cause = "cannot tell what the columns are. Add a header such as id,x,y or id,latitude,longitude"
        raise table.source.error(cause, table.rows[0][0])
    columns.update(zip(roles, numeric, strict=False))
    if doubtful:
        order = ", ".join(sorted(columns, key=columns.__getitem__))
        table.source.warn(f"has no header, so its columns were read as {order}. If they are not, add one")
    return columns


def _is_whole(cell: str) -> bool:
    return (
        bool(re.fullmatch(r"\d+[.,]\d+([eE]\+?\d\d?)?", cell)) and float(cell.replace(",", ".")).is_integer()
    )


def _counts(cells: Sequence[str]) -> bool:
    return len(cells) > 2 and any(list(cells) == [str(n + i) for i in range(len(cells))] for n in (0, 1))


def _may_be_ids(cells: Sequence[str], dense: bool = False) -> bool:
    """Whole numbers that seldom repeat: an id given twice is a slip, and a coordinate repeats all along."""
    if not all(cell.isdecimal() and len(cell) < 30 for cell in cells):
        return False
    numbers = set(map(int, cells))
    return len(numbers) >= min(len(cells) - 1, 0.8 * len(cells)) and (
        not dense or max(numbers) - min(numbers) < 2 * len(cells)
    )
