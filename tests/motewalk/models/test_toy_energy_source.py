"""A new energy source is one class, which a mote names."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

from motewalk.inputs.loading import world_with
from motewalk.inputs.scenario import scenario_from_dict
from motewalk.inputs.user_code import NO_CODE, UserCode
from motewalk.models.energy_sources import Battery
from motewalk.record.radio_records import Switched
from motewalk.runs.run import simulate
from node_agent.protocol import Protocol
from tests.motewalk.world.mac.protocol_runs import recorded

LISTEN_W = 0.0564


class ToppedUp(Battery):
    """Every ten seconds it gets enough for four seconds of listening."""

    def harvested_j(self, now):
        return now // 10 * 4 * LISTEN_W

    def left_j(self, now):
        return super().left_j(now) + self.harvested_j(now)

    def empty_at(self, now):
        at = self.load.time_to_spend(self.capacity_j + self.harvested_j(now))
        return at if at < self.usable_at(now) else math.inf

    def usable_at(self, now):
        return (now // 10 + 1) * 10

    reading_due_at = usable_at


class Watcher(Protocol):
    def on_boot(self):
        self.record("boot", None)
        self.set_timer(1, "read")

    def on_timer(self, name):
        self.record("left", self.left_j / LISTEN_W)
        self.set_timer(10, "read")


def run(seconds_of_charge, code, source=ToppedUp, **table):
    table = {"field": {"nodes": 2}, "radio": {"mac": "csma"}, **table}
    table["node"] = {"platform": "telosb", "storage": 1_000}
    world = world_with(scenario_from_dict(table, Path()), code)
    first, *others = world.roster.motes
    first = replace(first, battery_j=seconds_of_charge * LISTEN_W, energy_source=source)
    return simulate(replace(world, roster=replace(world.roster, motes=(first, *others))))


def switches(done):
    return [(time_s, record.on) for time_s, record in done.trace.records(Switched) if record.node == 1]


def test_a_node_dies_and_boots_again_as_its_source_says():
    done = run(3, UserCode(protocol=Watcher, for_s=29))
    times_s, states = zip(*switches(done), strict=True)
    assert times_s == pytest.approx((0, 3, 10, 14, 20, 24)) and states == (True, False) * 3
    assert [round(time_s) for time_s, node, _ in recorded(done, "boot") if node == 1] == [0, 10, 20]
    assert done.summary["violations"] == []
    assert done.summary["nodes"][0]["spent_j"] == pytest.approx(11 * LISTEN_W)


def test_the_gauge_and_the_lifetime_count_what_comes_in():
    done = run(100, UserCode(protocol=Watcher, for_s=30))
    assert [left for _, node, left in recorded(done, "left") if node == 1] == pytest.approx(
        [99, 93, 87], abs=0.01
    )
    node = done.summary["nodes"][0]
    assert (node["left_j"] / LISTEN_W, node["lifetime_s"]) == pytest.approx((82, 100 / 0.6))
    assert done.summary["violations"] == []


def test_it_carries_a_checked_mission():
    """Without its income the node would be dead long before the last visit."""
    sensing = {"every": 20, "block": 400, "visit_every": 100, "until": 100}
    table = {"field": {"nodes": 4}, "data": {"nodes": [1]}, "sensing": sensing}
    fed, starved = (run(70, NO_CODE, source, **table).summary for source in (ToppedUp, Battery))
    assert fed["violations"] == starved["violations"] == []
    assert fed["sensing"]["yield"] == 1 > starved["sensing"]["yield"] and fed["energy_j"]["offload"] > 0


def test_the_checker_objects_to_energy_that_no_source_has_declared():
    class Secretive(Battery):
        def left_j(self, now):
            return self.capacity_j

        def empty_at(self, now):
            return math.inf

    (violation,) = run(3, UserCode(protocol=Watcher, for_s=5), Secretive).summary["violations"]
    assert "from a battery of" in violation["message"]
