"""`mission.control = "radio"`: the mission runs on a mote."""

from dataclasses import replace

import pytest

from coordinator.mission.events import Noticed, PlanMade, Rested, TransferOrdered
from motewalk.analysis.plans import plan_world
from motewalk.base.errors import InputError
from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario import load_scenario
from motewalk.inputs.scenario.schema import Fault
from motewalk.inputs.settings import mission_on_mote
from motewalk.record.frame_heads import frame_of
from motewalk.record.records import Sent
from motewalk.runs.run import simulate
from node_agent.control import Start
from node_agent.frames import Fragment
from node_agent.node import Node
from tests.motewalk.runs.missions.small_fields import LINE, flaps, run_field
from tests.motewalk.runs.missions.test_bytes import write_blocks
from tests.reference_fields import load_fields, write_scenario

RADIO = "mission.control=radio"
TIGHT = ["field.nodes=12", "data.overflow=20kB", "node.storage=23kB", "radio.frame=1000"]
SHORT_LINE = LINE.replace("8000,0", "7000,0")  # one block must shrink
TWO_PARTS = SHORT_LINE + " 7,0,900,0,8000 8,150,900,0,8000 9,300,900,13000,0"


def generated(*settings, seed=1, faults=()):
    scenario = load_scenario(None, [RADIO, "plan.planner=lp-walk", *settings], seed=seed)
    return build_world(replace(scenario, faults=tuple(faults)))


def sound(simulation, outcome="preserved"):
    summary = simulation.summary
    assert (summary["violations"], summary["ended"], summary["outcome"]) == ([], "rested", outcome)
    return simulation


def records(simulation, kind):
    return [(time_s, record) for time_s, record in simulation.trace.records() if type(record) is kind]


def roots(simulation):
    return [told.nodes[0] for _, told in records(simulation, Noticed) if told.notice == "root-elected"]


def payload_j(summary):
    return summary["energy_j"]["aggregation"] + summary["energy_j"]["offload"]


def test_every_runtime_saves_all_without_a_back_channel(run, runtime):
    keys = {"mission.control": "radio", "field.nodes": 9, "data.nodes": 5, "plan.planner": "lp-walk"}
    summary = run(overrides=keys, **runtime).summary
    assert summary["outcome"] == "preserved" and summary["control"] == {"messages": 0, "bytes": 0}
    assert payload_j(summary) == pytest.approx(summary["plan"]["total_j"])
    assert summary["energy_j"]["control"] > 0


@pytest.mark.parametrize("seed", [1, 2])
def test_the_coordinator_makes_the_plan_of_a_coordinator_that_is_told_the_field(seed):
    world = generated(*TIGHT, seed=seed)
    assert mission_on_mote(world, True).nodes == 0
    plan = plan_world(world)
    assert payload_j(sound(simulate(world)).summary) == pytest.approx(plan.aggregation_j + plan.offload_j)


@pytest.mark.parametrize("number", [2, *(pytest.param(n, marks=pytest.mark.slow) for n in (0, 1, 3, 7, 23))])
def test_control_costs_at_most_two_percent_on_the_reference_fields(number, shared, tmp_path):
    scenario = load_scenario(write_scenario(load_fields(shared)[number], tmp_path), [RADIO])
    summary = sound(simulate(build_world(scenario))).summary
    assert payload_j(summary) == pytest.approx(summary["plan"]["total_j"])
    assert summary["energy_j"]["control"] <= 0.02 * payload_j(summary)


@pytest.mark.parametrize(("phase", "for_s"), [("aggregate", 0.01), ("aggregate", 300), ("offload", 300)])
def test_the_coordinator_crashes_in_mid_transfer_at_30_percent_loss(phase, for_s):
    crash = Fault("crash", "3", phase=phase, after_frames=15, for_s=for_s)
    world = generated(*TIGHT, "radio.loss=0.3", "mission.coordinator=3", faults=[crash])
    simulation = sound(simulate(world))
    assert simulation.summary["faults"] == {"crash": 1}
    assert roots(simulation)[0] == roots(simulation)[-1] == 3
    assert (len(set(roots(simulation))) > 1) == (for_s > 1)


def test_another_coordinator_finishes_when_the_first_is_gone_for_good(run, tmp_path):
    scenario, _ = write_blocks(tmp_path)
    keys = {"mission.control": "radio", "node.storage": "90 kB", "plan.planner": "lp-walk", "radio.loss": 0.3}
    nodes = run(scenario, keys, sim=True, until="discover").summary["nodes"]
    root = next(node["id"] for node in nodes if node["role"] == "storage")
    crash = {"kind": "crash", "node": root, "phase": "offload", "after_frames": 10}
    summary = run(scenario, keys | {"mission.coordinator": root, "fault": [crash]}, sim=True).summary
    assert summary["faults"] == {"crash": 1} and summary["outcome"] == "preserved"


def test_each_part_has_its_coordinator_and_epochs_of_its_own(tmp_path):
    simulation = sound(run_field(tmp_path, TWO_PARTS, settings=[RADIO]))
    assert sorted(plan.nodes for _, plan in records(simulation, PlanMade) if plan.walks) == [3, 6]
    transfers = [order for _, order in records(simulation, TransferOrdered)]
    first, second = ({o.epoch for o in transfers if (o.path[0] > 6) == far} for far in (False, True))
    assert first and second and first.isdisjoint(second)


def test_one_coordinator_yields_when_parts_meet(tmp_path):
    split = Fault("partition", nodes=("1", "2", "3"), for_s=100)
    simulation = sound(run_field(tmp_path, LINE, [split], [RADIO]))
    assert len(set(roots(simulation)[:2])) == 2 and roots(simulation)[-1] in roots(simulation)[:2]
    assert records(simulation, PlanMade)[-1][1].nodes == 6


