import pytest

from node_agent.policy.damping import Flaps, after_flap, is_barred


def holds_s(times_s, at_work=False):
    flaps = Flaps()
    return [(flaps := after_flap(flaps, now, at_work)).hold_s for now in times_s]


def test_a_node_is_held_from_its_third_flap_or_its_second_at_work():
    assert holds_s([0, 5, 10]) == [0, 0, 10]
    assert holds_s([0, 5], at_work=True) == [0, 10]


def test_each_hold_is_at_least_twice_the_last_up_to_a_ceiling():
    assert holds_s([0, 0.01, 0.02, 0.03, 100, 101], at_work=True) == pytest.approx(
        [0, 0.5, 1, 2, 199.94, 300]
    )


def test_only_an_idle_node_is_forgiven_after_a_steady_time():
    assert holds_s([0, 400, 800, 1_200]) == [0, 0, 0, 0]
    assert holds_s([0, 400], at_work=True) == [0, 300]


def test_a_link_is_barred_at_its_second_break():
    assert [is_barred(breaks) for breaks in range(4)] == [False, False, True, True]
