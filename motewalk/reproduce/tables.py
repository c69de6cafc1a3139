"""Means with their confidence intervals, and CSV files of them."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean, stdev
from typing import NamedTuple

from scipy.special import stdtrit


class Estimate(NamedTuple):
    mean: float
    margin: float  # half the width of the 95% confidence interval

    @classmethod
    def of(cls, values: Sequence[float]) -> "Estimate":
        """By Student's t, for two values or more."""
        return cls(fmean(values), float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / len(values) ** 0.5)

    def __str__(self) -> str:
        return f"{round(self.mean, 1) + 0.0} ± {self.margin:.1f}"  # the sum turns -0.0 into 0.0


def write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0].keys(), lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({key: round(v, 6) + 0.0 if isinstance(v, float) else v for key, v in row.items()})
