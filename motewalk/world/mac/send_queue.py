"""The driver's queue above a node's MAC: which frame goes next, and when.

Most frames leave in order, and get the MAC's own retries and no more. Persistent ones wait in a lane for
their addressee and are offered again until acknowledged, as by TinyOS's PacketLink. A lane that fails
slows down, since senders that are hidden from each other can only find room by chance.
"""

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field
from random import Random
from typing import Any, NamedTuple

from node_agent.net.descriptor import PERSISTENT, SPREAD

SLOWER, FASTER = 1.5, 0.97  # so a lane settles where about one attempt in fourteen fails
DROPS_TO_FLUSH = 3  # in a row; then the addressee is taken to be gone, and each frame gets one offer
BATCH_S = 0.002  # frames to spread that come within this get slots one after the other


class Pacing(NamedTuple):
    """How a MAC wants its persistent frames offered."""

    step_s: float  # a failure widens the window by at least this
    widest_s: float
    offers: int  # of one frame
    bursts: bool  # pause only after a failure


@dataclass(slots=True, eq=False)
class Request:
    """A frame in a node's queue."""

    src: int
    dst: int
    size: int  # of the MAC's payload
    level: int
    purpose: int
    share: float  # of its energy that serves the purpose; the rest is overhead
    handling: int
    cargo: Any  # the medium's own
    queued_at: float = 0.0
    number: int = 0  # the sequence number
    attempts: int = 0  # on the air
    offers: int = 0
    arrived: bool = False  # the addressee passes on one copy only


@dataclass(slots=True, eq=False)
class Lane:
    requests: deque[Request] = field(default_factory=deque)
    ready_at: float = 0.0
    window_s: float = 0.0
    drops: int = 0


class SendQueue:
    def __init__(self, pacing: Pacing, spread_s: float, random: Random) -> None:
        self._pacing = pacing
        self._spread_s = spread_s
        self._draw = random.random
        self._in_order = self._current = Lane()
        self._by_addressee: dict[int, Lane] = defaultdict(Lane)
        self._waiting: list[Lane] = []  # those with requests
        self._batch_at, self._slots = -math.inf, 0

    @property
    def has_more(self) -> bool:
        """Whether the request in hand is followed by one for the same addressee."""
        requests = self._current.requests
        return len(requests) > 1 and requests[1].dst == requests[0].dst

    def add(self, now: float, request: Request) -> None:
        if request.handling == SPREAD:
            lane = Lane(ready_at=self._next_slot(now))
        elif request.handling == PERSISTENT:
            lane = self._by_addressee[request.dst]
            if any(held.cargo == request.cargo for held in lane.requests):
                return  # over a weak link, repeats would come faster than they leave
        else:
            lane = self._in_order
        if not lane.requests:
            self._waiting.append(lane)
            lane.ready_at = max(now, lane.ready_at)
        lane.requests.append(request)

    def choose(self) -> tuple[float, Request | None]:
        """Take in hand the request whose turn comes next, and say when that is."""
        ready_at, first = math.inf, None
        for lane in self._waiting:
            if lane.ready_at < ready_at:
                self._current, ready_at, first = lane, lane.ready_at, lane.requests[0]
        return ready_at, first

    def settle(self, now: float, sent: bool) -> list[Request]:
        """The MAC is done with the request in hand. Answers those that leave the queue."""
        lane, leaving = self._current, 1
        if lane.requests[0].handling == PERSISTENT:
            leaving = self._pace(now, lane, sent)
        else:
            lane.ready_at = now
        left = [lane.requests.popleft() for _ in range(leaving)]
        if not lane.requests:
            self._waiting.remove(lane)
        return left

    def _pace(self, now: float, lane: Lane, sent: bool) -> int:
        pacing, request = self._pacing, lane.requests[0]
        if sent:
            lane.drops = 0
            lane.window_s *= FASTER
            if not pacing.bursts:
                lane.ready_at = now + lane.window_s * self._draw()
            return 1
        lane.window_s = min(pacing.widest_s, lane.window_s * SLOWER + pacing.step_s)
        lane.ready_at = now + lane.window_s * self._draw()
        request.offers += 1
        if request.offers < pacing.offers and lane.drops < DROPS_TO_FLUSH:
            return 0
        lane.drops += 1
        return len(lane.requests) if lane.drops >= DROPS_TO_FLUSH else 1

    def _next_slot(self, now: float) -> float:
        """A new batch does not wait for an earlier one, since its hearers count on its own slots."""
        if now > self._batch_at + BATCH_S:
            self._batch_at, self._slots = now, 0
        self._slots += 1
        return self._batch_at + self._spread_s * (self._slots - self._draw())
