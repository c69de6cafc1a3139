"""Tours as an integer program: pairs of terminals under degree limits, with cuts added against cycles."""

from collections.abc import Iterator, Sequence
from heapq import heapify, heappop, heappush
from itertools import dropwhile
from math import inf

import numpy as np

from coordinator.mtsw.exact.program import Program, Solution
from coordinator.mtsw.forest import DisjointSets
from coordinator.mtsw.instance import Instance, Tour
from coordinator.mtsw.network import Flags, Floats, Ints

SLIGHT = 1e-6


class PathProgram(Program):
    """Column `k` says whether a tour steps between `u[k]` and `v[k]`. Subclasses add the degree limits.

    A set S of terminals holds at most |S| - 1 steps (Dantzig, Fulkerson and Johnson 1954). There are too
    many such rows to write down, so each is added when a solution breaks it.
    """

    def __init__(self, size: int, u: Ints, v: Ints, cost: Floats) -> None:
        super().__init__()
        self.size, self.u, self.v = size, u, v
        self.steps = self.add_columns(cost, 1.0)
        self.choices = [self.steps]  # the columns that must be whole, in the order of branching
        self.cuts: dict[int, list[int]] = {}  # row -> terminals

    def forbid_cycles_in(self, groups: Sequence[list[int]]) -> None:
        for row, group in zip(
            self.add_rows([len(group) - 1 for group in groups]).tolist(), groups, strict=True
        ):
            inside = np.zeros(self.size, dtype=np.bool_)
            inside[group] = True
            self.put(row, self.steps[inside[self.u] & inside[self.v]])
            self.cuts[row] = group

    def relax_with_cuts(self, work: float, cutoff: float = inf) -> Solution | None:
        """Add cuts until none is broken, the value reaches `cutoff`, or the program has done `work`."""
        while True:
            solution = self.relax()
            if (
                solution is None
                or solution.value >= cutoff
                or self.work >= work
                or not self.cut_off(solution)
            ):
                return solution

    def cut_off(self, solution: Solution) -> bool:
        """Forbid a solution's crowded sets. False if none was found: a whole solution then has no cycle."""
        groups = list(self._crowded_groups(solution.x[self.steps]))
        self.forbid_cycles_in(groups)
        return bool(groups)

    def tours(self, solution: Solution) -> list[Tour]:
        """The solution's steps, the surest first, as far as they form paths. They may save too little."""
        x = solution.x[self.steps]
        order = np.lexsort((self.cost[self.steps], -x.round(6)))[: np.count_nonzero(x > 0.3)]
        sets = DisjointSets(self.size)
        links: list[list[int]] = [[] for _ in range(self.size)]
        lead = [0.0] * self.size  # how much more leaves a terminal than enters it
        for u, v, share in zip(
            self.u[order].tolist(), self.v[order].tolist(), x[order].tolist(), strict=True
        ):
            lead[u], lead[v] = lead[u] + share, lead[v] - share
            if len(links[u]) < 2 and len(links[v]) < 2 and sets.find(u) != sets.find(v):
                sets.attach(sets.find(u), sets.find(v))
                links[u].append(v)
                links[v].append(u)
        tours = []
        for start in sorted(range(self.size), key=lambda stop: -lead[stop]):
            if len(links[start]) == 1:
                tour = [start]
                while links[tour[-1]]:
                    tour.append(links[tour[-1]].pop())
                    links[tour[-1]].remove(tour[-2])
                tours.append(tour)
        return tours

    def _crowded_groups(self, x: Floats) -> Iterator[list[int]]:
        """Merge terminals along the heaviest ties, and yield each group that comes to hold too many steps."""
        ties: list[dict[int, float]] = [{} for _ in range(self.size)]
        used = np.flatnonzero(x > SLIGHT)
        for u, v, share in zip(self.u[used].tolist(), self.v[used].tolist(), x[used].tolist(), strict=True):
            ties[u][v] = ties[v][u] = ties[u].get(v, 0.0) + share
        heap = [(-share, u, v) for u in range(self.size) for v, share in ties[u].items() if u < v]
        heapify(heap)
        groups = [[stop] for stop in range(self.size)]
        excess = [0.0] * self.size  # steps within the group, less the most there may be
        while heap:
            tie, u, v = heappop(heap)
            if ties[u].get(v) != -tie:
                continue
            if len(groups[u]) < len(groups[v]):
                u, v = v, u
            groups[u] += groups[v]
            excess[u] += excess[v] - tie - 1
            if excess[u] > 1e-3:
                yield list(groups[u])
                excess[u] = 0.0  # a larger group counts only for what it adds
            for other, share in ties[v].items():
                del ties[other][v]
                if other != u:
                    ties[u][other] = ties[other][u] = ties[u].get(other, 0.0) + share
                    heappush(heap, (-ties[u][other], u, other))
            ties[v] = {}

    def cut_duals(self, solution: Solution) -> Floats:
        """For every two terminals, the duals of the cuts that hold both."""
        total = np.zeros((self.size, self.size))
        for row, group in self.cuts.items():
            if row < len(solution.duals) and solution.duals[row]:
                total[np.ix_(group, group)] += solution.duals[row]
        return total


