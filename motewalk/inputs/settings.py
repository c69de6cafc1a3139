"""What the nodes and the coordinator are told of a scenario, and the timers that suit each runtime."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from coordinator.mission.config import MissionConfig, MissionTiming
from coordinator.model import PlanSettings
from motewalk.inputs.fields.cutting import field_budget
from motewalk.inputs.world import Mote, Roster, World
from node_agent.config import LinkTiming, MeshConfig, NodeConfig
from node_agent.store.flash import Catalogue, CatalogueEntry
from node_agent.store.storage import FlashImage, first_image

NO_MESH = MeshConfig()
ORDER_RETRY_S = 0.25
STALL_TIMEOUTS = 16  # a working link shows life within this many of its least timeouts
POLL_STALLS = 32  # by radio, failures and silence are told unasked, so a poll is only a last resort


def full_range(world: World) -> float:
    return world.radio.known_range(world.roster.range_m)


def link_timing(world: World, sim: bool) -> LinkTiming:
    return world.radio.timing(len(world.roster.motes), sim)


def node_configs(world: World, motes: Iterable[Mote], sim: bool) -> list[NodeConfig]:
    """With `sim`, time is virtual, in the simulator or over a broker."""
    scenario, roster = world.scenario, world.roster
    shared = (
        roster.codec,
        full_range(world),
        world.radio.energy,
        link_timing(world, sim),
        scenario.radio.frame,
        scenario.seed,
    )
    lengths_m = defaultdict(list)
    for link in world.links if world.code.protocol else ():
        if link.delivery_ab or link.delivery_ba:
            lengths_m[link.a].append((link.b, link.length_m))
            lengths_m[link.b].append((link.a, link.length_m))
    return [
        NodeConfig(
            m.address,
            m.capacity_bytes,
            *shared,
            tuple(lengths_m.get(m.address, ())),
            mesh_config(world, m),
            roster.ram_bytes,
            schedule=roster.workload.schedule,
        )
        for m in motes
    ]


def mesh_config(world: World, mote: Mote) -> MeshConfig:
    scenario = world.scenario
    if not scenario.control.has_mesh:
        return NO_MESH
    return MeshConfig(
        control=scenario.mission.control,
        root=mote.address if mote.name == scenario.mission.coordinator else 0,
        beacons=scenario.radio.beacons,
        probe_beacons=scenario.radio.probe_beacons,
        patience_s=scenario.mission.patience_s,
        # A coordinator's tree carries no payload, so the plan's weights do not apply to it.
        by_quality=scenario.plan.weights == "quality" or scenario.control.relays_orders,
        window=scenario.radio.window,
        reference_copies=scenario.data.reference_copies,
        estimated=not world.shrinks_exactly,
        shrunk_size=world.roster.shrunk_size,
    )


def mission_config(world: World, sim: bool, until: str | None = None) -> MissionConfig:
    scenario, roster = world.scenario, world.roster
    radio, link = scenario.radio, link_timing(world, sim)
    stall_s = max(STALL_TIMEOUTS * link.timeout_s, 4 * ORDER_RETRY_S)
    return MissionConfig(
        len(roster.motes),
        PlanSettings(
            world.code.name("planner") or scenario.plan.planner,
            scenario.plan.effort,
            scenario.seed,
            scenario.plan.objective,
        ),
        world.radio.energy,
        MissionTiming(
            ORDER_RETRY_S, link.answer_s, stall_s, scenario.mission.patience_s, beacon_s=link.beacon_s
        ),
        roster.shrunk_size,
        not world.shrinks_exactly,
        scenario.data.reference_copies,
        radio.frame,
        radio.window,
        radio.beacons,
        radio.probe_beacons,
        scenario.plan.weights == "quality",
        until,
        budget=field_budget(world),
        nearest=world.nearest,
        reference_depth=world.reference_depth,
        schedule=roster.workload.schedule,
    )


def mission_on_mote(world: World, sim: bool) -> MissionConfig | None:
    """What each node is told of the mission, if it may have to run it. The field's size is left out."""
    if not world.scenario.control.relays_orders:
        return None
    config = mission_config(world, sim)
    return replace(config, nodes=0, timing=replace(config.timing, poll_s=POLL_STALLS * config.timing.stall_s))


def first_flash(roster: Roster, mote: Mote) -> FlashImage:
    block = roster.block_of(mote.address) if mote.overflow_bytes else b""
    return first_image(mote.address, block, roster.codec, mote.cuts)


def catalogue_of(roster: Roster, run: str) -> Catalogue:
    blocks = (
        CatalogueEntry(m.address, m.name, m.overflow_bytes, m.cuts) for m in roster.motes if m.overflow_bytes
    )
    sensed = tuple(CatalogueEntry(node, roster.motes[node - 1].name, 0) for node in roster.workload.nodes)
    return Catalogue(run, tuple(blocks), roster.layout, sensed)
