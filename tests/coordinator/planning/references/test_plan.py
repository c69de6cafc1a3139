"""Rounds that are planned pair by pair."""

import pytest

from coordinator.model import Block, Cargo, Link, PlanSettings, Problem, Site
from coordinator.planning import make_plan
from coordinator.planning.references.choice import Candidate
from coordinator.planning.references.plan import PairPlanner, shrinking
from coordinator.planning.references.savings import Savings
from node_agent.control import Label

QUICK = PlanSettings("lp-walk")


def waiting(address, size, **facts):
    return Block(address, size, (Cargo(address, 0, size),), **facts)


@pytest.mark.parametrize(("intact", "recoded"), [(False, [2]), (True, [])])
def test_a_recode_is_made_to_store_an_intact_block_in_place_of_a_broken_one(intact, recoded):
    """Two blocks fit either way: 3 and 4 as they are, or one of those and 2 recoded against 1."""
    blocks = (
        Block(1, 48, (), serves=True),
        waiting(2, 48, shrunk_size=24),
        waiting(3, 24, can_initiate=False),
        waiting(4, 24, can_initiate=False, intact=intact),
    )
    sites = tuple(Site(address, 48 * (address == 5), 1.0) for address in range(1, 6))
    problem = Problem(sites, tuple(Link(address, 5, 10.0) for address in range(1, 5)), blocks)
    candidates = {at: Candidate(Label(at, 0, "", 48, 48, b""), recodable=at == 2) for at in (1, 2)}
    savings = Savings(lambda size: size // 2, estimated=False)
    planner = PairPlanner(savings, QUICK, True, 3, lambda problem: make_plan(problem, QUICK))
    chosen = planner.plan(problem, make_plan(shrinking(problem, {}), QUICK), candidates, may_try=False)
    assert [node for walk in chosen.walks for node in walk.aggregators] == recoded
    assert chosen.plan.stranded == ((2,) if intact else (4,))
