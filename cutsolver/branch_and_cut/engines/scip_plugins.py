"""SCIP's plug-ins for our callbacks: a handler, a separator, a primal heuristic and a monitor."""

import functools
import math
from collections import deque
from collections.abc import Callable
from itertools import repeat
from typing import Any, TypeVar, cast

import numpy as np
from pyscipopt import (
    SCIP_EVENTTYPE,
    SCIP_LPSOLSTAT,
    SCIP_RESULT,
    Conshdlr,
    Eventhdlr,
    Heur,
    Sepa,
    Variable,
)

from cutsolver.arrays import Floats
from cutsolver.branch_and_cut.engines.callbacks import Run, SolverCallbacks, report_bound
from cutsolver.constants import ENGINE_TOLERANCE
from cutsolver.model.rows import Rows
from cutsolver.stopping.clock import STOPWATCH

_Callback = TypeVar("_Callback", bound=Callable[..., Any])
_SOLVED = SCIP_LPSOLSTAT.OPTIMAL


class Session:
    """What the plug-ins of one solve share."""

    def __init__(
        self, scip: Any, variables: list[Any], callbacks: SolverCallbacks, run: Run
    ) -> None:
        self.scip = scip
        self.variables = variables
        self.binaries = variables[: callbacks.program.binaries]
        self.callbacks = callbacks
        self.run = run
        self.error: BaseException | None = None
        self.callback_seconds = 0.0
        self.root_lp = math.inf
        self.left_root = False
        self._supplied = self._left_out = 0.0

    def lp_point(self) -> Floats:
        return np.fromiter(map(Variable.getLPSol, self.binaries), np.float64, len(self.binaries))

    def point(self, solution: Any) -> Floats:
        value = functools.partial(self.scip.getSolVal, solution)
        return np.fromiter(map(value, self.binaries), np.float64, len(self.binaries))

    def follow_the_clock(self) -> None:
        """SCIP's time runs on while a kernel compiles, and ours does not."""
        self._left_out = STOPWATCH.left_out
        remaining = self.callbacks.tracker.clock.remaining
        self.scip.setParam("limits/time", min(self.scip.getSolvingTime() + remaining, 1e20))

    def after_callback(self, start: float) -> None:
        self.callback_seconds += STOPWATCH.now() - start
        if STOPWATCH.left_out != self._left_out:
            self.follow_the_clock()

    def report(self) -> None:
        """Pass SCIP's bound on, once it has one."""
        if -ENGINE_TOLERANCE < (dual := self.scip.getDualbound()) < self.scip.infinity():
            report_bound(self.callbacks, self.run, dual, "scip")
        if not self.left_root:
            self._note_root_lp()

    def _note_root_lp(self) -> None:
        scip = self.scip
        self.left_root = scip.getDepth() > 0
        if not self.left_root and scip.getLPSolstat() == _SOLVED and not scip.inProbing():
            scip.setParam("lp/disablecutoff", 2)
            # A lower value comes from fixings that assume a better solution, and bounds nothing.
            if (value := scip.getSolObjVal(None)) >= scip.getPrimalbound() - ENGINE_TOLERANCE:
                self.root_lp = value

    def news(self, heuristic: Any = None) -> Any:
        """The tracker's incumbent as a SCIP solution, if SCIP has not been given it yet."""
        if self.callbacks.tracker.lower <= self._supplied or self.run.target is not None:
            return None
        self._supplied, point = self.callbacks.tracker.lower, self.callbacks.incumbent()
        solution = self.scip.createOrigSol(heuristic)
        for column in np.flatnonzero(point):
            self.scip.setSolVal(solution, self.variables[column], point[column])
        return solution

    def add(self, blocks: list[Rows], force: bool) -> Any:
        scip, variable_at = self.scip, self.variables.__getitem__
        result = SCIP_RESULT.DIDNOTFIND
        for rows in blocks:
            self.callbacks.tracker.count_cuts(rows.family, rows.size)
            for columns, values, upper in rows.each():
                row = scip.createEmptyRowUnspec(rows.family, lhs=None, rhs=upper, local=False)
                scip.cacheRowExtensions(row)
                # One call per nonzero is all that PySCIPOpt offers; `map` keeps the loop in C.
                deque(map(scip.addVarToRow, repeat(row), map(variable_at, columns), values), 0)
                scip.flushRowExtensions(row)
                infeasible = scip.addCut(row, forcecut=force)
                scip.addPoolCut(row)
                scip.releaseRow(row)
                if infeasible:
                    return SCIP_RESULT.CUTOFF
                result = SCIP_RESULT.SEPARATED
        return result


