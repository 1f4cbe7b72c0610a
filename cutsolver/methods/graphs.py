"""Links that conflict in pairs alone, as a smaller conflict graph with the same optimum."""

from dataclasses import replace

import numpy as np

from cutsolver.branch_and_cut.cuts.conflicts import conflict_graph
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.model.results.result import TracePoint
from cutsolver.runtime.constants import MAX_DENSE_ITEMS, MOST_WHOLE
from cutsolver.search.lanes.space import LaneSpace
from cutsolver.search.struction import ReducedGraph

_FEWEST, _MOST_LEFT = 40, 0.95
"""Links; and the share of them that may be left, if the smaller graph is to be worth its set-up."""


def reduced(outer: Tracker, loads: Loads, space: LaneSpace) -> Tracker | None:
    """A tracker over the smaller graph, which passes on what it finds. None if there is no use."""
    size, long_run = len(space.link), outer.checkpoint or outer.workers
    fits = _FEWEST <= size <= MAX_DENSE_ITEMS and int(space.values.sum()) < MOST_WHOLE
    if not (fits and outer.settings.dominance) or long_run or len(space.summing_lanes):
        return None
    kept = loads.subset(np.searchsorted(loads.link, space.link))
    graph = ReducedGraph(space.values, conflict_graph(kept))
    graph.reduce(lambda: outer.finished)
    if outer.finished or len(names := list(graph.weight)) > _MOST_LEFT * size:
        return None

    def pass_on(point: TracePoint) -> None:
        lifted = graph.lifted(names[vertex] for vertex in inner.best.links)
        outer.offer(space.link[sorted(lifted)], point.source)
        if point.upper_bound < np.inf:
            outer.tighten_integer(graph.won + int(point.upper_bound), space.unit, point.source)

    weights = list(graph.weight.values())
    # A graph that is reduced to nothing gets a vertex that is worth nothing.
    kernel = Instance.from_conflict_graph(graph.conflicts() if names else [[0]], weights or [0])
    settings, ended = replace(outer.settings, time_limit=None), lambda _: outer.finished
    inner = Tracker(Model(kernel), settings, pass_on, outer.clock, None, ended, outer.statistics)
    inner.pool, inner.cutoff = outer.pool, outer.cutoff / space.unit - graph.won
    inner.tighten(sum(weights), "reductions")
    return inner
