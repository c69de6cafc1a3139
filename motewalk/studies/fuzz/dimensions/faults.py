"""Draws what goes wrong on a field, be it a drawn one or the user's own."""

from collections import Counter
from dataclasses import replace
from functools import cached_property

from coordinator.mission.events import PlanMade
from motewalk.analysis.plans import plan_world
from motewalk.inputs.scenario.schema import FAULT_KINDS, Fault
from motewalk.inputs.settings import full_range, link_timing
from motewalk.inputs.world import World
from motewalk.studies.fuzz.case import AnyCase, Case
from motewalk.studies.fuzz.dice import Dice
from motewalk.studies.fuzz.dimensions.control import without_back_channel
from motewalk.studies.fuzz.energy import discovery_j

MOST_FAULTS = 6  # besides their companions and repeats
MOST_REPEATS = 20
MOST_FLAPS = 100
QUICK_PLAN_SHARE = 0.9  # on scarce batteries, a full search takes longer than many missions
HEADER_BYTES = 300  # what a node's headers, bids and receipts add to a small load
PHASE_WEIGHTS = {"discover": 3, "plan": 1, "elect": 2, "aggregate": 4, "offload": 5, "done": 2}
NODE_FAULTS = ("crash", "commit-crash", "destroy", "drain", "pause", "rot", "rot")


