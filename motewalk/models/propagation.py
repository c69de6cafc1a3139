"""The gain and the delivery of a link: from its length by log-distance path loss, or from a measurement.

On a real platform, a modelled link's delivery ratio is that of a full frame at the strongest level, with no
other on the air. Results are rounded, so that the last bit of a machine's logarithm changes no trace.
"""

import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import NormalDist

from motewalk.models.ieee802154 import IEEE_802154
from motewalk.models.links import RadioLink
from motewalk.models.phy import Phy
from motewalk.models.platforms import Platform

MOST_SIGMAS = 3.0
LEAST_DELIVERY = 0.05  # a modelled link below this delivers nothing
FAINTEST_DB = 20.0  # below the threshold. A modelled signal that is weaker still is left out
FADING_DB = 4.8  # of a measured link; fitted to a trace of 50 motes by benchmarks/link_fit.py
MOST_MARGIN_DB = 8.0  # a ratio near 1 does not show that a node could lower its power

PAPER_BUDGET_DB = 95.0  # the paper's radio has no figures for a gain, so: 0 dBm, and -95 dBm
PAPER_FADING = NormalDist(0, 2.0)  # from frame to frame; it sets the width of the zone between good and dead

Pair = tuple[int, int, float]  # two addresses, the lower first, and the metres between them


@dataclass(frozen=True, slots=True)
class PathLoss:
    """A margin is how much stronger a signal is than one from `range_m` away without shadowing."""

    range_m: float
    exponent: float
    shadowing_db: float
    seed: int

    def distance_m(self, margin_db: float) -> float:
        return self.range_m * math.pow(10, -margin_db / (10 * self.exponent))

    def margins_db(self, pairs: Iterable[Pair]) -> Iterator[tuple[Pair, float]]:
        """Each pair draws its shadowing from a normal distribution without the far tails."""
        standard, draw = NormalDist(), random.Random(f"{self.seed}:shadowing").random
        tail = standard.cdf(-MOST_SIGMAS)
        for pair in pairs:
            shadow_db = self.shadowing_db * standard.inv_cdf(tail + (1 - 2 * tail) * draw())
            decades = math.log10(self.range_m / pair[2]) if pair[2] else math.inf
            yield pair, 10 * self.exponent * decades + shadow_db


def delivery_at(gain_db: float, budget_db: float = PAPER_BUDGET_DB, phy: Phy = IEEE_802154) -> float:
    """`budget_db` is the loss at which a signal arrives at the sensitivity."""
    delivery = round(phy.frame_delivery(budget_db + gain_db + phy.noise_below_sensitivity_db), 4)
    return delivery if delivery >= LEAST_DELIVERY else 0.0


def fading_link(pair: Pair, margin_db: float) -> RadioLink | None:
    """On the paper's radio. At a margin of 0, half the frames arrive."""
    delivery = round(PAPER_FADING.cdf(margin_db), 4)
    return RadioLink(*pair, delivery, delivery) if delivery >= LEAST_DELIVERY else None


def modelled_link(platform: Platform, pair: Pair, margin_db: float) -> RadioLink | None:
    """At a margin of 0, the strongest level arrives at the threshold."""
    if margin_db < -FAINTEST_DB:
        return None
    gain_db = round(min(0.0, margin_db - platform.budget_db), 4)
    delivery = _delivery(platform, gain_db)
    return RadioLink(*pair, delivery, delivery, gain_db, gain_db)


def measured_link(platform: Platform, link: RadioLink) -> RadioLink:
    """A file may give gains, ratios or both, and a platform needs both."""

    def completed(delivery: float, gain_db: float | None) -> tuple[float, float | None]:
        if not link.rated:
            return 0.0 if gain_db is None else _delivery(platform, gain_db), gain_db
        if gain_db is None:
            return delivery, _margin_db(delivery) - platform.budget_db if delivery else None
        return delivery if platform.wakes(gain_db) else 0.0, gain_db

    ab, ba = completed(link.delivery_ab, link.gain_ab_db), completed(link.delivery_ba, link.gain_ba_db)
    return RadioLink(link.a, link.b, link.length_m, ab[0], ba[0], ab[1], ba[1], link.rated)


def _margin_db(delivery: float) -> float:
    """How far above the threshold a signal lies on average, if fading lets this share of frames through."""
    margin_db = FADING_DB * NormalDist().inv_cdf(delivery) if delivery < 1 else math.inf
    return round(min(margin_db, MOST_MARGIN_DB), 4)


def _delivery(platform: Platform, gain_db: float) -> float:
    budget_db = platform.levels[0].dbm - platform.sensitivity_dbm
    return delivery_at(gain_db, budget_db, platform.phy) if platform.wakes(gain_db) else 0.0
