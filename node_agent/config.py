"""What a node is told when it is built."""

from dataclasses import dataclass

from node_agent.energy import EnergyModel
from node_agent.policy.savings import ShrunkSize
from node_agent.policy.workload import ONCE, Schedule

NO_SAVING = ShrunkSize(0.0)


@dataclass(frozen=True, slots=True)
class LinkTiming:
    """The least waits of the reliable link. It waits longer where it measures a longer round trip."""

    ack_delay_s: float  # an Ack waits this long for more chunks to cover
    timeout_s: float  # silence before a probe
    reorder_s: float  # by how much one frame may overtake another
    byte_s: float = 0.0  # on the air
    beacon_s: float = 0.0  # on a shared channel, each beacon leaves at a random moment of a slot this long

    @property
    def answer_s(self) -> float:
        """For a frame and an answer that is sent at once."""
        return self.timeout_s - self.ack_delay_s


@dataclass(frozen=True, slots=True)
class MeshConfig:
    """What nodes must know where there is no back channel. It says nothing of the field."""

    control: str = "wire"
    root: int = 0  # the node that is to be the root wherever it can be reached
    beacons: int = 3
    probe_beacons: int = 24
    patience_s: float = 8.0  # silence before a neighbour that is waited for is pinged
    by_quality: bool = True
    window: int = 16
    reference_copies: int = 1
    estimated: bool = False  # real blocks, which may shrink less than expected
    shrunk_size: ShrunkSize = NO_SAVING


@dataclass(frozen=True, slots=True)
class NodeConfig:
    address: int
    capacity_bytes: int
    codec: str
    range_m: float
    energy: EnergyModel
    timing: LinkTiming
    frame_bytes: int = 4_000
    seed: int = 1
    # For a user's protocol, which has no discovery: the links' lengths, by which the radio sets its power.
    lengths_m: tuple[tuple[int, float], ...] = ()
    mesh: MeshConfig = MeshConfig()
    ram_bytes: int = 0  # 0 for no limit
    schedule: Schedule = ONCE
