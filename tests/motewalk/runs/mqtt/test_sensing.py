"""Data that keeps arriving, over a broker."""

import json

import pytest

import motewalk
from motewalk.inputs.fields import build_roster
from motewalk.inputs.scenario import load_scenario
from motewalk.views.collected import collect
from node_agent.node import Node
from node_agent.store.storage import Storage
from tests.deploy.rig import stall_at_gate
from tests.motewalk.runs.missions.test_sensing import CONTROLS, SMALL
from tests.motewalk.runs.mqtt.test_virtual_clock import transcript

FAULTS = [
    {"kind": "crash", "node": 2, "after_s": "5 h", "for_s": "2 h"},
    {"kind": "commit-crash", "node": 3, "after_s": "2 h", "for_s": 5},
    {"kind": "pause", "node": 8, "phase": "offload", "after_frames": 3, "for_s": "12 h"},
    {"kind": "late-visit", "after_s": "1 h", "for_s": "30 min"},
]
FIELD = """
[field]
nodes = 8
[node]
storage = 1200
[mission]
outage_s = 120
[sensing]
block = 200
visit_every = "12 h"
until = "24 h"
"""


class Gated(Node):
    """Stalls the second host while the file `gate` is there: in the first visit, or at a block."""

    def __init__(self, *parts):
        super().__init__(*parts)
        self.storage.erase = self._erase

    def _erase(self, pieces):
        Storage.erase(self.storage, pieces)
        self._stall("visit")

    def on_block(self, now, label, stored):
        if label.number == 3:
            self._stall("block")
        super().on_block(now, label, stored)

    def _stall(self, moment):
        if self.address % 2 == 0:
            stall_at_gate(moment)


@pytest.mark.parametrize(
    "control", [CONTROLS[0], *(pytest.param(c, marks=pytest.mark.slow) for c in CONTROLS[1:])]
)
def test_the_run_is_the_simulators(control, tmp_path):
    settings = SMALL | {"fault": FAULTS, "mission.control": control, "sensing.until": "22 h"}
    simulated = motewalk.run(sim=True, out=tmp_path / "sim", overrides=settings)
    brokered = motewalk.run(hosts=None if control == "wire" else 2, out=tmp_path / "mqtt", overrides=settings)
    assert transcript(brokered) == transcript(simulated)
    assert brokered.summary["sensing"] == simulated.summary["sensing"]
    assert brokered.summary["violations"] == [] and len(brokered.summary["faults"]) == len(FAULTS)


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["visit", "block"])
@pytest.mark.parametrize("victim", ["host", "medium"])
def test_a_killed_process_loses_nothing_and_duplicates_nothing(rig, victim, moment):
    rig.scenario.write_text(FIELD)
    rig.close_gate(moment)
    services = {"broker": rig.broker(), "medium": rig.medium(), "coordinator": rig.motewalk("coordinator")}
    other, services["host"] = rig.hosts(f"--agent={__name__}:Gated")
    rig.restart_at_gate(services[victim])
    assert [services["medium"].wait(), services["host"].wait(), other.wait()] == [0, 0, 0]
    summary, sensors = (
        json.loads((rig.out / "summary.json").read_text()),
        build_roster(load_scenario(rig.scenario)).workload,
    )
    blocks = [(node, number) for node in sensors.nodes for number in range(24)]
    assert summary["violations"] == [] and summary["sensing"]["visits"] == 2
    assert summary["sensing"]["collected_blocks"] == summary["sensing"]["sensed_blocks"] == len(blocks)
    assert len(collect(rig.out, rig.folder / "out").collected) == len(blocks)
    for node, number in blocks:
        assert (rig.folder / "out" / f"{node}/{number}.bin").read_bytes() == sensors.block_of(node, number)
