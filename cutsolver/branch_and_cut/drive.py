"""Drive an engine until the verifier accepts its optimum."""

from dataclasses import replace

import numpy as np

from cutsolver.branch_and_cut.constrained import with_rules
from cutsolver.branch_and_cut.engines.callbacks import Outcome, Run, SolverCallbacks
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.rows import Rows, rows_of
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.turns import finish
from cutsolver.search.searching import run_search
from cutsolver.search.sets import set_search
from cutsolver.search.spaces import SEARCHABLE, space_of

_MOST_EXCLUSIONS = 10
"""Further runs of an engine after its optimum. More prove more ties, at a whole solve for each."""


def run_engine(callbacks: SolverCallbacks, run: Run) -> Outcome:
    """One run of the engine that the settings name. Each is slow to load, so it is loaded late."""
    if callbacks.tracker.settings.engine == "highs":
        from cutsolver.branch_and_cut.engines import highs

        return highs.solve(callbacks, run)
    from cutsolver.branch_and_cut.engines import scip

    try:
        return scip.solve(callbacks, run)
    finally:  # A user's false cut is the cause to name, also where the bounds have crossed.
        callbacks.check_incumbent()


def branch_and_cut(callbacks: SolverCallbacks, iterations: int | None = None) -> None:
    """One tree with the handler on SCIP. HiGHS takes no lazy rows, so there it is the loop."""
    lazy = callbacks.tracker.settings.engine != "highs"
    solve_and_cut(callbacks, Run(lazy=lazy, iterations=iterations))


def solve_and_cut(callbacks: SolverCallbacks, run: Run) -> None:
    """Solve the model, cut off its optimum if the verifier rejects it, and solve again."""
    callbacks = with_rules(callbacks)
    while not callbacks.tracker.finished:
        if not take_outcome(callbacks, run, run_engine(callbacks, run)):
            return


def take_outcome(callbacks: SolverCallbacks, run: Run, outcome: Outcome) -> bool:
    """Draw the conclusion of one run, and say whether another could add to it."""
    tracker = callbacks.tracker
    if outcome.status == "stopped":
        return False
    if outcome.status == "timed out":
        return True  # The caller goes on if our own clock has time left.
    if outcome.point is None:
        if run.target is None:
            tracker.prove_infeasible(engine_name(tracker))
            return False
        under_target = run.target - callbacks.program.scale
        tracker.tighten(max(under_target, tracker.lower), engine_name(tracker))
        return True
    if not callbacks.accepts(outcome.point):
        for rows in callbacks.enforce(outcome.point):
            tracker.count_cuts(rows.family, rows.size)
            callbacks.program.rows.append(rows)
        tracker.count("resolves")
        return True
    if outcome.status == "target":
        return True
    if run.iterations is None and not tracker.finished:
        _close_the_gap(callbacks, run, outcome.point)
    return False


def _close_the_gap(callbacks: SolverCallbacks, run: Run, optimum: Floats) -> None:
    """Prove an engine's optimum, by a short search if one serves the model.

    Its bound was raised to leave room for its tolerance. A search in integers needs no such room.
    """
    tracker = callbacks.tracker
    space = None
    if tracker.model.features in SEARCHABLE:
        space = space_of(tracker, tracker.model.loads)
    if space:
        try:
            run_search(tracker, space, tracker.settings.tuning.closing_work)
        finally:
            callbacks.check_incumbent()
    elif tracker.finished or tracker.model.power_control:
        return
    elif set_search.serves(tracker.model.features):
        _close_over_links(tracker)
    else:
        _close_by_exclusion(callbacks, run, optimum)


def _close_over_links(tracker: Tracker) -> None:
    """The same by the search over sets, for a model that has no space, if it is small enough."""
    model = tracker.model
    items = model.levels_of(model.loads.link).size * model.channels
    if items <= set_search.MOST_ITEMS:
        with tracker.limited(tracker.settings.tuning.closing_work):
            finish(set_search.SetSearch(tracker, model.loads.link).steps())


def _close_by_exclusion(callbacks: SolverCallbacks, run: Run, point: Floats) -> None:
    """The same by the engine: cut off its best points, until the rest are clearly no better."""
    tracker = callbacks.tracker
    run = replace(run, excludes_solutions=True)
    for _ in range(_MOST_EXCLUSIONS):
        is_solution = callbacks.accepts(point)
        callbacks.program.rows += [_all_but(point)] if is_solution else callbacks.enforce(point)
        tracker.count("resolves")
        outcome = run_engine(callbacks, run)
        if outcome.status == "infeasible":
            tracker.prove_exhausted(engine_name(tracker))
        if outcome.point is None or tracker.finished:
            return
        point = outcome.point


def _all_but(point: Floats) -> Rows:
    """The row that cuts off this integer point, and no other."""
    terms = (np.array(0), np.arange(len(point)), 2 * point - 1)
    return rows_of("excluded", np.array([point.sum() - 1]), terms)


def engine_name(tracker: Tracker) -> str:
    return tracker.settings.engine or "scip"
