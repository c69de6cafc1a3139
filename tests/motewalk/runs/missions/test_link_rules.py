"""The rules on weak links, broken links and flapping nodes hold under every kind of control."""

import pytest

from motewalk.inputs.scenario.schema import CONTROLS, Fault
from tests.motewalk.runs.missions.small_fields import flaps, run_field

pytestmark = pytest.mark.parametrize("control", CONTROLS)
PAIR = "1,0,0,0,600 2,150,0,600,0"


def saved(folder, control, motes, faults=(), *settings):
    summary = run_field(folder, motes, faults, [f"mission.control={control}", *settings]).summary
    assert (summary["outcome"], summary["violations"]) == ("preserved", [])
    return summary


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_weak_link_that_is_the_only_way_is_used_and_never_taken_for_broken(tmp_path, control, seed):
    notices = saved(tmp_path, control, PAIR, (), "radio.loss=0.7", f"seed={seed}")["notices"]
    assert "link-broken" not in notices


def test_a_link_that_is_cut_at_work_is_given_up_and_another_way_is_taken(tmp_path, control):
    motes = "1,0,0,0,200000 2,200,0,200000,0 3,100,200,0,0"
    cut = Fault("cut", nodes=("1", "2"), phase="offload", after_s=0.3)
    summary = saved(tmp_path, control, motes, [cut])
    assert summary["notices"]["link-broken"] and summary["nodes"][2]["energy_j"]["offload"] > 0


def test_a_node_that_keeps_rebooting_is_held_out(tmp_path, control):
    motes = "1,0,0,0,200000 2,150,0,200000,0 3,300,0,0,0"
    assert saved(tmp_path, control, motes, flaps("3", 0.4, 0.01, 30))["notices"]["held-out"]
