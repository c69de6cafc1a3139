"""Whole runs on scarce batteries: small versions of the benchmark."""

import pytest

from benchmarks.batteries import (
    draw_field,
    is_saved_on_anothers_budget,
    ladder,
    lifetime_over_energy,
    run_with,
    spent_j,
    stored,
)
from coordinator.model import PLANNERS
from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario import load_scenario


@pytest.mark.parametrize("seed", range(4))
def test_the_default_planner_saves_all_on_the_budget_of_another(seed):
    assert is_saved_on_anothers_budget(draw_field(seed, 15, 20))


@pytest.mark.parametrize("planner", PLANNERS[1:])
@pytest.mark.parametrize("size", [12, 3000])
def test_half_as_much_again_as_a_run_spent_is_enough(planner, size):
    keys = [
        "field.nodes=12",
        "data.nodes=7",
        f"data.overflow={size}",
        f"node.storage={size}",
        "radio.frame=102",
    ]
    world = build_world(load_scenario(None, keys, planner=planner))
    assert stored(run_with(world, [1.5 * own for own in spent_j(run_with(world))])) == 7


def test_more_battery_never_stores_less():
    counts = ladder(draw_field(2, 15, 30), (0.4, 0.9, 1.1, 1.8))
    assert counts == sorted(set(counts))


@pytest.mark.parametrize("planner", PLANNERS[1:])
def test_lifetime_spares_the_busiest_node_at_a_cost(planner):
    busiest, total = lifetime_over_energy(draw_field(2, 15, 20), planner=planner)
    assert busiest < 0.95 and total > 1


@pytest.mark.parametrize(("name", "count"), [("twice-the-battery", 17), ("more-battery", 12)])
def test_the_shared_cases(shared, name, count):
    world = build_world(load_scenario(shared / "cases" / "missions" / f"{name}.toml", []))
    assert stored(run_with(world)) == count
