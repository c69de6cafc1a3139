"""What an owner knows of its blocks in this epoch, and what it adds to the root's count."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from node_agent.control import Holding, Label, Span
from node_agent.mesh.distributed.messages import Share, Verdict
from node_agent.mesh.messages import Key, Tally
from node_agent.mesh.waves import combine
from node_agent.policy.placement import may_shrink
from node_agent.store import spans
from node_agent.store.storage import FlashImage

LARGEST_BYTES = 2**40  # keys are unsigned, so a size is taken from this to put the largest block first


class Census(NamedTuple):
    """Sums over a part of the field. Those about walks are for the blocks of one number."""

    nodes: int = 0
    room_bytes: int = 0
    stored_bytes: int = 0
    waiting_bytes: int = 0  # without a home, at owners that can pay for sending them
    fresh: int = 0  # blocks that can be recoded now
    fresh_saving_bytes: int = 0
    leads: int = 0  # blocks that can only be a token now
    bound: int = 0  # recoded or pinned
    tried: int = 0
    expected_bytes: int = 0  # of the tried blocks' savings
    saved_bytes: int = 0
    homed_bytes: int = 0  # with a holder, and still at the owner too
    stuck_bytes: int = 0  # without a home, at owners that cannot pay
    away_fresh: int = 0  # could be recoded after a recall
    away_leads: int = 0
    wasted_bytes: int = 0  # stored, of blocks that the collector cannot yet rebuild from holders
    lacking_bytes: int = 0  # further copies of references
    later_saving_bytes: int = 0  # of fresh blocks with higher numbers
    changed: int = 0  # nodes that are other terminals than when the spanning tree was built


class Extremes(NamedTuple):
    """The least and the most of a part. Each is 0 if there is none."""

    least_ready_bytes: int = 0  # of the intact blocks that wait for room alone
    least_saving_bytes: int = 0
    next_number: int = 0  # that has blocks which could shrink
    top_address: int = 0
    largest_bytes: int = 0
    most_saving_bytes: int = 0


@dataclass
class OwnBlock:
    label: Label
    saving_bytes: int  # expected of a recode
    here: spans.Spans = ()
    pinned: bool = False
    declined: bool = False
    affordable: bool = True
    expected_bytes: int = 0  # of a recode that was tried in this epoch
    saved_bytes: int = 0
    # Until its registrar says more, nothing is known to be elsewhere.
    elsewhere: spans.Spans = ()
    holders: tuple[Share, ...] = ()
    based: bool = True  # its reference is whole
    waits: bool = False

    def on_verdict(self, verdict: Verdict) -> None:
        self.holders, self.based, self.waits = verdict.holders, verdict.intact, verdict.waits
        self.elsewhere = spans.merge(span for share in verdict.holders for span in share.spans)

    @property
    def homeless(self) -> Holding:
        return Holding(self.label, spans.subtract(self.here, self.elsewhere))

    @property
    def homed(self) -> Holding:
        return Holding(self.label, spans.intersect(self.here, self.elsewhere))

    @property
    def need_bytes(self) -> int:
        return spans.length(self.homeless.spans)

    @property
    def stored_bytes(self) -> int:
        return spans.length(self.elsewhere)

    @property
    def intact(self) -> bool:
        return self.based and spans.covers(self.here + self.elsewhere, Span(0, self.label.size))

    @property
    def role(self) -> str:
        """What it can be to a walk: "fresh" or "lead", with "away-" if a recall must come first."""
        if self.label.reference or not (self.saving_bytes and self.intact):
            return ""
        if may_shrink(self.label, self.pinned, self.declined):
            return "away-fresh" if self.elsewhere else "fresh"
        return "lead" if spans.length(self.here) == self.label.size else "away-lead"

    @property
    def ready(self) -> bool:
        """It has bytes to offload, and they would be of use."""
        return self.affordable and self.need_bytes > 0 and not self.waits

    @property
    def wasted_bytes(self) -> int:
        return self.stored_bytes if self.need_bytes or self.waits or not self.intact else 0

    def census(self, number: int) -> Census:
        label, role = self.label, self.role if self.label.number == number else ""
        return Census(
            waiting_bytes=self.need_bytes * self.affordable,
            fresh=int(role == "fresh"),
            fresh_saving_bytes=self.saving_bytes * (role == "fresh"),
            leads=int(role == "lead"),
            bound=int(bool(label.reference) or self.pinned),
            tried=int(bool(label.reference) or self.declined),
            expected_bytes=self.expected_bytes,
            saved_bytes=self.saved_bytes,
            homed_bytes=spans.length(self.homed.spans),
            stuck_bytes=self.need_bytes * (not self.affordable),
            away_fresh=int(role == "away-fresh"),
            away_leads=int(role == "away-lead"),
            wasted_bytes=self.wasted_bytes,
            later_saving_bytes=self.saving_bytes * (label.number > number and self.role == "fresh"),
        )

    def candidacy(self, kind: str, room_bytes: int, number: int) -> tuple[Key, int] | None:
        """Its key and its weight, if it is of this kind. Lower keys are served first."""
        need_bytes, name = self.need_bytes, (self.label.block, self.label.number)
        fits = self.ready and need_bytes <= room_bytes
        if kind == "all" and need_bytes and self.affordable:
            return name, need_bytes
        if fits and (kind == "fitting" or (kind == "references" and self.pinned and self.intact)):
            return (int(not self.intact), need_bytes, *name), need_bytes
        if (kind, number) == (self.role, self.label.number) or (kind == "wasted" and self.wasted_bytes):
            return (int(not self.pinned), LARGEST_BYTES - self.label.size, *name), self.saving_bytes
        return None


class OwnBlocks:
    def __init__(self, image: FlashImage, shrunk_size: Callable[[int], int]) -> None:
        self.by_number: dict[int, OwnBlock] = {}
        self._image, self._shrunk_size = image, shrunk_size

    def __iter__(self) -> Iterator[OwnBlock]:
        return iter(self.by_number.values())

    def refresh(self, labels: Iterable[Label], can_send: Callable[[int], bool]) -> None:
        known, self.by_number = self.by_number, {}
        for label in labels:
            state, before = self._image.state_of(label.number), known.get(label.number)
            saving_bytes = label.size - self._shrunk_size(label.size)
            block = before if before and before.label == label else OwnBlock(label, saving_bytes)
            if before and (before.label, before.declined) != (label, state.declined):
                block.expected_bytes, block.saved_bytes = before.saving_bytes, before.label.size - label.size
            block.here, block.pinned, block.declined = (
                self._image.spans_of(label),
                state.pinned,
                state.declined,
            )
            block.affordable = can_send(block.need_bytes)
            self.by_number[label.number] = block

    def tally(self, number: int) -> Tally:
        """Its places are those of `Census` and `Extremes`."""
        tally = Tally()
        for block in self:
            own_number, role = block.label.number, block.role
            ready = (block.need_bytes + block.stored_bytes,) if block.ready and block.intact else ()
            saving = (block.saving_bytes,) if (role, own_number) == ("fresh", number) else ()
            later = (own_number,) if own_number > number and role.endswith("fresh") else ()
            tally = combine(
                tally, Tally(tuple(block.census(number)), (ready, saving, later), ((), (), saving))
            )
        return tally
