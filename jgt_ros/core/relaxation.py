"""Malioutov and Malyutov's linear program for group testing, solved with HiGHS.

    minimise Σf + λΣξ,  with Φf + ξ ≥ 1 on positive rows, Φf = ξ on negative rows, 0 ≤ f ≤ 1, ξ ≥ 0

Substituting the negative rows gives column j the cost 1 + λ·(negative tests that hold j).
"""

from __future__ import annotations

import highspy
import numpy as np
from scipy import sparse

from jgt_ros.core.arrays import Floats, Ints
from jgt_ros.core.errors import JgtError
from jgt_ros.core.windows import GroupTests

ZERO = 1e-6
"""The solver's tolerance, with a margin."""
_MOST_FOR_SIMPLEX = 400  # positive tests
_MOST_FIRST_ORDER_STEPS = 600
_FIRST_ORDER_ACCURACY = 0.02


def solve_relaxation(tests: GroupTests, readings: int) -> Floats:
    """Return an optimal f.

    Nearly all columns end at zero, so the solver starts with those in no negative test. Any other
    whose cost is below the duals of its rows is added, until none is.

    A large program is so degenerate that simplex takes seconds to prove a vertex optimal. There a
    first-order method finds which columns an optimum uses, and simplex only picks among those.
    If even they are too many, because most values are fractions, the first-order answer stands:
    its cost is within a fraction of a percent of the optimum.
    """
    faults = np.zeros(readings)
    if not (tests.positive.any() and readings):
        return faults
    shape = len(tests.positive), readings
    pools = sparse.csr_array((np.ones(len(tests.columns)), tests.columns, tests.row_starts), shape)
    cost = 1 + tests.slack_weight * (~tests.positive @ pools)
    by_column = pools[np.flatnonzero(tests.positive)].T.tocsr()

    is_large = by_column.shape[1] > _MOST_FOR_SIMPLEX
    program = _Program(by_column, cost, tests.slack_weight, "pdlp" if is_large else "simplex")
    new = np.flatnonzero((cost == 1) & (np.diff(by_column.indptr) > 0))
    while True:
        values, duals = program.solve_with(new)
        reduced_cost = cost - by_column @ duals
        reduced_cost[program.columns] = 0.0
        new = np.flatnonzero(reduced_cost < -(ZERO if program.converged else _FIRST_ORDER_ACCURACY))
        if not len(new) or (not program.converged and len(new) < 0.01 * len(values)):
            break
    if is_large and np.count_nonzero((values > ZERO) & (values < 0.99)) > _MOST_FOR_SIMPLEX:
        values = np.where(values > _FIRST_ORDER_ACCURACY / 10, values.clip(0, 1), 0.0)
    elif is_large:
        support = program.columns[values > ZERO]
        program = _Program(by_column, cost, tests.slack_weight, "simplex")
        values = program.solve_with(support)[0]
    faults[program.columns] = values
    return faults


class _Program:
    """The positive rows with their slacks, and a growing set of columns."""

    def __init__(
        self, by_column: sparse.csr_array, cost: Floats, slack_weight: float, solver: str
    ) -> None:
        self._by_column, self._cost = by_column, cost
        self.columns: Ints = np.empty(0, np.int64)
        self.converged = True
        self._rows = rows = by_column.shape[1]
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("solver", solver)
        if solver == "pdlp":  # an answer that stopped short cannot be carried back through presolve
            highs.setOptionValue("presolve", "off")
            highs.setOptionValue("pdlp_iteration_limit", _MOST_FIRST_ORDER_STEPS)
        ones, each = np.ones(rows), np.arange(rows, dtype=np.int32)
        highs.addRows(rows, ones, np.full(rows, np.inf), 0, [], [], [])
        highs.addCols(rows, slack_weight * ones, np.zeros(rows), ones, rows, each, each, ones)

    def solve_with(self, new: Ints) -> tuple[Floats, Floats]:
        """Add columns, and return the values of all columns and the duals of the rows."""
        highs, block, count = self._highs, self._by_column[new], len(new)
        entries = block.nnz, block.indptr, block.indices, block.data
        highs.addCols(count, self._cost[new], np.zeros(count), np.ones(count), *entries)
        self.columns = np.concatenate([self.columns, new])
        highs.run()
        solution = highs.getSolution()
        self.converged = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if not (solution.value_valid and solution.dual_valid):
            status = highs.modelStatusToString(highs.getModelStatus())
            raise JgtError(f"the decoder's linear program was not solved ({status})")
        return np.asarray(solution.col_value)[self._rows :], np.asarray(solution.row_dual)
