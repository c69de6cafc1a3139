"""Turns a roster into one whose data keeps arriving: each node's data is cut into a block for each period."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from motewalk.base.errors import InputError
from motewalk.base.units import counted, size_text, time_text
from motewalk.inputs.fields.blocks import FileBlocks, GeneratedBlocks
from motewalk.inputs.readers.limits import MAX_PAYLOAD_BYTES
from motewalk.inputs.readings.span import ReadingsSpan
from motewalk.inputs.scenario.schema import DEFAULT_BLOCK_BYTES, Scenario, SensingSection
from motewalk.inputs.workload import Workload
from motewalk.inputs.world import Roster
from node_agent.policy.savings import as_written
from node_agent.policy.workload import Schedule

if TYPE_CHECKING:
    from motewalk.inputs.readings.packing import FieldReadings

MOST_BLOCKS = 50_000_000
MOST_VISITS = 100_000


class _Blocks(NamedTuple):
    numbers: Sequence[int]
    block_of: Callable[[int, int], bytes]
    largest_bytes: int


def with_periods(roster: Roster, scenario: Scenario, sensing: SensingSection, warnings: list[str]) -> Roster:
    saving = as_written(roster.correlation)
    times_s = (float(sensing.every), float(sensing.visit_every), float(sensing.until))
    schedule = Schedule(*times_s, sensing.policy)
    nodes = tuple(mote.address for mote in roster.motes if mote.overflow_bytes)
    periods, size = schedule.periods_by(schedule.until_s), sensing.block or DEFAULT_BLOCK_BYTES
    if schedule.until_s > MOST_VISITS * schedule.visit_every_s:
        raise InputError(f"that would be over {MOST_VISITS:,} visits. Raise sensing.visit_every")
    span = None
    if roster.readings:
        blocks, span = _from_readings(roster.readings, schedule, sensing.tick, warnings)
    elif isinstance(roster.block_of, FileBlocks):
        blocks = _from_files(roster.block_of, size, periods, warnings)
    else:
        blocks = _generated(scenario.seed, dict.fromkeys(nodes, size), saving, periods)
    motes = tuple(replace(mote, overflow_bytes=0) for mote in roster.motes)
    return replace(roster, motes=motes, workload=Workload(schedule, nodes, *blocks, span))


def _generated(seed: int, sizes: Mapping[int, int], correlation: Fraction, periods: int) -> _Blocks:
    count, all_bytes = periods * len(sizes), periods * sum(sizes.values())
    if count > MOST_BLOCKS or all_bytes > MAX_PAYLOAD_BYTES:
        raise InputError(
            f"that would be {counted(count, 'block')} with {size_text(all_bytes)}, "
            f"and the limits are {MOST_BLOCKS:,} and {size_text(MAX_PAYLOAD_BYTES)}. "
            "Raise sensing.every, or lower sensing.block or sensing.until"
        )
    generation = lru_cache(1)(lambda number: GeneratedBlocks(f"{seed}/{number}", sizes, correlation))
    largest_bytes = max(sizes.values(), default=1)
    return _Blocks(
        range(periods if sizes else 0), lambda node, number: generation(number)(node), largest_bytes
    )


def _from_files(blocks: FileBlocks, size: int, periods: int, warnings: list[str]) -> _Blocks:
    longest = max((file.size for file in blocks.files.values()), default=0)
    if longest > periods * size:
        warnings.append(
            f"sensing.until leaves out all but the first {size_text(periods * size)} of each file"
        )

    def block_of(node: int, number: int) -> bytes:
        return blocks.files[node].read_part(number * size, size)

    return _Blocks(range(min(periods, -(-longest // size))), block_of, max(1, min(size, longest)))


def _from_readings(
    readings: "FieldReadings", schedule: Schedule, tick_s: float | None, warnings: list[str]
) -> tuple[_Blocks, ReadingsSpan]:
    """The run begins at the earliest time label."""
    import numpy as np

    from motewalk.inputs.readings.packing import block_of_readings, rows_of
    from motewalk.inputs.readings.timing import timing_of

    elapsed_s, span = timing_of(readings, tick_s, warnings)
    periods = schedule.periods_by(schedule.until_s)
    number_of = np.floor(elapsed_s / schedule.every_s + 1e-9)
    if number_of.max() >= periods:
        needed = time_text((number_of.max() + 1) * schedule.every_s)
        warnings.append(f"sensing.until leaves out the later readings, which go on for {needed} in all")
    blocks = {}
    for node, own in readings.nodes.items():
        order = np.argsort(number_of[own.ticks], kind="stable")  # a wide table may be in any order
        numbers, starts = np.unique(number_of[own.ticks[order]], return_index=True)
        for number, rows in zip(numbers, np.split(order, starts[1:]), strict=True):
            if number < periods:
                blocks[node, int(number)] = block_of_readings(rows_of(own, rows), readings.tolerances)
    return _Blocks(
        sorted({number for _, number in blocks}),
        lambda node, number: blocks.get((node, number), b""),
        max(map(len, blocks.values()), default=1),
    ), span
