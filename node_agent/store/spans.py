"""Sets of bytes as sorted, disjoint spans."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

from node_agent.control import Span

Spans = tuple[Span, ...]


def merge(spans: Iterable[Span]) -> Spans:
    merged: list[Span] = []
    for span in sorted(spans):
        start, end = span
        if merged and start <= merged[-1].end:
            merged[-1] = Span(merged[-1].start, max(end, merged[-1].end))
        elif start < end:
            merged.append(span if type(span) is Span else Span(start, end))
    return tuple(merged)


def subtract(spans: Iterable[Span], removed: Iterable[Span]) -> Spans:
    holes = merge(removed)
    left = []
    for start, end in merge(spans):
        for hole in holes:
            if hole.start < end and hole.end > start:
                if hole.start > start:
                    left.append(Span(start, hole.start))
                start = hole.end
        if start < end:
            left.append(Span(start, end))
    return tuple(left)


def intersect(spans: Iterable[Span], others: Iterable[Span]) -> Spans:
    spans = tuple(spans)
    return subtract(spans, subtract(spans, others))


def covers(spans: Iterable[Span], span: Span) -> bool:
    return not subtract([span], spans)


def length(spans: Iterable[Span]) -> int:
    total = 0
    for start, end in spans:
        total += end - start
    return total


def overlay(held: Mapping[int, Spans], size: int) -> list[tuple[Span, tuple[int, ...]]]:
    """The first `size` bytes cut where their holders change, each stretch with its holders in order."""
    if len(held) == 1 and size:  # as nearly every block is
        ((node, own),) = held.items()
        if own == ((0, size),):
            return [(own[0], (node,))]
    turns: dict[int, list[int]] = {0: [], size: []}  # the nodes that begin or cease to hold at each edge
    for node, own in held.items():
        for span in merge(own):
            for edge in span:
                turns.setdefault(min(edge, size), []).append(node)
    holders: set[int] = set()
    stretches = []
    for start, end in pairwise(sorted(turns)):
        holders.symmetric_difference_update(turns[start])
        stretches.append((Span(start, end), tuple(sorted(holders))))
    return stretches
