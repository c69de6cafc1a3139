"""Markers for a missing value are kept like gaps."""

from decimal import Decimal

import numpy as np
import pytest

from motewalk.inputs.readings.channels import cells_of
from motewalk.inputs.readings.tolerance import channel_within, worst_error
from node_agent.codecs.series import pack
from node_agent.codecs.series.model import Series

MARKERS = [
    "-9999",
    "-9999.0",
    "-7999",
    "-6999",
    "-999.9",
    "-99.9",
    "9999",
    "7999",
    "-888.88",
    "-200",
    "1e+20",
]


def channel(marker, tolerance):
    cells = [marker if n % 17 == 3 else f"{12 + 5 * np.sin(n / 4):.2f}" for n in range(300)]
    return channel_within(cells, Decimal(tolerance))


@pytest.mark.parametrize("tolerance", ["0", "0.1", "7", "5000"])
@pytest.mark.parametrize("marker", MARKERS)
def test_a_marker_comes_back_as_written_and_costs_what_a_gap_does(marker, tolerance):
    marked, blank = channel(marker, tolerance), channel("", tolerance)
    assert cells_of(marked) == [cell or marker for cell in cells_of(blank)]
    sizes = [len(pack(Series(np.arange(300), (one,)))) for one in (marked, blank)]
    assert sizes[0] == sizes[1] + len(marker)


def test_a_measured_value_among_its_like_is_no_marker():
    assert channel_within(["998.7", "999.9", "1001.2"], Decimal(0)).texts == ()


def test_a_changed_marker_is_no_error_within_a_tolerance():
    assert worst_error(["-9999"], ["-9998.94"]) is None
