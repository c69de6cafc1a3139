"""Rule 2 on the paper's radio: a node has spent what its traced frames come to, and had it to spend."""

from motewalk.analysis.block_results import BlockResult
from motewalk.analysis.checker.rule import Evidence, Rule
from motewalk.analysis.checker.rules.budgets import agree
from motewalk.record.records import Rebased, Record, Sent
from node_agent.energy import EnergyModel
from node_agent.runtime.notes import Missed


class FrameEnergy(Rule):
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

    def on_sent(self, time_s: float, sent: Sent) -> None:
        src, dst, size, _, hearers, _ = sent
        self._paid_j[src] += size * self._send_byte_j[src].get(dst, self._broadcast_byte_j)
        heard_bytes = self._heard_bytes
        for hearer in hearers:
            heard_bytes[hearer] += size

    def on_record(self, time_s: float, record: Record) -> None:
        match record:
            case Missed(node, size):
                self._heard_bytes[node] -= size
            case Rebased(node, correction_j):
                self._paid_j[node] += correction_j

    def at_end(self, time_s: float, results: list[BlockResult]) -> None:
        ended = self.history.ended
        if not (ended and self.history.closed):
            return
        for node in self.header.nodes:
            address, meter_j = node.address, ended.meter_j[node.address - 1]
            traced_j = self._paid_j[address] + self._heard_bytes[address] * self._receive_byte_j
            battery_j = min(node.battery_j, self.history.ledgers.get(address, node).battery_j)
            if not agree(traced_j, meter_j):
                message = f"its frames come to {traced_j:.9g} J, and the medium's meter to {meter_j:.9g} J"
                self.broken(time_s, message, address)
            if meter_j > battery_j and not agree(meter_j, battery_j):
                self.broken(time_s, f"it spent {meter_j:.9g} J from a battery of {battery_j:.9g} J", address)
