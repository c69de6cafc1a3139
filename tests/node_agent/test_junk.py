"""Whatever arrives, a node or the coordinator counts what it cannot read, drops it, and stays small."""

import tracemalloc
from zlib import crc32

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coordinator.mission.mission import Mission
from motewalk.inputs.fields import build_world
from motewalk.inputs.scenario.schema import FieldSection, Scenario
from motewalk.inputs.settings import mission_config, node_configs
from node_agent.control import ORDERS, REPORTS, Carry, Label, Leg, Peer, Progress, Span, Survey
from node_agent.energy import EnergyLedger
from node_agent.frames import MAX_FRAME_BYTES, Ack, Data, encode_frame
from node_agent.node import Node
from node_agent.store.storage import FlashImage
from node_agent.wire import MAX_MESSAGE_BYTES

WORLD = build_world(Scenario(field=FieldSection(nodes=3)))
LABEL = Label(2, 0, "", 100, 100, bytes(16))
LEG = Leg(0, 1, 2, 3, LABEL, Span(0, 100), False, False, (), True)
CARRY = Carry(1, 1, 2, (Peer(2, 9.0, 20), Peer(3, 9.0, 20)), 10, 4, (LEG,))
VALID = {
    "frame": encode_frame(Data(2, 1, 1, 0, 0, 0, bytes(10))),
    "order": ORDERS.encode(CARRY._replace(step=3)),
    "report": REPORTS.encode(Progress(1, 0, 0, True, False, 7, (2,), (0,))),
}
# Each claims billions of items or bytes, or nests without end.
BOASTS = [
    b"\xdd\xff\xff\xff\xff",
    b"\xdd\x00\xff\xff\xff" + bytes(300),
    b"\xc6\xff\xff\xff\xff",
    b"\x91" * 9999,
]
BOASTS += [b"\xdf\xff\xff\xff\xff", b"\xc9\xff\xff\xff\xff\x01", b"\xdc\xff\xff" * 999, b"\xdc\x00\xff" * 85]
small = st.integers(0, 4)
atoms = st.one_of(small, st.integers(-(2**63), 2**64 - 1), st.floats(), st.booleans(), st.binary(), st.none())
values = st.recursive(atoms, lambda inner: st.lists(inner, max_size=8), max_leaves=20)


def relay():
    config = node_configs(WORLD, WORLD.roster.motes, True)[0]
    node = Node(config, FlashImage(), EnergyLedger(1e9))
    for order in (Survey(1, 1, 1), CARRY):
        node.on_order(0.0, ORDERS.encode(order))
    node.take(0.0)
    return node


def feed(door, data):
    """How many messages were dropped, and whether anything came of them."""
    if door == "report":
        dispatch = Mission(mission_config(WORLD, True)).start(0.0)
        dispatch.take()
        dispatch.on_report(0.0, data)
        return dispatch.dropped, bool(dispatch.take().orders)
    node = relay()
    node.on_frame(0.0, data, 9.0) if door == "frame" else node.on_order(0.0, data)
    return node.dropped, any(node.take(0.0)[:3])


def sealed(fields):
    body = msgpack.packb([*fields, 2**32 - 1])[:-5]
    return body + b"\xce" + crc32(body).to_bytes(4)


@pytest.mark.parametrize("door", VALID)
@given(data=st.binary(max_size=400))
def test_random_bytes_are_counted_and_dropped(door, data):
    assert feed(door, data) == (1, False)


@pytest.mark.parametrize("door", VALID)
def test_every_truncation_is_counted_and_dropped(door):
    whole = VALID[door]
    assert feed(door, whole)[0] == 0
    assert {feed(door, whole[:size]) for size in range(len(whole))} == {(1, False)}


@pytest.mark.parametrize("door", VALID)
def test_oversized_input_is_dropped_in_bounded_memory(door):
    too_large = msgpack.packb([2, bytes(MAX_FRAME_BYTES if door == "frame" else MAX_MESSAGE_BYTES)])
    tracemalloc.start()
    try:
        outcomes = {feed(door, data) for data in (*BOASTS, too_large)}
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert outcomes == {(1, False)}
    assert peak_bytes < 1_000_000


@given(st.lists(st.tuples(st.integers(1, 7), st.sampled_from([2, 3]), st.lists(small | atoms, max_size=7))))
def test_frames_with_a_true_checksum_and_any_fields_leave_a_relay_within_its_buffer(frames):
    node = relay()
    for kind, src, fields in frames:
        node.on_frame(0.0, sealed([kind, src, 1, 1, 0, src - 2, *fields]), 9.0)
        assert node.take(0.0).commit is None
    assert node.storage.transit_bytes <= 2 * CARRY.window * CARRY.chunk_bytes


def test_an_ack_of_chunks_that_were_never_sent_is_ignored():
    node = relay()
    node.on_frame(0.0, encode_frame(Ack(3, 1, 1, 0, 1, 2**62, 2**62, 2**62, 0)), 9.0)
    assert not any(node.take(0.0)[:3])


@given(st.integers(0, 7), values)
def test_an_order_with_any_one_field_changed_is_dropped_or_answered_for(at, value):
    fields = list(ORDERS.flatten(CARRY._replace(step=3)))
    fields[at] = value
    dropped, answered = feed("order", msgpack.packb(fields))
    assert dropped + answered == 1 or (at == 3 and value < CARRY.step)
