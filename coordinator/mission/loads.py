"""What work will take from the batteries, as the planner counts it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from coordinator.mission.survey.topology import pair
from coordinator.model import Move, Problem, Walk
from coordinator.planning.part import as_one_link
from node_agent.policy.batteries import ample_for


def are_ample(problem: Problem, size: int) -> bool:
    """Whether no battery can stand in the way of moving so many bytes."""
    dearest_j = float(np.max(sum(problem.hop_load_j(as_one_link(problem.links), size)), initial=0.0))
    return all(site.battery_j >= ample_for(dearest_j) for site in problem.sites)


def loads_j(problem: Problem, moves: Iterable[Move], walks: Sequence[Walk] = ()) -> dict[int, float]:
    """By node."""
    links = {pair(link.a, link.b): link for link in problem.links}
    sizes = {block.address: block.size for block in problem.blocks}
    transfers = [(move.path, move.size, problem.closing_bytes) for move in moves]
    transfers += [(w.path, sizes[w.path[0]], problem.closing_bytes + problem.election_bytes) for w in walks]
    loads: dict[int, float] = defaultdict(float)
    for path, size, signal_bytes in transfers:
        for hop in pairwise(path):
            link = links[pair(*hop)]
            for node, load_j in zip(hop, problem.hop_load_j(link, size), strict=True):
                loads[node] += load_j + problem.exchange_j(link, signal_bytes)
    return loads
