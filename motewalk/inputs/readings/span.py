"""How the times of readings were understood, so that a user can see a misreading."""

from typing import NamedTuple


class ReadingsSpan(NamedTuple):
    first: str | None  # as 2024-05-31 13:00:00; None if the labels only count the time
    last: str | None
    span_s: float
    step_s: float  # the median step of the median node; 0 if it has one reading
