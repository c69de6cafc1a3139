"""Headings and cells that speak of time."""

import re
from collections.abc import Sequence

from motewalk.inputs.readers.tables.columns import split_heading

_FIELDS = {
    "year": ("year", "yr", "yyyy", "yy"),
    "month": ("month", "mon", "mo"),
    "day": ("day", "dd", "dy"),
    "day of year": ("doy", "dayofyear", "jday", "julianday", "yday", "dayrtm"),
    "hour": ("hour", "hr", "hh"),
    "hhmm": ("hhmm", "hourminute", "hourmin", "hrmin", "hourminutertm"),
    "minute": ("minute", "min", "mn", "mm"),
    "second": ("second", "seconds", "sec", "ss"),
}
_HEADINGS = frozenset([
    "year", "month", "day", "hour", "minute", "second",
    "", "t", "ts", "epoch", "unixtime", "utc", "times", "timems", "seconds", "index", "unnamed0", "step",
    "sample", "seq", "tick", "record", "no", "nr",
    "zeit", "zeitpunkt", "datum", "uhrzeit", "heure", "fecha", "hora",
])  # fmt: skip
_BESIDE = r"(start|begin|from|end|stop|to|local|(utc|gmt)\d*)?"
_STAMP = re.compile(rf"{_BESIDE}(timestamps?|datetime|date|time){_BESIDE}")
_END = re.compile(r"(end|stop|to|until)((date|time).*)?|(date|time).*(end|stop|to)")
_MOMENT = re.compile(
    r"\d{1,4}([-./])\w{1,3}\1\d{1,4}(?![\d.,])|(?<![\w:])\d\d?:\d\d(:\d\d)?(?![\w:])"
    r"|^(19|20)\d\d[01]\d[0-3]\d[T_ -][0-2]\d:?[0-5]\d"
)


def heads_time(heading: str) -> bool:
    name = split_heading(heading)[0]
    return name in _HEADINGS or _STAMP.fullmatch(name) is not None


def heads_end(heading: str) -> bool:
    """The end of the interval that a row covers."""
    return _END.fullmatch(split_heading(heading)[0]) is not None


def is_moment(cell: str) -> bool:
    """A date or a time of day."""
    return _MOMENT.search(cell[:60]) is not None


def calendar_fields(headings: Sequence[str]) -> dict[str, int]:
    """The column of each part of a date that is spread over several.

    `min` and `DD` also head quantities, so a short name counts only just after the next larger field.
    """
    names = [
        "month" if heading == "MM" and "DD" in headings else split_heading(heading)[0] for heading in headings
    ]
    found = {
        field: index
        for field, aliases in _FIELDS.items()
        for index, name in reversed(list(enumerate(names)))
        if name in aliases
    }
    for field, larger in (("month", "year"), ("day", "month"), ("minute", "hour"), ("second", "minute")):
        if field in found and names[found[field]] != field and found.get(larger) != found[field] - 1:
            del found[field]
    if "minute" in found and ("max" in names or ("mm" in names and "hh" not in names)):
        found = {field: index for field, index in found.items() if names[index] not in ("min", "mm")}
    if "hour" in found and names[found["hour"]] != "hour" and not {"day", "day of year"} & found.keys():
        del found["hour"]
    return found if len(found) > 1 else {}
