"""An ordered, exactly-once stream of items between a service and the medium. It does no I/O.

A broker may drop messages when it restarts or its queues fill, at any QoS. The radio's losses must be the
scenario's alone, so items travel in numbered batches at QoS 0, and are sent again until acknowledged.

A message is `[version, session, peer, number, acknowledged, start, size, part]`: the bytes from
`start` of a batch that has `size`. Each process draws a `session`, and adopts the other's once that has
echoed its own as `peer`. A new session means that the other side has restarted, and the stream begins afresh.
It is adopted only once the old one has fallen silent, so that a second process of the same name cannot
displace a living one. Batch number 0 has no items.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

from node_agent.wire import WireError, pack, unpack

VERSION = 3
BATCH_BYTES = 256_000
LEAST_PART_BYTES = 500
WINDOW_MESSAGES = 64  # far below Mosquitto's default queue of 1,000
HEARTBEAT_S = 0.5
SILENCE_S = 3 * HEARTBEAT_S
GREETING_S = 0.25
MOST_GREETINGS = 20  # answered in vain, before the peer is taken to get none of our messages
LEAST_TIMEOUT_S, LONGEST_TIMEOUT_S = 1.0, 4.0


class MessageSize:
    """How much the broker takes in one message, which MQTT 3.1.1 gives it no way to say.

    It drops a larger one, or the connection. So the size is halved when a message larger than any that has
    arrived is lost, as TCP finds a path's MTU (RFC 4821). The streams of one connection share it.
    """

    def __init__(self) -> None:
        self.most_bytes = BATCH_BYTES
        self.proven_bytes = LEAST_PART_BYTES

    def on_loss(self, size: int) -> None:
        self.most_bytes = max(self.proven_bytes, min(self.most_bytes, size // 2))


@dataclass(slots=True)
class _Batch:
    number: int
    first_sent_at: float
    items: list[Any]
    data: bytes
    messages: int = 0  # in flight
    part_bytes: int = 0


class Stream:
    def __init__(self, session: int, keeps_items: bool = False, size: MessageSize | None = None) -> None:
        """With `keeps_items`, what a restarted peer may not have seen is sent to it again."""
        self.peer = 0
        self.opened = False  # set whenever the stream begins; the owner clears it
        self.heard_at = -math.inf
        self.moved_at = 0.0  # when a batch was last acknowledged
        self.trip_s = 0.0
        self.peer_is_deaf = False  # it goes on greeting, and so has had none of the answers
        self.queued = self.confirmed = 0  # counts of items
        self.size = size or MessageSize()
        self._session = session
        self._keeps_items = keeps_items
        self._strangers: set[int] = set()
        self._waiting: deque[tuple[Any, int]] = deque()  # an item, and about how many bytes it has
        self._unacknowledged: deque[_Batch] = deque()
        self._parts = bytearray()  # of the next batch to be received
        self._greeter = self._greetings = 0
        self._greeted_at = -math.inf
        self._retired: deque[int] = deque(maxlen=64)
        self._sent = self._received = 0
        self._acknowledgement_due = False
        self._spoke_at = self._resend_at = -math.inf

    def send(self, item: Any, size: int = 64) -> None:
        self._waiting.append((item, size))
        self.queued += 1

    def blockage(self, now: float, since: float, limit_s: float) -> str:
        """What has become of the items, if none has got through for `limit_s`, counted from `since`."""
        if not self._unacknowledged:
            return ""
        oldest = self._unacknowledged[0]
        if now - max(oldest.first_sent_at, self.moved_at, since) <= limit_s:
            return ""
        return f"no message of {oldest.part_bytes:,} bytes has arrived in {limit_s:g} s of trying"

    @property
    def wake_at(self) -> float:
        heartbeat_at = self._spoke_at + (HEARTBEAT_S if self.peer else GREETING_S)
        return min(heartbeat_at, self._resend_at) if self._unacknowledged else heartbeat_at

    def receive(self, now: float, data: bytes) -> tuple[Any, ...]:
        """The new items in a batch. Raises `WireError` if it is none."""
        match unpack(data):
            case (
                3, int(session), int(peer), int(number), int(acknowledged), int(start), int(size), bytes(part)
            ) if session > 0:  # fmt: skip
                pass
            case _:
                raise WireError("not a batch")
        if session != self.peer and (now - self.heard_at < SILENCE_S or session in self._retired):
            return ()
        if peer != self._session:
            self._strangers.add(session)
            if not peer and not self.peer:
                self._on_greeting(now, session)
            return ()
        if session != self.peer:
            self._open(session)
        self.heard_at = now
        self._confirm(now, acknowledged)
        self._acknowledgement_due |= number > 0
        if number != self._received + 1 or not 0 <= start <= len(self._parts):
            return ()
        if len(part) < size:
            self._parts[start : start + len(part)] = part
            if len(self._parts) < size:
                return ()
            part = bytes(self._parts)
        self._parts.clear()
        items = unpack(part)
        if type(items) is not tuple:
            raise WireError("not a batch")
        self._received = number
        return items

    def take(self, now: float, prompt: bool = True) -> list[bytes]:
        """The messages to publish. Unless `prompt`, an acknowledgement waits for the next of them."""
        unacknowledged, messages, in_flight = self._unacknowledged, [], 0
        if unacknowledged and now >= self._resend_at:
            self._give_up_waiting(now)
        for batch in unacknowledged:
            if not batch.messages and in_flight < WINDOW_MESSAGES:
                messages += self._cut(batch)
            in_flight += batch.messages or WINDOW_MESSAGES
        while self.peer and self._waiting and in_flight < WINDOW_MESSAGES:
            if not unacknowledged:
                self._resend_at = now + self._timeout_s()
            self._sent += 1
            items = self._fill_batch()
            unacknowledged.append(_Batch(self._sent, now, items, pack(items)))
            messages += self._cut(unacknowledged[-1])
            in_flight += unacknowledged[-1].messages
        if not messages and ((self._acknowledgement_due and prompt) or now >= self.wake_at):
            messages.append(self._message(0, 0, 0, b""))
        if messages:
            self._spoke_at, self._acknowledgement_due = now, False
        messages += [pack((VERSION, self._session, other, 0, 0, 0, 0, b"")) for other in self._strangers]
        self._strangers.clear()
        return messages

    def _on_greeting(self, now: float, session: int) -> None:
        if session != self._greeter:
            self._greeter, self._greeted_at, self._greetings = session, now, 0
        if now - self._greeted_at >= GREETING_S / 2:  # those that waited in a queue come all at once
            self._greeted_at, self._greetings = now, self._greetings + 1
        self.peer_is_deaf = self._greetings >= MOST_GREETINGS

    def _give_up_waiting(self, now: float) -> None:
        oldest = self._unacknowledged[0]
        if now - self.heard_at < SILENCE_S and oldest.part_bytes > self.size.proven_bytes:
            self.size.on_loss(oldest.part_bytes)
        for batch in self._unacknowledged:
            batch.messages = 0
        self._resend_at = now + max(LEAST_TIMEOUT_S, min((now - oldest.first_sent_at) / 2, LONGEST_TIMEOUT_S))

    def _cut(self, batch: _Batch) -> list[bytes]:
        data, size = batch.data, len(batch.data)
        starts = range(0, size, self.size.most_bytes)
        batch.messages, batch.part_bytes = len(starts), min(size, starts.step)
        return [self._message(batch.number, at, size, data[at : at + starts.step]) for at in starts]

    def _message(self, number: int, start: int, size: int, part: bytes) -> bytes:
        return pack((VERSION, self._session, self.peer, number, self._received, start, size, part))

    def _fill_batch(self) -> list[Any]:
        items, room = [], self.size.most_bytes
        while self._waiting and room > 0:
            item, size = self._waiting.popleft()
            items.append(item)
            room -= size
        return items

    def _timeout_s(self) -> float:
        return max(LEAST_TIMEOUT_S, min(4 * self.trip_s, LONGEST_TIMEOUT_S))

    def _confirm(self, now: float, acknowledged: int) -> None:
        while self._unacknowledged and self._unacknowledged[0].number <= acknowledged:
            batch = self._unacknowledged.popleft()
            self.confirmed += len(batch.items)
            self.size.proven_bytes = max(self.size.proven_bytes, batch.part_bytes)
            # An outage is no round trip, and would slow every timer long after it.
            self.trip_s += (min(now - batch.first_sent_at, LEAST_TIMEOUT_S) - self.trip_s) / 4
            self.moved_at = now
            self._resend_at = now + self._timeout_s()

    def _open(self, session: int) -> None:
        if self.peer:
            self._retired.append(self.peer)
        self.peer, self.peer_is_deaf = session, False
        self.opened = self._acknowledgement_due = True
        self._sent = self._received = 0
        self._parts.clear()
        if self._keeps_items:
            self._waiting.extendleft(
                (item, 64) for batch in reversed(self._unacknowledged) for item in batch.items[::-1]
            )
        else:
            self._waiting.clear()
            self.confirmed = self.queued
        self._unacknowledged.clear()