def _guarded(fallback: Any) -> Callable[[_Callback], _Callback]:
    """PySCIPOpt swallows exceptions: keep the first, stop the solve, and answer safely."""

    def decorate(callback: _Callback) -> _Callback:
        @functools.wraps(callback)
        def guarded(plugin: Any, *args: Any) -> dict[str, Any]:
            session, start = plugin.session, STOPWATCH.now()
            try:
                if session.error is None:
                    return {"result": callback(plugin, *args)}
            except BaseException as error:
                session.error = error
                session.scip.interruptSolve()
            finally:
                session.after_callback(start)
            return {"result": fallback}

        return cast(_Callback, guarded)

    return decorate


class Handler(Conshdlr):
    """Enforces the left-out constraint lazily, and separates it at fractional points."""

    def __init__(self, session: Session) -> None:
        self.session = session

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        # Only raising a variable can violate a hereditary constraint. Without these locks,
        # presolve would fix variables that nothing seems to hold back.
        for variable in self.session.binaries:
            self.model.addVarLocksType(variable, kind, negative, positive)

    @_guarded(SCIP_RESULT.INFEASIBLE)
    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> Any:
        feasible = self.session.callbacks.accepts(np.rint(self.session.point(solution)))
        return SCIP_RESULT.FEASIBLE if feasible else SCIP_RESULT.INFEASIBLE

    @_guarded(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> Any:
        callbacks, point = self.session.callbacks, np.rint(self.session.lp_point())
        callbacks.harvest(point, "scip")
        if callbacks.accepts(point):
            return SCIP_RESULT.FEASIBLE
        return self.session.add(callbacks.enforce(point), force=True)

    @_guarded(SCIP_RESULT.CUTOFF)
    def consenfops(self, *_: Any) -> Any:
        # No cut is allowed here. SCIP branches, or gives up the node once all is fixed.
        feasible = self.session.callbacks.accepts(np.rint(self.session.point(None)))
        return SCIP_RESULT.FEASIBLE if feasible else SCIP_RESULT.INFEASIBLE

    @_guarded(SCIP_RESULT.DIDNOTRUN)
    def conssepalp(self, *_: Any) -> Any:
        if self.session.callbacks.tracker.finished:
            return SCIP_RESULT.DIDNOTRUN
        return self.session.add(
            self.session.callbacks.separate(self.session.lp_point()), force=False
        )


class Separator(Sepa):
    """Calls a user's separators."""

    def __init__(self, session: Session) -> None:
        self.session = session

    @_guarded(SCIP_RESULT.DIDNOTRUN)
    def sepaexeclp(self) -> Any:
        session = self.session
        return session.add(session.callbacks.separate_for_the_user(session.lp_point()), force=False)


class Heuristic(Heur):
    """Runs our heuristics on LP solutions, and hands SCIP whatever the tracker gains."""

    def __init__(self, session: Session) -> None:
        self.session = session

    @_guarded(SCIP_RESULT.DIDNOTRUN)
    def heurexec(self, timing: Any, node_infeasible: bool) -> Any:
        session = self.session
        if not node_infeasible and self.model.getLPSolstat() == _SOLVED:
            session.report()  # No event comes between the rounds of cuts.
            session.callbacks.improve(session.lp_point())
        solution = session.news(self)
        stored = solution is not None and self.model.trySol(solution, printreason=False)
        return SCIP_RESULT.FOUNDSOL if stored else SCIP_RESULT.DIDNOTFIND


class Monitor(Eventhdlr):
    """Reports solutions and bounds as they come, and stops SCIP when the tracker is finished."""

    _EVENTS = (
        SCIP_EVENTTYPE.PRESOLVEROUND
        | SCIP_EVENTTYPE.LPEVENT
        | SCIP_EVENTTYPE.NODESOLVED
        | SCIP_EVENTTYPE.BESTSOLFOUND
        | SCIP_EVENTTYPE.DUALBOUNDIMPROVED
    )

    def __init__(self, session: Session) -> None:
        self.session = session

    def eventinit(self) -> None:
        self.model.catchEvent(self._EVENTS, self)

    def eventexit(self) -> None:
        self.model.dropEvent(self._EVENTS, self)

    @_guarded(None)
    def eventexec(self, event: Any) -> None:
        scip, session, kind = self.model, self.session, event.getType()
        callbacks, limit = session.callbacks, session.run.iterations
        if kind == SCIP_EVENTTYPE.BESTSOLFOUND:
            callbacks.harvest(np.rint(session.point(scip.getBestSol())), "scip")
        elif kind & (SCIP_EVENTTYPE.LPEVENT | SCIP_EVENTTYPE.NODESOLVED):
            session.report()
            if limit is not None and scip.getNLPIterations() > limit:
                scip.interruptSolve()
        if callbacks.tracker.finished and scip.getStageName() in ("PRESOLVING", "SOLVING"):
            scip.interruptSolve()
