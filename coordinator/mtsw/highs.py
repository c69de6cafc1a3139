"""Linear and integer programs on HiGHS: one thread, limited by work, and silent."""

import ctypes
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from coordinator.mtsw.network import Flags, Floats, Ints

NO_VERDICT = 4  # scipy's status for "other"


@dataclass(frozen=True)
class Solution:
    x: Floats
    value: float
    bound: float  # no solution is cheaper
    duals: Floats  # of a relaxation, for each row
    reduced_cost: Floats  # and for each column


class Program:
    """Minimise `cost @ x` for `lower <= x <= upper`, under rows that are equal to a limit or at most that."""

    def __init__(self) -> None:
        self.cost, self.lower, self.upper, self.limit = np.zeros((4, 0))
        self.whole: Flags = np.zeros(0, dtype=np.bool_)
        self._equal: Flags = np.zeros(0, dtype=np.bool_)
        self._entries: list[list[Any]] = []

    def add_columns(self, cost: Floats, upper: ArrayLike = np.inf, *, whole: bool = False) -> Ints:
        columns = len(self.cost) + np.arange(len(cost))
        self.cost = np.concatenate([self.cost, cost])
        self.lower = np.concatenate([self.lower, np.zeros(len(cost))])
        self.upper = np.concatenate([self.upper, np.broadcast_to(upper, len(cost))])
        self.whole = np.concatenate([self.whole, np.full(len(cost), whole)])
        return columns

    def add_rows(self, limit: ArrayLike, *, equal: bool = False) -> Ints:
        limit = np.asarray(limit, dtype=np.float64)
        rows = len(self.limit) + np.arange(len(limit))
        self.limit = np.concatenate([self.limit, limit])
        self._equal = np.concatenate([self._equal, np.full(len(limit), equal)])
        return rows

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Add to the matrix. The three are broadcast against each other."""
        self._entries.append(list(np.broadcast_arrays(rows, columns, values)))

    def relax(self) -> Solution | None:
        """The optimum without whole numbers, or None if there is none."""
        from scipy.optimize import linprog  # a quarter of a second, which most plans never need

        matrix, equal, limit = self._matrix(), self._equal, self.limit
        bounds = np.column_stack([self.lower, self.upper])
        result = _run(
            lambda options: linprog(
                self.cost,
                matrix[~equal],
                limit[~equal],
                matrix[equal],
                limit[equal],
                bounds,
                "highs-ds",
                None,
                options,
            ),
            {},
        )
        if result.status:
            return None
        duals = np.zeros(len(limit))
        duals[~equal], duals[equal] = np.minimum(0, result.ineqlin.marginals), result.eqlin.marginals
        return Solution(result.x, result.fun, result.fun, duals, self.cost - matrix.T @ duals)

    def solve(self, node_limit: int, gap: float = 0.0) -> Solution | None:
        """The best solution that branch and bound finds in `node_limit` nodes, if it finds any."""
        from scipy.optimize import milp

        rows = (self._matrix(), np.where(self._equal, self.limit, -np.inf), self.limit)
        bounds = (self.lower, self.upper)
        result = _run(
            lambda options: milp(
                self.cost, integrality=self.whole, bounds=bounds, constraints=rows, options=options
            ),
            {"node_limit": max(1, node_limit), "mip_rel_gap": gap},
        )
        if result.x is None:
            return None
        bound = result.fun if result.mip_dual_bound is None else result.mip_dual_bound
        return Solution(result.x, result.fun, bound, np.zeros(0), np.zeros(0))

    def _matrix(self) -> csr_array:
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        places = (rows.astype(np.int32), columns.astype(np.int32))
        return csr_array((values.astype(np.float64), places), shape=(len(self.limit), len(self.cost)))


def _run(solver: Callable[[dict[str, Any]], Any], options: dict[str, Any]) -> Any:
    with _stdout_closed(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # scipy hands them on to HiGHS
        result = solver({**options, "threads": 1})
        # HiGHS has one pool of threads for the process, and refuses to resize one that others have made.
        return (
            solver(dict(options)) if result.status == NO_VERDICT and "Not Set" in result.message else result
        )


@contextmanager
def _stdout_closed() -> Iterator[None]:
    """HiGHS has stray `printf` calls that no option turns off, and they would spoil `--json`."""
    try:
        saved = os.dup(1)
    except OSError:  # the process has no standard output
        yield
        return
    flush = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush
    flush(None)
    with open(os.devnull, "wb") as sink:
        os.dup2(sink.fileno(), 1)
    try:
        yield
    finally:
        flush(None)
        os.dup2(saved, 1)
        os.close(saved)
