"""Fetching blocks home again.

A fault can take room away, or bring a node back, after blocks were offloaded as they were. Only its owner
can recode a block or send it as a token, so a crowded part may have to undo some of its offloading.
"""

from bisect import bisect_left
from collections.abc import Collection

import networkx as nx

from coordinator.mission.inventory import Inventory, Whereabouts
from coordinator.model import Move, Problem

# The fetched bytes must travel out again, so a route needs this many times the energy of one crossing.
BATTERY_MARGIN = 4


def choose_recalls(inventory: Inventory, problem: Problem, spared: Collection[int]) -> list[Move]:
    """Moves that fetch home as few blocks as let more whole blocks be stored. Leaves `spared` ones alone."""
    moves = []
    for room_bytes, blocks in inventory.crowded_parts():
        away = [b for b in blocks if b.label.block not in spared and _is_within_reach(inventory, b)]
        leads = [b for b in away if not b.label.reference and not b.may_shrink and b.whole]
        lead = sorted(leads, key=lambda b: (not b.serves, b.label.size))[:1]
        fragments = [b for b in away if not b.serves and (b.waiting_bytes or not inventory.is_intact(b))]
        shrinkable = sorted((b for b in away if b.may_shrink), key=lambda b: -b.label.size)
        ordered = {b.label.block: b for b in (*lead, *fragments, *shrinkable)}
        routes = {address: _route_home(found, problem) for address, found in ordered.items()}
        candidates = [address for address, route in routes.items() if route]
        chosen = _fewest(inventory, blocks, room_bytes, candidates, problem.reference_copies)
        moves += [move for address in chosen for move in routes[address]]
    return moves


def _is_within_reach(inventory: Inventory, found: Whereabouts) -> bool:
    away = [stretch for stretch in found.stretches if stretch.holders and not stretch.at_owner]
    if found.owner is None or not away:
        return False
    part_of = inventory.topology.part_of
    return all(part_of(found.label.block) in map(part_of, stretch.holders) for stretch in away)


def _fewest(
    inventory: Inventory, blocks: list[Whereabouts], room_bytes: int, candidates: list[int], copies: int
) -> list[int]:
    def stranded(recalled: list[int]) -> int:
        return _count_stranded(inventory, blocks, room_bytes, set(recalled), copies)

    best = stranded(candidates)
    if best >= stranded([]):
        return []
    chosen = candidates[
        : bisect_left(range(len(candidates)), True, key=lambda n: stranded(candidates[:n]) <= best)
    ]
    return chosen[1:] if stranded(chosen[1:]) <= best else chosen


def _count_stranded(
    inventory: Inventory, blocks: list[Whereabouts], room_bytes: int, recalled: set[int], copies: int
) -> int:
    """How many intact blocks would stay without a home, by room alone, if `recalled` were fetched."""
    needs = {}
    homes = []
    for found in blocks:
        address = found.label.block
        freed = found.stored_bytes if address in recalled and not found.serves else 0
        room_bytes += freed
        if inventory.is_intact(found):
            needs[address] = found.waiting_bytes + freed
            if found.at_home or (address in recalled and not found.label.reference):
                homes.append(found)
    plain = _count_left_over(sorted(needs.values()), room_bytes)
    if len(homes) < 2:
        return plain
    lead = min(homes, key=lambda b: (not b.serves, b.may_shrink, b.label.size))
    lead_need = needs.pop(lead.label.block) + (0 if lead.serves else (copies - 1) * lead.label.size)
    if lead_need > room_bytes:
        return plain
    for found in homes:
        if found is not lead and found.may_shrink:
            needs[found.label.block] = inventory.shrunk_size(found.label.size)
    return min(plain, _count_left_over(sorted(needs.values()), room_bytes - lead_need))


def _count_left_over(needs: list[int], room_bytes: int) -> int:
    for stored, need in enumerate(needs):
        room_bytes -= need
        if room_bytes < 0:
            return len(needs) - stored
    return 0


def _route_home(found: Whereabouts, problem: Problem) -> list[Move]:
    """A move for each stretch that is away, or none at all if the batteries do not allow them."""
    owner = found.label.block
    battery_j = {site.address: site.battery_j for site in problem.sites}
    graph = nx.Graph()
    graph.add_node(owner)
    for link in problem.links:
        load_j = sum(problem.hop_load_j(link, found.label.size))
        if min(battery_j[link.a], battery_j[link.b]) >= BATTERY_MARGIN * load_j:
            graph.add_edge(link.a, link.b, weight=load_j)
    cost_j, paths = nx.single_source_dijkstra(graph, owner)
    moves = []
    for stretch in found.stretches:
        if stretch.holders and not stretch.at_owner:
            reachable = [holder for holder in stretch.holders if holder in paths]
            if not reachable:
                return []
            start, end = stretch.span
            path = paths[min(reachable, key=cost_j.__getitem__)]
            moves.append(Move(owner, start, end - start, tuple(reversed(path))))
    return moves
