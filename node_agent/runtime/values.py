"""The values that a user's protocol keeps in flash or records, as msgpack that keeps their types."""

import operator
from typing import Any

import msgpack

from node_agent.wire import WireError

_COLLECTIONS = {1: tuple, 2: set, 3: frozenset, 4: bytearray}
_WIDE_INT = 5
_MATCHED_BYTES = 16  # by which the start of a log is found again
_PLAIN: tuple[type, ...] = (int, float, str, bytes, list, dict)


def pack_value(value: Any) -> bytes:
    packed: bytes = msgpack.packb(value, strict_types=True, default=_extended)
    return packed


def unpack_value(data: bytes) -> Any:
    try:
        return msgpack.unpackb(data, strict_map_key=False, ext_hook=_restored)
    except (ValueError, TypeError, KeyError, msgpack.UnpackException) as error:
        raise WireError(f"not a value: {error}") from error


def changed_bytes(old: Any, new: Any) -> int:
    """What a store has to write that keeps each entry apart, and marks a removed one with a byte."""
    if type(old) is not type(new):
        return len(pack_value(new))
    if old == new:
        return 0
    if isinstance(new, dict):
        written = sum(
            changed_bytes(old[key], value) if key in old else len(pack_value(key) + pack_value(value))
            for key, value in new.items()
        )
        return written + len(old.keys() - new.keys())
    if isinstance(new, set | frozenset):
        return sum(len(pack_value(item)) for item in new - old) + len(old - new)
    if isinstance(new, str):
        return _changed_items(old.encode(), new.encode())
    if isinstance(new, list | tuple | bytes | bytearray):
        return _changed_items(old, new)
    return len(packed) if (packed := pack_value(new)) != pack_value(old) else 0  # NaN differs from itself


def _changed_items(old: Any, new: Any) -> int:
    """A sequence may have changed in place, or like a log have lost items at its start."""
    binary = isinstance(new, bytes | bytearray)

    def written(dropped: int) -> int:
        kept = old[dropped:]
        if new[: len(kept)] == kept:
            changed = 0
        else:
            changed = sum(map(operator.ne if binary else changed_bytes, kept, new))
        added = new[len(kept) :]
        removed = dropped > 0 or len(new) < len(kept)
        return changed + (len(added) if binary else sum(map(len, map(pack_value, added)))) + removed

    if binary:
        start = old.find(new[:_MATCHED_BYTES], 1)
    else:
        start = old.index(new[0], 1) if new and new[0] in old[1:] else -1
    return min(written(0), written(start)) if start > 0 else written(0)


def _extended(value: Any) -> Any:
    if type(value) is int:
        return msgpack.ExtType(_WIDE_INT, b"%x" % value)
    for code, kind in _COLLECTIONS.items():
        if isinstance(value, kind):
            # A set's own order differs from process to process.
            items = sorted(value, key=pack_value) if isinstance(value, set | frozenset) else list(value)
            return msgpack.ExtType(code, pack_value(items))
    for plain in _PLAIN:
        if isinstance(value, plain):
            return plain(value)
    if hasattr(value, "tolist"):  # NumPy's
        return value.tolist()
    raise TypeError(
        f"flash and records take numbers, text, bytes, None, and lists, tuples, sets and dicts of those, "
        f"but no {type(value).__name__}"
    )


def _restored(code: int, data: bytes) -> Any:
    return int(data, 16) if code == _WIDE_INT else _COLLECTIONS[code](unpack_value(data))
