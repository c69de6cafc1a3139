from node_agent.control import Peer
from node_agent.net.retries import LinkState, RetryTimer


def test_a_link_breaks_only_when_its_last_try_has_timed_out():
    link = LinkState(Peer(2, 50.0, 28), 1.0, 0.25)
    timer, now, waits_s = RetryTimer(link), 0.0, []
    while timer.take_try(now):
        waits_s.append(timer.wait_s(backoff=2))
        timer.start(now, waits_s[-1])
        assert not timer.take_try(timer.deadline - 0.01) and not link.broken
        now = timer.deadline
    assert link.broken and waits_s == [0.25] * 2 + [2.0] * 26


def test_no_wait_is_shorter_than_the_measured_round_trip():
    link = LinkState(Peer(2, 50.0, 400), 1.0, 0.25)
    link.measure(3.0)
    timer = RetryTimer(link)
    assert timer.take_try(0.0)
    assert timer.wait_s() == link.timeout_s == 9.0
