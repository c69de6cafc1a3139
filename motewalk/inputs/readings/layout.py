"""What all nodes' readings have in common: the headings and the time axis. It is metadata, not payload."""

import zlib
from dataclasses import dataclass
from itertools import islice

import msgpack

from motewalk.base.errors import InputError
from motewalk.inputs.readers.limits import MAX_FILE_BYTES
from motewalk.inputs.readers.readings.column import columns_of
from motewalk.inputs.readers.readings.model import Times, WideColumn

VERSION = 2  # adds `wide_columns`. A layout without them is written as version 1, which older readers open

_BATCH_ROWS = 20_000


@dataclass(frozen=True, slots=True)
class Layout:
    times: Times
    node_heading: str | None  # None in a wide table
    value_headings: list[str]
    ids: list[str]  # the data nodes, in the table's order
    wide_columns: list[WideColumn]


def pack_layout(layout: Layout) -> bytes:
    """The version, then zlib of msgpack: time headings, node heading, value headings, times, ids, columns."""
    before = [layout.times.headings, layout.node_heading, layout.value_headings]
    after = [layout.ids, layout.wide_columns] if layout.wide_columns else [layout.ids]
    packer, packed = msgpack.Packer(), zlib.compressobj()
    head = [packer.pack_array_header(4 + len(after)), *map(packer.pack, before)]
    pieces = [packed.compress(b"".join([*head, packer.pack_array_header(layout.times.count)]))]
    times = map(packer.pack, layout.times)  # there may be millions
    while batch := b"".join(islice(times, _BATCH_ROWS)):
        pieces.append(packed.compress(batch))
    pieces += [packed.compress(b"".join(map(packer.pack, after))), packed.flush()]
    return b"".join([bytes([VERSION if layout.wide_columns else 1]), *pieces])


def unpack_layout(packed: bytes) -> Layout:
    if not packed or not 1 <= packed[0] <= VERSION:
        raise InputError(
            f"the readings' layout is not of version 1 to {VERSION}; a newer Motewalk may read it"
        )
    try:
        fields = msgpack.Unpacker(max_buffer_size=2 * MAX_FILE_BYTES)
        fields.feed(zlib.decompressobj().decompress(packed[1:], 2 * MAX_FILE_BYTES))
        fields.read_array_header()
        time_headings, node_heading, value_headings = (fields.unpack() for _ in range(3))
        count = fields.read_array_header()
        sizes = (min(_BATCH_ROWS, count - start) for start in range(0, count, _BATCH_ROWS))
        labels = columns_of((list(islice(fields, size)) for size in sizes), len(time_headings))
        ids = fields.unpack()
        columns = [WideColumn(*column) for column in fields.unpack()] if packed[0] > 1 else []
        return Layout(Times(time_headings, labels, count), node_heading, value_headings, ids, columns)
    except (zlib.error, ValueError, TypeError, msgpack.UnpackException) as error:
        raise InputError(f"the readings' layout is damaged ({error})") from None
