"""Rule 2: no node stores more than its capacity, and its ledgers agree with its flash and the meter."""

import math

from motewalk.analysis.block_results import BlockResult
from motewalk.analysis.checker.rule import Evidence, Rule
from motewalk.analysis.custody import Change
from motewalk.record.records import Record, TracedNode
from node_agent.runtime.notes import Holds, Ledger
from node_agent.store import spans

ROUNDING = 1e-9


class Budgets(Rule):
    number = 2

    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence)
        self._stored_bytes = [0] * (len(self.header.nodes) + 1)

    def on_change(self, time_s: float, change: Change) -> None:
        node, removed, added = change.commit[:3]
        growth = sum(end - start for block, _, start, end in added if block != node)
        growth -= sum(end - start for block, _, start, end in removed if block != node)
        self._stored_bytes[node] += growth
        if growth > 0:
            self._check_capacity(time_s, node, self._stored_bytes[node])

    def on_record(self, time_s: float, record: Record) -> None:
        if isinstance(record, Holds):
            node, held = record.node, record.holdings
            self._stored_bytes[node] = sum(spans.length(h.spans) for h in held if h.label.block != node)
            self._check_capacity(time_s, node, self._stored_bytes[node])

    def at_end(self, time_s: float, results: list[BlockResult]) -> None:
        for node in self.header.nodes:
            self._check_capacity(time_s, node.address, self.evidence.final_flash.used_bytes[node.address])
            ledger = self.history.ledgers.get(node.address)
            if self.history.closed:
                for message in self._faults_of(node, ledger) if ledger else ["it gave no ledger"]:
                    self.broken(time_s, message, node.address)

    def _faults_of(self, node: TracedNode, ledger: Ledger) -> list[str]:
        address, ended = node.address, self.history.ended
        assert ended
        spent_j, meter_j = sum(ledger.spent_j), ended.meter_j[address - 1]
        used_bytes = self.evidence.final_flash.used_bytes[address]
        faults = []
        if not agree(spent_j, meter_j):
            faults.append(f"its ledger says {spent_j:.9g} J, and the medium's meter {meter_j:.9g} J")
        if ledger.stored_bytes != used_bytes:
            faults.append(
                f"its ledger says {ledger.stored_bytes:,} bytes stored, and its flash {used_bytes:,}"
            )
        return faults

    def _check_capacity(self, time_s: float, node: int, stored_bytes: int) -> None:
        capacity_bytes = self.header.nodes[node - 1].capacity_bytes
        if stored_bytes > capacity_bytes:
            self.broken(time_s, f"it stores {stored_bytes:,} bytes, with room for {capacity_bytes:,}", node)


def agree(first_j: float, second_j: float) -> bool:
    return math.isclose(first_j, second_j, rel_tol=ROUNDING, abs_tol=1e-12)
