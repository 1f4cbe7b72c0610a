"""Run a model on HiGHS, or write it to a file. HiGHS has no lazy constraints."""

import math
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from cutsolver.branch_and_cut.engines.callbacks import (
    Outcome,
    Run,
    SolverCallbacks,
    report_bound,
    report_root,
    report_setup,
)
from cutsolver.branch_and_cut.formulations.program import Program
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import ENGINE_TOLERANCE
from cutsolver.runtime.errors import SolverError

_Status = highspy.HighsModelStatus
_STOPPED = (_Status.kTimeLimit, _Status.kInterrupt)
_LAST_LINES = (b"ENDATA\n", b"end\n", b"ENDATA\r\n", b"end\r\n")
"""How a whole MPS or LP file ends."""


def quiet_highs() -> Any:
    """An empty HiGHS model that prints nothing."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def run_highs(highs: Any, threads: int = 1) -> None:
    """Solve on so many threads, and leave the next solve free to choose another number.

    Call this from supervised work: a thread's first solve fixes that thread's count.
    """
    highs.setOptionValue("threads", threads)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def solve(callbacks: SolverCallbacks, run: Run) -> Outcome:
    """One run on the program as it stands. Bounds and points reach the tracker as they come."""
    highs = load(callbacks.program, callbacks.program.costs())
    _configure(highs, callbacks, run)
    monitor = _Monitor(callbacks, run)
    highs.cbMipInterrupt.subscribe(monitor.poll)
    highs.cbMipImprovingSolution.subscribe(monitor.take_solution)
    run_highs(highs, callbacks.tracker.settings.threads)
    if monitor.error is not None:
        raise monitor.error
    return _outcome(highs, callbacks, monitor)


def _configure(highs: Any, callbacks: SolverCallbacks, run: Run) -> None:
    """Set the limits, and either the incumbent as a start or the target as a row."""
    program = callbacks.program
    tracker = callbacks.tracker
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("random_seed", tracker.settings.seed % 2**30)
    highs.setOptionValue("time_limit", tracker.clock.remaining)
    highs.setOptionValue("mip_max_nodes", min(tracker.nodes_left, 2**31 - 1))
    report_setup(callbacks, "highs", True, True)
    if run.target is None and tracker.has_solution:
        start = highspy.HighsSolution()
        start.col_value = callbacks.incumbent().tolist()
        highs.setSolution(start)
    elif run.target is not None:
        costs = program.costs()
        columns = np.flatnonzero(costs)
        least_cost = run.target / program.scale - 0.5  # With a target, costs are whole numbers.
        highs.addRow(least_cost, math.inf, len(columns), columns, costs[columns])
        highs.setOptionValue("mip_max_improving_sols", 1)


def _outcome(highs: Any, callbacks: SolverCallbacks, monitor: "_Monitor") -> Outcome:
    """Report the last point, bound and counts of a run, and translate its status."""
    program = callbacks.program
    tracker = callbacks.tracker
    status = highs.getModelStatus()
    info = highs.getInfo()
    tracker.count("tree_nodes", min(max(0, info.mip_node_count), tracker.nodes_left))
    if status == _Status.kInfeasible:
        return Outcome("infeasible")
    if status not in (_Status.kOptimal, _Status.kSolutionLimit, *_STOPPED):
        raise SolverError(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}")
    point = None
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        point = np.rint(highs.getSolution().col_value[: program.binaries])
        callbacks.harvest(point, "highs")
    if status not in _STOPPED or info.mip_node_count > 0:
        monitor.take_bound(info.mip_dual_bound, info.objective_function_value, info.mip_node_count)
    ended = status not in _STOPPED or info.mip_node_count > 1 or tracker.proved
    pruned = status == _Status.kOptimal and info.mip_node_count <= 1
    report_root(callbacks, monitor.root_lp, info.mip_dual_bound, ended, pruned)
    if status == _Status.kOptimal:
        return Outcome("optimal", point)
    if status == _Status.kTimeLimit:
        return Outcome("timed out")
    # HiGHS has one status for its limits on nodes and on solutions.
    if status == _Status.kInterrupt or tracker.nodes_left <= 0:
        return Outcome("stopped")
    return Outcome("target", point)


def write(program: Program, column_names: list[str], path: Path) -> bool:
    """Write the model, with its weights as given, in the format that the suffix names.

    Returns whether the file is whole.
    """
    costs = np.zeros(program.columns)
    costs[: len(program.weight)] = program.weight
    highs = load(program, costs)
    for column, name in enumerate(column_names):
        highs.passColName(column, name)
    names = (f"{rows.family}_{row}" for rows in program.rows for row in range(rows.size))
    for row, name in enumerate(names):
        highs.passRowName(row, name)
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        return False
    # HiGHS does not notice a failed write, so the file must end as it should and read back whole.
    with open(path, "rb") as file:
        file.seek(max(0, path.stat().st_size - 16))
        tail = file.read().rstrip(b" ")
    if not tail.endswith(_LAST_LINES):
        return False
    copy = quiet_highs()
    readable = copy.readModel(str(path)) != highspy.HighsStatus.kError
    return readable and bool(copy.getNumNz() == highs.getNumNz())


def load(program: Program, costs: Floats) -> Any:
    """The program as a HiGHS model, with this objective."""
    highs = quiet_highs()
    count = program.columns
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, np.arange(count), costs)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    binaries = program.binaries
    highs.changeColsIntegrality(binaries, np.arange(binaries), np.ones(binaries, np.uint8))
    for rows in program.rows:
        lower = rows.upper if rows.equal else np.full(rows.size, -math.inf)
        entries = len(rows.value), rows.start[:-1], rows.column, rows.value
        if highs.addRows(rows.size, lower, rows.upper, *entries) == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS refused the {rows.family} rows")
    return highs


class _Monitor:
    """Passes bounds and points on while HiGHS runs, and stops it when the tracker is finished.

    Callbacks must not raise through HiGHS, so the first exception is kept for later.
    """

    def __init__(self, callbacks: SolverCallbacks, run: Run) -> None:
        self._callbacks = callbacks
        self._run = run
        self.error: BaseException | None = None
        self.root_lp = math.inf

    def poll(self, event: Any) -> None:
        try:
            data = event.data_out
            self.take_bound(data.mip_dual_bound, data.mip_primal_bound, data.mip_node_count)
        except BaseException as error:
            self.error = self.error or error
        event.interrupt(self.error is not None or self._callbacks.tracker.finished)

    def take_solution(self, event: Any) -> None:
        try:
            point = np.rint(event.data_out.mip_solution[: self._callbacks.program.binaries])
            self._callbacks.harvest(point, "highs")
        except BaseException as error:
            self.error = self.error or error

    def take_bound(self, bound: float, incumbent: float, nodes: int) -> None:
        if math.isfinite(bound):
            report_bound(self._callbacks, self._run, bound, "highs")
            if nodes <= 1 and bound > incumbent + ENGINE_TOLERANCE:  # Else the root was pruned.
                self.root_lp = bound
