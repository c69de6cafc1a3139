"""Tables of readings: wide, with a column for each node, or long, with a column that names the node."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from motewalk.names import shown, some_of
from motewalk.readers.columns import ID_HEADINGS, split_heading
from motewalk.readers.ids import KnownIds, checked_id
from motewalk.readers.numerals import AmbiguousNumber, is_gap, looks_numeric
from motewalk.readers.source import open_source
from motewalk.readers.table import Table, read_table
from motewalk.readers.times import time_order

_TIME_HEADINGS = frozenset([
    "", "time", "t", "ts", "timestamp", "datetime", "date", "epoch", "unixtime", "utc", "timeutc", "times",
    "datetimeutc", "timestamputc", "localtime", "year", "month", "day", "hour", "minute", "second", "seconds",
    "index", "unnamed0", "step", "sample", "seq", "tick", "zeit", "datum", "uhrzeit", "heure", "fecha",
    "hora",
])  # fmt: skip


@dataclass(frozen=True, slots=True)
class NodeReadings:
    """A cell is a number as Python reads it, "" for a gap, or text."""

    ticks: list[int]  # indexes into the times, never falling
    columns: list[list[str]]  # for each quantity, a cell for each tick


@dataclass(frozen=True, slots=True)
class Readings:
    time_headings: list[str]
    node_heading: str | None  # None in a wide table
    value_headings: list[str]  # of a long table
    times: list[tuple[str, ...]]
    nodes: dict[str, NodeReadings]  # by id; those that the field lacks keep the table's label


def read_readings(path: Path, warnings: list[str], known: KnownIds) -> Readings:
    table = read_table(open_source(path, warnings), partial(_is_header, known))
    node_column = _node_column(table, known)
    readings = _wide(table, known) if node_column is None else _long(table, node_column, known)
    if not readings.nodes:
        raise table.source.error("has no readings, only gaps")
    return readings


def _is_time(heading: str) -> bool:
    return split_heading(heading)[0] in _TIME_HEADINGS


def _is_header(known: KnownIds, cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if len(filled) < 2:
        return False
    if any(split_heading(cell)[0] in ID_HEADINGS for cell in filled) and not any(map(looks_numeric, filled)):
        return True
    ids = [known.find(cell) for cell in cells if cell and (known.find(cell) or not _is_time(cell))]
    distinct = len(set(ids) - {None})
    if filled[0][0].isdigit() and cells[0]:  # a row of readings begins like that too
        return distinct == len(filled)
    return distinct > 0 and 2 * distinct >= len(ids)


def _node_column(table: Table, known: KnownIds) -> int | None:
    """The column of a long table that names the node."""
    sample = [cells for _, cells in table.rows[:: 1 + len(table.rows) // 500]]
    width = len(table.headings)
    shares = [
        sum(known.find(cells[index]) is not None for cells in sample) / len(sample) for index in range(width)
    ]
    if not table.header_line:
        if width == 3 and max(shares[:2]) > 0.5:
            return min((0, 1), key=lambda index: (-shares[index], len({cells[index] for cells in sample})))
        cause = "needs a header: time and the node ids for a wide table, or time, node, value for a long one"
        raise table.source.error(f"{cause}. The field's ids are like {known.example}", table.rows[0][0])
    if width == 3 and all(map(looks_numeric, table.headings)) and max(shares[:2]) == 1:
        cause = "could be a header of three ids, or a row of time, node and value. Add a header with time"
        raise table.source.error(cause, table.header_line)
    names = [split_heading(heading)[0] for heading in table.headings]
    named = [names.index(name) for name in ID_HEADINGS if name in names]
    headed_by_ids = sum(known.find(heading) is not None for heading in table.headings)
    if 2 * headed_by_ids >= width or (headed_by_ids and not named):
        return None
    candidates = named or [
        index for index in range(width) if shares[index] > 0.5 and not _is_time(names[index])
    ]
    if not candidates:
        raise table.source.error(
            "no heading is a node's id, and no column names a node. The headings are "
            f"{some_of(table.headings)}, and the field's ids are like {known.example}",
            table.header_line,
        )
    return max(candidates, key=shares.__getitem__)


def _plain_cells(table: Table, columns: Sequence[int]) -> dict[str, str]:
    """Each distinct cell of these columns in its plain form."""
    numerals = table.numerals(columns)
    plain: dict[str, str] = {}
    texts = []
    for line, cells in table.rows:
        for cell in map(cells.__getitem__, columns):
            if cell not in plain:
                try:
                    number = "" if is_gap(cell) else numerals.plain(cell)
                except AmbiguousNumber as error:
                    raise table.source.error(str(error), line) from None
                if number is not None:
                    plain[cell] = number
                else:
                    plain[cell] = cell
                    texts.append((cell, line))
    if texts:
        cells_shown = some_of((cell for cell, _ in texts), 3)
        table.source.warn(f"kept as text what is not a number: {cells_shown} (first on line {texts[0][1]})")
    return plain


def _wide(table: Table, known: KnownIds) -> Readings:
    headings = table.headings
    ids = [known.find(heading) for heading in headings]
    clock = [
        index
        for index, heading in enumerate(headings)
        if ids[index] is None and _is_time(heading) and (heading or not any(ids[:index]))
    ]
    if not clock and ids[0] is None and not headings[0].isdecimal():
        clock = [0]
    columns: dict[str, int] = {}
    for index, heading in enumerate(headings):
        if index not in clock:
            name = ids[index] or checked_id(heading, table.source, table.header_line)
            if columns.setdefault(name, index) != index:
                raise table.source.error(f"node {shown(name)} has two columns", table.header_line)
    plain = _plain_cells(table, list(columns.values()))
    nodes = {}
    for name, index in columns.items():
        column = [plain[cells[index]] for _, cells in table.rows]
        if any(column):
            ticks = [tick for tick, cell in enumerate(column) if cell]
            nodes[name] = NodeReadings(ticks, [[cell for cell in column if cell]])
    if nodes and len(nodes) < len(columns):
        table.source.warn(f"no readings for {some_of(name for name in columns if name not in nodes)}")
    times = [tuple(cells[index] for index in clock) for _, cells in table.rows]
    return Readings([headings[index] for index in clock], None, [], times, nodes)


def _long(table: Table, node_column: int, known: KnownIds) -> Readings:
    headings = table.headings
    if not table.header_line:
        headings = ["node", "time", "value"] if node_column == 0 else ["time", "node", "value"]
    others = [index for index in range(len(headings)) if index != node_column]
    # "T" beside a time is a temperature, and a column with no heading counts the rows.
    clock = [
        index for index in others if _is_time(headings[index]) and headings[index].lower() not in ("t", "")
    ]
    if not clock and len(others) > 1:
        clock = others[:1]
    values = [index for index in others if index not in clock]
    if not values:
        raise table.source.error("has no column of values beside the time and the node", table.header_line)
    plain = _plain_cells(table, values)
    names: dict[str, str] = {}
    arrivals: dict[tuple[str, ...], int] = {}
    rows: dict[str, list[tuple[int, list[str]]]] = defaultdict(list)
    for line, cells in table.rows:
        label = cells[node_column]
        if label not in names:
            names[label] = known.find(label) or checked_id(label, table.source, line)
        own = rows[names[label]]
        time = tuple(cells[index] for index in clock) if clock else (str(len(own)),)
        own.append((arrivals.setdefault(time, len(arrivals)), cells))
    labels = list(arrivals)
    # A date and a time of day are one moment, and a counter beside them adds nothing.
    order = time_order([" ".join(label[:2]) for label in labels], table.separator)
    tick_of = {arrival: tick for tick, arrival in enumerate(order)}
    nodes, repeats = {}, 0
    for name, own in rows.items():
        own.sort(key=lambda row: tick_of[row[0]])
        ticks = [tick_of[arrival] for arrival, _ in own]
        repeats += len(ticks) - len(set(ticks))
        nodes[name] = NodeReadings(ticks, [[plain[cells[index]] for _, cells in own] for index in values])
    if repeats:
        table.source.warn(f"{repeats:,} of the rows repeat a node and a time; all were kept")
    times = [labels[arrival] if clock else () for arrival in order]
    return Readings(
        [headings[i] for i in clock], headings[node_column], [headings[i] for i in values], times, nodes
    )
