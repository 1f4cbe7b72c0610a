"""A linear program on HiGHS that grows by columns. Each solve starts from the last basis."""

import math
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np

from cutsolver.branch_and_cut.engines.highs import quiet_highs, run_highs
from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.errors import SolverError
from cutsolver.runtime.stopping.clock import Clock, OutOfTime

IDLE_COST = 1e-6
"""Absolute, on the scaled program. A master may drop a column whose reduced cost is higher."""
_FEASIBILITY = 1e-9
"""Absolute, on the scaled program: by how much HiGHS may miss a row or a reduced cost.

No bound rests on it, since the masters prove theirs from the prices, whatever those are.
"""
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_CALL_WORK = 300_000
"""For a solve without any iteration."""
_ITERATIONS_PER_POLL = 100
"""Roughly. HiGHS polls at each node and round of cuts, and does not count iterations for us."""
_MOST_ROWS_AT_ONCE = 10_000
"""A larger program can take minutes, so it is solved in slices."""
_SLICE_WORK = 20_000_000
"""Simplex iterations times rows, between two looks at the clock."""


class LinearProgram:
    """Minimise cost . t over t >= 0, such that A t >= lower."""

    def __init__(self, rows: int, clock: Clock) -> None:
        """A large program raises OutOfTime when `clock` expires. A small one is always solved."""
        self._clock = clock
        self._iteration_work = 10_000 + 100 * rows
        self._highs = quiet_highs()
        self._deadline = clock if rows > _MOST_ROWS_AT_ONCE else None
        if self._deadline is not None:
            self._highs.setOptionValue("presolve", "off")  # It would start anew after each slice.
            self._highs.setOptionValue("simplex_iteration_limit", 100 + _SLICE_WORK // rows)
        self._highs.addRows(rows, np.zeros(rows), np.full(rows, math.inf), 0, [], [], [])
        for kind in ("primal", "dual"):
            self._highs.setOptionValue(f"{kind}_feasibility_tolerance", _FEASIBILITY)
        self._strategy = _DUAL_SIMPLEX

    def add(self, columns: Sequence[LpColumn]) -> None:
        if count := len(columns):
            costs, rows, values = zip(*columns, strict=True)
            starts = np.cumsum([0, *map(len, rows)])
            bounds = np.zeros(count), np.full(count, math.inf)
            entries = starts[-1], starts[:-1], np.concatenate(rows), np.concatenate(values)
            self._highs.addCols(count, np.array(costs), *bounds, *entries)

    def drop(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns)

    def demand(self, lower: Floats) -> None:
        rows = len(lower)
        self._highs.changeRowsBounds(rows, np.arange(rows), lower, np.full(rows, math.inf))
        self._strategy = _DUAL_SIMPLEX

    def solve(self) -> tuple[Floats, Floats, Floats]:
        """The optimal t, the rows' prices, and the columns' reduced costs."""
        self._highs.setOptionValue("simplex_strategy", self._strategy)
        self._strategy = _PRIMAL_SIMPLEX  # New columns leave the basis feasible.
        self._run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()  # An old basis can be too ill-conditioned to go on from.
            self._run()
        solution = self._highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            status = self._highs.modelStatusToString(self._highs.getModelStatus())
            raise SolverError(f"HiGHS ended the master problem with the status {status!r}")
        parts = solution.col_value, solution.row_dual, solution.col_dual
        amounts, prices, costs = (np.maximum(part, 0) for part in parts)
        return amounts, prices, costs

    def solve_integer(
        self, integer: Bools, least: int, clock: Clock, nodes: int
    ) -> tuple[Floats | None, float]:
        """Branch on the columns `integer`, until the cost `least` is met. Returns t and a bound."""
        highs, columns = quiet_highs(), np.flatnonzero(integer)
        highs.passModel(self._highs.getLp())
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        highs.setOptionValue("time_limit", clock.remaining)
        highs.setOptionValue("mip_max_nodes", nodes)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("objective_target", least + 0.5)

        def poll(event: Any) -> None:
            clock.spend(_ITERATIONS_PER_POLL * self._iteration_work)
            event.interrupt(clock.expired)

        highs.cbMipInterrupt.subscribe(poll)
        run_highs(highs)
        solution, info = highs.getSolution(), highs.getInfo()
        if not solution.value_valid:
            return None, 0.0
        amounts = np.maximum(solution.col_value, 0)
        return np.where(integer, np.rint(amounts), amounts), max(0.0, info.mip_dual_bound)

    def _run(self) -> None:
        while True:
            self.keep_the_deadline()
            run_highs(self._highs)
            iterations = self._highs.getInfo().simplex_iteration_count
            self._clock.spend(_CALL_WORK + self._iteration_work * max(0, iterations))
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                return

    def keep_the_deadline(self) -> None:
        if self._deadline is not None and self._deadline.expired:
            raise OutOfTime
