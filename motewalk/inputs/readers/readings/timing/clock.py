"""When each row was taken. Where labels can be read in several ways, the way with even steps is taken.

Labels are always kept as written. The clock puts rows in order, and `[sensing]` cuts blocks by it. So what
is wrong with it is held back, and becomes an error only under `[sensing]`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
import pyarrow.compute as pc

from motewalk.base.names import shown
from motewalk.inputs.readers.readings.column import Column, Indexes
from motewalk.inputs.readers.readings.scan.scanning import ColumnTable
from motewalk.inputs.readers.readings.timing.dates import (
    DAY_S,
    ORDERS,
    Seconds,
    days_s,
    each,
    moments_of,
    zone_s,
)
from motewalk.inputs.readers.readings.timing.evenness import evenest, unevenness, unwrapped
from motewalk.inputs.readers.tables.columns import split_heading
from motewalk.inputs.readers.tables.numerals import AmbiguousNumber, Numerals, looks_numeric
from motewalk.inputs.readers.tables.times import calendar_fields, heads_end, is_moment

_FIELD_S = {"day": DAY_S, "hour": 3_600.0, "minute": 60.0, "second": 1.0}
_UNIT_S = _FIELD_S | {f"{name}s": unit_s for name, unit_s in _FIELD_S.items()}
_UNIT_S |= {"d": DAY_S, "doy": DAY_S, "h": 3_600.0, "min": 60.0, "s": 1.0, "ms": 1e-3}
_LEAST_UNIX_S = 1e8
_COMPACT = {  # by the count of digits: each layout, and how it is written out
    14: [(r"^((?:19|20)\d{6})(\d{6})", r"\1T\2")],
    12: [(r"^((?:19|20)\d{6})(\d{4})", r"\1T\2"), (r"^(\d{6})(\d{6})", r"20\1T\2")],
    10: [(r"^((?:19|20)\d{6})(\d\d)", r"\1 \2:00"), (r"^([2-6]\d{5})(\d{4})", r"20\1T\2")],
    8: [(r"^((?:19|20)\d{6})", r"\1")],
    6: [(r"^((?:19|20)\d{4})", r"\101"), (r"^(\d{6})", r"20\1")],
}
_SERIAL_DAYS = (20_000, 80_000)  # a spreadsheet's dates from 1954 to 2119
_SERIAL_1970 = 25_569
_LOGGING_STEPS_S = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720]) * 60
_UNEVEN = 3


@dataclass(frozen=True, slots=True, eq=False)
class Clock:
    seconds: Seconds  # for each row; NaN where its label is no time
    is_dated: bool = False  # the seconds count from 1970
    numbers: Seconds | None = None  # labels that are plain numbers, which `sensing.tick` may give a length
    note: str = ""  # a guess that was made
    flaw: str = ""  # why the seconds cannot be trusted, with the file and the line
    order: str = ""  # of day, month and year, if the labels settle it
    rivals: Mapping[str, Seconds] = field(default_factory=dict)  # by order, if they do not
    zone_s: float | None = None  # from the heading
    has_labels: bool = True

    def take(self, rows: Indexes) -> "Clock":
        numbers = None if self.numbers is None else self.numbers[rows]
        return replace(self, seconds=self.seconds[rows], numbers=numbers)


def clock_of(table: ColumnTable, timed: Sequence[int], nodes: Column | None = None) -> Clock:
    """One file's. It may have rivals, until `joined_clock` has compared it with the other files'."""
    if not timed:
        cause = "has no column of time. Add one, or set sensing.tick to the time from one row to the next"
        return Clock(np.full(len(table.lines), np.nan), flaw=str(table.source.error(cause)), has_labels=False)
    timed = sorted(timed, key=lambda index: heads_end(table.headings[index]))
    owners = np.zeros(len(table.lines), np.int32) if nodes is None else nodes.codes
    index, clock = _read(table, timed, owners)
    heading, column = table.headings[index], table.columns[index]
    row, cause = 0, ""
    if len(unread := np.flatnonzero(~np.isfinite(clock.seconds))):
        row, cause = unread[0], "cannot be read as a time. Write times as 2024-05-31 13:00, or as numbers"
    elif re.fullmatch(r"[12][.,]\d{,5}E\+1\d", column.cell(0)):
        cause = "is a time that a spreadsheet has rounded. Use the file that the logger wrote"
    elif clock.rivals:
        cause = (
            f"could be {' or '.join(clock.rivals)}, and the steps are as even either way. "
            "Write dates as 2024-05-31, or give their order in the heading, as in 'date (dd/mm/yy)'"
        )
    label = f"{shown(column.cell(row))} under {shown(heading)}"
    flaw = str(table.source.error(f"{label} {cause}", table.lines[row])) if cause else ""
    note = clock.note and f"{table.source.path.name}: the labels under {shown(heading)} {clock.note}"
    zones = (zone_s(table.headings[index]) for index in timed)
    return replace(clock, flaw=flaw, note=note, zone_s=next((one for one in zones if one is not None), None))


def joined_clock(clocks: Sequence[Clock]) -> Clock:
    """For the rows of all files, in the first zone that a heading names."""
    clocks = _settled(clocks)
    zone = next((clock.zone_s for clock in clocks if clock.zone_s is not None), 0.0)
    shifts = (0.0 if clock.zone_s is None or not clock.is_dated else zone - clock.zone_s for clock in clocks)
    numbers = [clock.numbers for clock in clocks if clock.numbers is not None]
    flaws = [clock.flaw for clock in clocks if clock.flaw]
    if len({clock.is_dated for clock in clocks}) > 1:
        flaws.append("some of the files have dates, and others only count the time. Give all of them dates")
    return Clock(
        np.concatenate([clock.seconds + shift for clock, shift in zip(clocks, shifts, strict=True)]),
        all(clock.is_dated for clock in clocks),
        np.concatenate(numbers) if len(numbers) == len(clocks) else None,
        next((clock.note for clock in clocks if clock.note), ""),
        next(iter(flaws), ""),
        has_labels=any(clock.has_labels for clock in clocks),
    )


def _settled(clocks: Sequence[Clock]) -> list[Clock]:
    """A file that is in doubt has the order of the others, or the one that is even for all of them."""
    doubtful = [clock for clock in clocks if clock.rivals]
    if not doubtful:
        return list(clocks)
    common = [order for order in ORDERS if all(order in clock.rivals for clock in doubtful)]
    orders = [order for order in common if any(clock.order == order for clock in clocks)]
    if common and not orders:
        pooled = {order: np.concatenate([clock.rivals[order] for clock in doubtful]) for order in common}
        orders = evenest(pooled, None)
        if len(doubtful) == len(clocks) and all(np.ptp(pooled[order]) <= DAY_S for order in orders):
            orders = orders[:1]  # the steps within one day are the same on any date
    if len(orders) != 1:
        return list(clocks)
    return [replace(one, seconds=one.rivals[orders[0]], flaw="") if one.rivals else one for one in clocks]


def _read(table: ColumnTable, timed: Sequence[int], owners: Indexes) -> tuple[int, Clock]:
    """The column that says the most, and the clock."""
    headings, columns = table.headings, table.columns
    fields = {name: index for name, index in calendar_fields(headings).items() if index in timed}
    texts = {index: moments_of(columns[index]) for index in timed if _is_text(columns[index])}
    clocks = [moments.of_day_s for moments in texts.values() if not moments.has_dates]
    dated = sorted(texts, key=lambda index: not is_moment(columns[index].cell(0)))
    counted = [index for index in timed if index not in texts]

    def of_day_s(date_index: int) -> Seconds | float:
        return clocks[0] if clocks else _numeric_of_day_s(table, [i for i in counted if i != date_index])

    for index in dated:
        if (moments := texts[index]).has_dates and (is_moment(columns[index].cell(0)) or not counted):
            is_whole = np.nan_to_num(moments.of_day_s).any()
            rest_s = moments.of_day_s if is_whole else moments.of_day_s + of_day_s(index)
            return index, _from_dates(moments.dates, rest_s, headings[index], owners)
    if (index := fields.get("day", fields.get("day of year", fields.get("month", -1)))) in counted:
        numbers = {name: _numbers(columns[at], table.separator) for name, at in fields.items()}
        return index, _from_fields(numbers, of_day_s(index), owners)
    numeric = [(index, _from_numbers(table, index)) for index in counted]
    for index, clock in numeric:
        if clock.is_dated:
            is_whole = np.nan_to_num(clock.seconds % DAY_S).any()
            return index, clock if is_whole else replace(clock, seconds=clock.seconds + of_day_s(index))
    if clocks or "minute" in fields:
        index = next(iter(texts), timed[0])
        return index, Clock(unwrapped(np.asarray(of_day_s(-1)), owners, DAY_S))
    # A row's number says less than a time beside it.
    return min(numeric, key=lambda one: not re.search("time|sec|zeit", headings[one[0]].lower()))


def _is_text(column: Column) -> bool:
    top = list(column.take(slice(20)))
    return 2 * sum(looks_numeric(cell) and not is_moment(cell) for cell in top) <= len(top)


def _from_dates(dates: Column, of_day_s: Seconds, heading: str, owners: Indexes) -> Clock:
    letters = "".join(one[0] for one in re.findall(r"(?<![a-xz])(dd|mm+|yy+)(?![a-z])", heading.lower()))
    stated = [order for order in ORDERS if letters[:3] == "".join(word[0] for word in order.split("-"))]
    orders = stated or list(ORDERS if "/" not in dates.cell(0) else (ORDERS[1], ORDERS[0], ORDERS[2]))
    ways: dict[str, Seconds] = {}
    for order in orders:
        seconds = days_s(dates, order) + of_day_s
        if not any(np.array_equal(seconds, other, equal_nan=True) for other in ways.values()):
            ways[order] = seconds
    unread = {order: np.isnan(seconds).sum() for order, seconds in ways.items()}
    whole = {order: seconds for order, seconds in ways.items() if unread[order] == min(unread.values())}
    if re.fullmatch(r"(\d\d?|[^\W\d]+)\W+(\d\d?|[^\W\d]+)\W?", dates.cell(0)):  # it has no year
        whole = {order: unwrapped(seconds, owners, 366 * DAY_S) for order, seconds in whole.items()}
        return Clock(whole[evenest(whole, owners)[0]])
    best, *others = evenest(whole, owners)
    is_dotted = best == ORDERS[0] and re.fullmatch(r"\d+\. ?\d+\. ?\d{4}", dates.cell(0))
    if others and not unread[best] and not is_dotted:  # 01.05.2024 has the day first
        return Clock(whole[best], True, rivals={order: whole[order] for order in (best, *others)})
    is_guess = len(whole) > 1 and unevenness(whole[best]) > _UNEVEN
    note = f"are read as {best}. If that is wrong, write dates as 2024-05-31" if is_guess else ""
    return Clock(whole[best], True, note=note, order=best if len(ways) > 1 else "")


def _from_fields(fields: Mapping[str, Seconds], of_day_s: Seconds | float, owners: Indexes) -> Clock:
    if not fields.keys() & {"year", "month", "day of year"}:  # the days are only counted
        return Clock(fields["day"] * DAY_S + of_day_s)
    days = fields.get("day", fields.get("day of year", np.ones(len(owners)))) - 1
    years = fields.get("year", np.full(len(owners), 2000))
    years = np.where(years < 69, years + 2000, np.where(years < 100, years + 1900, years))
    by_month = "month" in fields and ("day" in fields or "day of year" not in fields)
    months = 12 * (years - 1970) + (fields["month"] - 1 if by_month else 0)
    is_date = (abs(months) < 12_000) & (days >= -1) & (days < 367)
    starts = np.where(is_date, months, 0).astype(np.int64).astype("datetime64[M]").astype("datetime64[s]")
    days = np.floor(days) if np.any(of_day_s) else days  # a day of the year may have the time as its fraction
    seconds = np.where(is_date, starts.astype(float) + days * DAY_S + of_day_s, np.nan)
    if "year" in fields:
        return Clock(seconds.round(3), True)
    year_s = DAY_S * (366 if by_month or np.any(days >= 365) else 365)
    return Clock(unwrapped(seconds, owners, year_s))


def _numeric_of_day_s(table: ColumnTable, indexes: Sequence[int]) -> Seconds | float:
    """From columns of hours, minutes and seconds, or from one like 1330."""
    headings = [table.headings[index] for index in indexes]
    fields = {name: index for name, index in calendar_fields(table.headings).items() if index in indexes}
    for heading, index in zip(headings, indexes, strict=True):
        if split_heading(heading)[0] in ("time", "hour", "hhmm", "hora", "heure", "uhrzeit"):
            fields.setdefault("hour", index)
    if "minute" in fields:
        parts = (name for name in ("hour", "minute", "second") if name in fields)
        return sum(_numbers(table.columns[fields[name]], table.separator) * _FIELD_S[name] for name in parts)
    if (index := fields.get("hhmm", fields.get("hour", -1))) < 0:
        return 0.0
    hours = _numbers(table.columns[index], table.separator)
    most, digits = np.nan_to_num(hours).max(), len(table.columns[index].cell(0))
    if most > 240_000:  # it is no time of day
        return 0.0
    if most > 2400 or (digits == 6 and table.columns[index].cell(0).isdecimal()):
        is_stamp = not (hours % 100 >= 60).any() and not (hours % 10_000 >= 6000).any()
        return hours // 10_000 * 3600 + hours // 100 % 100 * 60 + hours % 100 if is_stamp else hours
    if most > 24 or "hhmm" in fields:
        return hours // 100 * 3600 + hours % 100 * 60
    is_share_of_day = most < 1 and "hour" not in table.headings[index].lower()  # as a spreadsheet keeps it
    return (hours * DAY_S).round() if is_share_of_day else hours * 3600


def _numbers(column: Column, separator: str) -> Seconds:
    numerals = Numerals.of(islice(column.labels(), 10_000), separator)

    def number(label: str) -> float:
        try:
            return float(numerals.plain(label) or "nan")
        except AmbiguousNumber:
            return np.nan

    return np.nan_to_num(each(column, number), nan=np.nan, posinf=np.nan, neginf=np.nan)


def _from_numbers(table: ColumnTable, index: int) -> Clock:
    heading, column = table.headings[index].lower(), table.columns[index]
    numbers = _numbers(column, table.separator)
    if np.isnan(numbers).all():
        return Clock(numbers)
    if unit_s := _UNIT_S.get("".join(re.findall(r"[a-z]+", heading)[-1:])):
        is_unix = unit_s <= 1 and np.nanmin(numbers) * unit_s >= _LEAST_UNIX_S
        return Clock(numbers * unit_s, bool(is_unix), numbers)
    if clock := _compact(column, numbers, heading) or _serial(numbers, heading):
        return clock
    if (usual := np.nanmedian(numbers)) >= _LEAST_UNIX_S:  # Unix time, in seconds or down to nanoseconds
        unit_s = next((unit_s for unit_s in (1, 1e-3, 1e-6) if usual * unit_s < 1e3 * _LEAST_UNIX_S), 1e-9)
        return Clock(numbers * unit_s, True, numbers)
    return Clock(numbers, False, numbers, note="are taken as seconds. If not, set sensing.tick")


def _compact(column: Column, numbers: Seconds, heading: str) -> Clock | None:
    """Stamps like 202405311300, unless they are more even as plain numbers."""
    digits, ways = len(f"{np.nanmedian(numbers):.0f}"), dict[str, Seconds]()
    if np.nan_to_num(numbers % 1).any() or (digits < 8 and not re.search("dat|stamp|day|yy", heading)):
        return None
    for pattern, written in _COMPACT.get(digits, ()):
        labels = pc.replace_substring_regex(column.cells.dictionary, rf"{pattern}(?:\.0+)?$", written)
        moments = moments_of(Column.encoded(labels).take(column.codes))
        seconds = days_s(moments.dates, ORDERS[2]) + moments.of_day_s
        if np.isnan(seconds).mean() <= 0.02:
            ways[pattern] = seconds
    best = evenest(ways | {"": numbers}, None)[0]
    return Clock(ways[best], True) if best else None


def _serial(numbers: Seconds, heading: str) -> Clock | None:
    """A spreadsheet's dates, which count days: by their heading, or by a step that a logger would take."""
    if not _SERIAL_DAYS[0] < np.nanmin(numbers) <= np.nanmax(numbers) < _SERIAL_DAYS[1]:
        return None
    seconds = (numbers - _SERIAL_1970) * DAY_S
    steps_s = np.diff(np.unique(seconds))
    is_logged = len(steps_s) and (abs(np.nanmedian(steps_s) - _LOGGING_STEPS_S) < 9).any()
    if not is_logged and not re.search("dat|excel|serial", heading):
        return None
    minutes_s = (seconds / 60).round() * 60  # four decimals of a day are up to 4.3 s off
    return Clock(minutes_s if np.nanmax(abs(seconds - minutes_s)) < 4.5 else seconds.round(), True, numbers)
