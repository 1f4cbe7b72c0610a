"""SCIP's plug-ins for our callbacks: a separator, a primal heuristic and a monitor."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import (
    SCIP_EVENTTYPE,
    SCIP_LPSOLSTAT,
    SCIP_RESULT,
    Eventhdlr,
    Heur,
    Sepa,
)

from cutsolver.branch_and_cut.engines.callbacks import Run, SolverCallbacks, report_bound
from cutsolver.branch_and_cut.engines.scip_handler import LazyConstraint, guarded
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import ENGINE_TOLERANCE
from cutsolver.runtime.stopping.clock import STOPWATCH

_SOLVED = SCIP_LPSOLSTAT.OPTIMAL
_AUTOMATIC = 2
"""SCIP's default for `lp/disablecutoff`: an LP ends as soon as it cannot beat the incumbent."""


class Session(LazyConstraint):
    """One run of SCIP on our callbacks: its lazy constraint, and the state that plug-ins share."""

    def __init__(
        self, scip: Any, variables: list[Any], callbacks: SolverCallbacks, run: Run
    ) -> None:
        super().__init__(scip, variables[: callbacks.program.binaries])
        self.variables = variables
        self.hereditary = callbacks.hereditary
        self.callbacks = callbacks
        self.run = run
        self.error: BaseException | None = None
        """The first exception in a callback, which is raised after the solve."""
        self.callback_seconds = 0.0
        self.root_lp = math.inf
        """The value of the last LP at the root, in costs."""
        self.left_root = False
        self._left_out = 0.0
        """The seconds of compiling that SCIP's time limit already allows for."""
        self._supplied_value = 0.0 if callbacks.hereditary else -math.inf
        """The value of the last incumbent that SCIP was given. It finds the empty set itself."""

    def accepts(self, point: Floats) -> bool:
        return self.callbacks.accepts(point)

    def enforce(self, point: Floats) -> list[Rows] | None:
        self.callbacks.harvest(point, "scip")
        return None if self.accepts(point) else self.callbacks.enforce(point)

    def separate(self, point: Floats) -> list[Rows]:
        return [] if self.callbacks.tracker.finished else self.callbacks.separate(point)

    def add(self, blocks: list[Rows], force: bool) -> Any:
        for rows in blocks:
            self.callbacks.tracker.count_cuts(rows.family, rows.size)
        return super().add(blocks, force)

    def follow_the_clock(self) -> None:
        """Set SCIP's time limit anew. Unlike ours, its time runs on while a kernel compiles."""
        self._left_out = STOPWATCH.left_out
        remaining = self.callbacks.tracker.clock.remaining
        self.scip.setParam("limits/time", min(self.scip.getSolvingTime() + remaining, 1e20))

    def answer(self, callback: Callable[[], Any], fallback: Any) -> Any:
        start = STOPWATCH.now()
        result = fallback
        try:
            if self.error is None:
                result = callback()
        except BaseException as error:
            self.error = error
        if self.error is not None:
            self.interrupt()
        self.callback_seconds += STOPWATCH.now() - start
        if STOPWATCH.left_out != self._left_out:
            self.follow_the_clock()
        return result

    def interrupt(self) -> None:
        """Stop SCIP, in the stages where it can be stopped. A later callback asks again."""
        if self.scip.getStageName() in ("PRESOLVING", "SOLVING"):
            self.scip.interruptSolve()

    def report(self) -> None:
        """Pass SCIP's bound on, once it has one."""
        least = -ENGINE_TOLERANCE if self.hereditary else -self.scip.infinity()
        bound = self.scip.getDualbound()
        if least < bound < self.scip.infinity():
            report_bound(self.callbacks, self.run, bound, "scip")
        if not self.left_root:
            self._note_root_lp()

    def _note_root_lp(self) -> None:
        scip = self.scip
        self.left_root = scip.getDepth() > 0
        if self.left_root:
            scip.setParam("lp/disablecutoff", _AUTOMATIC)
        elif scip.getLPSolstat() == _SOLVED and not scip.inProbing():
            # Fixings that assume a better solution can take the LP under the incumbent.
            self.root_lp = max(scip.getSolObjVal(None), scip.getPrimalbound())

    def new_incumbent(self, heuristic: Any = None) -> Any:
        """The tracker's incumbent as a SCIP solution, if SCIP has not been given it yet."""
        tracker = self.callbacks.tracker
        is_new = tracker.has_solution and tracker.lower > self._supplied_value
        if not is_new or self.run.target is not None:
            return None
        self._supplied_value = tracker.lower
        point = self.callbacks.incumbent()
        solution = self.scip.createOrigSol(heuristic)
        for column in np.flatnonzero(point):
            self.scip.setSolVal(solution, self.variables[column], point[column])
        return solution


class UserSeparator(Sepa):
    """Calls a user's separators."""

    def __init__(self, session: Session) -> None:
        self.session = session

    @guarded(SCIP_RESULT.DIDNOTRUN)
    def sepaexeclp(self) -> Any:
        session = self.session
        cuts = session.callbacks.separate_for_the_user(session.lp_point())
        return session.add(cuts, force=False)


class Heuristic(Heur):
    """Runs our heuristics on LP solutions, and hands SCIP whatever the tracker gains."""

    def __init__(self, session: Session) -> None:
        self.session = session

    @guarded(SCIP_RESULT.DIDNOTRUN)
    def heurexec(self, timing: Any, node_infeasible: bool) -> Any:
        session = self.session
        if not node_infeasible and self.model.getLPSolstat() == _SOLVED:
            session.report()  # No event comes between the rounds of cuts.
            session.callbacks.improve(session.lp_point())
        solution = session.new_incumbent(self)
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

    @guarded(None)
    def eventexec(self, event: Any) -> None:
        scip = self.model
        session = self.session
        callbacks = session.callbacks
        kind = event.getType()
        if kind == SCIP_EVENTTYPE.BESTSOLFOUND:
            callbacks.harvest(np.rint(session.point(scip.getBestSol())), "scip")
        elif kind & (SCIP_EVENTTYPE.LPEVENT | SCIP_EVENTTYPE.NODESOLVED):
            session.report()
            limit = session.run.iterations
            if limit is not None and scip.getNLPIterations() > limit:
                scip.interruptSolve()
        if callbacks.tracker.finished:
            session.interrupt()
