import random

import numpy as np
import pytest

from coordinator.planning.references.savings import MOST_OFFERS, Level, Savings
from node_agent.codecs.series import encode, pack
from node_agent.codecs.series.model import NUMBER, Channel, Series
from node_agent.control import Label, Signature
from node_agent.store.forms import best_recode
from node_agent.store.signatures import signature_of


def known(blocks, codec):
    labels = [Label(at, 0, "", len(block), len(block), b"") for at, block in enumerate(blocks, 1)]
    savings = Savings(lambda size: size // 2, estimated=True)
    savings.sign(signature_of(label, block, codec) for label, block in zip(labels, blocks, strict=True))
    return savings, labels


def estimate(savings, labels):
    return savings.estimate(labels, 1 - np.eye(len(labels)))


@pytest.mark.parametrize("shared", [0, 60, 500, 2900])
def test_a_shared_prefix_is_known_to_an_eighth(shared):
    draw = random.Random(shared)
    common = draw.randbytes(shared)
    blocks = [common + draw.randbytes(size - shared) for size in (3000, 3100)]
    estimates = estimate(*known(blocks, "prefix"))
    assert 7 * shared / 8 <= estimates.saved[Level.LOW, 0, 1] <= shared
    assert estimates.saved[Level.EXPECTED, 1, 0] == pytest.approx(shared, rel=0.07)


@pytest.mark.parametrize("shared", [0, 2000, 3600])
def test_samples_find_what_is_shared_at_any_offset(shared):
    draw = random.Random(shared)
    common = draw.randbytes(shared)
    blocks = [common + draw.randbytes(4000 - shared), draw.randbytes(4000 - shared) + common]
    saved = 4000 - len(best_recode("zstd", *blocks).data)
    assert estimate(*known(blocks, "zstd")).saved[Level.EXPECTED, 0, 1] == pytest.approx(saved, abs=500)


@pytest.mark.parametrize("correlation", [0.0, 0.8, -0.8, 0.97])
def test_steps_tell_what_a_series_saves(correlation):
    first, own = np.random.default_rng(1).normal(0, 30, (2, 2000))
    blocks = []
    for steps in (first, correlation * first + (1 - correlation**2) ** 0.5 * own):
        channel = Channel(0, 0, (), np.full(2000, NUMBER), steps.cumsum().round().astype(np.int64))
        blocks.append(pack(Series(np.arange(2000), (channel,))))
    saved = len(blocks[0]) - len(encode(*blocks))
    assert estimate(*known(blocks, "series")).saved[Level.EXPECTED, 0, 1] == pytest.approx(
        saved, rel=0.35, abs=15
    )


def test_tokens_correct_the_estimates_of_other_pairs_and_a_block_is_not_offered_for_ever():
    savings, labels = known([bytes(1000)] * 8, "mine:Codec")
    assert estimate(savings, labels).saved[Level.EXPECTED, 7, 6] == 500
    for reference in labels[1 : 1 + MOST_OFFERS]:
        savings.measure(labels[0], reference, 500, 200)
    estimates = estimate(savings, labels)
    assert estimates.saved[Level.HIGH, 0].tolist() == [0, *[200] * MOST_OFFERS, 0, 0]
    assert 200 <= estimates.saved[Level.EXPECTED, 7, 6] < 250


def test_a_malformed_signature_counts_as_none():
    savings, labels = known([b"a" * 1000] * 2, "zstd")
    savings.sign([Signature(labels[0], b"\1", b"\2" * 999, b"\3", 2**62)])
    assert estimate(savings, labels).saved[Level.EXPECTED, 0, 1] == 500
