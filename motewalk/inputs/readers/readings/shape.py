"""How a table names its nodes: in its headings, in a column, or not at all."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from motewalk.base.names import shown, some_of
from motewalk.inputs.readers.ids import KnownIds
from motewalk.inputs.readers.readings.column import Column
from motewalk.inputs.readers.readings.scan.scanning import ColumnTable
from motewalk.inputs.readers.readings.timing.time_columns import counts_up, holds_moments
from motewalk.inputs.readers.readings.wide import split_headings
from motewalk.inputs.readers.tables.columns import ID_HEADINGS, split_heading
from motewalk.inputs.readers.tables.numerals import EITHER_MARK, is_gap, looks_numeric
from motewalk.inputs.readers.tables.times import heads_time, is_moment

_ROW_NUMBERS = ("id", "no", "nr", "number")  # these may as well count the rows
_PROBES = ("sensor", "sensorid", "sensorname")  # beside a station, these are its parts
_INTEL_HEADINGS = ["date", "time", "epoch", "moteid", "temperature", "humidity", "light", "voltage"]
_SAMPLE_ROWS = 500


@dataclass(frozen=True, slots=True)
class Naming:
    """What the scenario says about the nodes."""

    known: KnownIds
    id_column: str | None = None

    def stated(self, headings: Sequence[str]) -> int | None:
        """The column that `field.id_column` names. It may be meant for the positions alone."""
        if self.id_column is None:
            return None
        if self.id_column in headings:
            return headings.index(self.id_column)
        names, name = [split_heading(heading)[0] for heading in headings], split_heading(self.id_column)[0]
        return names.index(name) if name and name in names else None

    def is_header(self, cells: Sequence[str]) -> bool:
        known, filled = self.known, [cell for cell in cells if cell]
        if len(filled) < 2:
            return False
        if self.stated(filled) is not None:
            return True
        if any(map(_heads_ids, filled)) and not any(map(looks_numeric, filled)):
            return True
        if _heads_ids(cells[0]) and not known.find(cells[0]) and all(map(looks_numeric, cells[1:])):
            return True
        ids = [known.find_heading(cell) for cell in filled if known.find(cell) or not heads_time(cell)]
        distinct = len(set(ids) - {None})
        if filled[0][0].isdigit() and cells[0]:  # a row of readings begins like that too
            return distinct == len(filled) or (distinct == len(ids) > 1 and not any(map(is_gap, filled)))
        return (distinct > 0 and 2 * distinct >= len(ids)) or _names_quantities(filled, known)


def _names_quantities(cells: Sequence[str], known: KnownIds) -> bool:
    """Most are like `co2_7`."""
    if any(looks_numeric(cell) or cell[-1] == ":" for cell in cells):
        return False
    return 2 * sum(map(bool, split_headings(cells, known))) > len(cells)


def _heads_ids(heading: str) -> bool:
    return split_heading(heading)[0] in ID_HEADINGS


def _share(column: Column, known: KnownIds) -> float:
    """How many of its cells are ids of the field."""
    sample = list(column.take(slice(None, None, 1 + len(column) // _SAMPLE_ROWS)))
    return sum(known.find(cell) is not None for cell in sample) / len(sample)


def _distinct_count(column: Column) -> int:
    return len(np.unique(column.codes))


def with_nodes_as_columns(table: ColumnTable, known: KnownIds) -> ColumnTable:
    """A row for each node and a column for each time, as a wide table."""
    corner, *times = table.headings
    named = _heads_ids(corner) and not known.find(corner) and not heads_time(corner)
    if not named or not times or not all(looks_numeric(time) or is_moment(time) for time in times):
        return table
    names = list(table.columns[0])
    if 2 * len(set(map(known.find, names)) - {None}) <= len(names):
        return table
    columns = [Column.of(times), *map(Column.of, zip(*table.columns[1:], strict=True))]
    lines, lone = np.full(len(times), table.header_line), np.zeros(len(times), bool)
    return replace(table, headings=["time", *names], columns=columns, lines=lines, lone=lone)


def guessed_headings(table: ColumnTable, known: KnownIds) -> tuple[list[str], int] | None:
    """For a table without a header: time, node and value, or the Intel lab's; and which is the node's."""
    columns = table.columns
    if len(columns) == 3 and max(shares := [_share(column, known) for column in columns[:2]]) > 0.5:
        node = min((0, 1), key=lambda index: (-shares[index], _distinct_count(columns[index])))
        return (["time", "node", "value"] if node else ["node", "time", "value"]), node
    if len(columns) not in (7, 8) or not all(map(holds_moments, columns[:-6])):
        return None
    epochs, motes, *_, volts = (list(column.take(slice(_SAMPLE_ROWS))) for column in columns[-6:])
    if _share(columns[-5], known) <= 0.5 or sum(map(str.isdecimal, epochs + motes)) < 1.8 * len(epochs):
        return None
    if 2 * sum(1 < float(EITHER_MARK.plain(cell) or 0) < 4 for cell in volts) <= len(volts):
        table.source.warn(f"has no header, and was read as the Intel lab's {' '.join(_INTEL_HEADINGS)}")
    return _INTEL_HEADINGS[-len(columns) :], len(columns) - 5


def with_field_headings(table: ColumnTable, known: KnownIds) -> ColumnTable | None:
    """A table without a header as a wide one, whose columns after the time are the field's nodes in order."""
    columns, ids = table.columns, list(known)
    times = sum(map(holds_moments, columns[:2]))
    if not times and len(columns) > 1 and counts_up(columns[0]):
        times = 1
    values = columns[times:]
    if not 1 < len(values) <= len(ids) or not all(any(map(looks_numeric, one.distinct())) for one in values):
        return None
    if any(_share(column, known) > 0.9 for column in values[:2]):  # it may as well be a long table
        return None
    table.source.warn(
        f"has no header, so its columns were read as the nodes {some_of(ids[: len(values)])}, in the field's "
        "order. If they are not, add a header with the ids"
    )
    headings = [*["date", "time"][2 - times :], *ids[: len(values)]]
    return replace(table, headings=headings, header_line=int(table.lines[0]))


