"""Gives a drawn field so little RAM that its data is cut into a few blocks, or its windows shrink."""

from dataclasses import replace

from motewalk.base.errors import InputError
from motewalk.inputs.fields.cutting import LEAST_BLOCK_BYTES, least_ram
from motewalk.studies.fuzz.case import Case
from motewalk.studies.fuzz.dice import Dice
from motewalk.studies.fuzz.dimensions.fields import SMALL_NODES

MOST_BLOCKS = 6  # on a node


def limited_ram(dice: Dice, case: Case) -> Case:
    if case.nodes > SMALL_NODES:
        return case
    try:
        roster = case.build().roster
        largest = max(mote.original_bytes for mote in roster.motes)
        size = max(LEAST_BLOCK_BYTES, round(largest / dice.scale(0.8, MOST_BLOCKS)))
        ram = least_ram(roster, lambda budget: budget.block_bytes >= size)
        limited = case.with_settings(node=replace(case.scenario.node, ram=ram))
        limited.build()
    except InputError:  # a fork in a line, a dense field, or readings that cannot be cut so small
        return case
    return limited
