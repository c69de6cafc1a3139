"""What signatures say of each pair. Matrices have a row for the block and a column for the reference."""

from collections.abc import Sequence

import numpy as np

from coordinator.mtsw.network import Flags, Floats
from node_agent.control import Signature
from node_agent.store.signatures import SAMPLE_BINS, STEP_BINS, STEP_BYTES, prefix_lengths

MOST_CORRELATION = 0.99
LEAST_PAIRS_FOR_TREND = 30


def has_sketch(signature: Signature) -> bool:
    return _has_prefixes(signature) or _has_samples(signature) or _has_steps(signature)


def estimate_savings(signatures: Sequence[Signature], distance: Floats) -> tuple[Floats, Floats]:
    """The bytes that each pair is all but certain to save, and those that it is likely to."""
    size = np.array([signature.label.size for signature in signatures], dtype=np.float64)
    certain, likely = _by_prefixes(signatures)
    # What follows a shared prefix is kept as it is, and so forgoes being compressed alone.
    forgone = np.array([signature.label.original_size for signature in signatures]) - size
    certain, likely = (np.maximum(shared - forgone[:, None], 0) for shared in (certain, likely))
    likely = np.maximum.reduce([likely, _by_samples(signatures, size), _by_steps(signatures, distance)])
    return certain, np.minimum(likely, size[:, None])


def _has_prefixes(signature: Signature) -> bool:
    return len(signature.prefixes) == len(prefix_lengths(signature.label.original_size))


def _has_samples(signature: Signature) -> bool:
    return len(signature.samples) == SAMPLE_BINS


def _has_steps(signature: Signature) -> bool:
    return len(signature.steps) == STEP_BYTES


def _by_prefixes(signatures: Sequence[Signature]) -> tuple[Floats, Floats]:
    """The longest checked prefix up to which all checks agree, and halfway from there to the next."""
    count = len(signatures)
    checks: dict[int, Floats] = {}  # by length
    for row, signature in enumerate(signatures):
        if _has_prefixes(signature):
            lengths = prefix_lengths(signature.label.original_size)
            for length, check in zip(lengths, signature.prefixes, strict=True):
                checks.setdefault(length, np.full(count, np.nan))[row] = check
    shared, parted = np.zeros((count, count)), np.zeros((count, count), dtype=np.bool_)
    for length, column in sorted(checks.items()):
        parted |= np.abs(column[:, None] - column) > 0
        shared[(column[:, None] == column) & ~parted] = length
    size = np.array([signature.label.original_size for signature in signatures])
    return shared, np.minimum(shared + shared // 16, np.minimum.outer(size, size))


def _by_samples(signatures: Sequence[Signature], size: Floats) -> Floats:
    """Bins agree as often as the blocks' pieces do (Jaccard), which gives the size of what is common."""
    blank = bytes(SAMPLE_BINS)
    samples = np.array([list(one.samples if _has_samples(one) else blank) for one in signatures])
    same, used = np.zeros((2, len(size), len(size)))
    for column in samples.T:
        same += (column[:, None] == column) & (column > 0)
        used += (column[:, None] | column) > 0
    # One agreement may well be chance.
    jaccard = np.where(same > 1, same, 0) / np.maximum(used, 1)
    common: Floats = np.minimum(jaccard / (1 + jaccard) * np.add.outer(size, size), size)
    return common


def _by_steps(signatures: Sequence[Signature], distance: Floats) -> Floats:
    """Signs agree by the arcsine of the steps' correlation r, and a guide saves -log2(1 - r²) / 2 bits."""
    known = np.array([_has_steps(signature) for signature in signatures])
    packed = np.array([list(one.steps if _has_steps(one) else bytes(STEP_BYTES)) for one in signatures])
    bits = np.unpackbits(packed.astype(np.uint8), axis=1).astype(np.float64)
    signs = bits[:, :STEP_BINS] - bits[:, STEP_BINS : 2 * STEP_BINS]
    filled = np.maximum(np.abs(signs).sum(axis=1), 1)
    bins = np.sqrt(np.outer(filled, filled))
    pairs = np.outer(known, known) & (distance > 0)
    correlation = np.sin(np.pi / 2 * (signs @ signs.T) / bins)
    correlation = _drawn_to_trend(correlation, (np.pi / 2) ** 2 / bins, distance, pairs)
    values = np.array([signature.values for signature in signatures], dtype=np.float64)
    bits_saved = -np.log2(1 - np.minimum(correlation**2, MOST_CORRELATION**2)) / 2
    saved: Floats = np.minimum.outer(values, values) * bits_saved / 8 * pairs
    return saved


def _drawn_to_trend(measured: Floats, noise: Floats, distance: Floats, pairs: Flags) -> Floats:
    """Readings are more alike the nearer their nodes, and a short sketch measures one pair badly.

    So each is drawn to the field's trend over distance, by as much of its deviation as chance explains.
    """
    if np.count_nonzero(pairs) < LEAST_PAIRS_FOR_TREND:
        return measured
    remoteness = np.log(distance[pairs] / np.median(distance[pairs]))
    powers = np.vander(remoteness, 3)
    trend = powers @ np.linalg.lstsq(powers, measured[pairs])[0]
    deviation = measured[pairs] - trend
    chance = noise[pairs] * (1 - np.minimum(measured[pairs] ** 2, MOST_CORRELATION))
    real = max(0.0, float(deviation.var() - chance.mean()))
    drawn = measured.copy()
    # A deviation of many times the noise is no chance, however rare such pairs are.
    spread = np.maximum(real, deviation**2 - 9 * chance)
    drawn[pairs] = trend + deviation * spread / (spread + chance)
    return drawn
