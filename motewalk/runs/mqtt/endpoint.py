"""What the medium knows of each client of the broker that it talks to."""

import logging
from collections.abc import Callable, Iterator

from motewalk.runs.mqtt.forwarder import Forwarder
from motewalk.runs.mqtt.run_state import RunState
from node_agent.runtime.mqtt.topics import Topics

log = logging.getLogger(__name__)


class Endpoint:
    """Anyone whom the medium talks to: an agent host, a foreign mote or the coordinator."""

    send: Callable[..., None]  # takes a flattened directive, and optionally its size

    def __init__(self, state: RunState, forwarder: Forwarder, name: str, nodes: frozenset[int]) -> None:
        self.state, self.forwarder, self.name, self.nodes = state, forwarder, name, nodes
        self.ready = False  # it has reported its nodes' flash and ledgers to this process
        self.finished = False  # its final flash and ledgers are in the run's folder
        self.closed = False  # the trace has ended
        self.dismissed = False
        self.moved = 0  # counts progress that leaves no record in the trace, for the watchdog
        self._answered_ping = 0

    @property
    def heard_at(self) -> float:
        raise NotImplementedError

    @property
    def wake_at(self) -> float:
        raise NotImplementedError

    @property
    def gone(self) -> bool:
        """It knows that it is dismissed."""
        return self.dismissed

    def receive(self, now: float, topic: str, payload: bytes) -> None:
        raise NotImplementedError

    def take(self, now: float, topics: Topics) -> Iterator[tuple[str, bytes]]:
        """What to publish."""
        raise NotImplementedError

    def ping(self, even_if_idle: bool) -> int:
        """Have it say when it has dealt with all deliveries so far. Return a number for `has_answered`."""
        raise NotImplementedError

    def has_answered(self, ping: int) -> bool:
        return self.finished or (self.ready and self._answered_ping >= ping)

    def finish(self) -> None:
        """The run is ending."""

    def dismiss(self) -> None:
        self.dismissed = True

    def note_arrival(self) -> None:
        log.info("medium: %s has joined", self.name)
        self.ready = self.finished = False
        if not self.state.checkpoint.begun:
            self.state.checkpoint.begun = True
            self.state.save_checkpoint()
        if self.state.monitor.phase:
            self.state.monitor.note_restart(self.nodes - {0})
