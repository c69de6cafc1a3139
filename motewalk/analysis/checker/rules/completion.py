"""Rule 7: when faults stop, the mission ends, and stores all that survives if the field has the means."""

from collections import defaultdict
from functools import cached_property

from motewalk.analysis.block_results import BlockResult
from motewalk.analysis.checker.rules.resources import ResourceRule
from motewalk.analysis.final_flash import Placement
from motewalk.analysis.survivors import Part
from motewalk.record.records import TracedNode


class Completion(ResourceRule):
    number = 7

    def at_end(self, time_s: float, results: list[BlockResult]) -> None:
        if self.history.reason == "hung":
            self.broken(time_s, "the mission did not come to an end")
        if self.history.reason != "rested":
            return
        stranded = [self.in_sight[result.block] for result in results if result.state == "stranded"]
        self._check_free_room(time_s, stranded)
        if stranded and not self.violations:
            self._check_recoding(time_s, {found.label.block for found in stranded})
        if self.header.reference_copies > 1 and not stranded:
            self._check_copies(
                time_s, {result.reference for result in results if result.state == "stored"} - {0}
            )

    def _check_free_room(self, time_s: float, stranded: list[Placement]) -> None:
        for found in stranded:
            block, need_bytes = found.label.block, found.homeless_bytes
            free_bytes = self.parts_for_one[block].free_bytes
            if 0 < need_bytes <= free_bytes and not self.waits(found):
                message = f"{need_bytes:,} bytes of it have no home, with {free_bytes:,} free within reach"
                self.broken(time_s, message, block=block)

    def _check_copies(self, time_s: float, references: set[int]) -> None:
        for block in sorted(references):
            found = self.in_sight[block]
            for span, nodes in found.stretches if found.whole else ():
                holders = set(nodes) - {block}
                if len(holders) >= self.header.reference_copies:
                    continue
                parts = [self.parts_for_one[node] for node in nodes]
                taken = sum(map(self.survivors.free_bytes, holders))
                if all(part.free_bytes - taken >= span.end - span.start for part in parts):
                    self.broken(
                        time_s, "this reference lacks a copy, with room for one within reach", block=block
                    )
                    break

    def _check_recoding(self, time_s: float, stranded: set[int]) -> None:
        """Would all blocks of a part fit, with one of them the reference and the others recoded?"""
        nodes = self.evidence.whole.nodes
        parts = self.survivors.parts(self.able_links(sum(node.overflow_bytes for node in nodes)))
        members: dict[Part, list[Placement]] = defaultdict(list)
        for block, found in self.in_sight.items():
            if self.is_intact(found):
                members[parts[block]].append(found)
        for part, blocks in members.items():
            first = next((found.label.block for found in blocks if found.label.block in stranded), 0)
            if first and (spare_bytes := max(self._spare_now(part, blocks), self._spare_at_first(part))) >= 0:
                message = f"it has no home, though recoding would fit all with {spare_bytes:,} bytes to spare"
                self.broken(time_s, message, block=first)

    def _spare_now(self, part: Part, blocks: list[Placement]) -> int:
        """The room that would be left. What is recoded or pinned stays so, and others' bytes stay put."""
        spare_bytes, references = part.free_bytes, self._references
        fresh, leads = [], []
        for found in blocks:
            block = found.label.block
            state = self.custody.states[block]
            serves = state.pinned or block in references
            if self.waits(found) and not part.nodes.issuperset(self.final_flash.chain(block)):
                return -1
            spare_bytes -= self._lacking_bytes(found, self.header.reference_copies if serves else 1)
            if not found.label.reference and part.nodes.issuperset(found.held):
                leads.append((self.header.nodes[block - 1], serves))
                if not serves and not state.declined:
                    fresh.append(self.header.nodes[block - 1])
        return spare_bytes + self._most_saved(leads, fresh)

    def _spare_at_first(self, part: Part) -> int:
        """Likewise before the mission, if nothing stood in its way. It shows choices that wasted room."""
        nodes = self.evidence.whole.nodes
        data = [node for node in nodes if node.overflow_bytes]
        alike = len({node.overflow_bytes for node in data}) == 1
        if (
            self.history.faults
            or len(part.nodes) < len(nodes)
            or not alike
            or self.history.notices["stalled"]
        ):
            return -1
        spare_bytes = sum(node.capacity_bytes - node.overflow_bytes for node in nodes)
        return spare_bytes + self._most_saved([(node, False) for node in data], data)

    def _most_saved(self, leads: list[tuple[TracedNode, bool]], fresh: list[TracedNode]) -> int:
        """What recoding the `fresh` blocks is sure to save. That is known only of generated blocks."""
        if not leads or not self.header.generated:
            return 0
        # Two blocks share the shorter of their prefixes.
        saving = min(node.overflow_bytes - node.shrunk_bytes for node, _ in leads)
        addresses = {node.address for node in fresh}
        costs = [
            saving * (node.address in addresses)
            + (0 if serves else (self.header.reference_copies - 1) * node.overflow_bytes)
            for node, serves in leads
        ]
        return max(0, saving * len(fresh) - min(costs))

    @cached_property
    def _references(self) -> set[int]:
        return {state.own.reference for state in self.custody.states.values() if state.own}

    @staticmethod
    def _lacking_bytes(found: Placement, copies: int) -> int:
        owner = {found.label.block}
        return sum(
            (end - start) * max(0, copies - len(set(on) - owner)) for (start, end), on in found.stretches
        )
