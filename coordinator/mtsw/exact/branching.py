"""Branch and cut over a path program, limited by the solver's work."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from math import inf

import numpy as np

from coordinator.mtsw.exact.path_program import PathProgram
from coordinator.mtsw.exact.program import Solution, Stalled

SLIGHT = 1e-6

Fixings = tuple[tuple[int, int], ...]  # a column and its value


def branch_and_cut(
    program: PathProgram, cutoff: float, work: float, offer: Callable[[Solution], float]
) -> float:
    """Look for whole solutions below `cutoff`, and return a value that none is below.

    `offer` takes each one found and answers with the new cutoff. Each dive starts from the open branch with
    the lowest bound. Unlike a solver's own branching, this can add cuts against cycles as it goes.
    """
    order, work = count(), program.work + work
    branches: list[tuple[float, int, Fixings]] = [(-inf, next(order), ())]
    in_force: Fixings = ()
    floor = inf  # the least value of a branch that has been given up or solved
    while branches and branches[0][0] < cutoff - SLIGHT and program.work < work:
        bound, _, fixings = heappop(branches)
        while True:
            for column, _ in set(in_force).difference(fixings):
                program.confine(column, 0, 1)
            for column, value in set(fixings).difference(in_force):
                program.confine(column, value, value)
            in_force = fixings
            try:
                solution = program.relax_with_cuts(work, cutoff - SLIGHT)
            except Stalled:
                floor = min(floor, bound)
                break
            if solution is None or solution.value >= cutoff - SLIGHT:
                break
            bound, choice = solution.value, _most_open(program, solution)
            if choice is None or program.work >= work:
                cutoff, floor = min(cutoff, offer(solution)), min(floor, bound)
                break
            value = int(solution.x[choice] >= 0.4)
            heappush(branches, (bound, next(order), (*fixings, (choice, 1 - value))))
            fixings = (*fixings, (choice, value))
    return min(cutoff, floor, branches[0][0] if branches else inf)


def _most_open(program: PathProgram, solution: Solution) -> int | None:
    """The column to branch on: roles before steps, and of those the most undecided."""
    for columns in program.choices:
        doubt = np.minimum(solution.x[columns], 1 - solution.x[columns])
        if doubt.max(initial=0) > SLIGHT:
            return int(columns[np.argmax(doubt * (program.cost[columns] + 1e-3))])
    return None