class Targets:
    """What faults can be aimed at, and how long the mission gives them."""

    def __init__(self, world: World) -> None:
        self.world, motes, radio = world, world.roster.motes, world.scenario.radio
        self.names = [mote.name for mote in motes]
        self.sizes = {mote.name: mote.overflow_bytes for mote in motes if mote.overflow_bytes}
        load_bytes = sum(self.sizes.values())
        self.frames = max(100, load_bytes // radio.frame)
        self.span_s = max(3, 8 * load_bytes / radio.bit_rate)
        self.idle_j = 0.0  # what a node spends meanwhile, if it does nothing
        if world.radio.shares_channel:
            timing = link_timing(world, True)
            self.span_s += 10 * timing.timeout_s
            self.idle_j = world.radio.idle_w * (
                self.span_s + (radio.beacons + radio.probe_beacons) * timing.beacon_s
            )

    @cached_property
    def plan(self) -> PlanMade:
        return plan_world(self.world)

    def named(self, *addresses: int) -> list[str]:
        return [self.names[address - 1] for address in addresses]


def random_faults(dice: Dice, case: AnyCase, targets: Targets) -> AnyCase:
    """Faults that come together or again and again reach what lone ones rarely do."""
    faults = []
    for _ in range(dice.randint(1, MOST_FAULTS)):
        fault = _placed(dice, _timed(dice, dice.choice(FAULT_KINDS), targets), targets)
        if fault and case.scenario.control.has_mesh:
            fault = without_back_channel(fault, targets.names[0])
        faults += [fault] if fault else []
        others = [name for name in targets.names if fault and fault.node not in (None, name)]
        if fault and others and dice.chance(0.15):
            faults += [replace(fault, node=n) for n in dice.sample(others, dice.randint(1, len(others)))]
        elif fault and fault.for_s and dice.chance(0.1):
            faults += _repeated(fault, fault.for_s * dice.uniform(1.1, 10), dice.randint(2, MOST_REPEATS))[1:]
    return case.with_more_faults(*faults)


def aimed_faults(dice: Dice, case: AnyCase, targets: Targets) -> AnyCase:
    """At an initiator or an aggregator during the walks, or at an owner, relay or holder after them."""
    plan, faults = targets.plan, []
    marks = [(walk[at], phase) for walk in plan.walks for at in (0, -1) for phase in ("elect", "aggregate")]
    marks += [(node, "aggregate") for node in plan.aggregators]
    marks += [(node, "offload") for move in plan.moves for node in move.path]
    marks += [(move.path[-1], "done") for move in plan.moves]
    for node, phase in dice.sample(marks, min(len(marks), dice.randint(1, 3))):
        fault = _timed(dice, dice.choice(NODE_FAULTS), targets, phase)
        if dice.chance(0.4):
            fault = replace(fault, after_s=None, after_frames=None)
        faults.append(replace(fault, node=targets.names[node - 1]))
    return case.with_more_faults(*faults)


def silent_walk(dice: Dice, case: AnyCase, targets: Targets) -> AnyCase:
    """After the walks the initiators reboot, and the aggregators fall silent, as do some holders.

    Only an initiator's flash then says that it is a reference, while room is short enough to walk again.
    """
    plan, motes = targets.plan, targets.world.roster.motes
    silent = set(plan.aggregators)
    wanted_bytes = dice.uniform(0.7, 1) * sum(move.size for move in plan.moves if move.block not in silent)
    holders = [mote for mote in dice.sample(motes, len(motes)) if mote.capacity_bytes]
    while len(holders) > 1 and sum(mote.capacity_bytes for mote in holders) >= wanted_bytes:
        silent.add(holders.pop().address)
    links = [link for link in targets.world.links if not silent & {link.a, link.b}]
    initiators = [walk[0] for walk in plan.walks]
    linked = any(sum(node in (link.a, link.b) for link in links) >= 2 for node in initiators)
    if not linked or len(targets.sizes) - len(plan.aggregators) < 3:
        return case  # too few are left round them for another walk
    outage = Fault("crash", phase="offload", for_s=3 * case.scenario.mission.patience_s + 5)
    reboots = (replace(outage, node=name, for_s=0.002) for name in targets.named(*initiators))
    return case.with_more_faults(*reboots, *(replace(outage, node=n) for n in targets.named(*sorted(silent))))


def flapping_node(dice: Dice, case: AnyCase, targets: Targets) -> AnyCase:
    """It comes and goes many times, now and then out of everyone's range."""
    name, period_s = dice.choice(targets.names), dice.scale(0.02, 5)
    kind, phase = dice.choice(("crash", "crash", "pause")), dice.choice(("discover", "offload", "done"))
    flap = Fault(kind, name, phase=phase, for_s=dice.scale(period_s / 20, period_s * 0.8))
    stray = [Fault("partition", nodes=(name,))] if dice.chance(0.2) else []
    return case.with_more_faults(*stray, *_repeated(flap, period_s, round(dice.scale(5, MOST_FLAPS))))


def interrupted_transfer(dice: Dice, case: AnyCase, targets: Targets) -> AnyCase:
    """A node whose block takes several windows reboots again and again, about once for each discovery."""
    radio = case.scenario.radio
    name = max(targets.sizes, key=targets.sizes.__getitem__, default="")
    if not name or targets.sizes[name] <= 2 * radio.frame * radio.window:
        return case
    period = len(targets.names) * radio.beacons + dice.randint(5, 30)
    reboot = Fault("crash", name, phase="offload", for_s=0.002)
    return case.with_more_faults(*(replace(reboot, after_frames=1 + n * period) for n in range(MOST_REPEATS)))


def drained_bidders(dice: Dice, case: AnyCase, targets: Targets) -> AnyCase:
    """As the election begins, data nodes are left with enough to bid, but maybe not to send their blocks."""
    energy, range_m = targets.world.radio.energy, full_range(targets.world)
    for name, size in targets.sizes.items():
        if dice.chance(0.6):
            left_j = round(energy.send_j(size, dice.uniform(range_m / 4, range_m)), 6)
            drain = Fault("drain", name, phase="elect", for_s=dice.scale(1, 30), left_j=left_j)
            case = case.with_more_faults(drain)
    return case


def scarce_batteries(dice: Dice, case: AnyCase, targets: Targets) -> AnyCase:
    """Some or all nodes have from a third of what the plan asks of them to ten times as much."""
    world, plan = targets.world, targets.plan
    load_bytes: Counter[int] = Counter()
    for walk in plan.walks:
        load_bytes.update(dict.fromkeys(walk, world.roster.motes[walk[0] - 1].overflow_bytes))
    for move in plan.moves:
        load_bytes.update(dict.fromkeys(move.path, move.size))
    byte_j = world.radio.energy.hop_j(1, full_range(world) * 0.7)
    beacons_j = discovery_j(world) / len(targets.names) * dice.scale(0.1, 1)
    share, batteries_j = dice.choice((0.3, 1)), {}
    for mote in world.roster.motes:
        need_j = targets.idle_j + beacons_j + byte_j * (load_bytes[mote.address] + HEADER_BYTES)
        if need_j and dice.chance(share):
            batteries_j[mote.name] = dice.scale(need_j / 3, need_j * 10)
    if isinstance(case, Case) and dice.chance(QUICK_PLAN_SHARE):
        case = case.with_settings(plan=replace(case.scenario.plan, effort=0.01))
    return case.with_batteries(batteries_j)


def _repeated(fault: Fault, period_s: float, times: int) -> list[Fault]:
    return [replace(fault, after_frames=None, after_s=round(turn * period_s, 4)) for turn in range(times)]


def _timed(dice: Dice, kind: str, targets: Targets, phase: str = "") -> Fault:
    fault = Fault(kind, phase=phase or dice.choices(list(PHASE_WEIGHTS), list(PHASE_WEIGHTS.values()))[0])
    if dice.chance(0.5) and fault.phase not in ("plan", "done"):
        fault = replace(fault, after_frames=round(dice.scale(1, targets.frames)))
    else:
        fault = replace(fault, after_s=dice.scale(0.0005, targets.span_s) if dice.chance(0.8) else 0.0)
    for_good = dice.chance(0.03 if kind in ("coordinator-crash", "control-loss", "loss") else 0.2)
    if kind not in ("destroy", "rot") and not for_good:
        fault = replace(fault, for_s=dice.scale(0.002, 60))
    if kind == "drain" and dice.chance(0.7):
        fault = replace(fault, left_j=dice.scale(1e-4, 0.1))
    return fault


def _placed(dice: Dice, fault: Fault, targets: Targets) -> Fault | None:
    """None if the field has no place for such a fault."""
    names, links = targets.names, targets.world.links
    match fault.kind:
        case "coordinator-crash":
            return fault
        case "cut" | "partition" if not links:
            return None
        case "cut":
            link = dice.choice(links)
            return replace(fault, nodes=tuple(dice.sample(targets.named(link.a, link.b), 2)))
        case "partition":
            return replace(fault, nodes=tuple(dice.sample(names, dice.randint(1, len(names) - 1))))
        case "loss" | "control-loss":
            nodes = dice.sample(names, dice.randint(0, min(2, len(names))))
            return replace(fault, nodes=tuple(nodes), ratio=dice.choice((1.0, dice.share(0.1, 0.95))))
    return replace(fault, node=dice.choice(names))
