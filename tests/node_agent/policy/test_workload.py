import pytest

from node_agent.control import Holding, Label, Outlook, Span
from node_agent.policy import attempts
from node_agent.policy.workload import (
    ONCE,
    Schedule,
    asks_for_room,
    excess_bytes,
    outlook,
    spare_bytes,
    to_offload,
)

DAILY_VISITS = Schedule(every_s=3_600, visit_every_s=86_400, until_s=2.5 * 86_400, policy="aggregate")
PRESSED = Outlook(pressed=True)


def hours(count):
    return 3_600.0 * count


def test_data_that_appears_once_expects_no_further_block():
    assert not ONCE.has_visits
    assert outlook(ONCE, hours(5), capacity_bytes=0, used_bytes=900, block_bytes=900) == (900, 0, 900, False)


@pytest.mark.parametrize(("now", "due"), [(0, 24), (24, 24), (24.01, 48), (49, 60)])
def test_the_next_visit_is_the_first_that_is_due(now, due):
    assert DAILY_VISITS.next_visit_s(hours(now)) == hours(due)


def test_the_last_block_before_a_visit_needs_no_room():
    assert outlook(DAILY_VISITS, hours(20), 1_000, 0, 100).coming_bytes == 300
    assert not outlook(DAILY_VISITS, hours(23), 1_000, 1_000, 100).pressed


def test_a_node_is_pressed_once_its_next_block_would_have_to_wait():
    assert not outlook(DAILY_VISITS, hours(10), 1_000, 900, 100).pressed
    assert outlook(DAILY_VISITS, hours(10), 1_000, 901, 100).pressed


def test_a_full_node_asks_after_each_doubling_of_its_drops():
    assert [drops for drops in range(10) if asks_for_room(DAILY_VISITS, PRESSED, drops)] == [0, 1, 2, 4, 8]
    assert not asks_for_room(DAILY_VISITS, Outlook(), 0)
    assert not asks_for_room(Schedule(1, 10, 10, "keep"), PRESSED, 0)


def test_where_the_part_has_room_each_node_keeps_what_it_will_need():
    own = Outlook(used_bytes=600, coming_bytes=700, block_bytes=100)
    assert excess_bytes(1_000, own) == 300
    assert spare_bytes(1_000, own, all_free_bytes=5_000, all_coming_bytes=700) == -300


def test_where_it_has_not_all_fill_up_together():
    busy, idle = Outlook(1_000, 2_000, 100), Outlook()
    assert [spare_bytes(1_000, own, 1_000, 2_000) for own in (busy, idle)] == [-1_000, 1_000]


def test_a_sliver_is_offloaded_only_if_a_block_waits():
    assert spare_bytes(1_000, Outlook(905, 200, 100), 1_000, 2_000) == 0
    assert spare_bytes(1_000, Outlook(1_005, 0, 100), 1_000, 2_000) == -5


def test_recoded_blocks_leave_first_and_then_the_oldest():
    old, recoded, new = (Label(1, ref, "", 50, 100, b"", number) for number, ref in enumerate((0, 2, 0)))
    own = [Holding(label, (Span(0, 50),)) for label in (new, recoded, old)]
    assert to_offload(own, 70) == [Holding(recoded, (Span(0, 50),)), Holding(old, (Span(0, 20),))]


def test_idle_rounds_end_first_the_walks_and_then_the_attempt():
    assert [idle for idle in range(9) if attempts.may_walk(ONCE, idle)] == [0, 1, 2]
    assert [idle for idle in range(9) if attempts.abandons_walks(ONCE, idle)] == [3]
    assert [idle for idle in range(9) if attempts.gives_up(idle)] == [7, 8]
    assert not attempts.may_walk(Schedule(1, 10, 10, "offload"), 0)


@pytest.mark.parametrize(
    ("schedule", "complete", "has_second_copies", "is_free", "again"),
    [
        (ONCE, True, False, False, False),
        (ONCE, False, False, False, True),
        (ONCE, True, True, False, True),
        (ONCE, True, False, True, True),
        (DAILY_VISITS, False, False, True, False),
    ],
)
def test_when_a_rest_ends_by_itself(schedule, complete, has_second_copies, is_free, again):
    assert attempts.looks_again(schedule, complete, has_second_copies, is_free) == again
