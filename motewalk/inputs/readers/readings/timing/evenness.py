"""A logger takes readings at even steps, which tells the right way to read its times from the wrong ones."""

from collections.abc import Mapping

import numpy as np

from motewalk.inputs.readers.readings.column import Indexes
from motewalk.inputs.readers.readings.timing.dates import DAY_S, Seconds

_AS_EVEN = 1.25  # months differ by a tenth


def evenest(ways: Mapping[str, Seconds], owners: Indexes | None) -> list[str]:
    """The ways of reading a column that none of the others beats. `owners` gives each row's node.

    Where the steps are as even, rows that keep their order win, and then steps of less than a year.
    """
    if len(ways) == 1:
        return list(ways)
    scores = {name: unevenness(seconds) for name, seconds in ways.items()}
    names = [name for name in ways if scores[name] <= _AS_EVEN * min(scores.values())]
    if owners is not None:
        turns = {name: _turns(ways[name], owners) for name in names}
        names = [name for name in names if turns[name] <= 2 * min(turns.values())]
    return [name for name in names if usual_step_s(ways[name]) < 365 * DAY_S] or names


def unevenness(seconds: Seconds) -> float:
    """The mean step over the median one. It is 1 for even steps, and grows with the gaps."""
    steps = _steps(seconds)
    return max(1.0, float(steps.mean() / np.quantile(steps, 0.5, method="lower"))) if len(steps) else 1.0


def usual_step_s(seconds: Seconds) -> float:
    steps = _steps(seconds)
    return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 0.0


def unwrapped(seconds: Seconds, owners: Indexes, period_s: float) -> Seconds:
    """A node's time of day begins again at midnight, and its day of the year at New Year."""
    result = seconds.copy()
    order = np.argsort(owners, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
        steps = np.diff(seconds[rows])
        direction = -1 if (steps < 0).sum() > max(1, (steps > 0).sum()) else 1
        result[rows[1:]] += direction * period_s * np.cumsum(direction * steps < -period_s / 2)
    return result if 10 * _turns(result, owners) <= len(result) else seconds  # shuffled rows tell nothing


def _steps(seconds: Seconds) -> Seconds:
    return np.diff(np.unique(seconds[np.isfinite(seconds)]))


def _turns(seconds: Seconds, owners: Indexes) -> int:
    """How many steps of the nodes go against the direction of the others."""
    order = np.argsort(owners, kind="stable")
    steps = np.diff(seconds[order])[np.diff(owners[order]) == 0]
    return int(min((steps > 0).sum(), (steps < 0).sum()))
