"""Aggregation at one node: recode the own block against a token."""

from node_agent.codecs import CodecError
from node_agent.control import Leg, Signature, Span
from node_agent.policy.ram import SKETCH_BYTES
from node_agent.store.forms import best_recode, restored
from node_agent.store.storage import Storage, digest_of


def read_original(storage: Storage) -> bytes | None:
    """The own block as it lies in flash, if it is whole here and not recoded."""
    own = storage.state.own
    if own is None or own.reference:
        return None
    return storage.read(own, Span(0, own.size))


def sign(storage: Storage, codec_name: str, number: int) -> Signature | None:
    from node_agent.store.signatures import signature_of  # it brings numpy, which most runs' nodes do without

    storage.number = number
    own, block = storage.state.own, read_original(storage)
    if own is None or block is None:
        return None
    storage.memory.use(own.size + own.original_size + SKETCH_BYTES)
    return signature_of(own, restored(own, block), codec_name)


def recode(storage: Storage, codec_name: str, block: bytes, leg: Leg, token: bytes) -> int | None:
    """Replace the own `block` by its recoded form in one commit, if the leg's terms allow.

    Return the size that the block has or would have, or None if the token is spoiled.

    A recode that does not shrink the block, or does not decode back to it, is declined.
    """
    own, reference = storage.state.own, leg.label
    try:
        token = restored(reference, token)
    except CodecError:
        return None
    if own is None or digest_of(token) != reference.digest:
        return None
    try:
        original = restored(own, block)
        codec, recoded = best_recode(codec_name, original, token)
        label = own._replace(reference=reference.block, codec=codec, size=len(recoded))
        gains = label.size < own.size and restored(label, recoded, token) == original
    except CodecError:
        gains = False
    if not gains:
        if not leg.trial:
            storage.remember(storage.state._replace(declined=True))
        return own.size
    if leg.trial or own.size - label.size < leg.least_gain:
        return label.size
    storage.drop(own, Span(0, own.size))
    storage.remember(storage.state._replace(own=label))
    return label.size if storage.put(label, 0, recoded) else None
