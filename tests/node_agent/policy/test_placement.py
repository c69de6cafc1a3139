import pytest

from node_agent.control import Label, NodeState, Span
from node_agent.policy.placement import Placement, is_room_short

OWNER = 1
LABEL = Label(OWNER, 0, "", 100, 100, b"")
WHOLE, HEAD, TAIL = Span(0, 100), Span(0, 40), Span(40, 100)
PLAIN, PINNED = NodeState(), NodeState(pinned=True)


def placed(owner, has_dependants=False, label=LABEL, **held):
    """`n2=SPAN` puts those bytes on node 2."""
    held = {int(node[1:]): (span,) for node, span in held.items()}
    return Placement(label, OWNER, owner, 2, held, has_dependants)


def test_bytes_without_a_holder_wait_and_the_others_may_leave_their_owner():
    found = placed(PLAIN, n1=WHOLE, n2=HEAD)
    assert (found.homeless_bytes, found.waiting_bytes, found.stored_bytes) == (60, 60, 40)
    assert found.homed == (HEAD,)
    assert found.whole and found.at_home and found.may_shrink


@pytest.mark.parametrize("known_by", [{"owner": PINNED}, {"owner": None, "has_dependants": True}])
def test_a_reference_needs_two_holders_for_each_byte(known_by):
    found = placed(**known_by, n2=WHOLE, n3=HEAD)
    assert [(stretch.span, stretch.holders, count) for stretch, count in found.lacking] == [(TAIL, (2,), 1)]
    assert not found.may_shrink
    assert list(found.surplus(room_is_short=True)) == []


def test_the_owner_of_a_reference_keeps_bytes_that_have_only_one_holder():
    assert placed(PINNED, n1=WHOLE, n2=WHOLE, n3=HEAD).homed == (HEAD,)


def test_bytes_that_no_node_has_cannot_be_copied():
    found = placed(PINNED, n2=HEAD)
    assert not found.whole
    assert found.waiting_bytes == 40


def test_a_second_copy_is_surplus_on_the_owners_word():
    assert list(placed(PLAIN, n2=WHOLE, n3=HEAD).surplus(room_is_short=False)) == [(3, HEAD)]


def test_without_the_owners_word_a_second_copy_gives_way_only_to_other_data():
    found = placed(None, n2=WHOLE, n3=WHOLE, n4=HEAD)
    assert list(found.surplus(room_is_short=False)) == [(4, HEAD)]
    assert list(found.surplus(room_is_short=True)) == [(3, HEAD), (4, HEAD), (3, TAIL)]


def test_a_block_that_stays_home_frees_only_what_its_owner_has():
    found = placed(PLAIN, n1=HEAD, n2=WHOLE)
    assert list(found.surplus(room_is_short=False, stays_home=True)) == [(2, HEAD)]


@pytest.mark.parametrize(
    "found",
    [placed(None), placed(NodeState(declined=True)), placed(PLAIN, label=LABEL._replace(reference=7))],
    ids=["owner out of sight", "declined", "recoded"],
)
def test_what_may_not_shrink(found):
    assert not found.may_shrink


def test_lacking_second_copies_alone_do_not_make_room_short():
    assert is_room_short(homeless_bytes=1, waiting_bytes=101, room_bytes=100)
    assert not is_room_short(homeless_bytes=0, waiting_bytes=101, room_bytes=100)
    assert not is_room_short(homeless_bytes=100, waiting_bytes=100, room_bytes=100)
