"""The algorithms for senders that broadcast, on one channel, by weights or by table rates."""

from collections.abc import Iterator
from functools import partial

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import constrained, formulations
from cutsolver.methods.method import search_steps
from cutsolver.model.network.loads import Loads
from cutsolver.search.coverage import search as coverage


def exact(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """The search over territories. Any rules are priced into its weights."""
    if not tracker.model.has_rules:
        yield from coverage.search(tracker, loads)
        return
    yield from constrained.lagrangian_tree(partial(search_steps, coverage.search), tracker, loads)
    if not tracker.finished:  # The tree's floats were too coarse for some leaf.
        formulations.for_cells("m2" if tracker.model.levels is None else "m1", tracker, loads)
