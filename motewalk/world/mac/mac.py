"""What a MAC is given, and the plain events that it answers. It books no energy and writes no trace."""

from typing import NamedTuple, Protocol

from motewalk.world.mac.send_queue import Request

SENT, BUSY, NO_ACK = "sent", "busy", "no-ack"
LISTENING = -1


class RadioOn(NamedTuple):
    """A node's radio has listened or sent for this long."""

    node: int
    purpose: int
    share: float  # of the time that serves the purpose; the rest is overhead
    duration_s: float
    level: int  # at which it sent, or LISTENING


class Attempted(NamedTuple):
    """A frame has left the air."""

    request: Request
    copies: int
    hearers: list[int]
    collided: list[int]  # would have heard it, but for another signal
    repeated: bool  # its addressee has had it before


class Settled(NamedTuple):
    """A frame has left its queue."""

    request: Request
    outcome: str  # SENT, BUSY or NO_ACK


MacEvent = RadioOn | Attempted | Settled


class Losses(Protocol):
    """What takes frames that have survived the channel: the scenario's loss rate, and faults."""

    def passes(self, src: int, dst: int) -> bool: ...

    def severs(self, src: int, dst: int) -> bool:
        """Whether no frame at all can pass."""


class Mac(Protocol):
    """That of all nodes on one channel."""

    now: float  # of its last step

    @property
    def due_at(self) -> float:
        """When it next has something to do."""

    def submit(self, now: float, request: Request) -> None: ...

    def advance(self, until: float) -> list[MacEvent]:
        """Go on to `until`, but stop at the moment at which a frame leaves the air or its queue."""

    def switch(self, now: float, address: int, on: bool) -> list[MacEvent]:
        """Power a radio up or down. Its queue is lost."""
