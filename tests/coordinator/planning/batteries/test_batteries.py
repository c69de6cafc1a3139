"""Batteries as part of the planning problem, and the objective `lifetime`."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest

from coordinator.model import PLANNERS, Link, PlanningError, PlanSettings, Problem, Site, Walk
from coordinator.mtsw.trails import split_into_walks
from coordinator.planning import make_plan
from coordinator.planning.batteries import flows, scarcity
from coordinator.planning.part import split_parts
from tests.coordinator.fields import (
    SIZE,
    awkward_field,
    check_plan,
    degenerate_field,
    fresh_block,
    line,
    paper_field,
)
from tests.coordinator.planning.batteries.test_scarcity import GENERAL, RELAY_J, field_of, planned, rigid

DIAMOND = [(1, 2, 100.0), (2, 4, 100.0), (1, 3, 101.0), (3, 4, 100.0)]


def spent_j(problem, plan):
    links = {frozenset((link.a, link.b)): link for link in problem.links}
    sizes = {block.address: block.size for block in problem.blocks}
    spent = {site.address: 0.0 for site in problem.sites}
    tokens = [(walk.path, sizes[walk.path[0]]) for walk in plan.walks]
    for path, size in tokens + [(move.path, move.size) for move in plan.moves]:
        for hop in pairwise(path):
            for node, load_j in zip(hop, problem.hop_load_j(links[frozenset(hop)], size), strict=True):
                spent[node] += load_j
    return spent


def with_batteries(problem, battery_j):
    return replace(problem, sites=tuple(replace(s, battery_j=battery_j(s.address)) for s in problem.sites))


def sparing(problem, planner):
    plan = make_plan(problem, PlanSettings(planner, objective="lifetime"))
    check_plan(problem, plan)
    return plan


@pytest.mark.parametrize("planner", GENERAL)
def test_a_plan_that_is_just_affordable_is_kept(planner):
    problem = paper_field(2, 20, 13)
    ample = planned(problem, planner)
    spent = spent_j(problem, ample)
    tight = planned(with_batteries(problem, lambda node: spent[node] * 1.0001 + 1e-4), planner)
    assert [walk.path for walk in tight.walks] == [walk.path for walk in ample.walks]
    assert tight.feasible and tight.total_j == pytest.approx(ample.total_j)


@pytest.mark.parametrize(
    ("seed", "planner", "other"),
    [(1, "lp-walk", "b-walk"), (2, "joint", "lp-walk"), (3, "optimal", "b-walk")],
)
def test_all_is_saved_on_little_more_than_another_planner_spends(seed, planner, other):
    problem = paper_field(seed, 20, 13)
    spent = spent_j(problem, planned(problem, other))
    assert planned(with_batteries(problem, lambda node: 1.05 * spent[node]), planner).feasible


def test_prices_alone_steer_walks_round_weak_nodes(monkeypatch):
    monkeypatch.setattr(scarcity, "MOST_PROGRAM_ARCS", 0)
    problem = paper_field(1, 60, 37)
    busiest_j = max(spent_j(problem, planned(problem, "lp-walk")).values())
    assert planned(with_batteries(problem, lambda _: 0.7 * busiest_j), "lp-walk").feasible


def test_a_small_block_stays_if_its_dear_link_would_cost_a_holder_two_others():
    links = [(1, 4, 100.0, 2.0), (2, 4, 100.0), (3, 4, 100.0)]
    problem = field_of(links, [rigid(1, SIZE - 9), rigid(2), rigid(3)], {4: 9 * SIZE})
    battery_j = 2.5 * problem.energy.receive_j(SIZE)
    assert planned(with_batteries(problem, lambda node: battery_j if node == 4 else 1e4)).stranded == (1,)


def test_a_node_keeps_a_passing_token_that_it_could_not_pay_to_receive_twice():
    blocks = [fresh_block(1, SIZE, 0), fresh_block(3, SIZE, 0)]
    plan = planned(field_of(line(3), blocks, {2: SIZE}, {2: 1.01 * RELAY_J}))
    assert plan.feasible and [move.path for move in plan.moves] == [(2,)]


@pytest.mark.parametrize(("spare", "is_stored"), [(0.9, False), (1.1, True)])
def test_a_transfer_needs_battery_for_its_receipt_and_no_more(spare, is_stored):
    problem = field_of(line(2), [rigid(1, 10)], {2: 10}, closing_bytes=30)
    (link,) = problem.links
    needed_j = problem.hop_load_j(link, 10)[0] + problem.exchange_j(link, 30)
    assert planned(with_batteries(problem, lambda _: spare * needed_j)).feasible == is_stored


def test_a_small_block_takes_the_long_way_if_its_receipt_is_too_dear_on_the_short_one():
    links = [(1, 2, 174.0), (1, 3, 110.0), (3, 2, 240.0)]
    plan = planned(field_of(links, [rigid(1, 21)], {2: 21}, {1: 1.05e-3}, closing_bytes=30))
    assert [move.path for move in plan.moves] == [(1, 3, 2)] and plan.feasible


def test_a_relay_on_lossy_links_is_charged_the_expected_retries_and_a_quarter_more():
    problem = field_of([(1, 2, 100.0, 1.2), (2, 4, 100.0, 1.2)], [rigid(1)], {4: SIZE})
    assert planned(problem.with_budgets(battery_j={2: 1.26 * RELAY_J})).feasible
    assert not planned(problem.with_budgets(battery_j={2: 1.24 * RELAY_J})).feasible


@pytest.mark.parametrize("program_arcs", [0, 20_000])
@pytest.mark.parametrize("planner", GENERAL)
def test_lifetime_shares_the_work_between_two_relays(planner, program_arcs, monkeypatch):
    monkeypatch.setattr(flows, "MOST_PROGRAM_ARCS", program_arcs)
    problem = field_of(DIAMOND, [rigid(1)], {4: SIZE}, {2: 9 * RELAY_J, 3: 9 * RELAY_J})
    assert spent_j(problem, planned(problem, planner))[2] == pytest.approx(RELAY_J)
    assert spent_j(problem, sparing(problem, planner))[2] == pytest.approx(RELAY_J / 2, rel=0.1)


@pytest.mark.parametrize("planner", PLANNERS)
def test_lifetime_has_the_stronger_end_initiate(planner):
    blocks, rooms = [fresh_block(at, SIZE, 0) for at in (1, 2)], dict.fromkeys((3, 4), SIZE * 9 // 10)
    problem = field_of([(1, 2, 100.0), (2, 3, 100.0), (1, 4, 120.0)], blocks, rooms)
    problem = with_batteries(problem, lambda node: RELAY_J * (9 if node == 2 else 99))
    assert planned(problem, planner).walks[0].path == (2, 1)
    assert [(walk.path, walk.reversal_j) for walk in sparing(problem, planner).walks] == [((1, 2), math.inf)]


def test_lifetime_steers_the_papers_walks_round_the_busiest_node():
    problem = paper_field(3, 12, 7)
    assert max(spent_j(problem, sparing(problem, "lp-walk")).values()) < 16  # 19.8 J on its own walks


@pytest.mark.parametrize("seed", range(20))
def test_lifetime_stores_as_much_and_leaves_the_weakest_node_no_less(seed):
    problem, planner = awkward_field(seed), GENERAL[seed % len(GENERAL)]
    plans = planned(problem, planner), sparing(problem, planner)
    assert len(plans[1].stranded) <= len(plans[0].stranded)
    spent = [spent_j(problem, plan) for plan in plans]
    least_j = [min(site.battery_j - own[site.address] for site in problem.sites) for own in spent]
    if plans[0].feasible:
        assert plans[1].feasible and least_j[1] >= least_j[0] - 0.01 * max(spent[0].values())


@pytest.mark.parametrize("seed", range(60))
def test_lifetime_on_degenerate_fields(seed):
    sparing(degenerate_field(seed), GENERAL[seed % len(GENERAL)])


def test_lifetime_on_a_lone_node():
    assert sparing(Problem((Site(1, 0, 1.0),), (), (rigid(1),)), "joint").stranded == (1,)


def test_an_unknown_objective_is_refused():
    with pytest.raises(PlanningError, match="no objective 'speed'"):
        make_plan(paper_field(1, 12, 7), PlanSettings(objective="speed"))


def test_a_circuit_is_spliced_into_the_walk_that_meets_it_and_a_stray_one_dropped():
    hops = [(2, 5), (5, 2), (1, 2), (2, 3), (7, 8), (8, 7), (4, 2), (2, 6)]
    assert split_into_walks(hops, [1, 4], [2, 3, 5, 6], [3, 6]) == [
        Walk((1, 2, 5, 2, 6), (2, 5, 6)),
        Walk((4, 2, 3), (3,)),
    ]


def test_a_part_has_the_same_links_whatever_its_batteries():
    """Or the search would go another way, and miss the plan that these batteries once paid for."""
    sites = (Site(1, 0, 1.0), Site(2, SIZE, 1.0), Site(3, SIZE, 1e-3), Site(4, SIZE, 0.0))
    links = (Link(1, 2, 200.0), Link(2, 3, 50.0), Link(1, 3, 250.0), Link(3, 4, 10.0))
    (part,) = split_parts(Problem(sites, links, (fresh_block(1, SIZE, SIZE // 2),), closing_bytes=40))
    assert (part.addresses, len(part.radio.network.a)) == ([1, 2, 3], 3)
