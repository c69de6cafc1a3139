"""When a node that *flaps*, by rebooting or returning from silence, or a link that breaks is left out."""

import math
from typing import NamedTuple

BREAKS_TO_BAR = 2  # the first break may have been the neighbour's crash
PENALTY_TO_HOLD = 3  # a flap counts 1, or 2 if it cuts work short
LEAST_HOLD_S, MOST_HOLD_S = 0.5, 300.0
MEMORY_S = 300.0  # an idle node that has been steady for this long, beyond its hold, starts afresh


class Flaps(NamedTuple):
    penalty: int = 0
    latest_at: float = -math.inf
    hold_s: float = 0.0  # how long after its latest flap the node is held out; 0 if it never was

    @property
    def hold_ends_at(self) -> float:
        return self.latest_at + self.hold_s


def after_flap(flaps: Flaps, now: float, at_work: bool) -> Flaps:
    """A hold lasts twice the time between the last two flaps, and at least twice the previous hold.

    So a node that flaps steadily stays out for as long as it does.
    """
    steady_s = now - flaps.latest_at
    if not at_work and steady_s > MEMORY_S + flaps.hold_s:
        flaps = Flaps()
    penalty = flaps.penalty + 1 + at_work
    if penalty < PENALTY_TO_HOLD:
        return Flaps(penalty, now)
    return Flaps(penalty, now, min(MOST_HOLD_S, max(LEAST_HOLD_S, 2 * flaps.hold_s, 2 * steady_s)))


def is_barred(breaks: int) -> bool:
    """Whether a link that has broken so often since the last rest is left out until the next."""
    return breaks >= BREAKS_TO_BAR
