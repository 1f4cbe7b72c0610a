"""Run a model on SCIP.

We have no branching rule of our own. SCIP's default, reliability branching (`relpscost`), runs
unless `_ON_A_CONFLICT_GRAPH` puts `pscost` before it. `_configure` may give the columns y a higher
priority, so that they are branched on before any x. Another of SCIP's rules takes over if its
`branching/<rule>/priority` is the highest. A rule in Python belongs in `scip_plugins`, with
`guarded` callbacks, and is included by `_plug_in`.
"""

from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_HEURTIMING, SCIP_PARAMSETTING
from pyscipopt.scip import Expr, ExprCons, Term

from cutsolver.branch_and_cut.engines.callbacks import (
    Outcome,
    Run,
    SolverCallbacks,
    report_bound,
    report_root,
    report_setup,
)
from cutsolver.branch_and_cut.engines.scip_plugins import (
    Heuristic,
    Monitor,
    Session,
    UserSeparator,
)
from cutsolver.runtime.errors import SolverError

_ALWAYS = {
    "misc/catchctrlc": False,  # SCIP's own handler prints to standard output.
    "misc/scaleobj": False,  # It takes nearly equal costs for equal, and prunes on whole steps.
    "lp/disablecutoff": 1,  # At the root, so that even the LP that prunes it has a value.
}
_WITH_FRACTIONAL_COSTS = {
    # These take a row that is nearly parallel to the objective for a bound on it. Where the costs
    # nearly tie, that bound can cut off every solution.
    "constraints/linear/detectcutoffbound": False,
    "constraints/linear/detectlowerbound": False,
    "constraints/linear/detectpartialobjective": False,
    "constraints/knapsack/detectcutoffbound": False,
    "constraints/knapsack/detectlowerbound": False,
}
_WITH_SEPARATION = {
    "constraints/lazy/sepafreq": 1,  # Our handler's. Turning SCIP's cuts off turns it off too.
    # Our cuts keep paying long after the bound first stalls. SCIP's own cost more than they give.
    "separating/maxstallroundsroot": 25,
    "separating/maxstallrounds": 4,
    "separating/poolfreq": 1,
    "lp/rowagelimit": 5,
    "presolving/maxrestarts": 0,
    "branching/relpscost/initcand": 5,  # Strong branching tries so many candidates at a node.
    # Good cuts overlap much, and by default most of a round would be dropped as parallel.
    "cutselection/hybrid/minortho": 0.15,
    "cutselection/hybrid/minorthoroot": 0.15,
    "cutselection/hybrid/dircutoffdistweight": 2.0,
}
_ON_A_CONFLICT_GRAPH = {
    # Odd cycles give the bound. The LPs are so quick that strong branching and restarts do not pay.
    "separating/zerohalf/freq": 10,
    "separating/zerohalf/maxroundsroot": 10,
    "branching/pscost/priority": 100_000,
    "nodeselection/dfs/stdpriority": 1_000_000,
    "presolving/maxrestarts": 0,
}
_STOPPED = ("timelimit", "userinterrupt", "nodelimit")


def solve(callbacks: SolverCallbacks, run: Run) -> Outcome:
    """One run on the program as it stands. Bounds and points reach the tracker as they come."""
    scip = pyscipopt.Model()
    try:
        scip.hideOutput()
        variables = _load(scip, callbacks, run)
        if variables is None:
            return Outcome("stopped")
        session = Session(scip, variables, callbacks, run)
        _plug_in(session)
        _configure(session)
        scip.optimizeNogil()
        if session.error is not None:
            raise session.error
        return _outcome(session)
    finally:
        scip.free()  # Left to the interpreter's exit, a Python handler prints a chain of errors.


def version() -> str:
    scip = pyscipopt.Model()
    return f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"


def _load(scip: Any, callbacks: SolverCallbacks, run: Run) -> list[Any] | None:
    """Add the columns and rows, unless the clock runs out first."""
    program = callbacks.program
    clock = callbacks.tracker.clock
    variables = []
    costs = program.costs().tolist()
    for column, cost in enumerate(costs):
        kind = "B" if column < program.binaries else "C"
        variables.append(scip.addVar(f"v{column}", kind, ub=1, obj=cost))
        if clock.expired:
            return None
    terms = [Term(variable) for variable in variables]
    for rows in program.rows:
        for columns, values, upper in rows.each():
            left = Expr(dict(zip([terms[column] for column in columns], values, strict=True)))
            scip.addCons(ExprCons(left, lhs=upper if rows.equal else None, rhs=upper))
            if clock.expired:
                return None
    scip.setMaximize()
    if program.integral:
        scip.setObjIntegral()
    if run.target is not None:
        scip.setObjlimit(run.target / program.scale - 0.5)  # With a target, costs are whole.
    return variables


