"""The optima of a connected field of equal blocks, by a plain integer program on another solver."""

from itertools import permutations, product

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def byte_distances_j(problem):
    graph = nx.Graph()
    graph.add_weighted_edges_from((k.a, k.b, problem.energy.hop_j(1, k.length_m)) for k in problem.links)
    return dict(nx.all_pairs_dijkstra_path_length(graph))


def least_j(problem, with_offloading):
    """Steps between data nodes, and shares of blocks sent from owners to holders. No token is kept."""
    size, shrunk_size = problem.blocks[0].size, problem.blocks[0].shrunk_size
    owners = [block.address for block in problem.blocks]
    room = {site.address: site.room_bytes / size for site in problem.sites if site.room_bytes}
    u, v = np.array([*permutations(owners, 2), *product(owners, room)]).T
    is_step, byte_j = np.isin(v, owners), byte_distances_j(problem)
    cost = np.array([size * byte_j[a][b] for a, b in zip(u, v, strict=True)]) * (is_step | with_offloading)

    rows = [(v == holder, 0, share) for holder, share in room.items()]
    for at in owners:
        rows += [(is_step & (u == at), 0, 1), (v == at, 0, 1)]
        rows.append(((~is_step & (u == at)) + (v == at) * (1 - shrunk_size / size), 1, 1))
    cycles = [pair for pair in permutations(owners, 2) if pair[0] < pair[1]]
    while cycles:
        rows += [(np.isin(u, cycle) & np.isin(v, cycle), 0, len(cycle) - 1) for cycle in cycles]
        matrix, low, high = (np.array(column, dtype=float) for column in zip(*rows, strict=True))
        limits = LinearConstraint(matrix, low, high)
        best = milp(
            cost, constraints=limits, integrality=is_step, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
        )
        taken = is_step & (best.x > 0.5)
        cycles = list(nx.simple_cycles(nx.DiGraph(zip(u[taken], v[taken], strict=True))))
    return best.fun
