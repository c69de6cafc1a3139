import hashlib
import random
from contextlib import suppress
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from node_agent.codecs import CodecError, series
from node_agent.codecs.series import NUMBER, Channel, Series
from node_agent.codecs.series_prediction import MAX_MAGNITUDE, decode_integers, encode_integers

integers = st.one_of(st.integers(-3, 3), st.integers(1 - MAX_MAGNITUDE, MAX_MAGNITUDE - 1))


def block_of(values, ticks=None):
    ticks = np.arange(len(values)) if ticks is None else np.array(ticks)
    return series.pack(Series(ticks, (Channel(2, 0, (), np.full(len(values), NUMBER), np.array(values)),)))


def wander(seed, count=2000):
    draw = random.Random(seed).random
    return list(accumulate(int(16 * draw()) - 8 for _ in range(count)))


@given(st.lists(st.tuples(integers, integers), min_size=1, max_size=80), st.booleans())
def test_any_integers_come_back_with_any_guide(pairs, guided):
    values, guide = np.array(pairs, dtype=np.int64).T
    guide = guide if guided else None
    assert decode_integers(encode_integers(values, guide), len(values), guide).tolist() == values.tolist()


def test_a_series_costs_little_more_than_its_entropy():
    assert len(block_of(wander(1, 8000))) < 1.08 * 8000 * 4 / 8  # each step is one of 16
    assert len(block_of(range(0, 80_000, 10))) < 100


def test_a_like_reference_shrinks_a_block_even_with_gaps_and_an_unlike_one_does_no_harm():
    values = wander(1)
    kept = [tick for tick in range(len(values)) if tick % 50]
    block = block_of([values[tick] + 300 for tick in kept], kept)
    for reference, most in ((block_of(values), 0.3), (block_of(wander(2)), 1), (block_of([5]), 1)):
        recoded = series.encode(block, reference)
        assert len(recoded) <= most * len(block)
        assert series.decode(recoded, reference, len(block)) == block


def test_the_format_does_not_drift():
    """Flash outlives the program that wrote it. New bytes need a new VERSION."""
    block, reference = (
        block_of(wander(1)),
        block_of([a + b // 9 for a, b in zip(wander(1), wander(2), strict=True)]),
    )
    digest = hashlib.sha256(block + series.encode(block, reference)).hexdigest()
    assert (series.VERSION, digest[:16]) == (1, "42ca0348cb726816")


def test_damage_raises_nothing_but_a_codec_error():
    block, draw = block_of(wander(1, 60)), random.Random(1)
    refused = 0
    for _ in range(400):
        damaged = bytearray(block)
        damaged[draw.randrange(len(block))] = draw.randrange(256)
        refused += 1
        with suppress(CodecError):
            series.unpack(bytes(damaged))
            refused -= 1
    assert refused > 40


def test_other_bytes_and_other_versions_are_refused():
    block = block_of([1, 2, 4])
    for bad, cause in ((b"", "not a block"), (block[:1] + b"\2" + block[2:], "version is 2")):
        with pytest.raises(CodecError, match=cause):
            series.encode(bad, block)
    with pytest.raises(CodecError, match="not 3"):
        series.decode(series.encode(block, block), block, 3)
