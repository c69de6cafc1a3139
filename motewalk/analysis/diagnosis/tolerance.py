"""The tolerances to try for readings that do not fit."""

import json
import re
from bisect import bisect_left
from dataclasses import replace
from decimal import Decimal

from motewalk.analysis.diagnosis.search import Resource
from motewalk.analysis.metrics.correlation import parts_with_data
from motewalk.inputs.loading import world_with
from motewalk.inputs.readings.channels import number_in
from motewalk.inputs.readings.packing import FieldReadings, block_of_readings
from motewalk.inputs.readings.tolerance import Tolerances
from motewalk.inputs.scenario.schema import Tolerance
from motewalk.inputs.world import Mote, World

ROUND_TOLERANCES = [Decimal(digit).scaleb(power) for power in range(-30, 19) for digit in (1, 2, 5)]
STEPS = 24  # from a hundred-millionth of a quantity's spread up to all of it
SAMPLED_VALUES = 100_000


def tolerance_of(world: World, readings: FieldReadings) -> Resource | None:
    """Each trial packs all readings again. So the first value is the least at which a sample of them fits.

    That counts on no recode, since rounding leaves little that a neighbour could predict.
    """
    tops = [bisect_left(ROUND_TOLERANCES, spread) for spread in _spreads(readings)]
    stride = 1 + readings.mean_values * len(readings.nodes) // SAMPLED_VALUES
    parts = [part for part in parts_with_data(world) if any(mote.capacity_bytes for mote in part)]

    def tolerances(step: float) -> Tolerances:
        places = (min(max(0, top - STEPS + int(step)), len(ROUND_TOLERANCES) - 1) for top in tops)
        wanted = (ROUND_TOLERANCES[place] * bool(top) for place, top in zip(places, tops, strict=True))
        return tuple(map(max, wanted, readings.tolerances))

    def fits(part: list[Mote], step: int) -> bool:
        owners = [mote for mote in part if mote.overflow_bytes]
        sample = owners[::stride]
        packed = sum(len(block_of_readings(readings.nodes[m.address], tolerances(step))) for m in sample)
        share = sum(m.overflow_bytes for m in sample) / sum(m.overflow_bytes for m in owners)
        return packed <= share * sum(mote.capacity_bytes for mote in part)

    def relax(world: World, step: float) -> World:
        data = replace(world.scenario.data, tolerance=_stated(readings.quantities, tolerances(step)))
        return world_with(replace(world.scenario, data=data), world.code)

    first = bisect_left(range(STEPS), True, key=lambda step: all(fits(part, step) for part in parts))
    steps = [step for step in range(first, STEPS + 1) if tolerances(step) != readings.tolerances]
    if not steps:
        return None
    return Resource(
        steps,
        relax,
        lambda step: f"data.tolerance = {_written(readings.quantities, tolerances(step))}",
        "the readings are too exact to fit",
        rebuilds=True,
    )


def _spreads(readings: FieldReadings) -> list[Decimal]:
    """For each quantity, from its least value to its greatest on the median node, which has no wild ones."""
    spreads = []
    for columns in zip(*(node.columns for node in readings.nodes.values()), strict=True):
        numbers = ([n for n in map(number_in, one.distinct()) if n is not None] for one in columns)
        found = sorted(max(own) - min(own) for own in numbers if len(own) > 1) or [Decimal(0)]
        spreads.append(found[len(found) // 2])
    return spreads


def _stated(quantities: list[str], tolerances: Tolerances) -> Tolerance:
    if len(set(tolerances)) == 1:
        return float(tolerances[0])
    return tuple((name, float(one)) for name, one in zip(quantities, tolerances, strict=True) if one)


def _written(quantities: list[str], tolerances: Tolerances) -> str:
    """As a scenario takes it."""
    if len(set(tolerances)) == 1:
        return f"{tolerances[0].normalize():f}"
    keys = (
        name if re.fullmatch(r"[\w-]+", name, re.ASCII) else json.dumps(name, ensure_ascii=False)
        for name in quantities
    )
    pairs = (f"{key} = {one.normalize():f}" for key, one in zip(keys, tolerances, strict=True) if one)
    return f"{{ {', '.join(pairs)} }}"
