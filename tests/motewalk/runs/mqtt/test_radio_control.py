"""A coordinator on a mote, with real processes around a broker."""

import os
import time
from pathlib import Path

import pytest

from examples.own.nearest import plan as nearest
from node_agent.runtime.mqtt.stream import SILENCE_S
from tests.deploy.rig import SMALL_FIELD, assert_all_saved

BY_RADIO = SMALL_FIELD + 'control = "radio"\n'
OUTAGE_S = 8  # more than a busy machine keeps a healthy host waiting


def slow_planner(field, need_bytes):
    """In a host, it takes longer than the medium would wait for that host."""
    if Path(os.environ["GATE"]).exists():
        Path(os.environ["GATE"]).unlink()
        time.sleep(OUTAGE_S + SILENCE_S)
    return nearest(field, need_bytes)


def test_no_coordinator_is_started_and_no_order_or_report_is_published(rig):
    rig.scenario.write_text(BY_RADIO)
    rig.broker()
    watcher = rig.start("watcher", rig.program("mosquitto_sub"), "-p", rig.port, "-t", "#", "-F", "%t")
    services = [rig.medium(), *rig.hosts()]
    assert [service.wait() for service in services] == [0, 0, 0]
    assert_all_saved(rig.out, rig.scenario)
    watcher.popen.terminate()
    watcher.wait()
    assert {topic.rpartition("/")[2] for topic in watcher.output.split()} == {"rx", "tx"}


@pytest.mark.slow
@pytest.mark.parametrize("clock", ["real", "virtual"])
def test_a_host_that_plans_for_long_is_not_taken_for_dead(rig, clock):
    rig.scenario.write_text(BY_RADIO.replace("outage_s = 120", f"outage_s = {OUTAGE_S}"))
    rig.broker()
    planner = f"--planner={__name__}:slow_planner"
    medium = rig.medium(planner, f"--clock={clock}")
    medium.await_output("waiting for")  # it has tried the planner itself
    rig.close_gate()
    assert [service.wait() for service in (medium, *rig.hosts(planner))] == [0, 0, 0]
    assert not (rig.folder / "gate").exists()
    assert_all_saved(rig.out, rig.scenario)
