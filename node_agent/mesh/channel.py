"""Messages to one neighbour, each delivered once and in order.

All that is queued goes as one batch, in fragments. Each fragment is repeated until it is acknowledged,
and only then does the next follow, so the receiver needs one counter and one buffer.
"""

import math
from typing import Any

from node_agent.control import Peer
from node_agent.energy import CONTROL
from node_agent.frames import Fragment, Got, encode_frame
from node_agent.net.radio import Radio
from node_agent.net.retries import LinkState, RetryTimer
from node_agent.policy.retries import LEAST_MESH_TRIES, backoff
from node_agent.wire import pack

MOST_FRAME_BYTES = 256  # a repeat costs the whole frame


class Channel:
    def __init__(self, radio: Radio, epoch: int, address: int, length_m: float, frame_bytes: int) -> None:
        answer_s = radio.timing.answer_s  # a Got is never delayed
        self.link = LinkState(Peer(address, length_m, LEAST_MESH_TRIES), answer_s, answer_s)
        self.ping_factor = 1.0
        self.heard_at = -math.inf
        self._radio = radio
        self._header = (radio.address, address, epoch)
        self._frame_bytes = min(frame_bytes, MOST_FRAME_BYTES)
        self._queue: list[tuple[Any, ...]] = []
        self._unsent = b""  # the rest of the batch under way
        self._in_flight: Fragment | None = None
        self._number = self._expected = 0  # of the next fragment, out and in
        self._received = bytearray()
        self._owes = False  # what the last acknowledgement said

    @property
    def drained(self) -> bool:
        return not (self._in_flight or self._unsent or self._queue)

    def post(self, message: tuple[Any, ...], latest: bool = False) -> None:
        """With `latest`, it replaces the last message in the queue if that is of the same kind."""
        if latest and self._queue and self._queue[-1][0] == message[0]:
            self._queue.pop()
        self._queue.append(message)

    def watch(self, now: float, silence_s: float) -> None:
        """After a silence, ping with an empty batch."""
        if not self.drained:
            return
        ping_at = self.heard_at + silence_s * self.ping_factor
        if ping_at <= now:
            self._unsent = pack(())
        else:
            self._radio.wake(ping_at)

    def on_fragment(self, now: float, fragment: Fragment) -> bytes | None:
        """Return the batch if this fragment completes one. The caller must then `acknowledge` it."""
        self.heard_at = now
        again = fragment.number != self._expected
        if not again:
            self._expected += 1
            self._received += fragment.payload
            self._owes = False
            if not fragment.more:
                batch, self._received = bytes(self._received), bytearray()
                return batch
        if fragment.number == self._expected - 1:
            self.acknowledge(self._owes, again)
        return None

    def acknowledge(self, owes: bool, again: bool = False) -> None:
        self._owes = owes
        self._radio.answer(Got(*self._header, self._expected - 1, owes), self.link, CONTROL, again)

    def on_got(self, now: float, got: Got) -> bool:
        """Say whether it is new."""
        self.heard_at = now
        if self._in_flight is None or got.number != self._number:
            return False
        if self._timer.tries == 1:
            self.link.measure(now - self._timer.sent_at)
        self._in_flight = None
        self._number += 1
        return True

    def pump(self, now: float) -> None:
        radio, link = self._radio, self.link
        if link.broken or self.drained:
            return
        if self._in_flight is None:
            self._in_flight, self._timer = self._cut_fragment(), RetryTimer(link)
        timer = self._timer
        if timer.take_try(radio.woken_at):
            if not radio.send(self._in_flight, link.length_m, CONTROL):
                link.broken = True
                return
            timer.start(now, timer.wait_s(backoff(timer.tries)))
        radio.wake(timer.deadline)

    def _cut_fragment(self) -> Fragment:
        if not self._unsent:
            self._unsent, self._queue = pack(self._queue), []
        size = self._frame_bytes - len(encode_frame(Fragment(*self._header, self._number, False, b"")))
        payload, self._unsent = self._unsent[:size], self._unsent[size:]
        return Fragment(*self._header, self._number, bool(self._unsent), payload)
