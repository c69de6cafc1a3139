"""The simulator with its boards in this process: `--sim`."""

import math

from coordinator.mission.board import CoordinatorBoard
from motewalk.inputs.control import under_control
from motewalk.inputs.settings import first_flash, mission_config, mission_on_mote, node_configs
from motewalk.inputs.world import World
from motewalk.runs.simulator import Simulator
from motewalk.world.monitor import Monitor
from node_agent.energy import EnergyLedger
from node_agent.runtime.board import Board
from node_agent.runtime.firmware import Boot
from node_agent.runtime.steps import COORDINATOR, Steppable
from node_agent.store.storage import FlashImage


class InMemoryRun:
    def __init__(
        self, world: World, monitor: Monitor, boot: Boot | None = None, until: str | None = None
    ) -> None:
        roster, planner = world.roster, world.code.planner_function()
        boot = under_control(boot or world.code.boot(), mission_on_mote(world, True), planner)
        self.boards = {
            mote.address: Board(config, first_flash(roster, mote), EnergyLedger(mote.battery_j), boot)
            for mote, config in zip(roster.motes, node_configs(world, roster.motes, True), strict=True)
        }
        stepped: dict[int, Steppable] = dict(self.boards)
        if world.has_coordinator:
            stepped[COORDINATOR] = CoordinatorBoard(mission_config(world, True, until), planner)
        else:
            monitor.until = until
        self._monitor = monitor
        self._simulator = Simulator(world, monitor, stepped)

    def run(self, max_events: float = math.inf) -> None:
        """Run to the end, or give up as hung after `max_events`. The trace is closed in every case."""
        simulator, trace, reason = self._simulator, self._monitor.trace, "failed"
        try:
            for board in self.boards.values():
                trace.write(0.0, board.describe_flash())
            simulator.begin()
            reason = simulator.advance(max_events)
        except KeyboardInterrupt:
            reason = "interrupted"
            raise
        finally:
            simulator.refund_frames()
            for board in self.boards.values():
                board.settle()
                trace.write(simulator.now, board.describe_ledger(final=True))
            self._monitor.end(simulator.now, reason)

    def images(self) -> dict[int, FlashImage]:
        """The flash of the nodes that survive."""
        return {address: board.flash for address, board in self.boards.items() if board.flash}
