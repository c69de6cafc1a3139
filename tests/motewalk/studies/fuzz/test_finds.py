"""What the fuzzer has found in the protocol, each as the shrunk case that showed it."""

from dataclasses import replace
from random import Random

import pytest

from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario.schema import (
    DataSection,
    Fault,
    FieldSection,
    MissionSection,
    NodeSection,
    PlanSection,
    RadioSection,
    Scenario,
)
from motewalk.inputs.user_code import UserCode
from motewalk.runs.run import simulate
from motewalk.studies.fuzz.case import Case, Spot
from motewalk.studies.fuzz.subject import Subject
from motewalk.studies.fuzz.trial import try_case
from node_agent.node import Node


def case_of(motes, *faults, seed=1, planner="lp-walk", common_share=None, correlation=None, **sections):
    """`motes` are `id,x,y,storage,overflow` and optionally a battery."""
    rows = ([*mote.split(","), "100"] for mote in motes.split())
    spots = tuple(Spot(row[0], *map(int, row[1:5]), float(row[5])) for row in rows)
    sections = {"data": DataSection(correlation=correlation), "plan": PlanSection(planner)} | sections
    return Case(Scenario(seed, faults=faults, **sections), spots, common_share)


def run(*arguments, **settings):
    summary = simulate(case_of(*arguments, **settings).build()).summary
    assert summary["violations"] == []
    return summary


def stored(*arguments, **settings):
    blocks = run(*arguments, **settings)["blocks"]
    return " ".join(block["id"] for block in blocks if block["state"] == "stored")


def test_a_coordinator_that_has_lost_its_epoch_opens_none_twice():
    crash = Fault("coordinator-crash", phase="plan", for_s=1.0)
    assert stored("2,54,334,1055,0 4,-52,398,0,878", crash, seed=95) == "4"


def test_a_fragment_is_recalled_to_be_recoded_when_room_comes_back():
    motes = "1,-70,-354,0,408 4,-188,-390,0,408 10,-249,-332,343,0 11,-17,-286,343,0"
    assert stored(motes, Fault("partition", nodes=("10",), for_s=1.0)) == "1 4"


def test_an_offloaded_reference_is_recalled_to_be_the_token():
    motes = """1,-70,-354,0,408 2,158,177,0,408 3,0,0,343,0 4,-188,-390,0,408 5,-107,-210,0,408
        6,251,136,0,408 10,-249,-332,343,0 11,-17,-286,343,0"""
    assert stored(motes, Fault("partition", nodes=("10",), for_s=1.0), correlation=0.75) == "1 2 4 5 6"


def test_stored_blocks_are_recalled_to_make_room_and_a_small_token_saves_only_so_much():
    motes = """1,135,-182,2209,0 2,50,158,0,1849 3,0,0,0,1726 4,169,-289,2209,0 5,200,144,0,2077
        6,-73,6,2209,0 7,149,293,0,1046 8,91,64,0,952"""
    assert stored(motes, Fault("pause", "3", for_s=26.6)) == "2 3 5 7 8"


def test_blocks_whose_reference_is_behind_a_flat_battery_give_way_to_a_whole_one(monkeypatch):
    monkeypatch.setattr(Node, "_signatures", lambda *_: ())  # with them, no block would be recoded
    motes = """1,-96,-8,0,26 2,0,0,13,0 3,52,143,0,26 4,9,-218,0,26 5,198,70,13,0 6,248,218,0,26
        8,-17,-73,0,26"""
    drain = Fault("drain", "3", phase="offload")
    assert stored(motes, drain, seed=7817, planner="b-walk", common_share=0.77, correlation=1.0) == "4"


def test_one_poor_recode_does_not_keep_a_users_planner_from_the_other_blocks():
    def one_at_a_time(field, need_bytes):
        return [[1, min(node for node, saving in field.nodes(data="saving_bytes") if saving and node > 1)]]

    case = case_of("1,0,0,0,300 2,50,0,0,300 3,0,50,0,300 4,50,50,800,0", common_share=0.9)
    with case.placed() as scenario:
        (scenario.data.files / "2.bin").write_bytes(Random(1).randbytes(300))  # like no other
        summary = simulate(replace(build_world(scenario), code=UserCode(planner=one_at_a_time))).summary
    assert [block["reference"] for block in summary["blocks"]] == [None, None, "1"]
    assert summary["outcome"] == "preserved"


