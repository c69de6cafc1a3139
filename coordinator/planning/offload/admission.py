"""Which blocks get a home when the room does not suffice for all."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from heapq import heappop, heappush

import numpy as np

from coordinator.model import Block

TOO_MANY_BYTES = 2**61


def admit(
    blocks: Mapping[int, Block], need_bytes: Mapping[int, int], room_bytes: int, first: Collection[int] = ()
) -> set[int]:
    """As many of `need_bytes` as fit: those in `first`, then intact blocks, then the others.

    No block gets in without its chain of references. That is exact where none has a reference itself.
    Among equal needs the mapping's order decides.
    """
    if sum(need_bytes.values()) <= room_bytes:
        return set(need_bytes)
    admitted = {address for address, need in need_bytes.items() if not need}
    admitted -= with_dependants(need_bytes.keys() - admitted, blocks.values())
    tiers = (set(first), {address for address in need_bytes if blocks[address].intact}, set(need_bytes))
    for tier in tiers:
        waiting = {at: need for at, need in need_bytes.items() if at in tier and at not in admitted}
        families: dict[int | None, list[int]] = {}
        for address in sorted(waiting, key=waiting.__getitem__):
            reference = blocks[address].reference
            if reference not in need_bytes or reference in admitted:
                families.setdefault(None, []).append(address)
            elif reference in waiting:
                families.setdefault(reference, []).append(address)
        roots = families.pop(None, [])
        loners, heads = [address for address in roots if address not in families], set(roots)
        queues = [loners] + [_line_up(head, families, waiting) for head in families if head in heads]
        chosen = _most_that_fit(queues, waiting, room_bytes)
        admitted.update(chosen)
        room_bytes -= sum(waiting[address] for address in chosen)
    return admitted


def with_dependants(addresses: Iterable[int], blocks: Iterable[Block]) -> set[int]:
    """These, and the blocks whose chain of references passes through one of them."""
    dependants = defaultdict(list)
    for block in blocks:
        dependants[block.reference].append(block.address)
    found = list(addresses)
    for address in found:
        found += dependants.pop(address, ())
    return set(found)


def _line_up(head: int, families: Mapping[int | None, list[int]], need_bytes: Mapping[int, int]) -> list[int]:
    """A reference and all that depends on it: each after its own reference, and else the smallest first."""
    queue: list[int] = []
    ready = [(0, 0, head)]
    while ready:
        queue.append(heappop(ready)[2])
        for rank, address in enumerate(families.get(queue[-1], ())):
            heappush(ready, (need_bytes[address], rank, address))
    return queue


def _most_that_fit(queues: list[list[int]], need_bytes: Mapping[int, int], room_bytes: int) -> list[int]:
    """The most blocks, in the fewest bytes, that can be taken from the fronts of the queues.

    Exact, by a dynamic program over the count: O(blocks²) at worst, and O(blocks) for one queue.
    """
    least = np.cumsum([0] + [need_bytes[address] for address in queues[0]])  # bytes for each count
    choices = []
    for queue in queues[1:]:
        merged = np.full(len(least) + len(queue), TOO_MANY_BYTES)
        choice = np.zeros(len(merged), dtype=np.int32)
        for taken, size in enumerate(np.cumsum([0] + [need_bytes[address] for address in queue])):
            window = slice(taken, taken + len(least))
            better = least + size <= merged[window]
            merged[window][better], choice[window][better] = least[better] + size, taken
        least = merged
        choices.append(choice)
    count = int(np.flatnonzero(least <= room_bytes)[-1])
    chosen = []
    for queue, choice in zip(reversed(queues[1:]), reversed(choices), strict=True):
        chosen += queue[: choice[count]]
        count -= int(choice[count])
    return chosen + queues[0][:count]
