import math
from dataclasses import replace
from random import Random

import networkx as nx
import pytest

from coordinator.model import PLANNERS, PlanningError, PlanSettings, Problem
from coordinator.overflow import aggregators_needed
from coordinator.planning import incumbent, make_plan
from coordinator.planning import plan as planning
from tests.coordinator.fields import SIZE, awkward_field, check_plan, equal_field, line, paper_field

GENERAL = PLANNERS[1:]


def flow_j(problem):
    """Offloading by networkx, in whole picojoules."""
    graph = nx.DiGraph()
    for link in problem.links:
        weight = round(problem.energy.hop_j(1, link.length_m) * 1e12)
        graph.add_edges_from([(link.a, link.b), (link.b, link.a)], weight=weight)
    for site in problem.sites:
        graph.add_edge(site.address, "home", capacity=site.room_bytes)
    for block in problem.blocks:
        graph.add_edge("away", block.address, capacity=sum(cargo.size for cargo in block.cargo))
    return nx.cost_of_flow(graph, nx.max_flow_min_cost(graph, "away", "home")) / 1e12


@pytest.mark.parametrize("seed", range(120))
def test_awkward_fields(seed):
    problem = awkward_field(seed)
    plans = {planner: make_plan(problem, PlanSettings(planner)) for planner in GENERAL}
    for planner, plan in plans.items():
        again = make_plan(check_plan(problem, plan), PlanSettings(planner))
        assert plan.planner == planner
        if plan.feasible or min(site.battery_j for site in problem.sites) > 10_000:
            assert not again.walks and again.stranded == plan.stranded
            assert again.offload_j == pytest.approx(plan.offload_j, rel=1e-9)
    joint, baseline = plans["joint"], plans["lp-walk"]
    assert len(joint.stranded) <= len(baseline.stranded)
    if baseline.feasible and all(link.attempts == 1 for link in problem.links):
        assert joint.feasible and joint.total_j <= baseline.total_j * (1 + 1e-9)
    if all(plan.feasible for plan in plans.values()):
        assert joint.total_bound_j <= min(plan.total_j for plan in plans.values()) * (1 + 1e-7)
        least_j = min(plan.aggregation_j for plan in plans.values())
        assert max(plan.lower_bound_j for plan in plans.values()) <= least_j * (1 + 1e-7)


@pytest.mark.parametrize("planner", GENERAL)
@pytest.mark.parametrize("data_nodes", [14, 18, 20])
def test_q_is_equation_2_and_offloading_agrees_with_networkx(planner, data_nodes):
    problem = paper_field(data_nodes, 31, data_nodes)
    plan = make_plan(problem, PlanSettings(planner))
    assert plan.feasible and plan.q == aggregators_needed(31, data_nodes, SIZE, SIZE // 2, SIZE)
    assert bool(plan.walks) == bool(plan.q)
    assert plan.offload_j == pytest.approx(flow_j(check_plan(problem, plan)), rel=1e-6)


@pytest.mark.parametrize("planner", GENERAL)
def test_a_plan_is_silent_and_does_not_depend_on_the_order_of_entries(planner, capfd):
    problem = paper_field(3, 30, 19)
    shuffled = {
        name: Random(1).sample(getattr(problem, name), len(getattr(problem, name)))
        for name in ("sites", "links", "blocks")
    }
    settings = PlanSettings(planner)
    assert make_plan(problem, settings) == make_plan(replace(problem, **shuffled), settings)
    assert capfd.readouterr() == ("", "")


def test_the_seed_draws_the_order_of_a_b_walk():
    problem = paper_field(1, 50, 33)
    assert len({make_plan(problem, PlanSettings("b-walk", seed=seed)).walks for seed in range(4)}) > 1


@pytest.mark.parametrize("planner", PLANNERS)
def test_each_part_is_planned_alone(planner):
    links = line(4) + [(a + 10, b + 10, metres) for a, b, metres in line(3)] + [(21, 22, 50.0)]
    problem = equal_field(links, [1, 2, 3, 11, 21, 22], shrunk_size=0)
    plan = make_plan(problem, PlanSettings(planner))
    check_plan(problem, plan)
    assert [sorted(walk.path) for walk in plan.walks] == [[1, 2, 3]]
    assert (plan.feasible, plan.stranded) == (False, (21, 22))


def test_an_empty_field_has_an_empty_plan():
    plan = make_plan(Problem((), (), ()), PlanSettings("linear"))
    assert (plan.feasible, plan.q, plan.walks, plan.moves, plan.total_j) == (True, 0, (), (), 0)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (PlanSettings("linear"), "a line"),
        (PlanSettings("best"), "no planner"),
        (PlanSettings(effort=math.nan), "effort"),
    ],
)
def test_refusals(settings, cause):
    with pytest.raises(PlanningError, match=cause):
        make_plan(paper_field(1, 12, 7), settings)


