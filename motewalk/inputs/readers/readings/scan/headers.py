"""Headers of several rows, in which a port, a node or half of a name stands above or below a heading."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from motewalk.inputs.readers.tables.splitting import Row

_MOST_APART = 3  # characters between a word and its column
_PORT = re.compile(r"(port|ch|channel|probe|input)[ _#:]*\d+|-?[\d.]+ ?cm", re.IGNORECASE)
_WORD = re.compile(r"\S+(?: ?[(\[][^\s)\]]*[)\]])?")


def stacked(headings: list[str], above: Sequence[Row], below: Sequence[Row]) -> tuple[list[str], list[int]]:
    """The headings with the rows that name ports, or tell equal headings apart; and those rows' lines."""
    used = []
    for line, cells in above:
        cells = _padded(cells, len(headings))
        # The corner above the time holds the logger's name, and a merged cell only fills its first column.
        joined = _joined(["" if headings[0] else cells[0], *_spread(cells[1:])], headings)
        filled = list(filter(None, cells[1:]))
        names_ports = 2 * sum(_PORT.fullmatch(cell) is not None for cell in filled) > len(filled)
        if names_ports or (len(filled) > 1 and _repeats(joined) < _repeats(headings)):
            headings = joined
            used.append(line)
    for line, cells in below:
        cells = _padded(cells, len(headings))
        unnamed = [bool(cell) and not heading for heading, cell in zip(headings, cells, strict=True)]
        upper = [
            new if lacks else old
            for old, new, lacks in zip(headings, _spread(headings), unnamed, strict=True)
        ]
        joined = _joined(upper, ["" if headings[0] else cells[0], *cells[1:]])
        if _repeats(joined) < _repeats(headings) or any(unnamed[1:]):
            headings = joined
            used.append(line)
    return headings, used


def aligned(lines: Sequence[str], row: str, cells: Sequence[str]) -> list[str] | None:
    """For each cell of a row, the words that stand over it. None if some cell has none."""
    from scipy.optimize import linear_sum_assignment

    spans, end = [], 0
    for cell in cells:
        if (start := row.find(cell, end)) < 0:
            return None
        spans.append((start, end := start + len(cell)))
    words = [word for line in lines for word in _WORD.finditer(line)]
    apart = np.array([[max(start, w.start()) - min(end, w.end()) for w in words] for start, end in spans])
    # Headings are seldom flush with their numbers, so each column first gets the word that suits all best.
    columns, chosen = linear_sum_assignment(apart)
    if len(columns) < len(cells) or apart[columns, chosen].max() > _MOST_APART:
        return None
    column_of = apart.argmin(axis=0)
    column_of[chosen] = columns
    return [" ".join(word[0] for word in compress(words, column_of == column)) for column in columns]


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _spread(cells: Sequence[str]) -> list[str]:
    filled: list[str] = []
    for cell in cells:
        filled.append(cell or "".join(filled[-1:]))
    return filled


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    return [" ".join(filter(None, pair)) for pair in zip(upper, lower, strict=True)]


def _repeats(headings: Sequence[str]) -> int:
    named = list(filter(None, headings))
    return len(named) - len(set(named))
