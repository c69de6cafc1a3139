"""What became of each node's data, from what became of the blocks that it was cut into."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from motewalk.analysis.block_results import BlockResult
from motewalk.analysis.checker.generations import Generation
from motewalk.analysis.metrics.risk import blocks_at_risk

STATES = ("stored", "stranded", "lost")


def results_by_node(generations: Sequence[Generation]) -> dict[int, list[BlockResult]]:
    results = defaultdict(list)
    for generation in generations:
        for result in generation.results:
            results[result.block].append(result)
    return dict(sorted(results.items()))


def total_of(results: Sequence[BlockResult]) -> BlockResult:
    """The state and cause of the block that fared worst, and the reference that most have."""
    references = Counter(result.reference for result in results if result.reference)
    return replace(
        max(results, key=lambda result: STATES.index(result.state)),
        size=sum(result.size for result in results),
        reference=max(references, key=references.__getitem__, default=0),
        depth=max(result.depth for result in results),
    )


def bytes_at_risk(generations: Sequence[Generation]) -> dict[int, Counter[int]]:
    """For each node, the bytes of each owner that its destruction would cost."""
    at_risk: dict[int, Counter[int]] = defaultdict(Counter)
    for generation in generations:
        readable = (result.block for result in generation.results if result.state != "lost")
        for node, blocks in blocks_at_risk(generation.evidence.final_flash, readable).items():
            nodes = generation.evidence.header.nodes
            at_risk[node].update({block: nodes[block - 1].first_label.original_size for block in blocks})
    return at_risk
