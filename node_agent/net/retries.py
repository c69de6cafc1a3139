"""The state of retransmission: a link's round trip and tries, and the timer of a frame that awaits an answer.

Chunks, bids, receipts and the mesh's fragments all use these.
"""

import math

from node_agent.control import Peer
from node_agent.policy.retries import fast_tries


class LinkState:
    """The link to a neighbour that this node talks to."""

    def __init__(self, peer: Peer, least_s: float, least_fast_s: float) -> None:
        """The least timeout allows for a delayed Ack. The least wait of a fast try does not."""
        self.address, self.length_m, self.tries = peer
        self.least_s, self.least_fast_s = least_s, least_fast_s
        self.rtt_s = self.spread_s = self.measured_s = 0.0
        self.answered_at = -math.inf
        self.broken = False

    def measure(self, rtt_s: float) -> None:
        """Smooth the round-trip time as TCP does (RFC 6298)."""
        if self.rtt_s:
            self.spread_s += (abs(rtt_s - self.rtt_s) - self.spread_s) / 4
            self.rtt_s += (rtt_s - self.rtt_s) / 8
        else:
            self.rtt_s, self.spread_s = rtt_s, rtt_s / 2
        self.measured_s = self.rtt_s + 4 * self.spread_s

    @property
    def timeout_s(self) -> float:
        return max(self.least_s, self.measured_s)


class RetryTimer:
    """Counts the tries that go unanswered, and marks the link as broken when it has no more."""

    __slots__ = ("_link", "deadline", "sent_at", "tries")

    def __init__(self, link: LinkState, deadline: float = -math.inf) -> None:
        self._link = link
        self.tries = 0
        self.sent_at = -math.inf
        self.deadline = deadline

    def take_try(self, clock: float) -> bool:
        """Say whether a try is due by `clock`, and count it. The caller then sends, and calls `start`."""
        if self.deadline > clock:
            return False
        if self.tries >= self._link.tries:
            self._link.broken = True
            self.deadline = math.inf
            return False
        self.tries += 1
        return True

    def start(self, now: float, wait_s: float) -> None:
        self.sent_at, self.deadline = now, now + wait_s

    def wait_s(self, backoff: float = 1.0) -> float:
        """Losses explain the silence after a link's first tries, so those do not back off."""
        link = self._link
        if self.tries > fast_tries(link.tries):
            return link.timeout_s * backoff
        return max(link.least_fast_s, link.measured_s)
