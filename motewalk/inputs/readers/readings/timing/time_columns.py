"""Which columns label the rows and which were measured, judged by heading and by values.

Labels are shared by all nodes and are no part of a block, so a measured column must never pass for one.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from motewalk.base.names import shown
from motewalk.inputs.readers.readings.column import Column
from motewalk.inputs.readers.readings.scan.scanning import ColumnTable
from motewalk.inputs.readers.tables.columns import split_heading
from motewalk.inputs.readers.tables.numerals import EITHER_MARK, is_gap
from motewalk.inputs.readers.tables.times import calendar_fields, heads_end, heads_time, is_moment

# Each may head a counter, but NO is also a gas, Ts a temperature and an index one of air quality.
_DOUBTFUL = frozenset(
    ["", "t", "ts", "no", "nr", "index", "step", "sample", "seq", "tick", "record", "times"]
)
_SYMBOLS = frozenset(["T", "Ts", "NO"])
_QUANTITY = re.compile(r"t$|rh|temp(?!s|o)|hum|light|volt|pressure|moisture|value|reading")
_EXTREME = re.compile(r"tm[xn]|(?<![a-z])(max|min|peak|gust)", re.IGNORECASE)
_SAMPLE_ROWS = 5000
_MANY_STEPS = 20
_LEAST_UNIX_TIME = 1e8


@dataclass(frozen=True, slots=True)
class _Trend:
    """How a column's values go on from row to row of each node."""

    text: bool = False  # most are not numbers
    whole: bool = False
    counts: bool = False  # mostly by one step, or as Unix times
    steady: bool = False  # nearly always the same way
    distinct: bool = False  # hardly one comes twice
    shared: bool = False  # the nodes have the same ones
    long: bool = False  # too many to be steady by chance


def holds_moments(column: Column) -> bool:
    """Nearly all of its first cells are dates or times of day."""
    top = list(column.take(slice(20)))
    return sum(map(is_moment, top)) >= 0.9 * len(top)


def counts_up(column: Column) -> bool:
    trend = _trend(column, None)
    return len(column) > 2 and trend.counts and trend.distinct and trend.whole


def heads_counter(heading: str) -> bool:
    return split_heading(heading)[0] in _DOUBTFUL


def time_columns(table: ColumnTable, candidates: Sequence[int], nodes: Column | None = None) -> list[int]:
    """The candidates that say when a row was taken, or count the rows. `nodes` names each row's node."""
    headings = table.headings
    dated = [index for index in candidates if holds_moments(table.columns[index])]
    rest = [index for index in candidates if index not in dated]
    calendar = calendar_fields(headings).items()
    fields = [index for name, index in calendar if index in rest and (not dated or name == "minute")]
    named = [index for index in rest if index not in fields and heads_time(headings[index])]
    doubtful = [index for index in named if heads_counter(headings[index])]
    sure = fields + (dated if nodes is None else _row_moments(table, dated))
    for index in named:
        if index not in doubtful:
            trend = _trend(table.columns[index], nodes)
            if not dated or trend.text or trend.whole or trend.steady or trend.counts:
                sure.append(index)
            else:
                _warn_of_guess(table, index, "a measured quantity, since its values are not in order")
    return sorted([*sure, *(index for index in doubtful if _is_counter(table, index, nodes, bool(sure)))])


def _row_moments(table: ColumnTable, dated: Sequence[int]) -> list[int]:
    """Of the columns of dates and times, those that are the row's own. The time of a maximum is measured."""
    headings = table.headings
    named = [index for index in dated if heads_time(headings[index]) or heads_end(headings[index])]
    others = [index for index in dated if index not in named and not _EXTREME.search(headings[index])]
    if not named and not others:
        return list(dated[:1])

    def has_date(index: int) -> bool:
        return not re.match(r"\d+:", table.columns[index].cell(0))

    def has_time(index: int) -> bool:
        return ":" in table.columns[index].cell(0) + table.columns[index].cell(-1)

    if not any(has_date(index) and not heads_end(headings[index]) for index in named):
        named += list(filter(has_date, others))[:1]
    if not any(map(has_time, named)):
        named += list(filter(has_time, others))[:1]
    return named


