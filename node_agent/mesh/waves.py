"""Waves: the root has every node do something, and learns when all of it is over.

Nodes may send each other any number of messages in a wave. The end is found as by Dijkstra and Scholten
(1980): an idle node that a batch sets to work says so in its acknowledgement, and then owes that sender a
`Tally`. It pays once its own messages have arrived and nobody owes it one. So the tallies also gather sums.
"""

from collections.abc import Callable, Iterable
from itertools import zip_longest
from typing import Any

from node_agent.mesh.links import Links
from node_agent.mesh.messages import UPKEEP, Key, Tally, Wave

NOTHING = Tally()


def combine(first: Tally, second: Tally) -> Tally:
    def best(choose: Callable[[Key, Key], Key], pairs: Iterable[tuple[Key, Key]]) -> tuple[Key, ...]:
        return tuple(choose(a, b) if a and b else a or b for a, b in pairs)

    return Tally(
        tuple(a + b for a, b in zip_longest(first.sums, second.sums, fillvalue=0)),
        best(min, zip_longest(first.least, second.least, fillvalue=())),
        best(max, zip_longest(first.most, second.most, fillvalue=())),
    )


class Waves:
    def __init__(self, links: Links) -> None:
        self.wave = Wave(0, b"")
        self.held = False  # the node has work of its own to finish before the wave may end
        self.debts: dict[int, int] = {}  # tallies awaited. Below 0 if one overtakes the Got that owes it
        self._links = links
        self._told: set[int] = set()
        self._sending: set[int] = set()
        self._creditor: int | None = None  # the neighbour that is owed a tally; 0 at the root
        self._tally = NOTHING

    def launch(self, body: bytes, children: Iterable[int]) -> None:
        self.on_wave(0, Wave(self.wave.number + 1, body), children)
        self._creditor = 0

    def on_wave(self, sender: int, wave: Wave, children: Iterable[int]) -> bool:
        """Pass it on, and say whether it is new."""
        if wave.number > self.wave.number:
            self.wave, self._told = wave, {sender}
            for child in children:
                self._tell(child)
            return True
        self._told.add(sender)
        return False

    def send(self, neighbour: int, message: tuple[Any, ...], latest: bool = False) -> None:
        self._tell(neighbour)
        self._sending.add(neighbour)
        self._links.channels[neighbour].post(message, latest)

    def add(self, tally: Tally) -> None:
        self._tally = combine(self._tally, tally)

    def on_tally(self, sender: int, tally: Tally) -> None:
        self.add(tally)
        self.book(sender, -1)

    def book(self, neighbour: int, tallies: int) -> None:
        if debt := self.debts.pop(neighbour, 0) + tallies:
            self.debts[neighbour] = debt

    def engage(self, sender: int) -> bool:
        """A batch has been handled. Say whether its sender is now owed a tally."""
        if self._creditor is not None or (self._is_idle() and self._tally == NOTHING):
            return False
        self._creditor = sender
        return True

    def pump(self) -> Tally | None:
        """Send the tally that is owed, once idle. At the root, return it: the wave is then over."""
        if self._creditor is None or not self._is_idle():
            return None
        creditor, tally = self._creditor, self._tally
        self._creditor, self._tally = None, NOTHING
        if not creditor:
            return tally
        self._links.post(creditor, (UPKEEP.kind_of[Tally],) if tally == NOTHING else UPKEEP.flatten(tally))
        return None

    def _tell(self, neighbour: int) -> None:
        if neighbour not in self._told:
            self._told.add(neighbour)
            self._sending.add(neighbour)
            self._links.post(neighbour, UPKEEP.flatten(self.wave))

    def _is_idle(self) -> bool:
        if self.held or self.debts:
            return False
        self._sending = {address for address in self._sending if not self._links.channels[address].drained}
        return not self._sending
