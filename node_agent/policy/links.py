"""How good a link is, as far as beacons show. A *round trip* is the product of both directions' delivery."""

from collections.abc import Sequence
from typing import NamedTuple

USABLE_DELIVERY = 0.1
WEAK_ROUND_TRIP = 0.15  # about 39% each way
GOOD_DELIVERY = 0.4  # each way: the round figure that users are told, and just above a weak link


class Prior(NamedTuple):
    """What a set of links says about each of them."""

    mean: float = 1.0
    trust: float = 1.0  # the weight of a link's own ratio, from 0 to 1

    def estimate(self, ratio: float) -> float:
        """The delivery of a link over which this share of the beacons arrived."""
        return self.mean + self.trust * (ratio - self.mean)


def fit_prior(ratios: Sequence[float], beacons: int) -> Prior:
    """An empirical Bayes estimate from links that were each measured with up to so many `beacons`.

    A few beacons measure a link badly. So each ratio is drawn towards the mean, by as much of the spread
    between the links as chance alone explains.
    """
    if not ratios:
        return Prior()
    mean = sum(ratios) / len(ratios)
    spread = sum([(ratio - mean) ** 2 for ratio in ratios]) / len(ratios)
    chance = mean * (1 - mean) / beacons
    return Prior(mean, 1 - chance / spread if spread > chance else 0.0)


def is_usable(delivery: float) -> bool:
    """Whether one direction of a link delivers enough to be used."""
    return delivery >= USABLE_DELIVERY


def is_weak(round_trip: float) -> bool:
    """A weak link may not carry a block in time, so it is worth looking for another way."""
    return round_trip < WEAK_ROUND_TRIP


def expected_sendings(forth: float, back: float, mac_acks: bool) -> float:
    """How often a frame is sent until it has crossed, as the mean of both directions.

    A MAC that acknowledges each frame also repeats those whose acknowledgement was lost.
    """
    return 1 / (forth * back) if mac_acks else (1 / forth + 1 / back) / 2
