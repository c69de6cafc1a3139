"""Rule 10: every sensed byte is collected, dropped for lack of room, or lost to a fault.

Here, that a block was dropped only by a full node, and missed only by one that was down. Each stored block
is then held to rule 6 at the next visit. And rule 2, where own blocks and others' bytes share the flash.
"""

from motewalk.analysis.checker.rule import Evidence, Rule
from motewalk.analysis.custody import Change
from motewalk.analysis.metrics.flash_in_use import FlashInUse
from motewalk.record.records import Record
from motewalk.record.sensing_records import Sensed

STOPPING_FAULTS = ("crash", "commit-crash", "destroy", "pause")


class SharedRoom(Rule):
    number = 2

    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence)
        self._used = FlashInUse()

    def on_record(self, time_s: float, record: Record) -> None:
        self._used.note(record)

    def on_change(self, time_s: float, change: Change) -> None:
        commit, node = change.commit, change.commit.node
        before, capacity_bytes = self._used[node], self.header.nodes[node - 1].capacity_bytes
        self._used.note(commit)
        is_own = all(extent.block == node for extent in commit.added)
        if self._used[node] > before and (before if is_own else self._used[node]) > capacity_bytes:
            message = (
                f"it holds {self._used[node]:,} bytes, with room for {capacity_bytes:,} and a waiting block"
            )
            self.broken(time_s, message, node)


class Arrivals(SharedRoom):
    number = 10

    def on_change(self, time_s: float, change: Change) -> None:
        self._used.note(change.commit)

    def on_record(self, time_s: float, record: Record) -> None:
        self._used.note(record)
        if not isinstance(record, Sensed):
            return
        faults = (fault for fault in self.history.standing.values() if fault.kind in STOPPING_FAULTS)
        down = self.history.empty.union(*(fault.nodes for fault in faults))
        for label, fate, _ in record.blocks:
            node = label.block
            if fate == "dropped" and self._used[node] <= self.header.nodes[node - 1].capacity_bytes:
                self.broken(time_s, f"it dropped block {record.number}, and had room for it", node, node)
            elif fate not in ("stored", "dropped") and node not in down:
                self.broken(
                    time_s, f"it missed block {record.number}, and no fault explains that", node, node
                )
