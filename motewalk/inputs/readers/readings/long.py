"""Long tables, in which a column names each row's node."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from motewalk.base.names import some_of
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.ids import KnownIds, checked_id
from motewalk.inputs.readers.readings.cells import plain_columns
from motewalk.inputs.readers.readings.column import Column, Indexes
from motewalk.inputs.readers.readings.model import NodeReadings, Readings, Times
from motewalk.inputs.readers.readings.scan.scanning import ColumnTable
from motewalk.inputs.readers.readings.timing.clock import Clock, clock_of, joined_clock
from motewalk.inputs.readers.readings.timing.time_columns import is_unnamed_time, time_columns
from motewalk.inputs.readers.tables.numerals import is_gap, looks_numeric

_MOST_STRAY_ROWS = 10
_T_OR_NONE = re.compile(r"(t(\s*[(\[](?!(m?s|sec|min|h|d)\w*[)\]]).*)?)?", re.IGNORECASE)


@dataclass(frozen=True, slots=True, eq=False)
class Records:
    """Rows in the order of the file, with each column in its role."""

    node_heading: str
    nodes: Column  # ids
    lines: Indexes
    time_headings: list[str]
    times: list[Column]
    value_headings: list[str]
    values: list[Column]
    clock: Clock


def long_records(table: ColumnTable, node_column: int, known: KnownIds) -> Records:
    table = _without_strays(table, node_column, known)
    labels = table.columns[node_column]
    codes, rows = np.unique(labels.codes, return_index=True)
    names = list(labels.labels())
    for code, row in zip(codes, rows, strict=True):
        label = labels.cell(row)
        names[code] = known.find(label) or checked_id(label, table.source, table.lines[row])
    others = [index for index in range(len(table.columns)) if index != node_column]
    return records_of(table, others, table.headings[node_column], labels.relabelled(names))


def records_of(table: ColumnTable, others: Sequence[int], node_heading: str, nodes: Column) -> Records:
    """`others` are the columns of time and of values."""
    # "T" is a temperature, and so is "t" beside a time.
    named = [index for index in others if not _T_OR_NONE.fullmatch(table.headings[index])]
    timed = time_columns(table, named, nodes)
    if not timed and len(others) > 1:
        timed = time_columns(table, [index for index in others if table.headings[index] == "t"], nodes)
    if not timed and len(others) > 1 and is_unnamed_time(table, others[0], nodes):
        timed = [others[0]]
    values = [index for index in others if index not in timed]
    if not values:
        raise table.source.error("has no column of values beside the time and the node", table.header_line)
    return Records(
        node_heading,
        nodes,
        table.lines,
        [table.headings[index] for index in timed],
        [table.columns[index] for index in timed],
        [table.headings[index] for index in values],
        plain_columns(table, values),
        clock_of(table, timed, nodes),
    )


def _without_strays(table: ColumnTable, node_column: int, known: KnownIds) -> ColumnTable:
    """Rows that name no node, and the very few whose id was garbled on its way."""
    labels = table.columns[node_column]
    is_known = np.array([known.find(label) is not None for label in labels.labels()])
    missing = ~is_known & np.array([is_gap(label) for label in labels.labels()])
    table = table.without(missing[labels.codes], "without a node id", "the node id is missing")
    table = table.without(table.lone, "with only one cell", "has only one cell")
    labels = table.columns[node_column]
    if not is_known.any():
        return table
    wordy = ~is_known[labels.codes]  # a note, or the header of another file
    for index, column in enumerate(table.columns):
        if index != node_column:
            wordy[wordy] = [not cell[:1].isdigit() and not looks_numeric(cell) for cell in column.take(wordy)]
    table = table.without(wordy, "without a node or a number", "has neither a node's id nor a number")
    labels = table.columns[node_column]
    counts = np.bincount(labels.codes, minlength=len(is_known))
    stray = ~is_known & (counts > 0) & (counts <= min(_MOST_STRAY_ROWS, np.median(counts[is_known]) / 100))
    names = some_of(compress(labels.labels(), stray), 3)
    return table.without(stray[labels.codes], f"with a stray id: {names}", f"the field has no node {names}")


def by_node(records: Records, source: Source) -> Readings:
    """Each node's rows in the order of time."""
    nodes, clock = records.nodes, joined_clock([records.clock])
    if records.times:
        times, ticks, clock = _time_axis(records, clock)
    else:  # a node's first row is at tick 0
        grouped = np.argsort(nodes.codes, kind="stable")
        owners = nodes.codes[grouped]
        ticks = np.empty(len(nodes), np.int64)
        ticks[grouped] = np.arange(len(nodes)) - np.searchsorted(owners, owners)
        times = Times([], [], int(ticks.max()) + 1)
        clock = clock.take(np.arange(times.count))
    order = np.lexsort((ticks, nodes.codes))
    groups = np.split(order, np.flatnonzero(np.diff(nodes.codes[order])) + 1)
    found = {
        nodes.cell(rows[0]): NodeReadings(
            int(records.lines[rows.min()]), ticks[rows], [column.take(rows) for column in records.values]
        )
        for rows in sorted(groups, key=np.min)
    }
    if repeats := sum(np.count_nonzero(np.diff(node.ticks) == 0) for node in found.values()):
        source.warn(f"{repeats:,} of the rows repeat a node and a time; all were kept")
    return Readings(times, records.node_heading, records.value_headings, found, clock)


def _time_axis(records: Records, clock: Clock) -> tuple[Times, NDArray[np.int64], Clock]:
    """The distinct times in order, each row's tick, and each tick's time."""
    # A label that is no time stays behind the row before it.
    is_read = np.isfinite(clock.seconds)
    seconds = np.where(is_read, clock.seconds, -np.inf)[
        np.maximum.accumulate(np.arange(len(is_read)) * is_read)
    ]
    # One label may mean two times, as 12:00 does on two days.
    kinds = np.unique(clock.seconds, return_inverse=True)[1]
    for column in records.times:
        keys = kinds * len(column.cells.dictionary) + column.codes
        _, first_rows, kinds = np.unique(keys, return_index=True, return_inverse=True)
    rows = first_rows[np.lexsort((first_rows, seconds[first_rows]))]
    ticks = np.empty(len(rows), np.int64)
    ticks[kinds[rows]] = np.arange(len(rows))
    times = Times(records.time_headings, [column.take(rows) for column in records.times], len(rows))
    return times, ticks[kinds], clock.take(rows)
