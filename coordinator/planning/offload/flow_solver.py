"""The largest flow at least cost, by OR-Tools' cost scaling. A large graph is first made easier for it."""

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from scipy.sparse.csgraph import reverse_cuthill_mckee

from coordinator.model import PlanningError
from coordinator.mtsw.network import Ints, sparse_graph

LARGE_ARCS = 4_000


def cheapest_flow(tails: Ints, heads: Ints, capacity: Ints, cost: Ints, supplies: Ints) -> Ints:
    """The flow on each arc. `supplies` are for the first vertices, and below 0 at a sink."""
    solve = _without_leaves if len(tails) > LARGE_ARCS else _solve
    return solve(tails, heads, capacity, cost, supplies)


def _without_leaves(tails: Ints, heads: Ints, capacity: Ints, cost: Ints, supplies: Ints) -> Ints:
    """A source or sink that hangs on one free arc hands its supply to its neighbour. Most of them do."""
    size = max(len(supplies), tails.max() + 1, heads.max() + 1)
    supplies = np.pad(supplies, (0, size - len(supplies)))
    is_leaf = np.bincount(np.concatenate([tails, heads]), minlength=size) == 1
    outwards = is_leaf[tails] & (supplies[tails] > 0)
    leaf, stem = np.where(outwards, tails, heads), np.where(outwards, heads, tails)
    hanging = outwards | (is_leaf[heads] & (supplies[heads] < 0))
    arcs = np.flatnonzero(hanging & (cost == 0) & (supplies[stem] == 0))
    arcs = arcs[np.unique(stem[arcs], return_index=True)[1]]  # one for each neighbour
    leaf, stem = leaf[arcs], stem[arcs]
    supplies[stem], supplies[leaf] = np.clip(supplies[leaf], -capacity[arcs], capacity[arcs]), 0
    rest = np.delete(np.arange(len(tails)), arcs)
    flows, sent = np.zeros_like(cost), np.zeros_like(supplies)
    flows[rest] = _neighbours_together(tails[rest], heads[rest], capacity[rest], cost[rest], supplies)
    np.add.at(sent, tails, flows)
    np.subtract.at(sent, heads, flows)
    flows[arcs] = np.abs(sent[stem])
    return flows


def _neighbours_together(tails: Ints, heads: Ints, capacity: Ints, cost: Ints, supplies: Ints) -> Ints:
    """Nearly all bytes travel a few hops, so with neighbours side by side the solver stays in the cache."""
    order = reverse_cuthill_mckee(sparse_graph(len(supplies), tails, heads, np.ones(len(tails))))
    place = np.argsort(order)
    arcs = np.argsort(place[tails], kind="stable")
    flows = np.empty_like(cost)
    flows[arcs] = _solve(place[tails[arcs]], place[heads[arcs]], capacity[arcs], cost[arcs], supplies[order])
    return flows


def _solve(tails: Ints, heads: Ints, capacity: Ints, cost: Ints, supplies: Ints) -> Ints:
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacity, cost)
    solver.set_nodes_supplies(np.arange(len(supplies)), supplies)
    status = solver.solve_max_flow_with_min_cost()
    if status != solver.OPTIMAL:
        raise PlanningError(f"the sizes of this field are beyond the flow solver ({status.name})")
    flows: Ints = solver.flows(arcs)
    return flows
