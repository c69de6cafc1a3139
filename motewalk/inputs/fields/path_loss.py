"""The gains between the nodes of a real platform: modelled from positions, or from measured links.

A link's delivery ratio is then that of a full frame at the strongest level, with no other on the air.
"""

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from statistics import NormalDist

from motewalk.inputs.fields.gains import delivery_at
from motewalk.inputs.fields.geometry import pairs_within
from motewalk.inputs.platforms import ROUNDING_DB, Platform
from motewalk.inputs.readers.survey import Point
from motewalk.inputs.scenario.schema import Scenario
from motewalk.inputs.world import RadioLink

MOST_SIGMAS = 3.0
FAINTEST_DB = 20.0  # below the threshold. A modelled signal that is weaker still is left out
FADING_DB = 4.8  # fitted to a trace of 50 motes by benchmarks/link_fit.py
MOST_MARGIN_DB = 8.0  # a ratio near 1 does not show that a node could lower its power


def shadows_db(seed: int, shadowing_db: float) -> Iterator[float]:
    """Normal draws, without the far tails."""
    standard, draw = NormalDist(), random.Random(f"{seed}:shadowing").random
    tail = standard.cdf(-MOST_SIGMAS)
    while True:
        yield shadowing_db * standard.inv_cdf(tail + (1 - 2 * tail) * draw())


def modelled_links(
    scenario: Scenario, platform: Platform, points: Sequence[Point], range_m: float
) -> tuple[RadioLink, ...]:
    """Log-distance path loss. Without shadowing, the strongest level reaches the threshold at `range_m`."""
    db_per_decade, shadowing_db = 10 * scenario.field.path_loss_exponent, scenario.field.shadowing_db or 0.0
    spare_db = max(FAINTEST_DB, MOST_SIGMAS * shadowing_db + 6)
    pairs = pairs_within(points, range_m * 10 ** (spare_db / db_per_decade))
    links = []
    for (a, b, length_m), shadow_db in zip(pairs, shadows_db(scenario.seed, shadowing_db), strict=False):
        margin_db = db_per_decade * math.log10(range_m / length_m) + shadow_db if length_m else math.inf
        if margin_db >= -FAINTEST_DB:
            # Rounded, so that the last bit of a machine's logarithm changes no trace.
            gain_db = round(min(0.0, margin_db - platform.budget_db), 4)
            delivery = _delivery(platform, gain_db)
            links.append(RadioLink(a, b, length_m, delivery, delivery, gain_db, gain_db))
    return tuple(links)


def measured_links(platform: Platform, links: Iterable[RadioLink]) -> tuple[RadioLink, ...]:
    def way(rated: bool, delivery: float, gain_db: float | None) -> tuple[float, float | None]:
        if not rated:
            return 0.0 if gain_db is None else _delivery(platform, gain_db), gain_db
        if gain_db is None:
            return delivery, _margin_db(delivery) - platform.budget_db if delivery else None
        return delivery if _wakes(platform, gain_db) else 0.0, gain_db

    ways = (
        (k, way(k.rated, k.delivery_ab, k.gain_ab_db), way(k.rated, k.delivery_ba, k.gain_ba_db))
        for k in links
    )
    return tuple(RadioLink(k.a, k.b, k.length_m, ab[0], ba[0], ab[1], ba[1], k.rated) for k, ab, ba in ways)


def _margin_db(delivery: float) -> float:
    """How far above the threshold a signal lies on average, if fading lets this share of frames through."""
    margin_db = FADING_DB * NormalDist().inv_cdf(delivery) if delivery < 1 else math.inf
    return round(min(margin_db, MOST_MARGIN_DB), 4)


def _wakes(platform: Platform, gain_db: float) -> bool:
    return platform.mac != "lpl" or platform.levels[0].dbm + gain_db >= platform.cca_dbm - ROUNDING_DB


def _delivery(platform: Platform, gain_db: float) -> float:
    budget_db = platform.levels[0].dbm - platform.sensitivity_dbm
    return delivery_at(gain_db, budget_db) if _wakes(platform, gain_db) else 0.0
