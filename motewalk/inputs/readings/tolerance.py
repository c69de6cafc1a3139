"""`data.tolerance`. Readings are rounded once, when their block is made, and every recode is lossless."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from motewalk.base.errors import InputError
from motewalk.base.names import shown, some_of
from motewalk.inputs.readings.channels import channel_of, number_in, rounded
from motewalk.inputs.readings.lines import MOST_SPREAD, knots_within
from motewalk.inputs.readings.markers import is_marker, markers_among
from motewalk.inputs.scenario.schema import Tolerance
from node_agent.codecs.series import pack
from node_agent.codecs.series.model import LINE, NUMBER, Channel, Integers, Series

Tolerances = tuple[Decimal, ...]  # for each quantity

_FINER_DIGITS = 2  # than the tolerance's first, that a reading keeps
_MOST_CHANGES = 0.25  # lines are tried where the rounded value changes in no more than this share of the rows
_UNIT = re.compile(r"\s*[(\[].*")


def tolerances_of(stated: Tolerance, quantities: Sequence[str]) -> Tolerances:
    """A table that names no quantity has one, and any name stands for it."""
    if not isinstance(stated, tuple):
        return (Decimal(repr(stated)),) * max(1, len(quantities))
    if not quantities and len(stated) > 1:
        raise InputError(
            "data.tolerance names several quantities, but the readings have one. Give one number"
        )
    found = [Decimal(0)] * max(1, len(quantities))
    for name, tolerance in stated:
        found[_quantity_named(name, quantities) if quantities else 0] = Decimal(repr(tolerance))
    return tuple(found)


def _quantity_named(name: str, quantities: Sequence[str]) -> int:
    """Its case and its unit may be left out, where that leaves no doubt."""
    if name in quantities:
        return quantities.index(name)
    alike = [
        at for at, one in enumerate(quantities) if name.lower() in (one.lower(), _UNIT.sub("", one).lower())
    ]
    if len(alike) != 1:
        raise InputError(f"data.tolerance names {shown(name)}, but the quantities are {some_of(quantities)}")
    return alike[0]


def channel_within(cells: Sequence[str], tolerance: Decimal) -> Channel:
    """The numbers on a coarse grid or on straight lines, whichever is shorter. All else stays."""
    markers = markers_among(set(cells))
    if not tolerance:
        return channel_of(cells, markers)
    decimals = max(0, _FINER_DIGITS - tolerance.adjusted())
    shorter = {cell: cell if cell in markers else rounded(cell, decimals) for cell in set(cells)}
    if any(cell != short for cell, short in shorter.items()):
        tolerance -= Decimal("0.5").scaleb(-decimals)
    exact = channel_of([shorter[cell] for cell in cells], markers)
    spread = int(np.ptp(exact.numbers)) if len(exact.numbers) else 0
    units = min(int(tolerance.scaleb(exact.decimals)), spread)
    if not units:
        return exact
    gridded = replace(exact, numbers=_on_grid(exact.numbers, units))
    if spread >= MOST_SPREAD or np.count_nonzero(np.diff(gridded.numbers)) > _MOST_CHANGES * len(
        exact.numbers
    ):
        return gridded
    ticks = np.arange(len(cells))
    return min(gridded, _on_lines(exact, units), key=lambda one: len(pack(Series(ticks, (one,)))))


def _on_grid(numbers: Integers, tolerance: int) -> Integers:
    """Numbers that are all on a grid of their own, such as even ones, allow a wider one. 0 stays 0."""
    unit = int(np.gcd.reduce(numbers - numbers[0]))
    step, origin = max((2 * tolerance + 1, 0), (unit * (2 * (tolerance // unit) + 1), int(numbers[0]) % unit))
    return origin + (numbers - origin + step // 2) // step * step


def _on_lines(exact: Channel, tolerance: int) -> Channel:
    knots, numbers = knots_within(exact.numbers, tolerance)
    kinds = np.where(exact.kinds == NUMBER, LINE, exact.kinds)
    kinds[np.flatnonzero(kinds == LINE)[knots]] = NUMBER
    return replace(exact, kinds=kinds, numbers=numbers)


def worst_error(cells: Sequence[str], returned: Sequence[str]) -> float | None:
    """None if a gap, a marker or a text has not come back as it was."""
    worst = Decimal(0)
    for cell, back in set(zip(cells, returned, strict=True)):
        if cell != back:
            was, now = number_in(cell), Decimal(back) if is_marker(back) else number_in(back)
            if was is None or now is None:
                return None
            worst = max(worst, abs(was - now))
    return float(worst)
