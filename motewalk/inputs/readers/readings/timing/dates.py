"""Labels of dates and times of day, as seconds. What cannot be read is NaN."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser
from numpy.typing import NDArray

from motewalk.inputs.readers.readings.column import Column

Seconds = NDArray[np.float64]

DAY_S = 86_400.0
ORDERS = ("day-month-year", "month-day-year", "year-month-day")

_OFFSET = r"[+-]\d\d?(?::?\d\d)?"
_LABEL = (
    r"^(?P<before>.*?)[T_ ,-]*(?P<clock>\d+:\d\d(?::\d\d)?)(?P<fraction>[.,]\d+)?[\s\pZ]*"
    rf"(?P<half>(?i:[ap](?:\.? ?m)?\b\.?))?\s*(?P<zone>(?:Z|UTC|[A-Z]{{1,4}}T)?(?:{_OFFSET})?)(?P<after>.*)$"
)
_WITH_COLONS = (  # 20240501T0130, 2024-05-01_01-30-00, 01.05.2024 01.30, 05/01/24 01h30min00s, 2024-05-01 01
    (r"^(\d{8})[T_ -](\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"^(\d{8})[T_ -](\d\d)(\d\d)", r"\1 \2:\3"),
    (r"^(\d+\D\d\d?\D\d+)[T_ -](\d\d?)[-_.h](\d\d)(?:[-_.]|min)(\d\d)s?", r"\1 \2:\3:\4"),
    (r"^(\d+\D\d\d?\D\d+)[T_ -](\d\d?)[-_.h]?(\d\d)", r"\1 \2:\3"),
    (r"^(\d+\D\d\d?\D\d+)[T_ ](\d\d?)$", r"\1 \2:00"),
)
_DIGITS = re.compile(r"(\d{1,4})\D{1,2}(\d\d?)\D{1,2}(\d{1,4})\D?|(\d{4})(\d\d)(\d\d)")
_ZONE_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
    "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4,
    "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8,
}  # fmt: skip
_ZONE = re.compile(rf"(?:^(?=[+-])|(?<![A-Z])({'|'.join(_ZONE_HOURS)})(?![A-Za-z])) ?({_OFFSET})?")
_PIECE = 1 << 18
_EPOCH = date(1970, 1, 1)
_LEAP_YEAR = datetime(2000, 1, 1)  # for a date without a year, which may be 29 February


@dataclass(frozen=True, slots=True, eq=False)
class Moments:
    """Each row's label in two parts. The dates stay text, since their order is not known yet."""

    dates: Column
    of_day_s: Seconds  # from midnight, less the zone's offset; 0 where the label has no time of day

    @property
    def has_dates(self) -> bool:
        return bool(self.dates.filled().mean() >= 0.5)


def moments_of(column: Column) -> Moments:
    labels = column.cells.dictionary
    pieces = [_split(labels.slice(start, _PIECE)) for start in range(0, len(labels), _PIECE)]
    dates = Column.joined([piece.dates for piece in pieces])
    of_day_s = np.concatenate([piece.of_day_s for piece in pieces])
    return Moments(dates.take(column.codes), np.where(column.filled(), of_day_s[column.codes], np.nan))


def days_s(dates: Column, order: str) -> Seconds:
    """From 1970 to the start of each row's day."""
    with warnings.catch_warnings(action="ignore"):  # of zones that dateutil does not know
        return each(dates, lambda text: _day_s(text, order))


def each(column: Column, number_of: Callable[[str], float]) -> Seconds:
    """For each row. Each label is read only once."""
    return np.fromiter(map(number_of, column.labels()), float)[column.codes]


def zone_s(text: str) -> float | None:
    """How far the zone that the text names is ahead of UTC."""
    if not (match := _ZONE.search(text)):
        return None
    if not match[2]:
        return 3600.0 * _ZONE_HOURS.get(match[1], 0)
    digits = match[2][1:].replace(":", "")
    hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    return (3600.0 * hours + 60 * minutes) * (-1 if match[2][0] == "-" else 1)


def _split(labels: pa.StringArray) -> Moments:
    if not pc.any(pc.match_substring(labels, ":")).as_py():
        for pattern, replacement in _WITH_COLONS:
            plain = pc.replace_substring_regex(labels, pattern, replacement)
            labels = pc.if_else(pc.match_substring(labels, ":"), labels, plain)
    parts = pc.extract_regex(labels, _LABEL)
    before, clock, fraction, half, zone, after = parts.flatten()
    dates = pc.utf8_trim(pc.coalesce(pc.binary_join_element_wise(before, after, " "), labels), " ,")
    clock, half, zone = (Column.encoded(part.fill_null("")) for part in (clock, half, zone))
    seconds = each(clock, _clock_s)
    seconds[(seconds > DAY_S) & np.asarray(pc.not_equal(dates, ""))] = np.nan
    afternoon = each(half, lambda text: "ap".index(text[0].lower()) if text else np.nan)
    seconds = np.where(np.isnan(afternoon), seconds, seconds % (DAY_S / 2) + afternoon * DAY_S / 2)
    digits = pc.utf8_slice_codeunits(fraction.fill_null(""), 1, 10)
    seconds += np.asarray(pc.binary_join_element_wise("0", digits, ".").cast(pa.float64()))
    return Moments(Column.encoded(dates), seconds - each(zone, lambda text: zone_s(text) or 0))


def _clock_s(text: str) -> float:
    """24:00 is the end of its day, and a stopwatch without a date counts further."""
    hours, minutes, seconds, *_ = map(float, [*(text or "0:0").split(":"), "0"])
    return 3600 * hours + 60 * minutes + seconds if minutes < 60 and seconds <= 60 else np.nan


def _day_s(text: str, order: str) -> float:
    try:
        if match := _DIGITS.fullmatch(text):
            day = _from_digits(list(filter(None, match.groups())), order)
        elif text.isdecimal():
            return np.nan
        else:
            year_first = order == ORDERS[2] or text[:4].isdecimal()
            day_first = order == ORDERS[0] and not year_first
            day = parser.parse(text[:60], default=_LEAP_YEAR, dayfirst=day_first, yearfirst=year_first).date()
    except (ValueError, ArithmeticError):
        return np.nan
    return (day - _EPOCH).days * DAY_S


def _from_digits(parts: list[str], order: str) -> date:
    fields = dict(zip((ORDERS[2] if len(parts[0]) > 2 else order).split("-"), map(int, parts), strict=True))
    if fields["year"] < 100:
        fields["year"] += 2000 if fields["year"] < 69 else 1900  # as POSIX has it
    return date(**fields)
