"""Codecs recode a block against a reference. What one machine encodes, any other decodes."""

from importlib import import_module
from typing import Protocol, cast

CODECS = ("prefix", "series")


class CodecError(ValueError):
    """The bytes are not what this codec reads."""


class Codec(Protocol):
    """A codec is a module of this package with these two functions."""

    def encode(self, block: bytes, reference: bytes) -> bytes:
        """Recode `block`. The result need not be smaller: the caller checks."""

    def decode(self, recoded: bytes, reference: bytes, original_size: int) -> bytes:
        """Return the original block, or raise `CodecError`."""


def load_codec(name: str) -> Codec:
    """Import a codec on first use, since some bring a library of their own."""
    if name not in CODECS:
        raise CodecError(f"unknown codec {name!r}")
    return cast(Codec, import_module(f"{__name__}.{name}"))
