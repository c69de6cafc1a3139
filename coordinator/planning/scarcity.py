"""From the plan that endless batteries would allow to one that the real ones do."""

from dataclasses import replace
from math import inf

import numpy as np

from coordinator.model import PlanSettings, Walk
from coordinator.mtsw.instance import Instance
from coordinator.planning.battery_prices import follow_battery_prices
from coordinator.planning.battery_program import BatteryProgram
from coordinator.planning.election import affordable_directions, elect
from coordinator.planning.goal import instance_for
from coordinator.planning.offload import offload
from coordinator.planning.outcome import Outcome, try_walks
from coordinator.planning.part import Part

AMPLE = 4  # times the busiest node's load: if every node has that, any walk may also be turned round
MOST_PROGRAM_ARCS = 1_500
PROGRAM_WORK = 100_000  # branches times arcs
EXACT_PLANNERS = {"joint": 1.0, "optimal": 1e-3}  # and the weight that each gives to offloading


def within_batteries(part: Part, ideal: Outcome, settings: PlanSettings) -> Outcome:
    """`ideal` if the batteries pay for it. Else the outcome found that stores most, and is best of those."""
    if not part.spares_weakest and part.battery_j.min() >= AMPLE * ideal.load_j.max():
        return ideal
    whole = instance_for(part, part.blocks)
    best = None
    if ideal.walks and part.cautious_j is not None:
        cautious = _mended(replace(part, battery_j=part.cautious_j), whole, ideal, settings)
        if cautious.walks and cautious.shortfall <= ideal.shortfall:
            best = try_walks(part, cautious.walks, keeping=settings.planner == "joint")
    best = best or _mended(part, whole, ideal, settings)
    return elect(part, whole, best, settings.planner, settings.effort)


def _mended(part: Part, whole: Instance, ideal: Outcome, settings: PlanSettings) -> Outcome:
    keeping = settings.planner == "joint"
    walks = affordable_directions(part, whole, [replace(walk, reversal_j=0.0) for walk in ideal.walks])
    best = try_walks(part, walks, keeping=keeping) if walks else None
    if best is None or best.shortfall > ideal.shortfall:
        plain = Outcome((), 0.0, offload(part, {}))
        best = plain if best is None or plain.shortfall <= best.shortfall else best
    if not best.walks and best.shortfall <= ideal.shortfall:
        return best  # walks are made only where they store more
    if not part.spares_weakest and np.all(ideal.load_j <= part.battery_j):
        return best
    is_most = False
    if best.shortfall > ideal.shortfall or settings.planner in EXACT_PLANNERS:
        best, is_most = _by_program(part, whole, best, ideal, settings)
    if part.spares_weakest or not is_most:
        best = follow_battery_prices(part, best, ideal, settings)
    return best


def _by_program(
    part: Part, whole: Instance, best: Outcome, ideal: Outcome, settings: PlanSettings
) -> tuple[Outcome, bool]:
    """An outcome no worse than `best`, and whether the program proved that no walks store more blocks."""
    arcs = len(part.radio.network.tails)
    if not any(whole.saving) or min(whole.token) == inf:
        return best, True
    if part.target_bytes or not 0 < arcs <= MOST_PROGRAM_ARCS * settings.effort**0.5:
        return best, False
    keeping, weight = settings.planner == "joint", EXACT_PLANNERS.get(settings.planner, 1.0)
    program = BatteryProgram(part, whole, keeping=keeping, offload_weight=weight)
    branches = PROGRAM_WORK * settings.effort / arcs
    brief = branches / (2 * program.layers)  # storing more is worth a longer search than saving energy is

    def weighed(walks: list[Walk] | None) -> Outcome:
        return best.or_better(try_walks(part, walks, keeping=keeping) if walks else None)

    most = _worth(part, ideal)
    best = weighed(program.cheapest(most, branches if best.shortfall > ideal.shortfall else brief))
    if _worth(part, best) >= most:
        return best, best.shortfall <= ideal.shortfall
    found = program.most_worth(_worth(part, best) + 1, branches)
    is_finished = program.is_finished
    if not found:
        return best, is_finished
    worth, walks = found
    best = weighed(program.cheapest(worth, brief))
    if _worth(part, best) < worth:
        best = weighed(walks)
    return best, is_finished and _worth(part, best) >= worth


def _worth(part: Part, outcome: Outcome) -> float:
    return float(part.worth()[[address not in outcome.offload.stranded for address in part.blocks]].sum())
