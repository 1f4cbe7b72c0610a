"""The tree of M2 over a dense tableau. The LP has a column for each link, and y is a sum of those.

Bounds are in the program's costs. A node is dropped only on a bound that `Simplex` has proved.
"""

import heapq
import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_cut.engines.callbacks import (
    Outcome,
    Run,
    SolverCallbacks,
    report_bound,
    report_setup,
)
from cutsolver.branch_and_cut.formulations.activation import over_links, point_of
from cutsolver.branch_and_cut.tableau.branching import Branching
from cutsolver.branch_and_cut.tableau.pool import Pool
from cutsolver.branch_and_cut.tableau.probing import Probing
from cutsolver.branch_and_cut.tableau.simplex import Simplex
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import ENGINE_TOLERANCE
from cutsolver.runtime.stopping.clock import STOPWATCH

NAME = "tableau"
MOST_LINKS = 300
"""A pivot takes time by the square of the links, so a larger model is better off on SCIP."""
_OPEN_BYTES = 200_000_000
"""Of the open nodes' LPs. Beyond it the tree goes depth first, and its bound falls more slowly."""


class _Patience(NamedTuple):
    """Cutting has stalled if its last `rounds` have closed less than a `share` of a node's gap."""

    rounds: int
    share: float


# A node that stalls is probed. More patience gives a smaller tree, of slower nodes.
_AT_THE_ROOT = _Patience(rounds=8, share=0.07)
_BELOW_THE_ROOT = _Patience(rounds=3, share=0.1)
_LEAST_PROBED = 0.3
"""If probing switches off less of x, the node branches. A lower one cuts on for longer."""


class _Node(NamedTuple):
    """An open node: its parent's LP, with one more variable fixed. The best bound sorts first."""

    minus_bound: float
    number: int
    parent: Simplex
    variable: int
    is_on: bool


def solve(callbacks: SolverCallbacks, loads: Loads) -> Outcome:
    """One tree on M2's program over `loads`. Bounds and points reach the tracker as they come."""
    report_setup(callbacks, NAME, cuts=False, presolve=False)
    try:
        return _Tree(callbacks, loads).run()
    finally:  # A user's false cut is the cause to name, also where the bounds have crossed.
        callbacks.check_incumbent()


