"""Rounds that are planned pair by pair."""

import pytest

from coordinator.model import Block, Cargo, Link, PlanSettings, Problem, Site
from coordinator.planning import make_plan
from coordinator.planning.references.choice import Candidate
from coordinator.planning.references.plan import PairPlanner, shrinking
from coordinator.planning.references.savings import Savings
from node_agent.control import Label
from node_agent.energy import EnergyModel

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


def round_for(sizes, room, *, estimated=False, may_try=False, battery_j=1.0, walk_planner=None):
    """Blocks that are expected to halve lie along a line, and the room is at its end."""
    last = len(sizes) + 1
    blocks = tuple(waiting(at, size, shrunk_size=size // 2) for at, size in enumerate(sizes, 1))
    sites = tuple(Site(at, room * (at == last), battery_j) for at in range(1, last + 1))
    problem = Problem(sites, tuple(Link(at, at + 1, 10.0) for at in range(1, last)), blocks)
    candidates = {b.address: Candidate(Label(b.address, 0, "", b.size, b.size, b"")) for b in blocks}
    plain = make_plan(shrinking(problem, {}), QUICK)
    savings = Savings(lambda size: size // 2, estimated)
    planner = PairPlanner(savings, QUICK, True, 0, walk_planner or (lambda _: plain))
    return planner.plan(problem, plain, candidates, may_try)


def test_small_blocks_do_not_hang_on_a_reference_that_is_too_large_to_store():
    assert round_for([100, 1000, 100, 100], 200).plan.stranded == (2,)


@pytest.mark.parametrize(("times", "is_tried"), [(3.5, False), (4.5, True)])
def test_a_trial_is_made_only_if_the_batteries_could_pay_for_it_four_times(times, is_tried):
    battery_j = times * EnergyModel().send_j(100, 10.0)
    assert round_for([100, 100], 150, estimated=True, may_try=True, battery_j=battery_j).trial == is_tried


def test_the_slow_walk_planner_is_not_asked_where_only_room_is_lacking():
    def walk_planner(_):
        pytest.fail("the walk planner was asked")

    assert len(round_for([100] * 4, 200, estimated=True, walk_planner=walk_planner).plan.stranded) == 1
