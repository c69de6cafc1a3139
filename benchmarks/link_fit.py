"""`python -m benchmarks.link_fit FILE` fits the strength of a link to its delivery ratio.

The file has both for each link, as a K7 trace does. With normal fading, the mean strength is a straight line
over the ratio's normal quantile, and the slope is the fading's standard deviation.
"""

import sys
from pathlib import Path
from statistics import NormalDist, correlation, linear_regression
from typing import NamedTuple

from motewalk.inputs.readers.links import read_links


class Fit(NamedTuple):
    links: int
    fading_db: float
    half_dbm: float  # where half of the frames arrive
    correlation: float


def fit(path: Path) -> Fit:
    measured = read_links(path, [])
    lossy = [pair for pair, ratio in measured.delivery.items() if ratio < 1 and pair in measured.gain_db]
    quantiles = [NormalDist().inv_cdf(measured.delivery[pair]) for pair in lossy]
    strengths_dbm = [measured.gain_db[pair] for pair in lossy]
    slope, intercept = linear_regression(quantiles, strengths_dbm)
    return Fit(len(lossy), slope, intercept, correlation(quantiles, strengths_dbm))


if __name__ == "__main__":
    print(fit(Path(sys.argv[1])))
