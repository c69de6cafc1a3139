"""The correlation that a field's blocks really offer, by distance, and whether the field can hold them."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from motewalk.base.errors import InputError
from motewalk.inputs.fields import build_world, list_nodes
from motewalk.inputs.fields.geometry import parts_of
from motewalk.inputs.fields.recoding import measured_correlation, nearest_pairs, recoded_sizes, true_points
from motewalk.inputs.readers.survey import Point
from motewalk.inputs.scenario.schema import Scenario
from motewalk.inputs.world import Mote, World
from node_agent.store.cuts import cut_blocks

_BANDS = 8
_FEWEST_IN_A_BAND, _MOST_IN_A_BAND = 3, 24
_VALUES_IN_A_BAND = 75_000
_DRAWN_PAIRS = 20_000


@dataclass(frozen=True, slots=True)
class Band:
    from_m: float
    to_m: float
    pairs: int
    rho: float


@dataclass(frozen=True, slots=True)
class Correlation:
    """Its fields are the keys of `motewalk correlate --json`."""

    data_nodes: int
    solo_bytes: float
    with_nearest_bytes: float
    rho_nearest: float
    by_distance: tuple[Band, ...]
    overflow_bytes: int
    storage_bytes: int  # in the parts of the field that have data
    rho_needed: float | None  # 0 if the blocks fit as they are; None if no ρ is enough
    fits: bool
    warnings: tuple[str, ...]


def measure_correlation(scenario: Scenario) -> Correlation:
    if scenario.data.readings is not None:  # or building the world would measure it too
        scenario = replace(scenario, data=replace(scenario.data, correlation=0.0))
    world, node_list = build_world(scenario), list_nodes(scenario, [])
    motes = world.roster.motes
    sizes = {mote.address: mote.overflow_bytes for mote in motes if mote.overflow_bytes}
    if len(sizes) < 2:
        raise InputError(f"a correlation needs two data nodes, and this field has {len(sizes)}")
    points = true_points(scenario, node_list)
    values = world.roster.readings.mean_values if world.roster.readings else 1
    in_a_band = min(max(_FEWEST_IN_A_BAND, _VALUES_IN_A_BAND // values), _MOST_IN_A_BAND)
    nearest = nearest_pairs(node_list, points, list(sizes), values)
    banded = _pairs_by_distance(scenario.seed, points, list(sizes), in_a_band) if points else []
    measured = [*nearest, *(pair for *_, pairs in banded for pair in pairs)]
    recoded = recoded_sizes(
        world.roster.codec, lambda at: cut_blocks(world.roster.block_of(at), motes[at - 1].cuts), measured
    )
    rho = measured_correlation(nearest, sizes, recoded)
    bands = tuple(
        Band(from_m, to_m, len(pairs), measured_correlation(pairs, sizes, recoded))
        for from_m, to_m, pairs in banded
    )
    warnings = list(world.warnings)
    if scenario.data.readings is None and scenario.data.files is None:
        warnings.append(
            "these blocks are generated, so this is data.correlation. To measure, set data.readings"
        )
    parts = parts_with_data(world)
    needed = _needed_correlation(parts, scenario.data.reference_copies)
    return Correlation(
        data_nodes=len(sizes),
        solo_bytes=fmean(sizes.values()),
        with_nearest_bytes=fmean(sizes.values()) * (1 - rho),
        rho_nearest=rho,
        by_distance=bands,
        overflow_bytes=sum(sizes.values()),
        storage_bytes=sum(mote.capacity_bytes for part in parts for mote in part),
        rho_needed=needed,
        fits=needed is not None and needed <= rho,
        warnings=tuple(warnings),
    )


def _pairs_by_distance(
    seed: int, points: Sequence[Point], owners: Sequence[int], in_a_band: int
) -> list[tuple[float, float, list[tuple[int, int]]]]:
    """Bands that widen by a constant factor, since correlation fades near by, with a sample from each."""
    draw = random.Random(f"{seed}:correlate")
    count = len(owners)
    picks = draw.sample(range(count * count), min(count * count, _DRAWN_PAIRS))
    pairs = [(owners[pick // count], owners[pick % count]) for pick in picks if pick // count != pick % count]
    lengths_m = [math.dist(points[a - 1], points[b - 1]) for a, b in pairs]
    least_m = min(filter(None, lengths_m), default=1.0)
    spread = math.log(max(*lengths_m, least_m) / least_m) or 1.0
    bands: dict[int, list[tuple[float, tuple[int, int]]]] = {}
    for length_m, pair in zip(lengths_m, pairs, strict=True):
        index = min(_BANDS - 1, int(_BANDS * math.log(max(length_m, least_m) / least_m) / spread))
        if len(band := bands.setdefault(index, [])) < in_a_band:
            band.append((length_m, pair))
    return [(min(band)[0], max(band)[0], [pair for _, pair in band]) for _, band in sorted(bands.items())]


def parts_with_data(world: World) -> list[list[Mote]]:
    motes = world.roster.motes
    pairs = ((link.a, link.b, link.length_m) for link in world.links if link.delivery_ab and link.delivery_ba)
    parts = ([motes[address - 1] for address in part] for part in parts_of(len(motes), pairs))
    return [part for part in parts if any(mote.overflow_bytes for mote in part)]


def _needed_correlation(parts: Sequence[Sequence[Mote]], reference_copies: int) -> float | None:
    """The least ρ at which every part holds its data, with its smallest block as the one reference."""
    needed = 0.0
    for part in parts:
        sizes = [mote.overflow_bytes for mote in part if mote.overflow_bytes]
        room = sum(mote.capacity_bytes for mote in part)
        if sum(sizes) > room:
            spare = room - min(sizes) * reference_copies
            if spare < 0:
                return None
            needed = max(needed, 1 - spare / (sum(sizes) - min(sizes)))
    return needed
