"""Offloading as a minimum-cost flow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from coordinator.model import Cargo, Move
from coordinator.mtsw.network import Flags, Floats, Ints
from coordinator.planning.offload.flow_solver import cheapest_flow
from coordinator.planning.part import Part

NO_RADIO = -1

Keepers = Mapping[int, set[int]]  # a reference's address -> the nodes that its token passes


@dataclass(frozen=True, slots=True)
class Demand:
    block: int
    cargo: Cargo


class FlowGraph:
    """Vertices are a gate for each node's room, then an entry for each demand, then layers of nodes.

    Cargo that may go anywhere shares one layer, a copy of the network. Cargo with several copies or barred
    nodes has a layer of its own, over the `reach` nodes nearest to it, so that its share of each holder can
    be capped. Layers meet only at the gates, so the whole is still a flow of one commodity.
    """

    def __init__(self, part: Part, demands: Sequence[Demand], keepers: Keepers, reach: int) -> None:
        self.part, self.demands = part, demands
        network = part.radio.network
        self.entries = network.size + np.arange(len(demands))
        self.size = network.size + len(demands)
        self._arcs: list[Ints] = []
        self._unbounded = sum(demand.cargo.size * demand.cargo.copies for demand in demands)
        self.room_bytes = np.minimum(part.room_bytes, self._unbounded)
        self.is_narrowed = False
        self.work = 0  # flows solved so far

        everywhere = np.arange(network.size)
        shared = self._add_layer(everywhere, part.room_bytes > 0, self._unbounded)
        starts = []
        for entry, demand in enumerate(demands, network.size):
            cargo, source = demand.cargo, part.node_at[demand.cargo.source]
            keeping = [node for node in sorted(keepers.get(demand.block, ())) if part.room_bytes[node] > 0]
            vertex = shared
            if cargo.copies > 1 or cargo.barred or part.room_bytes[source] > 0:
                barred = {source} | {part.node_at[at] for at in cargo.barred if at in part.node_at}
                keeping = [node for node in keeping if node not in barred]
                may_hold = part.room_bytes > 0
                may_hold[[*barred, *keeping]] = False  # a keeper takes its whole share for free
                nodes = everywhere
                if reach < network.size:
                    nodes = np.array([node for node, _, _ in islice(network.outwards(source), reach)])
                    self.is_narrowed = True
                vertex = self._add_layer(nodes, may_hold, cargo.size)
            starts.append(vertex[source])
            if keeping:
                self._add_arcs(np.full(len(keeping), entry), np.array(keeping), cargo.size)
        self._add_arcs(self.entries, np.array(starts, dtype=np.int64), self._unbounded)

        self.tails, self.heads, self.capacity, self.radio_arc = np.concatenate(self._arcs, axis=1)
        self.on_air = np.flatnonzero(self.radio_arc != NO_RADIO)
        self.weight = np.zeros(len(self.tails))
        self.weight[self.on_air] = network.arc_weight[self.radio_arc[self.on_air]]
        self.cost = np.zeros(len(self.tails), dtype=np.int64)
        self.cost[self.on_air] = part.radio.cost[self.radio_arc[self.on_air]]

    def solve(self, amounts: Sequence[int], capacity: Ints | None = None) -> "Flow":
        """Carry as much of `amounts` as can be, at least cost (cost scaling: Goldberg and Tarjan 1990)."""
        flow = Flow(self, np.zeros_like(self.cost), self.capacity if capacity is None else capacity)
        if any(amounts):
            self.work += 1
            arcs = self._useful_arcs() if capacity is None else np.flatnonzero(capacity)
            supplies = np.concatenate([-self.room_bytes, amounts])
            flow.bytes_on[arcs] = cheapest_flow(
                self.tails[arcs], self.heads[arcs], flow.capacity[arcs], self.cost[arcs], supplies
            )
        return flow

    def _useful_arcs(self) -> Ints:
        """A narrowed layer keeps all its arcs, since a bypass may lie outside it."""
        bypassed = self.part.radio.bypassed
        whole = self.on_air[: len(bypassed)] if self.is_narrowed else self.on_air
        return np.delete(np.arange(len(self.tails)), whole[bypassed[self.radio_arc[whole]]])

    def _add_layer(self, nodes: Ints, may_hold: Flags, share_bytes: int) -> Ints:
        """Add a copy of the network among `nodes`, and return each node's vertex in it."""
        network = self.part.radio.network
        vertex = np.full(network.size, -1)
        vertex[nodes] = self.size + np.arange(len(nodes))
        self.size += len(nodes)
        arcs = network.arcs_from(nodes)
        arcs = arcs[vertex[network.heads[arcs]] >= 0]
        self._add_arcs(vertex[network.tails[arcs]], vertex[network.heads[arcs]], self._unbounded, arcs)
        holders = nodes[may_hold[nodes]]
        self._add_arcs(vertex[holders], holders, share_bytes)
        return vertex

    def _add_arcs(self, tails: Ints, heads: Ints, capacity: int, radio_arcs: Ints | int = NO_RADIO) -> None:
        arcs = np.empty((4, len(tails)), dtype=np.int64)
        arcs[0], arcs[1], arcs[2], arcs[3] = tails, heads, capacity, radio_arcs
        self._arcs.append(arcs)


