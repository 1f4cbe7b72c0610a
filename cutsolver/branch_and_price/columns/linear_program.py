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
_DUAL_SIMPLEX = 1
_PRIMAL_SIMPLEX = 4
"""Two values of HiGHS's option `simplex_strategy`."""
_INTERIOR_POINT = {
    "solver": "ipm",
    "presolve": "off",
    "run_crossover": "off",
    "ipm_optimality_tolerance": 1e-11,
    "ipm_iteration_limit": 100,
}
"""HiGHS's options for `central_prices`. Presolve and crossover would both lead to a vertex."""
_INTERIOR_WORK = 100
"""The work of an interior-point iteration, for each entry of the matrix."""
_CALL_WORK = 300_000
"""The work of a solve without any iteration."""
_ITERATIONS_PER_POLL = 100
"""Roughly. HiGHS polls at each node and round of cuts, and does not count iterations for us."""
_MOST_ROWS_AT_ONCE = 10_000
"""A larger program can take minutes, so it is solved in slices."""
_SLICE_WORK = 20_000_000
"""Simplex iterations times rows, between two looks at the clock."""
_INTEGER_OVERHEAD = 4
"""With its cuts and heuristics, an iteration in HiGHS's tree takes the work of so many in an LP."""
_INTEGER_SHARE = 0.95
"""Of the time that is left, for `solve_under`. The rest lets its answer arrive before the limit."""
_Status = highspy.HighsModelStatus
_STOPPED = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)


