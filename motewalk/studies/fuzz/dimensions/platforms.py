"""Puts a drawn field on a real platform."""

from dataclasses import replace

from motewalk.models.ieee802154 import IEEE_802154
from motewalk.models.platforms import PLATFORMS
from motewalk.studies.fuzz.case import Case
from motewalk.studies.fuzz.dice import Dice

MOST_BYTES = 40_000  # in all blocks, since each frame is small and takes several events


def real_platform(dice: Dice, case: Case) -> Case:
    scenario = case.scenario
    if sum(spot.overflow_bytes for spot in case.spots) > MOST_BYTES:
        return case
    mac = dice.choice(("csma", "lpl"))
    radio = replace(
        scenario.radio,
        frame=dice.choice((80, 102, IEEE_802154.max_payload_bytes)),
        mac=mac,
        wake_hz=dice.choice((None, None, 2.0, 32.0)) if mac == "lpl" else None,
        tx_dbm=dice.choice((None, 0.0)),
        cca_dbm=dice.choice((None, None, -100.0, -60.0)),
    )
    # Frames get a little beyond the range there, which makes forks in a line.
    plan = replace(scenario.plan, planner="lp-walk") if scenario.plan.planner == "linear" else scenario.plan
    node = replace(scenario.node, platform=dice.choice(PLATFORMS))
    return case.with_settings(node=node, radio=radio, plan=plan)
