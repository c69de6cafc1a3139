"""Problems in which blocks shrink where they lie, by a stated number of bytes."""

import math
from dataclasses import replace

import pytest

from coordinator.model import PLANNERS, PlanSettings
from coordinator.planning import make_plan
from coordinator.planning.references.choice import Candidate
from coordinator.planning.references.plan import PairPlanner, shrinking
from coordinator.planning.references.savings import Savings
from coordinator.users_planner import plan_with
from node_agent.control import Label
from tests.coordinator.fields import SIZE, equal_field, line

HALF = SIZE // 2


def row_of_six(target, **options):
    """Every node has a block, so there is no room anywhere."""
    return replace(equal_field(line(6), range(1, 7), **options), savings_target=target)


def aggregators(plan):
    return [node for walk in plan.walks for node in walk.aggregators]


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize(("target", "count"), [(0, 0), (1, 1), (2 * HALF, 2), (2 * HALF + 1, 3)])
def test_as_many_blocks_shrink_as_the_target_takes_and_none_moves(planner, target, count):
    plan = make_plan(row_of_six({3: target}), PlanSettings(planner))
    assert (len(aggregators(plan)), plan.moves, plan.stranded, plan.feasible) == (count, (), (), True)


def test_a_target_out_of_reach_gets_all_that_can_be_saved():
    plan = make_plan(row_of_six({1: 9 * HALF}), PlanSettings("lp-walk"))
    assert (len(aggregators(plan)), plan.feasible, plan.unsaved_bytes) == (5, False, 4 * HALF)


def test_each_part_has_the_sum_of_its_own_nodes_targets():
    problem = row_of_six({1: HALF, 2: HALF, 6: HALF})
    parted = replace(problem, links=tuple(link for link in problem.links if link.a != 3))
    assert sorted(node > 3 for node in aggregators(make_plan(parted, PlanSettings()))) == [False, False, True]


def test_batteries_pay_for_the_tokens_alone():
    problem = row_of_six({1: 5 * HALF})
    just_enough = dict.fromkeys(range(1, 7), 1.01 * problem.energy.hop_j(SIZE, 100))
    assert make_plan(problem.with_budgets(battery_j=just_enough), PlanSettings("lp-walk")).feasible


def test_walks_stop_short_of_a_node_that_cannot_pay():
    plan = make_plan(row_of_six({1: 5 * HALF}, batteries={4: 0.01}), PlanSettings("lp-walk"))
    assert len(aggregators(plan)) == 3 and not any(4 in walk.path for walk in plan.walks)


def test_a_users_planner_is_asked_for_the_target():
    asked = []

    def planner(field, need_bytes):
        asked.append((sorted(field), need_bytes))
        return [[1, 2]]

    plan = plan_with(planner, row_of_six({2: SIZE}), PlanSettings("own"))
    assert asked == [([1, 2, 3, 4, 5, 6], SIZE)]
    assert (plan.moves, plan.feasible, plan.unsaved_bytes) == ((), False, HALF)


@pytest.mark.parametrize(("target", "count"), [(2 * HALF, 2), (9 * HALF, 5)])
def test_pairs_are_chosen_for_the_target(target, count):
    problem, settings = row_of_six({1: target}), PlanSettings("lp-walk")
    candidates = {at: Candidate(Label(at, 0, "", SIZE, SIZE, b"")) for at in range(1, 7)}
    savings = Savings(lambda size: size // 2, estimated=False)
    planner = PairPlanner(savings, settings, True, 0, lambda problem: make_plan(problem, settings))
    plain = make_plan(shrinking(problem, {}), settings)
    assert len(aggregators(planner.plan(problem, plain, candidates, may_try=False).plan)) == count


def test_a_budget_is_replaced_only_for_the_nodes_named():
    problem = equal_field(line(3), [1]).with_budgets({2: 7}, {3: math.inf})
    budgets = [(site.room_bytes, site.battery_j) for site in problem.sites]
    assert budgets == [(0, 20_000), (7, 20_000), (SIZE, math.inf)]
    assert [move.size for move in make_plan(problem, PlanSettings()).moves] == [7, SIZE - 7]


def test_without_a_target_nothing_is_unsaved_although_a_spare_copy_outweighs_the_saving():
    problem = replace(equal_field(line(4), [1, 2], room=SIZE * 3 // 4), reference_copies=2)
    plan = make_plan(problem, PlanSettings("lp-walk"))
    assert plan.walks and (plan.stranded, plan.unsaved_bytes) == ((), 0)
