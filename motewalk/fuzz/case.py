"""What one seed runs: an ordinary scenario, and the table of motes that goes with it."""

import tempfile
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from motewalk.fields import build_world
from motewalk.results.plans import plan_world
from motewalk.scenario import Scenario, dump_scenario
from motewalk.world import World

MOTES_FILE = "motes.csv"
SCENARIO_FILE = "scenario.toml"


@dataclass(frozen=True, slots=True)
class Spot:
    """A row of the table."""

    name: str
    x_m: int
    y_m: int
    storage_bytes: int
    overflow_bytes: int
    battery_j: float


@dataclass(frozen=True, slots=True)
class Case:
    scenario: Scenario  # without `field.positions`
    spots: tuple[Spot, ...]

    def build(self) -> World:
        """Read the table as `motewalk run` would, so that the saved case replays. Raises `InputError`."""
        with tempfile.TemporaryDirectory(prefix="motewalk-") as scratch:
            world = build_world(self._placed(self._write_table(Path(scratch))))
        if self.scenario.plan.planner == "linear":
            plan_world(world, walks_only=True)  # refuses a field that is no line
        return world

    def save(self, folder: Path) -> Path:
        self._write_table(folder)
        path = folder / SCENARIO_FILE
        path.write_text(dump_scenario(self._placed(Path(MOTES_FILE))), encoding="utf-8")
        return path

    def _placed(self, positions: Path) -> Scenario:
        return replace(self.scenario, field=replace(self.scenario.field, positions=positions))

    def _write_table(self, folder: Path) -> Path:
        rows = ["id,x,y,storage,overflow,battery_j", *(",".join(map(str, astuple(s))) for s in self.spots)]
        path = folder / MOTES_FILE
        path.write_text("\n".join(rows) + "\n", encoding="utf-8")
        return path