def is_unnamed_time(table: ColumnTable, index: int, nodes: Column | None = None) -> bool:
    """Whether a column gives the time, in a table where no heading says so."""
    trend = _trend(table.columns[index], nodes)
    if _QUANTITY.match(split_heading(table.headings[index])[0]) and not (index == 0 and trend.counts):
        return False
    if trend.counts and trend.whole and (trend.long or index == 0):
        return True
    in_order = trend.counts or trend.steady
    evident = trend.shared or (in_order and (trend.whole or trend.long))
    if trend.text or (trend.distinct and (evident or (index == 0 and (in_order or trend.whole)))):
        _warn_of_guess(table, index, "the time")
        return True
    _warn_of_guess(table, index, "a measured quantity, so the rows have no time but their order")
    return False


def _is_counter(table: ColumnTable, index: int, nodes: Column | None, beside_time: bool) -> bool:
    heading = table.headings[index]
    if table.station is not None and heading == "RECORD":
        return True
    trend = _trend(table.columns[index], nodes)
    if trend.counts and (trend.whole or not beside_time):
        return True
    if heading not in _SYMBOLS and not beside_time and trend.steady and trend.distinct:
        return True
    if heading in _SYMBOLS:
        label = trend.distinct and trend.steady and (trend.whole or trend.long)
    elif beside_time:
        ordered = trend.steady and (trend.whole or trend.long or nodes is None)
        label = trend.distinct and (trend.text or trend.shared or ordered)
    else:
        label = trend.text or trend.steady or trend.distinct
    if label:
        _warn_of_guess(table, index, "a label of the rows, which is no part of a block")
    elif trend.whole and heading not in _SYMBOLS:
        _warn_of_guess(table, index, "a measured quantity, since its values do not count up")
    return label


def _warn_of_guess(table: ColumnTable, index: int, taken_for: str) -> None:
    name = shown(table.headings[index]) if table.headings[index] else index + 1
    table.source.warn(f"took column {name} for {taken_for}. If it is not, give it a plainer heading")


def _trend(column: Column, nodes: Column | None) -> _Trend:
    """From the first rows of the first nodes, so that a table of any size takes as long."""
    owners = np.zeros(len(column), np.int32) if nodes is None else nodes.codes
    rows = np.argsort(owners, kind="stable")[:_SAMPLE_ROWS]
    cells = list(column.take(rows))
    numbers = np.array([float(EITHER_MARK.plain(cell) or "nan") for cell in cells])
    is_number, filled = np.isfinite(numbers), [cell for cell in cells if not is_gap(cell)]
    if 2 * is_number.sum() <= len(filled):
        distinct = len(set(zip(owners[rows].tolist(), cells, strict=True))) >= 0.9 * len(cells)
        return _Trend(text=bool(filled), distinct=distinct)
    numbers, owners = numbers[is_number], owners[rows][is_number]
    same_node = np.diff(owners) == 0
    steps = np.diff(numbers)[same_node]
    gaps = np.diff(numbers[np.lexsort((numbers, owners))])[same_node]
    moves = steps[steps != 0]
    steady = bool(
        len(moves) >= len(steps) / 20 and max((moves > 0).sum(), (moves < 0).sum()) >= 0.9 * len(moves)
    )
    distinct = bool(np.count_nonzero(gaps) >= 0.9 * len(gaps))
    # A counter may start again, and rows may be out of order. Either way, one step rules.
    even = (steady and _has_one_step(steps)) or (distinct and _has_one_step(gaps))
    numbered = bool((np.diff(np.sort(numbers)) == 1).all()) and len(numbers) > 1
    counts = even or numbered or np.median(numbers) > _LEAST_UNIX_TIME
    return _Trend(
        whole=bool((numbers == np.floor(numbers)).all()),
        counts=bool(counts and len(filled) >= 0.9 * len(cells)),
        steady=steady,
        distinct=distinct,
        shared=len(numbers) >= 1.75 * len(np.unique(numbers)),
        long=len(steps) >= _MANY_STEPS,
    )


def _has_one_step(steps: NDArray[np.float64]) -> bool:
    """Two values are always one step apart, so then that step must be 1."""
    if len(steps) < 2:
        return bool(steps.tolist() == [1])
    sizes, counts = np.unique(steps.round(9), return_counts=True)
    return bool(counts[sizes != 0].max(initial=0) >= 0.75 * len(steps))
