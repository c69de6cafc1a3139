"""Foreign motes under `mission.control = "radio"`."""

import pytest

import motewalk
from motewalk.base.errors import InputError
from motewalk.runs.mqtt.motes.tap import Tap
from node_agent.frames import Fragment
from node_agent.wire import WireError, pack
from tests.deploy.rig import assert_all_saved
from tests.motewalk.studies.conform.motes import changed_mote, hold
from tests.motewalk.studies.conform.test_conform import mix

BY_RADIO = {"mission.control": "radio"}
WIRE_ONLY = ("mote.py", "stamp, True, True]", "stamp]")
# The change to the mote, and what conform must say.
BUGS = {
    "reports by wire": (
        ("node.py", "if self.mesh:\n            self.mesh.relay", "if 0:\n            self.mesh.relay"),
        "must go by radio",
    ),
    "made-up fields": (("relay.py", "pack((kind, 0)", "pack((kind, 1)"), "fields that were never sent"),
    "beacons miscounted": (("node.py", "len(n[2])]", "2 * len(n[2])]"), "beacons of node"),
}


def test_motes_relay_for_each_other_in_a_lossy_run(rig):
    mix(rig, "loss = 0.1\ncorrupt = 0.02")
    motewalk.run(rig.scenario, overrides=BY_RADIO, broker=rig.url, name="default", out=rig.out)
    summary = assert_all_saved(rig.out, rig.scenario)
    assert summary["control"]["messages"] == 0
    assert ["Linux-class board" in warning for warning in summary["warnings"]] == [True]


def test_a_mote_that_knows_only_the_wire_is_told_so(rig):
    rig.broker()
    rig.start("mote", *changed_mote(rig, WIRE_ONLY))
    keys = BY_RADIO | {"field.external": [1]}
    with pytest.raises(InputError, match=r"mote-1 cannot take part .* lacks the mesh"):
        motewalk.run(rig.scenario, overrides=keys, broker=rig.url, name="default", out=rig.out)


async def test_such_a_mote_still_conforms(rig):
    verdicts = await hold(rig, ["store-radio", "release"], changed_mote(rig, WIRE_ONLY))
    assert [(bool(found.skipped), found.complaints) for found in verdicts] == [(True, ()), (False, ())]


@pytest.mark.parametrize("bug", BUGS)
async def test_a_planted_bug_is_found(rig, bug):
    change, complaint = BUGS[bug]
    (verdict,) = await hold(rig, ["relay-radio"], changed_mote(rig, change))
    assert any(complaint in text for text in verdict.complaints), verdict.complaints


def test_a_malformed_batch_is_refused_each_time_that_it_is_sent():
    tap, batch = Tap(), pack(((18, "no parcels"),))
    assert tap.read(Fragment(1, 2, 1, 0, True, batch[:4])) == []
    for _ in range(2):
        with pytest.raises(WireError):
            tap.read(Fragment(1, 2, 1, 1, False, batch[4:]))
