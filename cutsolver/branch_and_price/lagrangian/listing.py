"""Close a node's gap by listing its sets, by falling priced value (Handler and Zang, 1980).

A solution that beats the incumbent has a priced value within the gap of the best one. So a *pass*
lists all sets down to a floor, and checks each against the rows. When it ends, the floor is a
bound, and the next pass goes deeper. This serves weights, where a link's value is fixed,
at fixed powers or under power control.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cutsolver.branch_and_price.lagrangian.fixings import PricedProblem
from cutsolver.branch_and_price.lagrangian.master import SOURCE, Node, can_improve
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads, usable_loads
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.bounds import rounded_up, rounding_error
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lanes.assignment import Assigner, TooManyChoices
from cutsolver.search.procedure import Context
from cutsolver.search.race import Race
from cutsolver.search.space import Space
from cutsolver.search.spaces import space_of

_FIRST_DROP = 0.15
"""Of the first pass's floor under the bound, in values of a typical link."""
_GROWTH = 1.5
"""Each further pass reaches so many times as far. Less would repeat more work."""
_LEAST_WEIGHT = 1e-9
"""Relative to the highest priced weight. A link that earns less counts as this in the search."""
_MOST_ROWS = 200
"""Where more rows bind, nearly all listed sets break one."""
_SET_WORK = 30_000
"""For each set that the search yields."""


class CannotList(Exception):
    """The listing cannot vouch for a set, so the node must be split instead."""


