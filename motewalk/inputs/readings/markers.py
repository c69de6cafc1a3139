"""Numbers that loggers write for a missing value. They are kept like gaps, and so are never rounded."""

import re
from collections.abc import Collection

_SURE = re.compile(r"-(9{3,}|[67]9{3})(\.(9*0*))?|-888\.8[89]0*|-32768(\.0+)?|[+-]?[0-9.]+[eE]\+?[23][0-9]")
# These can be measured too, such as 999.9 hPa.
_POSSIBLE = re.compile(r"[+-]?(9{2,}|[67]9{3})(\.9*0*)?|(-127|-200|-8888|-?32767|65535)(\.0+)?")


def is_marker(cell: str) -> bool:
    return _SURE.fullmatch(cell) is not None


def markers_among(cells: Collection[str]) -> set[str]:
    """One that can be measured too is a marker if it lies farther from the other numbers than they spread."""
    possible = {cell for cell in cells if _POSSIBLE.fullmatch(cell)}
    markers = set(filter(is_marker, cells))
    if possible := possible - markers:
        rest = [_number(cell) for cell in cells if cell not in possible and cell not in markers]
        numbers = [number for number in rest if number is not None]
        low, high = min(numbers, default=0.0), max(numbers, default=0.0)
        markers |= {cell for cell in possible if not 2 * low - high <= float(cell) <= 2 * high - low}
    return markers


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return None
