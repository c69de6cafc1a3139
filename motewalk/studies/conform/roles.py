"""The small fields in which the mote, always node 1, has no choice but to play a given role."""

from dataclasses import dataclass
from pathlib import Path

from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario import scenario_from_dict
from motewalk.inputs.scenario.schema import CONTROLS
from motewalk.inputs.world import World

MOTE = 1
BLOCK_BYTES = 3_000  # more than two windows of chunks, so that a relay has to give credit
FRAME_BYTES = 102
LOSSY_RADIO = {"loss": 0.15, "duplicate": 0.1, "corrupt": 0.1, "jitter_s": 0.005}


@dataclass(frozen=True, slots=True)
class Placement:
    x_m: int
    y_m: int
    room_blocks: float | None = None  # None on a data node
    battery_j: int = 1_000


@dataclass(frozen=True, slots=True)
class Role:
    name: str
    duty: str
    summarised_as: str
    nodes: tuple[Placement, ...]  # the mote's first


# Where both ends of a walk are placed alike, the fuller battery wins the election.
ROLES = (
    Role(
        "relay",
        "pass on bids, a token, offloaded bytes and a receipt",
        "storage",
        (Placement(200, 0, 0), Placement(0, 0), Placement(400, 0), Placement(600, 0, 1.5)),
    ),
    Role(
        "store",
        "keep a token that passes twice, and store offloaded bytes",
        "storage",
        (Placement(0, 0, 2), Placement(-200, 0), Placement(200, 0), Placement(0, 200)),
    ),
    Role(
        "initiate",
        "win an election, send the token, and give the block up",
        "initiator",
        (Placement(0, 0, None, 2_000), Placement(200, 0, 1.5), Placement(400, 0)),
    ),
    Role(
        "aggregate",
        "lose an election, recode against the token, and offload",
        "aggregator",
        (Placement(0, 0, None, 500), Placement(200, 0, 1.5), Placement(400, 0)),
    ),
)


@dataclass(frozen=True, slots=True)
class RoleTrial:
    role: Role
    lossy: bool
    control: str = "wire"

    @property
    def name(self) -> str:
        return self.role.name + f"-{self.control}" * CONTROLS[self.control].has_mesh + "-lossy" * self.lossy

    @property
    def duty(self) -> str:
        return self.role.duty

    def build(self, folder: Path) -> World:
        rows = ["id,x,y,storage,overflow,battery_j"]
        for address, node in enumerate(self.role.nodes, 1):
            sizes = (0, BLOCK_BYTES) if node.room_blocks is None else (int(node.room_blocks * BLOCK_BYTES), 0)
            rows.append(",".join(map(str, (address, node.x_m, node.y_m, *sizes, node.battery_j))))
        (folder / "field.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
        table = {
            "field": {"positions": "field.csv", "external": [str(MOTE)]},
            "radio": {
                "frame": FRAME_BYTES,
                "beacons": 16,
                "probe_beacons": 0,
                **(LOSSY_RADIO if self.lossy else {}),
            },
            "plan": {"planner": "lp-walk", "weights": "distance"},
            "mission": {"control": self.control},
        }
        return build_world(scenario_from_dict(table, folder))


ROLE_TRIALS = tuple(RoleTrial(role, lossy) for lossy in (False, True) for role in ROLES)
RADIO_TRIALS = (*(RoleTrial(role, False, "radio") for role in ROLES), RoleTrial(ROLES[0], True, "radio"))
