"""The goal where visits come: no node's flash runs out before the next one.

If the part's room will not last, blocks are recoded where they lie, number by number and along the same
walks. Then each node works out from the part's sums what it can take or must offload.
"""

from typing import NamedTuple

from node_agent.control import Label, Outlook
from node_agent.mesh.distributed import messages as m
from node_agent.mesh.distributed.root.work import RootSteps
from node_agent.mesh.distributed.selection import BEYOND, Script
from node_agent.mesh.node import MeshNode
from node_agent.policy.workload import excess_bytes


class PartOutlook(NamedTuple):
    """The sums that follow the census in a count."""

    capacity_bytes: int = 0
    used_bytes: int = 0
    coming_bytes: int = 0
    pressed: int = 0


class LastUntilVisit:
    def __init__(self, mote: MeshNode, steps: RootSteps) -> None:
        self._mote, self._steps = mote, steps
        self.offered_bytes = 0  # the free flash is for the node's own coming blocks
        self._aggregators = 0  # that the last walks were cut for

    def counted_labels(self, number: int) -> list[Label]:
        """Only blocks that are still here, as they were made, can be of use to a walk."""
        image = self._mote.storage.image
        return [
            own
            for own in image.own_labels()
            if own in image.pieces and not own.reference and own.number >= number
        ]

    def further_sums(self) -> tuple[int, ...]:
        used_bytes, coming_bytes, _, pressed = self._mote.node.forecast.outlook(self._mote.now)
        return PartOutlook(self._mote.config.capacity_bytes, used_bytes, coming_bytes, int(pressed))

    def begin(self) -> Script[str]:
        """New blocks change every count, so each attempt that a failure cuts short counts as idle."""
        self._steps.number = 0
        yield from self._steps.count(scrub=True)
        return "begun"

    def advance(self, may_walk: bool) -> Script[None]:
        if self._outlook.pressed:
            yield from self._steps.prune()
            if may_walk:
                yield from self._shrink()
            capacity_bytes, used_bytes, coming_bytes, _ = self._outlook
            if all((yield m.Apportion(max(0, capacity_bytes - used_bytes), coming_bytes)).sums):
                yield from self._steps.offload((), BEYOND)

    def needs_walks(self) -> bool:
        return self._outlook.pressed > 0 and self._excess_bytes > 0

    def is_complete(self) -> bool:
        """No block is without a home: its own node's flash is one."""
        return True

    @property
    def _outlook(self) -> PartOutlook:
        return PartOutlook(*self._steps.further_sums)

    @property
    def _excess_bytes(self) -> int:
        capacity_bytes, used_bytes, coming_bytes, _ = self._outlook
        return excess_bytes(capacity_bytes, Outlook(used_bytes, coming_bytes))

    def _shrink(self) -> Script[None]:
        """Take each number once, up to the one that is newest now."""
        steps, newest = self._steps, self._mote.config.schedule.periods_by(self._mote.now)
        while self._excess_bytes > 0 and steps.number < newest:
            if steps.can_walk:
                yield from self._shrink_number()
            steps.number = steps.extremes.next_number or newest
            yield from steps.count()

    def _shrink_number(self) -> Script[None]:
        steps, census = self._steps, self._steps.census
        all_bytes = census.fresh_saving_bytes + census.later_saving_bytes
        share = -(-census.fresh * self._excess_bytes // all_bytes)
        aggregators = min(census.fresh - (not census.leads), share)
        if steps.tree_stands and 0 <= self._aggregators - aggregators <= 1:
            walked = yield from steps.walk()
            self._aggregators *= walked
        else:  # an initiator's block stays at home, so any block may lead, however little room there is
            walked = yield from steps.aggregate(self._excess_bytes, steps.extremes.largest_bytes)
            self._aggregators = aggregators * walked
