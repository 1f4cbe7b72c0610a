"""Drive an engine until the verifier accepts its optimum."""

from cutsolver.engines.guide import Guide, Outcome, Run
from cutsolver.methods.searching import run_search
from cutsolver.support.errors import SolverError

_CLOSING_WORK = 10_000_000_000
"""For the search, where an engine's tolerance leaves a gap. If that is not enough, it stays."""


def run_engine(guide: Guide, run: Run) -> Outcome:
    if guide.tracker.settings.engine == "highs":
        from cutsolver.engines import highs

        return highs.solve(guide, run)
    from cutsolver.engines import scip

    return scip.solve(guide, run)


def branch_and_cut(guide: Guide, iterations: int | None = None) -> None:
    """One tree with the handler on SCIP. HiGHS takes no lazy rows, so there it is the loop."""
    lazy = guide.tracker.settings.engine != "highs"
    solve_and_cut(guide, Run(lazy=lazy, iterations=iterations))


def solve_and_cut(guide: Guide, run: Run) -> None:
    """Solve the model, cut off its optimum if the verifier rejects it, and solve again."""
    while not guide.tracker.finished:
        if not take_outcome(guide, run, run_engine(guide, run)):
            return


def take_outcome(guide: Guide, run: Run, outcome: Outcome) -> bool:
    """Draw the conclusion of one run, and say whether another could add to it."""
    tracker = guide.tracker
    if outcome.status in ("stopped", "timed out"):
        return outcome.status == "timed out"  # The caller goes on if our own clock has time left.
    if outcome.point is None:
        if run.target is None:
            raise SolverError("the engine calls the model infeasible, but no links at all is a set")
        tracker.tighten(max(run.target - guide.model.scale, tracker.lower), engine_name(guide))
    elif not guide.accepts(outcome.point):
        for rows in guide.enforce(outcome.point):
            tracker.count_cuts(rows.family, rows.size)
            guide.model.rows.append(rows)
        tracker.count("resolves")
    elif outcome.status == "optimal":
        # The engine's bound is in, with room for its tolerance. Only whole numbers close the rest.
        if not tracker.finished and run.iterations is None and (space := guide.space()):
            run_search(tracker, space, _CLOSING_WORK)
        return False
    return True


def engine_name(guide: Guide) -> str:
    return guide.tracker.settings.engine or "scip"
