"""What the destruction of each node would cost. Losing a reference loses all down its chains."""

from collections import defaultdict
from collections.abc import Iterable

from motewalk.analysis.final_flash import FinalFlash, Placement


def blocks_at_risk(final_flash: FinalFlash, readable: Iterable[int]) -> dict[int, list[int]]:
    """For each node, those of the `readable` blocks that the collector could not rebuild without it."""
    needs: dict[int, frozenset[int]] = {0: frozenset()}  # by block, of those that can be rebuilt
    for block in sorted(final_flash.forms, key=lambda block: len(final_flash.chain(block))):
        ways = [  # for each form that the block can be rebuilt from, the nodes that this needs
            _sole_holders(found) | needs[label.reference]
            for label, found in final_flash.forms[block].items()
            if found.whole and label.reference in needs
        ]
        if ways:
            needs[block] = frozenset.intersection(*ways)
    at_risk = defaultdict(list)
    for block in readable:
        for node in needs.get(block, ()):
            at_risk[node].append(block)
    return dict(at_risk)


def _sole_holders(found: Placement) -> frozenset[int]:
    if not found.label.size:
        return frozenset(found.held)
    return frozenset(nodes[0] for _, nodes in found.stretches if len(nodes) == 1)
