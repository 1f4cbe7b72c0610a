"""The methods that hand a formulation to an engine: M2, M1 and their relatives.

M1, M2 and the iterative method are those of Capone, Chen, Gualandi and Yuan (2011). All are for one
channel at fixed powers. The callbacks come first, and the methods that use them follow.
"""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np

from cutsolver.branch_and_cut import drive
from cutsolver.branch_and_cut.cuts.cliques import CliqueSeparator
from cutsolver.branch_and_cut.cuts.conflicts import clique_cover, conflict_graph
from cutsolver.branch_and_cut.cuts.covers import singleton_covers
from cutsolver.branch_and_cut.cuts.ranks import rank_cuts, rank_rows
from cutsolver.branch_and_cut.cuts.selection import most_violated
from cutsolver.branch_and_cut.engines import tableau_tree
from cutsolver.branch_and_cut.engines.callbacks import Outcome, Run, SolverCallbacks
from cutsolver.branch_and_cut.formulations import activation
from cutsolver.branch_and_cut.formulations.program import Program, require_buildable
from cutsolver.branch_and_cut.formulations.swapping import point_with
from cutsolver.branch_and_cut.oracle import CoverOracle
from cutsolver.branch_and_cut.plugins import Plugins
from cutsolver.branch_and_cut.primal import Primal
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model import rules
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import MAX_MODEL_ENTRIES
from cutsolver.search.heuristics.link_removal import remove_links
from cutsolver.search.heuristics.opening import open_quickly
from cutsolver.search.lanes.building import undominated
from cutsolver.search.procedure import Ranks
from cutsolver.search.spaces import space_of

_RANKS_PER_ROUND = 20
"""Rank cuts in one round. More lower the bound sooner, but they are dense and slow the LP."""
_Callbacks = TypeVar("_Callbacks", bound="LinkCallbacks")


class LinkCallbacks(SolverCallbacks):
    """What every formulation over x and y shares: heuristics, and covers against rejected points.

    The program is the matching alone, unless another is given.
    """

    def __init__(self, tracker: Tracker, loads: Loads, program: Program | None = None) -> None:
        super().__init__(program or activation.matching_program(loads, tracker.unit), tracker)
        self.loads = loads
        self.links_in_model = loads.size
        self.link_of = loads.link
        self.senders = range(loads.size, self.program.binaries)
        self.primal = Primal(tracker, loads)
        self.oracle = CoverOracle(tracker.model, tracker.settings, loads)
        self._plugins = Plugins(tracker, loads)

    def links(self, point: Floats) -> Ints:
        """The links that are on in an integer point, numbered as in `loads`."""
        return np.flatnonzero(point[: self.loads.size] > 0.5)

    def accepts(self, point: Floats) -> bool:
        chosen = Activation(self.loads.link[self.links(point)])
        return self.oracle.complete(chosen) is not None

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
        if len(links) < len(best.links) and not self.tracker.model.has_rules:
            # It uses dominated links, which have no column. Others of their senders can stand in.
            space = space_of(self.tracker, self.loads)
            stand_ins = space.settle(space.items_near(best)) if space else None
            if stand_ins:
                links = self.loads.find(stand_ins.activation.links)
        return activation.point_of(self.loads, links)

    def improve(self, point: Floats) -> None:
        self._plugins.improve(point)
        self.primal.improve(point[: self.loads.size])

    def separate_for_the_user(self, point: Floats) -> list[Rows]:
        return self._plugins.separate(point)

    def check_incumbent(self) -> None:
        self._plugins.check_incumbent()