def test_a_reference_stays_pinned_while_its_dependants_are_out_of_reach(tmp_path):
    calm = sound(run_field(tmp_path, SHORT_LINE, settings=[RADIO])).summary
    initiator = next(node["id"] for node in calm["nodes"] if node["role"] == "initiator")
    cut_off = Fault("partition", nodes=(initiator,), phase="offload", for_s=200)
    summary = sound(run_field(tmp_path, SHORT_LINE, [cut_off], [RADIO])).summary
    assert summary["notices"]["root-elected"] > 2 and "unpinned" not in summary["notices"]


def test_the_coordinator_stays_while_another_node_keeps_rebooting(tmp_path):
    simulation = sound(run_field(tmp_path, LINE, flaps("6", 9, 0.01, 5), [RADIO]))
    assert len(roots(simulation)) > 3 and len(set(roots(simulation))) == 1


def test_a_coordinator_at_rest_is_silent_and_wakes_when_a_node_calls(tmp_path):
    reboot = Fault("crash", "6", phase="done", after_s=1e7, for_s=1)
    simulation = sound(run_field(tmp_path, LINE, [reboot], [RADIO]))
    (first_at, _), (second_at, _) = records(simulation, Rested)
    assert not [at for at, _ in records(simulation, Sent) if first_at + 1 < at < 1e7] and second_at > 1e7


def test_work_that_goes_well_is_not_polled(tmp_path):
    starts = []

    class Listening(Node):
        def refuses(self, order):
            starts.extend([order] * isinstance(order, Start))
            return super().refuses(order)

    sound(run_field(tmp_path, LINE.replace("8000", "400000"), settings=[RADIO], agent=Listening))
    assert starts and len(set(starts)) == len(starts)


def test_orders_and_reports_fit_small_frames(tmp_path):
    simulation = sound(run_field(tmp_path, LINE, settings=[RADIO, "radio.frame=80", "radio.loss=0.1"]))
    assert max(sent.size for _, sent in records(simulation, Sent)) == 80
    assert simulation.summary["dropped"] == 0


def test_the_tree_does_without_a_weak_link_that_has_a_way_round(tmp_path):
    (tmp_path / "links.csv").write_text(
        "sender,receiver,delivery\n1,2,1\n2,1,1\n2,3,1\n3,2,1\n1,3,0.2\n3,1,0.2"
    )
    (tmp_path / "motes.csv").write_text("id,x,y,storage,overflow\n1,0,0,0,900\n2,150,0,0,0\n3,300,0,900,0")
    (tmp_path / "field.toml").write_text(
        '[field]\npositions = "motes.csv"\nlinks = "links.csv"\n[radio]\nbeacons = 60'
    )
    simulation = sound(simulate(build_world(load_scenario(tmp_path / "field.toml", [RADIO]))))
    frames = [frame_of(sent) for _, sent in records(simulation, Sent)]
    across = {
        frame.number for frame in frames if type(frame) is Fragment and {frame.src, frame.dst} == {1, 3}
    }
    assert across == {0}  # the Greets


def test_parts_that_open_one_epoch_at_different_times_still_meet(tmp_path):
    rooms = {3: "32,0", 5: "32,0"}
    places = enumerate((347, 192, 1085, 0, 939, 794, 558), 1)
    motes = " ".join(f"{node},{x_m},0,{rooms.get(node, '0,13')}" for node, x_m in places)
    radio = [
        "radio.beacons=2",
        "radio.probe_beacons=8",
        "radio.window=4",
        "radio.loss=0.39",
        "radio.corrupt=0.03",
    ]
    keys = [RADIO, "seed=274", "mission.coordinator=1", "mission.patience_s=2", "data.reference_copies=2"]
    simulation = run_field(tmp_path, motes, settings=[*keys, *radio])
    assert simulation.summary["violations"] == [] and records(simulation, PlanMade)[-1][1].nodes == 7


def test_a_ram_that_cannot_hold_the_links_is_refused(run):
    keys = {"mission.control": "radio", "field.side_m": 100, "data.overflow": 50, "node.ram": 2000}
    with pytest.raises(InputError, match="links in the mesh"):
        run(overrides=keys, sim=True)


@pytest.mark.parametrize("control", ["radio", "none"])
def test_the_links_of_a_dense_field_take_the_ram_that_small_blocks_leave(control, run):
    keys = {"mission.control": control, "field.side_m": 100, "data.overflow": 50, "node.ram": 2400}
    summary = run(overrides=keys, sim=True).summary
    assert (summary["outcome"], summary["violations"]) == ("preserved", [])


def test_foreign_motes_alone_are_refused(run):
    with pytest.raises(InputError, match="a node must plan"):
        run(overrides={"mission.control": "radio", "field.external": list(range(1, 17))})


def test_a_real_radio_carries_them(tmp_path):
    keys = [
        "field.nodes=6",
        "data.overflow=600",
        "node.storage=900",
        "node.platform=telosb",
        "radio.mac=csma",
    ]
    assert sound(simulate(generated(*keys))).summary["energy_j"]["control"] > 0


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["mission.coordinator=3"], 'no effect without mission.control = "radio"'),
        ([RADIO, "mission.coordinator=99"], "names node '99', which is not in"),
        ([RADIO, "mission.coordinator=3", "field.external=[3]"], "a foreign mote, which has no planner"),
    ],
)
def test_a_coordinator_that_cannot_be_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(None, settings)
