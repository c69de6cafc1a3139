"""What the checkers of the rules have in common: the evidence, and how they hear of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from motewalk.analysis.block_results import BlockResult
from motewalk.analysis.custody import Change, Custody
from motewalk.analysis.final_flash import FinalFlash
from motewalk.analysis.history import History
from motewalk.base.names import shown
from motewalk.record.frame_heads import ALL_FRAMES
from motewalk.record.records import Header, Record, Sent

MOST_VIOLATIONS = 50  # of each rule: one bug can break a rule with every frame


@dataclass(frozen=True, slots=True)
class Violation:
    rule: int
    time_s: float
    node: int  # 0 if it concerns none
    block: int  # likewise
    message: str


@dataclass(frozen=True)
class Evidence:
    """The history and the custody stand as of the record in hand."""

    header: Header
    history: History
    custody: Custody
    final_flash: FinalFlash
    whole: Header  # `header` may be that of one generation
    custodies: Sequence[Custody]  # of all generations


class Rule:
    number: ClassVar[int]
    frames: ClassVar[tuple[type, ...]] = ()  # the kinds that `on_sent` wants; `object` for all

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.header, self.history, self.custody = evidence.header, evidence.history, evidence.custody
        self.violations: list[Violation] = []

    def on_sent(self, time_s: float, sent: Sent) -> None:
        """A frame went on the air."""

    def on_change(self, time_s: float, change: Change) -> None:
        """A node has committed."""

    def on_record(self, time_s: float, record: Record) -> None:
        """Anything else has happened."""

    def at_end(self, time_s: float, results: list[BlockResult]) -> None:
        """The trace is over, and the collector has run."""

    def broken(self, time_s: float, message: str, node: int = 0, block: int = 0) -> None:
        if len(self.violations) < MOST_VIOLATIONS:
            self.violations.append(Violation(self.number, time_s, node, block, message))

    def name(self, address: int) -> str:
        return shown(self.header.nodes[address - 1].name)


def frame_handlers(rules: Sequence[Rule]) -> list[list[Callable[[float, Sent], None]]]:
    """By a frame's kind, which is its second byte."""
    frames = [ALL_FRAMES.by_kind.get(kind, object) for kind in range(256)]
    wanting: dict[type, list[Callable[[float, Sent], None]]] = {
        frame: [rule.on_sent for rule in rules if issubclass(frame, rule.frames)] for frame in set(frames)
    }
    return [wanting[frame] for frame in frames]


def overriding(rules: Sequence[Rule], method: Callable[..., None]) -> list[Callable[[float, Any], None]]:
    """That method of each rule that has one of its own."""
    name = method.__name__
    return [getattr(rule, name) for rule in rules if getattr(type(rule), name) is not method]
