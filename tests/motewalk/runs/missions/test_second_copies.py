"""A reference's second copy outlives a time in which no node in sight knows that it is one."""

import pytest

import motewalk
from motewalk.inputs.scenario.schema import CONTROLS
from node_agent.policy.placement import Placement

OWNERS, HOLDERS = ("a", "b", "c"), ("h", "k")


@pytest.fixture
def owners_away(tmp_path):
    """All owners go down once the data is stored. A holder reboots, and later the other is destroyed."""
    (tmp_path / "field.csv").write_text("id,x,y\na,0,0\nb,90,0\nc,180,0\nh,40,80\nk,140,80\n")

    def run(control, destroyed):
        (rebooted,) = set(HOLDERS) - {destroyed}
        faults = [{"kind": "crash", "node": node, "after_s": 0.4, "for_s": 900} for node in OWNERS]
        faults += [{"kind": "crash", "node": rebooted, "after_s": 3, "for_s": 1}]
        faults += [{"kind": "destroy", "node": destroyed, "after_s": 400}]
        overrides = {
            "data.nodes": list(OWNERS),
            "data.overflow": 300,
            "data.correlation": 1.0,
            "data.reference_copies": 2,
            "node.storage": 300,
            "mission.control": control,
            "fault": [fault | {"phase": "done"} for fault in faults],
        }
        return motewalk.run(
            tmp_path / "field.csv", sim=True, overrides=overrides, out=tmp_path / "run"
        ).summary

    return run


@pytest.mark.parametrize("destroyed", HOLDERS)
@pytest.mark.parametrize("control", CONTROLS)
def test_either_holder_may_then_be_destroyed(owners_away, control, destroyed):
    summary = owners_away(control, destroyed)
    assert (summary["outcome"], summary["violations"]) == ("preserved", [])


@pytest.mark.parametrize("control", CONTROLS)
def test_the_checker_objects_if_the_copy_is_dropped(owners_away, control, monkeypatch):
    surplus = Placement.surplus
    monkeypatch.setattr(Placement, "surplus", lambda found, _, *rest: surplus(found, True, *rest))
    (violation,) = owners_away(control, "h")["violations"]
    assert violation["rule"] == 3 and "second copy" in violation["message"]


@pytest.mark.parametrize("control", CONTROLS)
def test_the_shared_case(shared, control, tmp_path):
    scenario, overrides = shared / "cases/missions/second-copy.toml", {"mission.control": control}
    assert motewalk.run(scenario, sim=True, overrides=overrides, out=tmp_path).exit_status == 0
