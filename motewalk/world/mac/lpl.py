"""Low-power listening on top of CSMA-CA, after ContikiMAC.

A radio sleeps, and checks the channel `wake_hz` times a second. A sender repeats its frame in a train until
the addressee wakes and answers; a broadcast lasts a whole cycle. From an answer it learns when that neighbour
wakes (phase lock), and further frames follow at once while both stay awake (a burst).

A train is one signal, and only a check that falls into it is an event.
"""

import math
from random import Random

from motewalk.models.platforms import Platform
from motewalk.world.mac.channel import Channel
from motewalk.world.mac.csma import MAX_RETRIES, Attempt, Csma, Transceiver
from motewalk.world.mac.mac import BUSY, NO_ACK, Losses, MacEvent
from motewalk.world.mac.send_queue import Pacing, Request
from node_agent.energy import IDLE, OVERHEAD
from node_agent.net.descriptor import PERSISTENT
from node_agent.net.envelope import BROADCAST

TRAIN_CCAS = 6  # before a train. Here it is one signal with no gaps, so the last CCA decides
MAX_MISSES, MAX_MISSING_S = 16, 30.0  # after so many trains in vain, or for so long, a phase is forgotten
MAX_DEFERRALS = 8  # a train keeps the channel for longer than all five CCAs take
AFTER_TRAIN_S = 1e-6  # so that those who hear its last copy come first


class Schedule:
    """When one radio is awake, and what it knows of when others are."""

    def __init__(self, phase_s: float) -> None:
        self.phase_s = phase_s
        self.awake_until = 0.0
        self.booked_until = 0.0  # its time awake has been paid for up to here
        self.known: dict[int, list[float]] = {}  # by neighbour, the times of the trains since its last answer
        self.burst = (BROADCAST, 0.0)  # the neighbour that it takes to be awake, and until when
        self.deferrals = 0


