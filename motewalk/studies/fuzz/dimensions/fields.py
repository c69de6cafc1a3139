"""Draws a field and its settings. Most are small, as most bugs need few nodes and many tries."""

import math
from dataclasses import replace

from coordinator.model import PLANNERS
from motewalk.base.errors import InputError
from motewalk.inputs.scenario.schema import (
    DataSection,
    FieldSection,
    MissionSection,
    PlanSection,
    RadioSection,
    Scenario,
)
from motewalk.studies.fuzz.case import AMPLE_J, Case, Spot
from motewalk.studies.fuzz.dice import Dice
from node_agent.policy.ram import PAGE_BYTES
from node_agent.store.storage import PIECE_BYTES

SMALL_NODES = 12
MOST_NODES = 60
CROWDED_SHARE = 0.4  # of the fields: drawn to need walks, which chance alone seldom does
BOUNDARY_BYTES = (PAGE_BYTES, 2**15, PIECE_BYTES, 2**16, 2**16, 2 * PIECE_BYTES, 2**17)
LARGE_FRAMES = 600  # about what a field of large blocks is cut into, so that it stays quick


def small_field(dice: Dice, seed: int) -> Case:
    planner = dice.choice(PLANNERS)
    crowded = dice.chance(CROWDED_SHARE)
    data = DataSection(
        correlation=dice.choice((0.5, 0.75, 0.9) if crowded else (0.0, 0.25, 0.5, 0.5, 0.75, 0.9, 1.0)),
        reference_copies=dice.choice((1, 1, 2)),
    )
    count = max(dice.randint(6 if crowded else 2, SMALL_NODES), dice.randint(2, SMALL_NODES // 2))
    points = _line(dice, count) if planner == "linear" or dice.chance(0.1) else _cluster(dice, count)
    weights = dice.choice(("quality",) * 4 + ("distance",))
    scenario = Scenario(
        seed=seed,
        field=FieldSection(shadowing_db=dice.choice((2.0, 6.0)) if dice.chance(0.15) else None),
        data=data,
        radio=_radio(dice),
        plan=PlanSection(planner, dice.choice((0.01, 0.1, 1.0)), weights),
        mission=MissionSection(patience_s=dice.choice((0.5, 2.0, 8.0))),
    )
    spots = _spots(dice, data, points, round(dice.scale(10, 2_000)), crowded)
    return Case(scenario, spots, dice.share(0.2, 1) if dice.chance(0.2) else None)


def dense_field(dice: Dice, case: Case) -> Case:
    """Most nodes hear each other, so the field stays in one part when several fail. It needs short walks."""
    scenario = case.scenario
    if scenario.plan.planner == "linear":
        return case
    points = [(dice.randint(0, 300), dice.randint(0, 300)) for _ in range(dice.randint(9, SMALL_NODES))]
    data = replace(scenario.data, correlation=dice.choice((0.5, 0.75, 0.9)))
    spots = _spots(dice, data, points, round(dice.scale(10, 2_000)), crowded=True)
    holders = sum(not spot.overflow_bytes for spot in spots)
    room_bytes = round(dice.uniform(0.65, 0.95) * sum(spot.overflow_bytes for spot in spots) / holders)
    spots = tuple(spot if spot.overflow_bytes else replace(spot, storage_bytes=room_bytes) for spot in spots)
    return replace(case, spots=spots).with_settings(data=data)


def many_nodes(dice: Dice, case: Case) -> Case:
    scenario, count = case.scenario, round(dice.scale(2 * SMALL_NODES, MOST_NODES))
    points = _line(dice, count) if scenario.plan.planner == "linear" else _cluster(dice, count, 240)
    spots = _spots(dice, scenario.data, points, round(dice.scale(10, 500)), dice.chance(0.6))
    return replace(case, spots=spots).with_settings(plan=replace(scenario.plan, effort=0.01))


def large_blocks(dice: Dice, case: Case) -> Case:
    """At a boundary or a byte off it, or so far past that a page or a holder's share begins beyond it."""
    scenario, boundary = case.scenario, dice.choice(BOUNDARY_BYTES)
    size = boundary + (dice.randint(-1, 1) if dice.chance(0.3) else dice.randint(2, boundary))
    points = [(spot.x_m, spot.y_m) for spot in case.spots]
    spots = _spots(dice, scenario.data, points, size, len(points) >= 6 and dice.chance(0.5))
    frame = max(scenario.radio.frame, sum(spot.overflow_bytes for spot in spots) // LARGE_FRAMES)
    return replace(case, spots=spots).with_settings(radio=replace(scenario.radio, frame=frame))


def long_transfer(dice: Dice, case: Case) -> Case:
    """One block of more chunks than 16 bits can count, over one hop."""
    radio = RadioSection(frame=102, window=32)
    size = 2**16 * radio.frame - dice.randint(0, 2**16)
    spots = (Spot("1", 0, 0, 0, size, AMPLE_J), Spot("2", 100, 0, size, 0, AMPLE_J))
    return replace(case, spots=spots).with_settings(field=FieldSection(), radio=radio)


def lifetime_objective(dice: Dice, case: Case) -> Case:
    return case.with_settings(plan=replace(case.scenario.plan, objective="lifetime", effort=0.01))


def sure_radio(dice: Dice, case: Case) -> Case:
    """Nothing is left to luck, so that a run's spending shows what the batteries need to hold."""
    radio = replace(case.scenario.radio, loss=0.0, burst=1.0, corrupt=0.0)
    return replace(case, common_share=None).with_settings(field=FieldSection(), radio=radio)


def without_fork(case: Case) -> Case:
    """Shadowing can make a fork in a line, which the linear planner refuses."""
    if case.scenario.plan.planner == "linear" and case.scenario.field.shadowing_db:
        try:
            case.build()
        except InputError:
            return case.with_settings(field=FieldSection())
    return case


def _spots(
    dice: Dice, data: DataSection, points: list[tuple[int, int]], size: int, crowded: bool
) -> tuple[Spot, ...]:
    count, alike = len(points), dice.chance(0.7)
    owners = max(dice.randint(1, count - 1), dice.randint(1, count // 2))
    if crowded:
        owners = dice.randint(count // 2 + 1, count - 2)
    sizes = [size if alike else dice.randint(1, 2 * size) for _ in range(owners)]
    rooms = _rooms(dice, data, sizes, count - len(sizes), crowded)
    roles = [(0, size) for size in sizes] + [(room, 0) for room in rooms]
    dice.shuffle(roles)
    places = zip(dice.sample(points, count), roles, strict=True)
    return tuple(Spot(str(number), *point, *role, AMPLE_J) for number, (point, role) in enumerate(places, 1))


def _line(dice: Dice, count: int) -> list[tuple[int, int]]:
    """No gap is short enough for a frame to skip a node."""
    points = [(0, 0)]
    while len(points) < count:
        points.append((points[-1][0] + dice.randint(130, 245), 0))
    return points


def _cluster(dice: Dice, count: int, farthest_m: int = 255) -> list[tuple[int, int]]:
    """Each node is placed near an earlier one, and by default now and then out of its range."""
    points = [(0, 0)]
    while len(points) < count:
        x, y = dice.choice(points[-3:])
        angle, length_m = dice.uniform(0, math.tau), dice.uniform(60, farthest_m)
        points.append((round(x + length_m * math.cos(angle)), round(y + length_m * math.sin(angle))))
    return points


def _rooms(dice: Dice, data: DataSection, sizes: list[int], holders: int, crowded: bool) -> list[int]:
    """Together they hold too little, just what the recoded blocks need, more, or all with room to spare."""
    plain = sum(sizes)
    shrunk = sum(size - int(size * (data.correlation or 0)) for size in sizes[1:])
    least = min(plain, shrunk + data.reference_copies * sizes[0])
    between = dice.randint(least, plain)
    totals = (dice.randint(least // 3, least), least, between, dice.randint(plain, 3 * plain))
    total = between if crowded else dice.choice(totals)
    if dice.chance(0.6):
        return [-(-total // holders)] * holders
    cuts = sorted(dice.randint(0, total) for _ in range(holders - 1))
    return [end - start for start, end in zip([0, *cuts], [*cuts, total], strict=True)]


def _radio(dice: Dice) -> RadioSection:
    loss = dice.share(0.02, 0.4) if dice.chance(0.4) else 0.0
    return RadioSection(
        frame=dice.choice((102, 127, 300, 1_000, 4_000)),
        beacons=dice.randint(1, 3),
        probe_beacons=dice.choice((4, 8, 24)),
        window=dice.choice((1, 2, 4, 16, 32)),
        loss=loss,
        burst=dice.choice((1.0, 1.0, 3.0, 6.0)) if loss else 1.0,
        duplicate=dice.share(0.02, 0.3) if dice.chance(0.3) else 0.0,
        corrupt=dice.share(0.01, 0.15) if dice.chance(0.3) else 0.0,
        jitter_s=dice.scale(0.001, 0.5) if dice.chance(0.3) else 0.0,
    )
