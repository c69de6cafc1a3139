"""Rule 8: when not all fits, whole blocks come before fragments, and a reference before its dependants.

Only an owner can take bytes back, so the room under a fragment counts only if its owner is within reach.
"""

from collections import Counter

from motewalk.analysis.block_results import BlockResult
from motewalk.analysis.checker.rules.resources import ResourceRule
from motewalk.analysis.final_flash import Placement
from motewalk.analysis.survivors import Part


class Priority(ResourceRule):
    number = 8

    def at_end(self, time_s: float, results: list[BlockResult]) -> None:
        if self.history.reason != "rested" or all(result.state != "stranded" for result in results):
            return
        unusable = [
            self.in_sight[f.block] for f in results if f.state != "stored" and f.block in self.in_sight
        ]
        wasted_bytes: Counter[Part] = Counter()
        depended_on = set()
        for found in unusable:
            wasted_bytes[self.parts_for_one[found.label.block]] += self._movable_bytes(found)
            if self._movable_bytes(found):
                depended_on.add(found.label.reference)
        for found in unusable:
            block, need_bytes = found.label.block, found.homeless_bytes
            if not need_bytes or self.waits(found) or not self.is_intact(found):
                continue
            part = self.parts_for_one[block]
            others_bytes = wasted_bytes[part] - self._movable_bytes(found)
            if part.free_bytes < need_bytes <= part.free_bytes + others_bytes:
                rivals = "blocks that need it as their reference" if block in depended_on else "fragments"
                message = f"{need_bytes:,} bytes of it have no home, while {rivals} take up {others_bytes:,}"
                self.broken(time_s, message, block=block)

    def _movable_bytes(self, found: Placement) -> int:
        part = self.parts_for_one[found.label.block]
        return sum(found.stored.values()) if part.nodes.issuperset(found.stored) else 0
