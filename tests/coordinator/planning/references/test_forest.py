import itertools

import networkx as nx
import numpy as np
import pytest

from coordinator.planning.references.forest import NO_PARENT, Limits, best_forest, depths_in, worth


def drawn_values(seed, size):
    dice = np.random.default_rng(seed)
    shared = dice.integers(0, 50, (size, size))
    value = (shared + shared.T + dice.integers(0, 9, (size, size))) * (dice.random((size, size)) < 0.7)
    np.fill_diagonal(value, 0)
    return value.astype(float)


def terms_for(size, burden=0.0, depth=None):
    return Limits(np.full(size, burden), np.zeros(size, dtype=int), np.ones(size, dtype=bool), depth)


def as_graph(parents):
    return nx.DiGraph((parent, block) for block, parent in enumerate(parents) if parent != NO_PARENT)


@pytest.mark.parametrize("seed", range(20))
def test_a_free_forest_is_as_heavy_as_the_one_that_networkx_finds(seed):
    size = 2 + seed
    value = drawn_values(seed, size)
    parents = best_forest(value, terms_for(size))
    assert nx.is_directed_acyclic_graph(as_graph(parents))
    best = nx.maximum_branching(nx.from_numpy_array(value.T, create_using=nx.DiGraph))
    assert worth(parents, value, np.zeros(size)) == best.size("weight")


@pytest.mark.parametrize("seed", range(30))
def test_a_forest_keeps_to_its_terms(seed):
    dice, size = np.random.default_rng(seed), 14
    depth = 1 + seed % 4
    height = dice.integers(0, depth + 1, size) * (dice.random(size) < 0.3)
    limits = Limits(dice.choice([0.0, 40.0], size), height, dice.random(size) < 0.8, depth)
    value = drawn_values(seed, size)
    parents = best_forest(value, limits)
    assert nx.is_directed_acyclic_graph(as_graph(parents))
    children = np.flatnonzero(parents != NO_PARENT)
    assert len(children) and value[children, parents[children]].all()
    assert (depths_in(parents) + height).max() <= depth
    assert limits.chains[np.intersect1d(children, parents)].all()


def test_stars_come_near_the_best_choice_of_references():
    found = best = 0
    for seed in range(10):
        value, limits = drawn_values(seed, 8), terms_for(8, burden=30.0, depth=1)
        found += worth(best_forest(value, limits), value, limits.burden)
        best += max(
            np.delete(value[:, chosen].max(axis=1), chosen).sum() - 30 * count
            for count in range(1, 8)
            for chosen in map(list, itertools.combinations(range(8), count))
        )
    assert 0.95 * best <= found <= best


def test_a_search_from_the_free_forest_finds_what_one_from_nothing_misses():
    value = np.array([[0, 5, 7, 9], [0, 0, 8, 9], [2, 3, 0, 4], [2, 8, 2, 0]], dtype=float)
    limits = terms_for(4, depth=2)
    assert worth(best_forest(value, limits), value, limits.burden) == 23
