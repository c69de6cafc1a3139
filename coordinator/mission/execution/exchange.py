"""One step of a mission: orders go out and are repeated until the answers are in, or patience ends.

Every wait counts from the latest news, so a slow machine stretches a step and does not fail it.
"""

from collections.abc import Collection, Mapping

from coordinator.mission.config import MissionTiming
from node_agent.control import Peer, Progress, Status
from node_agent.policy.links import WEAK_ROUND_TRIP
from node_agent.policy.retries import tries_for

LEAST_REPEATS = 8
REPEATS_FOR_THE_ABSENT = 2
WEAK_LINK_TRIES = tries_for(WEAK_ROUND_TRIP)


class Exchange:
    """Ends when every node has answered."""

    def __init__(
        self, orders: dict[int, bytes], timing: MissionTiming, trip_s: float, absent: frozenset[int]
    ) -> None:
        self.pending = orders
        self.answers: dict[int, Progress | Status] = {}
        self.troubled = False
        self.trip_s = trip_s  # from the orders to their first answer
        self._asked = len(orders)
        self._timing = timing
        self._absent = absent
        self._began_at = self._news_at = self.deadline = 0.0
        self._repeats = 0  # since the latest news

    def begin(self, now: float) -> None:
        self._began_at = now
        self._note_news(now)

    def on_answer(self, now: float, answer: Progress | Status) -> None:
        if answer.node in self.pending:
            if not self.answers and not self._repeats:
                self.trip_s = now - self._began_at
            del self.pending[answer.node]
            self.answers[answer.node] = answer
            self._note_news(now)

    def on_reboot(self, now: float, node: int) -> None:
        if self.pending.pop(node, None):
            self.troubled = True
            self._note_news(now)

    def repeats(self, now: float) -> bool:
        """At the deadline: whether to repeat the pending orders. If not, the step is over."""
        if self._is_hopeless(now - self._news_at):
            return False
        self._repeats += 1
        self.deadline = now + self._wait_s(now)
        return True

    def _is_hopeless(self, silence_s: float) -> bool:
        if self._absent.issuperset(self.pending):
            return self._repeats >= REPEATS_FOR_THE_ABSENT
        return self._repeats >= LEAST_REPEATS and silence_s >= self._timing.patience_s

    def _wait_s(self, now: float) -> float:
        return max(self._timing.retry_s, 2 * self.trip_s)

    def _note_news(self, now: float) -> None:
        self._news_at = now
        self._repeats = 0
        self.deadline = now + self._wait_s(now)


class Watch(Exchange):
    """Follows work after its Start. Ends when every node is done, or when none gets any further."""

    def __init__(
        self,
        orders: dict[int, bytes],
        timing: MissionTiming,
        trip_s: float,
        peers: Mapping[int, Collection[Peer]],
    ) -> None:
        super().__init__(orders, timing, trip_s, frozenset())
        self._peers = peers

    def on_reboot(self, now: float, node: int) -> None:
        """Give up the transfers that share nodes with its own. All others go on."""
        reached = [node] if node in self.pending else []
        while reached:
            node = reached.pop()
            super().on_reboot(now, node)
            reached += [peer.address for peer in self._peers[node] if peer.address in self.pending]

    def on_return(self) -> None:
        """A silent node is back and may offer a better way, so stop work over weak links, which is slow."""
        if any(peer.tries >= WEAK_LINK_TRIES for node in self.pending for peer in self._peers[node]):
            self.pending.clear()
            self.troubled = True

    def on_answer(self, now: float, answer: Progress | Status) -> None:
        if answer.node not in self.pending or not isinstance(answer, Progress):
            return
        before = self.answers.get(answer.node)
        if isinstance(before, Progress) and (answer == before or answer.moved < before.moved):
            return
        self.answers[answer.node] = answer
        self.troubled |= answer.failed
        if answer.done:
            del self.pending[answer.node]
        self._note_news(now)

    def _is_hopeless(self, silence_s: float) -> bool:
        timing = self._timing
        return self._repeats >= 2 and silence_s >= timing.stall_s + (
            0 if self.troubled else timing.patience_s
        )

    def _wait_s(self, now: float) -> float:
        least_s = super()._wait_s(now)
        if self.troubled:
            return max(least_s, self._timing.stall_s / 2)
        if self._repeats or len(self.answers) < self._asked:
            return max(least_s, self._timing.stall_s / 8)
        # Nodes report their own end, so polls only guard against silence and may grow rare.
        return max(least_s, self._timing.stall_s / 2, self._timing.poll_s, (now - self._began_at) / 2)
