"""Measuring what a recode really saves, against the same codec with no reference."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import starmap, zip_longest

from motewalk.inputs.fields.connectivity import drawn_points
from motewalk.inputs.fields.node_list import NodeList
from motewalk.inputs.readers.survey import Point
from motewalk.inputs.scenario.schema import Scenario
from node_agent.store.forms import best_recode, first_form

Pair = tuple[int, int]  # a block and its reference, both by address

_FEWEST_MEASURED, _MOST_MEASURED = 8, 128
_MEASURED_VALUES = 1_500_000


def true_points(scenario: Scenario, node_list: NodeList) -> Sequence[Point] | None:
    """Where the nodes are, by address - 1. None if only their links are known."""
    if node_list.points_m is None and node_list.links is None:
        return drawn_points(scenario, node_list.range_m)
    return node_list.points_m


def nearest_pairs(
    node_list: NodeList, points: Sequence[Point] | None, owners: Sequence[int], values: int = 1
) -> list[Pair]:
    """Data nodes, or an even sample of many, each with the data node nearest to it or best linked to it.

    The more `values` a node's readings have, the smaller the sample.
    """
    quality = {(link.a, link.b): link.delivery_ab * link.delivery_ba for link in node_list.links or ()}

    def remoteness(a: int, b: int) -> float:
        return math.dist(points[a - 1], points[b - 1]) if points else -quality.get((min(a, b), max(a, b)), 0)

    if len(owners) < 2:
        return []
    most = min(max(_FEWEST_MEASURED, _MEASURED_VALUES // values), _MOST_MEASURED)
    sample = owners[:: -(-len(owners) // most)]
    return [(a, min((remoteness(a, b), b) for b in owners if b != a)[1]) for a in sample]


def recoded_sizes(
    codec: str, blocks_of: Callable[[int], Sequence[bytes]], pairs: Sequence[Pair]
) -> dict[Pair, int]:
    """A node's data, with each block recoded against the reference's of the same number where that gains."""

    def size(block: bytes, reference: bytes) -> int:
        alone = len(first_form(codec, block).data)
        return min(alone, len(best_recode(codec, block, reference).data)) if block and reference else alone

    return {
        (a, b): sum(starmap(size, zip_longest(blocks_of(a), blocks_of(b), fillvalue=b"")))
        for a, b in dict.fromkeys(pairs)
    }


def measured_correlation(
    pairs: Sequence[Pair], sizes: Mapping[int, int], recoded_size: Mapping[Pair, int]
) -> float:
    """ρ over these pairs of block and reference."""
    solo = sum(sizes[block] for block, _ in pairs)
    recoded = sum(recoded_size[pair] for pair in pairs)
    return (solo - recoded) / solo if pairs else 0.0
