"""The shared-prefix codec: keep what follows the bytes that block and reference begin with.

It needs no header. The prefix is as long as the original less the recoded block.
"""

from node_agent.codecs import CodecError


def shared_length(block: bytes, reference: bytes) -> int:
    """Bisect, because comparing slices is far quicker than a loop over bytes."""
    low, high = 0, min(len(block), len(reference))
    while low < high:
        middle = (low + high + 1) // 2
        if block[low:middle] == reference[low:middle]:
            low = middle
        else:
            high = middle - 1
    return low


def encode(block: bytes, reference: bytes) -> bytes:
    return block[shared_length(block, reference) :]


def decode(recoded: bytes, reference: bytes, original_size: int) -> bytes:
    shared = original_size - len(recoded)
    if not 0 <= shared <= len(reference):
        raise CodecError(f"a reference of {len(reference)} bytes has no prefix of {shared}")
    return reference[:shared] + recoded
