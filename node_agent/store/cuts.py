"""How a node's data is cut into blocks, and put together again."""

from collections.abc import Sequence
from typing import NamedTuple


class Cut(NamedTuple):
    """One block. The data is the heads of all its blocks, and then the rest of each."""

    size: int  # 0 if the node has no block of this number
    head_bytes: int = 0


def cut_blocks(data: bytes, cuts: Sequence[Cut]) -> list[bytes]:
    """By number. Without cuts, the data is one block."""
    blocks, head, rest = [], 0, sum(cut.head_bytes for cut in cuts)
    for size, head_bytes in cuts:
        blocks.append(data[head : head + head_bytes] + data[rest : rest + size - head_bytes])
        head, rest = head + head_bytes, rest + size - head_bytes
    return blocks or [data]


def join_blocks(blocks: Sequence[bytes], cuts: Sequence[Cut]) -> bytes:
    heads = [block[: cut.head_bytes] for block, cut in zip(blocks, cuts, strict=True)]
    return b"".join([*heads, *(block[len(head) :] for block, head in zip(blocks, heads, strict=True))])
