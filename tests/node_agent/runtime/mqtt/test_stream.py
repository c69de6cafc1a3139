import random

import pytest

from node_agent.runtime.mqtt.stream import BATCH_BYTES, SILENCE_S, WINDOW_MESSAGES, Stream


def converse(a, b, start_s, end_s, mangle=lambda batches: batches):
    """Let two streams talk, and return the items that `b` received."""
    received = []
    for tick in range(round(start_s * 10), round(end_s * 10)):
        now = tick / 10
        for batch in mangle(a.take(now)):
            received += b.receive(now, batch)
        for batch in mangle(b.take(now)):
            a.receive(now, batch)
    return received


def acquainted(keeps_items=False):
    a, b = Stream(1, keeps_items), Stream(2)
    converse(a, b, 0, 1)
    return a, b


@pytest.mark.parametrize("seed", range(5))
def test_items_arrive_once_and_in_order_through_a_bad_broker(seed):
    draw = random.Random(seed)

    def mangle(batches):
        return [batch for batch in batches for _ in range(draw.choice([0, 1, 1, 1, 1, 2]))]

    a, b = acquainted()
    for item in range(200):
        a.send(item, BATCH_BYTES // 2)
    assert converse(a, b, 1, 400, mangle) == list(range(200))
    assert a.confirmed == a.queued


def test_a_stalled_peer_is_sent_no_more_than_a_window():
    a, _ = acquainted()
    for item in range(1000):
        a.send(item, BATCH_BYTES)
    assert len(a.take(1.0)) == WINDOW_MESSAGES
    assert a.take(1.1) == []


@pytest.mark.parametrize(("keeps_items", "expected"), [(True, ["unseen"]), (False, [])])
def test_a_restarted_peer_begins_afresh(keeps_items, expected):
    a, _ = acquainted(keeps_items)
    a.send("unseen")
    a.take(1.0)
    a.opened = False
    assert converse(a, Stream(3), 1, 2 + SILENCE_S) == expected
    assert (a.opened, a.peer) == (True, 3)


def test_a_twin_cannot_displace_a_living_peer():
    a, b = acquainted()
    twin = Stream(3)
    for second in range(1, 10):
        converse(a, b, second, second + 0.6)
        converse(a, twin, second + 0.6, second + 1)
    assert (a.peer, twin.peer) == (2, 0)


@pytest.mark.parametrize("limit", [600, 60_000, 131_072])
def test_the_size_that_a_broker_takes_is_found(limit):
    a, b = acquainted()
    items = [bytes([number]) * 300_000 for number in range(5)]
    for item in items:
        a.send(item, len(item))
    assert converse(a, b, 1, 30, lambda messages: [m for m in messages if len(m) <= limit]) == items
    assert limit / 2.2 < a.size.most_bytes < limit


def test_a_broker_that_takes_too_little_is_named():
    a, b = acquainted()
    a.send(bytes(5000), 5000)
    assert converse(a, b, 1, 60, lambda messages: [m for m in messages if len(m) <= 100]) == []
    assert a.blockage(60, 0, 50) == "no message of 500 bytes has arrived in 50 s of trying"
    assert a.blockage(60, 20, 50) == ""
