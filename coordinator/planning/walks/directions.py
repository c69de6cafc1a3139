"""Each walk's direction, settled as the election will settle it."""

from dataclasses import replace
from math import inf

from coordinator.model import Walk
from coordinator.mtsw.instance import Instance
from coordinator.mtsw.tree_walks import turned
from coordinator.planning.incumbent import Incumbent
from coordinator.planning.outcome import TOLERANCE, Outcome

PASSES = 4


def choose_directions(incumbent: Incumbent) -> None:
    """Give each walk the direction in which the whole job is cheaper, and say what the other would add."""
    outcome, planner = incumbent.best, incumbent.settings.planner
    if not outcome.walks or outcome is incumbent.directed:
        return
    free = [index for index, walk in enumerate(outcome.walks) if can_turn(incumbent.goal, walk, planner)]
    trials = incumbent.allowance / outcome.work
    reversal_j: dict[int, float] = {}
    if 2 * len(free) <= trials:
        outcome, reversal_j = _by_trial(incumbent, free)
    elif trials >= 1 and not incumbent.keeping:
        outcome, reversal_j = _by_prices(incumbent, free)
    walks = (replace(walk, reversal_j=reversal_j.get(at, inf)) for at, walk in enumerate(outcome.walks))
    incumbent.best = incumbent.directed = replace(outcome, walks=tuple(walks))


def can_turn(instance: Instance, walk: Walk, planner: str = "") -> bool:
    first, last = instance.terminal_at[walk.path[0]], instance.terminal_at[walk.path[-1]]
    if planner == "optimal" and instance.token[last] > instance.token[first]:
        return False  # it would no longer be the least aggregation energy
    return instance.token[last] < inf and instance.saving[first] > 0


def _by_trial(incumbent: Incumbent, free: list[int]) -> tuple[Outcome, dict[int, float]]:
    """Turn one walk at a time, until each has been weighed against the others as they stand."""
    outcome, bid_j = incumbent.best, incumbent.real_part.battery_j
    reversal_j: dict[int, float] = {}
    for index in free * PASSES:
        if index in reversal_j:
            break
        walks = list(outcome.walks)
        walks[index] = turned(walks[index])
        other = incumbent.outcome_of(walks)
        if other is None or outcome.outranks(other):
            reversal_j[index] = inf
            continue
        added_j = -inf if other.outranks(outcome) else other.cost - outcome.cost
        if abs(added_j) <= TOLERANCE * outcome.cost:
            added_j = 0.0
        start, end = walks[index].path[-1], walks[index].path[0]
        if (added_j, -bid_j[end], end) < (0.0, -bid_j[start], start):
            outcome, reversal_j = other, {}
        reversal_j[index] = abs(added_j)
    return outcome, reversal_j


def _by_prices(incumbent: Incumbent, free: list[int]) -> tuple[Outcome, dict[int, float]]:
    """With too many walks for a flow each, the flow's prices tell the least that a turn adds.

    A walk whose direction they do not confirm is closed to the election.
    """
    outcome, instance = incumbent.best, incumbent.goal

    def least_added_j(outcome: Outcome) -> dict[int, float]:
        prices, added_j = outcome.offload.flow.prices(), {}
        for index in free:
            walk = outcome.walks[index]
            start, end = walk.path[0], walk.path[-1]
            first, last = instance.terminal_at[start], instance.terminal_at[end]
            if (instance.token[first], instance.loss[first]) == (instance.token[last], instance.loss[last]):
                added_j[index] = float(instance.loss[first] * (prices[end] - prices[start]))
        return added_j

    added_j = least_added_j(outcome)
    gainers = sorted((index for index in added_j if added_j[index] < 0), key=added_j.__getitem__)
    best = set(gainers[: (len(gainers) + 1) // 2])  # prices shift as walks turn, so small gains are not real
    walks = [turned(walk) if index in best else walk for index, walk in enumerate(outcome.walks)]
    other = incumbent.outcome_of(walks) if best else None
    if other and other.beats(outcome):
        outcome, added_j = other, least_added_j(other)
    return outcome, {index: joules for index, joules in added_j.items() if joules > 0}
