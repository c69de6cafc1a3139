"""Which bytes nodes may give up. Each has another holder, which reported it in this epoch."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from coordinator.mission.survey.inventory import Inventory
from node_agent.control import Holding

Releases = dict[int, list[Holding]]  # by node


def homed_overflow(inventory: Inventory) -> Releases:
    """What owners still hold although it has its homes: kept from a token, copied, or its receipt lost."""
    blocks = inventory.blocks.items()
    return {address: [Holding(found.label, found.homed)] for address, found in blocks if found.homed}


def surplus(inventory: Inventory, evicted: Collection[int]) -> Releases:
    """What holders keep in vain, after a recall or transfers that were cut short or made twice."""
    releases: Releases = defaultdict(list)
    for node, holding in inventory.outdated:
        if inventory.is_intact(inventory.blocks[holding.label.block]):
            releases[node].append(holding)
    crowded = inventory.crowded_parts()
    short = {part for part, own in crowded.items() if own.room_is_short}
    # In a crowded part, a block that is still whole at home is better shrunk than half offloaded.
    to_shrink = {b.label.block for own in crowded.values() for b in own.blocks if b.at_home and b.may_shrink}
    for address, found in inventory.blocks.items():
        room_is_short = not short.isdisjoint(map(inventory.topology.part_of, found.held))
        for holder, span in found.surplus(room_is_short, address in to_shrink or address in evicted):
            releases[holder].append(Holding(found.label, (span,)))
    return dict(releases)


def joined(generations: Iterable[Releases]) -> Releases:
    releases: Releases = {}
    for own in generations:
        for node, holdings in own.items():
            releases.setdefault(node, []).extend(holdings)
    return releases


def idle_references(inventory: Inventory) -> list[int]:
    """Pinned blocks that nothing depends on. It is only known when every data node has reported."""
    pinned = (address for address, state in inventory.states.items() if state.pinned)
    return [address for address in pinned if address not in inventory.references]
