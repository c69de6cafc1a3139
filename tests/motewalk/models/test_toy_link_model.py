"""A new link model is one class, which a world names."""

import io
import math
from dataclasses import replace

import pytest

from coordinator.mission.events import TransferOrdered
from motewalk.analysis.summary import summarise
from motewalk.inputs.loading import world_with
from motewalk.inputs.scenario import scenario_from_dict
from motewalk.inputs.user_code import NO_CODE, UserCode
from motewalk.record.radio_records import Relinked
from motewalk.record.trace import Trace, TraceWriter
from motewalk.runs.run import simulate
from tests.motewalk.world.mac.protocol_runs import recorded, talker

RADIOS = {
    "paper": {},
    "csma": {"node": {"platform": "telosb"}, "radio": {"mac": "csma"}},
    "lpl": {"node": {"platform": "telosb"}},
}
each_radio = pytest.mark.parametrize("radio", RADIOS)


def blocked(pair):
    return replace(pair, delivery_ab=0, delivery_ba=0, gain_ab_db=None, gain_ba_db=None)


class Door:
    """It stands between two nodes, and at each of `times_s` it opens or shuts."""

    def __init__(self, pair, shut, times_s):
        self.pair, self.shut, self.times_s = pair, shut, times_s

    def link_at(self, pair, time_s):
        if (pair.a, pair.b) != (self.pair.a, self.pair.b):
            return pair
        moves = sum(at <= time_s for at in self.times_s)
        return blocked(self.pair) if (moves + self.shut) % 2 else self.pair

    def next_change_s(self, time_s):
        return next((at for at in self.times_s if at > time_s), math.inf)


def run(folder, radio, shut, times_s, code=NO_CODE):
    """A square of nodes with no diagonals, and a door between 1 and 2. Only node 2 has room."""
    rows = "1,0,0,,2000\n2,60,0,2000,\n3,60,60,0,\n4,0,60,0,\n"
    (folder / "field.csv").write_text(f"id,x,y,storage,overflow\n{rows}")
    table = {"field": {"positions": "field.csv", "range_m": 70}, **RADIOS[radio]}
    world = world_with(scenario_from_dict(table, folder), code)
    door = Door(world.links[0], shut, times_s)
    done = simulate(replace(world, links=tuple(door.link_at(k, 0) for k in world.links), link_model=door))
    assert done.summary["violations"] == []
    return done


@each_radio
@pytest.mark.parametrize(("shut", "heard_s"), [(False, [1, 2, 6, 7]), (True, [3, 4, 5])])
def test_frames_cross_just_while_the_link_is_there(radio, shut, heard_s, tmp_path):
    code = UserCode(protocol=talker([(second, 1, None) for second in range(1, 8)]), for_s=9)
    done = run(tmp_path, radio, shut, [2.5, 5.5], code)
    assert [int(time_s) for time_s, node, _ in recorded(done, "heard") if node == 2] == heard_s


@each_radio
def test_a_mission_goes_round_a_link_that_vanishes_under_it(radio, tmp_path):
    steady = run(tmp_path, radio, False, [])
    ordered_s, _ = next(steady.trace.records(TransferOrdered))
    done = run(tmp_path, radio, False, [ordered_s])
    assert done.summary["outcome"] == "preserved"
    assert (steady.summary["network"]["hops"]["max"], done.summary["network"]["hops"]["max"]) == (1, 3)


@each_radio
def test_the_checker_follows_the_changes(radio, tmp_path):
    done = run(tmp_path, radio, True, [1], UserCode(protocol=talker([(2, 1, 2)]), for_s=3))
    writer = TraceWriter(file := io.BytesIO())
    for time_s, record in done.trace.records():
        writer.write(time_s, record._replace(open_ab=False) if type(record) is Relinked else record)
    violations = summarise(Trace(file.getvalue()), done.images)["violations"]
    assert [found["rule"] for found in violations] == [1]
