import pytest
from hypothesis import given
from hypothesis import strategies as st

from node_agent.codecs import CodecError, load_codec

prefix = load_codec("prefix")


@given(st.binary(), st.binary(), st.binary())
def test_a_recode_drops_exactly_the_shared_prefix(shared, own, other):
    block, reference = shared + own, shared + other
    recoded = prefix.encode(block, reference)
    assert len(recoded) == min(
        len(block) - n for n in range(len(block) + 1) if reference.startswith(block[:n])
    )
    assert prefix.decode(recoded, reference, len(block)) == block


def test_a_short_reference_and_an_unknown_codec_are_refused():
    with pytest.raises(CodecError, match="no prefix of 4"):
        prefix.decode(b"a", b"bb", 5)
    with pytest.raises(CodecError, match="unknown codec"):
        load_codec("os")
