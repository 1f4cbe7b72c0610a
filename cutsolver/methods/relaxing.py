"""A few rules on a large network: solve without them, and branch on a link of one that is broken.

The search proves such a relaxation far sooner than the tree of M2 or branch-and-price would, so
this pays while few rules bind. Otherwise it gives up early, and leaves its bound and its best set
to those. The search cannot fix a link, so one is kept off by a weight of 0, and on by a bonus.
"""

import heapq
import itertools
import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_price.columns.pricer import Pricer, Prices
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import activation
from cutsolver.methods.method import search_steps
from cutsolver.model.network.loads import loads_of, usable_loads
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.search.heuristics.greedy import fitting, greedy

_SOURCE = "search"
_MOST_EXCESS = 4
"""If a greedy set breaks the rows by more of their largest coefficients, too many rules bind."""
_PROMISED_SHARE = 0.25
"""It gives up once the broken rows alone promise more than this share of the nodes allowed."""
_FEWEST_NODES = 60
_LINKS_PER_NODE = 20
"""A larger network is allowed more nodes, since the other methods take longer on it too."""


class _Fixings(NamedTuple):
    """Masks of the links that a node of the tree fixes."""

    on: Bools
    off: Bools


def relax_and_branch(tracker: Tracker) -> Iterator[None]:
    """Solve the problem by relaxations, or give up and leave the tracker unfinished."""
    model = tracker.model
    earning = loads_of(tracker.instance)
    if not earning.size:
        return
    if not model.rated:
        greedy_set = earning.link[greedy(earning)]
        if _excess(model.constraint_rows, greedy_set).sum() > _MOST_EXCESS:
            return
    yield from _RelaxationTree(tracker).steps()