class LowPowerListening(Csma):
    def __init__(
        self,
        platform: Platform,
        channel: Channel,
        nodes: int,
        losses: Losses,
        spread_s: float,
        random: Random,
    ) -> None:
        super().__init__(platform, channel, nodes, losses, spread_s, random)
        self._timing = timing = platform.phy.lpl
        self._lead_s = timing.guard_s - TRAIN_CCAS * timing.cca_spacing_s
        self._cycle_s = 1 / platform.wake_hz
        self._schedules = [Schedule(self._cycle_s * random.random()) for _ in self.radios]

    @staticmethod
    def _pacing(platform: Platform) -> Pacing:
        cycle_s = 1 / platform.wake_hz
        return Pacing(step_s=2 * cycle_s, widest_s=8 * cycle_s, offers=8, bursts=True)

    def switch(self, now: float, address: int, on: bool) -> list[MacEvent]:
        self._book_lingering(now, self.radios[address])
        events = super().switch(now, address, on)
        schedule = self._schedules[address] = Schedule(self._schedules[address].phase_s)
        schedule.booked_until = now
        return events

    def _next_check(self, now: float, address: int) -> float:
        return now + (self._schedules[address].phase_s - now) % self._cycle_s

    # Getting the channel

    def _begin(self, now: float, radio: Transceiver, request: Request) -> None:
        self._schedules[radio.address].deferrals = 0
        self._aim(now, radio, request)

    def _aim(self, now: float, radio: Transceiver, request: Request) -> None:
        """Contend from `now` on, or just before the addressee's next check if that is known."""
        if request.dst in self._schedules[radio.address].known and not self._in_burst(now, request):
            now = self._next_check(now + self._lead_s, request.dst) - self._lead_s
        self._at(now, self._contend, radio)

    def _in_burst(self, now: float, request: Request) -> bool:
        neighbour, until = self._schedules[request.src].burst
        return neighbour == request.dst and now < until

    def _is_busy(self, now: float, radio: Transceiver) -> bool:
        busy = super()._is_busy(now, radio)
        if busy and now > self._schedules[radio.address].awake_until:
            self._listen(radio, OVERHEAD, 1.0, self._cca_s)
        return busy

    def _on_cca(self, now: float, radio: Transceiver, request: Request) -> None:
        start = now + self._phy.turnaround_s
        aimed = request.dst in self._schedules[radio.address].known and not self._in_burst(start, request)
        if (
            aimed and self._next_check(start, request.dst) - start > self._lead_s
        ):  # backoffs have missed the check
            radio.contending = False
            self._on_no_access(now, radio, request)
        else:
            super()._on_cca(now, radio, request)

    def _on_no_access(self, now: float, radio: Transceiver, request: Request) -> None:
        schedule = self._schedules[radio.address]
        schedule.deferrals += 1
        if schedule.deferrals > MAX_DEFERRALS:
            self._finish(now, radio, request, BUSY)
        else:
            self._aim(now + schedule.deferrals * self._cycle_s * self._draw(), radio, request)

    def _retry(self, now: float, radio: Transceiver, request: Request) -> None:
        in_burst, known = self._in_burst(now, request), self._schedules[radio.address].known
        if not in_burst and (misses := known.get(request.dst)) is not None:
            misses.append(now)
            if len(misses) >= MAX_MISSES or now - misses[0] >= MAX_MISSING_S:
                del known[request.dst]
        if radio.retries == MAX_RETRIES or (request.handling == PERSISTENT and not in_burst):
            self._schedules[radio.address].burst = (BROADCAST, 0.0)
            self._finish(now, radio, request, NO_ACK)
        else:
            radio.retries += 1
            self._aim(
                now if in_burst else now + 2**radio.retries * self._cycle_s * self._draw(), radio, request
            )

    # A train

    def _transmit(self, now: float, radio: Transceiver, request: Request) -> None:
        schedule, air_s = self._schedules[radio.address], self._phy.air_s(request.size)
        period_s = air_s + self._timing.copy_gap_s
        if self._in_burst(now, request):
            copies = 1
            schedule.burst = (request.dst, now + air_s + self._timing.linger_s)
        else:
            span_s = (
                self._timing.locked_train_s - period_s if request.dst in schedule.known else self._cycle_s
            )
            copies = math.ceil(span_s / period_s) + 1
            self._listen(radio, OVERHEAD, 1.0, (TRAIN_CCAS - 1) * (self._phy.turnaround_s + self._cca_s))
        self._book_lingering(now - self._phy.turnaround_s - self._cca_s, radio)
        signal = self._channel.emit(request.src, request.level, now, now + (copies - 1) * period_s + air_s)
        attempt = radio.attempt = Attempt(request, signal, copies)
        for node, received_mw in signal.reach.items():
            hearer = self.radios[node]
            if now >= self._schedules[node].awake_until:
                woken_at = self._next_check(now, node)
                if woken_at < signal.end and received_mw >= self._channel.cca_mw:
                    self._await_copy(hearer, attempt, woken_at, math.ceil((woken_at - now) / period_s))
            elif request.dst in (node, BROADCAST):
                if hearer.free_at <= now and self._channel.can_lock(signal, node, received_mw, now):
                    hearer.free_at = now + air_s
                    attempt.listeners.append(node)
                self._await_copy(hearer, attempt, now, 0)
        self._at(signal.end + AFTER_TRAIN_S, self._end_attempt, radio, attempt)

    def _await_copy(self, hearer: Transceiver, attempt: Attempt, woken_at: float, copy: int) -> None:
        air_s = self._phy.air_s(attempt.request.size)
        start = attempt.signal.start + copy * (air_s + self._timing.copy_gap_s)
        self._also_at(start + air_s, self._on_copy_end, hearer, (attempt, woken_at, copy, start))

    def _on_copy_end(
        self, now: float, radio: Transceiver, awaited: tuple[Attempt, float, int, float]
    ) -> None:
        attempt, woken_at, copy, start = awaited
        request, signal, node = attempt.request, attempt.signal, radio.address
        schedule = self._schedules[node]
        if not radio.on or woken_at >= signal.end:
            return
        deaf = radio.deaf_until > start
        if request.dst not in (node, BROADCAST) or self.radios[signal.src].attempt is not attempt:
            if not deaf:
                self._book_awake(radio, IDLE, 1.0, woken_at, now)
            return
        received_mw = signal.reach[node]
        if copy == 0:
            locked = node in attempt.listeners
        else:
            free = radio.free_at <= start
            locked = free and self._channel.can_lock(signal, node, received_mw, start)
        heard = self._decode(attempt, node, received_mw, start, now, locked and not deaf)
        if not deaf:
            self._book_awake(radio, OVERHEAD, 1.0, woken_at, start)
            self._book_awake(radio, *self._reception(request, heard), start, now)
        if heard:
            radio.free_at = max(radio.free_at, now)
        if request.dst == BROADCAST:  # one copy decides, so that beacons measure a link as it is
            return
        if heard:
            self._cut(now, attempt)
            self._end_attempt(now, self.radios[signal.src], attempt)
        elif copy + 1 < attempt.copies and now < max(woken_at + self._timing.listen_s, schedule.awake_until):
            self._await_copy(radio, attempt, woken_at, copy + 1)
        elif start < schedule.awake_until:
            schedule.awake_until = max(schedule.awake_until, now + self._timing.linger_s)

    def _cut(self, now: float, attempt: Attempt) -> None:
        period_s = self._phy.air_s(attempt.request.size) + self._timing.copy_gap_s
        attempt.copies = min(attempt.copies, int((now - attempt.signal.start) / period_s) + 1)
        super()._cut(now, attempt)

    def _acknowledge(self, now: float, hearer: Transceiver, sender: Transceiver, request: Request) -> None:
        super()._acknowledge(now, hearer, sender, request)
        schedule = self._schedules[hearer.address]
        schedule.booked_until = now + self._phy.turnaround_s + self._phy.ack_s
        stay_s = self._timing.listen_s if sender.queue.has_more else self._timing.linger_s
        schedule.awake_until = max(schedule.awake_until, schedule.booked_until + stay_s)

    def _leave_air(self, now: float, radio: Transceiver, attempt: Attempt) -> None:
        self._schedules[radio.address].booked_until = now
        super()._leave_air(now, radio, attempt)

    def _stop_waiting(self, now: float, radio: Transceiver, request: Request) -> None:
        radio.awaits_ack = False
        radio.turn += 1
        self._book_awake(radio, *self._booking(request, request.attempts == 1), radio.sent_at, now)

    def _on_ack(self, now: float, radio: Transceiver, request: Request) -> None:
        schedule = self._schedules[radio.address]
        if self._cycle_s > self._timing.guard_s:
            schedule.known[request.dst] = []
        schedule.burst = (request.dst, self._schedules[request.dst].awake_until)
        super()._on_ack(now, radio, request)

    # Time in each state

    def _book_awake(self, radio: Transceiver, purpose: int, share: float, start: float, end: float) -> None:
        """No moment is paid for twice, however many signals keep the radio awake."""
        self._book_lingering(start, radio)
        schedule = self._schedules[radio.address]
        if end > (start := max(start, schedule.booked_until)):
            schedule.booked_until = end
            self._listen(radio, purpose, share, end - start)

    def _book_lingering(self, until: float, radio: Transceiver) -> None:
        schedule = self._schedules[radio.address]
        if (end := min(until, schedule.awake_until)) > schedule.booked_until and radio.attempt is None:
            self._listen(radio, OVERHEAD, 1.0, end - schedule.booked_until)
            schedule.booked_until = end
