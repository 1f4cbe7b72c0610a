"""Where links conflict only in pairs: a smaller conflict graph with the same optimum.

`search/struction.py` has the reductions (Gellner et al., 2021). Here the smaller graph becomes a
problem of its own, whose sets and bounds are passed on to the original.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cutsolver.branch_and_cut.cuts.conflicts import conflict_graph
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.model.results.result import TracePoint
from cutsolver.runtime.constants import MAX_DENSE_ITEMS, MOST_WHOLE
from cutsolver.search.lanes.space import LaneSpace
from cutsolver.search.struction import ReducedGraph

_FEWEST_LINKS = 40
"""The search proves a smaller graph sooner than it could be reduced."""
_MOST_LEFT = 0.95
"""As a share of the links. If more are left, the smaller graph is not worth a new set-up."""
_TOLERANCE_SHARE = 0.9
"""Of the original's tolerance, for the smaller graph. The rest covers the rounding of weights."""


class _ReducedTracker(Tracker):
    """The smaller graph's tracker, which states its statistics in the original's values."""

    original_value: Callable[[float], float]

    def note_root(self, bound: float, finished: bool) -> None:
        super().note_root(self.original_value(bound), finished)


def reduced(outer: Tracker, loads: Loads, space: LaneSpace) -> Tracker | None:
    """A tracker over the smaller graph, which passes on what it finds. None if there is no use."""
    if not _can_be_reduced(outer, space):
        return None
    undominated = loads.subset(np.searchsorted(loads.link, space.link))
    graph = ReducedGraph(space.values, conflict_graph(undominated))
    graph.reduce(lambda: outer.finished)
    vertices = list(graph.weight)
    if outer.finished or len(vertices) > _MOST_LEFT * len(space.link):
        return None

    def pass_on(point: TracePoint) -> None:
        lifted = graph.lifted(vertices[link] for link in inner.best.links)
        outer.offer(space.link[sorted(lifted)], point.source)
        if point.upper_bound < np.inf:
            outer.tighten_integer(graph.won + int(point.upper_bound), space.unit, point.source)

    weights = list(graph.weight.values())
    if vertices:
        smaller = Instance.from_conflict_graph(graph.conflicts(), weights)
    else:
        smaller = Instance.from_conflict_graph([[0]], [0])  # An instance needs a vertex.
    evaluator = Evaluator(Model(smaller))
    if (
        not outer.unit
    ):  # Real weights were scaled to whole ones, but need no proof to the last unit.
        evaluator.unit = None
    inner = _ReducedTracker(
        evaluator.model,
        replace(outer.settings, time_limit=None),
        progress=pass_on,
        clock=outer.clock,
        evaluator=evaluator,
        satisfied=lambda _: outer.finished,
        statistics=outer.statistics,
    )
    inner.pool = outer.pool
    inner.tolerance = _TOLERANCE_SHARE * outer.tolerance
    inner.original_value = lambda value: (graph.won + value) * space.unit
    inner.cutoff = outer.cutoff / space.unit - graph.won
    inner.tighten(sum(weights), "reductions")
    return inner


def _can_be_reduced(tracker: Tracker, space: LaneSpace) -> bool:
    """Whether the links form a conflict graph of a fitting size, and the solve allows a change."""
    if len(space.summing_lanes) or not tracker.settings.dominance:
        return False
    if tracker.checkpoint or tracker.workers:  # Those know only the original's search.
        return False
    sums_are_exact = int(space.values.sum()) < MOST_WHOLE
    return sums_are_exact and _FEWEST_LINKS <= len(space.link) <= MAX_DENSE_ITEMS
