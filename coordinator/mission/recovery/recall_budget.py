"""Whether the batteries can see a recall through. If not, it leaves stored blocks without a home."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from math import inf

from coordinator.mission.loads import are_ample, loads_j
from coordinator.mission.survey.inventory import Inventory
from coordinator.model import Move, PlanSettings, Problem, Site
from coordinator.planning import make_plan
from coordinator.planning.shortfall import Shortfall, shortfall

FORECAST_EFFORT, FORECAST_LINKS = 0.25, 25


def forecasting(problem: Problem) -> PlanSettings:
    """A recall takes several forecasts, so only a small field's may use the integer program."""
    share = min(1.0, FORECAST_LINKS / max(1, len(problem.links)))
    return PlanSettings("lp-walk", effort=FORECAST_EFFORT * share**2)


def is_worth_its_energy(
    moves: Sequence[Move], evicted: Collection[int], inventory: Inventory, problem: Problem
) -> bool:
    """Whether a plan for the field after the recall stores more than one now, or lacks for no battery."""
    battery_j = {site.address: site.battery_j for site in problem.sites}
    size = sum(move.size for move in moves) + max(found.label.size for found in inventory.blocks.values())
    size += problem.closing_bytes * (len(moves) + 1)
    if are_ample(problem, size):
        return True
    for node, load_j in loads_j(problem, moves).items():
        battery_j[node] -= load_j
    if min(battery_j.values()) < 0:
        return False
    after = inventory.after_recall(moves, evicted)

    def forecast(view: Inventory, battery_j: dict[int, float]) -> Shortfall:
        sites = tuple(Site(node, view.room[node], own_j) for node, own_j in battery_j.items())
        posed = replace(problem, sites=sites, blocks=view.planner_blocks(with_walks=True))
        plan = make_plan(posed, forecasting(problem))
        return shortfall(posed, plan)

    then = forecast(after, battery_j)
    now = forecast(inventory, {site.address: site.battery_j for site in problem.sites})
    return then < now or then <= forecast(after, dict.fromkeys(battery_j, inf))
