"""A reference may itself be recoded, so a block can need a chain of others."""

from collections.abc import Callable, Iterator


def chain_of(block: int, reference_of: Callable[[int], int]) -> Iterator[int]:
    """The block's reference, that one's, and so on. None comes twice, should damage have made a ring."""
    seen = set()
    while (block := reference_of(block)) and block not in seen:
        seen.add(block)
        yield block
