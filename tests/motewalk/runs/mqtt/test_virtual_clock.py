"""Over a broker with the virtual clock, a run is the one that the simulator gives."""

from pathlib import Path

import pytest

import motewalk
from motewalk.record.trace import Trace
from motewalk.views.transcript.selection import select
from tests.deploy.rig import GATED, assert_all_saved
from tests.motewalk.runs.protocols import Hourly, Restless

OWN = Path(__file__).parents[4] / "examples" / "own"
ROUGH = {
    "field.nodes": 9, "data.overflow": 3000, "node.storage": 3000, "radio.frame": 500,
    "radio.loss": 0.15, "radio.duplicate": 0.05, "radio.corrupt": 0.05, "radio.jitter_s": 0.002,
}  # fmt: skip
ANY_FAULTS = [
    {"kind": "crash", "node": 2, "after_frames": 40, "for_s": 0.0001},
    {"kind": "pause", "node": 3, "after_s": 0.4, "for_s": 2},
    {"kind": "commit-crash", "node": 4, "after_s": 0.01, "for_s": 1},
    {"kind": "partition", "nodes": [5, 6], "after_s": 3, "for_s": 4},
    {"kind": "drain", "node": 7, "after_frames": 50, "for_s": 1},
    {"kind": "destroy", "node": 8, "after_frames": 60},
]
MISSION_FAULTS = [
    {"kind": "coordinator-crash", "phase": "offload", "after_frames": 5, "for_s": 1},
    {"kind": "control-loss", "phase": "plan", "ratio": 0.3, "for_s": 3},
    {"kind": "rot", "node": 9, "phase": "done"},
]
RUNS = {
    "mission": {"overrides": ROUGH | {"fault": ANY_FAULTS + MISSION_FAULTS}},
    "on-mote": {"overrides": ROUGH | {"fault": ANY_FAULTS, "mission.control": "radio", "field.nodes": 8}},
    "trickle": {
        "overrides": ROUGH | {"fault": ANY_FAULTS},
        "protocol": f"{OWN}/trickle.py:Trickle",
        "duration": 130,
    },
    "tree": {"overrides": ROUGH | {"fault": ANY_FAULTS}, "protocol": f"{OWN}/tree.py:Tree", "duration": 30},
}


def transcript(result):
    return [entry.text() for entry in select(Trace(result.folder / "trace.msgpack"))]


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize("hosts", [None, pytest.param(3, marks=pytest.mark.slow)])
def test_the_trace_is_the_simulators(name, hosts, tmp_path):
    simulated = motewalk.run(sim=True, out=tmp_path / "sim", **RUNS[name])
    brokered = motewalk.run(clock="virtual", hosts=hosts, out=tmp_path / "mqtt", **RUNS[name])
    assert transcript(brokered) == transcript(simulated)
    assert len(simulated.summary["faults"]) >= len(ANY_FAULTS) - (
        name == "tree"
    )  # whose node 4 never commits
    for key in ("nodes", "blocks", "network", "violations", "control"):
        assert brokered.summary[key] == simulated.summary[key]


@pytest.mark.parametrize("world", [{"field.nodes": 12}, ROUGH | {"fault": ANY_FAULTS}], ids=["calm", "rough"])
def test_short_timers_keep_their_place_among_the_frames(world, tmp_path):
    options = {"protocol": Restless, "duration": 3, "overrides": world}
    simulated = motewalk.run(sim=True, out=tmp_path / "sim", **options)
    brokered = motewalk.run(clock="virtual", out=tmp_path / "mqtt", **options)
    assert transcript(brokered) == transcript(simulated)
    assert brokered.summary["violations"] == []


def test_a_coordinator_on_a_mote_recodes_data_that_is_cut_to_fit_the_ram(tmp_path):
    field = {"field.nodes": 5, "data.overflow": 1200, "node.storage": 1500, "node.ram": "3 kB"}
    overrides = field | {"mission.control": "radio"}
    simulated = motewalk.run(sim=True, out=tmp_path / "sim", overrides=overrides)
    brokered = motewalk.run(clock="virtual", out=tmp_path / "mqtt", overrides=overrides)
    assert brokered.outcome == "preserved" and brokered.summary["energy_j"]["aggregation"] > 0
    assert all(block["cut_into"] > 1 for block in brokered.summary["blocks"])
    assert transcript(brokered) == transcript(simulated)


def test_a_month_takes_as_long_as_its_events(tmp_path):
    result = motewalk.run(
        protocol=Hourly, duration="30 d", clock="virtual", out=tmp_path, overrides={"field.nodes": 2}
    )
    assert result.summary["duration_s"] == 30 * 86_400
    assert (tmp_path / "records.csv").read_text().count(",hour,") == 2 * (30 * 24 - 1)


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["host", "broker", "medium", "coordinator"])
def test_a_killed_process_loses_no_byte(rig, victim):
    rig.close_gate("offload")
    services = {
        "broker": rig.broker(),
        "medium": rig.medium("--clock=virtual"),
        "coordinator": rig.motewalk("coordinator"),
    }
    services["host"], other = rig.hosts(GATED)
    rig.restart_at_gate(services[victim])
    assert [services["medium"].wait(), services["host"].wait(), other.wait()] == [0, 0, 0]
    assert_all_saved(rig.out, rig.scenario)


def test_a_foreign_mote_keeps_the_real_clock():
    with pytest.raises(motewalk.InputError, match="keep the real clock"):
        motewalk.run(clock="virtual", overrides={"field.external": [3]})