def test_a_plan_on_estimates_keeps_blocks_back_that_can_still_shrink(monkeypatch):
    monkeypatch.setattr(Node, "_signatures", lambda *_: ())  # so the stated correlation is all that is known
    motes = """1,0,0,850,0 2,58,-20,0,200 3,174,-142,0,200 4,257,-218,0,200 5,354,-323,0,200 6,16,-85,0,200
        7,321,-61,0,200"""
    summary = run(motes, common_share=0.43)
    assert sum(block["state"] == "stored" for block in summary["blocks"]) == 5  # 4 with more initiators
    assert summary["notices"]["initiators-limited"]


def test_a_run_does_not_end_while_a_node_is_held_out_for_its_return():
    motes = """1,-151,132,2,0 2,-196,31,3,0 3,1,493,3,0 4,0,0,1,0 5,-63,121,3,0 6,-174,92,5,0 7,-120,133,2,0
        8,-70,22,8,0 9,27,58,6,0 10,43,59,0,35 11,-26,263,0,22 12,72,496,8,0"""
    faults = (
        *(Fault("crash", "11", after_s=at_s, for_s=0.0166) for at_s in (0.2604, 0.5208, 0.558)),
        Fault("control-loss", phase="offload", after_s=0.0132, for_s=14.2),
        Fault("control-loss", after_frames=9, for_s=0.0322),
    )
    radio = RadioSection(frame=127, probe_beacons=8, loss=0.38)
    summary = run(motes, *faults, seed=202, radio=radio, mission=MissionSection(0.5), correlation=0.75)
    assert summary["notices"]["held-out"] >= 2
    assert summary["outcome"] == "preserved"


def test_work_over_a_nearly_dead_link_is_planned_again_when_the_relay_returns():
    motes = "1,637,0,0,179 2,398,0,0,179 3,221,0,0,179 4,0,0,488,0"
    outage = Fault("crash", "3", phase="aggregate", for_s=36.2)
    summary = run(motes, outage, seed=98, field=FieldSection(shadowing_db=2.0))
    assert summary["outcome"] == "preserved"
    assert sum(summary["energy_j"].values()) < 1  # 9.9 J if the work goes on, and 0.12 J without the crash


def test_the_lifetime_objective_stores_as_much_on_batteries_that_are_known_to_do():
    motes = "1,-165,69,71,0 2,26,211,57,0 3,-307,238,0,56 4,0,0,0,56 5,-200,273,30,0 6,-214,260,0,56"
    plan = PlanSection("lp-walk", objective="lifetime")
    trial = try_case(case_of(motes, seed=223, radio=RadioSection(beacons=1), plan=plan), Subject())
    assert (trial.outcome, trial.failures) == ("preserved", {})


def test_the_lifetime_objective_plans_for_a_node_without_links():
    cut_off = Fault("partition", nodes=("2",), phase="offload", after_s=0.00427)
    plan = PlanSection("lp-walk", objective="lifetime")
    assert run("1,64,-42,0,289 2,89,-138,371,0", cut_off, plan=plan)["ended"] == "rested"


def test_a_run_waits_for_a_held_node_whose_refusals_of_late_orders_look_like_reboots():
    motes = """1,130,52,25,0 2,242,67,0,12 3,182,204,0,12 4,276,170,0,12 7,140,287,0,12 8,187,18,0,12
        9,271,26,25,0 10,254,26,0,12"""
    faults = (
        Fault("crash", "2", phase="offload", for_s=1.0),
        Fault("control-loss", phase="plan", after_s=0.0171, for_s=42.0),
        Fault("loss", nodes=("4",), for_s=0.524),
    )
    settings = {"data": DataSection(reference_copies=2), "mission": MissionSection(patience_s=0.5)}
    assert "2" in stored(motes, *faults, seed=8761, **settings).split()


def test_a_coordinators_tree_avoids_a_short_poor_link_even_if_plans_weigh_by_distance():
    case = case_of(
        "1,57,119,0,345 2,-186,4,216,0 3,0,0,0,345 4,256,86,216,0",
        Fault("partition", nodes=("3",), phase="offload", after_frames=37, for_s=42.9),
        Fault("commit-crash", "2", after_frames=4, for_s=0.00714),
        seed=4830,
        correlation=0.75,
        common_share=0.85,
        field=FieldSection(shadowing_db=6.0),
        radio=RadioSection(frame=1000, window=4, loss=0.38, burst=6.0, duplicate=0.2),
        plan=PlanSection(weights="distance"),
        mission=MissionSection(patience_s=2.0, control="radio"),
    )
    summary = simulate(case.build()).summary
    assert summary["energy_j"]["control"] < 5  # 9.5 J over that link


