"""What powers a node on a real platform. A source sees only the total that its node draws."""

import math
from collections.abc import Callable
from typing import Protocol


class Load(Protocol):
    """A node, to its source. It draws steadily between its operations, and the source is asked after each."""

    @property
    def draw_w(self) -> float:
        """While it idles, and 0 while it is off."""

    def spent_j(self, now: float) -> float: ...

    def time_to_spend(self, total_j: float) -> float:
        """The time at which `spent_j` reaches this, if the node only idles. Infinity while it is off."""


class EnergySource(Protocol):
    """Each answer about the future holds until the node's next operation, switch or fault."""

    capacity_j: float  # the charge at the start, less what a fault has taken

    def left_j(self, now: float) -> float:
        """Below 0 if the operation that emptied it took more than there was."""

    def harvested_j(self, now: float) -> float:
        """What it has taken in since the start."""

    def empty_at(self, now: float) -> float: ...

    def usable_at(self, now: float) -> float:
        """When the node, which it has left without power, can boot again."""

    def reading_due_at(self, now: float) -> float:
        """When the node needs a new reading. Until then it takes what is left to fall by its own draw."""

    def drain(self, now: float, left_j: float) -> None:
        """A fault leaves no more than this."""

    def restore(self, now: float) -> None:
        """That fault has ended."""


SourceFactory = Callable[[float, Load], EnergySource]  # from the charge at the start


class Battery:
    """An ideal cell: it gives all its charge at any rate, and takes none."""

    def __init__(self, capacity_j: float, load: Load) -> None:
        self.capacity_j = self._full_j = capacity_j
        self.load = load

    def left_j(self, now: float) -> float:
        return self.capacity_j - self.load.spent_j(now)

    def harvested_j(self, now: float) -> float:
        return 0.0

    def empty_at(self, now: float) -> float:
        return self.load.time_to_spend(self.capacity_j)

    def usable_at(self, now: float) -> float:
        return math.inf

    def reading_due_at(self, now: float) -> float:
        return math.inf

    def drain(self, now: float, left_j: float) -> None:
        self.capacity_j = min(self.capacity_j, self.load.spent_j(now) + left_j)

    def restore(self, now: float) -> None:
        self.capacity_j = self._full_j
