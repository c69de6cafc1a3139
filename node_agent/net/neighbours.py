"""The neighbour table: what one node has heard of each neighbour's numbered beacons.

Discovery by order and the mesh each fill one, and a coordinator keeps a copy of every node's.
"""

from collections.abc import Collection
from dataclasses import dataclass

from node_agent.policy.links import Prior, fit_prior


@dataclass(slots=True)
class Reception:
    length_m: float
    received: int = 0
    sent: int = 0  # 0 where only the coordinator learns that
    epoch: int = 0
    numbers: int = 0  # a bit for each beacon that was received

    @property
    def ratio(self) -> float:
        return self.received / self.sent

    @property
    def has_gap(self) -> bool:
        """Whether a beacon is missing below the highest that was received."""
        return self.received < self.numbers.bit_length()


class NeighbourTable(dict[int, Reception]):
    def on_beacon(self, sender: int, epoch: int, number: int, length_m: float, sent: int = 0) -> None:
        """A neighbour may open an epoch before this node does, so each entry has its own."""
        entry = self.get(sender)
        if entry is None or entry.epoch < epoch:
            self[sender] = Reception(length_m, 1, sent, epoch, 1 << number)
        elif entry.epoch == epoch:
            entry.numbers |= 1 << number
            entry.received = entry.numbers.bit_count()
            if sent > entry.sent:
                entry.sent = sent


def prior_of(entries: Collection[Reception]) -> Prior:
    return fit_prior([entry.ratio for entry in entries], max([entry.sent for entry in entries], default=0))
