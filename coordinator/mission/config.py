"""What the coordinator is told beforehand. It holds no topology and no fault."""

from dataclasses import dataclass

from coordinator.model import PlanSettings
from node_agent.energy import EnergyModel
from node_agent.policy.ram import Budget
from node_agent.policy.savings import ShrunkSize
from node_agent.policy.workload import ONCE, Schedule


@dataclass(frozen=True, slots=True)
class MissionTiming:
    retry_s: float  # the least wait before an order is repeated
    settle_s: float  # for the last beacon to land
    stall_s: float  # the longest that a working link can look idle
    patience_s: float  # how long a silent node is waited for
    poll_s: float = 0.0  # the least wait before work that shows no trouble is asked after
    beacon_s: float = 0.0  # for each beacon to leave


@dataclass(frozen=True, slots=True)
class MissionConfig:
    nodes: int  # their addresses are 1 to this. 0 if that is not known, as on a mote
    plan: PlanSettings
    energy: EnergyModel
    timing: MissionTiming
    shrunk_size: ShrunkSize
    estimated: bool  # real blocks, which may shrink less than that
    reference_copies: int
    frame_bytes: int
    window: int
    beacons: int
    probe_beacons: int
    by_quality: bool  # weigh links by their delivery ratios
    until: str | None = None  # stop after this phase
    mote: int = 0  # the address of the node that it runs on, if any
    budget: Budget | None = None  # of every node's RAM, if that has a limit
    nearest: bool = False  # blocks are recoded against near ones, which may be recoded in turn
    reference_depth: int = 1  # the longest chain of references; 0 for no limit
    schedule: Schedule = ONCE

    @property
    def by_pairs(self) -> bool:
        """Whether it matters which block is another's reference."""
        return self.estimated or self.nearest
