"""`mission.control = "none"`: the nodes decide."""

from dataclasses import replace
from random import Random

import networkx as nx
import pytest

from motewalk.analysis.plans import plan_world
from motewalk.base.errors import InputError
from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario import load_scenario
from motewalk.inputs.scenario.schema import Fault
from motewalk.record.records import Sent
from motewalk.runs.run import simulate
from node_agent.events import Noticed, PhaseBegan, Rested
from node_agent.frames import MESH_FRAMES, Fragment
from node_agent.mesh.distributed.forest import Forest
from tests.motewalk.runs.missions.small_fields import LINE, flaps, refusing_writes, run_field, world_of
from tests.reference_fields import load_fields, write_scenario

NONE = "mission.control=none"
TIGHT = ["field.nodes=12", "data.overflow=20kB", "node.storage=23kB", "radio.frame=2000"]
# Four blocks of which three must shrink, and room for just that.
CROWDED = "1,0,0,0,8000 2,150,0,0,8000 3,300,0,0,8000 4,450,0,0,8000 5,600,0,10000,0 6,750,0,10000,0"


def generated(*settings, seed=1, faults=()):
    world = build_world(replace(load_scenario(None, [NONE, *settings], seed=seed), faults=tuple(faults)))
    return world, checked(simulate(world))


def checked(simulation):
    assert simulation.summary["violations"] == []
    assert simulation.summary["ended"] == "rested"
    return simulation


def placed(folder, motes, faults=(), settings=(), **options):
    return checked(run_field(folder, motes, faults, [NONE, *settings], **options)).summary


def states(summary):
    return [block["state"] for block in summary["blocks"]]


def records(simulation, kind):
    return [(time_s, record) for time_s, record in simulation.trace.records() if type(record) is kind]


def test_every_runtime_saves_all_without_a_back_channel(run, runtime):
    summary = run(overrides={"mission.control": "none", "field.nodes": 9, "data.nodes": 5}, **runtime).summary
    assert summary["outcome"] == "preserved" and summary["control"] == {"messages": 0, "bytes": 0}
    assert summary["energy_j"]["control"] > 0 and summary["energy_j"]["aggregation"] > 0
    assert {node["role"] for node in summary["nodes"]} >= {"initiator", "aggregator"}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_walks_cost_what_lp_walk_plans(seed):
    sizes = ["field.nodes=20", "data.nodes=12", "data.overflow=2kB", "node.storage=2kB"]
    world, simulation = generated(*sizes, "plan.planner=lp-walk", seed=seed)
    assert simulation.summary["energy_j"]["aggregation"] == pytest.approx(plan_world(world).aggregation_j)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_offloading_is_a_min_cost_flow(seed):
    world, simulation = generated(
        "field.nodes=20", "data.nodes=9", "data.overflow=1100", "node.storage=950", seed=seed
    )
    graph = nx.DiGraph()
    for link in world.links:
        cost = round(1e6 * (1600 + 0.8 * link.length_m**2))
        graph.add_edges_from([(link.a, link.b), (link.b, link.a)], weight=cost)
    for mote in world.roster.motes:
        graph.add_edge("source", mote.address, capacity=mote.overflow_bytes)
        graph.add_edge(mote.address, "sink", capacity=mote.capacity_bytes)
    least_j = nx.cost_of_flow(graph, nx.max_flow_min_cost(graph, "source", "sink")) * 1e-15
    assert simulation.summary["energy_j"]["offload"] == pytest.approx(least_j, rel=1e-5)


@pytest.mark.slow
def test_the_reference_fields_cost_little_more_than_with_a_coordinator(shared, tmp_path):
    ratios = []
    for field in load_fields(shared)[:24]:
        small = field | {"overflow_bytes": 5_120, "storage_bytes": 5_120}
        world = build_world(load_scenario(write_scenario(small, tmp_path), [NONE], planner="lp-walk"))
        spent_j = checked(simulate(world)).summary["energy_j"]
        assert 100 * spent_j["aggregation"] == pytest.approx(field["lp_walk_j"], rel=0.02)
        plan = plan_world(world)
        ratios.append((spent_j["aggregation"] + spent_j["offload"]) / (plan.aggregation_j + plan.offload_j))
    assert sum(ratios) / len(ratios) <= 1.05


@pytest.mark.parametrize(("phase", "for_s"), [("aggregate", 0.01), ("offload", 500), ("offload", None)])
def test_the_root_crashes_in_mid_transfer_at_30_percent_loss(phase, for_s):
    _, calm = generated(*TIGHT, "radio.loss=0.3")
    began_at = {record.phase: time_s for time_s, record in records(calm, PhaseBegan)}[phase]
    chunks_at = [at for at, sent in records(calm, Sent) if at > began_at and sent.size > 1000]
    crash = Fault("crash", "1", phase=phase, after_s=chunks_at[15] - began_at, for_s=for_s)
    _, simulation = generated(*TIGHT, "radio.loss=0.3", faults=[crash])
    roots = [record.nodes for _, record in records(simulation, Noticed) if record.notice == "root-elected"]
    assert roots[0] == (1,) and roots[-1] == ((1,) if for_s else (2,))
    assert "lost" not in states(simulation.summary)
    assert not for_s or simulation.summary["outcome"] == "preserved"


def test_parts_that_meet_again_yield_to_one_root(tmp_path):
    split = Fault("partition", nodes=("1", "2", "3"), for_s=100)
    summary = placed(tmp_path, LINE, [split])
    assert summary["outcome"] == "preserved" and summary["notices"]["root-elected"] >= 3