class LinearProgram:
    """Minimise cost . t over t >= 0, such that A t >= lower.

    It starts with no columns, and with lower = 0. To state A t <= b, negate both sides.
    """

    def __init__(self, rows: int, clock: Clock) -> None:
        """A large program raises OutOfTime when `clock` expires. A small one is always solved."""
        self._clock = clock
        self._iteration_work = 10_000 + 100 * rows
        self._highs = quiet_highs()
        self._is_sliced = rows > _MOST_ROWS_AT_ONCE
        if self._is_sliced:
            self._highs.setOptionValue("presolve", "off")  # It would start anew after each slice.
            self._highs.setOptionValue("simplex_iteration_limit", 100 + _SLICE_WORK // rows)
        self._highs.addRows(rows, np.zeros(rows), np.full(rows, math.inf), 0, [], [], [])
        for kind in ("primal", "dual"):
            self._highs.setOptionValue(f"{kind}_feasibility_tolerance", _FEASIBILITY)
        self._strategy = _DUAL_SIMPLEX

    def add(self, columns: Sequence[LpColumn]) -> None:
        """Append columns. They count from the next `solve` on."""
        count = len(columns)
        if not count:
            return
        costs, rows, values = zip(*columns, strict=True)
        starts = np.cumsum([0, *map(len, rows)])
        self._highs.addCols(
            count,
            np.array(costs),
            np.zeros(count),
            np.full(count, math.inf),
            starts[-1],
            starts[:-1],
            np.concatenate(rows),
            np.concatenate(values),
        )

    def drop(self, columns: Ints) -> None:
        """Delete the columns at these indices. The later ones move up."""
        self._highs.deleteCols(len(columns), columns)

    def demand(self, lower: Floats) -> None:
        """Set the right-hand side of every row."""
        rows = len(lower)
        self._highs.changeRowsBounds(rows, np.arange(rows), lower, np.full(rows, math.inf))
        self._strategy = _DUAL_SIMPLEX  # New right-hand sides leave the basis dual feasible.

    def solve(self) -> tuple[Floats, Floats, Floats]:
        """The optimal t, the rows' prices, and the columns' reduced costs."""
        self._highs.setOptionValue("simplex_strategy", self._strategy)
        self._strategy = _PRIMAL_SIMPLEX  # New columns leave the basis feasible.
        self._run()
        if self._highs.getModelStatus() != _Status.kOptimal:
            self._highs.clearSolver()  # An old basis can be too ill-conditioned to go on from.
            self._run()
        solution = self._highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            status = self._highs.modelStatusToString(self._highs.getModelStatus())
            raise SolverError(f"HiGHS ended the master problem with the status {status!r}")
        # HiGHS may leave any of them a tolerance under 0.
        amounts = np.maximum(solution.col_value, 0)
        prices = np.maximum(solution.row_dual, 0)
        reduced_costs = np.maximum(solution.col_dual, 0)
        return amounts, prices, reduced_costs

    def central_prices(self, prices: Floats, tilt: Floats | float = 0.0) -> Floats:
        """Optimal prices from the middle of all optimal ones, given the `prices` of the last solve.

        Those lie at a vertex, where as many columns tie as there are rows. In the middle, only the
        columns of some optimum do, so the prices are steadier (Rousseau, Gendreau and Feillet,
        2007). If the interior-point method is not exact enough, the given prices are returned.

        With a small `tilt` for each row, only the prices with the highest tilt . prices count.
        """
        program = self._highs.getLp()
        lower = np.array(program.row_lower_)
        program.row_lower_ = lower + tilt
        highs = quiet_highs()
        highs.passModel(program)
        for option, value in _INTERIOR_POINT.items():
            highs.setOptionValue(option, value)
        run_highs(highs)
        iterations = max(0, highs.getInfo().ipm_iteration_count)
        self._clock.spend(_CALL_WORK + _INTERIOR_WORK * iterations * self._highs.getNumNz())
        if highs.getModelStatus() != _Status.kOptimal:
            return prices
        central = np.maximum(highs.getSolution().row_dual, 0)
        difference = abs(lower @ (central - prices))
        return central if difference <= _FEASIBILITY else prices

    def solve_integer(
        self, integer: Bools, least: int, clock: Clock, nodes: int
    ) -> tuple[Floats | None, float]:
        """Solve a copy in which the columns marked `integer` take whole amounts.

        It stops at a solution that costs `least`, or after so many `nodes`. Returns the best t, or
        None if it found none, and HiGHS's lower bound on the cost.
        """
        highs = self._run_in_integers(integer, clock, nodes, objective_target=least + 0.5)
        solution = highs.getSolution()
        if not solution.value_valid:
            return None, 0.0
        amounts = np.maximum(solution.col_value, 0)
        bound = max(0.0, highs.getInfo().mip_dual_bound)
        return np.where(integer, np.rint(amounts), amounts), bound

    def solve_under(self, cutoff: float, gap: float, nodes: int) -> tuple[Floats | None, float]:
        """Solve a copy in which all amounts are whole, for a cost under `cutoff`.

        It stops at the relative `gap`, or after so many `nodes`. Returns the best t, or None if it
        found none, and HiGHS's lower bound on the cost, which is at most the cutoff.
        """
        integer = np.ones(self._highs.getNumCol(), bool)
        clock = self._clock.share(_INTEGER_SHARE)
        highs = self._run_in_integers(
            integer, clock, nodes, objective_bound=cutoff, mip_rel_gap=float(gap)
        )
        status = highs.getModelStatus()
        info = highs.getInfo()
        iterations = max(0, info.simplex_iteration_count)
        clock.spend(_INTEGER_OVERHEAD * self._iteration_work * iterations)
        bound = -math.inf
        if status == _Status.kInfeasible:
            bound = cutoff
        elif status == _Status.kOptimal or (status in _STOPPED and info.mip_node_count > 0):
            bound = min(cutoff, info.mip_dual_bound)
        solution = highs.getSolution()
        return (np.rint(solution.col_value) if solution.value_valid else None), bound

    def _run_in_integers(self, integer: Bools, clock: Clock, nodes: int, **options: float) -> Any:
        """A copy of the program with these columns whole, after HiGHS has run on it."""
        highs = quiet_highs()
        columns = np.flatnonzero(integer)
        highs.passModel(self._highs.getLp())
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        limits = {"time_limit": clock.remaining, "mip_max_nodes": nodes, "mip_rel_gap": 0.0}
        for option, value in (limits | options).items():
            highs.setOptionValue(option, value)

        def poll(event: Any) -> None:
            clock.spend(_ITERATIONS_PER_POLL * self._iteration_work)
            event.interrupt(clock.expired)

        highs.cbMipInterrupt.subscribe(poll)
        run_highs(highs)
        return highs

    def _run(self) -> None:
        """Run the simplex method to its end, a slice at a time if the program is large."""
        while True:
            self.keep_the_deadline()
            run_highs(self._highs)
            iterations = self._highs.getInfo().simplex_iteration_count
            self._clock.spend(_CALL_WORK + self._iteration_work * max(0, iterations))
            if self._highs.getModelStatus() != _Status.kIterationLimit:
                return

    def keep_the_deadline(self) -> None:
        """Raise OutOfTime if the program is large and its clock has expired."""
        if self._is_sliced and self._clock.expired:
            raise OutOfTime
