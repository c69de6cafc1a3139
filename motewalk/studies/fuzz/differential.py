"""The same case under every kind of control must keep the same data, wherever all of them have the means."""

from collections.abc import Mapping
from dataclasses import replace

from motewalk.inputs.scenario.schema import CONTROLS, FieldSection, NodeSection, PlanSection
from motewalk.studies.fuzz.case import AMPLE_J, Case
from motewalk.studies.fuzz.dice import Dice
from motewalk.studies.fuzz.dimensions.control import MOST_BYTES, MOST_RELAYING_NODES, without_back_channel
from motewalk.studies.fuzz.dimensions.deployments import UNHURRIED_S
from motewalk.studies.fuzz.energy import Summary

MOST_LOSS = 0.1  # and as much corruption. Beyond that, which links are found is a matter of luck
MOST_FAULTS = 6


def all_controls(dice: Dice, case: Case) -> Case:
    """Marks a case for the comparison. Its own run stays as it was drawn."""
    is_small = case.nodes <= MOST_RELAYING_NODES and all(s.overflow_bytes <= MOST_BYTES for s in case.spots)
    return replace(case, compares_controls=True) if is_small else case


def under_each_control(case: Case) -> dict[str, Case]:
    """The case without what would give one control other means than the next, or other luck.

    Controls choose different holders and spend differently. So nothing is destroyed, every fault ends, and
    batteries, links and RAM are ample. Generated blocks shrink the same whichever is their reference.
    """
    scenario, radio, sensing = case.scenario, case.scenario.radio, case.scenario.sensing
    radio = replace(radio, mac=None, wake_hz=None, tx_dbm=None, cca_dbm=None)
    ending = (fault for fault in scenario.faults if fault.for_s and fault.kind != "rot")
    faults = tuple(without_back_channel(fault, case.spots[0].name) for fault in ending)[:MOST_FAULTS]
    if sensing:  # a node that is down misses a block, and a batch that is slower comes too late
        slower, faults = max(1.0, UNHURRIED_S / sensing.every), ()
        times = {key: slower * getattr(sensing, key) for key in ("every", "visit_every", "until")}
        sensing = replace(sensing, block=sensing.block or 40, **times)
    fair = replace(case, common_share=None).with_batteries({spot.name: AMPLE_J for spot in case.spots})
    fair = fair.with_settings(
        field=FieldSection(),
        node=NodeSection(),
        radio=replace(radio, loss=min(MOST_LOSS, radio.loss), corrupt=min(MOST_LOSS, radio.corrupt)),
        data=replace(scenario.data, codec="auto", references=None, reference_depth=None),
        plan=PlanSection("lp-walk", scenario.plan.effort),
        faults=faults,
        sensing=sensing,
    )
    mission = replace(scenario.mission, coordinator=None)
    return {control: fair.with_settings(mission=replace(mission, control=control)) for control in CONTROLS}


def falls_short(summaries: Mapping[str, Summary]) -> tuple[str, str] | None:
    """A control that kept less than another, and that other one."""
    kept = {control: _kept(summary) for control, summary in summaries.items()}
    best = max(kept, key=kept.__getitem__)
    for control, summary in summaries.items():
        # A fault can make a field take a further reference. That costs room and cannot be undone.
        was_unlucky = summary["faults"] and _references(summary) > _references(summaries[best])
        if kept[control] < kept[best] and not was_unlucky:
            return control, best
    return None


def kept_blocks(summary: Summary) -> int:
    stored = sum(block["state"] == "stored" for block in summary["blocks"])
    return stored + int((summary["sensing"] or {}).get("collected_blocks", 0))


def _kept(summary: Summary) -> int:
    """Which of unequal or arriving blocks to give up is a choice, so of those only keeping all counts."""
    are_alike = len({block["original_bytes"] for block in summary["blocks"]}) == 1
    return kept_blocks(summary) if are_alike else int(summary["outcome"] == "preserved")


def _references(summary: Summary) -> int:
    return sum(node["role"] == "initiator" for node in summary["nodes"])
