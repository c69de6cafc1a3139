"""Too little room, too little battery, and work that is half done."""

import math
from collections import Counter
from dataclasses import replace
from itertools import combinations
from random import Random

import pytest

from coordinator.model import PLANNERS, Block, Cargo, Link, PlanSettings, Problem, Site
from coordinator.planning import make_plan
from coordinator.planning.batteries import flows
from coordinator.planning.offload import homes
from coordinator.planning.offload.admission import admit
from node_agent.energy import EnergyModel
from tests.coordinator.fields import SIZE, check_plan, equal_field, fresh_block, line, paper_field

GENERAL = PLANNERS[1:]
RELAY_J = EnergyModel().hop_j(SIZE, 100)  # to take one block in and pass it on


def planned(problem, planner="joint"):
    plan = make_plan(problem, PlanSettings(planner))
    check_plan(problem, plan)
    return plan


def field_of(links, blocks, rooms, weak=None, **options):
    nodes = sorted({node for link in links for node in link[:2]})
    sites = tuple(Site(at, rooms.get(at, 0), (weak or {}).get(at, 20_000.0)) for at in nodes)
    return Problem(sites, tuple(Link(*link) for link in links), tuple(blocks), **options)


def rigid(address, size=SIZE, **facts):
    return Block(address, size, (Cargo(address, 0, size),), can_initiate=False, **facts)


