"""Layers that come and go. Each is checked from the end of its period to the visit that takes it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from coordinator.mission.events import PhaseBegan, TransferOrdered
from motewalk.analysis.causes import CauseFinder
from motewalk.analysis.checker.layers import Layer, Layers
from motewalk.analysis.checker.rule import MOST_VIOLATIONS, Evidence, Rule, Violation
from motewalk.analysis.custody import Change, Custody
from motewalk.analysis.final_flash import FinalFlash
from motewalk.analysis.history import History
from motewalk.analysis.yields import Yields
from motewalk.record.records import Ended, Header, Record, Sent, Struck
from motewalk.record.sensing_records import Sensed, Visited
from motewalk.record.visit_store import VisitStore
from node_agent.control import NodeState
from node_agent.notes import Committed, Holds, Rotted
from node_agent.storage import FlashImage, split_layers

_AT_A_VISIT = History(ended=Ended("rested", (), (), 0))  # all commits are then in the trace


class Periods(Layers):
    def __init__(
        self,
        header: Header,
        history: History,
        images: Mapping[int, FlashImage],
        rules: Sequence[type[Rule]],
        store: VisitStore,
        yields: Yields,
    ) -> None:
        super().__init__(header, history, images, rules)
        self.by_number.clear()  # `first` stays, as the field without blocks
        self._images, self._rules, self._store, self._yields = images, rules, store, yields
        self._sensed: dict[int, Sensed] = {}
        self._epochs = dict.fromkeys(self.first.custody.states, 0)
        self._violations: list[Violation] = []

    def handlers(self, kind: int) -> list[Callable[[float, Sent], None]]:
        return [self._on_sent] if self.first.on_sent[kind] else []

    def commit(self, time_s: float, commit: Committed) -> Change:
        node = commit.node
        self._yields.on_record(time_s, commit)
        if commit.state and commit.number:  # it repeats the epoch, which one commit may go on to raise
            commit = commit._replace(state=commit.state._replace(epoch=self._epochs[node]))
        elif commit.state and commit.state.epoch != self._epochs[node]:
            epochs = (NodeState(self._epochs[node]), NodeState(commit.state.epoch))
            for rule in self.first.rules if 0 not in self.by_number else ():
                rule.on_change(time_s, Change(commit, *epochs, {}))
            self._epochs[node] = commit.state.epoch
            for states in (layer.custody.states for layer in self.by_number.values()):
                states[node] = states[node]._replace(epoch=max(states[node].epoch, commit.state.epoch))
        if commit.number in self.by_number:
            return super().commit(time_s, commit)
        return Change(commit, NodeState(), NodeState(), {})

    def on_record(self, time_s: float, record: Record) -> None:
        self._yields.on_record(time_s, record)
        match record:
            case Sensed():
                self._open(record)
            case Visited():
                self._close(time_s, self._store.layer, _AT_A_VISIT)
            case TransferOrdered() | Rotted() if record.number in self.by_number:
                super().on_record(time_s, record)
            case PhaseBegan():  # it ends only the walks under way
                self._walking.on_record(time_s, record)
            case Holds() | Struck():
                self.first.custody.note(record)
                super().on_record(time_s, record)

    def at_end(self) -> list[Violation]:
        """A run that was cut short has left blocks in flash, and `collect` takes those too."""
        left = split_layers(self._images)
        self._close(self._history.duration_s, lambda number: left.get(number, {}), self._history)
        return [*self._violations, *(found for rule in self.first.rules for found in rule.violations)]

    def _open(self, sensed: Sensed) -> None:
        stored = {block.label.block: block for block in sensed.blocks if block.fate == "stored"}
        nodes = list(self._header.nodes)
        for node, (label, _, errors) in stored.items():
            packed = label.original_size if label.codec else 0
            nodes[node - 1] = nodes[node - 1]._replace(
                overflow_bytes=label.size, digest=label.digest, uncompressed_bytes=packed, errors=errors
            )
        header = self._header._replace(nodes=tuple(nodes))
        custody = Custody(header)
        custody.destroyed |= self.first.custody.destroyed
        for node, epoch in self._epochs.items():
            custody.states[node] = NodeState(epoch, stored[node].label if node in stored else None)
        evidence = replace(self.first.evidence, header=header, custody=custody)
        self.by_number[sensed.number], self._sensed[sensed.number] = Layer(evidence, self._rules), sensed

    def _close(
        self, time_s: float, flash_of: Callable[[int], Mapping[int, FlashImage]], history: History
    ) -> None:
        for number, layer in self.by_number.items():
            evidence: Evidence = replace(
                layer.evidence, history=history, final_flash=FinalFlash(flash_of(number))
            )
            results = CauseFinder(evidence.header, history, layer.custody, evidence.final_flash).results()
            for rule in layer.rules:
                rule.evidence, rule.history = evidence, history
                rule.at_end(time_s, results)
                self._violations += [
                    replace(found, message=f"{found.message} (number {number})")
                    for found in rule.violations[: max(0, MOST_VIOLATIONS - len(self._violations))]
                ]
            self._yields.on_results(time_s, self._sensed.pop(number), results)
        self.by_number.clear()
        self._by_transfer.clear()
        self._walking = self.first
