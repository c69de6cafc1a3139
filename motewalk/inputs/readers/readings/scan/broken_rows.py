"""Rows that do not fit their table. A few are passed over and told; many mean that it is misread."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from motewalk.inputs.readers.tables.columns import split_heading
from motewalk.inputs.readers.tables.numerals import EITHER_MARK, looks_numeric
from motewalk.inputs.readers.tables.splitting import Row
from motewalk.inputs.readers.tables.table import NOTES, SPACES, Table, with_whole_moments, wrong_width

_END_MARK = re.compile(r"\W*(eof|end|end of (file|data))\W*|\x1a", re.IGNORECASE)


@dataclass
class RowFilter:
    top: Table  # the header, and the first rows of data
    width: int
    preamble: list[list[str]]  # all rows above those
    has_nul: bool
    notes: list[int]  # this and the rest are lines
    unclosed: list[int]
    short: list[int] = field(default_factory=list)
    padded: list[int] = field(default_factory=list)
    garbled: list[int] = field(default_factory=list)
    short_cause: str = ""
    garbled_cause: str = ""

    def usable(self, batch: list[Row]) -> list[Row]:
        kept, width, joins, starts = [], self.width, self._joins_moments, self._boundary_starts
        for line, cells in batch:
            if (len(cells) == 1 or not cells[1] or cells[0].lower() in starts) and self._is_file_boundary(
                line, cells
            ):
                self.notes.append(line)
                continue
            if joins:
                cells = with_whole_moments(cells)
            elif len(cells) < width and self.top.separator == "  " and len(" ".join(cells).split()) == width:
                cells = " ".join(cells).split()  # a wide value has left only one space before it
            if self.has_nul and "\0" in "".join(cells):
                self.garbled.append(line)
                self.garbled_cause = self.garbled_cause or "holds NUL bytes"
            elif len(cells) > width and any(cells[width:]):
                self.garbled.append(line)
                self.garbled_cause = self.garbled_cause or wrong_width(self.top, len(cells), width)
            elif len(cells) < width and self._has_moved(cells):
                self.short.append(line)
                self.short_cause = self.short_cause or wrong_width(self.top, len(cells), width)
            else:
                if 1 < len(cells) < width and self.top.separator:
                    self.padded.append(line)
                kept.append((line, cells))
        return kept

    def report(self, kept: int) -> None:
        """Loggers often cut a row short, so more of those are borne than of rows that are too long."""
        source, spoiled = self.top.source, len(self.garbled) + len(self.unclosed)
        if spoiled and (4 * spoiled >= kept or spoiled > max(3, kept // 100)):
            if self.unclosed:
                raise source.error("a quote opens here and is not closed", self.unclosed[0])
            raise source.error(self.garbled_cause, self.garbled[0])
        if self.short and len(self.short) >= kept:
            raise source.error(self.short_cause, self.short[0])
        if not kept:
            raise source.error("has no rows of data")
        source.pass_over(self.notes, NOTES)
        source.pass_over(self.short, "with too few cells")
        source.pass_over(self.garbled, "with too many cells or NUL bytes")
        source.pass_over(self.unclosed, "with a quote that is not closed")
        if self.padded:
            cause = (
                f"{len(self.padded):,} of the rows end early, and the cells that they lack were read as gaps"
            )
            source.warn(f"{cause} (first on line {self.padded[0]})")

    @cached_property
    def _joins_moments(self) -> bool:
        """Whether the separator has split a date from its time of day, though one heading covers both."""
        split = [len(cells) for _, cells in self.top.rows if len(with_whole_moments(cells)) < len(cells)]
        if self.top.separator != " ":
            # Java, and so the iButton's viewer, writes `7/20/23, 1:01:00 PM` under `Date/Time`.
            heads_both = split_heading("".join(self.top.headings[:1]))[0] == "datetime"
            return heads_both and 2 * split.count(self.width + 1) > len(self.top.rows)
        return 2 * split.count(self.width) <= len(split)

    @cached_property
    def _boundary_starts(self) -> set[str]:
        return {*(cells[0].lower() for cells in self.preamble), *map(str.lower, self.top.headings)}

    def _is_file_boundary(self, line: int, cells: list[str]) -> bool:
        """Where files were joined, one's end mark is followed by the next one's titles, header and units."""
        if _END_MARK.fullmatch("".join(cells)):
            return True
        if all(looks_numeric(cell) for cell in cells if cell) or not self.preamble:
            return False
        folded = _folded(cells)
        if any(cells[0].lower() == above[0].lower() and folded == _folded(above) for above in self.preamble):
            return True
        if len(cells) == self.width and sorted(folded) == sorted(_folded(self.top.headings)):
            raise self.top.source.error("the header comes again, with its columns in another order", line)
        return False

    def _has_moved(self, cells: list[str]) -> bool:
        """Whether a short row may lack a cell in its middle, so that the rest is in the wrong columns."""
        if self.top.separator in SPACES:
            return True
        number, own, last = _number(cells[-1]), self._ranges[len(cells) - 1], self._ranges[-1]
        if number is None or own is None or last is None or not self.top.separator:
            return False
        off_own, off_last = (max(low - number, number - high, 0) for low, high in (own, last))
        return off_own > own[1] - own[0] + 10 * off_last and off_own > abs(own[0] + own[1]) / 4

    @cached_property
    def _ranges(self) -> list[tuple[float, float] | None]:
        """Of each column's numbers, in the first rows that are whole."""
        whole = [cells for _, cells in self.top.rows if len(cells) == self.width]
        columns = ([_number(cells[index]) for cells in whole] for index in range(self.width))
        numbers = ([number for number in column if number is not None] for column in columns)
        return [(min(own), max(own)) if own else None for own in numbers]


def _folded(cells: list[str]) -> list[str]:
    return [re.sub(r"[ _]", "", cell.lower()) for cell in cells]


def _number(cell: str) -> float | None:
    plain = EITHER_MARK.plain(cell)
    return None if plain is None else float(plain)
