from random import Random

import pytest

from motewalk.world.mac.send_queue import Pacing, Request, SendQueue
from node_agent.net.descriptor import CONFIRMED, ONCE, PERSISTENT


def new_queue(handling, frames):
    queue = SendQueue(Pacing(0.004, 0.16, 32, False), 1.0, Random(1))
    for frame in frames:
        queue.add(0.0, Request(1, 2, len(frame), 0, 0, 1.0, handling, frame))
    return queue


def drain(queue):
    sent = []
    while queue.choose()[1]:
        sent += [request.cargo for request in queue.settle(0.0, sent=True)]
    return sent


def test_a_repeat_is_not_queued_behind_the_frame_that_it_repeats():
    assert drain(new_queue(PERSISTENT, [b"a", b"b", b"a", b"b", b"c"])) == [b"a", b"b", b"c"]


def test_a_frame_that_has_left_can_be_sent_again():
    queue = new_queue(PERSISTENT, [b"a"])
    assert drain(queue) == [b"a"]
    queue.add(0.0, Request(1, 2, 1, 0, 0, 1.0, PERSISTENT, b"a"))
    assert drain(queue) == [b"a"]


@pytest.mark.parametrize("handling", [ONCE, CONFIRMED])
def test_other_frames_go_as_often_as_they_are_sent(handling):
    assert drain(new_queue(handling, [b"a", b"a"])) == [b"a", b"a"]
