"""Walks, offloading and the choice of blocks as one integer program, with a row for each battery.

Between weak nodes the shortest way is no guide, so tokens move hop by hop: whole columns count their
crossings of each arc. Tokens of about one size share these columns, as one *commodity*. The program knows no
barred nodes, and charges each token as the largest of its commodity, so what it proposes is weighed afresh.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from coordinator.model import Walk
from coordinator.mtsw.exact.program import IntegerProgram
from coordinator.mtsw.instance import Instance
from coordinator.mtsw.network import Floats, Ints
from coordinator.mtsw.trails import split_into_walks
from coordinator.planning.batteries.flows import DRAIN_COST, add_stored
from coordinator.planning.batteries.rows import BatteryRows, guarded_j
from coordinator.planning.part import Part

COMMODITY_ARCS = 800  # for all commodities together, if there are several
MOST_CROSSINGS = 2
SPARE_COPY_COST = 100.0  # of leaving one out, times the nodes. The dearest hop costs 1
ENERGY_GAP = 0.02


@dataclass(frozen=True)
class _Commodity:
    arcs: Ints
    crossings: Ints  # a column for each of the arcs
    starts: Ints  # a column for each terminal, as are the next two
    aggregates: Ints
    ends: Ints


class BatteryProgram(IntegerProgram):
    def __init__(self, part: Part, instance: Instance, *, keeping: bool, offload_weight: float) -> None:
        """`instance` has all the part's blocks. With `keeping`, nodes may keep parts of passing tokens."""
        super().__init__()
        self._part, self._instance = part, instance
        self._unit = float(max(block.size for block in part.blocks.values()))
        network = part.radio.network
        self._weight = network.arc_weight / (network.weight.max() or 1.0) + 1e-6
        self._batteries = BatteryRows(self, part, guarded_j(part), self._unit)
        self._stored = add_stored(self, part)
        self._add_offloading(offload_weight)
        self._roles = self.add_rows(np.zeros(instance.size))
        self.put(self._roles, [self._stored[part.addresses[node]] for node in instance.nodes], -1.0)
        self._commodities = [self._add_commodity(starters, keeping) for starters in self._size_classes()]
        if part.spares_weakest:
            self.cost[self._batteries.drain] = DRAIN_COST * network.size
        self._worth = np.zeros(len(self.cost))
        self._worth[list(self._stored.values())] = part.worth()
        self._energy = self.cost + self._worth
        self._least_worth = self.add_columns(np.zeros(1))
        floor = self.add_rows([0.0])
        self.put(floor, list(self._stored.values()), -part.worth())
        self.put(floor, self._least_worth)

    @property
    def commodities(self) -> int:
        return len(self._commodities)

    def cheapest(self, worth: float, branches: float) -> list[Walk] | None:
        """The best walks found that store blocks of this worth, or None."""
        x = self._search(self._energy, worth, branches, ENERGY_GAP)
        return None if x is None else self._walks(x)

    def most_worth(self, worth: float, branches: float) -> tuple[float, list[Walk]] | None:
        """The most worth found from `worth` up, and walks that store it; or None."""
        x = self._search(-self._worth, worth, branches, 0.0)
        return None if x is None else (round(float(self._worth @ x[:-1])), self._walks(x))

    def _search(self, cost: Floats, worth: float, branches: float, gap: float) -> Floats | None:
        self.reprice(np.append(cost, 0.0))
        self.confine(int(self._least_worth[0]), worth, worth)
        return self.search(branches, gap)

    def _walks(self, x: Floats) -> list[Walk]:
        network, nodes, walks = self._part.radio.network, self._instance.nodes, []
        for commodity in self._commodities:
            arcs = np.repeat(commodity.arcs, x[commodity.crossings].round().astype(np.int64))
            hops = zip(network.tails[arcs].tolist(), network.heads[arcs].tolist(), strict=True)
            roles = (
                nodes[x[role] > 0.5].tolist()
                for role in (commodity.starts, commodity.aggregates, commodity.ends)
            )
            walks += split_into_walks(hops, *roles)
        return walks

    def _add_offloading(self, weight: float) -> None:
        part, network = self._part, self._part.radio.network
        self._balance = self.add_rows(np.zeros(network.size), equal=True)  # what arises, less what leaves
        self._spare = self.add_rows(np.zeros(network.size))  # only spare copies may be left out
        self._room = self.add_rows(
            np.minimum(part.room_bytes / self._unit, len(part.blocks) * part.reference_copies)
        )
        for address, block in part.blocks.items():
            for cargo in block.cargo:
                node, size = part.node_at[cargo.source], cargo.size * cargo.copies
                spare_bytes = size - part.first_copy_bytes(block, cargo)
                self.put(self._balance[node], self._stored[address], size / self._unit)
                self.put(self._spare[node], self._stored[address], -spare_bytes / self._unit)
        left_out = self.add_columns(np.full(network.size, SPARE_COPY_COST * network.size))
        self.put(self._balance, left_out, -1.0)
        self.put(self._spare, left_out)
        flow = self.add_columns(self._weight * weight)
        self._conserve(self._balance, np.arange(len(flow)), flow)
        self._batteries.charge_bytes(flow, np.arange(len(flow)), self._unit)
        self._store_from(self._balance)

    def _size_classes(self) -> list[Ints]:
        """The terminals that can initiate, in as many classes of size as there may be commodities."""
        token = np.array(self._instance.token)
        sizes = np.unique(token[token < inf])
        classes = np.array_split(sizes, max(1, min(len(sizes), COMMODITY_ARCS // len(self._weight))))
        return [np.flatnonzero(np.isin(token, own)) for own in classes if len(own)]

    def _add_commodity(self, starters: Ints, keeping: bool) -> _Commodity:
        part, instance, nodes = self._part, self._instance, self._instance.nodes
        blocks = [part.block_at(node) for node in nodes[starters].tolist()]
        token = max(block.size for block in blocks)
        saving = np.minimum(instance.saving, min(map(part.lent_bytes, blocks)))
        most = np.minimum(part.crossings(token), MOST_CROSSINGS)
        arcs, free = np.flatnonzero(most), np.zeros(instance.size)
        commodity = _Commodity(
            arcs,
            self.add_whole_columns(self._weight[arcs] * token / self._unit, most[arcs]),
            self.add_whole_columns(free, np.isin(np.arange(instance.size), starters)),
            self.add_whole_columns(free, saving > 0),
            self.add_whole_columns(free, saving > 0),
        )
        self._batteries.charge(commodity.crossings, arcs, *part.radio.token_j(arcs, token))
        self.put(self._roles, [commodity.starts, commodity.aggregates])
        self.put(self._balance[nodes], commodity.aggregates, -saving / self._unit)
        for rows, sign in ((self._balance, 1.0), (self._spare, -1.0)):
            self.put(rows[nodes], commodity.starts, sign * np.array(instance.burden) / self._unit)

        tokens = self.add_rows(np.zeros(len(part.addresses)), equal=True)
        self._conserve(tokens, arcs, commodity.crossings)
        self.put(tokens[nodes], [commodity.starts, commodity.ends], [[1.0], [-1.0]])
        self._at_most(commodity.ends, commodity.aggregates)
        self._connect(commodity)
        if keeping:
            self._add_keeps(commodity, token)
        return commodity

    def _connect(self, commodity: _Commodity) -> None:
        """No token circles without an initiator: each aggregator draws a unit from one, over first visits."""
        network, nodes, arcs = self._part.radio.network, self._instance.nodes, commodity.arcs
        first, drawn = self.add_columns(np.zeros(len(arcs)), 1.0), self.add_columns(np.zeros(len(arcs)))
        self._at_most(first, commodity.crossings)
        self._at_most(drawn, first, len(nodes) - 1)
        supply = self.add_rows(np.zeros(network.size))
        self._conserve(supply, arcs, drawn, sign=-1.0)
        self.put(supply[nodes], [commodity.aggregates, commodity.starts], [[1.0], [1.0 - len(nodes)]])

        # The rows below only tighten the relaxation: first visits form trees, which never turn straight back.
        visited = self.add_columns(np.zeros(network.size), 1.0)
        entered = self.add_rows(np.zeros(network.size), equal=True)
        self.put(entered, visited, -1.0)
        self.put(entered[network.heads[arcs]], first)
        self.put(entered[nodes], commodity.starts)
        in_role = self.add_rows(np.zeros(len(nodes)))
        self.put(in_role, [commodity.starts, commodity.aggregates, visited[nodes]], [[1.0], [1.0], [-1.0]])
        edges, edge_of = np.unique(arcs % len(network.a), return_inverse=True)
        for end in (network.a, network.b):
            one_way = self.add_rows(np.zeros(len(edges)))
            self.put(one_way[edge_of], first)
            self.put(one_way, visited[end[edges]], -1.0)

    def _add_keeps(self, commodity: _Commodity, token: int) -> None:
        """An initiator's bytes may follow the tokens for nothing, to any node with room."""
        part, nodes = self._part, self._instance.nodes
        blocks = [part.block_at(node) for node in nodes.tolist()]
        whole = np.array([block.size * ([c.size for c in block.cargo] == [block.size]) for block in blocks])
        loaded, carried = (
            self.add_columns(np.zeros(len(nodes))),
            self.add_columns(np.zeros(len(commodity.arcs))),
        )
        self._at_most(loaded, commodity.starts, whole * part.reference_copies / self._unit)
        self._at_most(carried, commodity.crossings, token * part.reference_copies / self._unit)
        on_token = self.add_rows(np.zeros(len(part.addresses)), equal=True)
        self.put([on_token[nodes], self._balance[nodes]], loaded, [[1.0], [-1.0]])
        self._conserve(on_token, commodity.arcs, carried)
        self._store_from(on_token)

    def _store_from(self, balance: Ints) -> None:
        holders = np.flatnonzero(self._part.room_bytes > 0)
        held = self.add_columns(np.zeros(len(holders)))
        self.put([self._room[holders], balance[holders]], held, [[1.0], [-1.0]])

    def _conserve(self, rows: Ints, arcs: Ints, columns: Ints, sign: float = 1.0) -> None:
        """Add what enters each node to its row, and take off what leaves."""
        network = self._part.radio.network
        self.put([rows[network.heads[arcs]], rows[network.tails[arcs]]], columns, [[sign], [-sign]])

    def _at_most(self, columns: Ints, limits: Ints, times: Floats | float = 1.0) -> None:
        rows = self.add_rows(np.zeros(len(columns)))
        self.put(rows, columns)
        self.put(rows, limits, -times)
