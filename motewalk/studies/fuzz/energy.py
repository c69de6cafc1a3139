"""Two demands that need a second run: batteries that are known to do, and recovery in proportion."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from coordinator.mission.events import PlanMade
from coordinator.mission.survey.topology import pair
from motewalk.inputs.world import World
from motewalk.record.trace import Trace
from node_agent.frames import Beacon, encode_frame

Summary = Mapping[str, Any]
AMPLE_MARGIN = 2  # a first run had ample batteries if each held this many times what was spent
WITNESS_MARGIN = 1.5
MISSIONS_PER_FAULT = 2
FLAPS = ("crash", "commit-crash", "pause")
MOST_FLAPS = 2  # of one node that count: after these it is to be held out


def witness_batteries(world: World, summary: Summary) -> dict[str, float] | None:
    """Batteries with which the mission must store as much again, or None if this run proves nothing.

    It is proof only if it owed nothing to luck, which another plan would not share: to where a fault
    struck, which frames were lost, or how well real blocks happened to shrink.
    """
    scenario = world.scenario
    lossy = any(0 < ratio < 1 for link in world.links for ratio in (link.delivery_ab, link.delivery_ba))
    lossy |= world.radio.shares_channel
    if scenario.faults or lossy or scenario.radio.loss or scenario.radio.corrupt:
        return None
    if scenario.control.has_mesh:  # the tree follows the batteries, and so does who pays for it
        return None
    if any(node["battery_j"] < AMPLE_MARGIN * node["spent_j"] for node in summary["nodes"]):
        return None
    if not scenario.data.generated and any(node["role"] == "initiator" for node in summary["nodes"]):
        return None
    return {node["id"]: WITNESS_MARGIN * node["spent_j"] for node in summary["nodes"]}


def stored_bytes(summary: Summary) -> int:
    return sum(block["original_bytes"] for block in summary["blocks"] if block["state"] == "stored")


def spent_j(summary: Summary) -> float:
    """Without idling, which follows how long the faults last and not what the mission does."""
    return float(sum(joules for purpose, joules in summary["energy_j"].items() if purpose != "idle"))


def explained_j(world: World, mission_j: float) -> float:
    """The most that the faults can account for, where doing the work once costs `mission_j`."""
    weights: dict[tuple[str, str | None], float] = defaultdict(float)
    for fault in world.scenario.faults:
        weights[fault.kind, fault.node] += 1 / (1 - fault.ratio) if fault.ratio < 1 else 1
    # Without a back channel, a part that rests must look at each node that calls.
    most_flaps = math.inf if world.scenario.control.has_mesh else MOST_FLAPS
    faults = sum(min(w, most_flaps) if kind in FLAPS else w for (kind, _), w in weights.items())
    return MISSIONS_PER_FAULT * (1 + faults) * (mission_j + discovery_j(world))


def costliest_plan_j(world: World, trace: Trace) -> float:
    """A fault may leave only room that is far off or behind a poor link, and so make the work dearer."""
    energy, motes = world.radio.energy, world.roster.motes
    byte_j = {
        (link.a, link.b): energy.hop_j(1, world.radio.known_length(link)) / round_trip
        for link in world.links
        if (round_trip := link.delivery_ab * link.delivery_ba)
    }

    def cost_j(plan: PlanMade) -> float:
        loads = [(motes[walk[0] - 1].overflow_bytes, walk) for walk in plan.walks]
        loads += [(move.size, move.path) for move in plan.moves]
        return sum(size * byte_j.get(pair(*hop), 0.0) for size, path in loads for hop in pairwise(path))

    return max((cost_j(record) for _, record in trace.records() if type(record) is PlanMade), default=0.0)


def discovery_j(world: World) -> float:
    """Of the whole field, with every beacon that it may send."""
    radio, size = world.radio, len(encode_frame(Beacon(1, 0, 1, 1)))
    heard = sum(link.delivery_ab + link.delivery_ba for link in world.links)
    sent_j = len(world.roster.motes) * radio.broadcast_j(size, world.roster.range_m)
    beacons = world.scenario.radio.beacons + world.scenario.radio.probe_beacons
    return beacons * (sent_j + heard * radio.energy.receive_j(size))
