"""A table of readings, read in batches into columns. A few broken rows are passed over."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.readings.column import Column, Indexes, columns_of
from motewalk.inputs.readers.readings.scan.broken_rows import RowFilter
from motewalk.inputs.readers.readings.scan.campbell import array_time_headings, with_header
from motewalk.inputs.readers.readings.scan.headers import aligned, stacked
from motewalk.inputs.readers.tables.columns import split_heading
from motewalk.inputs.readers.tables.numerals import looks_numeric
from motewalk.inputs.readers.tables.splitting import HeaderTest, Row, usual_width
from motewalk.inputs.readers.tables.table import (
    SPACES,
    Table,
    drop_footer,
    headed,
    rows_of,
    with_units,
    with_whole_moments,
    without_notes,
)
from motewalk.inputs.readers.tables.times import heads_time, is_moment
from motewalk.inputs.readers.tables.workbook import is_workbook

_TOP_ROWS = 1000
_TOP_CHARACTERS = 100_000
_BATCH_CELLS = 200_000
_MOST_UNIT_ROWS = 3


@dataclass(frozen=True, slots=True, eq=False)
class ColumnTable:
    """Without a header, `header_line` is 0 and the headings are empty."""

    source: Source
    headings: list[str]
    header_line: int
    separator: str
    columns: list[Column]
    lines: Indexes
    lone: NDArray[np.bool_]  # the rows that had only one cell
    station: str | None = None  # as a Campbell logger names itself; "" for one that does not

    def without(self, broken: NDArray[np.bool_], why: str, cause: str) -> "ColumnTable":
        """Pass over these rows. If they are half of all, `cause` is the error."""
        lines = self.lines[broken].tolist()
        if not lines:
            return self
        if 2 * len(lines) >= len(self.lines):
            raise self.source.error(cause, lines[0])
        self.source.pass_over(lines, why)
        columns = [column.take(~broken) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[~broken], lone=self.lone[~broken])


def scan_table(source: Source, is_header: HeaderTest) -> ColumnTable:
    unclosed: list[int] = []
    text = "" if is_workbook(source) else source.text(with_nul=True)
    has_nul = "\0" in text
    separator, rows = rows_of(source, is_header, text, unclosed)
    top_lines = text[:_TOP_CHARACTERS].split("\n")
    del text  # it is as large as the file, and goes with the last row
    source = replace(source, content=b"")
    first = list(islice(rows, _TOP_ROWS))
    station = None
    if len(first) > 1 and first[0][1][0] == "TOA5":
        station = "".join(first[0][1][1:2])
        top, notes = Table(source, first[1][1], first[1][0], first[2:], separator), list[int]()
    elif separator == "," and (time_headings := array_time_headings(first)):
        (line, headings), *arrays = with_header(source, [*first, *rows], time_headings)
        first, rows, station = arrays[:_TOP_ROWS], iter(arrays[_TOP_ROWS:]), ""
        top, notes = Table(source, headings, line, first, separator), []
    else:
        top, notes = headed(source, first, is_header, separator)
        if top.headings and not is_header(top.headings):
            top = _above_units(top, first, notes)
    body = without_notes(top.rows, top.headings, notes)
    headings = with_units(top.headings, body)
    units = [body.pop(0) for _ in range(_unit_rows(body))]
    if headings and body and station is None:
        above = [row for row in first if row[0] < top.header_line][-_MOST_UNIT_ROWS:]
        headings, joined = _whole_headings(
            replace(top, headings=headings, rows=body), above, units, top_lines
        )
        notes, units = (
            [line for line in notes if line not in joined],
            [row for row in units if row[0] not in joined],
        )
    preamble = [cells for line, cells in first if body and line < body[0][0]]
    width = len(headings) or usual_width([cells for _, cells in body])
    row_filter = RowFilter(replace(top, rows=body[:]), width, preamble, has_nul, notes, unclosed)
    lines, lone = list[Indexes](), list[NDArray[np.bool_]]()

    def whole_rows(batch: list[Row]) -> list[list[str]]:
        lines.append(np.array([line for line, _ in batch], np.int32))
        lone.append(np.array([len(cells) == 1 < width for _, cells in batch], bool))
        return [cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in batch]

    batches = map(row_filter.usable, _batches(body, rows, top.headings, width, notes))
    columns = columns_of(map(whole_rows, batches), width)
    row_filter.report(sum(map(len, lines)))
    if station is None:
        source.pass_over([line for line, _ in units], "of units")
    named = zip(headings or [""] * width, columns, strict=True)
    used = [(heading, column) for heading, column in named if heading or column.filled().any()]
    headings, columns = [heading for heading, _ in used], [column for _, column in used]
    every_line, every_lone = np.concatenate(lines), np.concatenate(lone)
    return ColumnTable(source, headings, top.header_line, separator, columns, every_line, every_lone, station)


def _whole_headings(
    top: Table, above: list[Row], below: list[Row], text: list[str]
) -> tuple[list[str], list[int]]:
    """With the rows around the header that are part of it, and the lines of those."""
    if top.separator not in SPACES:
        return stacked(top.headings, above[::-1], below)
    # Between spaces, only its place on the line says which column a word is for.
    headings, (line, cells) = top.headings, top.rows[0]
    is_split = {"date", "time"} <= set(map(str.lower, headings))
    widths = (len(cells), len(cells if is_split else with_whole_moments(cells)))
    fits = len(headings) in widths and len(set(headings)) == len(headings)
    if fits or line > len(text) or len(cells) != usual_width([cells for _, cells in top.rows]):
        return headings, []
    upper = [at for at, words in above if text[at - 1][:1].isspace() and any(map(str.isalpha, words))]
    used = [*upper, top.header_line, *(at for at, _ in below)]
    found = aligned([text[at - 1] for at in used], text[line - 1], cells)
    return (found, used) if found else (headings, [])


def heads_log(cells: Sequence[str]) -> bool:
    """A heading of time among other words, or before several numbers such as depths."""
    filled = [cell for cell in cells if cell]
    if len(filled) < 2 or any(cell[-1] == ":" or (cell[0].isdigit() and is_moment(cell)) for cell in filled):
        return False
    if any(map(looks_numeric, filled)):
        return len(filled) > 2 and filled[0][0].isalpha() and heads_time(filled[0])
    return any(heads_time(cell) or split_heading(cell)[0].startswith("datetime") for cell in filled[:2])


def _above_units(top: Table, first: list[Row], notes: list[int]) -> Table:
    """A header of unknown words is taken to be the row above the data, but that may be one of units."""
    for index in range(max(0, len(notes) - _MOST_UNIT_ROWS), len(notes)):
        line, cells = first[index]
        if sum(map(bool, cells)) == len(top.headings) and heads_log(cells):
            del notes[index:]
            return replace(top, headings=cells, header_line=line, rows=first[index + 1 :])
    return top


def _unit_rows(body: Sequence[Row]) -> int:
    """Loggers put the units, and how they sampled, in rows below the header."""
    top = body[: _MOST_UNIT_ROWS + 1]
    counts = (any(looks_numeric(cell) or is_moment(cell) for cell in cells) for _, cells in top)
    return next((index for index, has_data in enumerate(counts) if has_data), 0)


def _batches(
    batch: list[Row], rows: Iterator[Row], headings: list[str], width: int, notes: list[int]
) -> Iterator[list[Row]]:
    """The body. Its last rows are held back, since they may turn out to be a footer."""
    while more := list(islice(rows, 1 + _BATCH_CELLS // max(1, width))):
        batch += without_notes(more, headings, notes)
        yield batch[:-_TOP_ROWS]
        batch = batch[-_TOP_ROWS:]
    drop_footer(batch, width, notes)
    yield batch
