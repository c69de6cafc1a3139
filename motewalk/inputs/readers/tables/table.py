"""A table as people save it: text or a workbook, with or without a header, among titles and notes."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median_low

from motewalk.base.names import shown
from motewalk.base.units import counted
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.limits import MAX_CELLS
from motewalk.inputs.readers.tables.columns import UNITS, Vocabulary, find_columns
from motewalk.inputs.readers.tables.numerals import AmbiguousNumber, Numerals, is_gap, looks_numeric
from motewalk.inputs.readers.tables.splitting import HeaderTest, Row, split_rows, usual_width
from motewalk.inputs.readers.tables.workbook import is_workbook, workbook_rows

NOTES = "of titles, notes or repeated headings"
SPACES = (" ", "  ")

_MOST_TITLE_ROWS = 100
_COMMENT = re.compile(r"(#|%|//)(\s|$|#)")
_RULE = re.compile(r"[-=:+_ ]*[-=_]{3}[-=:+_ ]*")
_DATE, _TIME = re.compile(r"\d{1,4}([-./])\w{1,3}\1\d{1,4}"), re.compile(r"\d\d?:\d\d.*")
_HINTS = {",": ". Put decimal commas in quotes", " ": ". Put an id that has spaces in quotes"}
_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|mean|average|count|eof):?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Table:
    """Every row is as wide as the header. Without a header, `header_line` is 0 and the headings are empty."""

    source: Source
    headings: list[str]
    header_line: int
    rows: list[Row]
    separator: str = ""

    def columns(self, vocabulary: Vocabulary) -> dict[str, int]:
        found = find_columns(self.headings, vocabulary)
        for role, indexes in found.items():
            if len(indexes) > 1:
                cause = f"columns {indexes[0] + 1} and {indexes[1] + 1} both give {role}. Rename one"
                raise self.source.error(cause, self.header_line)
        return {role: indexes[0] for role, indexes in found.items()}

    def numerals(self, columns: Iterable[int]) -> Numerals:
        indexes = list(columns)
        return Numerals.of({cells[index] for _, cells in self.rows for index in indexes}, self.separator)

    def number(self, cell: str, numerals: Numerals, what: str, line: int) -> float:
        """A finite number, or an error about `what`."""
        try:
            plain = numerals.plain(cell)
        except AmbiguousNumber as error:
            raise self.source.error(f"{what}: {error}", line) from None
        if plain is None or not math.isfinite(float(plain)):
            cause = (
                f"{what} is missing" if is_gap(cell) else f"{what} is {shown(cell)}, which is not a number"
            )
            raise self.source.error(cause, line)
        return float(plain)


def read_table(source: Source, is_header: HeaderTest, text: str, ragged: bool = False) -> Table:
    """`is_header` knows the reader's headings. A first row of mere words is a header too.

    Between spaces, a missing cell would move the rest into other columns, so a short row is refused
    unless the table may be `ragged`.
    """
    separator, found = rows_of(source, is_header, text)
    top, passed = headed(source, list(found), is_header, separator)
    body = without_notes(top.rows, top.headings, passed)
    drop_footer(body, len(top.headings) or usual_width([cells for _, cells in body]), passed)
    headings = with_units(top.headings, body)
    if not body:
        raise source.error("has no rows of data")
    source.pass_over(passed, NOTES)
    return _rectangular(replace(top, headings=headings, rows=body), ragged or separator not in SPACES)


def rows_of(
    source: Source, is_header: HeaderTest, text: str, unclosed: list[int] | None = None
) -> tuple[str, Iterator[Row]]:
    """The separator, which a workbook lacks, and the rows."""
    if is_workbook(source):
        return "", iter(workbook_rows(source, is_header))
    separator, rows = split_rows(source, text, is_header, unclosed)
    return separator, _within_limit(source, rows)


def _within_limit(source: Source, rows: Iterable[Row]) -> Iterator[Row]:
    cells_left = MAX_CELLS
    for row in rows:
        cells_left -= len(row[1])
        if cells_left < 0:
            raise source.too_many_cells()
        yield row


def headed(source: Source, rows: list[Row], is_header: HeaderTest, separator: str) -> tuple[Table, list[int]]:
    """The table from its header down, with rows of any width; and the lines above the header."""
    if not rows:
        raise source.error("is empty")
    start, has_header = _beginning(rows, is_header)
    header_line, headings = (rows[start][0], _uncommented(rows[start][1])) if has_header else (0, [])
    table = Table(source, headings, header_line, rows[start + has_header :], separator)
    return table, [line for line, _ in rows[:start]]


def with_units(headings: list[str], body: list[Row]) -> list[str]:
    """If the first row holds only units, move them from the body into the headings."""
    if not (headings and body and all(cell.strip("()[]-–").lower() in {"", *UNITS} for cell in body[0][1])):
        return headings
    units = [cell.strip("()[]-–") for cell in body.pop(0)[1]] + [""] * len(headings)
    return [f"{name} ({unit})" if unit else name for name, unit in zip(headings, units, strict=False)]


def _uncommented(cells: list[str]) -> list[str]:
    """Plotting programs keep the header as a comment: `# id x y`."""
    if cells[0] in ("#", "%", "//") and len(cells) > 1:
        return cells
    return [re.sub(r"^(#|%|//)\s*", "", cells[0]), *cells[1:]]


def _beginning(rows: Sequence[Row], is_header: HeaderTest) -> tuple[int, bool]:
    """The index of the table's first row, and whether that is a header."""
    top = [cells for _, cells in rows[:_MOST_TITLE_ROWS]]
    width = usual_width([cells for _, cells in rows[: 3 * _MOST_TITLE_ROWS] if not _COMMENT.match(cells[0])])
    usual_words = median_low(_words(cells) for _, cells in rows[-_MOST_TITLE_ROWS:])
    headers = []
    for index, cells in enumerate(top):
        is_comment = cells[0] in ("#", "%", "//") and len(cells) == width + 1 and is_header(cells[1:])
        # Onset's loggers number their rows under `#`, and the dates come next.
        if is_comment and not (cells[1].startswith("Date") and _DATE.match("".join(top[-1][1:2]))):
            del cells[0]
        if is_header(_uncommented(cells)):
            headers.append(index)
        elif sum(map(_is_value, cells)) > 1 and _words(cells) <= usual_words:
            break
    if headers:
        # A title may happen to hold the words of a header, but seldom in as many cells.
        return min(headers, key=lambda index: abs(len(top[index]) - width)), True
    for index, cells in enumerate(top):
        filled = sum(map(bool, cells))
        numbers = sum(map(_is_value, cells))
        note = _COMMENT.match(cells[0]) or (len(cells) != width and any(cell[-1:] == ":" for cell in cells))
        if filled > 1 and numbers and _words(cells) <= usual_words + 1 and not note:
            above = top[index - 1] if index else []
            above_heads = sum(map(bool, above)) >= max(2, filled - 1) and len(above) <= max(width, len(cells))
            above_heads = above_heads and not _COMMENT.match(above[0]) and not any(map(_is_value, above))
            return index - above_heads, above_heads
    return 0, len(rows) > 1 and not any(map(_is_value, top[0]))


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or "°" in cell[1:]


