"""The cheapest walks: proven where the work allows, else the best found."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import inf

import numpy as np

from coordinator.model import Walk
from coordinator.mtsw.annealing import anneal
from coordinator.mtsw.bound import lower_bound
from coordinator.mtsw.exact.branching import branch_and_cut
from coordinator.mtsw.exact.path_program import DirectedProgram, PathProgram, PlainProgram
from coordinator.mtsw.exact.program import Solution, Stalled
from coordinator.mtsw.exact.subsets import MOST_TERMINALS, tours_below
from coordinator.mtsw.instance import Instance, Tour
from coordinator.mtsw.metric import Metric
from coordinator.mtsw.network import Flags, Floats
from coordinator.mtsw.search import Search
from coordinator.mtsw.tree_walks import walk_forest

PROOF = 1e-7  # a bound that comes this close to a cost, as a share of it, proves it optimal
SEARCH_WORK = 2_000_000
PROGRAM_WORK = 1_000_000_000
UNEQUAL_WORK = 30_000  # times the cube of the terminals
PRICINGS = 8
MOST_PAIRS = 6_000
MOST_UNEQUAL_PAIRS = 600


@dataclass(frozen=True)
class Solved:
    walks: list[Walk]
    bound: float  # no walks that meet the need cost less


def is_proven(cost: float, bound: float) -> bool:
    return cost <= bound * (1 + PROOF)


def cheapest_walks(instance: Instance, effort: float) -> Solved:
    """Never dearer than the LP-Walk. The problem is NP-hard (Theorem 1), so `effort` limits the work.

    Some optimum follows shortest paths between first visits, so it is a set of disjoint paths over the
    terminals. A few terminals are solved by subsets, more by branch and cut, and very many by local search.
    """
    walks = walk_forest(instance, "lp-walk", 0)
    cost = instance.cost(walks)
    if is_proven(cost, lower_bound(instance, cost, 0)):
        return Solved(walks, cost)
    best = _Incumbent(instance, [instance.tour_of(walk) for walk in walks], effort)
    table = best.metric.table
    if table is not None and instance.size <= MOST_TERMINALS:
        walks = [instance.walk_of(tour) for tour in tours_below(instance, table, best.cost) or best.tours]
        return Solved(walks, instance.cost(walks))
    bound = 0.0
    best.offer(best.tours)
    if not instance.is_plain:
        best.offer(anneal(instance, best.metric, best.tours, effort))
    if table is not None and best.cost:
        with suppress(Stalled):
            bound = _plain_bound(best, table) if instance.is_plain else _unequal_bound(best, table)
    if not is_proven(best.cost, bound):
        bound = max(bound, lower_bound(instance, best.cost, effort))
    walks = [instance.walk_of(tour) for tour in best.tours]
    cost = instance.cost(walks)
    return Solved(walks, cost if is_proven(cost, bound) else bound)


class _Incumbent:
    """The best tours so far."""

    def __init__(self, instance: Instance, tours: list[Tour], effort: float) -> None:
        self.instance, self.metric, self.effort = instance, Metric(instance), effort
        self.metric.learn(tours)
        self.tours, self.cost = tours, self.metric.cost(tours)

    def offer(self, tours: Sequence[Tour]) -> None:
        """Mend and improve these tours, and keep them if they are the best."""
        better = Search(self.instance, self.metric, tours, SEARCH_WORK * self.effort).improve()
        for found in (list(tours), better or []):
            if self.instance.net_saving(found) >= self.instance.need and self.metric.cost(found) < self.cost:
                self.tours, self.cost = found, self.metric.cost(found)

    def branch(self, program: PathProgram, unit: float, work: float) -> float:
        """Offer the program's answers, and return a bound on them. The program counts in `unit`s."""

        def offer(solution: Solution) -> float:
            self.offer(program.tours(solution))
            return self.cost / unit

        return unit * branch_and_cut(program, self.cost / unit, work, offer)


def _plain_bound(best: _Incumbent, table: Floats) -> float:
    """Relax over near pairs and price all others. Then branch over the pairs that could still gain."""
    instance, q = best.instance, best.instance.fewest_aggregators
    unit = best.cost / q  # the solver's tolerances are absolute
    cost = np.where(np.triu(table < inf), table * instance.token[0] / unit, inf)

    def program_over(pairs: Flags, cuts: list[list[int]]) -> PlainProgram:
        program = PlainProgram(pairs, cost, q)
        program.forbid_cycles_in(cuts)
        return program

    pairs = best.metric.near_pairs(best.tours)
    work = PROGRAM_WORK * best.effort
    cuts: list[list[int]] = []
    for _ in range(PRICINGS):
        program = program_over(pairs, cuts)
        solution = program.relax_with_cuts(work)
        if solution is None:
            return 0.0
        (bound, reduced), relaxed = _price(program, solution, cost), program.tours(solution)
        cuts, work = list(program.cuts.values()), work - program.work
        gainful = (reduced < -1e-7) & ~pairs
        if not gainful.any() or work <= 0:
            break
        pairs |= gainful
    best.offer(relaxed)
    if is_proven(best.cost, bound * unit):
        return bound * unit

    # Tours that use a pair cost at least the bound plus its reduced cost.
    most = int(MOST_PAIRS * best.effort)
    limit = best.cost / unit - bound + 1e-6
    if most < reduced.size:
        limit = min(limit, float(np.partition(reduced, most, axis=None)[most]))
    pairs = reduced < limit
    for tour in best.tours:
        pairs[np.minimum(tour[:-1], tour[1:]), np.maximum(tour[:-1], tour[1:])] = True
    within = best.branch(program_over(pairs, cuts), unit, PROGRAM_WORK * best.effort)
    return max(bound * unit, min(within, (bound + max(0.0, limit)) * unit))


def _price(program: PlainProgram, solution: Solution, cost: Floats) -> tuple[float, Floats]:
    """The Lagrangian bound of a relaxation's duals over all pairs, and each pair's reduced cost."""
    duals = solution.duals
    reduced = cost - duals[program.degrees, None] - duals[program.degrees] - duals[program.count]
    reduced -= program.cut_duals(solution)
    return float(duals @ program.limit + np.minimum(reduced, 0).sum()), reduced


def _unequal_bound(best: _Incumbent, table: Floats) -> float:
    """Branch over all pairs if they are few. Over near pairs only, there are better tours but no bound."""
    instance = best.instance
    pairs = np.triu(table < inf)
    complete = np.count_nonzero(pairs) <= MOST_UNEQUAL_PAIRS * best.effort
    pairs = pairs if complete else best.metric.near_pairs(best.tours)
    if np.count_nonzero(pairs) > MOST_PAIRS * best.effort:
        return 0.0
    unit = best.cost / instance.fewest_aggregators
    program = DirectedProgram(instance, pairs, table * min(instance.token) / unit)
    work = min(PROGRAM_WORK / 2, UNEQUAL_WORK * instance.size**3) * best.effort
    relaxed = program.relax_with_cuts(work)
    if relaxed is None:
        return 0.0
    best.offer(program.tours(relaxed))
    bound = max(relaxed.value * unit, best.branch(program, unit, work))
    return bound if complete else 0.0
