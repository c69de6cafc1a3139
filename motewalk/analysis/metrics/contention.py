"""The collisions in a shared channel, and the frames that its MAC gave up."""

from collections import Counter

from motewalk.record.radio_records import Aired, GaveUp
from motewalk.record.records import Record


class Contention:
    def __init__(self) -> None:
        self.collisions = 0  # frames that another signal has kept from a node that was to hear them
        self.collided_at: Counter[int] = Counter()  # by that node
        self.given_up: Counter[str] = Counter()

    def on_record(self, record: Record) -> None:
        if isinstance(record, Aired) and record.collided:
            self.collisions += 1
            self.collided_at.update(record.collided)
        elif isinstance(record, GaveUp):
            self.given_up[record.cause] += 1
