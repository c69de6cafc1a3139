"""A node under `mission.control = "radio"`: it obeys and relays, and at the root it seats the mission."""

import math
from typing import Any

from coordinator.mission.config import MissionConfig
from coordinator.seat.seat import Seat
from coordinator.users_planner import Planner
from node_agent.control import Hello, Report
from node_agent.firmware import Effects
from node_agent.mesh.mesh import ELIGIBLE, UNFIT
from node_agent.mesh.messages import Tally
from node_agent.mesh.node import MeshNode
from node_agent.node import Node
from node_agent.policy.attempts import looks_again
from node_agent.relay.messages import RELAYED, Muster, Orders, Parcel, Reports
from node_agent.relay.relay import Relay
from node_agent.relay.shortening import Restorer, inflate
from node_agent.wire import WireError


class RadioNode(MeshNode):
    messages = RELAYED
    sparse = True

    def __init__(self, node: Node, mission: MissionConfig, planner: Planner | None) -> None:
        super().__init__(node)
        self._mission, self._planner = mission, planner
        self._seat: Seat | None = None
        self._booted = True  # it has opened none of the mission's epochs since

    @property
    def last_epoch(self) -> int:
        return int.from_bytes(self.storage.image.variables)

    def tier(self, neighbours: int) -> int:
        """A seat stays where it is. A new one is best far from the edge, where nodes have few neighbours."""
        return ELIGIBLE if self._seat else max(ELIGIBLE + 1, UNFIT - 1 - neighbours)

    def on_epoch(self, epoch: int, after_rest: bool) -> None:
        """The mission has epochs of its own, and its transfers go on while the tree is grown."""
        self.storage.write_variables(epoch.to_bytes(8))
        self._relay = Relay(self.config.address, self.mesh)
        self._restorer = Restorer()
        self._seated = False  # the muster has come back

    def on_report(self, report: Report) -> None:
        self._booted = isinstance(report, Hello) and report.booted
        self._relay.add(report)

    def on_message(self, sender: int, message: Any) -> None:
        tree, relay = self.mesh.tree, self._relay
        try:
            message = inflate(message)
        except WireError:
            self.node.dropped += 1
        match message:
            case Muster() if sender == tree.parent:
                self._seat = None  # if it had one, it yields
                self._muster()
            case Orders(parcels) if sender == tree.parent and relay.mustered:
                self._hand_down(parcels)
            case Reports() if sender in tree.children and relay.mustered:
                relay.on_reports(sender, message)

    def on_wave(self, message: Any) -> None:
        """The seat launches none."""

    def on_tally(self, tally: Tally) -> None:
        """Nor does any come back."""

    def on_tree(self) -> None:
        self._seat = self._seat or Seat(self.config.address, self._mission, self._planner, self.tell)
        self._muster()

    def on_wake(self) -> None:
        if self._seat:
            self._seat.call()
            self.node.stirred = True

    def work(self) -> None:
        relay, seat = self._relay, self._seat
        reports = relay.take()
        if seat is None:
            if reports:
                relay.send(self.mesh.tree.parent, reports)
        elif relay.mustered and not relay.in_round:
            if reports:
                (seat.on_reports if self._seated else seat.on_muster)(self.now, self._read(reports))
                self._seated = True
            self._lead(seat)

    def take(self, now: float) -> Effects:
        effects = super().take(now)
        return effects._replace(job=self._seat.take_job()) if self._seat else effects

    def _muster(self) -> None:
        self._relay.muster(Hello(self.config.address, self.node.epoch, self._booted))
        self.node.stirred = True

    def _hand_down(self, parcels: list[Parcel] | tuple[Parcel, ...]) -> None:
        for order in self._relay.hand_down(parcels):
            self.node.on_order(self.now, order)
        self.node.stirred = True

    def _read(self, reports: Reports) -> list[Report]:
        restored = []
        for parcel in reports.parcels:
            try:
                restored.append(self._restorer.restore(parcel))
            except WireError:
                self.node.dropped += 1
        return restored

    def _lead(self, seat: Seat) -> None:
        if orders := seat.work(self.now):
            self.mesh.leave_rest()
            self._hand_down(orders)
        elif seat.rested and seat.wake_at == math.inf:
            if not self.mesh.resting:
                schedule, has_second_copies = self._mission.schedule, self._mission.reference_copies > 1
                self.mesh.rest(
                    again=looks_again(schedule, seat.rested.complete, has_second_copies, is_free=False)
                )
        else:
            self.node.radio.wake(seat.wake_at)
