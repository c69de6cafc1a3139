"""The scenario's keys. The defaults are the paper's setting; sizes are bytes and paths absolute."""

from dataclasses import dataclass
from pathlib import Path

FORMAT = 1
DEFAULT_RANGE_M = 250.0
DEFAULT_CORRELATION = 0.5
Tolerance = float | tuple[tuple[str, float], ...]  # for all quantities, or for each that is named
REFERENCES = ("initiator", "nearest")
PHASES = ("discover", "plan", "elect", "aggregate", "offload")
POLICIES = ("keep", "offload", "aggregate")
VISIT_FAULTS = ("missed-visit", "late-visit")
DEFAULT_BLOCK_BYTES = 1_000
FAULT_KINDS = (
    "crash", "destroy", "drain", "pause", "cut", "partition", "coordinator-crash",
    "loss", "control-loss", "commit-crash", "rot",
)  # fmt: skip


@dataclass(frozen=True)
class FieldSection:
    nodes: int = 50
    side_m: float | None = None
    positions: Path | None = None
    links: Path | None = None
    id_column: str | None = None  # of `positions`, where several could be the id
    range_m: float | None = None  # 250, unless the positions file states its own
    external: tuple[str, ...] = ()  # nodes that a foreign mote plays
    shadowing_db: float | None = None  # turns the hard range into log-distance path loss with shadowing
    path_loss_exponent: float = 3.0


@dataclass(frozen=True)
class DataSection:
    nodes: int | tuple[str, ...] | None = None
    overflow: int = 512_000
    correlation: float | None = None  # 0.5, or for readings the measured value
    files: Path | None = None
    readings: Path | None = None
    reference_copies: int = 1
    codec: str = "auto"
    tolerance: Tolerance = 0.0
    references: str | None = None  # nearest for readings, and else initiator
    reference_depth: int | None = None  # the longest chain of near references

    @property
    def generated(self) -> bool:
        """Such blocks shrink exactly by `correlation`. For real ones it is an estimate."""
        return not (self.files or self.readings)


@dataclass(frozen=True)
class NodeSection:
    storage: int = 512_000
    battery_j: float = 20_000.0
    platform: str | Path = "paper"
    battery: str | None = None  # with its unit, in place of `battery_j`
    ram: int | None = None  # the platform's; the paper's has no limit


@dataclass(frozen=True)
class RadioSection:
    frame: int = 4_000
    beacons: int = 3
    probe_beacons: int = 24  # sent in addition where beacons are lost or the field seems to be in parts
    window: int = 16  # frames in flight on one hop of one transfer, at most 32
    loss: float = 0.0
    burst: float = 1.0  # mean number of frames in a row that `loss` takes from a link
    duplicate: float = 0.0
    corrupt: float = 0.0
    jitter_s: float = 0.0
    bit_rate: float = 250_000.0  # sets the simulator's clock, and a broker's with `pace`
    pace: bool = False
    electronics_j_per_bit: float = 100e-9
    amplifier_j_per_bit_m2: float = 100e-12
    mac: str | None = None  # ideal on the paper's platform, lpl on a real one
    wake_hz: float | None = None  # 8
    tx_dbm: float | None = None  # these three are the platform's, unless given
    sensitivity_dbm: float | None = None
    cca_dbm: float | None = None


@dataclass(frozen=True)
class PlanSection:
    planner: str = "joint"
    effort: float = 1.0
    weights: str = "quality"  # or "distance", which ignores delivery ratios
    objective: str = "energy"  # or "lifetime", which spares the weakest node


@dataclass(frozen=True)
class ControlKind:
    """What a value of `mission.control` means. Other code reads this, and never the name."""

    has_mesh: bool  # the nodes organise themselves by radio, and there is no back channel
    plans: bool  # a coordinator runs a planner and gives the orders

    @property
    def relays_orders(self) -> bool:
        """The coordinator runs on a mote, and its orders cross the mesh."""
        return self.has_mesh and self.plans


CONTROLS = {
    "wire": ControlKind(has_mesh=False, plans=True),
    "radio": ControlKind(has_mesh=True, plans=True),
    "none": ControlKind(has_mesh=True, plans=False),
}


@dataclass(frozen=True)
class MissionSection:
    patience_s: float = 8.0  # how long a silent node is waited for
    outage_s: float = 20.0  # how long the broker or a service may stay away
    control: str = "wire"  # who decides, and how orders travel
    coordinator: str | None = None  # with radio: the node that plans wherever it can be reached


@dataclass(frozen=True)
class SensingSection:
    """Times are seconds."""

    every: float = 3_600.0
    block: int | None = None  # 1 kB, but readings are cut by their times
    until: float = 30 * 86_400.0
    visit_every: float = 7 * 86_400.0
    policy: str = "aggregate"
    tick: float | None = None  # of readings whose time labels are plain numbers: how long 1 is


@dataclass(frozen=True)
class Fault:
    """It strikes `after_frames` or `after_s` into `phase`, which may also be "done", and lasts `for_s`."""

    kind: str
    node: str | None = None  # crash, destroy, drain, pause, commit-crash, rot
    nodes: tuple[str, ...] = ()  # cut: from, to; partition: one side; loss, control-loss: these, or all
    phase: str = "discover"
    after_frames: int | None = None
    after_s: float | None = None
    for_s: float | None = None
    ratio: float = 1.0  # loss, control-loss: the share of messages taken
    left_j: float = 0.0  # drain: what stays in the battery


@dataclass(frozen=True)
class Scenario:
    seed: int = 1
    field: FieldSection = FieldSection()
    data: DataSection = DataSection()
    node: NodeSection = NodeSection()
    radio: RadioSection = RadioSection()
    plan: PlanSection = PlanSection()
    mission: MissionSection = MissionSection()
    faults: tuple[Fault, ...] = ()
    sensing: SensingSection | None = None  # with it, data keeps arriving

    @property
    def control(self) -> ControlKind:
        return CONTROLS[self.mission.control]

    @property
    def is_radio_off(self) -> bool:
        """Nodes that only keep what they sense have nothing to send."""
        return self.sensing is not None and self.sensing.policy == "keep"