@pytest.mark.parametrize("planner", GENERAL)
def test_a_field_that_is_too_full_stores_most_whole_blocks_and_one_fragment(planner):
    problem = paper_field(4, 12, 10, shrunk_size=SIZE * 3 // 10)
    plan = planned(problem, planner)
    assert (plan.feasible, plan.q, len(plan.stranded)) == (False, 9, 6)  # a reference and three of 0.3
    assert len({move.block for move in plan.moves} & set(plan.stranded)) == 1
    assert sum(move.size for move in plan.moves) == 2 * SIZE


@pytest.mark.parametrize("seed", range(40))
def test_admission_against_brute_force(seed):
    random = Random(seed)
    blocks = {
        at: rigid(at, random.randint(1, 9), reference=random.choice([0, 1, 2]) * (at > 2))
        for at in range(1, 9)
    }
    need, room = {at: block.size for at, block in blocks.items()}, random.randint(0, 30)

    def allowed(chosen):
        return sum(need[at] for at in chosen) <= room and all(
            blocks[at].reference in (0, *chosen) for at in chosen
        )

    admitted = admit(blocks, need, room)
    assert allowed(admitted) and not any(map(allowed, combinations(blocks, len(admitted) + 1)))


@pytest.mark.parametrize("planner", GENERAL)
def test_an_existing_reference_initiates_for_free(planner):
    blocks = [
        Block(1, SIZE, (), serves=True),
        fresh_block(2, SIZE, SIZE // 2),
        fresh_block(3, SIZE, SIZE // 2),
    ]
    plan = planned(field_of(line(4), blocks, {4: SIZE}), planner)
    assert plan.feasible and [(walk.path, walk.reversal_j) for walk in plan.walks] == [((1, 2, 3), math.inf)]


@pytest.mark.parametrize("planner", GENERAL)
@pytest.mark.parametrize("reach", [4, 128])
def test_two_copies_of_a_reference_take_room_on_distinct_nodes(planner, reach, monkeypatch):
    monkeypatch.setattr(homes, "FIRST_REACH", reach)
    problem = replace(paper_field(6, 20, 11), reference_copies=2)
    plan = planned(problem, planner)
    assert plan.feasible and plan.q == 4 + 2
    for walk in plan.walks:
        held = Counter()
        for move in plan.moves:
            held[move.path[-1]] += move.size * (move.block == walk.path[0])
        assert held.total() == 2 * SIZE and max(held.values()) <= SIZE


def test_a_missing_copy_strands_nothing():
    reference = Block(1, SIZE, (Cargo(2, 0, SIZE, 1, frozenset([2])),), can_initiate=False, serves=True)
    plan = planned(field_of(line(3), [reference, rigid(3)], {2: 5 * SIZE}, reference_copies=2))
    assert (plan.feasible, plan.stranded, [move.path for move in plan.moves]) == (False, (), [(3, 2)])


def test_a_reference_stranded_in_another_part_strands_its_blocks():
    blocks = [rigid(1, serves=True), rigid(3, reference=1)]
    assert planned(field_of([(1, 2, 9.0), (3, 4, 9.0)], blocks, {4: SIZE})).stranded == (1, 3)


@pytest.mark.parametrize("program_arcs", [0, 20_000])
def test_a_block_is_split_over_two_weak_relays(program_arcs, monkeypatch):
    monkeypatch.setattr(flows, "MOST_PROGRAM_ARCS", program_arcs)
    links = [(1, 2, 100.0), (2, 4, 100.0), (1, 3, 101.0), (3, 4, 100.0)]
    plan = planned(field_of(links, [rigid(1)], {4: SIZE}, {2: 0.6 * RELAY_J, 3: 0.6 * RELAY_J}))
    assert plan.feasible and {move.path for move in plan.moves} == {(1, 2, 4), (1, 3, 4)}


def test_a_weak_relay_carries_the_reference_then_whole_blocks_then_a_fragment():
    links = [(at, 5, 100.0) for at in (1, 2, 3, 4, 6)]
    blocks = [
        rigid(1, SIZE // 2, reference=3),
        rigid(2, SIZE // 2, reference=3),
        rigid(3, serves=True),
        rigid(4),
    ]
    plan = planned(field_of(links, blocks, {6: 9 * SIZE}, {5: 2.3 * RELAY_J}))
    assert plan.stranded == (4,)
    assert sum(move.size for move in plan.moves if move.block == 4) == pytest.approx(0.3 * SIZE, abs=10)


@pytest.mark.parametrize("planner", GENERAL)
def test_a_token_goes_round_a_node_that_cannot_relay_it(planner):
    links = [(1, 2, 100.0), (2, 4, 100.0), (1, 3, 150.0), (3, 4, 150.0), (4, 5, 100.0)]
    blocks = [fresh_block(at, SIZE, SIZE // 2) for at in (1, 4)]
    plan = planned(field_of(links, blocks, {5: SIZE * 3 // 2}, {2: RELAY_J / 2}), planner)
    assert plan.feasible and set(plan.walks[0].path) - {5} == {1, 3, 4}  # joint lets node 5 keep the token


@pytest.mark.parametrize("planner", PLANNERS)
def test_an_end_that_cannot_pay_does_not_initiate(planner):
    problem = equal_field(line(3), [1, 2], shrunk_size=0, batteries={1: RELAY_J / 2})
    (walk,) = planned(problem, planner).walks
    assert (walk.path, walk.reversal_j) == ((2, 1), math.inf)


@pytest.mark.parametrize("planner", PLANNERS)
def test_blocks_shrink_when_the_room_lies_beyond_a_weak_relay(planner):
    blocks = [fresh_block(at, SIZE, SIZE // 4) for at in (1, 2, 3)]
    plan = planned(field_of(line(5), blocks, {5: 9 * SIZE}, {4: 1.6 * RELAY_J}), planner)
    assert plan.feasible and len(plan.walks[0].aggregators) == 2


def test_a_part_with_no_one_to_initiate_still_offloads():
    plan = planned(field_of(line(3), [rigid(1), rigid(2)], {3: SIZE}, {1: RELAY_J / 9}))
    assert (plan.walks, plan.stranded) == ((), (1,))


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_small_reference_is_not_trusted_to_shrink_large_blocks(planner):
    blocks = [fresh_block(at, size, size // 2) for at, size in ((1, 100), (2, 1000), (3, 1000))]
    plan = planned(field_of(line(4), blocks, {4: 1600}), planner)
    assert plan.feasible and plan.walks[0].path[0] != 1
