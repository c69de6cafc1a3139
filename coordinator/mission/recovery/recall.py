"""Fetching blocks home again.

A fault can take room away, spoil a stored block, or bring a node back, after blocks were offloaded. Only
its owner can take a block back, recode it or send it as a token, so a crowded part may have to undo some
of its offloading.
"""

from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

from coordinator.mission.loads import are_ample
from coordinator.mission.recovery.recall_budget import is_worth_its_energy
from coordinator.mission.survey.inventory import Inventory
from coordinator.model import Block, Move, Problem
from coordinator.planning.offload.admission import admit
from coordinator.planning.shortfall import Shortfall
from node_agent.policy.batteries import ample_for
from node_agent.policy.placement import Placement

if TYPE_CHECKING:  # few missions need networkx, which is slow to import
    from networkx import Graph


@dataclass(frozen=True, slots=True)
class Recall:
    moves: tuple[Move, ...]
    evicted: frozenset[int]  # blocks whose holders are to give up all that is then at home
    shortfall: tuple[Shortfall, ...]  # what it is meant to mend


def choose_recall(inventory: Inventory, problem: Problem, recodes: bool = True) -> Recall | None:
    """Fetch home as few blocks as let more whole blocks be stored, with or without the hope of `recodes`."""
    if not inventory.waiting_bytes or not any(found.stored_bytes for found in inventory.blocks.values()):
        return None
    largest = max(found.label.size for found in inventory.blocks.values())
    if not inventory.crowded_parts() and are_ample(problem, largest + problem.closing_bytes):
        return None
    # Over all links first. If the batteries do not allow that, among the strong nodes alone.
    graphs = [_able_links(problem, size) for size in (1, ample_for(largest))]
    for graph in graphs[: 1 + (graphs[1].number_of_edges() < graphs[0].number_of_edges())]:
        recall = _recall_within(graph, inventory, problem, recodes)
        if recall and is_worth_its_energy(recall.moves, recall.evicted, inventory, problem):
            return recall
    return None


def _recall_within(graph: "Graph", inventory: Inventory, problem: Problem, recodes: bool) -> Recall | None:
    import networkx as nx

    moves, evicted, shortfalls = [], set[int](), []
    for nodes in nx.connected_components(graph):
        part = _Part(inventory, nodes, problem.reference_copies, recodes)
        if chosen := part.choose():
            shortfalls.append(part.shortfall(()))
            evicted.update(chosen.keys() - part.leads)
            moves += [move for found in chosen.values() for move in _route_home(found, graph)]
    return Recall(tuple(moves), frozenset(evicted), tuple(shortfalls)) if shortfalls else None


