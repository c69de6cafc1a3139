"""Each improver has a field that is planned worse without it, and all share one budget of work."""

from dataclasses import replace

import pytest

from coordinator.model import PlanSettings
from coordinator.planning import improvers, incumbent, make_plan
from tests.coordinator.fields import SIZE, equal_field, line, paper_field
from tests.coordinator.planning.test_special_cases import CASES, plan_of

IMPROVERS = improvers.IMPROVERS


def planning(problem, planner, effort=1.0):
    return lambda: make_plan(problem, PlanSettings(planner, effort))


def recorded(name):
    return lambda: plan_of(CASES[name])


PLANS = {
    "choose_directions": planning(equal_field(line(3), [2, 3], room=SIZE * 3 // 2), "lp-walk"),
    "keep_tokens": planning(equal_field(line(3), [1, 3], room=SIZE * 3 // 2), "joint"),
    "branch_on_walks": planning(
        equal_field([(1, 2, 100.0), (1, 3, 80.0), (2, 3, 80.0)], [1, 2], shrunk_size=0), "joint"
    ),
    "search_walks": recorded("local search for joint"),
    "anneal_walks": recorded("annealing for joint"),
    "solve_with_batteries": recorded("integer program for walks"),
    "follow_battery_prices": recorded("battery prices"),
}


def without(name, monkeypatch):
    monkeypatch.setattr(improvers, "IMPROVERS", [step for step in IMPROVERS if step.__name__ != name])


def test_every_improver_is_tried_here():
    assert {step.__name__ for step in IMPROVERS} == {*PLANS, "charge_batteries"}


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_is_worse_without_the_improver(name, monkeypatch):
    plan = PLANS[name]()
    without(name, monkeypatch)
    other = PLANS[name]()
    assert (len(plan.stranded), 1.01 * plan.total_j) < (len(other.stranded), other.total_j)


def test_only_charging_the_batteries_keeps_a_plan_within_them(monkeypatch):
    plan = planning(equal_field(line(2), [1], batteries={1: 1.0}), "lp-walk")
    assert plan().stranded == (1,)
    without("charge_batteries", monkeypatch)
    assert plan().feasible


def test_an_improver_gets_half_of_the_work_that_the_earlier_ones_left(monkeypatch):
    rounds = []

    def search_for_ever(found):
        walks = found.best.walks
        rounds.append(len([found.outcome_of(walks) for _ in found.rounds(10**6, fewest=1)]))

    monkeypatch.setattr(improvers, "IMPROVERS", [search_for_ever] * 3)
    monkeypatch.setattr(incumbent, "WORK", 4_000)
    problem, settings = paper_field(1, 12, 7), PlanSettings("lp-walk")
    make_plan(problem, settings)
    make_plan(problem, replace(settings, effort=2))
    assert rounds == pytest.approx([rounds[0] * share for share in (1, 0.5, 0.25, 2, 1, 0.5)], abs=2)
    assert rounds[0] > 12
