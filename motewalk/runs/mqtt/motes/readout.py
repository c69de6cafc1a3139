"""A foreign mote's flash as the medium knows it: from what the mote says, and at the end by reading it."""

from collections.abc import Iterable

from motewalk.runs.mqtt.motes.messages import MOST_READ_BYTES, Excerpt, Read
from node_agent.control import Holding
from node_agent.runtime.notes import Committed, Extent, Holds
from node_agent.store import spans
from node_agent.store.storage import FlashImage, by_number, cut_pieces
from node_agent.wire import WireError


def change_between(before: Holds, after: Holds, number: int = 0) -> Committed | None:
    """Both are about the blocks of one number."""

    def beyond(these: Iterable[Holding], those: Iterable[Holding]) -> tuple[Extent, ...]:
        known = {holding.label: holding.spans for holding in those}
        return tuple(
            Extent(label.block, label.reference, *span)
            for label, held in these
            for span in spans.subtract(held, known.get(label, ()))
        )

    removed, added = beyond(before.holdings, after.holdings), beyond(after.holdings, before.holdings)
    state = None if after.state == before.state else after.state
    return Committed(after.node, removed, added, state, number=number) if removed or added or state else None


class Readout:
    """Reads a mote's flash, one excerpt at a time."""

    def __init__(self, holds: Holds) -> None:
        self.image = FlashImage(holds.state, later=by_number(holds.later))
        self._unread = [(label, span) for label, held in holds.holdings for span in spans.merge(held)]
        self._data = bytearray()  # of the last span in that list

    @property
    def request(self) -> Read | None:
        """None once all is read."""
        if not self._unread:
            return None
        label, span = self._unread[-1]
        start = span.start + len(self._data)
        return Read(label.block, label.reference, start, min(MOST_READ_BYTES, span.end - start), label.number)

    def take(self, excerpt: Excerpt) -> bool:
        """Say whether it answers the request. One that does not is the answer to a repeat."""
        request = self.request
        if request is None or (*excerpt[:3], excerpt.number) != (*request[:3], request.number):
            return False
        label, span = self._unread[-1]
        if len(excerpt.data) != request.size:
            self._unread.pop()
            self._data.clear()
            raise WireError(f"it has {len(excerpt.data)} bytes, where Read asked for {request.size}")
        self._data += excerpt.data
        if span.start + len(self._data) == span.end:
            for piece in cut_pieces(label, span.start, bytes(self._data)):
                self.image.add(piece)
            self._unread.pop()
            self._data.clear()
        return True
