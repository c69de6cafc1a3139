"""Unslotted CSMA-CA with acknowledgements and retries, for all nodes on one channel.

A frame waits a random number of backoff units, and goes out if one CCA then finds the channel clear. A radio
is deaf while it turns round and sends. One that listens locks on the first frame that it can, and never
leaves it for a stronger one. The rules are those of ns-3's lr-wpan, which docs/radio.md compares.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from heapq import heappop, heappush
from itertools import count
from random import Random
from typing import Any

from motewalk.models.platforms import Platform
from motewalk.world.mac.channel import Channel, Signal
from motewalk.world.mac.mac import (
    BUSY,
    LISTENING,
    NO_ACK,
    SENT,
    Attempted,
    Losses,
    MacEvent,
    RadioOn,
    Settled,
)
from motewalk.world.mac.send_queue import Pacing, Request, SendQueue
from node_agent.energy import IDLE, RETRY
from node_agent.net.descriptor import PERSISTENT
from node_agent.net.envelope import BROADCAST

BACKOFF_UNITS = (8, 16, 32, 32, 32)  # the most before each CCA. If the last is busy too, the frame is dropped
MAX_BUSY_CCAS = len(BACKOFF_UNITS)
MAX_RETRIES = 3


@dataclass(slots=True, eq=False)
class Attempt:
    """One sending of a frame. Under low-power listening it is a train of copies."""

    request: Request
    signal: Signal
    copies: int = 1
    listeners: list[int] = field(default_factory=list)  # those that have locked on it
    hearers: list[int] = field(default_factory=list)
    collided: list[int] = field(default_factory=list)  # would have heard it, but for another signal


class Transceiver:
    def __init__(self, address: int, queue: SendQueue) -> None:
        self.address = address
        self.queue = queue
        self.on = False
        self.turn = 0  # a step of an earlier turn has been called off
        self.request: Request | None = None
        self.attempt: Attempt | None = None  # while it is on the air
        self.contending = self.awaits_ack = False
        self.busy_ccas = self.retries = self.number = 0
        self.sent_at = 0.0  # the end of its last frame
        self.free_at = 0.0  # until then it is deaf, or locked on a frame
        self.deaf_until = self.gap_until = 0.0


Handler = Callable[[float, Transceiver, Any], None]


class Csma:
    def __init__(
        self,
        platform: Platform,
        channel: Channel,
        nodes: int,
        losses: Losses,
        spread_s: float,
        random: Random,
    ) -> None:
        """Frames that are to be spread each get a slot of `spread_s`."""
        self.now = 0.0
        self._phy = phy = platform.phy
        self._backoff_unit_s, self._cca_s = phy.backoff_unit_s, phy.cca_s
        self._new_queue = partial(SendQueue, self._pacing(platform), spread_s, random)
        self.radios = [Transceiver(address, self._new_queue()) for address in range(nodes + 1)]
        self._steps: list[tuple[float, int, Handler, Transceiver, int, Any]] = []
        self._events: list[MacEvent] = []
        self._has_news = False  # a frame has left the air or its queue
        self._channel = channel
        self._losses = losses
        self._draw = random.random
        self._serial = count()

    @staticmethod
    def _pacing(platform: Platform) -> Pacing:
        slot_s = platform.phy.slot_s
        return Pacing(step_s=4 * slot_s / 5, widest_s=32 * slot_s, offers=32, bursts=False)

    @property
    def due_at(self) -> float:
        return self._steps[0][0] if self._steps else math.inf

    def advance(self, until: float) -> list[MacEvent]:
        steps, now = self._steps, self.now
        while steps and steps[0][0] <= until and not self._has_news:
            now, _, handle, radio, turn, subject = heappop(steps)
            if turn == radio.turn or turn < 0:
                handle(now, radio, subject)
        self.now = now
        return self._take_events()

    def _take_events(self) -> list[MacEvent]:
        events, self._events, self._has_news = self._events, [], False
        return events

    def submit(self, now: float, request: Request) -> None:
        radio = self.radios[request.src]
        request.queued_at = now
        request.number = radio.number = (radio.number + 1) % 256
        radio.queue.add(now, request)
        if radio.request is None:
            # Motes share no clock, so two that are told at the same moment do not act at the same moment.
            self._serve(now + self._phy.symbol_s * self._draw(), radio)

    def switch(self, now: float, address: int, on: bool) -> list[MacEvent]:
        radio = self.radios[address]
        if attempt := radio.attempt:
            attempt.hearers.clear()
            self._cut(now, attempt)
            self._leave_air(now, radio, attempt)
        radio.turn += 1
        radio.on, radio.request, radio.queue = on, None, self._new_queue()
        radio.contending = radio.awaits_ack = False
        radio.free_at = radio.deaf_until = now
        return self._take_events()

    def _at(self, time: float, handle: Handler, radio: Transceiver, subject: Any = None) -> None:
        """Set the radio's next step, and call off the one that it had."""
        radio.turn += 1
        heappush(self._steps, (time, next(self._serial), handle, radio, radio.turn, subject))

    def _also_at(self, time: float, handle: Handler, radio: Transceiver, subject: Any) -> None:
        heappush(self._steps, (time, next(self._serial), handle, radio, -1, subject))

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
        """The commonest step by far, so `_at` is written out."""
        at = now + int(self._draw() * BACKOFF_UNITS[radio.busy_ccas]) * self._backoff_unit_s + self._cca_s
        turn = radio.turn = radio.turn + 1
        heappush(self._steps, (at, next(self._serial), self._on_cca, radio, turn, radio.request))

    def _on_cca(self, now: float, radio: Transceiver, request: Request) -> None:
        """Only the end of a CCA counts, so a signal that ends within it is missed."""
        if not self._is_busy(now, radio):
            radio.contending = False
            radio.free_at = radio.deaf_until = math.inf
            self._at(now + self._phy.turnaround_s, self._transmit, radio, request)
        elif radio.busy_ccas + 1 < MAX_BUSY_CCAS:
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
        signal = self._channel.emit(request.src, request.level, now, now + self._phy.air_s(request.size))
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
        if not self._losses.passes(signal.src, node):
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
            self._at(now + self._phy.ack_wait_s, self._on_no_ack, radio, request)

    def _leave_air(self, now: float, radio: Transceiver, attempt: Attempt) -> None:
        request, air_s = attempt.request, self._phy.air_s(attempt.request.size)
        request.attempts += 1
        radio.attempt, radio.sent_at = None, now
        radio.free_at = radio.deaf_until = now + self._phy.turnaround_s
        purpose, share = self._booking(request, request.attempts == 1)
        self._listen(radio, purpose, share, self._cca_s + self._phy.turnaround_s)
        if attempt.copies > 1 and request.dst != BROADCAST and purpose != RETRY:
            share /= attempt.copies
        self._send(radio, purpose, share, attempt.copies * air_s, request.level)
        if attempt.copies > 1:
            self._listen(radio, purpose, share, (attempt.copies - 1) * self._phy.lpl.copy_gap_s)
        attempt.signal.overlaps = []
        hearers = attempt.hearers
        if attempt.copies > 1:  # a fault, or an empty battery, may have come within the train
            severs = self._losses.severs
            hearers = [node for node in hearers if self.radios[node].on and not severs(request.src, node)]
        self._events.append(Attempted(request, attempt.copies, hearers, attempt.collided, request.arrived))
        self._has_news = True
        request.arrived |= bool(hearers)

    def _cut(self, now: float, attempt: Attempt) -> None:
        attempt.signal.end = now

    # Its acknowledgement

    def _acknowledge(self, now: float, hearer: Transceiver, sender: Transceiver, request: Request) -> None:
        hearer.free_at = hearer.deaf_until = (
            now + (self._phy.turnaround_s + self._phy.ack_s) + self._phy.turnaround_s
        )
        hearer.gap_until = max(hearer.gap_until, hearer.deaf_until)
        if hearer.contending:
            self._contend(now, hearer)
        purpose, share = self._booking(request, not request.arrived)
        self._listen(hearer, purpose, share, self._phy.turnaround_s)
        self._send(hearer, purpose, share, self._phy.ack_s, 0)
        self._also_at(now + self._phy.turnaround_s, self._on_ack_start, hearer, sender)

    def _on_ack_start(self, now: float, radio: Transceiver, sender: Transceiver) -> None:
        if radio.on:
            signal = self._channel.emit(radio.address, 0, now, now + self._phy.ack_s)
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
                if survives and self._losses.passes(signal.src, node):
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
        if radio.retries == MAX_RETRIES or request.handling == PERSISTENT:
            self._finish(now, radio, request, NO_ACK)
        else:
            radio.retries += 1
            self._contend(now, radio)

    def _succeed(self, now: float, radio: Transceiver, request: Request) -> None:
        radio.gap_until = now + self._phy.gap_s(request.size)
        self._finish(now, radio, request, SENT)

    def _finish(self, now: float, radio: Transceiver, request: Request, outcome: str) -> None:
        radio.request = None
        for settled in radio.queue.settle(now, outcome == SENT):
            self._events.append(Settled(settled, outcome))
            self._has_news = True
        self._serve(now, radio)

    # Time in each state

    @staticmethod
    def _booking(request: Request, first: bool) -> tuple[int, float]:
        return (request.purpose, request.share) if first else (RETRY, 1.0)

    def _reception(self, request: Request, heard: bool) -> tuple[int, float]:
        """A broadcast that fails, mostly one from beyond range, is overheard like any other signal."""
        if request.dst == BROADCAST and not heard:
            return IDLE, 1.0
        return self._booking(request, heard and not request.arrived)

    def _listen(self, radio: Transceiver, purpose: int, share: float, duration_s: float) -> None:
        self._events.append(tuple.__new__(RadioOn, (radio.address, purpose, share, duration_s, LISTENING)))

    def _send(self, radio: Transceiver, purpose: int, share: float, duration_s: float, level: int) -> None:
        self._events.append(tuple.__new__(RadioOn, (radio.address, purpose, share, duration_s, level)))
