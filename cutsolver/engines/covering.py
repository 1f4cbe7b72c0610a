"""The master problem of column generation, on HiGHS."""

import math

import highspy
import numpy as np

from cutsolver.engines.highs import quiet_highs, run_highs
from cutsolver.support.arrays import Floats, Ints
from cutsolver.support.errors import SolverError

_PRIMAL_SIMPLEX = 4


class CoveringProgram:
    """Minimise the sum of t >= 0 such that A t >= demand. Each solve starts from the last basis.

    A begins as the identity.
    """

    def __init__(self, rows: int) -> None:
        self._highs = quiet_highs()
        self._highs.addRows(rows, np.zeros(rows), np.full(rows, math.inf), 0, [], [], [])
        ones, each = np.ones(rows), np.arange(rows)
        self._highs.addCols(rows, ones, 0 * ones, math.inf * ones, rows, each, each, ones)
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        for kind in ("primal", "dual"):
            self._highs.setOptionValue(f"{kind}_feasibility_tolerance", 1e-9)

    def add_column(self, rows: Ints, values: Floats) -> None:
        self._highs.addCol(1.0, 0.0, math.inf, len(rows), rows, values)

    def drop_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns)

    def set_demand(self, demand: Floats) -> None:
        rows = len(demand)
        self._highs.changeRowsBounds(rows, np.arange(rows), demand, np.full(rows, math.inf))

    def solve(self) -> tuple[Floats, Floats, Floats]:
        """The optimal t, the rows' prices, and the columns' reduced costs."""
        run_highs(self._highs)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()  # An old basis can be too ill-conditioned to go on from.
            run_highs(self._highs)
        solution = self._highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            status = self._highs.modelStatusToString(self._highs.getModelStatus())
            raise SolverError(f"HiGHS ended the master problem with the status {status!r}")
        parts = solution.col_value, solution.row_dual, solution.col_dual
        durations, prices, costs = (np.maximum(part, 0) for part in parts)
        return durations, prices, costs

    def solve_whole(self, seconds: float, least: float) -> Floats:
        """The best whole t that a short search finds. It stops early at the sum `least`."""
        highs, count = quiet_highs(), self._highs.getNumCol()
        highs.passModel(self._highs.getLp())
        highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
        highs.setOptionValue("time_limit", seconds)
        highs.setOptionValue("mip_max_nodes", 500)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("objective_target", least + 0.5)
        run_highs(highs)
        solution = highs.getSolution()
        return np.rint(solution.col_value) if solution.value_valid else np.zeros(count)
