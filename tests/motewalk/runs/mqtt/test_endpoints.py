"""The medium's side of a host and of a foreign mote, without a broker."""

import io

import pytest

from motewalk.base.errors import InputError
from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario import load_scenario
from motewalk.inputs.settings import mission_config
from motewalk.record.folder import RunFolder
from motewalk.record.records import Sent
from motewalk.record.trace import Trace
from motewalk.runs.mqtt.forwarder import Forwarder
from motewalk.runs.mqtt.medium.stream_endpoints import HostEndpoint
from motewalk.runs.mqtt.motes.gateway import Gateway
from motewalk.runs.mqtt.motes.messages import FROM_MOTE, TO_MOTE, Join, Tally, Welcome
from motewalk.runs.mqtt.run_state import RunState, new_checkpoint
from motewalk.runs.mqtt.service_settings import (
    CoordinatorSettings,
    HostSettings,
    read_settings,
    write_settings,
)
from motewalk.runs.run import check_brokered
from motewalk.world.monitor import Monitor
from node_agent.control import Holding, Label, Span
from node_agent.frames import Beacon, Data, encode_frame
from node_agent.runtime.mqtt.service import Refusal
from node_agent.runtime.mqtt.topics import Topics
from node_agent.runtime.notes import NOTES, Holds, Missed
from node_agent.store.storage import NodeState
from node_agent.wire import WireError

SETTINGS = ["field.nodes=6", "data.overflow=500", "radio.frame=102", "field.external=[6]"]


class Bench:
    def __init__(self, folder, *settings):
        self.file = io.BytesIO()
        world = build_world(load_scenario(None, [*SETTINGS, *settings]))
        self.state = RunState(
            world, RunFolder(folder), Monitor(world, "mqtt", self.file), new_checkpoint(2, None)
        )
        self.forwarder, self.delivered = Forwarder(self.state.monitor), []
        self.forwarder.send_to = dict.fromkeys(
            range(1, 7), lambda directive, size: self.delivered.append(directive)
        )
        self.host = HostEndpoint(self.state, self.forwarder, "host-1", self.state.hosts["host-1"])
        self.gateway = Gateway(self.state, self.forwarder, "mote-6", frozenset([6]))

    def records(self):
        return [record for _, record in Trace(self.file.getvalue()).records()][1:]

    def say(self, message):
        data = message if isinstance(message, bytes) else FROM_MOTE.encode(message)
        self.gateway.receive(0.0, "motewalk/x/mote-6/tx", data)

    def hear(self, now):
        return [TO_MOTE.decode(data) for _, data in self.gateway.take(now, Topics("x"))]

    def join(self, now=0.0):
        self.say(Join(1, self.hear(now)[-1].stamp))
        (welcome,) = self.hear(now)
        self.say(Holds(6, NodeState(), ()))
        return welcome


def test_a_host_speaks_only_for_its_own_nodes(tmp_path):
    bench = Bench(tmp_path)
    assert bench.host.nodes == {1, 3, 5}
    others = [
        encode_frame(Beacon(2, 0, 1, 0)),
        NOTES.flatten(Missed(2, 9)),
        NOTES.flatten(Holds(2, NodeState(), ())),
    ]
    bench.host.on_items(0.0, [*others, encode_frame(Beacon(3, 0, 1, 0))])
    assert [(type(record), record.src) for record in bench.records()] == [(Sent, 3)]
    assert bench.state.monitor.medium.junk == len(others)


def test_pace_holds_frames_back_to_the_bit_rate(tmp_path):
    bench = Bench(tmp_path, "radio.pace=true", "radio.bit_rate=8000")
    link = bench.state.world.links[0]
    frame = encode_frame(Data(link.a, link.b, 1, 0, 0, 0, bytes(80)))
    bench.forwarder.carry(0.0, [frame, frame], frozenset([link.a]))
    for now, count in ((0.9, 0), (1.1, 1), (2.1, 2)):
        bench.forwarder.step(now * len(frame) / 1000)
        assert len(bench.delivered) == count


@pytest.mark.parametrize(
    ("message", "complaint"),
    [
        (b"hello", "not msgpack"),
        (Join(2, 1), "version 2"),
        (encode_frame(Beacon(2, 0, 1, 0)), "this is node 6"),
        (encode_frame(Data(6, 99, 1, 0, 0, 0, b"x")), "from 6 to 99"),
        (encode_frame(Data(6, 1, 1, 0, 0, 0, bytes(100))), "the radio takes 102"),
        (encode_frame(Beacon(6, 0, 1, 0))[:-4] + bytes(4), "wrong checksum"),
        (Holds(2, NodeState(), ()), "speaks for node 2"),
        (Holds(6, NodeState(), (Holding(Label(77, 0, "", 5, 5, b""), (Span(0, 5),)),)), "no block 77"),
        (Tally(1, 0, 0, (0.0,)), "6 numbers"),
    ],
)
def test_what_a_mote_gets_wrong_is_named_and_goes_no_further(tmp_path, message, complaint):
    bench = Bench(tmp_path)
    bench.join()
    before = bench.records()
    with pytest.raises(WireError):
        bench.say(message)
    assert complaint in bench.gateway.complaints[0]
    assert bench.records() == before


def test_a_mote_gets_its_block_only_before_the_mission_and_one_welcome_for_each_boot(tmp_path):
    bench = Bench(tmp_path, "data.nodes=[6]")
    assert bench.join().own.size == 500
    bench.say(Join(1, 1))
    assert bench.hear(0.0) == []
    bench.say(encode_frame(Beacon(6, 0, 1, 0)))
    bench.state.checkpoint.epoch = 1
    again = bench.join(now=1.0)
    assert isinstance(again, Welcome)
    assert again.own is None
    assert sum(again.spent_j) == bench.state.monitor.medium.meter_j[6] > 0


def test_a_fault_cannot_reach_into_a_foreign_mote():
    world = build_world(load_scenario(None, [*SETTINGS, 'fault=[{kind="crash", node=6}]']))
    with pytest.raises(InputError, match="would crash node '6'"):
        check_brokered(world, 1, None, virtual=False)


@pytest.mark.parametrize("correlation", [0, 0.29, 0.5, 1e-30])
def test_the_coordinator_reads_the_settings_that_the_medium_wrote(tmp_path, correlation):
    state = Bench(tmp_path, f"data.correlation={correlation}").state
    roster, sizes = state.world.roster, range(1000)
    config = mission_config(state.world, False, "plan")
    settings = CoordinatorSettings(config, state.hosts, 3)
    read = read_settings(write_settings(settings), CoordinatorSettings)
    assert read == settings
    assert list(map(read.config.shrunk_size, sizes)) == list(map(roster.shrunk_size, sizes))
    with pytest.raises(Refusal, match="another version"):
        read_settings(write_settings(HostSettings([], [])), CoordinatorSettings)
