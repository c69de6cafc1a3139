"""Unslotted CSMA-CA with acknowledgements and retries, for all nodes on one channel.

A frame waits a random number of backoff units, and goes out if one CCA then finds the channel clear. A radio
is deaf while it turns round and sends. One that listens locks on the first frame that it can, and never
leaves it for a stronger one. The rules are those of ns-3's lr-wpan, which docs/radio.md compares.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from heapq import heappop, heappush
from itertools import count
from random import Random
from typing import Any, Protocol

from motewalk.inputs import ieee802154 as phy
from motewalk.world.mac.battery import Battery
from motewalk.world.mac.channel import Channel, Signal
from motewalk.world.mac.send_queue import Pacing, Request, SendQueue
from node_agent.descriptor import PERSISTENT
from node_agent.energy import IDLE, RETRY
from node_agent.envelope import BROADCAST

SENT, BUSY, NO_ACK = "sent", "busy", "no-ack"
SYMBOL_S = 16e-6
ACK_ENDS_S = phy.TURNAROUND_S + phy.ACK_S  # after the frame
BACKOFF_UNITS = [2 ** min(phy.MIN_EXPONENT + busy, phy.MAX_EXPONENT) for busy in range(phy.MAX_BUSY_CCAS)]


@dataclass(slots=True, eq=False)
class Attempt:
    """One sending of a frame. Under low-power listening it is a train of copies."""

    request: Request
    signal: Signal
    copies: int = 1
    listeners: list[int] = field(default_factory=list)  # those that have locked on it
    hearers: list[int] = field(default_factory=list)
    collided: list[int] = field(default_factory=list)  # would have heard it, but for another signal


class Upper(Protocol):
    """What the MAC asks of the medium above it, and tells it."""

    def passes(self, src: int, dst: int) -> bool:
        """Whether a frame that has survived the channel is also spared by losses and faults."""

    def on_attempt(self, now: float, attempt: Attempt) -> None: ...
    def on_outcome(self, now: float, request: Request, outcome: str) -> None: ...


class Transceiver:
    def __init__(self, address: int, battery: Battery, queue: SendQueue) -> None:
        self.address = address
        self.battery = battery
        self.queue = queue
        self.on = False
        self.turn = 0  # an event of an earlier turn has been called off
        self.request: Request | None = None
        self.attempt: Attempt | None = None  # while it is on the air
        self.contending = self.awaits_ack = False
        self.busy_ccas = self.retries = self.number = 0
        self.sent_at = 0.0  # the end of its last frame
        self.free_at = 0.0  # until then it is deaf, or locked on a frame
        self.deaf_until = self.gap_until = 0.0


Handler = Callable[[float, Transceiver, Any], None]


class Csma:
    pacing = Pacing(step_s=0.004, widest_s=0.16, offers=32, bursts=False)

    def __init__(
        self, channel: Channel, batteries: Sequence[Battery], upper: Upper, spread_s: float, random: Random
    ) -> None:
        """`batteries` go by address, so the first is nobody's."""
        self._new_queue = partial(SendQueue, self.pacing, spread_s, random)
        self.radios = [Transceiver(at, battery, self._new_queue()) for at, battery in enumerate(batteries)]
        self.events: list[tuple[float, int, Handler, Transceiver, int, Any]] = []
        self.listened: dict[int, float] = {}  # by node, since the trace last took it; only where radios sleep
        self._channel = channel
        self._upper = upper
        self._draw = random.random
        self._serial = count()

    def step(self) -> None:
        """Handle the first of `events`."""
        now, _, handle, radio, turn, subject = heappop(self.events)
        if turn == radio.turn or turn < 0:
            handle(now, radio, subject)

    def submit(self, now: float, request: Request) -> None:
        radio = self.radios[request.src]
        request.queued_at = now
        request.number = radio.number = (radio.number + 1) % 256
        radio.queue.add(now, request)
        if radio.request is None:
            # Motes share no clock, so two that are told at the same moment do not act at the same moment.
            self._serve(now + SYMBOL_S * self._draw(), radio)

    def switch(self, now: float, address: int, on: bool) -> None:
        """Power a radio up or down. Its queue is lost."""
        radio = self.radios[address]
        if attempt := radio.attempt:
            attempt.hearers.clear()
            self._cut(now, attempt)
            self._leave_air(now, radio, attempt)
        radio.turn += 1
        radio.on, radio.request, radio.queue = on, None, self._new_queue()
        radio.contending = radio.awaits_ack = False
        radio.free_at = radio.deaf_until = now
        radio.battery.switch(now, on)

    def _at(self, time: float, handle: Handler, radio: Transceiver, subject: Any = None) -> None:
        """Set the radio's next step, and call off the one that it had."""
        radio.turn += 1
        heappush(self.events, (time, next(self._serial), handle, radio, radio.turn, subject))

    def _also_at(self, time: float, handle: Handler, radio: Transceiver, subject: Any) -> None:
        heappush(self.events, (time, next(self._serial), handle, radio, -1, subject))

    # Getting the channel

    def _serve(self, now: float, radio: Transceiver, _: None = None) -> None:
        ready_at, request = radio.queue.choose()
        if request is None:
            return
        if ready_at > now:
            self._at(ready_at, self._serve, radio)
        else:
            radio.request, radio.retries = request, 0
            self._begin(now, radio, request)

    def _begin(self, now: float, radio: Transceiver, request: Request) -> None:
        self._contend(now, radio)

    def _contend(self, now: float, radio: Transceiver, _: None = None) -> None:
        radio.contending, radio.busy_ccas = True, 0
        self._back_off(max(now, radio.gap_until), radio)

    def _back_off(self, now: float, radio: Transceiver) -> None:
        """The commonest event by far, so `_at` is written out."""
        at = now + int(self._draw() * BACKOFF_UNITS[radio.busy_ccas]) * phy.BACKOFF_UNIT_S + phy.CCA_S
        turn = radio.turn = radio.turn + 1
        heappush(self.events, (at, next(self._serial), self._on_cca, radio, turn, radio.request))

    def _on_cca(self, now: float, radio: Transceiver, request: Request) -> None:
        """Only the end of a CCA counts, so a signal that ends within it is missed."""
        if not self._is_busy(now, radio):
            radio.contending = False
            radio.free_at = radio.deaf_until = math.inf
            self._at(now + phy.TURNAROUND_S, self._transmit, radio, request)
        elif radio.busy_ccas + 1 < phy.MAX_BUSY_CCAS:
            radio.busy_ccas += 1
            self._back_off(now, radio)
        else:
            radio.contending = False
            self._on_no_access(now, radio, request)

    def _is_busy(self, now: float, radio: Transceiver) -> bool:
        return radio.free_at > now or self._channel.exceeds_threshold(radio.address, now)

    def _on_no_access(self, now: float, radio: Transceiver, request: Request) -> None:
        self._finish(now, radio, request, BUSY)

    # A frame

    def _transmit(self, now: float, radio: Transceiver, request: Request) -> None:
        signal = self._channel.emit(request.src, request.level, now, now + phy.air_s(request.size))
        radio.attempt = Attempt(request, signal, 1, self._lock_on(signal))
        self._at(signal.end, self._on_frame_end, radio, radio.attempt)

    def _lock_on(self, signal: Signal) -> list[int]:
        radios, can_lock = self.radios, self._channel.can_lock
        now, alone, listeners = signal.start, not signal.overlaps, []
        for node, received_mw in signal.reach.items():
            radio = radios[node]
            if radio.free_at <= now and (alone or can_lock(signal, node, received_mw, now)):
                radio.free_at = signal.end
                listeners.append(node)
        return listeners

    def _on_frame_end(self, now: float, radio: Transceiver, attempt: Attempt) -> None:
        request, signal = attempt.request, attempt.signal
        reach = signal.reach
        for node in reach if request.dst == BROADCAST else reach.keys() & (request.dst,):
            hearer = self.radios[node]
            if hearer.on:
                locked = node in attempt.listeners and hearer.deaf_until <= signal.start
                heard = self._decode(attempt, node, reach[node], signal.start, now, locked)
                if locked:
                    self._listen(hearer, *self._reception(request, heard), now - signal.start)
        self._end_attempt(now, radio, attempt)

    def _decode(
        self, attempt: Attempt, node: int, received_mw: float, start: float, end: float, locked: bool
    ) -> bool:
        """One draw decides both whether the frame arrives, and whether it would have if it were alone."""
        channel, signal, luck = self._channel, attempt.signal, self._draw()
        if luck >= channel.survival_alone(received_mw, end - start):
            return False
        if not locked or (
            signal.overlaps and luck >= channel.survival(signal, node, received_mw, start, end)
        ):
            if node not in attempt.collided:
                attempt.collided.append(node)
            return False
        if not self._upper.passes(signal.src, node):
            return False
        attempt.hearers.append(node)
        if node in attempt.collided:
            attempt.collided.remove(node)
        return True

    def _end_attempt(self, now: float, radio: Transceiver, attempt: Attempt) -> None:
        request = attempt.request
        acknowledged = request.dst != BROADCAST and bool(attempt.hearers)
        if acknowledged:
            self._acknowledge(now, self.radios[request.dst], radio, request)
        self._leave_air(now, radio, attempt)
        if request.dst == BROADCAST:
            self._succeed(now, radio, request)
        else:
            radio.awaits_ack = True
            self._at(now + phy.ACK_WAIT_S, self._on_no_ack, radio, request)

    def _leave_air(self, now: float, radio: Transceiver, attempt: Attempt) -> None:
        request, air_s = attempt.request, phy.air_s(attempt.request.size)
        request.attempts += 1
        radio.attempt, radio.sent_at = None, now
        radio.free_at = radio.deaf_until = now + phy.TURNAROUND_S
        purpose, share = self._booking(request, request.attempts == 1)
        self._listen(radio, purpose, share, phy.CCA_S + phy.TURNAROUND_S)
        if attempt.copies > 1 and request.dst != BROADCAST and purpose != RETRY:
            share /= attempt.copies
        radio.battery.book_radio(purpose, share, 0.0, attempt.copies * air_s, request.level)
        if attempt.copies > 1:
            self._listen(radio, purpose, share, (attempt.copies - 1) * phy.COPY_GAP_S)
        attempt.signal.overlaps = []
        self._upper.on_attempt(now, attempt)
        request.arrived |= bool(attempt.hearers)

    def _cut(self, now: float, attempt: Attempt) -> None:
        attempt.signal.end = now

    # Its acknowledgement

    def _acknowledge(self, now: float, hearer: Transceiver, sender: Transceiver, request: Request) -> None:
        hearer.free_at = hearer.deaf_until = now + ACK_ENDS_S + phy.TURNAROUND_S
        hearer.gap_until = max(hearer.gap_until, hearer.deaf_until)
        if hearer.contending:
            self._contend(now, hearer)
        purpose, share = self._booking(request, not request.arrived)
        self._listen(hearer, purpose, share, phy.TURNAROUND_S)
        hearer.battery.book_radio(purpose, share, 0.0, phy.ACK_S)
        self._also_at(now + phy.TURNAROUND_S, self._on_ack_start, hearer, sender)

    def _on_ack_start(self, now: float, radio: Transceiver, sender: Transceiver) -> None:
        if radio.on:
            signal = self._channel.emit(radio.address, 0, now, now + phy.ACK_S)
            self._also_at(signal.end, self._on_ack_end, radio, (signal, self._lock_on(signal), sender))

    def _on_ack_end(self, now: float, radio: Transceiver, ack: tuple[Signal, list[int], Transceiver]) -> None:
        """An acknowledgement names no addressee. One for another frame ends a radio's wait as a failure."""
        signal, listeners, sender = ack
        channel = self._channel
        for node in listeners if radio.on else ():
            hearer = self.radios[node]
            if hearer.awaits_ack and (request := hearer.request):
                received_mw = signal.reach[node]
                survives = self._draw() < channel.survival(signal, node, received_mw, signal.start, now)
                if survives and self._upper.passes(signal.src, node):
                    (self._on_ack if hearer is sender else self._on_no_ack)(now, hearer, request)
        signal.overlaps = []

    def _on_ack(self, now: float, radio: Transceiver, request: Request) -> None:
        self._stop_waiting(now, radio, request)
        self._succeed(now, radio, request)

    def _on_no_ack(self, now: float, radio: Transceiver, request: Request) -> None:
        self._stop_waiting(now, radio, request)
        self._retry(now, radio, request)

    def _stop_waiting(self, now: float, radio: Transceiver, request: Request) -> None:
        radio.awaits_ack = False
        radio.turn += 1
        self._listen(radio, *self._booking(request, request.attempts == 1), now - radio.sent_at)

    def _retry(self, now: float, radio: Transceiver, request: Request) -> None:
        # A first backoff is shorter than a long frame, so hidden senders would collide again at once.
        if radio.retries == phy.MAX_RETRIES or request.handling == PERSISTENT:
            self._finish(now, radio, request, NO_ACK)
        else:
            radio.retries += 1
            self._contend(now, radio)

    def _succeed(self, now: float, radio: Transceiver, request: Request) -> None:
        short = request.size <= phy.MAX_SHORT_PAYLOAD_BYTES
        radio.gap_until = now + (phy.SHORT_GAP_S if short else phy.LONG_GAP_S)
        self._finish(now, radio, request, SENT)

    def _finish(self, now: float, radio: Transceiver, request: Request, outcome: str) -> None:
        radio.request = None
        for settled in radio.queue.settle(now, outcome == SENT):
            self._upper.on_outcome(now, settled, outcome)
        self._serve(now, radio)

    # Energy

    @staticmethod
    def _booking(request: Request, first: bool) -> tuple[int, float]:
        return (request.purpose, request.share) if first else (RETRY, 1.0)

    def _reception(self, request: Request, heard: bool) -> tuple[int, float]:
        """A broadcast that fails, mostly one from beyond range, is overheard like any other signal."""
        if request.dst == BROADCAST and not heard:
            return IDLE, 1.0
        return self._booking(request, heard and not request.arrived)

    def _listen(self, radio: Transceiver, purpose: int, share: float, duration_s: float) -> None:
        radio.battery.book_radio(purpose, share, duration_s)
