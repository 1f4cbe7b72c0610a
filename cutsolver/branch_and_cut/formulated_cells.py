"""The methods that hand a formulation for cells to an engine: M2, M1 and their relatives.

They are those of `formulated.py`, over the items and signals of the folder cells/.
"""

import numpy as np

from cutsolver.branch_and_cut import drive
from cutsolver.branch_and_cut.cells import programs
from cutsolver.branch_and_cut.cells.columns import Columns
from cutsolver.branch_and_cut.cells.flipping import Flipping
from cutsolver.branch_and_cut.cells.oracle import CellOracle
from cutsolver.branch_and_cut.cuts.selection import most_violated
from cutsolver.branch_and_cut.engines.callbacks import Run, SolverCallbacks
from cutsolver.branch_and_cut.formulations.activation import CLEAR_MISS
from cutsolver.branch_and_cut.formulations.program import Program
from cutsolver.branch_and_cut.primal import is_due
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats


class _CellCallbacks(SolverCallbacks):
    """What every formulation for cells shares: heuristics, and cuts against rejected points."""

    def __init__(self, tracker: Tracker, columns: Columns, program: Program) -> None:
        super().__init__(program, tracker)
        self.columns = columns
        self.oracle = CellOracle(columns, tracker.settings)
        self.links_in_model = len(np.unique(columns.link))
        self.link_of = columns.link_of
        self.senders = columns.y.ravel().tolist()
        self._flipping = Flipping(tracker, columns)
        self._lp_solutions = 0

    def accepts(self, point: Floats) -> bool:
        return self.oracle.accepts(point)

    def enforce(self, point: Floats) -> list[Rows]:
        return self.oracle.enforce(point)

    def separate(self, point: Floats) -> list[Rows]:
        return self.oracle.separate(point) if self.separates else []

    def harvest(self, point: Floats, source: str) -> None:
        if self.accepts(point):
            self.tracker.offer(self.columns.activation(self.columns.chosen(point)), source)
        elif self.tracker.settings.uses("greedy"):
            with self.tracker.heuristic("greedy"):
                self._flipping.offer(point[self.senders] > 0.5, "greedy")

    def incumbent(self) -> Floats:
        return self.columns.point(self.columns.items_of(self.tracker.best))

    def improve(self, point: Floats) -> None:
        self._lp_solutions += 1
        if is_due(self._lp_solutions):
            self._flipping.run(point[self.senders])


class _LazyBigMCallbacks(_CellCallbacks):
    """M1, with each row added when an integer point violates it."""

    def enforce(self, point: Floats) -> list[Rows]:
        rows = programs.big_m_rows(self.columns, self.columns.chosen(point))
        rows = most_violated(rows, point, rows.size, CLEAR_MISS)
        return [rows] if rows.size else super().enforce(point)


class _LinearizedCallbacks(_CellCallbacks):
    """The model with a column z for each product of an x and a y."""

    def __init__(self, tracker: Tracker, columns: Columns) -> None:
        program, self._factors = programs.linearized_program(columns, tracker.unit)
        super().__init__(tracker, columns, program)

    def incumbent(self) -> Floats:
        point = super().incumbent()
        return np.concatenate((point, point[self._factors].prod(axis=0)))


def m2(tracker: Tracker, loads: Loads) -> None:
    """Branch-and-cut with covers. Without cuts at fractional points, it starts from the singles."""
    if columns := _opened(tracker, loads):
        settings = tracker.settings
        callbacks = _CellCallbacks(tracker, columns, programs.shared_program(columns, tracker.unit))
        callbacks.senders_first = True
        callbacks.separates = settings.fractional and settings.engine != "highs"
        if not callbacks.separates:
            callbacks.program.rows.append(callbacks.oracle.singles)
        drive.branch_and_cut(callbacks)


def m1(tracker: Tracker, loads: Loads) -> None:
    """The big-M model."""
    if columns := _opened(tracker, loads):
        program = programs.big_m_program(columns, tracker.unit)
        drive.solve_and_cut(_CellCallbacks(tracker, columns, program), Run())


def m1_lazy(tracker: Tracker, loads: Loads) -> None:
    """The big-M model, with lazy rows."""
    if columns := _opened(tracker, loads):
        program = programs.shared_program(columns, tracker.unit)
        drive.branch_and_cut(_LazyBigMCallbacks(tracker, columns, program))


def linearized(tracker: Tracker, loads: Loads) -> None:
    """The model in which products of x and y take the place of big M."""
    if columns := _opened(tracker, loads):
        drive.solve_and_cut(_LinearizedCallbacks(tracker, columns), Run())


def _opened(tracker: Tracker, loads: Loads) -> Columns | None:
    """The columns of the undominated links, after a first answer; or None if that ends the solve.

    Every formulation starts here, so that all get the same links and the same first answer.
    """
    columns = Columns.of(tracker.model, loads.link, tracker.settings.method)
    if not columns.items:
        tracker.prove_exhausted("degree bound")
        return None
    if tracker.settings.dominance:
        columns = columns.undominated(tracker.clock)
    Flipping(tracker, columns).run()
    return None if tracker.finished else columns
