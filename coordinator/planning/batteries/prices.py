"""Batteries as prices: a search for parts of any size.

Each round plans walks and offloading without limits, over links that cost more the dearer their ends are. The
nodes that this overdraws then become dearer (multiplicative weights). The walks of each round, cut where a
battery cannot pay, are weighed against the real batteries.
"""

from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np

from coordinator.model import Walk
from coordinator.mtsw.instance import Instance
from coordinator.mtsw.network import Flags, Floats, Network
from coordinator.mtsw.tree_walks import turned, walk_forest
from coordinator.planning.incumbent import Incumbent
from coordinator.planning.outcome import walk_load_j
from coordinator.planning.part import Part
from coordinator.planning.walks.directions import can_turn
from coordinator.planning.walks.need import attainable, instance_for, movable

ROUNDS = 12
FEWEST_ROUNDS = 3
MOST_RISE = 2.0  # of a price in one round
SPARED_SHARE = 0.2  # of how far the least battery falls: what each round aims to win back


def follow_battery_prices(incumbent: Incumbent) -> None:
    """The search ends early once it stores as much as endless batteries would."""
    if not incumbent.needs_other_walks:
        return
    part, settings = incumbent.part, incumbent.settings
    addresses = movable(part)
    everything = instance_for(part, addresses)
    goal = attainable(part, everything, addresses) or everything
    if not goal.most_saving:
        return
    crossable = np.maximum(*part.crossings(min(goal.token)).reshape(2, -1)) > 0  # in either direction
    prices, need = np.ones(len(part.addresses)), max(goal.need, 1)
    for _ in incumbent.rounds(ROUNDS * settings.effort, FEWEST_ROUNDS):
        was_short = incumbent.is_short
        current = replace(goal, network=_priced(part, prices, crossable))
        if not (was_short or part.spares_weakest) or not current.most_saving:
            break
        current = replace(current, need=min(need, current.most_saving))
        walks, pieces = _cut_to_batteries(part, current, walk_forest(current, settings.method, settings.seed))
        outcome = incumbent.offer(pieces)
        if outcome and outcome.shortfall > incumbent.ideal.shortfall:
            # Blocks that shrink more than the room asks for also cost the batteries less to offload.
            need += min(outcome.offload.missing_bytes, max(goal.saving) * (1 + goal.size // 50))
        budget_j = part.battery_j
        if not was_short:
            least_j = incumbent.best.left_j.min()
            budget_j = budget_j - least_j - SPARED_SHARE * (budget_j.min() - least_j)
        radio = replace(part.radio, network=_priced(part, prices, np.ones_like(crossable)))
        unlimited = incumbent.outcome_of(walks, replace(part.without_batteries(), radio=radio))
        assert unlimited
        load_j = unlimited.load_j
        over = load_j > np.maximum(budget_j, 0)
        prices[over] *= load_j[over] / np.maximum(budget_j[over], load_j[over] / MOST_RISE)


def _priced(part: Part, prices: Floats, kept: Flags) -> Network:
    network = part.radio.network
    a, b = network.a[kept], network.b[kept]
    return Network(network.size, a, b, network.weight[kept] * (prices[a] + prices[b]) / 2)


def _cut_to_batteries(part: Part, instance: Instance, walks: list[Walk]) -> tuple[list[Walk], list[Walk]]:
    """Each walk in the direction in which its affordable pieces save more, and those pieces."""
    # A terminal must keep enough to send its own block, once that has shrunk.
    blocks = [part.block_at(node) for node in instance.nodes.tolist()]
    sizes = np.maximum(np.subtract([part.homeless_bytes(block) for block in blocks], instance.saving), 0)
    send_j, spare_j = part.radio.cheapest_j()[0], part.battery_j.copy()
    spare_j[instance.nodes] = np.maximum(spare_j[instance.nodes] - sizes * send_j[instance.nodes], 0)
    directed, pieces = [], []
    for walk in walks:
        ways = [walk, turned(walk)] if can_turn(instance, walk) else [walk]
        cuts = {way: _pieces(part, instance, way, spare_j, send_j) for way in ways}
        directed.append(max(cuts, key=lambda way: instance.net_saving(map(instance.tour_of, cuts[way]))))
        pieces += cuts[directed[-1]]
        spare_j -= walk_load_j(part, cuts[directed[-1]])
    return directed, pieces


def _pieces(part: Part, instance: Instance, walk: Walk, spare_j: Floats, send_j: Floats) -> list[Walk]:
    """Where the token cannot go on, the piece ends at its last aggregator, and the next one starts afresh."""
    spare_j, waiting = spare_j.copy(), {walk.path[0], *walk.aggregators}
    arcs, pieces, start = part.radio.arcs_of(walk), [], 0
    while start < len(arcs):
        first, end, aggregators = walk.path[start], start, []
        if first in waiting and (token := instance.token[instance.terminal_at[first]]) < inf:
            # An initiator does not shrink, so it has more to send afterwards.
            paid_j = {first: instance.saving[instance.terminal_at[first]] * send_j[first]}
            hops = zip(pairwise(walk.path[start:]), *part.radio.token_j(arcs[start:], token), strict=True)
            for position, ((sender, addressee), sender_j, addressee_j) in enumerate(hops, start + 1):
                paid_j[sender] += sender_j
                paid_j[addressee] = paid_j.get(addressee, 0.0) + addressee_j
                if paid_j[sender] > spare_j[sender] or paid_j[addressee] > spare_j[addressee]:
                    break
                if addressee in waiting and addressee not in (first, walk.path[0]):
                    waiting.remove(addressee)
                    aggregators.append(addressee)
                    end = position
        if aggregators:
            waiting.remove(first)
            pieces.append(Walk(walk.path[start : end + 1], tuple(aggregators)))
            spare_j -= walk_load_j(part, pieces[-1:])
        start = end + 1
    return pieces