def test_a_run_ends_although_control_messages_are_late_for_good():
    case = case_of("1,0,0,0,100 2,100,0,100,0 3,200,0,100,0", Fault("control-loss", ratio=0.5))
    assert simulate(case.build(), max_events=1e5).summary["ended"] == "rested"


def test_control_messages_wait_for_a_heavy_loss_to_pass():
    loss = Fault("loss", nodes=("3",), ratio=0.89, for_s=23.8)
    summary = run(
        "3,0,0,23,0 4,-159,30,42,0 5,-208,-40,0,56",
        loss,
        seed=6437,
        radio=RadioSection(frame=127, probe_beacons=4),
        mission=MissionSection(control="radio"),
    )
    assert summary["outcome"] == "preserved"
    assert summary["energy_j"]["control"] < 1  # 1.3 J if they are repeated without a pause


def test_a_link_that_a_burst_has_broken_is_given_more_tries():
    radio = RadioSection(frame=662, window=1, loss=0.35, burst=6.0)
    motes = "5,843,0,0,49719 6,0,0,0,49719 7,988,0,53862,0"
    summary = run(motes, seed=17503, radio=radio)
    assert (summary["notices"]["link-broken"], summary["blocks"][0]["state"]) == (1, "stored")


@pytest.mark.parametrize("probe_beacons", [8, 24])
def test_a_link_that_goes_during_discovery_is_not_taken_for_a_weak_one(probe_beacons):
    summary = run(
        "1,96,-11,0,103 2,0,0,206,0 3,179,23,0,103",
        Fault("partition", nodes=("2",), after_frames=4),
        radio=RadioSection(probe_beacons=probe_beacons),
    )
    assert summary["energy_j"]["offload"] == summary["energy_j"]["retry"] == 0


def test_a_references_second_copy_stays_while_its_owner_is_out_of_sight():
    summary = run(
        "2,-276,-118,54,0,2e4 7,145,-93,12,0,2e4 8,-161,-165,4,0,2e4 9,0,0,0,58,0.043 10,-36,-44,0,58,0.0841",
        seed=13677,
        data=DataSection(correlation=1.0, reference_copies=2),
        mission=MissionSection(control="radio"),
    )
    assert "silent" in summary["notices"]
    assert "surplus-dropped" not in summary["notices"]


def test_a_transfer_without_a_receipt_needs_no_battery_for_one():
    motes = """1,714,0,0,12,0.01546 2,1474,0,22,0,0.00179 3,1081,0,0,80,0.00987 4,566,0,22,0,0.01154
        5,365,0,22,0,0.01019 6,912,0,0,62,0.0174 7,144,0,22,0,0.00454 9,1261,0,0,37,0.00875"""
    radio = RadioSection(frame=102, beacons=1, window=1)
    assert stored(motes, data=DataSection(reference_copies=2), radio=radio) == "1 6 9"


def test_pairs_are_weighed_with_the_parts_of_a_token_that_stay_on_its_way():
    motes = """1,1234,0,152,0,0.0417 2,1878,0,152,0,0.0416 4,1067,0,0,1647,0.0266 5,754,0,0,1550,0.0094
        6,2099,0,0,591,0.0154 7,900,0,0,476,0.0237 8,1466,0,152,0,0.0261 10,597,0,152,0,0.0037
        11,1634,0,152,0,0.0444"""
    data = DataSection(correlation=1.0, references="nearest")
    assert stored(motes, planner="joint", data=data) == "6 7"


def test_a_spare_copy_may_take_more_than_its_generations_share_of_a_battery():
    motes = """1,41,181,0,388,0.045318 2,-216,59,0,388,0.007641 3,234,171,0,388,0.026563
        4,-131,34,769,0,0.009131 5,-62,-8,0,388,0.009718 6,0,0,769,0,0.013082"""
    sections = {"node": NodeSection(ram=2153), "radio": RadioSection(frame=127, window=4)}
    summary = run(motes, seed=16298, planner="joint", data=DataSection(reference_copies=2), **sections)
    assert summary["outcome"] == "preserved"


def test_the_first_generations_leave_the_last_their_share_of_each_battery():
    motes = """1,41,181,0,388,0.0452 2,-216,59,0,388,0.00888 3,234,171,0,388,0.0171
        4,-131,34,769,0,0.00623 5,-62,-8,0,388,0.011 6,0,0,769,0,0.0122"""
    sections = {"node": NodeSection(ram=2153), "radio": RadioSection(frame=127, window=4)}
    assert len(stored(motes, data=DataSection(reference_copies=2), **sections).split()) >= 2