@dataclass(frozen=True)
class Flow:
    graph: FlowGraph
    bytes_on: Ints  # for each arc of the graph
    capacity: Ints

    @cached_property
    def delivered(self) -> list[int]:
        """Bytes for each demand, all copies together."""
        sent = np.zeros(self.graph.size, dtype=np.int64)
        np.add.at(sent, self.graph.tails, self.bytes_on)
        delivered: list[int] = sent[self.graph.entries].tolist()
        return delivered

    @cached_property
    def cost(self) -> float:
        return float((self.graph.weight * self.bytes_on).sum())

    @property
    def energy_j(self) -> float:
        arcs, sizes = self._on_air()
        return float((self.graph.part.radio.hop_j[arcs] * sizes).sum())

    @cached_property
    def bytes_load_j(self) -> Floats:
        """What each node pays in proportion to the bytes."""
        return self.graph.part.radio.load_j(*self._on_air())

    @cached_property
    def closing_load_j(self) -> Floats:
        """What each node pays for the number of transfers that it takes part in."""
        part, radio = self.graph.part, self.graph.part.radio
        crossed = [[arc for hops, _, _ in trails for arc in hops] for trails in self._trails]
        arcs = np.array([arc for own in crossed for arc in own], np.int64)
        kept = [not part.gets_receipt(part.blocks[one.block], one.cargo) for one in self.graph.demands]
        closing_j = radio.closing_j[arcs] - radio.receipt_j[arcs] * np.repeat(kept, list(map(len, crossed)))
        return radio.by_node(arcs, closing_j, closing_j)

    @property
    def load_j(self) -> Floats:
        return self.bytes_load_j + self.closing_load_j

    def fits(self, battery_j: Floats) -> bool:
        return bool(np.isinf(battery_j).all() or np.all(self.load_j <= battery_j))

    def extended(self, extras: Sequence[int]) -> "Flow":
        """With as much of `extras` as fits besides. What is delivered stays so, perhaps by other ways."""
        if not any(extras):
            return self
        graph = self.graph
        graph.work += 1
        taken = np.zeros(graph.size, dtype=np.int64)
        np.add.at(taken, graph.heads, self.bytes_on)
        forth, back = cheapest_flow(
            np.concatenate([graph.tails, graph.heads]),
            np.concatenate([graph.heads, graph.tails]),
            np.concatenate([self.capacity - self.bytes_on, self.bytes_on]),
            np.concatenate([graph.cost, -graph.cost]),
            np.concatenate([taken[: len(graph.room_bytes)] - graph.room_bytes, extras]),
        ).reshape(2, -1)
        return Flow(graph, self.bytes_on + forth - back, self.capacity)

    def prices(self) -> Floats:
        """What one more byte at each node would add to the cost, by the flow's least dual solution."""
        graph, part = self.graph, self.graph.part
        used, open_ = self.bytes_on > 0, self.bytes_on < self.capacity
        sources = np.concatenate([graph.heads[used], graph.tails[open_]])
        targets = np.concatenate([graph.tails[used], graph.heads[open_]])
        rises = np.concatenate([graph.cost[used], -graph.cost[open_]])
        potential = np.zeros(graph.size, dtype=np.int64)
        changed = np.ones(graph.size, dtype=np.bool_)
        while changed.any():  # Bellman-Ford; an optimal flow leaves no cycle that gains
            active = np.flatnonzero(changed[sources])
            raised = potential.copy()
            np.maximum.at(raised, targets[active], potential[sources[active]] + rises[active])
            changed, potential = raised > potential, raised
        holders = np.flatnonzero(part.room_bytes > 0)
        prices = part.radio.network.distance_to_any(
            holders, potential[holders].astype(np.float64) * part.radio.step
        )
        return np.where(np.isfinite(prices), prices, 0.0)

    def moves(self) -> list[Move]:
        """The flow as byte ranges on paths.

        A demand's bytes are dealt out holder by holder, wrapping round for the next copy. No holder's share
        exceeds the cargo, so none gets a byte twice (McNaughton 1959).
        """
        moves, addresses = [], self.graph.part.addresses
        senders = self.graph.part.radio.network.tails.tolist()
        for demand, trails in zip(self.graph.demands, self._trails, strict=True):
            cargo, dealt = demand.cargo, 0
            for hops, holder, size in sorted(trails, key=lambda trail: trail[1]):
                path = (*(addresses[senders[arc]] for arc in hops), addresses[holder])
                while size:
                    offset = dealt % cargo.size
                    piece = min(size, cargo.size - offset)
                    moves.append(Move(demand.block, cargo.offset + offset, piece, path))
                    dealt, size = dealt + piece, size - piece
        return moves

    @cached_property
    def _trails(self) -> list[list[tuple[list[int], int, int]]]:
        """For each demand, its ways: the radio's arcs, the holder and the bytes."""
        graph, addresses = self.graph, self.graph.part.addresses
        used = np.flatnonzero(self.bytes_on)
        left, heads = self.bytes_on[used].tolist(), graph.heads[used].tolist()
        radio_arcs = graph.radio_arc[used].tolist()
        exits: dict[int, list[int]] = {}
        for arc, tail in enumerate(graph.tails[used].tolist()):
            exits.setdefault(tail, []).append(arc)
        trails: list[list[tuple[list[int], int, int]]] = [[] for _ in graph.entries]
        for entry, own in zip(graph.entries.tolist(), trails, strict=True):
            while exits.get(entry):
                vertex, trail = entry, []
                while vertex >= len(addresses):
                    trail.append((vertex, exits[vertex][-1]))
                    vertex = heads[exits[vertex][-1]]
                size = min(left[arc] for _, arc in trail)
                for tail, arc in trail:
                    left[arc] -= size
                    if not left[arc]:
                        exits[tail].pop()
                own.append(
                    ([radio_arcs[arc] for _, arc in trail if radio_arcs[arc] != NO_RADIO], vertex, size)
                )
        return trails

    def _on_air(self) -> tuple[Ints, Ints]:
        return self.graph.radio_arc[self.graph.on_air], self.bytes_on[self.graph.on_air]
