"""Rules 3 to 8 hold among the blocks of one generation. So each is checked as a field of its own, with
one block a node, and with the room that all blocks together have left.

It is checked from when its blocks are made to the visit that takes them, or else to the end of the run.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from coordinator.mission.events import TransferOrdered
from motewalk.analysis.block_results import BlockResult, CauseFinder
from motewalk.analysis.checker.rule import (
    MOST_VIOLATIONS,
    Evidence,
    Rule,
    Violation,
    frame_handlers,
    overriding,
)
from motewalk.analysis.checker.rules.collection import Collection
from motewalk.analysis.checker.rules.completion import Completion
from motewalk.analysis.checker.rules.handover import Handover
from motewalk.analysis.checker.rules.priority import Priority
from motewalk.analysis.checker.rules.recoding import Recoding
from motewalk.analysis.checker.rules.references import References
from motewalk.analysis.custody import Change, Custody
from motewalk.analysis.final_flash import FinalFlash
from motewalk.analysis.history import History
from motewalk.record.frame_heads import frame_of
from motewalk.record.records import Ended, Header, Record, Sent, Struck
from motewalk.record.sensing_records import Sensed, Visited
from motewalk.record.visit_store import Visits
from node_agent.control import NodeState
from node_agent.frames import FRAMES, Data, Receipt
from node_agent.runtime.notes import Committed, Holds, Rotted
from node_agent.store.storage import FlashImage, split_generations

SAFETY_RULES: tuple[type[Rule], ...] = (Handover, Recoding, References, Collection)
# A block that is sensed has a home in its own node's flash, so these bind only those that a run begins with.
HOMING_RULES: tuple[type[Rule], ...] = (Completion, Priority)
_DATA, _RECEIPT = FRAMES.kind_of[Data], FRAMES.kind_of[Receipt]
_AT_A_VISIT = History(ended=Ended("rested", (), (), 0))  # all commits are then in the trace


class Generation:
    def __init__(self, evidence: Evidence, rules: Sequence[type[Rule]]) -> None:
        self.evidence, self.custody = evidence, evidence.custody
        self.rules = [rule(evidence) for rule in rules]
        self.on_sent = frame_handlers(self.rules)
        self.on_change = overriding(self.rules, Rule.on_change)
        self._on_record = overriding(self.rules, Rule.on_record)
        self.results: list[BlockResult] = []

    def on_record(self, time_s: float, record: Record) -> None:
        self.custody.note(record)
        for handle in self._on_record:
            handle(time_s, record)


class Generations:
    """Passes each record on to the generations that it concerns."""

    def __init__(
        self,
        header: Header,
        history: History,
        images: Mapping[int, FlashImage],
        visits: Visits,
        on_taken: Callable[[float, Sensed, list[BlockResult]], None],
    ) -> None:
        """`on_taken` is told what became of each period's blocks."""
        self.violations: list[Violation] = []
        self._visits, self._on_taken = visits, on_taken
        self._left = split_generations(images)
        whole, custodies = FinalFlash(images), list[Custody]()
        no_blocks = Custody(header._replace(nodes=()))  # it only follows which nodes are destroyed
        self.field = Evidence(header, history, no_blocks, whole, header, custodies)
        self._open: dict[int, Generation] = {}
        count = max(1, *(len(node.cuts) for node in header.nodes))
        for number in () if header.sensing else sorted({*range(count), *self._left}):
            own = header.generation(number)
            is_all = len(self._left) == 1 and not number
            final_flash = whole if is_all else FinalFlash(self._left.get(number, {}))
            final_flash.used_bytes = whole.used_bytes
            custodies.append(custody := Custody(own))
            evidence = replace(self.field, header=own, custody=custody, final_flash=final_flash)
            self._open[number] = Generation(evidence, SAFETY_RULES + HOMING_RULES)
        self.from_the_start = list(self._open.values())
        self._sensed: dict[int, Sensed] = {}
        self._by_transfer: dict[tuple[int, int], Generation] = {}
        self._walking = self._open.get(0)
        self._epochs = Counter[int]()
        self._broken = Counter[int]()  # how often each rule was

    def handlers(self, kind: int) -> list[Callable[[float, Sent], None]]:
        """For a kind of frame."""
        if len(self.from_the_start) != 1 and kind in (_DATA, _RECEIPT):
            return [self._on_sent]
        return [handle for generation in self.from_the_start for handle in generation.on_sent[kind]]

    def _on_sent(self, time_s: float, sent: Sent) -> None:
        generation, kind = self._walking, sent.head[1]
        if kind == _RECEIPT and isinstance(receipt := frame_of(sent), Receipt):
            generation = self._by_transfer.get((receipt.epoch, receipt.transfer), generation)
        for handle in generation.on_sent[kind] if generation else ():
            handle(time_s, sent)

    def commit(self, time_s: float, commit: Committed) -> Change:
        """A node keeps its epoch with number 0, and it holds for all its blocks."""
        node, state = commit.node, commit.state
        if state and commit.number:
            commit = commit._replace(state=state._replace(epoch=self._epochs[node]))
        change = Change(commit, NodeState(), NodeState(), {})
        if generation := self._open.get(commit.number):
            change = generation.custody.commit(commit)
            for handle in generation.on_change:
                handle(time_s, change)
        if state and not commit.number and state.epoch != self._epochs[node]:
            self._epochs[node] = state.epoch
            for states in (other.custody.states for other in self._open.values()):
                states[node] = states[node]._replace(epoch=state.epoch)
        return change

    def on_record(self, time_s: float, record: Record) -> None:
        match record:
            case TransferOrdered() | Rotted():
                if generation := self._open.get(record.number):
                    generation.on_record(time_s, record)
                    if isinstance(record, TransferOrdered):
                        self._by_transfer[record.epoch, record.transfer] = generation
                        self._walking = generation if record.purpose == "token" else self._walking
            case Sensed():
                self._open_period(record)
            case Visited():
                self._close(time_s, self._visits, _AT_A_VISIT)
            case Holds():
                self._epochs[record.node] = record.state.epoch
                for number, holds in record.generations(self._open).items():
                    self._open[number].on_record(time_s, holds)
            case Struck():
                self.field.custody.note(record)
                for generation in self._open.values():
                    generation.on_record(time_s, record)
            case _:  # of a period's rules, only those of the walks under way care about anything else
                for generation in self.from_the_start or filter(None, [self._walking]):
                    generation.on_record(time_s, record)

    def at_end(self) -> None:
        """A run that was cut short has left blocks in flash, and `collect` takes those too."""
        history = self.field.history
        self._close(history.duration_s, lambda number: self._left.get(number, {}), history)

    def _open_period(self, sensed: Sensed) -> None:
        stored = {block.label.block: block for block in sensed.blocks if block.fate == "stored"}
        nodes = list(self.field.header.nodes)
        for node, (label, _, errors) in stored.items():
            packed = label.original_size if label.codec else 0
            nodes[node - 1] = nodes[node - 1]._replace(
                overflow_bytes=label.size, digest=label.digest, uncompressed_bytes=packed, errors=errors
            )
        header = self.field.header._replace(nodes=tuple(nodes))
        custody = Custody(header)
        custody.destroyed |= self.field.custody.destroyed
        for node in custody.states:
            custody.states[node] = NodeState(
                self._epochs[node], stored[node].label if node in stored else None
            )
        self._open[sensed.number] = Generation(
            replace(self.field, header=header, custody=custody), SAFETY_RULES
        )
        self._sensed[sensed.number] = sensed

    def _close(self, time_s: float, flash_of: Visits, history: History) -> None:
        """Runs the collector, for each generation's `results`, and has the rules judge them."""
        for number, generation in self._open.items():
            evidence, sensed = generation.evidence, self._sensed.pop(number, None)
            if sensed:
                evidence = replace(evidence, history=history, final_flash=FinalFlash(flash_of(number)))
            generation.results = CauseFinder(
                evidence.header, history, generation.custody, evidence.final_flash
            ).results()
            for rule in generation.rules:
                rule.evidence, rule.history = evidence, history
                rule.at_end(time_s, generation.results)
                self._note_violations(rule, f" (number {number})" * (len(self.from_the_start) != 1))
            if sensed:
                self._on_taken(time_s, sensed, generation.results)
        self._open, self._by_transfer, self._walking = {}, {}, None

    def _note_violations(self, rule: Rule, of_number: str) -> None:
        for found in rule.violations[: MOST_VIOLATIONS - self._broken[rule.number]]:
            self._broken[rule.number] += 1
            self.violations.append(replace(found, message=found.message + of_number * bool(found.block)))