class _RelaxationTree:
    """A best-first tree whose nodes are solved without the rules. All its bounds are scores."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._rows = tracker.model.constraint_rows
        self._pricer = Pricer(tracker.model.without_rules(), tracker.settings, _solve)
        link_count = tracker.instance.link_count
        self._most_nodes = max(_FEWEST_NODES, link_count // _LINKS_PER_NODE)
        self._closed_bound = -math.inf
        """The largest bound of a node that needed no branching."""
        self._open: list[tuple[float, int, _Fixings]] = []
        """A heap by bound, and among equal bounds the latest first."""
        self._arrivals = itertools.count()
        root = _Fixings(tracker.model.must_be_on, np.zeros(link_count, bool))
        self._push(tracker.precision.score(tracker.upper), root)

    def steps(self) -> Iterator[None]:
        tracker = self._tracker
        for _ in range(self._most_nodes):
            negated_bound, _, fixings = heapq.heappop(self._open)
            goes_on = yield from self._solve_node(-negated_bound, _implied(self._rows, fixings))
            if not goes_on:
                return
            if self._open or tracker.has_solution:
                tracker.tighten_score(max(tracker.score, self._bound_of_the_rest()), _SOURCE)
            else:
                tracker.prove_infeasible(_SOURCE)
            if tracker.finished or not self._open:
                return

    def _solve_node(self, bound: float, fixings: _Fixings) -> Generator[None, None, bool]:
        """Bound a node, and close it or branch on it. Returns False to give up."""
        tracker = self._tracker
        priced = _priced(tracker, fixings)
        if priced is None:
            return True
        prices, refunds = priced
        bound_of_the_rest = self._bound_of_the_rest()
        search = self._pricer.exact(prices, tracker.clock)
        while not (search.ended or tracker.finished):
            search.step()
            bound = min(bound, tracker.precision.score_of_sum([search.bound, *refunds]))
            tracker.offer(search.best, _SOURCE)
            tracker.tighten_score(max(bound, bound_of_the_rest, tracker.score), _SOURCE)
            yield
        if tracker.finished:
            return False

        best = search.best.links
        if not np.isin(np.flatnonzero(fixings.on), best).all():
            return False  # Only rounding can have left one out.
        excess = _excess(self._rows, best)
        if excess.any():
            return self._branch(bound, fixings, best, excess)
        if not (tracker.has_solution and tracker.precision.meet(tracker.score, bound)):
            return False  # The verifier is stricter, or the weights have too many digits.
        self._closed_bound = max(self._closed_bound, bound)
        return True

    def _branch(self, bound: float, fixings: _Fixings, best: Ints, excess: Floats) -> bool:
        """Branch on the row that `best` breaks most. Returns False if the tree would be large."""
        broken = np.flatnonzero(excess).tolist()
        children = {row: list(_children(self._rows, row, best, fixings)) for row in broken}
        # Each unit of a row's excess takes one level of branching, with about so many children.
        widths = [max(len(children[row]), 1) for row in broken]
        log_promised_nodes = np.log(widths) @ np.ceil(excess[broken])
        if log_promised_nodes > math.log(_PROMISED_SHARE * self._most_nodes):
            return False
        for child in children[int(excess.argmax())]:
            self._push(bound, child)
        return True

    def _push(self, bound: float, fixings: _Fixings) -> None:
        heapq.heappush(self._open, (-bound, -next(self._arrivals), fixings))

    def _bound_of_the_rest(self) -> float:
        """The largest bound of a node that is open or closed, and so not being solved."""
        best_open = -self._open[0][0] if self._open else -math.inf
        return max(self._closed_bound, best_open)


def _solve(tracker: Tracker) -> Iterator[None]:
    """Solve one relaxation."""
    return search_steps(activation.search if tracker.model.rated else activation.auto, tracker)


def _implied(rows: Rows, fixings: _Fixings) -> _Fixings:
    """The fixings, with each link that a row leaves only one choice.

    If they contradict each other, a link ends up both on and off.
    """
    link, value = rows.column, rows.value  # Of each entry.
    on = fixings.on.copy()
    off = fixings.off.copy()
    while True:
        free = ~(on | off)[link]
        lowers_its_row = free & (value < 0)
        least_sum = np.bincount(rows.row, value * (on[link] | lowers_its_row), rows.size)
        slack = rows.upper - least_sum
        decided = free & (np.abs(value) > slack[rows.row])
        if not decided.any():
            return _Fixings(on, off)
        on[link[decided & (value < 0)]] = True
        off[link[decided & (value > 0)]] = True


def _priced(tracker: Tracker, fixings: _Fixings) -> tuple[Prices, list[float]] | None:
    """Prices at which the best set keeps the fixings, or None if no set can.

    With them come the *refunds*: the terms that turn such a set's priced value into its own.
    """
    instance = tracker.instance
    on, off = fixings
    fixed = np.flatnonzero(on)
    if (on & off).any() or set_verifier.faults(tracker.model, Activation(fixed)):
        return None
    loads = usable_loads(instance)
    candidates = np.flatnonzero(~off[loads.link])
    free = loads.subset(fitting(loads, loads.find(fixed), candidates))
    weights = np.zeros(instance.link_count)
    weights[free.link] = np.maximum(free.weight, 0)

    if tracker.model.rated:
        # Without a fixed link, the other fixed ones would gain too, so the bonus outweighs all.
        weights[fixed] = instance.weights[fixed]
        bonus = 2 * float(tracker.model.solo[weights > 0].sum()) or 1
        return Prices(weights, np.where(on, -bonus, 0.0)), [-bonus] * len(fixed)
    # Each fixed link outweighs all free ones together.
    free_bound = free._replace(weight=weights[free.link]).degree_bound()
    if tracker.unit:
        weights[fixed] = tracker.unit * (free_bound // tracker.unit + 1)
    else:
        weights[fixed] = 2 * free_bound or 1
    return Prices(weights), [*instance.weights[fixed].tolist(), *(-weights[fixed]).tolist()]


def _excess(rows: Rows, links: Ints) -> Floats:
    """By how much a set of links breaks each row, or 0."""
    total = np.bincount(rows.row, rows.value * np.isin(rows.column, links), rows.size)
    return np.maximum(total - rows.upper, 0)


def _children(rows: Rows, row: int, best: Ints, fixings: _Fixings) -> Iterator[_Fixings]:
    """The ways to mend a row: a link that adds to it goes, or one that takes from it comes."""
    on, off = fixings
    entries = slice(*rows.start[row : row + 2])
    for link, value in zip(rows.column[entries], rows.value[entries], strict=True):
        if on[link] or off[link]:
            continue
        only_this = np.arange(len(on)) == link
        if value > 0 and link in best:
            yield _Fixings(on, off | only_this)
        elif value < 0 and link not in best:
            yield _Fixings(on | only_this, off)
            off = off | only_this  # The later children need not try it again.
