import random
from contextlib import suppress

import pytest

from node_agent.codecs import CodecError
from node_agent.control import Label
from node_agent.store.forms import best_recode, first_form, restored

NOISE = random.Random(1).randbytes(3000)
TEXT = b"".join(b"%d,ok\n" % (n * n) for n in range(500))


def back(form, size, reference=b""):
    return restored(
        Label(1, 2 if reference else 0, form.codec, len(form.data), size, b""), form.data, reference
    )


def test_a_block_is_compressed_alone_only_by_the_general_codec_and_where_that_gains():
    packed = first_form("zstd", TEXT)
    assert len(packed.data) < len(TEXT) / 2 and back(packed, len(TEXT)) == TEXT
    for codec, block in (("zstd", NOISE), ("zstd", b"x"), ("zstd", packed.data), ("prefix", TEXT)):
        assert first_form(codec, block) == ("", block)


@pytest.mark.parametrize("common", [NOISE, TEXT], ids=["noise", "text"])
@pytest.mark.parametrize("tail", [0, 1, 20, 900])
def test_the_general_codec_never_does_worse_than_the_shared_prefix(common, tail):
    block = common + random.Random(2).randbytes(tail)
    recode = best_recode("zstd", block, common)
    assert len(recode.data) <= tail and back(recode, len(block), common) == block


@pytest.mark.parametrize("size", [3000, 400_000, 5_000_000])
def test_all_of_a_reference_is_in_reach(size):
    reference = b"\x37\xa4\x30\xec" + random.Random(3).randbytes(size)  # it begins like a trained dictionary
    block = b"new" + reference[size // 2 :] + reference[: size // 2]
    recode = best_recode("zstd", block, reference)
    assert len(recode.data) < size / 50 and back(recode, len(block), reference) == block


def test_a_damaged_frame_or_a_false_size_is_refused():
    packed = first_form("zstd", TEXT)
    for data, size in ((packed.data[:-9], len(TEXT)), (packed.data, 9), (packed.data, 2**62), (NOISE, 9)):
        with pytest.raises(CodecError):
            back(packed._replace(data=data), size)
    for at in range(0, len(packed.data), 7):
        with suppress(CodecError):
            assert len(
                back(packed._replace(data=packed.data[:at] + b"?" + packed.data[at + 1 :]), len(TEXT))
            ) == len(TEXT)
