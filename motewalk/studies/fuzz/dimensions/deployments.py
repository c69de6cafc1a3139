"""Draws data that keeps arriving, and faults that come at any time, also in the midst of a batch."""

from dataclasses import replace

from motewalk.base.errors import InputError
from motewalk.inputs.scenario.schema import POLICIES, VISIT_FAULTS, Fault, Scenario, SensingSection
from motewalk.studies.fuzz.case import AnyCase, Case
from motewalk.studies.fuzz.dice import Dice
from motewalk.studies.fuzz.dimensions import faults
from motewalk.studies.fuzz.energy import Summary

MOST_NODES = 25
LEAST_RAM_BYTES = 10_000
UNHURRIED_S = 600  # a period in which any batch on a drawn field ends


def keeps_arriving(dice: Dice, case: Case) -> Case:
    """Some periods are shorter than a batch takes, so that blocks and visits come in the midst of one."""
    if case.nodes > MOST_NODES:
        return case
    every, periods = dice.choice((0.3, 5.0, 600.0, 3_600.0, 3_600.0)), dice.randint(3, 16)
    size = round(dice.scale(20, 1_500))
    if case.has_readings:  # their time labels count seconds, and blocks are small
        every, size = float(dice.randint(5, 40)), 40
    sensing = SensingSection(
        every,
        None if case.has_readings else size,
        round(every * periods * dice.uniform(1, 3), 1),
        round(every * (periods + dice.choice((0, 0, 0.5))), 1),
        dice.choices(POLICIES, (1, 3, 8))[0],
    )
    room_bytes = size * periods * dice.uniform(0.15, 1.1)
    spots = (
        replace(spot, storage_bytes=round(room_bytes * dice.choice((0, 0.5, 1, 1, 2)))) for spot in case.spots
    )
    node, data = case.scenario.node, replace(case.scenario.data, reference_copies=1)
    node = replace(node, ram=node.ram and max(node.ram, LEAST_RAM_BYTES))
    arriving = replace(case, spots=tuple(spots)).with_settings(sensing=sensing, data=data, node=node)
    try:
        arriving.build()
    except InputError:  # a fork in a line, or blocks too large for the RAM
        return case
    return arriving


def faults_over_time(dice: Dice, case: AnyCase, targets: faults.Targets) -> AnyCase:
    sensing = case.scenario.sensing
    assert sensing

    def moment_s() -> float:
        """Half are just after a block is made, when a batch may have begun."""
        time_s = dice.uniform(0, sensing.until)
        return round(
            time_s - time_s % sensing.every + dice.scale(0.001, 20) if dice.chance(0.5) else time_s, 4
        )

    drawn = []
    for fault in faults.random_faults(dice, case.with_settings(faults=()), targets).scenario.faults:
        if dice.chance(0.6):
            fault = replace(fault, phase=Fault.phase, after_frames=None, after_s=moment_s())
        if fault.for_s and dice.chance(0.4):
            fault = replace(
                fault, for_s=dice.scale(sensing.every / 2, 2 * sensing.visit_every + sensing.every)
            )
        drawn.append(fault)
    for kind in VISIT_FAULTS:
        if dice.chance(0.3):
            late_s = dice.scale(sensing.every / 10, sensing.until) if kind == "late-visit" else None
            drawn.append(Fault(kind, after_s=moment_s(), for_s=late_s))
    return case.with_more_faults(*drawn)


def needless_drop(scenario: Scenario, summary: Summary) -> str:
    """On a sure radio, a run drops nothing if its visits come as often as it says they must."""
    sensing, radio = summary["sensing"], scenario.radio
    is_sure = not (radio.loss or radio.corrupt or scenario.field.shadowing_db or summary["radio"])
    has_means = sensing["every_s"] >= UNHURRIED_S and all(
        n["spent_j"] < n["left_j"] for n in summary["nodes"]
    )
    if scenario.faults or not (
        is_sure and has_means and scenario.data.generated and sensing["dropped_bytes"]
    ):
        return ""
    if sensing["visit_every_s"] > sensing["longest_interval_s"]:
        return ""
    return f"it dropped {sensing['dropped_bytes']:,} bytes, though there was room for all"
