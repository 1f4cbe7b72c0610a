"""The methods that hand a formulation to an engine: M2, M1 and their relatives."""

import numpy as np

from cutsolver.checking.set_rule import Activation
from cutsolver.cuts.conflicts import clique_cover, conflict_graph
from cutsolver.cuts.covers import singleton_covers
from cutsolver.cuts.rows import Rows
from cutsolver.cuts.selection import most_violated
from cutsolver.engines.callbacks import Run, SolverCallbacks
from cutsolver.formulations import activation
from cutsolver.formulations.model import Model, require_buildable
from cutsolver.heuristics.link_removal import remove_links
from cutsolver.methods import drive
from cutsolver.methods.oracle import CoverOracle
from cutsolver.methods.plugins import Plugins
from cutsolver.methods.primal import Primal, open_quickly
from cutsolver.network.loads import Loads
from cutsolver.search.spaces.lane_space import LaneSpace, undominated
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Floats, Ints

_RANKS_PER_ROUND = 20
"""Rank cuts are dense, so only the most violated enter the LP."""


class LinkCallbacks(SolverCallbacks):
    """Cuts off whatever the verifier rejects, by covers."""

    def __init__(self, model: Model, tracker: Tracker, loads: Loads) -> None:
        super().__init__(model, tracker)
        self.loads = loads
        self.primal = Primal(tracker, loads)
        self.oracle = CoverOracle(tracker, loads)
        self._plugins = Plugins(tracker, loads)

    def links(self, point: Floats) -> Ints:
        return np.flatnonzero(point[: self.loads.size] > 0.5)

    def accepts(self, point: Floats) -> bool:
        return self.oracle.complete(Activation(self.loads.link[self.links(point)])) is not None

    def enforce(self, point: Floats) -> list[Rows]:
        return self.oracle.enforce(point)

    def harvest(self, point: Floats, source: str) -> None:
        if self.accepts(point):
            self.tracker.offer(self.loads.link[self.links(point)], source)
        else:
            self.primal.repair(self.links(point))

    def incumbent(self) -> Floats:
        best = self.tracker.best
        links = self.loads.find(best.links)
        space = self.space() if len(links) < len(best.links) else None
        if space and (stand_ins := space.settle(space.items_near(best))):
            links = self.loads.find(stand_ins.activation.links)  # For its dominated links.
        return activation.point_of(self.loads, links)

    def improve(self, point: Floats) -> None:
        self._plugins.improve(point)
        self.primal.improve(point[: self.loads.size])

    def separate_for_the_user(self, point: Floats) -> list[Rows]:
        return self._plugins.separate(point)

    def check_incumbent(self) -> None:
        self._plugins.check_incumbent()

    def space(self) -> LaneSpace | None:
        return self.oracle.space(1)


class CoverCallbacks(LinkCallbacks):
    """M2: separates covers at fractional points too, and any rank cuts that it is given."""

    def __init__(self, tracker: Tracker, loads: Loads, ranks: Rows | None = None) -> None:
        super().__init__(activation.matching_model(loads, tracker.unit), tracker, loads)
        self._ranks = ranks
        self.separates = tracker.settings.fractional
        self.branch_first = range(loads.size, self.model.binaries)

    def separate(self, point: Floats) -> list[Rows]:
        found = self.oracle.separate(point) if self.tracker.settings.fractional else []
        if self._ranks is not None:
            found.append(most_violated(self._ranks, point, _RANKS_PER_ROUND))
        return found


def conflict_callbacks(tracker: Tracker, loads: Loads, summing: Ints) -> LinkCallbacks:
    """For links that mostly conflict in pairs: cliques, and big-M rows for the links `summing`."""
    model = activation.matching_model(loads, tracker.unit)
    model.rows += [clique_cover(conflict_graph(loads)), activation.big_m_rows(loads, summing)]
    tracker.count_cuts("clique", model.rows[-2].size)
    return LinkCallbacks(model, tracker, loads)


class _LazyBigMCallbacks(LinkCallbacks):
    def enforce(self, point: Floats) -> list[Rows]:
        rows = activation.big_m_rows(self.loads, self.links(point))
        # A row that is missed by less would pass the engine's tolerance again.
        rows = most_violated(rows, point, rows.size, 1e-3)
        return [rows] if rows.size else super().enforce(point)


class _LinearizedCallbacks(LinkCallbacks):
    def __init__(self, tracker: Tracker, loads: Loads) -> None:
        model, self._factors = activation.linearized_model(loads, tracker.unit)
        super().__init__(model, tracker, loads)

    def incumbent(self) -> Floats:
        point = super().incumbent()
        return np.concatenate((point, point[self._factors].prod(axis=0)))


def m2(tracker: Tracker, loads: Loads) -> None:
    open_quickly(tracker, loads)
    loads = undominated(loads, tracker.clock) or loads
    callbacks = CoverCallbacks(tracker, loads)
    if tracker.settings.engine == "highs":
        callbacks.model.rows.append(_singletons(tracker, loads))
    tracker.count_cuts("cover", 0)
    callbacks.primal.open()
    drive.branch_and_cut(callbacks)


def m1(tracker: Tracker, loads: Loads) -> None:
    _solve_explicit(LinkCallbacks(activation.big_m_model(loads, tracker.unit), tracker, loads))


def linearized(tracker: Tracker, loads: Loads) -> None:
    _solve_explicit(_LinearizedCallbacks(tracker, loads))


def m1_lazy(tracker: Tracker, loads: Loads) -> None:
    open_quickly(tracker, loads)
    callbacks = _LazyBigMCallbacks(activation.matching_model(loads, tracker.unit), tracker, loads)
    callbacks.primal.open()
    drive.branch_and_cut(callbacks)


def m2_iterative(tracker: Tracker, loads: Loads) -> None:
    """Figure 2 of Capone, Chen, Gualandi and Yuan (2011). With weights there is no target."""
    callbacks = LinkCallbacks(activation.matching_model(loads, tracker.unit), tracker, loads)
    callbacks.model.rows.append(_singletons(tracker, loads))
    callbacks.primal.open()
    unweighted, run = loads.weight.min() == loads.weight.max(), Run()
    while not tracker.finished:
        outcome = drive.run_engine(callbacks, run)
        if outcome.point is not None:  # Link removal is part of the algorithm, not an option.
            kept = remove_links(loads, callbacks.links(outcome.point))
            tracker.offer(loads.link[kept], "link-removal")
        if not drive.take_outcome(callbacks, run, outcome):
            return
        if unweighted:
            run = Run(target=tracker.lower + callbacks.model.scale)


def _solve_explicit(callbacks: LinkCallbacks) -> None:
    # No handler: with one, SCIP would have to do without symmetry and dual reductions.
    callbacks.primal.open()
    drive.solve_and_cut(callbacks, Run())


def _singletons(tracker: Tracker, loads: Loads) -> Rows:
    senders = len(np.unique(loads.sender))
    require_buildable(tracker.settings.method, senders**2, senders * loads.size)
    return singleton_covers(loads, tracker.settings.lifting)
