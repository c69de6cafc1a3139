"""What is done to a large graph for speed changes neither how much flows nor what it costs."""

import numpy as np
import pytest

from coordinator.planning.offload import flow_solver


def draw_graph(seed):
    """Sources and sinks come first. Some share a neighbour, have two arcs, or one that is dear or narrow."""
    random = np.random.default_rng(seed)
    ends, inner = 12, 8
    supplies = random.integers(-9, 10, ends)
    hung = np.concatenate([np.arange(ends), random.integers(0, ends, 2)])
    stems = random.integers(ends, ends + inner, len(hung))
    a, b = random.integers(ends, ends + inner, (2, random.integers(0, 30)))
    tails = np.concatenate([np.where(supplies[hung] > 0, hung, stems), a[a != b]])
    heads = np.concatenate([np.where(supplies[hung] > 0, stems, hung), b[a != b]])
    cost = random.integers(1, 20, len(tails))
    cost[: len(hung)] *= random.random(len(hung)) < 0.1
    return tails, heads, random.integers(0, 12, len(tails)), cost, supplies


@pytest.mark.parametrize("first_seed", [0, 200])
def test_the_flow_is_as_large_and_as_cheap(first_seed, monkeypatch):
    for seed in range(first_seed, first_seed + 200):
        tails, heads, capacity, cost, supplies = graph = draw_graph(seed)
        found = []
        for large_arcs in (10**9, 0):
            monkeypatch.setattr(flow_solver, "LARGE_ARCS", large_arcs)
            flows = flow_solver.cheapest_flow(*graph)
            sent = np.bincount(tails, flows, 20) - np.bincount(heads, flows, 20)
            assert np.all((flows >= 0) & (flows <= capacity)) and not sent[len(supplies) :].any()
            sent = sent[: len(supplies)]
            assert np.all((sent * supplies >= 0) & (abs(sent) <= abs(supplies)))
            found.append((abs(sent).sum(), flows @ cost))
        assert found[0] == found[1], seed
