"""Walks, keeps and offloading as one integer program.

Steps between terminals decide who shrinks. All cargo is one flow over the network into the nodes' room. An
initiator's bytes may instead travel with its token from step to step for nothing, and be kept by a node with
room, at the cost of the token's detour to that node.

The program knows no batteries and no barred nodes, so it is a relaxation. What it proposes is weighed afresh.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from coordinator.mtsw.exact.path_program import DirectedProgram
from coordinator.mtsw.exact.program import Solution
from coordinator.mtsw.instance import Instance
from coordinator.mtsw.network import Flags, Floats, Ints
from coordinator.planning.part import Part

NEAREST_HOLDERS = 2  # of each step, that may keep bytes until prices call for others
FEW_KEEPS = 250  # up to so many, all are there from the start
GAINFUL = -1e-6

Waypoints = dict[tuple[int, int], int]  # a step between terminals -> a node that it makes a detour for


@dataclass(frozen=True)
class Geometry:
    """What all programs for a part share. Sizes are in smallest tokens, and lengths in `unit_length`."""

    part: Part
    instance: Instance

    @cached_property
    def holders(self) -> Ints:
        return np.flatnonzero(self.part.room_bytes > 0)

    @cached_property
    def unit_length(self) -> float:
        return float(np.median(self.part.radio.network.weight))

    @cached_property
    def unit_bytes(self) -> float:
        return min(self.instance.token)

    @cached_property
    def between(self) -> Floats:
        """From each terminal to each other."""
        table = self._distances[:, self.instance.nodes]
        np.fill_diagonal(table, inf)
        return table

    @cached_property
    def to_holders(self) -> Floats:
        return self._distances[:, self.holders]

    @cached_property
    def _distances(self) -> Floats:
        return self.instance.network.distances(self.instance.nodes) / self.unit_length

    def detours(self, u: Ints, v: Ints) -> Floats:
        """For each step and each holder, what the way past that holder adds."""
        added: Floats = self.to_holders[u] + self.to_holders[v] - self.between[u, v][:, None]
        return np.maximum(added, 0.0)


class JointProgram(DirectedProgram):
    def __init__(self, geometry: Geometry, pairs: Flags) -> None:
        super().__init__(geometry.instance, pairs, geometry.between)
        self._geometry, self._copies = geometry, geometry.part.reference_copies
        self._pairs = pairs | pairs.T
        self._add_flow()
        self._add_token_cargo()
        self._keeps: list[Ints] = []  # rows of a step, a holder and a column
        self._may_keep = np.zeros((len(self.steps), len(geometry.holders)), dtype=np.bool_)
        self._detours = geometry.detours(self.u, self.v)
        nearest = np.argsort(self._detours, axis=1, kind="stable")[:, :NEAREST_HOLDERS]
        chosen = self._detours < 1e-9
        np.put_along_axis(chosen, nearest, True, axis=1)
        self._allow_keeps(
            np.isfinite(self._detours) & (chosen & (self._detours < 1) | (chosen.size <= FEW_KEEPS))
        )

    @property
    def is_complete(self) -> bool:
        """Whether it has every step and detour, so that any bound on it is one on all plans."""
        return bool(self._may_keep.all() and (self._pairs | np.isinf(self._geometry.between)).all())

    def price(self, solution: Solution) -> tuple[float, Flags, bool]:
        """A bound over all steps and detours, the missing pairs that would gain, and if detours were added.

        Each terminal is entered once, so the columns left out gain at most the best that enters each.
        """
        geometry, duals = self._geometry, solution.duals
        worth = geometry.to_holders / self._copies - duals[self._room]
        token_price = duals[self._on_token]
        own = (
            self._detours / self._copies
            - duals[self._room]
            - (token_price[self.u] + duals[self._token_size])[:, None]
        )
        own[self._may_keep] = 0.0
        kept = np.array([(row + geometry.to_holders / self._copies).min(axis=1) for row in worth])
        with np.errstate(invalid="ignore"):  # terminals that no token can travel between
            kept -= geometry.between / self._copies
            cargo_gain = self._copies * np.minimum(0, np.minimum(kept, token_price) - token_price[:, None])
            step = geometry.between - duals[self.entering] - duals[self.leaving, None] + cargo_gain
            step -= self.cut_duals(solution)
            if self.most_excess:
                carried = duals[self.at_most] - duals[self.at_least]
                lent = self.lent_share * duals[self.lent] if self.lent_share else 0.0
                step -= self.most_excess * duals[self.at_least, None]
                step += self.most_excess * np.minimum(
                    0, geometry.between + cargo_gain + lent + carried - carried[:, None]
                )
        step[~np.isfinite(step) | (np.array(geometry.instance.saving) == 0)] = 0.0
        step[self.u, self.v] = self._copies * (1 + self.most_excess) * own.min(axis=1)
        missing = (step < GAINFUL) & ~self._pairs
        best = own <= np.minimum(GAINFUL, own.min(axis=1, keepdims=True))
        self._allow_keeps(best)
        bound = solution.value + float(np.minimum(0, step).min(axis=0).sum())
        return bound, np.triu(missing | missing.T), bool(best.any())

    def prices(self, solution: Solution) -> Floats:
        """What one more byte at each node would add to the cost."""
        return solution.duals[self._balance] * self._geometry.unit_length

    def waypoints(self, solution: Solution) -> Waypoints:
        """For each step, the holder that keeps most, if that is half a token or more."""
        steps, holders, columns = np.concatenate(self._keeps, axis=1)
        x = solution.x[columns[columns < len(solution.x)]]
        chosen = [
            at for at in np.argsort(x).tolist() if x[at] > 1e-6 and x[at] >= 0.499 * solution.x[steps[at]]
        ]
        nodes = self._geometry.holders[holders]
        return {(int(self.u[steps[at]]), int(self.v[steps[at]])): int(nodes[at]) for at in chosen}

    def _add_flow(self) -> None:
        geometry, part, instance = self._geometry, self._geometry.part, self._geometry.instance
        network, cargo_bytes = part.radio.network, np.zeros(len(part.addresses))
        for block in part.blocks.values():
            for cargo in block.cargo:
                cargo_bytes[part.node_at[cargo.source]] += cargo.size * cargo.copies
        room_bytes = part.room_bytes[geometry.holders].astype(np.float64)
        room_bytes = np.minimum(room_bytes, (self._copies + 1) * cargo_bytes.sum())
        self._balance = self.add_rows(cargo_bytes / geometry.unit_bytes, equal=True)
        self._room = self.add_rows(room_bytes / geometry.unit_bytes)
        arcs = self.add_columns(network.arc_weight / geometry.unit_length)
        self.put(self._balance[network.tails], arcs)
        self.put(self._balance[network.heads], arcs, -1.0)
        stored = self.add_columns(np.zeros(len(geometry.holders)))
        self.put(self._balance[geometry.holders], stored)
        self.put(self._room, stored)
        at_terminals = self._balance[instance.nodes]
        self.put(at_terminals, self.saved, self.saved_rate)
        self.put(at_terminals, self.initiates, -np.array(instance.burden) / geometry.unit_bytes)
        if (stranded_bytes := cargo_bytes.sum() - room_bytes.sum() - instance.need) > 0:
            stranded = self.add_columns(np.zeros(network.size), cargo_bytes / geometry.unit_bytes)
            self.put(self._balance, stranded)
            self.put(self.add_rows([stranded_bytes / geometry.unit_bytes]), stranded)

    def _add_token_cargo(self) -> None:
        instance = self._geometry.instance
        token = np.nan_to_num(np.array(instance.token) / self._geometry.unit_bytes, posinf=0.0)
        loaded, passed_on = self.add_columns(np.zeros(self.size)), self.add_columns(np.zeros(len(self.steps)))
        self.put(self._balance[instance.nodes], loaded)
        own_token = self.add_rows(np.zeros(self.size))
        self.put(own_token, loaded)
        self.put(own_token, self.initiates, -self._copies * token)
        self._on_token = self.add_rows(np.zeros(self.size), equal=True)
        self.put(self._on_token, loaded, -1.0)
        self.put(self._on_token[self.u], passed_on)
        self.put(self._on_token[self.v], passed_on, -1.0)
        self._token_size = self.add_rows(np.zeros(len(self.steps)))
        self.put(self._token_size, passed_on)
        self.put(self._token_size, self.steps, -self._copies)
        if self.most_excess:
            self.put(self._token_size, self.excess, -self._copies)

    def _allow_keeps(self, chosen: Flags) -> None:
        steps, holders = np.nonzero(chosen)
        columns = self.add_columns(self._detours[chosen] / self._copies)
        self.put(self._room[holders], columns)
        self.put(self._token_size[steps], columns)
        self.put(self._on_token[self.u[steps]], columns)
        self._may_keep |= chosen
        self._keeps.append(np.array([steps, holders, columns]))
