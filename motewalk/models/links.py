"""The link between two nodes, and how it changes over time."""

import math
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, slots=True)
class RadioLink:
    """A pair with `a < b`, and the share of frames that arrive each way.

    One of the two may be 0. So may both, where a gain is known: such a pair can only interfere.
    """

    a: int
    b: int
    length_m: float
    delivery_ab: float = 1.0
    delivery_ba: float = 1.0
    gain_ab_db: float | None = None  # received less sent power, where a file gives it
    gain_ba_db: float | None = None
    rated: bool = False  # the ratios were measured, and do not follow from the gains

    def directions(self) -> list[tuple[int, int, float, float]]:
        """The sender, hearer, gain and delivery ratio of each direction whose gain is known."""
        both = (
            (self.a, self.b, self.gain_ab_db, self.delivery_ab),
            (self.b, self.a, self.gain_ba_db, self.delivery_ba),
        )
        return [(src, dst, gain_db, delivery) for src, dst, gain_db, delivery in both if gain_db is not None]


class LinkModel(Protocol):
    """A world lists every pair that is ever in reach, as it is at the start. This gives it at later times."""

    def link_at(self, pair: RadioLink, time_s: float) -> RadioLink:
        """The gains and delivery ratios of one of the world's pairs."""

    def next_change_s(self, time_s: float) -> float:
        """The first later time at which any pair differs, or infinity."""


@dataclass(frozen=True, slots=True)
class SteadyLinks:
    def link_at(self, pair: RadioLink, time_s: float) -> RadioLink:
        return pair

    def next_change_s(self, time_s: float) -> float:
        return math.inf


STEADY_LINKS = SteadyLinks()
