"""The order of time labels. Labels are kept as written, so a misjudged order costs only compression."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

from dateutil import parser

from motewalk.readers.numerals import Numerals

_SAMPLE = 200
_NO_DATE = datetime(2000, 1, 1)


def time_order(labels: Sequence[str], separator: str) -> list[int]:
    """Indexes of the labels from first to last; as they came, if they are neither numbers nor dates."""
    moments = _numbers(labels, separator) or _dates(labels)
    return sorted(range(len(labels)), key=moments.__getitem__) if moments else list(range(len(labels)))


def _numbers(labels: Sequence[str], separator: str) -> list[float]:
    numerals = Numerals.of(labels[:10_000], separator)
    try:
        return [float(numerals.plain(label) or "") for label in labels]
    except ValueError:
        return []


def _dates(labels: Sequence[str]) -> list[float]:
    sample = labels[:: 1 + len(labels) // _SAMPLE]
    with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):  # unknown zones

        def span_s(day_first: bool) -> float:
            seconds = [_seconds(label, day_first) for label in sample]
            return max(seconds) - min(seconds)

        # Taking days for months spreads the readings over the year.
        day_first = min((False, True), key=span_s)
        return [_seconds(label, day_first) for label in labels]
    return []


def _seconds(label: str, day_first: bool) -> float:
    try:
        moment = datetime.fromisoformat(label)
    except ValueError:
        moment = parser.parse(label, default=_NO_DATE, dayfirst=day_first and not label[:4].isdigit())
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
