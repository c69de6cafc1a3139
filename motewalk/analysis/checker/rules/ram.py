"""Rule 9: no node holds more in memory than its RAM.

A board reads the peak from below the node's decisions. A foreign mote gives none, but any node that has
recoded must have had the token in memory, and that follows from its commits alone.
"""

from motewalk.analysis.checker.rule import Rule
from motewalk.analysis.custody import Change
from motewalk.record.records import Record
from node_agent.runtime.notes import Ledger


class Ram(Rule):
    number = 9

    def on_record(self, time_s: float, record: Record) -> None:
        if isinstance(record, Ledger) and record.final:
            peak_bytes = self.history.peak_ram_bytes[record.node]
            self._check(time_s, record.node, peak_bytes, "it held")

    def on_change(self, time_s: float, change: Change) -> None:
        own = change.after.own
        if self.header.ram_bytes and change.recodes and own and own.reference:
            token = self.header.nodes[own.reference - 1].generation(own.number).first_label
            self._check(time_s, own.block, token.original_size + own.size, "its recode took at least")

    def _check(self, time_s: float, node: int, size: int, what: str) -> None:
        if 0 < self.header.ram_bytes < size:
            self.broken(
                time_s, f"{what} {size:,} bytes in memory, with a RAM of {self.header.ram_bytes:,}", node
            )
