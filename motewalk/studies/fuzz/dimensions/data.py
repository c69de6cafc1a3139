"""Dimensions of the data: codecs, compressible files, readings and their tolerances."""

from dataclasses import replace
from typing import Any

from motewalk.inputs.fields import build_roster
from motewalk.inputs.scenario.schema import Tolerance
from motewalk.studies.fuzz.case import Case
from motewalk.studies.fuzz.contents import QUANTITIES
from motewalk.studies.fuzz.dice import Dice

MOST_BYTES = 300_000  # a field with more takes too long to compress


def logs(dice: Dice, case: Case) -> Case:
    return _with_content(dice, case, "logs")


def readings(dice: Dice, case: Case) -> Case:
    tolerance: Tolerance = 0.0
    if dice.chance(0.6):
        tolerance = dice.scale(0.003, 10) if dice.chance(0.6) else ((QUANTITIES[0], dice.scale(0.003, 10)),)
    correlation = case.scenario.data.correlation if dice.chance(0.3) else None
    return _with_content(dice, case, "readings", tolerance=tolerance, correlation=correlation)


def named_codec(dice: Dice, case: Case) -> Case:
    codec = dice.choice(("prefix", "zstd", "series") if case.has_readings else ("prefix", "zstd"))
    return case.with_settings(data=replace(case.scenario.data, codec=codec))


def _with_content(dice: Dice, case: Case, content: str, **settings: Any) -> Case:
    """The rooms shrink as the blocks have, so that the field stays as tight as it was drawn."""
    drawn_bytes = sum(spot.overflow_bytes for spot in case.spots)
    if drawn_bytes > MOST_BYTES:
        return case
    case = replace(case, content=content, common_share=round(1 - dice.scale(0.001, 0.9), 3))
    case = case.with_settings(data=replace(case.scenario.data, **settings))
    with case.placed() as scenario:
        coded_bytes = sum(mote.overflow_bytes for mote in build_roster(scenario).motes)
    rooms = (replace(s, storage_bytes=-(-s.storage_bytes * coded_bytes // drawn_bytes)) for s in case.spots)
    return replace(case, spots=tuple(rooms))