def holds_nodes(table: ColumnTable, index: int, naming: Naming) -> bool:
    """Whether a column overrules a file's name. A logger's row numbers and its flags do not."""
    column, heading = table.columns[index], table.headings[index]
    if naming.stated(table.headings) == index:
        return True
    if split_heading(heading)[0] in _ROW_NUMBERS and _distinct_count(column) == len(column):
        return False
    return _share(column, naming.known) > 0.5 if _heads_ids(heading) else _shares_times(table, index)


def node_column(table: ColumnTable, naming: Naming) -> int | None:
    """The column that names each row's node. None if the headings name the nodes, or nothing does."""
    known, headings, columns = naming.known, table.headings, table.columns
    if (stated := naming.stated(headings)) is not None:
        return stated
    names = [split_heading(heading)[0] for heading in headings]
    ids = [known.find_heading(heading) for heading in headings]
    shares = {index: _share(columns[index], known) for index, name in enumerate(ids) if name is None}
    numeric = len(headings) == 3 and all(map(looks_numeric, headings))
    if numeric and any(_share(column, known) == 1 for column in columns[:2]):
        cause = "could be a header of three ids, or a row of time, node and value. Add a header with time"
        raise table.source.error(cause, table.header_line)
    named = [names.index(name) for name in ID_HEADINGS if name in names and names.index(name) in shares]
    unnamed = [
        index
        for index, share in shares.items()
        if share > 0.5 and not heads_time(names[index]) and not re.search(r"\d", names[index])
    ]
    headed_by_ids = len(ids) - len(shares)
    if 2 * headed_by_ids >= len(ids) or (not named and any(split_headings(headings, known))):
        named = [index for index in named if _outweighs_headings(table, index, shares[index], known)]
        unnamed = [index for index in unnamed if _shares_times(table, index)]
    if unnamed and all(names[index] in _ROW_NUMBERS[1:] and shares[index] <= 0.5 for index in named):
        named = []
    candidates = named or unnamed
    if not candidates:
        return None

    def merit(index: int) -> tuple[float, bool, bool]:
        counts_rows = names[index] in _ROW_NUMBERS and _distinct_count(columns[index]) == len(table.lines)
        by_chance = names[index] in _ROW_NUMBERS[1:] and shares[index] < 0.9  # some values of NO are ids
        return (
            0 if by_chance else shares[index],
            not counts_rows,
            names[index] not in (*_PROBES, *_ROW_NUMBERS[1:]),
        )

    best = max(candidates, key=merit)
    rivals = [
        headings[index]
        for index in candidates
        if shares[index] > 0.5 and merit(index)[1] and not _agree(columns[index], columns[best], known)
    ]
    if rivals:
        table.source.warn(
            f"took column {shown(headings[best])} for the node, though {some_of(rivals)} holds ids too. "
            "To choose, set field.id_column"
        )
    return best


def _outweighs_headings(table: ColumnTable, index: int, share: float, known: KnownIds) -> bool:
    """Whether a column headed like an id names the nodes, so that `t1` and `t2` beside it are probes."""
    kinds, rows = _distinct_count(table.columns[index]), len(table.lines)
    if split_heading(table.headings[index])[0] in _ROW_NUMBERS:
        return share > 0.5 and 2 * kinds <= rows
    if any(map(known.find, table.headings)):
        return share > 0.5 and kinds < rows
    return share > 0.5 or _shares_times(table, index)


def _shares_times(table: ColumnTable, index: int) -> bool:
    """Times come again and again, with different cells in this column."""
    times = [
        column.codes
        for heading, column in zip(table.headings, table.columns, strict=True)
        if heads_time(heading) or holds_moments(column)
    ]
    top = [codes[: 10 * _SAMPLE_ROWS].tolist() for codes in (table.columns[index].codes, *times)]
    return bool(times) and len(set(zip(*top, strict=True))) >= 1.5 * len(set(zip(*top[1:], strict=True)))


def _agree(one: Column, other: Column, known: KnownIds) -> bool:
    top = (map(known.find, column.take(slice(_SAMPLE_ROWS))) for column in (one, other))
    return all(a == b for a, b in zip(*top, strict=True))
