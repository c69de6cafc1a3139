"""The files of Campbell's array-based loggers, such as the CR10X. They have no header.

A row is the id of its array, the time, and that array's values: `101,2024,122,1330,12.5,.062`. One file may
mix arrays, such as an hourly and a daily one.
"""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from motewalk.inputs.readers.files.source import Source
from motewalk.inputs.readers.limits import MAX_CELLS
from motewalk.inputs.readers.tables.splitting import Row, usual_width

_DAY_AND_TIME = r"([1-9]\d?|[12]\d\d|3[0-6]\d)\.?,(\d?|([01]?\d|2[0-4])?[0-5]\d)\.?,"
_STARTS = {
    ("year", "day of year", "hhmm"): re.compile(rf"\d{{1,3}},(19|20)\d\d\.?,{_DAY_AND_TIME}"),
    ("day of year", "hhmm"): re.compile(rf"\d{{1,3}},{_DAY_AND_TIME}"),
}


def array_time_headings(rows: Sequence[Row]) -> tuple[str, ...] | None:
    """None unless these are the first rows of such a file."""
    for headings, start in _STARTS.items():
        timed = [cells for _, cells in rows if start.match(",".join(cells[:5]))]
        if not rows or len(timed) < 0.9 * len(rows) or timed[0] is not rows[0][1]:
            continue
        times = [tuple(float(cell or 0) for cell in cells[1 : 1 + len(headings)]) for cells in timed]
        rising = sum(before <= after for before, after in pairwise(times)) >= 0.95 * (len(times) - 1)
        has_hours = "year" in headings or max(time[-1] for time in times) >= 100
        if rising and has_hours and 2 * len({cells[0] for cells in timed}) <= len(timed):
            return headings
    return None


def with_header(source: Source, rows: Sequence[Row], time_headings: tuple[str, ...]) -> list[Row]:
    """The rows below a header, in which each array has columns of its own."""
    first, arrays = 1 + len(time_headings), dict[str, list[list[str]]]()
    is_timed = [_STARTS[time_headings].match(",".join(cells[:5])) for _, cells in rows]
    for (_, cells), timed in zip(rows, is_timed, strict=True):
        if timed:
            arrays.setdefault(cells[0], []).append(cells)
    widths = {name: usual_width(own) for name, own in arrays.items()}
    columns = [(name, index) for name, width in widths.items() for index in range(first, width)]
    if len(rows) * len(columns) > MAX_CELLS:
        raise source.too_many_cells()
    starts = dict(
        zip(widths, accumulate((width - first for width in widths.values()), initial=0), strict=False)
    )
    table = [(rows[0][0], [*time_headings, *(f"array {name} column {index + 1}" for name, index in columns)])]
    broken = []
    for (line, cells), timed in zip(rows, is_timed, strict=True):
        if timed and len(cells) == widths[cells[0]]:
            values = [""] * starts[cells[0]] + cells[first:]
            table.append((line, cells[1:first] + values + [""] * (len(columns) - len(values))))
        else:
            broken.append(line)
    source.pass_over(broken, "with no time, or unlike the other rows of their array")
    return table
