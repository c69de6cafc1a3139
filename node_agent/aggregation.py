"""Aggregation at one node: recode the own block against a token."""

from node_agent.codecs import CodecError, load_codec
from node_agent.control import Label, Span
from node_agent.storage import Storage, digest_of


def read_original(storage: Storage) -> bytes | None:
    """The own block, if it is whole here and not recoded."""
    own = storage.state.own
    if own is None or own.reference:
        return None
    return storage.read(own, Span(0, own.size))


def recode(storage: Storage, codec_name: str, block: bytes, reference: Label, token: bytes) -> bool:
    """Replace the own `block` by its recoded form, in one commit. Return False if the token is spoiled.

    A recode that does not shrink the block, or does not decode back to it, is declined.
    """
    own = storage.state.own
    if own is None or digest_of(token) != reference.digest:
        return False
    codec = load_codec(codec_name)
    try:
        recoded = codec.encode(block, token)
        gains = len(recoded) < len(block) and codec.decode(recoded, token, len(block)) == block
    except CodecError:
        gains = False
    if not gains:
        storage.remember(storage.state._replace(declined=True))
        return True
    label = own._replace(reference=reference.block, codec=codec_name, size=len(recoded))
    storage.drop(own, Span(0, own.size))
    storage.remember(storage.state._replace(own=label))
    return storage.put(label, 0, recoded)
