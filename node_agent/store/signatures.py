"""A block in about a hundred bytes, from which the coordinator can tell what it shares with another.

Each sketch takes one pass over the block, and under a kilobyte of memory on a mote.
"""

from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from node_agent.codecs import CODECS, CodecError
from node_agent.control import Label, Signature

PREFIXES = 40
SAMPLE_BINS = 64
STEP_BINS = 383  # a prime, so that every channel reaches every bin
STEP_BYTES = -(-2 * STEP_BINS // 8)
SHINGLE_BYTES = 8
_SLICE_BYTES = 1 << 16
_WIDEST_STEP = 1 << 32
_LARGEST_STEP = 48  # in sixteenths of the mean, so that one jump does not outvote the rest
_NOTHING = np.iinfo(np.uint64).max

Words = NDArray[np.uint64]


def signature_of(label: Label, block: bytes, codec: str) -> Signature:
    """Only what `codec` can make use of is sketched. Of a user's codec that is not known."""
    if codec == "series":
        return _of_readings(label, block)
    if codec not in CODECS:
        return Signature(label)
    return Signature(label, _prefix_checks(block), b"" if codec == "prefix" else _samples(block))


def prefix_lengths(size: int) -> list[int]:
    """The lengths of the prefixes that are checked in a block of this size: each an eighth above the last."""
    lengths = [1]
    while (longer := lengths[-1] + max(1, lengths[-1] // 8)) <= size:
        lengths.append(longer)
    return lengths[-PREFIXES:]


def _prefix_checks(block: bytes) -> bytes:
    checks, checksum, start = [], 0, 0
    for end in prefix_lengths(len(block)):
        checksum, start = crc32(block[start:end], checksum), end
        checks.append(checksum & 0xFF)
    return bytes(checks)


def _samples(block: bytes) -> bytes:
    """A byte of the least hash in each bin, or 0 (Li, Owen and Zhang, One Permutation Hashing, 2012)."""
    least = np.full(SAMPLE_BINS, _NOTHING, dtype=np.uint64)
    for start in range(0, len(block) - SHINGLE_BYTES + 1, _SLICE_BYTES):
        shingles = min(_SLICE_BYTES, len(block) - SHINGLE_BYTES + 1 - start)
        hashes = _mixed(np.ndarray(shingles, "<u8", block, start, (1,)))
        np.minimum.at(least, (hashes % np.uint64(SAMPLE_BINS)).astype(np.intp), hashes)
    return bytes(0 if word == _NOTHING else 1 + word // SAMPLE_BINS % 255 for word in least.tolist())


def _of_readings(label: Label, block: bytes) -> Signature:
    """Each step goes into the bin of its time, with a sign of that time. Bits tell the signs of the sums."""
    from node_agent.codecs.series import unpack
    from node_agent.codecs.series.model import NUMBER

    try:
        series = unpack(block)
    except CodecError:
        return Signature(label)
    sums, values = np.zeros(STEP_BINS, dtype=np.int64), 0
    for index, channel in enumerate(series.channels):
        steps = np.diff(channel.numbers).clip(-_WIDEST_STEP, _WIDEST_STEP)
        if total := int(np.abs(steps).sum()):
            places = series.ticks[channel.kinds == NUMBER][1:] * len(series.channels) + index
            signs = 1 - 2 * (_mixed(places.astype(np.uint64)) >> np.uint64(63)).astype(np.int64)
            sizes = np.minimum(16 * len(steps) * np.abs(steps) // total, _LARGEST_STEP)
            np.add.at(sums, places % STEP_BINS, signs * np.sign(steps) * sizes)
            values += len(steps)
    return Signature(label, steps=np.packbits(np.append(sums > 0, sums < 0)).tobytes(), values=values)


def _mixed(words: Words) -> Words:
    """The finaliser of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words = (words ^ words >> np.uint64(shift)) * np.uint64(factor)
    return words ^ words >> np.uint64(31)