class Listing:
    """The listing of one node, at the duals of its bound. It lowers `node.bound` in place."""

    def __init__(
        self, tracker: Tracker, relaxed: Model, node: Node, bound: float, rows: list[int]
    ) -> None:
        """`relaxed` has no rules. `bound` holds at the node's duals, and `rows` often break."""
        self._tracker = tracker
        self._relaxed = relaxed
        self._node = node
        self._top = bound
        self._checked_rows = list(rows)
        self._rows = tracker.model.constraint_rows
        problem = PricedProblem.of(tracker.model, node.fixings, self._rows, node.duals)
        weights, charges = problem.prices.weights, problem.prices.charges
        self._earnings = weights if charges is None else weights - charges
        self._refunded = rounded_up(math.fsum(problem.refunds), sum(map(abs, problem.refunds)))

    def steps(self) -> Iterator[None]:
        """Run passes until the node is pruned. Raises CannotList where it must be split."""
        tracker = self._tracker
        node = self._node
        loads = self._candidates()
        priced = self._priced_tracker(loads)
        space = space_of(priced, priced.model.loads)
        if space is None:
            raise CannotList
        incumbent = Incumbent(space)
        for column in node.columns[:1]:
            incumbent.consider(space.items_near(column.chosen), SOURCE)
        race = Race(space, Context(incumbent, priced, tracker.settings.tuning.table_bytes))
        race.step(0)
        while race.bound > incumbent.value:
            yield
            race.step(0)

        self._assigner = self._new_assigner(loads)
        drop = _FIRST_DROP * incumbent.typical * space.unit
        while can_improve(tracker, node.bound):
            floor = self._top - drop
            if floor - (_GROWTH - 1) * drop < self._cutoff:
                floor = self._cutoff
            yield from self._pass(race, space, loads, floor)
            proved = tracker.precision.score(max(floor, self._cutoff))
            node.bound = min(node.bound, proved)
            if floor <= self._cutoff and can_improve(tracker, node.bound):
                raise CannotList  # The values have more digits than floats can tell apart.
            drop *= _GROWTH
            yield

    @property
    def _cutoff(self) -> float:
        """Only a solution with a higher value is of use."""
        tracker = self._tracker
        return max(tracker.incumbent_cutoff(), tracker.cutoff or -math.inf)

    def _candidates(self) -> Loads:
        """The links that a better solution may hold, with what each earns as its weight.

        Without a link that earns -e, a set would earn e more. So e cannot exceed the gap.
        """
        loads = usable_loads(self._relaxed.instance)
        loads = loads._replace(weight=self._earnings[loads.link])
        gap = rounded_up(self._top - self._cutoff, abs(self._top) + abs(self._refunded))
        is_candidate = ~self._node.fixings.off[loads.link] & (loads.weight >= -gap)
        if not is_candidate.any() or self._cutoff < self._refunded:
            raise CannotList  # Even the empty set would have to be listed.
        return loads.subset(np.flatnonzero(is_candidate))

    def _priced_tracker(self, loads: Loads) -> Tracker:
        """The search's problem. It knows no weights under 0, so those are overstated."""
        weights = np.zeros(len(self._earnings))
        weights[loads.link] = np.maximum(loads.weight, _LEAST_WEIGHT * abs(loads.weight).max())
        if not weights.any():
            raise CannotList
        model = replace(self._relaxed, instance=self._relaxed.instance.with_weights(weights))
        # Dominance at fixed powers only drops links that the assignment puts back.
        dominance = self._tracker.settings.dominance and not model.power_control
        settings = replace(self._tracker.settings, time_limit=None, gap=0, dominance=dominance)
        return Tracker(model, settings, clock=self._tracker.clock)

    def _pass(self, race: Race, space: Space, loads: Loads, floor: float) -> Iterator[None]:
        """Offer every solution with a value over the floor and the cutoff."""
        tracker = self._tracker

        def least_earnings() -> float:
            least = max(floor, self._cutoff) - self._refunded
            return least - rounding_error(abs(least) + abs(self._refunded))

        def need() -> int:
            return max(1, math.floor(least_earnings() / space.unit))

        for items in race.leader.sets_reaching(need):
            if items is None:
                yield
                continue
            tracker.clock.spend(_SET_WORK)
            if tracker.model.power_control:
                self._try_links(space, items)
            else:
                self._try_senders(space.links_of(items), loads, least_earnings())
            yield

    def _try_links(self, space: Space, items: Ints) -> None:
        """Offer a set whose items are links, if it could be a better solution."""
        links = space.links_of(items)
        weights = self._tracker.instance.weights[links]
        if rounded_up(weights.sum(), np.abs(weights).sum()) <= self._cutoff:
            return
        if not len(_broken_rows(self._rows, links, len(self._earnings))):
            selection = space.settle(items)
            if selection is not None:
                self._tracker.offer(selection.activation, SOURCE)

    def _try_senders(self, their_links: Ints, loads: Loads, least_earnings: float) -> None:
        """Offer the best solution in which exactly the senders of these links are on."""
        tracker = self._tracker
        while True:
            try:
                links = self._assigner.find(their_links, least_earnings, self._cutoff)
            except TooManyChoices:
                raise CannotList from None
            finally:
                tracker.clock.spend(self._assigner.take_work())
            if links is None:
                return
            if tracker.offer(links, SOURCE):
                continue
            broken = _broken_rows(self._rows, links, len(self._earnings))
            new_rows = sorted(set(broken.tolist()) - set(self._checked_rows))
            if not new_rows:
                raise CannotList  # The verifier is stricter than the rows, or than the loads.
            self._checked_rows += new_rows
            self._assigner = self._new_assigner(loads)

    def _new_assigner(self, loads: Loads) -> Assigner:
        if len(self._checked_rows) > _MOST_ROWS:
            raise CannotList
        rows = self._rows
        matrix = np.zeros((len(self._earnings), len(self._checked_rows)))
        for place, row in enumerate(self._checked_rows):
            entries = slice(rows.start[row], rows.start[row + 1])
            matrix[rows.column[entries], place] = rows.value[entries]
        values: Floats = self._tracker.instance.weights
        return Assigner(loads, values, matrix, rows.upper[self._checked_rows])


def _broken_rows(rows: Rows, links: Ints, link_count: int) -> Ints:
    is_on = np.zeros(link_count, bool)
    is_on[links] = True
    return np.flatnonzero(rows.activity(is_on) > rows.upper)
