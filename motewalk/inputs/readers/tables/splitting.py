"""From text to rows of cells, by the separator that the text turns out to use."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

from motewalk.base.errors import InputError
from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.limits import MAX_CELLS, MAX_ROW_CHARACTERS

Row = tuple[int, list[str]]  # its line, and its cells without the spaces around them
HeaderTest = Callable[[Sequence[str]], bool]

_WIDE_SPACE, _SPACE = "  ", " "
_SEPARATORS = ("\t", ";", "|", ",", _WIDE_SPACE, _SPACE)  # those least likely within a cell first
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 1_000_000
_PIECE_CHARACTERS = 1 << 20
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+(?: ?[(\[][^\s)\]]*[)\]])?)')  # "x (m)" is one word
_ANGLE_GAP = re.compile(r"""(?<=[°'′’]) (?=[\d.,]+['′’"″”])|(?<=\d[°'′’"″”]) (?=[NSEW](?!\S))""")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)*")
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(\s\d{3})+([.,]\d+)?")
_QUOTED_START = re.compile(r'\n\d[^\n"]*"$')
_DIGIT = re.compile(r"\d")


def split_rows(
    source: Source, text: str, is_header: HeaderTest, unclosed: list[int] | None
) -> tuple[str, Iterator[Row]]:
    """The separator, and the rows that are not empty.

    A line whose quote is not closed is an error, unless there is a list `unclosed` to note it in.
    """
    step = MAX_ROW_CHARACTERS
    if any(text.find("\n", start, start + step) < 0 for start in range(0, len(text) - step, step)):
        raise source.error(f"has a line longer than the limit of {MAX_ROW_CHARACTERS:,} characters")
    text = text.translate({0x200B: None, 0xFEFF: None}) if not text.isascii() else text
    if stated := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        separator, text = stated[1], text[stated.end() - 1 :]
    else:
        separator = _separator(source, text[:_SAMPLE_CHARACTERS], is_header, unclosed is not None)
    if separator not in (_SPACE, _WIDE_SPACE) and text.count(separator) > MAX_CELLS:
        raise source.too_many_cells()
    return separator, _rows(source, text, separator, unclosed)


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    widths = Counter(map(len, rows))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _lines(text: str) -> Iterator[str]:
    """In pieces, since a StringIO of the whole text takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE_CHARACTERS) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _rows(source: Source, text: str, separator: str, unclosed: list[int] | None) -> Iterator[Row]:
    if separator not in (_SPACE, _WIDE_SPACE):
        return _separated_rows(source, _lines(text), separator, unclosed)
    lines = enumerate(map(str.strip, _lines(text)), 1)
    return ((number, _words(line, separator)) for number, line in lines if line)