def test_a_field_at_rest_sends_nothing(tmp_path):
    much_later = Fault("cut", nodes=("1", "2"), phase="done", after_s=1e7, for_s=1)
    simulation = checked(run_field(tmp_path, LINE, [much_later], [NONE]))
    ((rested_at, _),) = records(simulation, Rested)
    assert simulation.summary["duration_s"] > 1e7
    assert max(time_s for time_s, _ in records(simulation, Sent)) < rested_at + 1


def test_messages_fit_small_frames(tmp_path):
    simulation = checked(run_field(tmp_path, CROWDED, settings=[NONE, "radio.frame=102", "radio.loss=0.1"]))
    sent = [
        record for _, record in records(simulation, Sent) if record.head[1] == MESH_FRAMES.kind_of[Fragment]
    ]
    assert simulation.summary["outcome"] == "preserved" and simulation.summary["dropped"] == 0
    assert max(record.size for record in sent) == 102


def test_offloaded_blocks_are_recalled_to_make_room_for_a_late_node(tmp_path):
    motes = "1,0,0,0,8000 2,150,0,0,8000 3,300,0,16000,0 4,450,0,0,8000"
    summary = placed(tmp_path, motes, [Fault("crash", "4", for_s=200)])
    assert summary["outcome"] == "preserved" and summary["notices"]["recalled"]


def test_a_lost_copy_of_a_reference_is_made_again(tmp_path):
    motes = "1,0,0,0,800 2,100,0,0,800 3,200,0,0,800 4,0,100,0,800 " + " ".join(
        f"{node},{50 * node - 250},150,780,0" for node in range(5, 9)
    )
    settings = ["data.reference_copies=2", "data.correlation=0.9"]
    before = placed(tmp_path, motes, settings=settings)
    holder = max(before["nodes"][4:], key=lambda node: node["stored_bytes"])["id"]
    after = placed(tmp_path, motes, [Fault("destroy", holder, phase="done")], settings)
    assert after["notices"]["copy-rebuilt"] and after["energy_j"]["offload"] > before["energy_j"]["offload"]


def test_a_field_that_is_too_full_stores_the_smallest_whole_blocks(tmp_path):
    motes = "1,0,0,0,900 2,150,0,0,300 3,300,0,0,500 4,450,0,1000,0"
    summary = placed(tmp_path, motes, settings=["data.correlation=0"])
    assert states(summary) == ["stranded", "stored", "stored"] and summary["nodes"][3]["stored_bytes"] == 800


def test_savings_that_fall_short_bring_another_round(tmp_path):
    random = Random(1)
    common = random.randbytes(300)
    for node in range(1, 8):
        (tmp_path / f"{node}.bin").write_bytes(common + random.randbytes(700))
    settings = ["field.nodes=10", f"data.files={tmp_path}", "data.correlation=0.9", "node.storage=2000"]
    summary = generated(*settings)[1].summary
    assert summary["outcome"] == "preserved" and summary["notices"]["savings-short"]


def test_a_variant_that_stores_nothing_is_passed_over(tmp_path):
    summary = placed(tmp_path, LINE + " 7,900,0,8000,0", agent=refusing_writes(4))
    assert summary["outcome"] == "preserved" and summary["notices"]["write-refused"]


def test_many_blocks_fit_the_ram_and_share_one_spanning_tree(tmp_path, monkeypatch):
    connects = []
    monkeypatch.setattr(Forest, "connect", lambda self, real=Forest.connect: connects.append(real(self)))
    free = placed(tmp_path, CROWDED)
    limited = placed(tmp_path, CROWDED, settings=["node.ram=5kB", "radio.frame=300"])
    assert limited["outcome"] == "preserved" and limited["blocks"][0]["cut_into"] > 4
    assert len(connects) <= 6 * 3  # once without a limit; with one, again for the shorter last blocks
    for purpose in ("aggregation", "offload"):
        assert limited["energy_j"][purpose] <= 1.05 * free["energy_j"][purpose]


def test_a_real_radio_carries_it(tmp_path):
    motes = "1,0,0,0,600 2,150,0,0,600 3,300,0,900,0"
    summary = placed(tmp_path, motes, settings=["node.platform=telosb", "radio.frame=80"])
    assert summary["outcome"] == "preserved" and summary["energy_j"]["aggregation"] > 0


def test_until_stops_before_the_next_phase(tmp_path):
    summary = simulate(world_of(tmp_path, CROWDED, settings=[NONE]), until="aggregate").summary
    assert summary["ended"] == "halted" and summary["violations"] == []
    assert summary["energy_j"]["aggregation"] > 0 == summary["energy_j"]["offload"]


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"fault": [{"kind": "coordinator-crash"}]}, "no coordinator service"),
        ({"fault": [{"kind": "control-loss"}]}, "no back channel"),
        ({"plan.planner": "optimal"}, "no planner runs"),
        ({"field.external": ["3"]}, "foreign motes"),
    ],
)
def test_what_has_no_meaning_is_refused(run, overrides, cause):
    with pytest.raises(InputError, match=cause):
        run(overrides={"mission.control": "none"} | overrides, broker="embedded")


def test_a_node_that_keeps_rebooting_does_not_stop_the_others(tmp_path):
    simulation = checked(run_field(tmp_path, LINE + " 7,900,0,8000,0", flaps("7", 3, 0.1, 200), [NONE]))
    rested_at, rested = next((at, record) for at, record in records(simulation, Rested))
    assert rested.complete and rested_at < 200 and simulation.summary["notices"]["held-out"]


def test_losses_do_not_rule_out_a_link_near_the_sensitivity(tmp_path):
    settings = ["node.platform=nrf52840", "radio.mac=csma", "radio.loss=0.45"]
    assert placed(tmp_path, "1,0,0,0,100 2,241,0,100,0", settings=settings)["outcome"] == "preserved"
