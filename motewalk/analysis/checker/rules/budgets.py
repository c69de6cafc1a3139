"""Rule 2: no node stores more than its capacity or spends more than its battery, and its ledgers are true.

The energy is worked out afresh from the traced frames, so the medium's meter is checked too.
"""

import math

from motewalk.analysis.block_results import BlockResult
from motewalk.analysis.checker.rule import Evidence, Rule
from motewalk.analysis.custody import Change
from motewalk.record.records import Rebased, Record, Sent, TracedNode
from node_agent import spans
from node_agent.energy import EnergyModel
from node_agent.notes import Holds, Ledger, Missed

ROUNDING = 1e-9


class Budgets(Rule):
    number = 2
    frames = (object,)

    def __init__(self, evidence: Evidence) -> None:
        super().__init__(evidence)
        header = self.header
        energy = EnergyModel(header.electronics_j_per_bit, header.amplifier_j_per_bit_m2)
        addresses = range(len(header.nodes) + 1)
        self._receive_byte_j = energy.receive_j(1)
        self._broadcast_byte_j = energy.send_j(1, header.range_m)
        self._send_byte_j: list[dict[int, float]] = [{} for _ in addresses]
        for a, b, length_m, *_ in header.links:
            self._send_byte_j[a][b] = self._send_byte_j[b][a] = energy.send_j(1, length_m)
        self._paid_j = [0.0 for _ in addresses]
        self._heard_bytes = [0 for _ in addresses]
        self._stored_bytes = [0 for _ in addresses]

    def on_sent(self, time_s: float, sent: Sent) -> None:
        src, dst, size, _, hearers, _ = sent
        self._paid_j[src] += size * self._send_byte_j[src].get(dst, self._broadcast_byte_j)
        heard_bytes = self._heard_bytes
        for hearer in hearers:
            heard_bytes[hearer] += size

    def on_change(self, time_s: float, change: Change) -> None:
        node, removed, added = change.commit[:3]
        growth = sum(end - start for block, _, start, end in added if block != node)
        growth -= sum(end - start for block, _, start, end in removed if block != node)
        self._stored_bytes[node] += growth
        if growth > 0:
            self._check_capacity(time_s, node, self._stored_bytes[node])

    def on_record(self, time_s: float, record: Record) -> None:
        match record:
            case Missed(node, size):
                self._heard_bytes[node] -= size
            case Rebased(node, correction_j):
                self._paid_j[node] += correction_j
            case Holds(node, _, holdings):
                self._stored_bytes[node] = sum(
                    spans.length(h.spans) for h in holdings if h.label.block != node
                )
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
        traced_j = self._paid_j[address] + self._heard_bytes[address] * self._receive_byte_j
        battery_j = min(node.battery_j, ledger.battery_j)
        used_bytes = self.evidence.final_flash.used_bytes[address]
        faults = []
        if not _agree(spent_j, meter_j):
            faults.append(f"its ledger says {spent_j:.9g} J, and the medium's meter {meter_j:.9g} J")
        if not (self.header.platform or _agree(traced_j, meter_j)):  # there, `StateEnergy` works it out
            faults.append(f"its frames come to {traced_j:.9g} J, and the medium's meter to {meter_j:.9g} J")
        if meter_j > battery_j and not _agree(meter_j, battery_j):
            faults.append(f"it spent {meter_j:.9g} J from a battery of {battery_j:.9g} J")
        if ledger.stored_bytes != used_bytes:
            faults.append(
                f"its ledger says {ledger.stored_bytes:,} bytes stored, and its flash {used_bytes:,}"
            )
        return faults

    def _check_capacity(self, time_s: float, node: int, stored_bytes: int) -> None:
        capacity_bytes = self.header.nodes[node - 1].capacity_bytes
        if stored_bytes > capacity_bytes:
            self.broken(time_s, f"it stores {stored_bytes:,} bytes, with room for {capacity_bytes:,}", node)


def _agree(first_j: float, second_j: float) -> bool:
    return math.isclose(first_j, second_j, rel_tol=ROUNDING, abs_tol=1e-12)