class PlainProgram(PathProgram):
    """Equal terminals: q pairs, at most two at each terminal."""

    def __init__(self, pairs: Flags, cost: Floats, q: int) -> None:
        size, (u, v) = len(pairs), np.nonzero(pairs)
        super().__init__(size, u, v, cost[pairs])
        self.degrees = self.add_rows(np.full(size, 2.0))
        self.put(self.degrees[u], self.steps)
        self.put(self.degrees[v], self.steps)
        self.count = self.add_rows([q], equal=True)
        self.put(self.count, self.steps)


class DirectedProgram(PathProgram):
    """Each pair in both directions, with columns that say who initiates and who aggregates."""

    def __init__(self, instance: Instance, pairs: Flags, cost: Floats) -> None:
        """`pairs` is an upper triangle, and `cost` is for the smallest token."""
        u, v = np.nonzero(pairs)
        size, saving = instance.size, np.array(instance.saving, dtype=np.float64)
        super().__init__(size, np.concatenate([u, v]), np.concatenate([v, u]), np.tile(cost[pairs], 2))
        self._instance = instance
        token = np.array(instance.token) / min(instance.token)
        self.initiates = self.add_columns(np.zeros(size), token < inf)
        self.aggregates = self.add_columns(np.zeros(size), saving > 0)
        self.choices = [self.initiates, self.aggregates, self.steps]

        self.entering = self.add_rows(np.zeros(size), equal=True)
        self.put(self.entering[self.v], self.steps)
        self.put(self.entering, self.aggregates, -1.0)
        self.leaving = self.add_rows(np.zeros(size))
        self.put(self.leaving[self.u], self.steps)
        one_role = self.add_rows(np.ones(size))
        for role in (self.initiates, self.aggregates):
            self.put(self.leaving, role, -1.0)
            self.put(one_role, role)
        self.put(np.tile(self.add_rows(np.ones(len(u))), 2), self.steps)  # not there and back

        self.most_excess = float(token[token < inf].max()) - 1
        if self.most_excess:
            self._carry(np.where(token < inf, token - 1, 0.0))
        # What a terminal saves is its column times its rate, in smallest tokens.
        self.saved, self.saved_rate = self.aggregates, saving / min(instance.token)
        self.lent_share = 0.0
        if self.most_excess and instance.lends:
            self._limit_savings()
        enough = self.add_rows([-instance.need / min(instance.token), -instance.fewest_aggregators])
        self.put(enough[0], self.saved, -self.saved_rate)
        self.put(enough[0], self.initiates, np.array(instance.burden) / min(instance.token))
        self.put(enough[1], self.aggregates, -1.0)

    def tours(self, solution: Solution) -> list[Tour]:
        """A fractional solution may give a terminal a role that it cannot take. That one is left out."""
        token, saving, tours = self._instance.token, self._instance.saving, []
        for stops in super().tours(solution):
            first, *rest = list(dropwhile(lambda stop: token[stop] == inf, stops)) or [0]
            tours.append([first, *(stop for stop in rest if saving[stop])])
        return [tour for tour in tours if len(tour) > 1]

    def _carry(self, excess: Floats) -> None:
        """What a token has over the smallest flows along its tour, at a cost, to the tour's very end."""
        self.excess = self.add_columns(self.cost[self.steps])
        on_step = self.add_rows(np.zeros(len(self.steps)))
        self.put(on_step, self.excess)
        self.put(on_step, self.steps, -self.most_excess)
        self.at_most, self.at_least = self.add_rows(np.zeros(self.size)), self.add_rows(np.zeros(self.size))
        for rows, sign in ((self.at_most, -1.0), (self.at_least, 1.0)):
            self.put(rows[self.v], self.excess, sign)
            self.put(rows[self.u], self.excess, -sign)
            self.put(rows, self.initiates, sign * excess)
        self.put(self.at_least[self.u], self.steps, self.most_excess)
        for role in (self.initiates, self.aggregates):
            self.put(self.at_least, role, -self.most_excess)

    def _limit_savings(self) -> None:
        """An aggregator saves no more than a share of the token that reaches it."""
        self.lent_share = self._instance.lent_share
        self.saved = self.add_columns(np.zeros(self.size))
        own, self.lent = self.add_rows(np.zeros(self.size)), self.add_rows(np.zeros(self.size))
        self.put(own, self.saved)
        self.put(own, self.aggregates, -1.0)
        self.put(self.lent, self.saved, self.saved_rate)
        self.put(self.lent, self.aggregates, -self.lent_share)
        self.put(self.lent[self.v], self.excess, -self.lent_share)