def test_routes_count_attempts_and_the_energy_does_not():
    problem = equal_field([(1, 2, 100.0), (2, 4, 100.0), (1, 3, 110.0), (3, 4, 110.0)], [1])
    sites = tuple(replace(site, room_bytes=SIZE * (site.address == 4)) for site in problem.sites)
    links = (replace(problem.links[0], attempts=3.0), *problem.links[1:])
    plan = make_plan(replace(problem, sites=sites, links=links), PlanSettings())
    assert [move.path for move in plan.moves] == [(1, 3, 4)]
    assert plan.offload_j == pytest.approx(2 * problem.energy.hop_j(SIZE, 110))
    assert plan.total_bound_j <= 2 * problem.energy.hop_j(SIZE, 100)


def test_the_end_nearer_to_room_initiates():
    for data_nodes, path in (([1, 2], (2, 1)), ([2, 3], (2, 3))):
        problem = equal_field(line(3), data_nodes, room=SIZE * 3 // 2)
        (walk,) = make_plan(problem, PlanSettings("lp-walk")).walks
        assert walk.path == path and walk.reversal_j == pytest.approx(problem.energy.hop_j(SIZE // 2, 100))


@pytest.mark.parametrize(("batteries", "path"), [({}, (1, 2)), ({2: 30_000.0}, (2, 1))])
def test_a_tie_goes_to_more_battery_and_then_to_the_lower_address(batteries, path):
    triangle = [(1, 2, 100.0), (1, 3, 100.0), (2, 3, 100.0)]
    problem = equal_field(triangle, [1, 2], room=SIZE * 3 // 2, batteries=batteries)
    (walk,) = make_plan(problem, PlanSettings("lp-walk")).walks
    assert (walk.path, walk.reversal_j) == (path, 0)


def test_prices_never_overstate_what_a_turn_adds(monkeypatch):
    problem, settings = paper_field(5, 100, 58), PlanSettings("lp-walk")
    monkeypatch.setattr(incumbent, "WORK", 6_000)
    plan = make_plan(problem, settings)
    check_plan(problem, plan)
    open_walks = [walk for walk in plan.walks if walk.reversal_j < math.inf]
    assert len(open_walks) > 3
    for walk in open_walks[:4]:
        shrunk = {at for other in plan.walks for at in other.aggregators} ^ {walk.path[0], walk.path[-1]}
        halved = [
            replace(b, cargo=(replace(b.cargo[0], size=SIZE // (1 + (b.address in shrunk))),))
            for b in problem.blocks
        ]
        assert 0 < walk.reversal_j <= flow_j(replace(problem, blocks=halved)) - plan.offload_j + 1e-3


@pytest.mark.parametrize("flow_nodes", [0, 500])
@pytest.mark.parametrize("data_nodes", [19, 24])
def test_walks_only(monkeypatch, flow_nodes, data_nodes):
    monkeypatch.setattr(planning, "QUICK_FLOW_NODES", flow_nodes)
    problem, settings = paper_field(2, 30, data_nodes), PlanSettings("lp-walk")
    full, walks = make_plan(problem, settings), make_plan(problem, settings, walks_only=True)
    assert (walks.moves, walks.offload_j, walks.q, walks.feasible) == ((), 0, full.q, full.feasible)
    assert walks.aggregation_j == pytest.approx(full.aggregation_j)
    assert len(walks.stranded) == len(full.stranded)
