"""What one seed runs: an ordinary scenario, and the files that go with it."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any, Self

from motewalk.base.errors import InputError
from motewalk.inputs.fields import list_nodes
from motewalk.inputs.loading import world_with
from motewalk.inputs.scenario import Fault, Scenario, dump_scenario, keys
from motewalk.inputs.scenario.schema import NodeSection
from motewalk.inputs.user_code import NO_CODE, UserCode
from motewalk.inputs.world import World
from motewalk.runs.preflight import check_run_options
from motewalk.studies.fuzz.contents import FILE_CONTENTS, readings_table
from motewalk.studies.sweep.portable import Packer, PortableScenario

MOTES_FILE = "motes.csv"
BLOCKS_FOLDER = "blocks"
READINGS_FILE = "readings.csv"
SCENARIO_FILE = "scenario.toml"
AMPLE_J = NodeSection.battery_j

_last_built: dict[object, World] = {}  # a user's files may take longer to read than a mission to run


@dataclass(frozen=True, slots=True)
class Spot:
    """A row of the table."""

    name: str
    x_m: int
    y_m: int
    storage_bytes: int
    overflow_bytes: int
    battery_j: float


@dataclass(frozen=True)
class _Settings:
    scenario: Scenario

    def with_settings(self, **sections: Any) -> Self:
        return replace(self, scenario=replace(self.scenario, **sections))

    def with_more_faults(self, *faults: Fault) -> Self:
        return self.with_settings(faults=(*self.scenario.faults, *faults))


@dataclass(frozen=True)
class Case(_Settings):
    """A drawn field. Its scenario is without the paths of its files."""

    spots: tuple[Spot, ...]
    # If given, the blocks are files, each with up to this share in common. The correlation is then a guess.
    common_share: float | None = None
    content: str = "noise"  # of those files, as in FILE_CONTENTS; or "readings", in one table
    compares_controls: bool = False  # it is also run under every kind of control

    @property
    def has_readings(self) -> bool:
        return self.common_share is not None and self.content == "readings"

    @property
    def nodes(self) -> int:
        return len(self.spots)

    def build(self, code: UserCode = NO_CODE) -> World:
        """Read the files as `motewalk run` would, so that the saved case replays. Raises `InputError`."""
        with self.placed() as scenario:
            return _in_memory(scenario, code)

    @contextmanager
    def placed(self) -> Iterator[Scenario]:
        with tempfile.TemporaryDirectory(prefix="motewalk-") as scratch:
            self._write_files(Path(scratch))
            yield self._placed(Path(scratch))

    def save(self, folder: Path) -> Path:
        self._write_files(folder)
        return _write_scenario(self._placed(Path()), folder)

    def with_batteries(self, batteries_j: Mapping[str, float]) -> Self:
        spots = (replace(spot, battery_j=batteries_j.get(spot.name, spot.battery_j)) for spot in self.spots)
        return replace(self, spots=tuple(spots))

    def _placed(self, folder: Path) -> Scenario:
        scenario, data = self.scenario, self.scenario.data
        if self.has_readings:
            data = replace(data, readings=folder / READINGS_FILE)
        else:  # what only readings can have goes with them
            files = None if self.common_share is None else folder / BLOCKS_FOLDER
            data = replace(data, files=files, tolerance=0.0, codec=data.codec.replace("series", "auto"))
        return replace(scenario, field=replace(scenario.field, positions=folder / MOTES_FILE), data=data)

    def _write_files(self, folder: Path) -> None:
        rows = ["id,x,y,storage,overflow,battery_j", *(",".join(map(str, astuple(s))) for s in self.spots)]
        (folder / MOTES_FILE).write_text("\n".join(rows) + "\n", encoding="utf-8")
        if self.common_share is None:
            return
        sizes = {spot.name: spot.overflow_bytes for spot in self.spots if spot.overflow_bytes}
        if self.has_readings:
            (folder / READINGS_FILE).write_text(readings_table(sizes, self.common_share), encoding="utf-8")
            return
        (folder / BLOCKS_FOLDER).mkdir()
        make = FILE_CONTENTS[self.content]
        for name, size in sizes.items():
            (folder / BLOCKS_FOLDER / f"{name}.bin").write_bytes(make(name, size, self.common_share))


@dataclass(frozen=True)
class UserCase(_Settings):
    """A user's own field. Of `scenario` only the faults count, so all else stays as the user wrote it."""

    packed: PortableScenario

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        if scenario.field.external:
            raise InputError("the fuzzer cannot simulate foreign motes. Add --set 'field.external=[]'.")
        return cls(scenario, Packer().pack(scenario))

    @property
    def nodes(self) -> int:
        with self.packed.unpacked() as scenario:
            return len(list_nodes(scenario, []).stations)

    def build(self, code: UserCode = NO_CODE) -> World:
        if (digest := (self.packed.digest(), code)) not in _last_built:
            _last_built.clear()
            with self.packed.unpacked() as scenario:
                _last_built[digest] = _in_memory(scenario, code)
        world = _last_built[digest]
        return replace(world, scenario=replace(world.scenario, faults=self.scenario.faults))

    def save(self, folder: Path) -> Path:
        """The user's files are copied, so that the folder replays wherever it is moved."""
        with self.packed.unpacked() as scenario:
            sections = {}
            for name in (name for name in keys.SECTIONS if getattr(scenario, name)):
                section = getattr(scenario, name)
                paths = {key: path for key, path in vars(section).items() if isinstance(path, Path)}
                copies = {key: _copy(path, folder, Path(key, path.name)) for key, path in paths.items()}
                sections[name] = replace(section, **copies)
        return _write_scenario(replace(scenario, faults=self.scenario.faults, **sections), folder)

    def with_batteries(self, batteries_j: Mapping[str, float]) -> Self:
        """As drains before the first frame, which any scenario can say without a change to its files."""
        return self.with_more_faults(*(Fault("drain", name, left_j=j) for name, j in batteries_j.items()))


AnyCase = Case | UserCase


def _in_memory(scenario: Scenario, code: UserCode) -> World:
    """A world that outlives the scenario's files."""
    world = world_with(scenario, code)
    check_run_options(world, None)
    roster = world.roster
    if scenario.data.files is None:
        return world
    workload = roster.workload
    parts = {(node, at): workload.block_of(node, at) for node in workload.nodes for at in workload.numbers}
    roster = replace(roster, workload=replace(workload, block_of=lambda node, at: parts[node, at]))
    blocks = {mote.address: roster.block_of(mote.address) for mote in roster.motes if mote.overflow_bytes}
    return replace(world, roster=replace(roster, block_of=blocks.__getitem__))


def _copy(source: Path, folder: Path, relative: Path) -> Path:
    (folder / relative).parent.mkdir()
    (shutil.copytree if source.is_dir() else shutil.copyfile)(source, folder / relative)
    return relative


def _write_scenario(scenario: Scenario, folder: Path) -> Path:
    path = folder / SCENARIO_FILE
    path.write_text(dump_scenario(scenario), encoding="utf-8")
    return path
