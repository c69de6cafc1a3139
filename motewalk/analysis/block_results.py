"""What became of each block, and what took those that are lost."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

from motewalk.analysis.custody import Custody, Form
from motewalk.analysis.final_flash import FinalFlash
from motewalk.analysis.history import History
from motewalk.base.names import shown, some_of
from motewalk.record.collector import Collector
from motewalk.record.records import Header, TracedNode
from node_agent.control import Label, Span
from node_agent.store import spans
from node_agent.store.chains import chain_of
from node_agent.store.storage import digest_of

LOSSES = {
    "destroyed": "were destroyed with node {}",
    "rotted": "rotted in the flash of node {}",
}


@dataclass(frozen=True, slots=True)
class BlockResult:
    block: int
    state: str  # "stored", "stranded" or "lost"
    size: int  # in its last form
    reference: int
    cause: str | None  # of a loss. Why a block is stranded is for the diagnosis to say
    explained: bool = True  # False for a loss that no injected fault accounts for
    exact: bool = True  # False if the collector returned bytes that are not the original's
    depth: int = 0  # how many other blocks it needs


class _Loss(NamedTuple):
    cause: str
    explained: bool


class CauseFinder:
    """Runs the collector, and traces each block that it cannot rebuild to a fault."""

    def __init__(self, header: Header, history: History, custody: Custody, final_flash: FinalFlash) -> None:
        self._header, self._history, self._custody, self._final_flash = header, history, custody, final_flash
        self._collector = Collector(final_flash.images)

    def results(self) -> list[BlockResult]:
        results = {node.address: self._result(node) for node in self._header.nodes if node.overflow_bytes}
        references = defaultdict(int, {block: result.reference for block, result in results.items()})
        return [
            replace(one, depth=len(list(chain_of(one.block, references.__getitem__))))
            for one in results.values()
        ]

    def _result(self, node: TracedNode) -> BlockResult:
        block = node.address
        rebuilt = self._collector.rebuild(block)
        if rebuilt.data is None or rebuilt.label is None:
            label = self._last_label(node)
            return BlockResult(block, "lost", label.size, label.reference, *self._loss(label, rebuilt.flaw))
        label, exact = rebuilt.label, digest_of(rebuilt.data) == node.digest
        stored = rebuilt.homed or self._header.sensing  # to a visit, any flash is a home
        state = "stored" if stored else "stranded"
        return BlockResult(block, state, label.size, label.reference, None, exact=exact)

    def _last_label(self, node: TracedNode) -> Label:
        own = self._custody.states[node.address].own or node.first_label
        return max([own, *self._final_flash.forms.get(node.address, ())])

    def _loss(self, label: Label, flaw: str) -> _Loss:
        if own := self._own_loss(label):
            return own
        for block in chain_of(label.block, lambda at: self._last_label(self._node(at)).reference):
            if lost := self._own_loss(self._last_label(self._node(block))):
                which = "its reference" if block == label.reference else "a reference further up its chain"
                return _Loss(f"{which}, {self._name(block)}, is lost: {lost.cause}", lost.explained)
        return _Loss(f"{flaw}, and no fault explains that", False)

    def _own_loss(self, label: Label) -> _Loss | None:
        if not label.size and label.block in self._custody.destroyed:
            return _Loss(f"it had shrunk to nothing, and node {self._name(label.block)} was destroyed", True)
        return self._missing((label.block, label.reference), label.size)

    def _missing(self, form: Form, size: int) -> _Loss | None:
        """Why some bytes of a form are in no flash, if any are not."""
        block, custody = form[0], self._custody
        placements = (
            p for label, p in self._final_flash.forms.get(block, {}).items() if label.reference == form[1]
        )
        gaps = spans.subtract(
            [Span(0, size)], (s for p in placements for held in p.held.values() for s in held)
        )
        if not gaps:
            return None
        unexplained, takers = gaps, {why: set[int]() for why in LOSSES}
        for fault_loss in custody.fault_losses(form):
            if spans.intersect(gaps, fault_loss.spans):
                unexplained = spans.subtract(unexplained, fault_loss.spans)
                takers[fault_loss.why].add(fault_loss.node)
        if unexplained and custody.destroyed and not self._history.closed:
            takers["destroyed"] |= custody.destroyed  # their last commits may be missing from the trace
        elif unexplained:
            return _Loss(f"{spans.length(unexplained):,} bytes are gone, and no fault explains that", False)
        ways = [
            LOSSES[why].format(some_of(self._node(node).name for node in sorted(nodes)))
            for why, nodes in takers.items()
            if nodes
        ]
        return _Loss(f"bytes of it {' or '.join(ways)}", True)

    def _node(self, address: int) -> TracedNode:
        return self._header.nodes[address - 1]

    def _name(self, address: int) -> str:
        return shown(self._node(address).name)
