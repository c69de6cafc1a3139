"""Rules 3 to 8 hold among the blocks of one number. So each number is checked as a field of its own, with
one block a node, and with the room that all blocks together have left."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, islice
from operator import attrgetter

from coordinator.mission.events import TransferOrdered
from motewalk.analysis.causes import BlockResult, CauseFinder
from motewalk.analysis.checker.rule import (
    MOST_VIOLATIONS,
    Evidence,
    Rule,
    Violation,
    frame_handlers,
    overriding,
)
from motewalk.analysis.custody import Change, Custody
from motewalk.analysis.final_flash import FinalFlash
from motewalk.analysis.history import History
from motewalk.record.frame_heads import frame_of
from motewalk.record.records import Header, Record, Sent
from node_agent.frames import FRAMES, Data, Receipt
from node_agent.notes import Committed, Holds, Rotted
from node_agent.storage import FlashImage, split_layers

_DATA, _RECEIPT = FRAMES.kind_of[Data], FRAMES.kind_of[Receipt]


class Layer:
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


class Layers:
    """Passes each record on to the layers that it concerns."""

    def __init__(
        self, header: Header, history: History, images: Mapping[int, FlashImage], rules: Sequence[type[Rule]]
    ) -> None:
        self._header, self._history = header, history
        self.by_number: dict[int, Layer] = {}
        self._by_transfer: dict[tuple[int, int], Layer] = {}
        count = max(1, *(len(node.cuts) for node in header.nodes))
        whole, split = FinalFlash(images), split_layers(images)
        custodies: list[Custody] = []
        for number in sorted({*range(count), *split}):
            own = header.layer(number)
            final_flash = whole if len(split) == 1 and not number else FinalFlash(split.get(number, {}))
            final_flash.used_bytes = whole.used_bytes
            custodies.append(custody := Custody(own))
            evidence = Evidence(own, history, custody, final_flash, header, custodies)
            self.by_number[number] = Layer(evidence, rules)
        self.first = self._walking = self.by_number[0]

    def handlers(self, kind: int) -> list[Callable[[float, Sent], None]]:
        """For a kind of frame."""
        if len(self.by_number) > 1 and kind in (_DATA, _RECEIPT):
            return [self._on_sent]
        return [handle for layer in self.by_number.values() for handle in layer.on_sent[kind]]

    def _on_sent(self, time_s: float, sent: Sent) -> None:
        layer, kind = self._walking, sent.head[1]
        if kind == _RECEIPT and isinstance(receipt := frame_of(sent), Receipt):
            layer = self._by_transfer.get((receipt.epoch, receipt.transfer), layer)
        for handle in layer.on_sent[kind]:
            handle(time_s, sent)

    def commit(self, time_s: float, commit: Committed) -> Change:
        layer = self.by_number[commit.number]
        change = layer.custody.commit(commit)
        for handle in layer.on_change:
            handle(time_s, change)
        if len(self.by_number) > 1 and not commit.number and change.after.epoch != change.before.epoch:
            for other in self.by_number.values():
                states = other.custody.states
                states[commit.node] = states[commit.node]._replace(epoch=change.after.epoch)
        return change

    def on_record(self, time_s: float, record: Record) -> None:
        if isinstance(record, TransferOrdered | Rotted):
            layer = self.by_number[record.number]
            layer.on_record(time_s, record)
            if isinstance(record, TransferOrdered):
                self._by_transfer[record.epoch, record.transfer] = layer
                self._walking = layer if record.purpose == "token" else self._walking
        elif isinstance(record, Holds):
            for number, holds in record.layers(self.by_number).items():
                self.by_number[number].on_record(time_s, holds)
        else:
            for layer in self.by_number.values():
                layer.on_record(time_s, record)

    def at_end(self) -> list[Violation]:
        """Also runs the collector, for each layer's `results`."""
        history, several = self._history, len(self.by_number) > 1
        violations = []
        for number, layer in self.by_number.items():
            evidence = layer.evidence
            finder = CauseFinder(evidence.header, history, layer.custody, evidence.final_flash)
            layer.results = finder.results()
            for rule in layer.rules:
                rule.at_end(history.duration_s, layer.results)
                violations += [
                    replace(found, message=f"{found.message} (number {number})")
                    if several and found.block
                    else found
                    for found in rule.violations
                ]
        violations.sort(key=attrgetter("rule", "time_s"))
        return [
            found
            for _, own in groupby(violations, attrgetter("rule"))
            for found in islice(own, MOST_VIOLATIONS)
        ]
