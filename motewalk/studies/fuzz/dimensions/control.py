"""Takes the back channel away from a drawn field."""

from dataclasses import replace

from motewalk.inputs.scenario.schema import Fault, PlanSection
from motewalk.studies.fuzz.case import Case
from motewalk.studies.fuzz.dice import Dice

MOST_RELAYING_NODES = 10  # each fault has a whole part grow its tree again, which is slow to simulate

# Each look at the field takes hundreds of frames for a node, so only small ones stay quick.
MOST_NODES, MOST_BYTES = 9, 10_000


def no_coordinator(dice: Dice, case: Case) -> Case:
    scenario = case.scenario
    if len(case.spots) > MOST_NODES or any(spot.overflow_bytes > MOST_BYTES for spot in case.spots):
        return case
    plan = PlanSection("lp-walk", weights=scenario.plan.weights)
    return case.with_settings(mission=replace(scenario.mission, control="none"), plan=plan)


def coordinator_on_a_mote(dice: Dice, case: Case) -> Case:
    """If its node is named, that is the first one, which the coordinator's faults then strike."""
    mission = case.scenario.mission
    if case.scenario.control.has_mesh or case.nodes > MOST_RELAYING_NODES:
        return case
    named = case.spots[0].name if dice.chance(0.5) else None
    return case.with_settings(mission=replace(mission, control="radio", coordinator=named))


def without_back_channel(fault: Fault, root: str) -> Fault:
    """What would have struck the coordinator strikes the root, and what its channel, the radio."""
    if fault.kind == "coordinator-crash":
        return replace(fault, kind="crash", node=root)
    return replace(fault, kind="loss") if fault.kind == "control-loss" else fault
