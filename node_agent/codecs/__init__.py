"""Codecs recode a block against a reference. What one machine encodes, any other decodes."""

from importlib import import_module
from typing import Protocol, cast

from node_agent.runtime.blame import CODE_FAILURES, blame

CODECS = ("prefix", "zstd", "series")


class CodecError(ValueError):
    """The bytes are not what this codec reads."""


class Codec(Protocol):
    """A module of this package with these two functions, or a user's class with these two methods."""

    def encode(self, block: bytes, reference: bytes) -> bytes:
        """Recode `block`. The result need not be smaller: the caller checks."""

    def decode(self, recoded: bytes, reference: bytes, original_size: int) -> bytes:
        """Return the original block, or raise `CodecError`."""


class _UsersCodec:
    """Holds a user's codec to its interface, so that a slip is told as theirs."""

    def __init__(self, codec: Codec) -> None:
        self._codec = codec

    def encode(self, block: bytes, reference: bytes) -> bytes:
        return self._call("encode", block, reference)

    def decode(self, recoded: bytes, reference: bytes, original_size: int) -> bytes:
        return self._call("decode", recoded, reference, original_size)

    def _call(self, method: str, *arguments: object) -> bytes:
        try:
            result = getattr(self._codec, method)(*arguments)
            if not isinstance(result, bytes | bytearray):
                raise TypeError(f"the codec's {method}() must return bytes, not {type(result).__name__}")
        except CODE_FAILURES as error:
            blame(error)
            raise
        return bytes(result)


_registered: dict[str, Codec] = {}


def register_codec(name: str, codec: Codec) -> None:
    """A label names a user's codec as `module:Class`. Flash is data, so that name is never imported."""
    _registered[name] = _UsersCodec(codec)


def load_codec(name: str) -> Codec:
    """Import a codec on first use, since some bring a library of their own."""
    if name in _registered:
        return _registered[name]
    if name not in CODECS:
        raise CodecError(f"it needs --codec {name!r}" if ":" in name else f"unknown codec {name!r}")
    return cast(Codec, import_module(f"{__name__}.{name}"))