def _words(cells: Sequence[str]) -> int:
    return sum(bool(cell) and not _is_value(cell) for cell in cells)


def without_notes(rows: list[Row], headings: list[str], passed: list[int]) -> list[Row]:
    body = []
    for row in rows:
        first = row[1][0] or "".join(row[1])
        if row[1] == headings or (first[0] in "#%/" and _is_comment(row[1], len(headings))):
            passed.append(row[0])
        elif first[0] not in "-=:+_" or not _RULE.fullmatch("".join(row[1])):
            body.append(row)
    return body


def drop_footer(body: list[Row], width: int, passed: list[int]) -> None:
    while len(body) > 1 and _is_footer(body[-1][1], width):
        passed.append(body.pop()[0])


def _is_comment(cells: list[str], width: int) -> bool:
    """`#7,1,2` may be node #7 or a row that is commented out. It counts as data, to lose none unseen."""
    return bool(_COMMENT.match(cells[0])) or (cells[0].startswith("#") and not any(map(_is_value, cells[1:])))


def _is_footer(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    if _SUMMARY.fullmatch(filled[0]):
        return True
    # A lone id is a row that lacks its values, so a note must read like a sentence.
    text = " ".join(filled)
    sentence = len(re.findall(r"[^\W\d_]{2,}", text)) > 3 or re.match(r"[(*]|[^\W\d_][^\d:]*:(\s|$)", text)
    return bool(sentence) and (len(filled) == 1 or (len(cells) != width and _words(cells) > len(cells) / 2))


def with_whole_moments(cells: list[str]) -> list[str]:
    """Join each date to its time of day, which a separator has put in the next cell."""
    joined = cells[:1]
    for cell in cells[1:]:
        if _DATE.fullmatch(joined[-1]) and _TIME.fullmatch(cell):
            cell = f"{joined.pop()} {cell}"
        joined.append(cell)
    return joined


def wrong_width(table: Table, count: int, width: int) -> str:
    """What is wrong with a row of `count` cells."""
    model = "the header has" if table.headings else "most rows have"
    hint = _HINTS.get(table.separator, "") if count > width else ""
    return f"has {counted(count, 'cell')}, where {model} {width}{hint}"


def _rectangular(table: Table, padded: bool) -> Table:
    """Pad short rows, refuse long ones, and drop the columns that are empty throughout."""
    headings, rows = table.headings, table.rows
    width = len(headings) or usual_width([cells for _, cells in rows])
    if len(rows) * width > MAX_CELLS:
        raise table.source.too_many_cells()
    for line, cells in rows:
        if len(cells) > width and table.separator == " ":
            cells[:] = with_whole_moments(cells)
        if len(cells) == width:
            continue
        if any(cells[width:]) or (len(cells) < width and not padded):
            raise table.source.error(wrong_width(table, len(cells), width), line)
        cells[:] = cells[:width] + [""] * (width - len(cells))
    headings = headings or [""] * width
    used = [index for index in range(width) if headings[index] or any(cells[index] for _, cells in rows)]
    if len(used) < width:
        headings = [headings[index] for index in used]
        rows = [(line, [cells[index] for index in used]) for line, cells in rows]
    return Table(table.source, headings, table.header_line, rows, table.separator)
