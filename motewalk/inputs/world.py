"""A scenario made concrete: its motes, their blocks and the true topology."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from motewalk.inputs.radio_model import RadioModel, radio_model
from motewalk.inputs.scenario.schema import Scenario
from motewalk.inputs.user_code import NO_CODE, UserCode
from motewalk.inputs.workload import Workload
from motewalk.models.energy_sources import Battery, SourceFactory
from motewalk.models.links import STEADY_LINKS, LinkModel, RadioLink
from motewalk.models.platforms import Platform
from node_agent.policy.ram import Budget
from node_agent.policy.savings import ShrunkSize
from node_agent.store.cuts import Cut

if TYPE_CHECKING:  # it brings numpy, which a lone agent does without
    from motewalk.inputs.readings.packing import FieldReadings


@dataclass(frozen=True, slots=True)
class Mote:
    address: int  # 1, 2, ... in the order of the input
    name: str  # the user's id
    capacity_bytes: int  # 0 on a data node, which is full
    overflow_bytes: int  # in flash; 0 on a storage node
    battery_j: float
    external: bool = False
    uncompressed_bytes: int = 0  # of a block that is compressed alone
    cuts: tuple[Cut, ...] = ()  # its blocks, if its data is too large for RAM
    cut_sizes: tuple[int, ...] = ()  # of those, in flash
    energy_source: SourceFactory = Battery  # on a real platform

    @property
    def original_bytes(self) -> int:
        return self.uncompressed_bytes or self.overflow_bytes


@dataclass(frozen=True, slots=True)
class Roster:
    """All that an agent host needs. It holds no topology, so it is quick to make."""

    motes: tuple[Mote, ...]  # motes[address - 1]
    block_of: Callable[[int], bytes]  # a data node's original data, the same in every process
    codec: str  # a name in node_agent.codecs
    shrunk_size: ShrunkSize  # the planner's estimate for a block of this size
    correlation: float
    range_m: float  # what a broadcast is paid at
    layout: bytes = b""  # for readings: what the collector needs to write the table again
    readings: "FieldReadings | None" = None
    platform: Platform | None = None  # None for the paper's
    ram_bytes: int = 0  # of each node; 0 for no limit
    workload: Workload = field(default_factory=Workload)

    @property
    def budget(self) -> Budget | None:
        return Budget(self.ram_bytes, len(self.motes), self.codec) if self.ram_bytes else None


@dataclass(frozen=True, slots=True)
class World:
    scenario: Scenario
    roster: Roster
    links: tuple[RadioLink, ...]  # every pair that is ever in reach, as it is at the start
    positions_m: tuple[tuple[float, float], ...] | None  # for maps, by address - 1; None with links alone
    warnings: tuple[str, ...] = ()
    code: UserCode = NO_CODE
    link_model: LinkModel = STEADY_LINKS

    @property
    def radio(self) -> RadioModel:
        return radio_model(self.scenario, self.roster.platform)

    @property
    def shrinks_exactly(self) -> bool:
        """Generated blocks do so by the correlation, with the codec that they were made for."""
        return self.scenario.data.generated and self.code.codec is None

    @property
    def nearest(self) -> bool:
        """Whether a reference may itself be recoded. Only the built-in planning makes chains."""
        data = self.scenario.data
        is_default = bool(data.readings) and not self.code.planner and self.scenario.control.plans
        return data.references == "nearest" if data.references else is_default

    @property
    def reference_depth(self) -> int:
        """The longest chain of references, or 0 for no limit."""
        return self.scenario.data.reference_depth or 0 if self.nearest else 1

    @property
    def has_coordinator(self) -> bool:
        """Whether one sits at the end of a back channel."""
        return self.code.protocol is None and not self.scenario.control.has_mesh