class CoverCallbacks(LinkCallbacks):
    """M2: cuts at fractional points too, by the families of `cuts.families` and any rank cuts."""

    def __init__(self, tracker: Tracker, loads: Loads, ranks: Rows | None = None) -> None:
        super().__init__(tracker, loads)
        self._ranks = ranks
        self.senders_first = True
        self.separates = tracker.settings.fractional

    def start_from_cliques(self) -> None:
        """Put cliques in the program, which spares the tree its first rounds of cuts."""
        cliques = CliqueSeparator(self.loads).opening()
        self.program.rows.append(cliques)
        self.tracker.count_cuts(cliques.family, cliques.size)

    def separate(self, point: Floats) -> list[Rows]:
        found = self.oracle.separate(point) if self.tracker.settings.fractional else []
        if self._ranks is not None:
            found.append(most_violated(self._ranks, point, _RANKS_PER_ROUND))
        return found


def cover_tree(tracker: Tracker, loads: Loads, ranks: Iterable[Ranks], iterations: int) -> None:
    """A turn of M2 beside the search."""
    callbacks = CoverCallbacks(tracker, loads, rank_rows(rank_cuts(ranks), loads))
    if tracker.settings.cliques and tracker.settings.fractional:
        callbacks.start_from_cliques()
    drive.branch_and_cut(callbacks, iterations)


def conflict_tree(tracker: Tracker, loads: Loads, summing: Ints, iterations: int) -> None:
    """A turn of the tree beside the search, where links mostly conflict in pairs.

    Cliques hold those conflicts. The links `summing`, which several senders can also overload
    together, get big-M rows.
    """
    program = activation.matching_program(loads, tracker.unit)
    cliques = clique_cover(conflict_graph(loads))
    program.rows += [cliques, activation.big_m_rows(loads, loads.find(summing))]
    tracker.count_cuts("clique", cliques.size)
    callbacks = LinkCallbacks(tracker, loads, program)
    drive.solve_and_cut(callbacks, Run(iterations=iterations, sparse=True))


class _BigMCallbacks(LinkCallbacks):
    """M1, with all of its rows in the program."""

    def __init__(self, tracker: Tracker, loads: Loads) -> None:
        super().__init__(tracker, loads, activation.big_m_program(loads, tracker.unit))


class _LazyBigMCallbacks(LinkCallbacks):
    """M1, with each row added when an integer point violates it."""

    def enforce(self, point: Floats) -> list[Rows]:
        rows = activation.big_m_rows(self.loads, self.links(point))
        rows = most_violated(rows, point, rows.size, activation.CLEAR_MISS)
        return [rows] if rows.size else super().enforce(point)


class _LinearizedCallbacks(LinkCallbacks):
    """The model with a column z for each product of an x and a y."""

    def __init__(self, tracker: Tracker, loads: Loads) -> None:
        program, self._factors = activation.linearized_program(loads, tracker.unit)
        super().__init__(tracker, loads, program)

    def incumbent(self) -> Floats:
        point = super().incumbent()
        return np.concatenate((point, point[self._factors].prod(axis=0)))


def m2(tracker: Tracker, loads: Loads) -> None:
    """Branch-and-cut on the matching, which starts from cliques or from covers of one sender."""
    callbacks = _opened(CoverCallbacks, tracker, loads)
    settings = tracker.settings
    loads = callbacks.loads
    on_highs = settings.engine == "highs"
    if not on_highs and settings.fractional and settings.cliques:
        callbacks.start_from_cliques()
    elif on_highs or loads.size * loads.node_count <= MAX_MODEL_ENTRIES:
        callbacks.program.rows.append(_singletons(tracker, loads))
    tracker.count_cuts("cover", 0)  # So that the statistics name the family in any case.
    if not _suits_the_tableau(callbacks):
        drive.branch_and_cut(callbacks)
    elif not tracker.finished:
        drive.take_outcome(callbacks, Run(), tableau_tree.solve(callbacks, loads))


def _suits_the_tableau(callbacks: CoverCallbacks) -> bool:
    """Whether M2 runs on its own engine: the model is small and plain, and none other is asked."""
    tracker = callbacks.tracker
    settings = tracker.settings
    wants_another = settings.engine is not None or settings.engine_cuts or not settings.fractional
    # Rounded costs could not tell apart whole weights that differ by one unit.
    has_true_costs = tracker.unit is None or callbacks.program.integral
    is_small = callbacks.loads.size <= tableau_tree.MOST_LINKS
    return is_small and has_true_costs and not wants_another and not tracker.model.has_rules


