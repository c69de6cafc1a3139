"""What a broker loses, as it does when it restarts, costs a run time and nothing else."""

import time

import pytest

import motewalk
from benchmarks.broker import resent_share
from motewalk.record.records import Sent
from motewalk.record.trace import Trace
from node_agent.frames import FRAMES, Beacon, Bid, Data, Receipt, unpack_frame
from node_agent.runtime.mqtt.connection import Connection
from node_agent.runtime.notes import DIRECTIVES, Delivery, Injection
from node_agent.wire import unpack
from tests.deploy.rig import SMALL_FIELD, assert_all_saved


def items_in(message):
    part = unpack(message)[-1]
    return unpack(part) if part else ()


def holds(message, kind):
    """Whether a message of a stream has a frame of this kind, or a fault for a node."""
    items = items_in(message)
    if kind is Injection:
        return any(item[0] == DIRECTIVES.kind_of[Injection] for item in items)
    frames = [item[1] if item[0] == DIRECTIVES.kind_of[Delivery] else item for item in items]
    return any(type(frame) is bytes and unpack_frame(frame)[0] == FRAMES.kind_of[kind] for frame in frames)


@pytest.fixture
def lose(monkeypatch):
    """Loses the first message on a channel that has a `kind`, and those that follow it for `outage_s`."""

    def lose(channel, kind, outage_s=0.0):
        publish, lost_at = Connection.publish, []

        def publish_or_lose(connection, topic, message):
            if topic.endswith(channel) and (
                time.monotonic() < lost_at[0] + outage_s if lost_at else holds(message, kind)
            ):
                lost_at.append(time.monotonic())
            else:
                publish(connection, topic, message)

        monkeypatch.setattr(Connection, "publish", publish_or_lose)
        return lost_at

    return lose


def assert_undisturbed(rig):
    summary = assert_all_saved(rig.out, rig.scenario)
    assert (summary["rounds"], summary["notices"], resent_share(rig.out)) == (1, {}, 0)


@pytest.mark.parametrize("kind", [Beacon, Bid, Data, Receipt], ids=lambda kind: kind.__name__)
def test_no_order_overtakes_frames_that_wait_to_be_delivered_again(rig, lose, kind):
    lost = lose("host-1/rx", kind)
    motewalk.run(rig.scenario, out=rig.out)
    assert lost
    assert_undisturbed(rig)


def test_nodes_are_not_given_up_while_their_host_cannot_reach_the_medium(rig, lose):
    lost = lose("host-1/tx", Data, outage_s=3)
    motewalk.run(rig.scenario, out=rig.out, overrides={"mission.patience_s": 0.1})
    assert len(lost) > 1
    assert_undisturbed(rig)


def test_a_node_obeys_no_order_that_was_given_after_its_crash(rig, lose):
    lost = lose("host-1/rx", Injection)
    rig.scenario.write_text(SMALL_FIELD + '[[fault]]\nkind = "crash"\nnode = "9"\nphase = "discover"\n')
    motewalk.run(rig.scenario, out=rig.out, until="discover", overrides={"mission.patience_s": 0.1})
    assert lost
    senders = {sent.src for _, sent in Trace(rig.out / "trace.msgpack").records(Sent)}
    assert senders == set(range(1, 13)) - {9}