def _separated_rows(
    source: Source, lines: Iterator[str], separator: str, unclosed: list[int] | None
) -> Iterator[Row]:
    taken: list[str] = []  # the lines of the row in hand
    again: deque[str] = deque()  # those that a stray quote swallowed

    def feed() -> Iterator[str]:
        while line := again.popleft() if again else next(lines, ""):
            taken.append(line)
            yield line

    number = 1
    while True:
        cause = "a quote opens here and is not closed"
        try:
            for cells in csv.reader(feed(), delimiter=separator, skipinitialspace=True):
                if len(taken) > 1 and _swallows_rows(cells, separator):
                    break
                cells = list(map(str.strip, cells))
                if any(cells):
                    yield number, cells
                number += len(taken)
                taken.clear()
            else:
                return
        except csv.Error:
            cause = "a cell is too long; is a quote not closed?"
        if unclosed is None:
            raise source.error(cause, number)
        unclosed.append(number)
        number += 1
        again.extendleft(reversed(taken[1:]))
        taken.clear()


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines comes from a stray quote: it holds rows, or ends within one."""
    return any(_holds_rows(cell, separator) or _QUOTED_START.search(cell) for cell in cells)


def _holds_rows(cell: str, separator: str) -> bool:
    pieces = (piece for line in cell.split("\n")[1:] for piece in line.split(separator)[1:])
    return any(_is_number(piece.strip()) for piece in pieces)


def _words(line: str, separator: str) -> list[str]:
    if separator == _WIDE_SPACE:
        return [cell.strip('"') if cell.startswith('"') else cell for cell in re.split(r"\s{2,}|\t", line)]
    if "°" in line:
        line = _ANGLE_GAP.sub("", line)
    if '"' in line or "(" in line or "[" in line:
        return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    return line.split()


def _separator(source: Source, text: str, is_header: HeaderTest, tolerant: bool) -> str:
    samples = {separator: _sample(source, text, separator, tolerant) for separator in _SEPARATORS}
    data = {
        separator: [row for row in rows if len(row) > 1 and row[0][:1] != "#" and _DIGIT.search("".join(row))]
        for separator, rows in samples.items()
    }
    headed = [
        separator
        for separator, rows in samples.items()
        if any(len(row) > 1 and is_header([row[0].lstrip("#% "), *row[1:]]) for row in rows[:40])
    ]
    enough = max(map(len, data.values())) / 2
    for candidates in (headed, _SEPARATORS):
        for separator in candidates:
            rows = data[separator]
            if len(rows) >= enough and not _is_accident(separator, rows, data[_SPACE], separator in headed):
                mixed = separator in ("\t", _WIDE_SPACE) and _mixed_blanks(text, separator in headed)
                return mixed or separator
    return headed[0] if headed else _SPACE


def _sample(source: Source, text: str, separator: str, tolerant: bool) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(InputError):  # the full reading reports it, if this turns out to be the separator
        found = _rows(source, text, separator, [] if tolerant else None)
        rows.extend(cells for _, cells in islice(found, _SAMPLE_ROWS))
    return rows


def _is_accident(separator: str, rows: list[list[str]], by_space: list[list[str]], headed: bool) -> bool:
    """The character is there, but as padding or as a decimal comma."""
    if separator == "\t":
        padded = sum(row[0].endswith((",", ";")) or sum(map(bool, row)) < 2 for row in rows) > len(rows) / 2
        aligned = len(set(map(len, rows))) > 1 and len(set(map(len, by_space))) == 1
        return padded or aligned
    if separator == "," and not headed:
        words = [word for row in by_space for word in row if "," in word]
        return usual_width(by_space) > 2 and sum(map(_is_number, words)) > 0.9 * len(words)
    if separator == _WIDE_SPACE:
        several = (all(map(_is_number, cell.split())) for row in rows for cell in row if " " in cell)
        return usual_width(rows) < 3 or any(several)
    return False


def _mixed_blanks(text: str, headed: bool) -> str | None:
    """The separator, if tabs part some cells and spaces others, so that only both give even rows."""
    if "\t" not in text:
        return None
    whole = text if len(text) < _SAMPLE_CHARACTERS else text.rpartition("\n")[0]
    lines = [line for line in whole.split("\n") if line.strip()[:1] not in ("", "#")]
    tabbed = list(islice((line for line in lines if "\t" in line), _SAMPLE_ROWS))
    others = list(islice((line for line in lines if "\t" not in line), _SAMPLE_ROWS))
    for separator in (_SPACE, _WIDE_SPACE):
        shapes = {line: tuple(map(_is_number, _words(line.strip(), separator))) for line in tabbed + others}
        usual = {shapes[line] for line in tabbed if any(shapes[line])}
        if len(set(map(len, usual))) != 1:
            continue
        rows = [line.split("\t") for line, shape in shapes.items() if shape in usual]
        # Empty cells alone, or padding alone, make one of these counts differ.
        uneven = (
            len(set(map(len, rows))) > 1 and len({sum(map(bool, map(str.strip, row))) for row in rows}) > 1
        )
        if uneven or (not headed and any(map(_is_several_numbers, chain(*rows)))):
            return separator
    return None


def _is_several_numbers(cell: str) -> bool:
    words = cell.split()
    return len(words) > 1 and all(map(_is_number, words)) and not _SPACED_THOUSANDS.fullmatch(cell.strip())


def _is_number(word: str) -> bool:
    return _PLAIN_NUMBER.fullmatch(word) is not None
