"""The reliable link: a sliding window for each hop of each transfer.

Each hop has its own window and credit, so a walk that doubles back cannot block itself. A chunk is sent
again only when something sent after it has been acknowledged. A timeout sends a probe instead, so a slow
machine causes no needless resends. Probes back off, except while a weak link's losses explain the silence.
"""

import math
from collections.abc import Callable

from node_agent.energy import OVERHEAD, RETRY
from node_agent.frames import Ack, Data, Probe
from node_agent.net.radio import Radio
from node_agent.net.retries import RetryTimer
from node_agent.policy.retries import backoff

MAX_WINDOW = 32  # an Ack's mask is a uint32
MOST_BLOCKED_BACKOFF = 16
SMALL_BYTES_PER_COPY = 16  # about a probe. At twice that, probing and repeating cost the same


class HopEnd:
    """What both ends of a hop know."""

    def __init__(self, radio: Radio, peer: int, transfer: int, hop: int, chunks: int, window: int) -> None:
        self.radio = radio
        self.link = radio.links[peer]
        self.header = (radio.address, peer, radio.epoch, transfer, hop)
        self.chunks = chunks
        self.window = window
        self.limit = window  # the credit: chunks below this may be sent


class Sender(HopEnd):
    def __init__(self, radio: Radio, peer: int, transfer: int, hop: int, chunks: int, window: int) -> None:
        super().__init__(radio, peer, transfer, hop, chunks, window)
        self.base = 0  # the first chunk not acknowledged
        self.unsent = 0
        self._tick = 0  # numbers the sendings, so that an Ack tells which came before it
        self._in_flight: dict[int, tuple[int, float]] = {}  # chunk: tick and time
        self._probes: dict[int, float] = {}
        self._lost: list[int] = []
        self._timer = RetryTimer(self.link, math.inf)  # for probes
        self._timeouts = 0  # since the last progress

    @property
    def done(self) -> bool:
        return self.base >= self.chunks

    def on_ack(self, now: float, ack: Ack) -> None:
        if ack.missing > self.unsent:
            return
        self.link.answered_at = now
        in_flight = self._in_flight
        arrived = [at for at in in_flight if at < ack.missing or ack.mask >> (at - ack.missing) & 1]
        sendings = [in_flight.pop(chunk) for chunk in arrived]
        if arrived or ack.limit > self.limit:
            self.radio.moved += 1
            self._timeouts = 0
            self._timer.deadline = math.inf
        if ack.stamp in self._probes:
            sendings.append((ack.stamp, self._probes.pop(ack.stamp)))
        self.base = max(self.base, ack.missing)
        self.limit = max(self.limit, ack.limit)
        if sendings:
            latest_tick, latest_at = max(sendings)
            self.link.measure(now - latest_at)
            overtaken_at = latest_at - self.radio.timing.reorder_s
            self._lost = [
                c for c, (tick, at) in in_flight.items() if tick < latest_tick and at <= overtaken_at
            ]

    def pump(self, now: float, available: int, chunk_at: Callable[[int], bytes], purpose: int) -> None:
        """Send what is due, of the first `available` chunks."""
        if self.link.broken or self.radio.flat:
            return
        timer = self._timer
        fresh = range(self.unsent, min(available, self.limit, self.base + self.window))
        for chunks, booked_as in ((self._lost, RETRY), (fresh, purpose)):
            for chunk in chunks:
                frame = tuple.__new__(Data, (*self.header, chunk, chunk_at(chunk)))
                if not self.radio.send(frame, self.link.length_m, booked_as):
                    return
                self._tick += 1
                self._in_flight[chunk] = (self._tick, now)
                if chunk >= self.unsent:
                    self.unsent = chunk + 1
                timer.deadline = math.inf
        self._lost = []
        if timer.deadline <= now:
            self._probe(now, chunk_at)
        elif self.base < available and timer.deadline == math.inf:
            timer.deadline = now + self.link.timeout_s
        self.radio.wake(timer.deadline)

    def _probe(self, now: float, chunk_at: Callable[[int], bytes]) -> None:
        timer = self._timer
        if self.link.answered_at >= timer.sent_at:
            timer.tries = 0
        if not timer.take_try(now):
            return
        self._tick += 1
        self._timeouts += 1
        if not self._repeat_small_chunk(now, chunk_at):
            self._probes[self._tick] = now
            if len(self._probes) > MAX_WINDOW:
                del self._probes[next(iter(self._probes))]
            self.radio.send(Probe(*self.header, self._tick), self.link.length_m, OVERHEAD)
        if self._in_flight or timer.tries > 1:
            self.radio.moved += 1
            timer.start(now, timer.wait_s(backoff(self._timeouts)))
        else:  # the neighbour answers but gives no credit, so the cause lies further down the path
            timer.start(now, self.link.timeout_s * backoff(self._timeouts, MOST_BLOCKED_BACKOFF))

    def _repeat_small_chunk(self, now: float, chunk_at: Callable[[int], bytes]) -> bool:
        """On a weak link each resend takes many probes, which would cost more than a small chunk."""
        copies = self.radio.copies(self.link)
        if copies == 1 or not self._in_flight:
            return False
        chunk = min(self._in_flight)
        if len(payload := chunk_at(chunk)) > copies * SMALL_BYTES_PER_COPY:
            return False
        self._in_flight[chunk] = (self._tick, now)
        self.radio.send(Data(*self.header, chunk, payload), self.link.length_m, RETRY)
        return True


class Receiver(HopEnd):
    def __init__(self, radio: Radio, peer: int, transfer: int, hop: int, chunks: int, window: int) -> None:
        super().__init__(radio, peer, transfer, hop, chunks, window)
        self.missing = 0  # the first chunk not received
        self.deadline = math.inf  # of the next Ack
        self._mask = 0
        self._unacked = 0
        self._stamp = 0
        self._asked_again = False
        self._batch = window / radio.acks_per_window

    @property
    def done(self) -> bool:
        return self.missing >= self.chunks

    def on_data(self, now: float, chunk: int) -> bool:
        """Note a chunk, and say whether it is new."""
        ahead = chunk - self.missing
        if chunk >= self.limit or ahead >= MAX_WINDOW:
            return False
        new = ahead >= 0 and not self._mask >> ahead & 1
        if new:
            self._mask |= 1 << ahead
            while self._mask & 1:
                self._mask >>= 1
                self.missing += 1
        else:
            self._asked_again = True
        self._unacked += 1
        if self.missing >= self.chunks or self._unacked >= self._batch:
            self.deadline = now
        elif self.deadline == math.inf:
            self.deadline = now + self.radio.timing.ack_delay_s
        return new

    def on_probe(self, now: float, probe: Probe) -> None:
        self._stamp = max(self._stamp, probe.stamp)
        self._asked_again = True
        self.deadline = now

    def pump(self, now: float, limit: int) -> None:
        """Acknowledge if that is due, or if the sender is short of the credit that `limit` now gives."""
        short = self.limit < self.chunks and self.limit - self.missing < self.window
        if self.deadline > now and not (short and self.missing and limit - self.limit >= self._batch):
            self.radio.wake(self.deadline)
            return
        self.limit = max(self.limit, limit)
        ack = Ack(*self.header, self.missing, self._mask, self.limit, self._stamp)
        self.radio.answer(ack, self.link, OVERHEAD, self._asked_again)
        self._asked_again = False
        self._unacked = self._stamp = 0
        self.deadline = math.inf
