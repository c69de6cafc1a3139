"""Means with their 95% confidence intervals."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple


class Estimate(NamedTuple):
    samples: int
    mean: float
    margin: float | None  # half the interval; a single sample has none

    def columns(self) -> dict[str, object]:
        """As cells of a table."""
        samples, mean, margin = self
        interval = {} if margin is None else {"ci95_low": mean - margin, "ci95_high": mean + margin}
        return {"seeds": samples, "mean": mean, **interval}


def estimate(values: Sequence[float]) -> Estimate:
    """By Student's t, so it assumes a mean that is roughly normal."""
    from scipy.special import stdtrit

    count = len(values)
    margin = float(stdtrit(count - 1, 0.975)) * stdev(values) / math.sqrt(count) if count > 1 else None
    return Estimate(count, fmean(values), margin)
