"""What a trace holds, besides the hosts' notes and the mission's events."""

from typing import NamedTuple

from coordinator.mission.events import EVENTS, Event
from motewalk.inputs.world import Mote, World
from motewalk.models.ieee802154 import IEEE_802154
from motewalk.models.phy import Phy
from motewalk.models.platforms import Platform
from motewalk.record.radio_records import RADIO_RECORDS, RadioRecord
from motewalk.record.sensing_records import SENSING_RECORDS, SensingRecord, TracedSensing
from node_agent.control import Label
from node_agent.runtime.notes import NOTES, Note
from node_agent.store.cuts import cut_blocks
from node_agent.store.forms import GENERAL_CODEC
from node_agent.store.storage import digest_of
from node_agent.wire import Family

TRACE_FORMAT = 1


class TracedBlock(NamedTuple):
    """One of the blocks that a node's data is cut into. The fields are as in `TracedNode`."""

    overflow_bytes: int = 0
    digest: bytes = b""
    shrunk_bytes: int = 0
    uncompressed_bytes: int = 0
    errors: tuple[float | None, ...] = ()


class TracedNode(NamedTuple):
    address: int
    name: str
    capacity_bytes: int
    overflow_bytes: int
    battery_j: float
    external: bool
    digest: bytes  # of its original block; empty on a storage node
    shrunk_bytes: int  # the planner's estimate for that block
    position_m: tuple[float, ...]  # x and y; empty if the field has links alone
    uncompressed_bytes: int = 0  # of a block that is compressed alone
    # With a tolerance, for each quantity: how far the block is from the input. None if no number tells.
    errors: tuple[float | None, ...] = ()
    cuts: tuple[TracedBlock, ...] = ()  # by number. The fields above are then about all its data

    def generation(self, number: int) -> "TracedNode":
        """The node as if this were its only block."""
        if not (self.cuts or number):
            return self
        block = self.cuts[number] if number < len(self.cuts) else TracedBlock()
        return self._replace(**block._asdict(), cuts=())

    @property
    def first_label(self) -> Label:
        codec, size = GENERAL_CODEC if self.uncompressed_bytes else "", self.overflow_bytes
        return Label(self.address, 0, codec, size, self.uncompressed_bytes or size, self.digest)


class Allowance(NamedTuple):
    quantity: str  # empty in a table that has one, and does not name it
    tolerance: float


class TracedLink(NamedTuple):
    a: int
    b: int
    length_m: float
    delivery_ab: float
    delivery_ba: float


class FaintLink(NamedTuple):
    """On a real platform: `dst` can lock on `src`, but from beyond its range."""

    src: int
    dst: int


class Header(NamedTuple):
    """The first record: the true field, so that a trace can be read without the user's files."""

    format: int
    runtime: str  # "sim" or "mqtt"
    seed: int
    range_m: float
    electronics_j_per_bit: float
    amplifier_j_per_bit_m2: float
    frame_bytes: int
    reference_copies: int
    loss: float  # these three are the radio's standing rates
    corrupt: float
    burst: float
    codec: str
    generated: bool  # the blocks shrink exactly as estimated
    nodes: tuple[TracedNode, ...]
    links: tuple[TracedLink, ...]
    warnings: tuple[str, ...]
    protocol: str = ""  # a user's, which has run in place of the mission
    allowances: tuple[Allowance, ...] = ()  # for each quantity of readings that have a tolerance
    platform: Platform | None = None  # None for the paper's
    faint: tuple[FaintLink, ...] = ()
    ram_bytes: int = 0  # of each node; 0 for no limit
    reference_depth: int = 1  # the longest chain of references that is allowed; 0 for no limit
    sensing: TracedSensing | None = None

    @property
    def phy(self) -> Phy:
        """The paper's radio has none, and its traces have no record that needs one."""
        return self.platform.phy if self.platform else IEEE_802154

    def generation(self, number: int) -> "Header":
        return self._replace(nodes=tuple(node.generation(number) for node in self.nodes))

    def data_nodes(self) -> set[int]:
        """Those that begin with a block, or go on to make some."""
        sensors = self.sensing.nodes if self.sensing else ()
        return {*sensors, *(node.address for node in self.nodes if node.overflow_bytes)}


