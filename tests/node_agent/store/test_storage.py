from random import Random

from hypothesis import given
from hypothesis import strategies as st

from node_agent.control import Leg, Span
from node_agent.store import aggregation
from node_agent.store.storage import PIECE_BYTES, FlashImage, Storage, first_image

BLOCK = Random(1).randbytes(100)
LABEL = first_image(9, BLOCK).state.own
steps = st.tuples(st.sampled_from(["put", "drop", "commit"]), st.integers(0, 99), st.integers(1, 60))


@given(st.lists(steps, max_size=12))
def test_the_ledger_and_the_commits_follow_every_change(changes):
    storage, durable, held = Storage(1, 70, FlashImage()), FlashImage(), set()
    for action, start, size in [*changes, ("commit", 0, 1)]:
        span = Span(start, min(100, start + size))
        if action == "put":
            fits = len(held | set(range(*span))) <= 70
            assert storage.put(LABEL, start, BLOCK[span.start : span.end]) == fits
            held |= set(range(*span)) if fits else set()
        elif action == "drop":
            storage.drop(LABEL, span)
            held -= set(range(*span))
        elif commit := storage.take_commit():
            durable.apply(commit)
        assert storage.stored_bytes == len(held)
        assert storage.read(LABEL, span) == (BLOCK[slice(*span)] if held >= set(range(*span)) else None)
    assert durable == storage.image


def test_the_own_block_is_overflow_and_takes_no_capacity():
    storage = Storage(9, 0, first_image(9, BLOCK))
    assert (storage.overflow_bytes, storage.stored_bytes) == (100, 0)


def test_a_rotten_piece_is_never_read_and_its_neighbours_stay():
    block = Random(2).randbytes(2 * PIECE_BYTES)
    image = first_image(9, block)
    first = image.all_pieces()[0]
    image.add(first._replace(data=b"\0" * PIECE_BYTES))
    storage = Storage(9, 0, image)
    assert storage.read(first.label, Span(0, 10)) is None
    assert storage.read(first.label, Span(PIECE_BYTES, len(block))) == block[PIECE_BYTES:]


def recode_against(token, sent=None):
    storage = Storage(9, 0, first_image(9, BLOCK))
    leg = Leg(1, 1, 2, 0, first_image(2, token).state.own, Span(0, len(token)), True, True, (), False)
    return aggregation.recode(storage, "prefix", BLOCK, leg, sent or token), storage


def test_a_recode_is_one_commit():
    size, storage = recode_against(BLOCK[:60] + bytes(40))
    commit = storage.take_commit()
    assert size == 40
    assert [piece.data for piece in commit.removed] == [BLOCK]
    assert [piece.data for piece in commit.added] == [BLOCK[60:]]
    assert (commit.state.own.reference, storage.overflow_bytes) == (2, 40)


def test_a_recode_that_gains_nothing_is_declined():
    size, storage = recode_against(bytes(100))
    assert size == 100 and storage.state.declined
    assert aggregation.read_original(storage) == BLOCK


def test_a_token_that_is_not_its_reference_is_not_used():
    size, storage = recode_against(BLOCK[:60] + bytes(40), sent=BLOCK)
    assert size is None
    assert storage.take_commit() is None
