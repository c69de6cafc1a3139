import pytest

from node_agent.policy.retries import answer_copies, backoff, fast_tries, pause_s, ping_factor, tries_for


@pytest.mark.parametrize("round_trip", [1.0, 0.7, 0.5, 0.15, 0.04])
def test_a_working_link_looks_broken_less_than_once_in_a_million(round_trip):
    assert (1 - round_trip) ** tries_for(round_trip) < 1e-6


def test_tries_are_bounded_and_double_after_a_break():
    assert [tries_for(round_trip) for round_trip in (1.0, 0.25, 1e-4)] == [20, 56, 400]
    assert [tries_for(round_trip, has_broken=True) for round_trip in (1.0, 0.25, 0.05)] == [40, 112, 400]


def test_only_a_poor_link_gets_fast_tries_repeated_answers_and_rarer_pings():
    def treatment(round_trip):
        tries = tries_for(round_trip)
        return fast_tries(tries), answer_copies(tries), ping_factor(round_trip)

    assert treatment(1.0) == (0, 1, 1)
    assert treatment(0.1) == (30, 2, 4)
    assert treatment(0.01) == (95, 8, 6)


def test_the_backoff_has_a_ceiling():
    assert [backoff(timeouts) for timeouts in range(4)] == [1, 1.5, 2, 2]
    assert backoff(100, most=16) == 16


def test_a_pause_doubles_and_stays_finite():
    assert [pause_s(0.5, earlier) for earlier in range(4)] == [0.5, 1, 2, 4]
    assert pause_s(1.0, 5_000) == 2**20