class _Tree:
    """The open nodes, and what all nodes share."""

    def __init__(self, callbacks: SolverCallbacks, loads: Loads) -> None:
        self._callbacks = callbacks
        self._tracker = callbacks.tracker
        self._tracker.statistics.setdefault("callback_seconds", 0.0)
        self._program = callbacks.program
        self._loads = loads
        self._costs = self._program.costs()[: loads.size]
        senders_first = self._tracker.settings.sender_branching is not False
        self._probing = Probing(loads, self._tracker.clock)
        self._branching = Branching(loads, self._probing, senders_first)
        self._pool = Pool(loads.size)
        # The program's equations only define y, which the LP does by itself.
        self._pool.keep(*self._dense([rows for rows in self._program.rows if not rows.equal]))

        self._numbers = count()
        self._best_first: list[_Node] = []
        """A heap of open nodes."""
        self._depth_first: list[_Node] = []
        """A stack of those that are taken first: the next of a dive, and any that find no room."""
        self._closed_bound = -math.inf
        """The largest bound of a node that ended on a feasible set."""

    def run(self) -> Outcome:
        tracker = self._tracker
        sends = self._loads.sender == np.arange(self._loads.node_count)[:, None]
        root = Simplex(self._costs, sends.astype(np.float64))
        self._visit(root, math.inf, is_root=True)
        while (self._depth_first or self._best_first) and not tracker.finished:
            node = self._depth_first.pop() if self._depth_first else heapq.heappop(self._best_first)
            if -node.minus_bound > self._cutoff:
                lp = self._probing.child(node.parent, node.variable, node.is_on)
                self._visit(lp, -node.minus_bound, is_root=False)
        self._report()
        if tracker.finished:
            return Outcome("stopped")
        return Outcome("optimal", self._callbacks.incumbent())

    @property
    def _cutoff(self) -> float:
        return self._program.cutoff(self._tracker.incumbent_cutoff())

    def _visit(self, lp: Simplex, inherited_bound: float, is_root: bool) -> None:
        """Cut at a node, and then close it or branch."""
        tracker = self._tracker
        is_open = self._cut(lp, is_root)
        if is_root:
            value = self._costs @ lp.values[: self._loads.size] if lp.is_optimal else -math.inf
            # Fixings that assume a better solution can take the LP under the incumbent.
            root_bound = max(float(value) * self._program.scale, tracker.lower)
            tracker.note_root(root_bound, finished=tracker.proved or not tracker.finished)
        if is_open:
            self._branch(lp, min(lp.bound, inherited_bound))
        self._report()
        tracker.count("tree_nodes")

    def _cut(self, lp: Simplex, is_root: bool) -> bool:
        """Cut and probe, while that pays. Says whether the node may still hold a better set."""
        callbacks = self._callbacks
        patience = _AT_THE_ROOT if is_root else _BELOW_THE_ROOT
        bounds: list[float] = []
        while True:
            # At the root, even the LP that prunes it is to have a value.
            self._solve_over_the_pool(lp, -math.inf if is_root else self._cutoff)
            if lp.bound <= self._cutoff:
                return False
            if is_root:
                self._report(lp.bound)
            if not lp.is_optimal or self._tracker.finished:
                return True
            point = lp.values
            if np.abs(point - np.rint(point)).max() <= ENGINE_TOLERANCE:
                point = np.rint(point)
                callbacks.harvest(point, NAME)
                if callbacks.accepts(point):
                    self._closed_bound = max(self._closed_bound, lp.bound)
                    return False
                self._add(lp, callbacks.enforce(point))
                continue

            with self._in_callbacks():
                callbacks.improve(point)
            bounds.append(lp.bound)
            if lp.bound <= self._cutoff:
                return False
            lp.fix_by_reduced_costs(self._cutoff)
            lp.drop_slack_rows()
            if not self._has_stalled(bounds, patience) and self._separate(lp, point):
                continue
            if self._probing.switch_off_links(lp, self._cutoff) < _LEAST_PROBED:
                return True
            bounds.clear()

    def _separate(self, lp: Simplex, point: Floats) -> bool:
        """Add cuts against a fractional point, and say whether there are any."""
        with self._in_callbacks():
            users_cuts = self._callbacks.separate_for_the_user(point)
            cuts = users_cuts + self._callbacks.separate(point)
        if users_cuts:
            self._pool.keep(*self._dense(users_cuts))
        if not any(rows.size for rows in cuts):
            return False
        self._add(lp, cuts)
        return True

    def _solve_over_the_pool(self, lp: Simplex, cutoff: float) -> None:
        """Solve the LP, with as many of the pool's rows as it takes to meet them all."""
        lp.solve(cutoff)
        while lp.is_optimal and lp.bound > cutoff:
            matrix, upper = self._pool.violated(lp.values[: self._loads.size])
            if not len(upper):
                return
            lp.add_rows(matrix, upper)
            lp.solve(cutoff)

    def _has_stalled(self, bounds: list[float], patience: _Patience) -> bool:
        if len(bounds) <= patience.rounds:
            return False
        earlier = bounds[-1 - patience.rounds]
        return earlier - bounds[-1] < patience.share * (earlier - self._cutoff)

    def _add(self, lp: Simplex, blocks: list[Rows]) -> None:
        """Put cuts in the LP and the pool."""
        for rows in blocks:
            self._tracker.count_cuts(rows.family, rows.size)
        matrix, upper = self._dense(blocks)
        lp.add_rows(matrix, upper)
        self._pool.remember(matrix, upper)

    def _dense(self, blocks: list[Rows]) -> tuple[Floats, Floats]:
        matrices = [over_links(rows, self._loads) for rows in blocks]
        return np.concatenate(matrices), np.concatenate([rows.upper for rows in blocks])

    def _branch(self, lp: Simplex, bound: float) -> None:
        if not lp.is_free[: self._loads.size].any():
            only_point = point_of(self._loads, np.flatnonzero(lp.may_be_on))
            self._callbacks.harvest(only_point, NAME)
            return
        variable = self._branching.choose(lp, self._cutoff)
        has_room = len(self._best_first) * lp.nbytes < _OPEN_BYTES
        for is_on in (False, True):
            node = _Node(-bound, next(self._numbers), lp, variable, is_on)
            # Diving through the sides that are on leads to a feasible set within a few nodes.
            if has_room and not is_on:
                heapq.heappush(self._best_first, node)
            else:
                self._depth_first.append(node)

    def _report(self, current_bound: float = -math.inf) -> None:
        """Pass on the bound of all nodes. Those that were pruned lie under the cutoff."""
        waiting = self._best_first[:1] + self._depth_first
        bounds = [-node.minus_bound for node in waiting]
        bound = max(current_bound, self._closed_bound, self._cutoff, *bounds)
        report_bound(self._callbacks, Run(), bound, NAME)

    @contextmanager
    def _in_callbacks(self) -> Iterator[None]:
        """A block whose time the statistics count as that of callbacks."""
        statistics = self._tracker.statistics
        start = STOPWATCH.now()
        yield
        seconds = STOPWATCH.now() - start
        statistics["callback_seconds"] += seconds