def _plug_in(session: Session) -> None:
    """Include our plug-ins, and give SCIP the incumbent to start from."""
    scip = session.scip
    if session.run.lazy:
        session.include("lazy")
    timing = SCIP_HEURTIMING.DURINGLPLOOP | SCIP_HEURTIMING.AFTERLPNODE
    scip.includeHeur(Heuristic(session), "primal", "cutsolver", "Y", 10_000, timingmask=timing)
    scip.includeEventhdlr(Monitor(session), "monitor", "reports to the tracker")
    start = session.new_incumbent()
    if start is not None:
        scip.addSol(start)


def _configure(session: Session) -> None:
    """Set SCIP's parameters. The order matters, since a later group overrides an earlier one."""
    scip = session.scip
    callbacks = session.callbacks
    tracker = callbacks.tracker
    settings = tracker.settings
    separating = session.run.lazy and callbacks.separates
    engine_cuts = settings.engine_cuts
    if engine_cuts is None:
        engine_cuts = not separating
    senders_first = settings.sender_branching
    if senders_first is None:
        senders_first = callbacks.senders_first
    report_setup(callbacks, "scip", cuts=engine_cuts, presolve=engine_cuts)
    scip.setParams(_ALWAYS)
    if not callbacks.program.integral:
        scip.setParams(_WITH_FRACTIONAL_COSTS)
    session.follow_the_clock()
    scip.setParam("randomization/randomseedshift", settings.seed % 2**30)
    scip.setParam("limits/nodes", tracker.nodes_left)
    if not engine_cuts:  # The one switch stands for SCIP's presolve too.
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
        scip.setSeparating(SCIP_PARAMSETTING.OFF)
    if separating:
        scip.setParams(_WITH_SEPARATION)
    if separating and settings.uses("local-search"):
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)
        scip.setParam("heuristics/primal/freq", 1)  # Ours, which went off with the others.
    if senders_first:
        for column in callbacks.senders:
            scip.chgVarBranchPriority(session.variables[column], 1)
    if session.run.sparse:
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)  # Ours too: the search supplies the incumbent.
        scip.setSeparating(SCIP_PARAMSETTING.OFF)
        scip.setParams(_ON_A_CONFLICT_GRAPH)
    if session.run.target is not None:
        scip.setParam("limits/solutions", 1)
    if tracker.settings.separators:  # After SCIP's own are turned off.
        scip.includeSepa(UserSeparator(session), "user", "a user's cuts", priority=1000, freq=1)


def _outcome(session: Session) -> Outcome:
    """Report the last point, bound and counts of a run, and translate its status."""
    scip = session.scip
    callbacks = session.callbacks
    tracker = callbacks.tracker
    status = scip.getStatus()
    # A restart repeats the root, so SCIP's count can pass the limit.
    tracker.count("tree_nodes", min(scip.getNTotalNodes(), tracker.nodes_left))
    earlier_seconds = tracker.statistics.get("callback_seconds", 0)
    tracker.statistics["callback_seconds"] = earlier_seconds + session.callback_seconds
    if status == "infeasible":
        return Outcome("infeasible")
    if status not in ("optimal", "sollimit", *_STOPPED):
        raise SolverError(f"SCIP ended with the status {status!r}")
    point = np.rint(session.point(scip.getBestSol())) if scip.getNSols() else None
    if point is not None:
        callbacks.harvest(point, "scip")
    if abs(scip.getDualbound()) < scip.infinity():
        report_bound(callbacks, session.run, scip.getDualbound(), "scip")
    ended = status not in ("timelimit", "userinterrupt") or session.left_root or tracker.proved
    pruned = status == "optimal" and not session.left_root
    report_root(callbacks, session.root_lp, scip.getDualbound(), ended, pruned)
    if status in _STOPPED:
        return Outcome("timed out" if status == "timelimit" else "stopped")
    return Outcome("optimal" if status == "optimal" else "target", point)
