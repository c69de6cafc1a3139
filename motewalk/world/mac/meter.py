"""What a node spends, from its time in each state. Idle time is a product, and never an event."""

import math

from motewalk.models.platforms import Platform
from motewalk.world.mac.mac import LISTENING
from node_agent.energy import CPU, FLASH, IDLE, OVERHEAD, PURPOSES


class Meter:
    """To the node's energy source, this is the load."""

    def __init__(self, platform: Platform) -> None:
        self.on = False
        self.unpaid_j = 0.0  # the operation that empties a source is completed
        self._platform = platform
        self._idle_w = platform.idle_w
        self._watts = {LISTENING: platform.listen_w} | dict(enumerate(one.send_w for one in platform.levels))
        self._booked_j = 0.0  # all but the idle time
        self._by_purpose = [0.0] * len(PURPOSES)
        self._busy_s = 0.0  # the radio's booked time
        self._earlier_s = 0.0  # powered, before the last start
        self._started_at: float | None = None

    def switch(self, now: float, on: bool) -> None:
        self._earlier_s = self.powered_s(now)
        self.on, self._started_at = on, now if on else None

    def book_radio(self, purpose: int, share: float, duration_s: float, level: int) -> None:
        """`share` of the energy serves the purpose, and the rest is overhead."""
        joules = duration_s * self._watts[level]
        self._busy_s += duration_s
        self._by_purpose[OVERHEAD] += joules - joules * share
        self._by_purpose[purpose] += joules * share
        self._booked_j += joules

    def book_cpu(self, active_s: float) -> None:
        self._by_purpose[CPU] += (joules := active_s * self._platform.cpu_w)
        self._booked_j += joules

    def book_flash(self, written_bytes: int) -> None:
        self._by_purpose[FLASH] += (joules := written_bytes * self._platform.flash_byte_j)
        self._booked_j += joules

    @property
    def draw_w(self) -> float:
        return self._idle_w if self.on else 0.0

    @property
    def extra_j(self) -> float:
        """What it has spent beyond what idling would have cost."""
        return self._booked_j - self._idle_w * self._busy_s

    def powered_s(self, now: float) -> float:
        return self._earlier_s + (0.0 if self._started_at is None else now - self._started_at)

    def radio_on_s(self, now: float) -> float:
        return self._busy_s + self._platform.idle_duty * (self.powered_s(now) - self._busy_s)

    def spent_j(self, now: float) -> float:
        """Asked at every frame, so `powered_s` is written out."""
        powered_s = self._earlier_s + (0.0 if self._started_at is None else now - self._started_at)
        return self._booked_j + self._idle_w * (powered_s - self._busy_s) - self.unpaid_j

    def time_to_spend(self, total_j: float) -> float:
        if self._started_at is None:
            return math.inf
        spare_j = total_j + self.unpaid_j - self._booked_j
        if spare_j <= 0:
            return self._started_at
        idle_s = spare_j / self._idle_w if self._idle_w else math.inf
        return self._started_at + self._busy_s - self._earlier_s + idle_s

    def by_purpose(self, now: float) -> tuple[float, ...]:
        """What was not paid is taken from every purpose alike."""
        joules = self._by_purpose.copy()
        joules[IDLE] += self._idle_w * (self.powered_s(now) - self._busy_s)
        paid = 1 - self.unpaid_j / sum(joules) if self.unpaid_j else 1.0
        return tuple([part * paid for part in joules])