def m1(tracker: Tracker, loads: Loads) -> None:
    """The big-M model."""
    # No handler: with one, SCIP would have to do without symmetry and dual reductions.
    drive.solve_and_cut(_opened(_BigMCallbacks, tracker, loads), Run())


def linearized(tracker: Tracker, loads: Loads) -> None:
    """The model in which products of x and y take the place of big M."""
    drive.solve_and_cut(_opened(_LinearizedCallbacks, tracker, loads), Run())


def m1_lazy(tracker: Tracker, loads: Loads) -> None:
    """The big-M model, with lazy rows."""
    drive.branch_and_cut(_opened(_LazyBigMCallbacks, tracker, loads))


def m2_iterative(tracker: Tracker, loads: Loads) -> None:
    """Figure 2 of Capone, Chen, Gualandi and Yuan (2011).

    Each round finds a point with one link more than the incumbent (the *target*), removes links
    from it until it works, and adds its covers to the program. With weights there is no target,
    and each round solves the program to its optimum.

    It runs the engine without `with_rules`, so the catalogue offers it only where there are none.
    """
    callbacks = _opened(LinkCallbacks, tracker, loads)
    loads = callbacks.loads
    callbacks.program.rows.append(_singletons(tracker, loads))
    # One link more must be the least possible gain, also over an incumbent with dominated links.
    unweighted = bool((loads.weight == tracker.unit).all())
    run = Run()
    links = None
    while not tracker.finished:
        links = _reach_by_swaps(callbacks, run.target, links)
        if links is None:
            outcome = drive.run_engine(callbacks, run)
        else:
            outcome = Outcome("target", activation.point_of(loads, links))
        if outcome.point is not None:  # Link removal is part of the algorithm, not an option.
            links = callbacks.links(outcome.point)
            tracker.offer(loads.link[remove_links(loads, links)], "link-removal")
        if not drive.take_outcome(callbacks, run, outcome):
            return
        if unweighted:
            run = Run(target=tracker.lower + callbacks.program.scale)


def _reach_by_swaps(
    callbacks: LinkCallbacks, target: float | None, start: Ints | None
) -> Ints | None:
    """Links of the target's weight that meet the program's rows, if swaps from `start` find some.

    An engine would pay for its presolve and its root each time, even to find an easy point.
    """
    tracker = callbacks.tracker
    if target is None or start is None or not tracker.settings.uses("local-search"):
        return None
    with tracker.heuristic("local-search"):
        size = round(target / callbacks.program.scale)
        return point_with(callbacks.loads, callbacks.program.rows, size, start)


def _opened(formulation: type[_Callbacks], tracker: Tracker, loads: Loads) -> _Callbacks:
    """A formulation's callbacks over the undominated links, after the opening heuristics.

    Every formulation starts here, so that all get the same links and the same first answer.
    """
    model = tracker.model
    kinds = None  # Under rules, a link dominates only those that the rules treat alike.
    if model.has_rules:
        kinds = rules.kinds(model.rule_rows, tracker.instance.link_count)
    else:
        open_quickly(tracker, loads)
    if tracker.settings.dominance:
        loads = undominated(loads, tracker.clock, kinds) or loads
    tracker.statistics["model_links"] = loads.size
    callbacks = formulation(tracker, loads)
    callbacks.primal.open()
    return callbacks


def _singletons(tracker: Tracker, loads: Loads) -> Rows:
    """All covers of one sender, or an error if they are too many."""
    senders = len(np.unique(loads.sender))
    require_buildable(tracker.settings.method, senders**2, senders * loads.size)
    return singleton_covers(loads, tracker.settings.lifting)
