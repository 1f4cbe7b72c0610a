"""The listing for senders that broadcast: it lists sets of signals, and an engine picks the links.

Given who sends, each link works or not. What is left is a small integer program without any
interference: each receiver takes at most one working link, and the rows must hold.
"""

import math
from collections.abc import Iterator

import numpy as np

from cutsolver.branch_and_cut.engines.small_program import maximise
from cutsolver.branch_and_price.lagrangian.fixings import Fixings
from cutsolver.branch_and_price.lagrangian.listing import CannotList, Listing
from cutsolver.branch_and_price.lagrangian.master import SOURCE, Node
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model import rules
from cutsolver.model.network.loads import usable_loads
from cutsolver.model.rows import Rows, rows_of
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.bounds import rounded_up, rounding_error
from cutsolver.search.coverage import arranging
from cutsolver.search.coverage.region import Region
from cutsolver.search.coverage.table import CoverageTable

_SET_WORK = 500_000
_PROGRAM_WORK = 5_000_000
"""The work of finding a set's working links, and of solving its program."""
_ROUNDED_COLUMNS = 5
"""More find a better first answer, at a program each."""


class SignalListing(Listing):
    """The listing of one node of a model with broadcasts."""

    def steps(self) -> Iterator[None]:
        """Go through the sets of senders that earn more than the cutoff, and offer their links."""
        tracker = self._tracker
        node = self._node
        priced = self._priced_tracker(self._candidates())
        table = CoverageTable.of(priced.model, priced.model.loads)
        start = table.items_of(node.columns[0].chosen)
        order = arranging.best_order(table, arranging.ties_of(table), np.arange(table.size), start)
        region = Region(priced, table, order, keeps_losses=True)
        region.bound = min(
            region.bound, rounded_up(self._top - self._refunded, self._size) / table.scale
        )
        seen: set[bytes] = set()

        def cutoff() -> float:
            return (self._cutoff - self._refunded - rounding_error(self._size)) / table.scale

        def take(items: Ints, _: float) -> None:
            if items.tobytes() not in seen:
                seen.add(items.tobytes())
                if _offer_links(tracker, node.fixings, table, items, self._cutoff) > self._cutoff:
                    raise CannotList

        for _ in region.steps(cutoff, take):
            earned = region.bound * table.scale
            if region.bound > cutoff():
                bound = max(rounded_up(earned + self._refunded, self._size), self._cutoff)
                node.bound = min(node.bound, tracker.precision.score(bound))
            yield
        node.bound = min(node.bound, tracker.precision.score(self._cutoff))

    @property
    def _size(self) -> float:
        """Of the terms that cancel in a bound."""
        return abs(self._top) + abs(self._refunded)


def round_columns(tracker: Tracker, node: Node) -> None:
    """Offer the best links under the rows for the signals of the master's fullest sets."""
    loads = usable_loads(tracker.instance)
    loads = loads.subset(np.flatnonzero(~node.fixings.off[loads.link]))
    if not loads.size:
        return
    table = CoverageTable.of(tracker.model, loads._replace(weight=np.ones(loads.size)))
    for column in node.columns[:_ROUNDED_COLUMNS]:
        items = table.items_of(column.chosen)
        _offer_links(tracker, node.fixings, table, items, tracker.incumbent_cutoff())


def _offer_links(
    tracker: Tracker, fixings: Fixings, table: CoverageTable, items: Ints, cutoff: float
) -> float:
    """Offer the best solution with these signals, unless none is over `cutoff`.

    Returns a bound on the value of any such solution.
    """
    instance = tracker.instance
    tracker.clock.spend(_SET_WORK)
    working: Activation = table.entries.subset(table.working_entries(items))
    links = working.links
    is_fixed = fixings.on[links]
    rows = rules.over(tracker.model.constraint_rows, links)
    if np.count_nonzero(is_fixed) < np.count_nonzero(fixings.on) or _is_out_of_reach(rows):
        return -math.inf
    paid = 0.0 if instance.cost is None else math.fsum(instance.cost[table.sender[items]])
    weights = instance.weights[links]
    without_rows = rounded_up(weights.clip(min=0).sum() - paid, paid)
    if not len(links):
        tracker.offer(links, SOURCE)
        return -math.inf
    if without_rows <= cutoff:
        return without_rows

    tracker.clock.spend(_PROGRAM_WORK)
    receivers, receiver = np.unique(instance.receivers[links], return_inverse=True)
    one_each = rows_of("receiver", np.ones(len(receivers)), (receiver, np.arange(len(links)), 1))
    point, bound = maximise(weights, is_fixed.astype(np.float64), [rows, one_each])
    if point is not None:
        tracker.offer(working.subset(point > 0.5), SOURCE)
    return rounded_up(bound - paid, paid)


def _is_out_of_reach(rows: Rows) -> bool:
    least = np.bincount(rows.row, rows.value.clip(max=0), rows.size)
    return bool((least > rows.upper).any())
