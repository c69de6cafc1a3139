"""Reads the orders and reports in the Fragments that a foreign mote hears and sends under radio control."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from node_agent.control import ORDERS, Order, Report
from node_agent.frames import Fragment
from node_agent.mesh.messages import UPKEEP
from node_agent.mesh.relay.messages import RELAYED, Orders, Reports
from node_agent.mesh.relay.shortening import Restorer, inflate
from node_agent.wire import Family, WireError, unpack

BATCHED: Family[Any] = Family({**UPKEEP.by_kind, **RELAYED.by_kind})


@dataclass(slots=True)
class _Way:
    """From one node to another."""

    epoch: int
    expected: int = 0
    received: bytes = b""
    restorer: Restorer = field(default_factory=Restorer)


class Tap:
    def __init__(self) -> None:
        self._ways: dict[tuple[int, int], _Way] = {}

    def read(self, fragment: Fragment) -> list[Order | Report]:
        """Those in the batch that it completes. A malformed batch raises `WireError`, also when repeated."""
        way = self._ways.get((fragment.src, fragment.dst))
        if way is None or way.epoch < fragment.epoch:
            way = self._ways[fragment.src, fragment.dst] = _Way(fragment.epoch)
        if (fragment.epoch, fragment.number) != (way.epoch, way.expected):
            return []
        received = way.received + fragment.payload
        found = [] if fragment.more else list(_unwrapped(received, way.restorer))
        way.expected, way.received = way.expected + 1, received if fragment.more else b""
        return found


def _unwrapped(batch: bytes, restorer: Restorer) -> Iterator[Order | Report]:
    values = unpack(batch)
    if type(values) is not tuple:
        raise WireError("a batch must be an array of messages")
    for message in map(inflate, map(BATCHED.read, values)):
        if isinstance(message, Orders):
            yield from (ORDERS.decode(parcel.body) for parcel in message.parcels)
        elif isinstance(message, Reports):
            yield from map(restorer.restore, message.parcels)
