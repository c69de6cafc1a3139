"""When blocks arrive and visits drain them, and how a node's flash will last until the next visit.

All nodes make block number n at the end of period n. A node stores a new block while its flash is not over
its capacity, so the block that takes it over is the one that waits for a home.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from node_agent.control import Holding, Outlook, Span
from node_agent.store import spans

ROUNDING = 1e-9
SMALLEST_OFFLOAD_SHARE = 8  # under an eighth of a block is not worth a transfer, unless a block turns on it


@dataclass(frozen=True, slots=True)
class Schedule:
    every_s: float
    visit_every_s: float
    until_s: float  # the last visit
    policy: str  # "keep", "offload" or "aggregate"

    @property
    def has_visits(self) -> bool:
        """With visits, any flash is a home for a block. Without, only another node's is."""
        return self.until_s > 0

    @property
    def moves_data(self) -> bool:
        return self.policy != "keep"

    @property
    def recodes(self) -> bool:
        return self.policy == "aggregate"

    def periods_by(self, time_s: float) -> int:
        return math.floor(min(time_s, self.until_s) / self.every_s + ROUNDING)

    def next_visit_s(self, now: float) -> float:
        visit = max(1, math.ceil(now / self.visit_every_s - ROUNDING))
        return min(self.until_s, visit * self.visit_every_s)

    def is_last(self, visit: int) -> bool:
        return visit + ROUNDING >= self.until_s / self.visit_every_s


# Data that appears once is a single period that has ended as the run begins. No visit follows it.
ONCE = Schedule(math.inf, math.inf, 0.0, "aggregate")


def outlook(
    schedule: Schedule, now: float, capacity_bytes: int, used_bytes: int, block_bytes: int
) -> Outlook:
    """A node expects blocks of `block_bytes`, and the next visit when it is due."""
    to_come = schedule.periods_by(schedule.next_visit_s(now)) - schedule.periods_by(now)
    # The last block before a visit needs no home.
    coming_bytes = max(0, to_come - 1) * block_bytes
    pressed = to_come > 0 and block_bytes > 0 and capacity_bytes - used_bytes < min(block_bytes, coming_bytes)
    return Outlook(used_bytes, coming_bytes, block_bytes, pressed)


def asks_for_room(schedule: Schedule, own: Outlook, drops: int) -> bool:
    """`drops` is 0 if the new block was stored. A field that had no room is asked ever more seldom."""
    return schedule.moves_data and own.pressed and drops.bit_count() <= 1


def excess_bytes(capacity_bytes: int, own: Outlook) -> int:
    """By how much the flash would be too small at the next visit. The sum over a part is what must shrink."""
    return own.used_bytes + own.coming_bytes - capacity_bytes


def spare_bytes(capacity_bytes: int, own: Outlook, all_free_bytes: int, all_coming_bytes: int) -> int:
    """The room that a node can give, or below 0 what it must be rid of, so that all fill up together."""
    free_bytes = capacity_bytes - own.used_bytes
    if all_free_bytes >= all_coming_bytes:
        return free_bytes - own.coming_bytes
    spare = free_bytes - own.coming_bytes * max(0, all_free_bytes) // max(1, all_coming_bytes)
    return 0 if free_bytes >= 0 and 0 < -spare * SMALLEST_OFFLOAD_SHARE < own.block_bytes else spare


def to_offload(own: Iterable[Holding], size: int) -> list[Holding]:
    """Up to `size` of a node's own bytes. Recoded blocks go first, as the others may yet be of use here."""
    chosen = []
    for label, held in sorted(own, key=lambda holding: (not holding.label.reference, holding.label.number)):
        for start, end in spans.merge(held):
            if taken := min(size, end - start):
                chosen.append(Holding(label, (Span(start, start + taken),)))
                size -= taken
    return chosen
