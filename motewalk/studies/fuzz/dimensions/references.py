"""Draws the kind of reference, and data in which it matters which block is another's."""

from dataclasses import replace

from motewalk.inputs.fields import build_roster
from motewalk.studies.fuzz.case import Case
from motewalk.studies.fuzz.dice import Dice
from motewalk.studies.fuzz.dimensions.fields import SMALL_NODES

MOST_BYTES = 20_000


def unlike_pairs(dice: Dice, case: Case) -> Case:
    """Files in groups, files that drift from node to node, or readings, with room for only some of them."""
    if not _is_small(case):
        return case
    content = dice.choice(("groups", "drift", "readings"))
    case = replace(case, common_share=dice.share(0.5, 1), content=content)
    holders = sum(not spot.overflow_bytes for spot in case.spots)
    with case.placed() as scenario:
        all_bytes = sum(mote.overflow_bytes for mote in build_roster(scenario).motes)
    room_bytes = round(dice.uniform(0.7 if content == "readings" else 0.35, 1) * all_bytes / holders)
    spots = (spot if spot.overflow_bytes else replace(spot, storage_bytes=room_bytes) for spot in case.spots)
    return replace(case, spots=tuple(spots))


def chosen_references(dice: Dice, case: Case) -> Case:
    """The kind that is not the data's default, and as often as not a limit on chains."""
    if not case.scenario.control.plans or not _is_small(case):
        return case
    kind = "initiator" if case.has_readings and dice.chance(0.5) else "nearest"
    depth = dice.choice((None, None, None, 1, 2, 2, 3)) if kind == "nearest" else None
    return case.with_settings(data=replace(case.scenario.data, references=kind, reference_depth=depth))


def _is_small(case: Case) -> bool:
    """Chains and trials take many rounds, each with a plan."""
    return case.nodes <= SMALL_NODES and sum(spot.overflow_bytes for spot in case.spots) <= MOST_BYTES
