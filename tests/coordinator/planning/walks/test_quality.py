"""How good the plans are: against brute force, their own bounds and independent answers."""

import math
from dataclasses import replace
from itertools import pairwise, permutations, product
from random import Random

import pytest

from coordinator.model import PlanSettings
from coordinator.mtsw import metric, optimal
from coordinator.planning import make_plan
from coordinator.planning.walks import joint, joint_program
from tests.coordinator.fields import (
    SIZE,
    check_plan,
    equal_field,
    fresh_block,
    line,
    links_in_range,
    paper_field,
)
from tests.coordinator.textbook import byte_distances_j, least_j
from tests.reference_fields import load_fields


def unequal_field(seed, nodes, data_nodes):
    """Blocks of 100 to 300 bytes that halve, and room for about three quarters of them."""
    random, problem = Random(seed), paper_field(seed, nodes, data_nodes)
    blocks = tuple(
        fresh_block(b.address, size := 2 * random.randint(50, 150), size // 2) for b in problem.blocks
    )
    room = sum(block.size for block in blocks) * 3 // 4 // (nodes - data_nodes)
    sites = tuple(replace(site, room_bytes=site.room_bytes and room) for site in problem.sites)
    return replace(problem, sites=sites, blocks=blocks)


def least_aggregation_j(problem):
    """Every order of the blocks, cut into walks in every way."""
    byte_j = byte_distances_j(problem)
    need = sum(block.size for block in problem.blocks) - sum(site.room_bytes for site in problem.sites)
    best_j = math.inf
    for order, joins in product(
        permutations(problem.blocks), product([0, 1], repeat=len(problem.blocks) - 1)
    ):
        token, saved, energy_j = order[0].size, 0, 0.0
        for (here, there), joined in zip(pairwise(order), joins, strict=True):
            token = token if joined else there.size
            saved += joined * min(there.size, token) // 2
            energy_j += joined * token * byte_j[here.address][there.address]
        best_j = min(best_j, energy_j) if saved >= need else best_j
    return best_j


@pytest.mark.parametrize("by_subsets", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_optimal_with_unequal_blocks_against_brute_force(seed, by_subsets, monkeypatch):
    monkeypatch.setattr(optimal, "MOST_TERMINALS", 10 * by_subsets)
    problem = unequal_field(seed, 9, 5)
    plan = make_plan(problem, PlanSettings("optimal", effort=1 if by_subsets else 20))
    check_plan(problem, plan)
    assert plan.feasible and plan.proven_optimal
    assert plan.aggregation_j == pytest.approx(least_aggregation_j(problem))


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("seed", range(8))
def test_the_bound_from_few_steps_and_detours_holds_for_all(seed, copies, monkeypatch):
    problem = unequal_field(seed, 14, 8) if seed % 2 else paper_field(seed, 14, 8)
    problem = replace(problem, reference_copies=copies)
    thorough = make_plan(problem, PlanSettings(effort=4))
    monkeypatch.setattr(metric, "NEIGHBOURS", 1)
    monkeypatch.setattr(joint_program, "FEW_KEEPS", 0)
    for pricings in (1, 8):
        monkeypatch.setattr(joint, "PRICINGS", pricings)
        bound_j = make_plan(problem, PlanSettings(effort=4)).total_bound_j
        assert bound_j <= thorough.total_j * (1 + 1e-7)
    assert thorough.feasible == (bound_j > 0)


def test_a_holder_on_the_walk_keeps_the_reference_for_nothing():
    problem = equal_field(line(3), [1, 3], room=SIZE * 3 // 2)
    plan, hop_j = make_plan(problem, PlanSettings()), problem.energy.hop_j(SIZE, 100)
    assert [(move.path, move.size) for move in plan.moves] == [((2,), SIZE), ((3, 2), SIZE // 2)]
    assert plan.proven_optimal and plan.total_j == pytest.approx(2.5 * hop_j)
    assert make_plan(problem, PlanSettings("lp-walk")).total_j == pytest.approx(3.5 * hop_j)


def test_a_token_makes_a_detour_to_be_kept():
    problem = equal_field([(1, 2, 100.0), (1, 3, 80.0), (2, 3, 80.0)], [1, 2], shrunk_size=0)
    plan = make_plan(problem, PlanSettings())
    assert plan.walks[0].path == (1, 3, 2) and plan.offload_j == 0


def test_joint_shrinks_more_than_it_must_where_that_pays():
    problem = equal_field([*line(4), (4, 5, 250.0)], [1, 2, 3, 4], shrunk_size=0, room=3 * SIZE)
    plan = make_plan(problem, PlanSettings())
    assert plan.q == 1 and [walk.path for walk in plan.walks] == [(4, 3, 2, 1)]


@pytest.mark.parametrize(("seed", "data_nodes"), [(11, 27), (12, 30), (13, 33)])
def test_joint_comes_close_to_its_bound(seed, data_nodes):
    problem = paper_field(seed, 50, data_nodes)
    plan = make_plan(problem, PlanSettings())
    check_plan(problem, plan)
    assert plan.total_j < 1.04 * plan.total_bound_j < make_plan(problem, PlanSettings("lp-walk")).total_j


def test_the_local_search_of_large_fields_gains_too(monkeypatch):
    monkeypatch.setattr(joint, "MOST_PROGRAM_TERMINALS", 0)
    problem = paper_field(1, 100, 60)
    plan = make_plan(problem, PlanSettings())
    check_plan(problem, plan)
    assert plan.total_j < 0.9 * make_plan(problem, PlanSettings("lp-walk")).total_j


@pytest.mark.parametrize(("planner", "measure"), [("optimal", "aggregation_j"), ("joint", "total_j")])
def test_unequal_blocks_gain_well_beyond_the_first_local_optimum(planner, measure):
    problem = unequal_field(3, 50, 30)
    plan, paper = (make_plan(problem, PlanSettings(name, effort=0.5)) for name in (planner, "lp-walk"))
    check_plan(problem, plan)
    assert getattr(plan, measure) < 0.9 * getattr(paper, measure)


@pytest.mark.parametrize(("seed", "data_nodes"), [(21, 16), (22, 18), (23, 19)])
def test_drawn_fields_against_a_textbook_program(seed, data_nodes):
    problem = paper_field(seed, 30, data_nodes)
    walks_j = make_plan(problem, PlanSettings("optimal")).aggregation_j
    assert walks_j == pytest.approx(least_j(problem, with_offloading=False), rel=1e-6)
    assert make_plan(problem, PlanSettings()).total_j <= least_j(problem, with_offloading=True) * (1 + 1e-9)


def reference_problem(field):
    size = field["overflow_bytes"]
    return equal_field(
        links_in_range(field["positions"], field["range_m"]),
        [index + 1 for index in field["data_nodes"]],
        size=size,
        shrunk_size=round(size * (1 - field["correlation"])),
        room=field["storage_bytes"],
    )


@pytest.mark.parametrize("number", range(26))
def test_the_reference_walks(shared, number):
    field = load_fields(shared)[number]
    problem = reference_problem(field)

    def plan(planner, **options):
        return make_plan(problem, PlanSettings(planner, **options), walks_only=True)

    longest, best_j = plan("lp-walk"), field.get("optimal_j") or field["best_known_j"]
    assert longest.q == field["q"] and longest.aggregation_j == pytest.approx(field["lp_walk_j"], rel=1e-6)
    assert field["forest_j"] * (1 - 1e-9) <= longest.lower_bound_j <= best_j * (1 + 1e-9)
    for planner in ("b-walk", "stf-walk"):
        low, high = field[planner.replace("-", "_") + "_j"]
        assert low - 1e-6 <= plan(planner, seed=number).aggregation_j <= high + 1e-6
    if "optimal_j" in field:
        best = plan("optimal")
        assert best.proven_optimal and best.aggregation_j == pytest.approx(best_j, rel=1e-6)
    else:
        assert plan("optimal", effort=0.2).aggregation_j <= 1.01 * best_j


def test_joint_beats_the_reference_totals(shared):
    for field in load_fields(shared):
        if "joint_j" in field:
            assert make_plan(reference_problem(field), PlanSettings(effort=0.3)).total_j <= field["joint_j"]
