"""For each special case of the planning, a problem from a fuzzed run that is planned worse without it."""

import json
from pathlib import Path

import pytest

from coordinator.model import Block, Cargo, Link, PlanSettings, Problem, Site
from coordinator.planning import make_plan

CASES = json.loads(Path(__file__).with_name("special_cases.json").read_text())


def block_of(address, size, cargo, *facts):
    pieces = tuple(Cargo(*piece, frozenset(barred)) for *piece, barred in cargo)
    return Block(address, size, pieces, *facts)


def plan_of(case):
    problem = Problem(
        tuple(Site(*site) for site in case["sites"]),
        tuple(Link(*link) for link in case["links"]),
        tuple(block_of(*block) for block in case["blocks"]),
        **case["problem"],
    )
    return make_plan(problem, PlanSettings(*case["settings"]))


@pytest.mark.parametrize("name", CASES)
def test_the_plan_is_as_good_as_its_special_case_makes_it(name):
    """The limit is on stranded blocks, then on whether any copy is missing, then on joules."""
    plan = plan_of(CASES[name])
    assert [len(plan.stranded), not plan.feasible, plan.total_j] <= CASES[name]["limit"]
