"""How many bytes each node holds, own and others' alike."""

from collections import Counter

from motewalk.record.records import Record
from node_agent.runtime.notes import Committed, Holds
from node_agent.store import spans


class FlashInUse(Counter[int]):
    """By node, replayed from a trace."""

    def note(self, record: Record) -> None:
        if isinstance(record, Committed):
            self[record.node] += sum(extent.end - extent.start for extent in record.added)
            self[record.node] -= sum(extent.end - extent.start for extent in record.removed)
        elif isinstance(record, Holds):
            self[record.node] = sum(spans.length(holding.spans) for holding in record.holdings)
