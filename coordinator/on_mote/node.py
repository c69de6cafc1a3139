"""A node under `mission.control = "radio"`: it obeys and relays, and at the root it runs the mission."""

import math
from collections.abc import Iterable
from typing import Any

from coordinator.mission.config import MissionConfig
from coordinator.on_mote.runner import MissionRunner
from coordinator.users_planner import Planner
from node_agent.control import Hello, Report
from node_agent.mesh.mesh import ELIGIBLE, UNFIT
from node_agent.mesh.node import MeshNode
from node_agent.mesh.relay.messages import RELAYED, Muster, Orders, Parcel, Reports
from node_agent.mesh.relay.relay import Relay
from node_agent.mesh.relay.shortening import Restorer, inflate
from node_agent.node import Node
from node_agent.policy.attempts import looks_again
from node_agent.runtime.firmware import Effects
from node_agent.wire import WireError


class RadioNode(MeshNode):
    messages = RELAYED
    sparse = True

    def __init__(self, node: Node, mission: MissionConfig, planner: Planner | None) -> None:
        super().__init__(node)
        self._mission, self._planner = mission, planner
        self._runner: MissionRunner | None = None
        self._booted = True  # and has not been given one of the mission's epochs since

    @property
    def last_epoch(self) -> int:
        return int.from_bytes(self.storage.image.variables)

    def tier(self, neighbours: int) -> int:
        """A coordinator stays where it is. A new one should have many neighbours, to be far from the edge."""
        return ELIGIBLE if self._runner else max(ELIGIBLE + 1, UNFIT - 1 - neighbours)

    def on_epoch(self, epoch: int, after_rest: bool) -> None:
        """The mission has epochs of its own, and its transfers go on while the tree is grown."""
        self.storage.write_variables(epoch.to_bytes(8))
        self._relay = Relay(self.config.address, self.mesh)
        self._restorer = Restorer()
        self._knows_members = False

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
                self._runner = None  # another node is the root, so this one's mission ends
                self._start_relay()
            case Orders(parcels) if sender == tree.parent and relay.started:
                self._hand_down(parcels)
            case Reports() if sender in tree.children and relay.started:
                relay.on_reports(sender, message)

    def on_tree(self) -> None:
        if self._runner is None:
            self._runner = MissionRunner(self.config.address, self._mission, self._planner, self.tell)
        self._start_relay()

    def on_wake(self) -> None:
        if self._runner:
            self._runner.call()
            self.node.has_effects = True

    def work(self) -> None:
        relay, runner = self._relay, self._runner
        reports = relay.take()
        if runner is None:
            if reports:
                relay.send(self.mesh.tree.parent, reports)
        elif relay.started and not relay.in_round:
            if reports:
                handle = runner.on_reports if self._knows_members else runner.on_members
                handle(self.now, self._read(reports))
                self._knows_members = True
            self._lead(runner)

    def take(self, now: float) -> Effects:
        effects = super().take(now)
        return effects._replace(job=self._runner.take_job()) if self._runner else effects

    def _start_relay(self) -> None:
        self._relay.start(Hello(self.config.address, self.node.epoch, self._booted))
        self.node.has_effects = True

    def _hand_down(self, parcels: Iterable[Parcel]) -> None:
        for order in self._relay.hand_down(parcels):
            self.node.on_order(self.now, order)
        self.node.has_effects = True

    def _read(self, reports: Reports) -> list[Report]:
        restored = []
        for parcel in reports.parcels:
            try:
                restored.append(self._restorer.restore(parcel))
            except WireError:
                self.node.dropped += 1
        return restored

    def _lead(self, runner: MissionRunner) -> None:
        if orders := runner.work(self.now):
            self.mesh.leave_rest()
            self._hand_down(orders)
        elif runner.rested and runner.wake_at == math.inf:
            if not self.mesh.resting:
                schedule, has_second_copies = self._mission.schedule, self._mission.reference_copies > 1
                self.mesh.rest(
                    again=looks_again(schedule, runner.rested.complete, has_second_copies, is_free=False)
                )
        else:
            self.node.radio.wake(runner.wake_at)
