"""Between a column of cells and the codec's integers. No number passes through a float."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from decimal import Decimal
from functools import cache, lru_cache

import numpy as np

from motewalk.inputs.readings.markers import is_marker
from node_agent.codecs.series.model import MAX_DECIMALS, MAX_MAGNITUDE, NUMBER, Channel

_PLAIN = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]{1,3})?")
_BITS_FOR_A_DIGIT = 3
_BITS_FOR_A_TEXT = 150


def channel_of(cells: Sequence[str], markers: Collection[str] = ()) -> Channel:
    """Numbers share one scale. The few that do not fit it, such as 0.30000000000000004, stay text.

    So do `markers`, which stand for a missing value.
    """
    counts = Counter(cells)
    numbers = {cell: _digits(cell) for cell in counts if _PLAIN.fullmatch(cell) and cell not in markers}

    @cache
    def scaled(decimals: int) -> dict[str, int]:
        return {
            cell: value
            for cell, (digits, needed, _) in numbers.items()
            if needed <= decimals and abs(value := digits * 10 ** (decimals - needed)) < MAX_MAGNITUDE
        }

    def cost_bits(decimals: int) -> int:
        left_out = len(numbers) - len(scaled(decimals))
        return left_out * _BITS_FOR_A_TEXT + decimals * _BITS_FOR_A_DIGIT * len(cells)

    scales = Counter(needed for _, needed, _ in numbers.values() if needed <= MAX_DECIMALS)
    decimals = min(sorted(scales), key=cost_bits, default=0)
    values = scaled(decimals)
    least_decimals = min((numbers[cell][2] for cell in values), default=0)
    if least_decimals > decimals:  # every number ends in zeros; the codec finds that common unit
        padded = scaled(least_decimals) if least_decimals <= MAX_DECIMALS else {}
        if padded.keys() >= values.keys():
            decimals, values = least_decimals, padded
    texts = {cell: index for index, cell in enumerate(cell for cell in counts if cell not in values)}
    return Channel(
        decimals,
        min(least_decimals, decimals),
        tuple(texts),
        np.array([texts.get(cell, NUMBER) for cell in cells], dtype=np.int64),
        np.array([values[cell] for cell in cells if cell in values], dtype=np.int64),
    )


def cells_of(channel: Channel) -> list[str]:
    numbers = channel.values().tolist()
    written = {value: _written(value, channel.decimals, channel.least_decimals) for value in set(numbers)}
    values = iter(numbers)
    return [written[next(values)] if kind < 0 else channel.texts[kind] for kind in channel.kinds.tolist()]


def number_in(cell: str) -> Decimal | None:
    """None for a gap, a marker or a text."""
    return Decimal(cell) if _PLAIN.fullmatch(cell) and not is_marker(cell) else None


def rounded(cell: str, decimals: int) -> str:
    """The cell itself, unless it is a number that needs more decimals."""
    digits, needed, _ = _digits(cell) if _PLAIN.fullmatch(cell) else (0, 0, 0)
    if needed <= decimals:
        return cell
    return _written((2 * digits // 10 ** (needed - decimals) + 1) // 2, decimals, 0)


@lru_cache(maxsize=1 << 15)  # nodes measure much the same values
def _digits(cell: str) -> tuple[int, int, int]:
    """The digits as an integer, the decimals that they need, and the decimals that were written."""
    whole, _, fraction = f"{Decimal(cell):f}".partition(".")
    needed = fraction.rstrip("0")
    return int(whole + needed), len(needed), len(fraction)


def _written(value: int, decimals: int, least_decimals: int) -> str:
    whole, rest = divmod(abs(value), 10**decimals)
    fraction = str(rest).zfill(decimals).rstrip("0").ljust(least_decimals, "0")
    return f"{'-' if value < 0 else ''}{whole}{'.' if fraction else ''}{fraction}"