class Sent(NamedTuple):
    """A frame on the air."""

    src: int
    dst: int  # 0 for a broadcast
    size: int
    head: bytes  # the whole frame, or of a Data frame all that comes before the payload
    hearers: tuple[int, ...]  # a node that hears it twice is named twice
    spoiled: tuple[int, ...]  # those of them that hear it corrupted


class Struck(NamedTuple):
    """A fault begins or ends."""

    fault: int  # its place among the scenario's faults, from 0
    kind: str
    begins: bool
    nodes: tuple[int, ...]


class Rebased(NamedTuple):
    """A process died with frames in flight, and the meter was set to agree with a node's ledger."""

    node: int
    correction_j: float


class Ended(NamedTuple):
    """The last record."""

    reason: str  # "rested", "halted" (--until or --for), "abandoned", "hung", "interrupted" or "failed"
    meter_j: tuple[float, ...]  # by address - 1
    unstruck: tuple[int, ...]  # faults whose moment never came
    junk: int  # messages that the medium could not read


Record = Header | Sent | Struck | Rebased | Ended | Note | Event | RadioRecord | SensingRecord
RECORDS: Family[Record] = Family(
    {
        96: Header,
        97: Sent,
        98: Struck,
        99: Rebased,
        100: Ended,
        **RADIO_RECORDS,
        **SENSING_RECORDS,
        **NOTES.by_kind,
        **EVENTS.by_kind,
    }
)


def describe_world(world: World, runtime: str, with_digests: bool = True) -> Header:
    scenario, roster = world.scenario, world.roster
    readings = roster.readings if scenario.data.tolerance and with_digests else None
    nodes = tuple(_traced_node(world, mote, with_digests) for mote in roster.motes)
    radio, energy = scenario.radio, world.radio.energy
    faint_directions = world.radio.faint_directions
    return Header(
        TRACE_FORMAT,
        runtime,
        scenario.seed,
        float(roster.range_m),
        energy.electronics_j_per_bit,
        energy.amplifier_j_per_bit_m2,
        radio.frame,
        scenario.data.reference_copies,
        radio.loss,
        radio.corrupt,
        radio.burst,
        roster.codec,
        world.shrinks_exactly,
        nodes,
        tuple(
            TracedLink(k.a, k.b, k.length_m, k.delivery_ab, k.delivery_ba)
            for k in world.links
            if k.delivery_ab or k.delivery_ba
        ),
        world.warnings,
        world.code.name("protocol"),
        tuple(map(Allowance, readings.quantities or [""], map(float, readings.tolerances)))
        if readings
        else (),
        platform=roster.platform,
        ram_bytes=roster.ram_bytes,
        sensing=_traced_sensing(world),
        faint=tuple(FaintLink(*ends) for link in world.links for ends in faint_directions(link)),
        reference_depth=world.reference_depth,
    )


def _traced_sensing(world: World) -> TracedSensing | None:
    workload, correlation = world.roster.workload, float(world.roster.correlation)
    if not (at := workload.schedule).has_visits:
        return None
    settings = (at.every_s, at.visit_every_s, at.until_s, at.policy)
    return TracedSensing(
        *settings, workload.nodes, workload.largest_bytes, correlation, workload.readings_span
    )


def _traced_node(world: World, mote: Mote, with_digests: bool) -> TracedNode:
    roster, address = world.roster, mote.address
    data = roster.block_of(address) if mote.overflow_bytes and with_digests else b""
    readings = roster.readings if world.scenario.data.tolerance else None
    originals = [cut.size for cut in mote.cuts] or [mote.original_bytes]
    blocks = [
        TracedBlock(
            size,
            digest_of(block) if block else b"",
            roster.shrunk_size(size),
            original if size < original else 0,
            readings.errors(address, block) if readings and block else (),
        )
        for block, original, size in zip(
            cut_blocks(data, mote.cuts), originals, mote.cut_sizes or [mote.overflow_bytes], strict=True
        )
    ]
    by_quantity = zip(*(block.errors for block in blocks if block.errors), strict=True)
    return TracedNode(
        address,
        mote.name,
        mote.capacity_bytes,
        mote.overflow_bytes,
        float(mote.battery_j),
        mote.external,
        digest_of(data) if mote.cuts and data else blocks[0].digest,
        sum(block.shrunk_bytes for block in blocks),
        tuple(map(float, world.positions_m[address - 1])) if world.positions_m else (),
        mote.uncompressed_bytes,
        tuple(None if None in errors else max(errors) for errors in by_quantity),
        tuple(blocks) if mote.cuts else (),
    )
