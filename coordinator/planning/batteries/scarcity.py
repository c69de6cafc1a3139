"""From the plan that endless batteries would allow to one that the real ones do."""

from math import inf

import numpy as np

from coordinator.planning.batteries.program import BatteryProgram
from coordinator.planning.incumbent import Incumbent
from coordinator.planning.outcome import Outcome
from coordinator.planning.part import Part
from coordinator.planning.walks.need import instance_for
from node_agent.policy.batteries import ample_for

MOST_PROGRAM_ARCS = 1_500
PROGRAM_WORK = 100_000  # branches times arcs
EXACT_PLANNERS = {"joint": 1.0, "optimal": 1e-3}  # and the weight that each gives to offloading


def charge_batteries(incumbent: Incumbent) -> None:
    """Keep the plan if the batteries pay for it. Otherwise the next improvers look for other walks."""
    part, ideal = incumbent.real_part, incumbent.best
    incumbent.ideal = ideal
    if not part.spares_weakest and part.battery_j.min() >= ample_for(ideal.load_j.max()):
        return
    incumbent.use_real_batteries(instance_for(part, part.blocks))
    batteries_bind = part.spares_weakest or bool(np.any(ideal.load_j > part.battery_j))
    # Walks are made only where they store more.
    needs_walks = bool(incumbent.best.walks) or incumbent.is_short
    incumbent.needs_other_walks = batteries_bind and needs_walks


def solve_with_batteries(incumbent: Incumbent) -> None:
    """The paper's planners keep their own walks, unless those store too little."""
    part, goal, settings = incumbent.part, incumbent.goal, incumbent.settings
    if not incumbent.needs_other_walks or not (incumbent.is_short or settings.planner in EXACT_PLANNERS):
        return
    arcs = len(part.radio.network.tails)
    can_walk = any(goal.saving) and min(goal.token) < inf
    # The program counts stored blocks, so it cannot aim for a savings target.
    if can_walk and not part.target_bytes and 0 < arcs <= MOST_PROGRAM_ARCS * settings.effort**0.5:
        stores_most = _search_program(incumbent, PROGRAM_WORK * settings.effort / arcs)
        incumbent.needs_other_walks = part.spares_weakest or not stores_most


def _search_program(incumbent: Incumbent, branches: float) -> bool:
    """Answers whether the program proved that no walks store more blocks than the incumbent's."""
    part, weight = incumbent.part, EXACT_PLANNERS.get(incumbent.settings.planner, 1.0)
    program = BatteryProgram(part, incumbent.goal, keeping=incumbent.keeping, offload_weight=weight)
    brief = branches / (
        2 * program.commodities
    )  # storing more is worth a longer search than saving energy is
    most = _worth(part, incumbent.ideal)
    incumbent.offer(program.cheapest(most, branches if incumbent.is_short else brief))
    if _worth(part, incumbent.best) >= most:
        return not incumbent.is_short
    found = program.most_worth(_worth(part, incumbent.best) + 1, branches)
    is_finished = program.is_finished
    if not found:
        return is_finished
    worth, walks = found
    incumbent.offer(program.cheapest(worth, brief))
    if _worth(part, incumbent.best) < worth:
        incumbent.offer(walks)
    return is_finished and _worth(part, incumbent.best) >= worth


def _worth(part: Part, outcome: Outcome) -> float:
    return float(part.worth()[[address not in outcome.offload.stranded for address in part.blocks]].sum())
