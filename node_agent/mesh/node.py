"""A node without a back channel: the usual `Node`, with the mesh beside it on the same radio.

A kind of control is a subclass, which implements `Control` and gives the node its orders.
"""

from abc import ABC, abstractmethod
from typing import Any

from node_agent.control import ORDERS, Alert, Label, Order, Report
from node_agent.energy import CONTROL, DISCOVERY, RETRY
from node_agent.frames import MESH_FRAMES, Advert, decode_checked
from node_agent.mesh.mesh import Control, Mesh
from node_agent.node import Node
from node_agent.runtime.firmware import Effects
from node_agent.wire import WireError

LINK_BYTES = 24  # in a packed table: the link, its channel's counters and timer, and a price
_MESH_KINDS = frozenset(bytes([kind]) for kind in MESH_FRAMES.by_kind)


class MeshNode(Control, ABC):
    def __init__(self, node: Node) -> None:
        self.node = node
        self.config = node.config
        self.storage = self.node.storage
        self.now = 0.0
        self.table_bytes = 0  # of RAM, for the neighbours
        self.has_effects = True
        self._records: list[Any] = []
        self._past_neighbours: set[int] = set()  # all that it has had at the end of a period
        self._discovered = (0, 0.0)  # the latest epoch, and the visit that was next at its first block
        self.mesh = Mesh(node.config, self.node.radio, self, self.tell)

    @property
    def dropped(self) -> int:
        return self.node.dropped + self.mesh.dropped

    # For a subclass

    @property
    @abstractmethod
    def last_epoch(self) -> int:
        """What `on_epoch` stored last, also before a reboot."""

    @abstractmethod
    def on_report(self, report: Report) -> None:
        """The node has answered an order, or its work has ended."""

    def work(self) -> None:
        """Called before the mesh sends, after each batch of events."""

    def order(self, order: Order) -> None:
        self.node.on_order(self.now, ORDERS.encode(order))

    def tell(self, event: Any) -> None:
        """Put an event in the trace."""
        self._records.append(event)

    # For the board

    def on_frame(self, now: float, data: bytes, length_m: float) -> bool:
        node = self.node
        self._begin(now)
        if data[1:2] not in _MESH_KINDS:
            heard = node.on_frame(now, data, length_m)
            self.has_effects |= node.has_effects
            return heard
        joules = self.config.energy.receive_j(len(data))
        try:
            frame = decode_checked(data, MESH_FRAMES)
        except WireError:
            node.dropped += 1
            return node.ledger.pay(RETRY, joules)
        if not node.ledger.pay(DISCOVERY if type(frame) is Advert else CONTROL, joules):
            return False
        if isinstance(frame, Advert):
            self.mesh.on_advert(now, frame, length_m)
        else:
            self.mesh.on_frame(now, frame, length_m)
        self.has_effects = True
        return True

    def on_order(self, now: float, data: bytes) -> None:
        """There is no back channel to bring one."""

    def on_block(self, now: float, label: Label, stored: bool) -> None:
        self._begin(now)
        self._past_neighbours.update(self.mesh.links.agreed)
        if self._discovered[0] != self.mesh.epoch:
            self._discovered = (self.mesh.epoch, self._next_visit_s)
        self.node.on_block(now, label, stored)

    def on_timer(self, now: float) -> None:
        self._begin(now)
        self.node.on_timer(now)
        self.has_effects = True

    def take(self, now: float) -> Effects:
        self._begin(now)
        node = self.node
        while True:
            for report in node.work(now):
                if isinstance(report, Alert):
                    self._call()
                else:
                    self.on_report(report)
            self.work()
            flat = node.radio.flat
            self.mesh.pump(now)
            if not node.has_effects and node.radio.flat == flat:
                break
        table_bytes = LINK_BYTES * len(self.mesh.links.channels)
        self.storage.memory.hold(table_bytes - self.table_bytes)
        self.table_bytes = table_bytes
        records, self._records, self.has_effects = self._records, [], False
        return node.take(now)._replace(records=records)

    @property
    def _next_visit_s(self) -> float:
        return self.config.schedule.next_visit_s(self.now)

    def _call(self) -> None:
        """Tell the root of new work.

        A mesh at rest never sees a link come back. So a node that lacks one opens a new epoch instead, once
        between two visits.
        """
        mesh, agreed = self.mesh, self.mesh.links.agreed.keys()
        if (
            mesh.resting
            and self._discovered[1] < self._next_visit_s
            and (not agreed or self._past_neighbours - agreed)
        ):
            mesh.reopen()
        else:
            mesh.wake()

    def _begin(self, now: float) -> None:
        self.now = now
        self.node.ledger.pass_time(now)
        if not self.mesh.epoch:
            self.mesh.boot(now, self.last_epoch)
