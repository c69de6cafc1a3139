"""The cheapest walks: proven where the work allows, else the best found."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from coordinator.model import Walk
from coordinator.mtsw.bound import lower_bound
from coordinator.mtsw.highs import Solution
from coordinator.mtsw.instance import Instance, Tour
from coordinator.mtsw.metric import Metric
from coordinator.mtsw.network import Flags, Floats
from coordinator.mtsw.path_program import DirectedProgram, PathProgram, PlainProgram
from coordinator.mtsw.search import Search
from coordinator.mtsw.subsets import MOST_TERMINALS, best_tours
from coordinator.mtsw.tree_walks import walk_forest

PROOF = 1e-7  # a bound that comes this close to a cost, as a share of it, proves it optimal
SEARCH_WORK = 2_000_000
RELAXATIONS = 60
BRANCHINGS = 12  # each ends in an answer, or in more cuts
BRANCH_WORK = 400_000  # branch-and-bound nodes times columns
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
    terminals. A few terminals are solved by subsets, more by branch and cut, and a great many by local search.
    """
    walks = walk_forest(instance, "lp-walk", 0)
    cost = instance.cost(walks)
    if is_proven(cost, lower_bound(instance, cost, 0)):
        return Solved(walks, cost)
    best = _Incumbent(instance, [instance.tour_of(walk) for walk in walks], effort)
    table = best.metric.table
    if table is not None and instance.size <= MOST_TERMINALS:
        walks = [instance.walk_of(tour) for tour in best_tours(instance, table) or best.tours]
        return Solved(walks, instance.cost(walks))
    best.offer(best.tours)
    bound = 0.0
    if table is not None and best.cost:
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
        self.tours, self.cost = tours, self._cost(tours)

    def offer(self, tours: Sequence[Tour]) -> None:
        """Mend and improve these tours, and keep them if they are the best."""
        better = Search(self.instance, self.metric, tours, SEARCH_WORK * self.effort).improve()
        if better is not None and self._cost(better) < self.cost:
            self.tours, self.cost = better, self._cost(better)

    def pairs(self) -> Flags:
        """Those worth trying first, as an upper triangle."""
        chosen = np.zeros((self.instance.size, self.instance.size), dtype=np.bool_)
        chosen[self.metric.near_pairs(self.tours)] = True
        return chosen

    def branch(self, program: PathProgram, unit: float, work: float) -> float:
        """Offer the program's answers, and return a bound on them. The program counts in `unit`s."""
        bound = 0.0
        for _ in range(max(1, round(BRANCHINGS * self.effort))):
            solution = program.solve(int(work * self.effort / len(program.cost)))
            if solution is None:
                break
            bound = max(bound, solution.bound * unit)
            self.offer(program.tours(solution))
            if is_proven(self.cost, bound) or not program.cut_off(solution):
                break
        return bound

    def _cost(self, tours: Sequence[Tour]) -> float:
        rows, token = self.metric.rows, self.instance.token
        return sum(token[tour[0]] * sum(rows[u][v] for u, v in pairwise(tour)) for tour in tours)


def _plain_bound(best: _Incumbent, table: Floats) -> float:
    """Relax over near pairs and price all others. Then branch over the pairs that could still gain."""
    instance, q = best.instance, best.instance.fewest_aggregators
    unit = best.cost / q  # the solver's tolerances are absolute
    cost = np.where(np.triu(table < inf), table * instance.token[0] / unit, inf)

    def program_over(pairs: Flags, cuts: list[list[int]]) -> PlainProgram:
        program = PlainProgram(instance.size, *np.nonzero(pairs), cost[pairs], q)
        program.forbid_cycles_in(cuts)
        return program

    pairs = best.pairs()
    program = program_over(pairs, [])
    for remaining in range(int(RELAXATIONS * best.effort), -1, -1):
        solution = program.relax()
        if solution is None:
            return 0.0
        bound, reduced = _price(program, solution, cost)
        relaxed = program.tours(solution)
        if not remaining or not (program.cut_off(solution) or (gainful := (reduced < -1e-7) & ~pairs).any()):
            break
        if len(program.cuts) + instance.size + 1 == len(solution.duals):
            pairs |= gainful
            program = program_over(pairs, list(program.cuts.values()))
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
    within = best.branch(program_over(pairs, list(program.cuts.values())), unit, BRANCH_WORK)
    return max(bound * unit, min(within, (bound + max(0.0, limit)) * unit))


def _price(program: PlainProgram, solution: Solution, cost: Floats) -> tuple[float, Floats]:
    """The Lagrangian bound of a relaxation's duals over all pairs, and each pair's reduced cost."""
    duals = solution.duals
    reduced = cost - duals[program.degrees, None] - duals[program.degrees] - duals[program.count]
    for row, group in program.cuts.items():
        if duals[row]:
            reduced[np.ix_(group, group)] -= duals[row]
    return float(duals @ program.limit + np.minimum(reduced, 0).sum()), reduced


def _unequal_bound(best: _Incumbent, table: Floats) -> float:
    """Branch over all pairs if they are few. Over near pairs only, there are better tours but no bound."""
    instance = best.instance
    pairs = np.triu(table < inf)
    complete = np.count_nonzero(pairs) <= MOST_UNEQUAL_PAIRS * best.effort
    pairs = pairs if complete else best.pairs()
    if np.count_nonzero(pairs) > MOST_PAIRS * best.effort:
        return 0.0
    unit = best.cost / instance.fewest_aggregators
    program = DirectedProgram(instance, *np.nonzero(pairs), table[pairs] * min(instance.token) / unit)
    relaxed = program.relax_with_cuts(int(RELAXATIONS * best.effort) // 6)
    if relaxed is None:
        return 0.0
    best.offer(program.tours(relaxed))
    if not complete:
        return 0.0
    return max(relaxed.value * unit, best.branch(program, unit, BRANCH_WORK / 10))
