"""A lower bound on the cost of any walks that meet the need."""

from math import inf

import numpy as np

from coordinator.mtsw.forest import SpanningForest
from coordinator.mtsw.instance import Instance
from coordinator.mtsw.network import Network

ROUND_EDGES = 100_000  # rounds times edges
FEWEST_ROUNDS, MOST_ROUNDS = 4, 40


def lower_bound(instance: Instance, known_cost: float, effort: float) -> float:
    """At least the q-edge forest (Lemma 3), and tighter with each round. O(E log E) a round.

    Tours are a forest in which no terminal has more than two edges. Each round raises the toll on terminals
    with more, and the cheapest forest with tolls, less two tolls for each terminal, is a bound too (Held and
    Karp 1971). A toll is a pendant edge, so no round needs all-pairs distances. `known_cost` sizes the steps.
    """
    network, size, q = instance.network, instance.size, instance.fewest_aggregators
    token = min(instance.token, default=inf)
    if not q:
        return 0.0
    rounds = int(effort * min(MOST_ROUNDS, size, max(FEWEST_ROUNDS, ROUND_EDGES // (len(network.a) + 1))))
    pendants = network.size + np.arange(size)
    a, b = np.concatenate([network.a, instance.nodes]), np.concatenate([network.b, pendants])
    toll, heading = np.zeros(size), np.zeros(size)
    forest, best, pace = SpanningForest(network, instance.nodes), 0.0, 1.0
    if instance.lends and instance.lent_share:
        # A small token saves little, so nothing saves more cheaply than the largest on the best edges.
        most = max(instance.saving)
        views = [(q, token), (instance.need // most, most / instance.lent_share)]
        q, token = max(views, key=lambda view: view[1] * forest.length[: view[0]].sum())
    for remaining in range(rounds, -1, -1):
        value = float(forest.length[:q].sum() - 2 * toll.sum())
        pace *= 1.0 if value > best else 0.5
        best = max(best, value)
        excess = np.bincount(np.concatenate([forest.u[:q], forest.v[:q]]), minlength=size) - 2.0
        excess[(toll == 0) & (excess < 0)] = 0
        if not remaining or not excess.any() or best * token >= known_cost:
            break
        heading = excess + 0.5 * heading
        gap = min(known_cost / token - value, 0.15 * best)
        toll = np.maximum(0.0, toll + pace * gap / max(1.0, float((heading * heading).sum())) * heading)
        forest = SpanningForest(
            Network(network.size + size, a, b, np.concatenate([network.weight, toll])), pendants
        )
    return best * token