class _Part:
    """Nodes that can all pay for moving blocks among them, so that only the room counts."""

    def __init__(self, inventory: Inventory, nodes: set[int], copies: int, recodes: bool) -> None:
        self._recodes = recodes
        self._inventory, self._nodes, self._copies = inventory, nodes, copies
        self._room_bytes = sum(inventory.room[node] for node in nodes)
        self._blocks = {node: inventory.blocks[node] for node in sorted(nodes) if node in inventory.blocks}
        self._useful = {
            address: Block(
                address, found.label.size, (), reference=inventory.awaited(found) or found.label.reference
            )
            for address, found in self._blocks.items()
            if inventory.is_intact(found)
            and all(at in nodes or not inventory.blocks[at].homeless_bytes for at in inventory.chain(found))
        }
        self.leads: list[int] = []  # fetched only to serve as the token, so their holders keep them

    def choose(self) -> dict[int, Placement]:
        if not any(before := self.shortfall(())):
            return {}
        inventory = self._inventory
        away = {at: found for at, found in self._blocks.items() if self._is_within_reach(found)}
        idle = [
            at for at, b in away.items() if at not in self._useful or b.homeless_bytes or inventory.waits(b)
        ]
        idle.sort(key=self._useful.__contains__)
        unrecoded = [at for at in sorted(away.keys() - idle) if not away[at].label.reference]
        shrinkable = sorted(
            (at for at in unrecoded if away[at].may_shrink), key=lambda at: -away[at].label.size
        )
        leads = (at for at in unrecoded if not away[at].may_shrink and not away[at].at_home)
        self.leads = sorted(leads, key=lambda at: self._cost_to_lead(away[at]))[:1]
        candidates = [*self.leads, *idle, *shrinkable]
        best = self.shortfall(candidates)
        if best >= before:
            return {}
        enough = bisect_left(
            range(len(candidates)), True, key=lambda n: self.shortfall(candidates[:n]) <= best
        )
        chosen = candidates[:enough]
        if self.shortfall(chosen[1:]) <= best:
            del chosen[0]
        return {at: away[at] for at in chosen}

    def shortfall(self, recalled: Collection[int]) -> Shortfall:
        """What intact blocks would lack, with or without a walk, if `recalled` were fetched."""
        recalled = set(recalled)
        room_bytes, needs, spare_bytes, at_home = self._room_bytes, {}, 0, []
        for address, found in self._blocks.items():
            evicted = address in recalled and address not in self.leads
            room_bytes += found.stored_bytes * evicted
            if address in self._useful:
                size = found.label.size
                needs[address] = size if evicted else found.homeless_bytes
                spare_bytes += (found.copies * size if evicted else found.waiting_bytes) - needs[address]
                if found.at_home or (address in recalled and not found.label.reference):
                    at_home.append(found)
        plain = self._admit(needs, room_bytes, spare_bytes)
        if len(at_home) < 2 or not self._recodes:
            return plain
        best = plain
        leads = (min(at_home, key=self._cost_to_lead), max(at_home, key=lambda found: found.label.size))
        for address, lead in {found.label.block: found for found in leads}.items():
            if needs[address] > room_bytes:
                continue
            shrunk, lent_bytes = dict(needs), self._saving(lead)  # a small reference holds little to share
            for found in at_home:
                if found is not lead and found.may_shrink and needs[found.label.block] == found.label.size:
                    shrunk[found.label.block] -= min(self._saving(found), lent_bytes)
            best = min(best, self._admit(shrunk, room_bytes, spare_bytes + self._copy_bytes(lead), [address]))
        return best

    def _admit(
        self, needs: dict[int, int], room_bytes: int, spare_bytes: int, first: Collection[int] = ()
    ) -> Shortfall:
        stranded = len(needs) - len(admit(self._useful, needs, room_bytes, first))
        return Shortfall(stranded, 0, not stranded and sum(needs.values()) + spare_bytes > room_bytes)

    def _cost_to_lead(self, found: Placement) -> tuple[int, int]:
        """The room that is forgone if this block is the reference."""
        saving = self._saving(found) if found.may_shrink else 0
        return saving + self._copy_bytes(found), found.label.size

    def _copy_bytes(self, found: Placement) -> int:
        """What its further copies would take, as a new reference."""
        return 0 if found.serves else (self._copies - 1) * found.label.size

    def _saving(self, found: Placement) -> int:
        return found.label.size - self._inventory.shrunk_size(found.label.size)

    def _is_within_reach(self, found: Placement) -> bool:
        return bool(found.stored_bytes) and self._nodes.issuperset(found.held)


def _able_links(problem: Problem, size: float) -> "Graph":
    import networkx as nx

    battery_j = {site.address: site.battery_j for site in problem.sites}
    graph = nx.Graph()
    for link in problem.links:
        load_j = sum(problem.hop_load_j(link, size))
        if min(battery_j[link.a], battery_j[link.b]) >= load_j + problem.exchange_j(
            link, problem.closing_bytes
        ):
            graph.add_edge(link.a, link.b, weight=load_j)
    return graph


def _route_home(found: Placement, graph: "Graph") -> list[Move]:
    import networkx as nx

    owner, moves = found.label.block, []
    for stretch in found.stretches:
        if stretch.holders and not stretch.at_owner:
            path = nx.multi_source_dijkstra(graph, stretch.holders, owner)[1]
            start, end = stretch.span
            moves.append(Move(owner, start, end - start, tuple(path)))
    return moves
