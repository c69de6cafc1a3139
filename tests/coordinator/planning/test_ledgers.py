"""The agents carry out what was planned."""

import pytest

import motewalk
from coordinator.model import PLANNERS

SMALL = {"field.nodes": 24, "data.nodes": 15, "data.overflow": 4000, "node.storage": 4000}


def check_run(folder, scenario, planner, seed, overrides):
    summary = motewalk.run(
        scenario, sim=True, planner=planner, seed=seed, overrides=overrides, out=folder
    ).summary
    plan, energy_j = summary["plan"], summary["energy_j"]
    assert (summary["outcome"], summary["violations"], plan["planner"]) == ("preserved", [], planner)
    assert plan["walks"] and energy_j["aggregation"] == pytest.approx(plan["aggregation_j"], rel=1e-9)
    assert energy_j["aggregation"] + energy_j["offload"] == pytest.approx(plan["total_j"], rel=1e-9)
    return plan


@pytest.mark.parametrize("planner", PLANNERS[1:])
@pytest.mark.parametrize(("seed", "copies"), [(1, 1), (2, 1), (3, 2)])
def test_the_ledgers_equal_the_plan(tmp_path, planner, seed, copies):
    plan = check_run(tmp_path / "run", None, planner, seed, SMALL | {"data.reference_copies": copies})
    assert any(len(move["path"]) == 1 for move in plan["offload"]) == (planner == "joint")


@pytest.mark.parametrize("planner", PLANNERS)
def test_on_a_line_with_ties_and_unequal_blocks(tmp_path, planner):
    sizes = [
        (0, 4000),
        (0, 3000),
        (5000, 0),
        (0, 4000),
        (0, 4000),
        (4000, 0),
        (0, 2000),
        (0, 4000),
        (6000, 0),
    ]
    rows = [f"{at},{200 * at},0,{storage},{overflow}" for at, (storage, overflow) in enumerate(sizes)]
    (tmp_path / "line.csv").write_text("\n".join(["id,x,y,storage,overflow", *rows]))
    check_run(tmp_path / "run", tmp_path / "line.csv", planner, 1, {})
