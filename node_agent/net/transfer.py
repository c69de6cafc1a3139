"""A node's part at one position of a transfer. Tokens and offloaded bytes travel alike.

Chunks are passed on as they come. A relay buffers two windows at most; an aggregator buffers the whole
token, since a codec needs all of it. A source whose RAM has a limit reads its flash chunk by chunk.
"""

from contextlib import suppress
from typing import Protocol

from node_agent.config import NodeConfig
from node_agent.control import Label, Leg, Span
from node_agent.energy import AGGREGATION, OFFLOAD, OVERHEAD
from node_agent.frames import Data, Receipt
from node_agent.net.link import Receiver, Sender
from node_agent.net.radio import Radio
from node_agent.net.signals import Retransmitter
from node_agent.policy import ram
from node_agent.store import spans
from node_agent.store.storage import Storage


class _Unreadable(Exception):
    """The source no longer has a chunk."""


class Carrier(Protocol):
    """What a leg asks of its node."""

    config: NodeConfig
    radio: Radio
    storage: Storage
    retransmitter: Retransmitter

    def fetch(self, leg: Leg) -> bytes | None: ...
    def keep(self, label: Label, start: int, data: bytes) -> bool: ...
    def on_token(self, leg: Leg, token: bytes) -> bool: ...
    def on_receipt(self, leg: Leg) -> None: ...


class LegState:
    def __init__(self, node: Carrier, leg: Leg, chunk_bytes: int, window: int) -> None:
        self.leg = leg
        self.purpose = AGGREGATION if leg.token else OFFLOAD
        self.failed = False
        self._node = node
        self._chunk_bytes = chunk_bytes
        self._size = leg.span.end - leg.span.start
        self._chunks = chunks = -(-self._size // chunk_bytes)
        radio = node.radio
        self.receiver = self.sender = None
        if leg.before:
            self.receiver = Receiver(radio, leg.before, leg.transfer, leg.position - 1, chunks, window)
        if leg.after:
            self.sender = Sender(radio, leg.after, leg.transfer, leg.position, chunks, window)
        self._source = b""  # all that it sends, or with a limit on RAM the chunk in hand
        self._by_chunk = bool(node.config.ram_bytes)
        self._memory = node.storage.memory
        self._held_bytes = 0  # besides the buffer
        self._hold(ram.table_bytes(leg, window))
        self._buffer: dict[int, bytes] = {}
        self._freed = 0  # chunks below this have left the buffer
        self._paged = 0  # chunks below this are in flash, as far as they are to be kept
        self._page_chunks = -(-ram.page_bytes(node.config.ram_bytes) // chunk_bytes)
        self._recode_due = leg.recode
        self._receipt_due = leg.receipt

    @property
    def done(self) -> bool:
        ends_done = (not self.receiver or self.receiver.done) and (not self.sender or self.sender.done)
        return ends_done and not self._receipt_due and not self.failed

    def start(self) -> None:
        if self.receiver is None:
            with suppress(_Unreadable):
                self._fetch(0, self._chunk_bytes if self._by_chunk else self._size)

    def close(self) -> None:
        self._memory.free(self._held_bytes + sum(map(len, self._buffer.values())))

    def on_data(self, now: float, frame: Data) -> bool:
        """Take a chunk, and say whether it is new."""
        chunk, payload = frame[-2:]
        is_full = chunk + 1 < self._chunks
        expected = self._chunk_bytes if is_full else self._size - chunk * self._chunk_bytes
        if not (self.receiver and 0 < expected == len(payload) and self.receiver.on_data(now, chunk)):
            return False
        self._buffer[chunk] = payload
        self._node.storage.transit_bytes += expected
        self._memory.hold(expected)
        return True

    def on_receipt(self, receipt: Receipt) -> bool:
        new = self._receipt_due
        self._node.retransmitter.answer(receipt, not new)
        if new:
            self._pass_receipt()
        return new

    def pump(self, now: float) -> None:
        receiver, sender = self.receiver, self.sender
        if receiver is None:
            if sender and self._source:
                try:
                    sender.pump(now, self._chunks, self._read_source, self.purpose)
                except _Unreadable:
                    return
            return
        arrived = receiver.missing
        self._use(arrived)
        if sender:
            sender.pump(now, arrived, self._buffer.__getitem__, self.purpose)
        passed = sender.base if sender else arrived
        if not self._recode_due:
            self._free(min(passed, self._paged))
        unbounded = self.leg.recode or sender is None
        receiver.pump(now, self._chunks if unbounded else passed + 2 * receiver.window)

    def _use(self, arrived: int) -> None:
        """Store, recode and send the receipt, as far as the first `arrived` chunks allow."""
        leg = self.leg
        complete = arrived == self._chunks
        if not leg.keeps:
            self._paged = arrived
        elif arrived > self._paged and (complete or arrived - self._paged >= self._page_chunks):
            self._write_page(arrived)
        if complete and self._recode_due:
            self._recode_due = False
            if own := self._node.storage.state.own:
                unpacked_bytes = leg.label.original_size - self._size
                self._memory.use(
                    unpacked_bytes + ram.recode_bytes(own.original_size, self._node.config.codec)
                )
            self.failed |= not self._node.on_token(leg, self._join(0, arrived))
        if complete and self._receipt_due and self.sender is None and not self.failed:
            self._pass_receipt()

    def _write_page(self, arrived: int) -> None:
        page = self._join(self._paged, arrived)
        start = self.leg.span.start + self._paged * self._chunk_bytes
        for kept in spans.intersect(self.leg.keeps, [Span(start, start + len(page))]):
            data = page[kept.start - start : kept.end - start]
            self.failed |= not self._node.keep(self.leg.label, kept.start, data)
        self._paged = arrived

    def _pass_receipt(self) -> None:
        leg, radio = self.leg, self._node.radio
        self._receipt_due = False
        if leg.before:
            receipt = Receipt(radio.address, leg.before, radio.epoch, leg.transfer, leg.position - 1)
            self._node.retransmitter.post(receipt, OVERHEAD)
        else:
            self._node.on_receipt(leg)

    def _read_source(self, chunk: int) -> bytes:
        start, end = chunk * self._chunk_bytes, (chunk + 1) * self._chunk_bytes
        return self._fetch(start, end) if self._by_chunk else self._source[start:end]

    def _fetch(self, start: int, end: int) -> bytes:
        first = self.leg.span.start
        self._hold(-len(self._source))
        part = self.leg._replace(span=Span(first + start, first + min(end, self._size)))
        self._source = self._node.fetch(part) or b""
        self._hold(len(self._source))
        if not self._source:
            self.failed = True
            raise _Unreadable
        return self._source

    def _hold(self, size: int) -> None:
        self._held_bytes += size
        self._memory.hold(size)

    def _join(self, first: int, end: int) -> bytes:
        return b"".join(map(self._buffer.__getitem__, range(first, end)))

    def _free(self, end: int) -> None:
        if self._freed < end:
            size = sum(map(len, map(self._buffer.pop, range(self._freed, end))))
            self._node.storage.transit_bytes -= size
            self._memory.free(size)
            self._freed = end
