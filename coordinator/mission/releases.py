"""Which bytes nodes may give up. Each has another holder, which reported it in this epoch."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from coordinator.mission.inventory import Inventory
from node_agent.control import Holding

Releases = dict[int, list[Holding]]  # by node


def homed_overflow(inventory: Inventory) -> Releases:
    """What owners still hold although it has its homes: kept from a token, copied, or its receipt lost."""
    releases: Releases = {}
    for address, found in inventory.blocks.items():
        homed = tuple(s.span for s in found.stretches if s.at_owner and len(s.holders) >= found.copies)
        if homed:
            releases[address] = [Holding(found.label, homed)]
    return releases


def surplus(inventory: Inventory, evicted: Collection[int]) -> Releases:
    """What holders keep in vain, after a recall or transfers that were cut short or made twice."""
    releases: Releases = defaultdict(list)
    for node, holding in inventory.outdated:
        if inventory.is_intact(inventory.blocks[holding.label.block]):
            releases[node].append(holding)
    # Where room is short, a block that is still whole at home is better shrunk than half offloaded.
    crowded = [found for _, blocks in inventory.crowded_parts() for found in blocks]
    to_shrink = {found.label.block for found in crowded if found.at_home and found.may_shrink}
    for address, found in inventory.blocks.items():
        # Only its owner is sure to know that a block is a reference: those that need it may be silent too.
        copies = found.copies if found.owner or crowded else inventory.reference_copies
        for stretch in found.stretches:
            stays_home = stretch.at_owner and (address in to_shrink or address in evicted)
            for holder in stretch.holders[0 if stays_home else copies :]:
                releases[holder].append(Holding(found.label, (stretch.span,)))
    return dict(releases)


def joined(layers: Iterable[Releases]) -> Releases:
    releases: Releases = {}
    for own in layers:
        for node, holdings in own.items():
            releases.setdefault(node, []).extend(holdings)
    return releases


def idle_references(inventory: Inventory) -> list[int]:
    """Pinned blocks that nothing depends on. It is only known when every data node has reported."""
    pinned = (address for address, status in inventory.statuses.items() if status.pinned)
    return [address for address in pinned if address not in inventory.references]
