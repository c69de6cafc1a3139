"""The forms that a block takes in flash: as it is, compressed alone, or recoded against a reference.

Codecs always work on the original bytes of a block and of its reference, whatever form those are kept in.
"""

from typing import NamedTuple

from node_agent.codecs import load_codec
from node_agent.control import Label

GENERAL_CODEC = "zstd"


class Coded(NamedTuple):
    codec: str  # as its label names it
    data: bytes


def first_form(codec: str, block: bytes) -> Coded:
    """What a node with this codec writes to flash: its block, compressed alone where that gains."""
    if codec == GENERAL_CODEC and len(packed := load_codec(codec).encode(block, b"")) < len(block):
        return Coded(codec, packed)
    return Coded("", block)


def best_recode(codec: str, block: bytes, reference: bytes) -> Coded:
    """Raises `CodecError`. Where blocks only begin alike, `prefix` beats the general codec by its header."""
    names = ("prefix", codec) if codec == GENERAL_CODEC else (codec,)
    recodes = (Coded(name, load_codec(name).encode(block, reference)) for name in names)
    return min(recodes, key=lambda recode: len(recode.data))


def restored(label: Label, data: bytes, reference: bytes = b"") -> bytes:
    """The original, from all bytes of one form and the original of its reference. Raises `CodecError`."""
    return load_codec(label.codec).decode(data, reference, label.original_size) if label.codec else data
