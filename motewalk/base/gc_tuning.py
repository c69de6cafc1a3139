"""A run holds millions of small objects and makes few cycles, so Python's collector would search in vain."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

FEWEST_ALLOCATIONS, MOST_ALLOCATIONS = 100_000, 12_800_000  # between collections
WORTHWHILE_SHARE = 0.05  # a collection that frees fewer of those allocations was in vain


def _set_allocations(allocations: int) -> None:
    gc.set_threshold(allocations, *gc.get_threshold()[1:])


def _back_off(phase: str, info: Mapping[str, int]) -> None:
    """A collection that frees little doubles the interval, so garbage stays in proportion to live data."""
    if phase == "stop":
        allocations = gc.get_threshold()[0]
        in_vain = info["collected"] < WORTHWHILE_SHARE * allocations
        _set_allocations(min(2 * allocations, MOST_ALLOCATIONS) if in_vain else FEWEST_ALLOCATIONS)


@contextmanager
def rare_collections() -> Iterator[None]:
    if _back_off in gc.callbacks:
        yield
        return
    before = gc.get_threshold()
    _set_allocations(FEWEST_ALLOCATIONS)
    gc.callbacks.append(_back_off)
    try:
        yield
    finally:
        gc.callbacks.remove(_back_off)
        gc.set_threshold(*before)
