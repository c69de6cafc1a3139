"""Linear and integer programs that grow, on OR-Tools' solvers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from coordinator.mtsw.network import Floats, Ints

# Presolving would throw the basis away.
SIMPLEX_PARAMETERS = "use_preprocessing: false use_dual_simplex: true max_number_of_iterations: 200000"
SETUP_STEPS = 150  # a solve that needs no step takes about as long as this many


@dataclass(frozen=True)
class Solution:
    x: Floats
    value: float
    duals: Floats  # for each row


class Stalled(Exception):
    """The solver found neither an optimum nor that there is none."""


class Program:
    """Minimise `cost @ x` for `lower <= x <= upper`, under rows that are equal to a limit or at most that.

    The solver gets the program in one piece at the first solve, since a call for each entry would take longer
    than solving. Later solves add only what is new, and so start from the last one's basis.
    """

    SOLVER, PARAMETERS = "GLOP", SIMPLEX_PARAMETERS

    def __init__(self) -> None:
        self.cost, self.limit = np.zeros((2, 0))
        self.work = 0  # entries that the solver has passed over, roughly
        self._lower: list[float] = []  # for each column, as are the next two
        self._upper: list[float] = []
        self._whole: list[bool] = []
        self._floor: list[float] = []  # for each row
        self._pending: list[list[Any]] = []
        self._solver: Any = None

    def add_columns(self, cost: Floats, upper: ArrayLike = np.inf, *, whole: bool = False) -> Ints:
        first = len(self.cost)
        self.cost = np.concatenate([self.cost, cost])
        self._lower += [0.0] * len(cost)
        self._upper += np.full(len(cost), upper, dtype=float).tolist()
        self._whole += [whole] * len(cost)
        return np.arange(first, len(self.cost))

    def add_rows(self, limit: ArrayLike, *, equal: bool = False) -> Ints:
        first = len(self.limit)
        self.limit = np.concatenate([self.limit, np.asarray(limit, dtype=np.float64)])
        self._floor += np.where(equal, self.limit[first:], -np.inf).tolist()
        return np.arange(first, len(self.limit))

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Add to entries that no solve has seen yet. The three are broadcast against each other."""
        self._pending.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def confine(self, column: int, lower: float, upper: float) -> None:
        self._lower[column], self._upper[column] = lower, upper
        if self._solver and column < self._solver.NumVariables():
            self._solver.variable(column).SetBounds(lower, upper)

    def reprice(self, cost: Floats) -> None:
        self.cost = cost
        if self._solver:
            objective = self._solver.Objective()
            for column, price in zip(self._solver.variables(), cost.tolist(), strict=False):
                objective.SetCoefficient(column, price)

    def relax(self) -> Solution | None:
        """The optimum, or None if no `x` is allowed."""
        solver = self._updated_solver()
        status = solver.Solve()
        self.work += (len(self.cost) + len(self.limit)) * (SETUP_STEPS + solver.iterations())
        if status == solver.INFEASIBLE:
            return None
        if status != solver.OPTIMAL:
            raise Stalled
        return self._solution()

    def _solution(self) -> Solution:
        from ortools.linear_solver.linear_solver_pb2 import MPSolutionResponse

        answer = MPSolutionResponse()
        self._solver.FillSolutionResponseProto(answer)
        return Solution(np.array(answer.variable_value), answer.objective_value, np.array(answer.dual_value))

    def _updated_solver(self) -> Any:
        entries = csr_array((len(self.limit), len(self.cost)))
        if self._pending:
            rows, columns, values = (np.concatenate(part) for part in zip(*self._pending, strict=True))
            entries = csr_array((values.astype(np.float64), (rows, columns)), entries.shape)
            self._pending.clear()
        if self._solver:
            self._extend(entries)
        else:
            self._load(entries)
        return self._solver

    def _load(self, entries: csr_array) -> None:
        # Most plans of the paper's methods never need these.
        from ortools.linear_solver import linear_solver_pb2, pywraplp

        model = linear_solver_pb2.MPModelProto()
        add_column, add_row = model.variable.add, model.constraint.add
        for lower, upper, whole, price in self._columns_from(0):
            add_column(lower_bound=lower, upper_bound=upper, is_integer=whole, objective_coefficient=price)
        columns, values, spans = (
            entries.indices.tolist(),
            entries.data.tolist(),
            pairwise(entries.indptr.tolist()),
        )
        for floor, limit, (start, end) in zip(self._floor, self.limit.tolist(), spans, strict=True):
            add_row(
                lower_bound=floor,
                upper_bound=limit,
                var_index=columns[start:end],
                coefficient=values[start:end],
            )
        self._solver = pywraplp.Solver.CreateSolver(self.SOLVER)
        if error := self._solver.LoadModelFromProto(model):
            raise Stalled(error)
        self._solver.SetSolverSpecificParametersAsString(self.PARAMETERS)

    def _extend(self, entries: csr_array) -> None:
        solver, objective = self._solver, self._solver.Objective()
        for lower, upper, whole, price in self._columns_from(solver.NumVariables()):
            objective.SetCoefficient(solver.Var(lower, upper, whole, ""), price)
        for row in range(solver.NumConstraints(), len(self.limit)):
            solver.RowConstraint(self._floor[row], float(self.limit[row]), "")
        new, row_at, column_at = entries.tocoo(), cache(solver.constraint), cache(solver.variable)
        for row, column, value in zip(new.row.tolist(), new.col.tolist(), new.data.tolist(), strict=True):
            row_at(row).SetCoefficient(column_at(column), value)

    def _columns_from(self, first: int) -> Iterator[tuple[float, float, bool, float]]:
        parts = self._lower[first:], self._upper[first:], self._whole[first:], self.cost[first:].tolist()
        return zip(*parts, strict=True)


class IntegerProgram(Program):
    """A program with whole columns, for SCIP. Its work is limited in branches, so that answers repeat."""

    SOLVER = "SCIP"
    PARAMETERS = """
        misc/catchctrlc = FALSE
        presolving/maxrestarts = 0
        separating/maxroundsroot = 5
        separating/maxrounds = 0
        separating/aggregation/freq = -1
        branching/pscost/priority = 100000
    """

    is_finished = False  # the last search ended before its limit

    def add_whole_columns(self, cost: Floats, upper: ArrayLike = 1.0) -> Ints:
        return self.add_columns(cost, upper, whole=True)

    def search(self, branches: float, gap: float = 0.0) -> Floats | None:
        """The best `x` found, or None. It stops once no other can be better by the share `gap`."""
        from ortools.linear_solver.pywraplp import MPSolverParameters

        solver, parameters = self._updated_solver(), MPSolverParameters()
        parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, gap)
        limit = f"limits/totalnodes = {int(min(max(1, branches), 1e9))}"
        solver.SetSolverSpecificParametersAsString(f"{self.PARAMETERS}\n{limit}\n")
        status = solver.Solve(parameters)
        self.is_finished = status in (solver.OPTIMAL, solver.INFEASIBLE)
        if status not in (solver.OPTIMAL, solver.FEASIBLE):
            return None
        return self._solution().x
