"""The best prices for a node's rows, by column generation (Kelley, 1960).

The master mixes known sets, so that the mixture keeps the rows and has the highest value. Its duals
are the prices. It holds only the rows that some known set breaks: no mixture breaks any other.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_price.columns import generation
from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.branch_and_price.columns.linear_program import LinearProgram
from cutsolver.branch_and_price.columns.pricer import Pricer
from cutsolver.branch_and_price.lagrangian.fixings import (
    Fixings,
    PricedProblem,
    all_costs,
    lowest_value,
    most_in_a_set,
)
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.features import F
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.stopping.clock import Clock

SOURCE = "search"
_PENALTY = 4
"""What the master pays for missing a row by its largest coefficient, in multiples of the scale of
the values. It caps the prices. A lower one proves fewer nodes infeasible."""
_IMPROVING = 1e-7
"""Relative to the scale of the values: the least reduced cost of a new column."""
_CLOSE_ENOUGH = 0.1
"""A share of the way from the incumbent to the bound. Where the master's value is so near to the
bound, better prices would not repay their rounds of pricing."""
_DEAR = 1.2
"""Times the highest value of a link: the payment from which a row counts as dear."""
_WORK_AT_DEAR_PRICES = 100_000_000
"""For a call of exact pricing. More gives a better early bound, and delays the branching."""
_STARTS = 4
"""Local searches in a try of heuristic pricing. More give more columns in a longer round."""
_EFFORT = 2
"""Their length, as a multiple of that in a schedule's pricing."""
_SET_WORK = 100_000
_ENTRY_WORK = 10
"""The work of evaluating one set, and what each entry of the rows adds to that."""


class Column(NamedTuple):
    """A feasible set that may break the rules, with its value and the rows that it breaks."""

    chosen: Activation
    value: float
    breaks: frozenset[int]


@dataclass
class Node:
    """The solutions that keep some fixings, and what is known of them."""

    fixings: Fixings
    bound: float
    """Proved, as a score of `Precision`."""
    columns: list[Column]
    """They need not all keep the fixings."""
    duals: Floats
    """At [row]: those of the lowest bound so far, here or at an ancestor."""
    depth: int = 0


class LagrangianMaster:
    """The restricted master of one node, as `generate_columns` drives it.

    The LP minimises over rows with lower limits, so costs and rows go in negated. Its last two rows
    say that the amounts add up to 1. Exact pricing lowers `node.bound` in place.
    """

    value: float
    """The LP's optimum over the columns so far."""
    duals: Floats
    """At [row of the model]: its price in the LP."""

    def __init__(
        self,
        tracker: Tracker,
        node: Node,
        pricer: Pricer,
        random: np.random.Generator,
        between_steps: Callable[[], None],
    ) -> None:
        """`between_steps` is called whenever the node's bound may have fallen."""
        self._tracker = tracker
        self._model = tracker.model
        self._node = node
        self._pricer = pricer
        self._random = random
        self._between_steps = between_steps
        self._rows = self._model.constraint_rows
        sizes = np.where(node.fixings.off, 0, np.abs(self._model.solo))
        self._scale = most_in_a_set(self._model, sizes) + all_costs(self._model) or 1.0
        self._heaviest = float(sizes[node.fixings.free].max(initial=0))
        node.columns = [each for each in node.columns if node.fixings.allow(each.chosen.links)]
        self._keys = {_key(column.chosen) for column in node.columns}

        self.bound = math.inf
        """The lowest that exact pricing has proved here."""
        self.priced_rows: list[int] = []
        """The rows of the model that the LP holds."""
        self._program: LinearProgram | None = None
        self._columns_in_program = 0
        self._centre = node.duals
        """The duals of the last heuristic pricing, which trail the LP's and swing less."""
        self.value = -math.inf
        self.duals = np.zeros(self._rows.size)
        fixed = np.flatnonzero(node.fixings.on)
        if not (self._model.chooses_powers and len(fixed)):  # No pricer returns the empty set.
            self._add_improving([Activation(fixed)])
        if tracker.has_solution:
            self._add_improving([tracker.best])
        self.resolve()

    @property
    def closed(self) -> bool:
        """Whether the bound prunes the node, or has come near to the LP's value."""
        tracker = self._tracker
        if tracker.finished or not can_improve(tracker, self._node.bound):
            return True
        if self.bound == math.inf or not tracker.has_solution:
            return False
        return self.bound - self.value <= _CLOSE_ENOUGH * (self.value - tracker.incumbent_cutoff())

    def served(self) -> Floats:
        """At [link]: how far the LP's solution has it on."""
        served = np.zeros(self._model.instance.link_count)
        for column, amount in zip(self._node.columns, self._amounts.tolist(), strict=False):
            served[column.chosen.links] += amount
        return served

    def best_columns(self, count: int) -> list[Column]:
        """First the fullest in use, and then those with the least reduced costs."""
        order = np.argsort(self._reduced_costs - self._amounts, kind="stable")
        return [self._node.columns[index] for index in order[:count].tolist()]

    def dear_row(self, duals: Floats) -> int | None:
        """A row that needs a further link, and pays each far more than the other links earn.

        The search is slow under such uneven weights, and its bound is weak.
        """
        if F.BROADCAST in self._model.features:
            return None  # One link of a broadcast decides too little to branch on.
        rows = self._rows
        fixings = self._node.fixings
        unmet_duals = np.where(rows.activity(fixings.on) > rows.upper, duals, 0)
        payments = -rows.value * unmet_duals[rows.row] * fixings.free[rows.column]
        if not payments.max(initial=0) > _DEAR * self._heaviest:
            return None
        row = int(rows.row[payments.argmax()])
        others = fixings.free
        others[rows.column[rows.start[row] : rows.start[row + 1]]] = False
        if not others.any():
            return None
        # Where several rows want more links of any kind, all links are paid, and none stands out.
        paid_to_others = -float(np.median(rows.charges(duals, len(others))[others]))
        is_dear = payments.max() > _DEAR * (self._heaviest + 2 * max(paid_to_others, 0))
        return row if is_dear else None

    # The linear program.

    def resolve(self) -> None:
        """Solve the LP with the new columns, and with each row that one of them breaks."""
        columns = self._node.columns
        new_columns = columns[self._columns_in_program :]
        new_rows = set().union(*(column.breaks for column in new_columns)) - {*self.priced_rows}
        self.duals = np.zeros(self._rows.size)
        self.priced_rows += sorted(new_rows)
        if not self.priced_rows:
            self._take_the_best_column()
            return
        if self._program is None or new_rows:
            self._program = self._new_program()
            new_columns = columns
        self._program.add([self._lp_column(column) for column in new_columns])
        self._columns_in_program = len(columns)

        amounts, duals, reduced_costs = self._program.solve()
        artificial_count = len(self.priced_rows)
        self._amounts = amounts[artificial_count:]
        self._reduced_costs = reduced_costs[artificial_count:]
        self.duals[self.priced_rows] = duals[:-2] * self._scale
        best_earnings = (duals[-1] - duals[-2]) * self._scale
        self.value = float(self._rows.upper @ self.duals + best_earnings)

    def _take_the_best_column(self) -> None:
        """Solve the LP while it has no rows."""
        values = np.array([column.value for column in self._node.columns])
        self.value = float(values.max(initial=-np.inf))
        self._reduced_costs = self.value - values
        self._amounts = np.zeros(len(values))
        if len(values):
            self._amounts[values.argmax()] = 1

    def _new_program(self) -> LinearProgram:
        """An LP with an artificial column for each priced row, and no sets yet."""
        count = len(self.priced_rows)
        program = LinearProgram(count + 2, self._tracker.clock)
        program.demand(np.append(-self._rows.upper[self.priced_rows], (1, -1)))
        program.add([LpColumn(_PENALTY, np.array([row]), np.ones(1)) for row in range(count)])
        return program

    def _lp_column(self, column: Column) -> LpColumn:
        entries = np.append(-self._activity(column.chosen)[self.priced_rows], (1, -1))
        rows = np.flatnonzero(entries)
        return LpColumn(-column.value / self._scale, rows, entries[rows])

    def _activity(self, chosen: Activation) -> Floats:
        """At [row]: the sum of the set's coefficients."""
        is_on = np.zeros(self._model.instance.link_count, bool)
        is_on[chosen.links] = True
        self._tracker.clock.spend(_ENTRY_WORK * len(self._rows.value))
        return self._rows.activity(is_on)

    def _lagrangian(self, column: Column, duals: Floats) -> float:
        """A set's value, plus the worth at these duals of the slack that it leaves."""
        return column.value + float(duals @ (self._rows.upper - self._activity(column.chosen)))

    # Pricing.

    def price_heuristically(self, smoothing: float, clock: Clock) -> int:
        """Run local searches between the LP's duals and the last ones. Counts the new columns."""
        if not self._rows.size or (smoothing and np.array_equal(self._centre, self.duals)):
            return 0
        duals = smoothing * self._centre + (1 - smoothing) * self.duals
        self._centre = duals
        problem = PricedProblem.of(self._model, self._node.fixings, self._rows, duals)
        starts: list[Activation | None] = [each.chosen for each in self.best_columns(_STARTS)]
        sets, _ = self._pricer.good_sets(
            problem.prices, starts or [None], self._random, self._tracker.clock, _EFFORT
        )
        return self._add_improving(sets)

    def price_exactly(self, stalled: bool, spare_work: float, clock: Clock) -> bool:
        """Prove the bound at the LP's duals, and say whether that has brought new columns."""
        if stalled:
            return self.prove(self.duals)
        return generation.is_saved_up(spare_work, clock) and self.prove(self.duals, spare_work)

    def prove(self, duals: Floats, work: float = math.inf) -> bool:
        """Lower the bound by exact pricing at any duals. Returns whether columns were added."""
        tracker = self._tracker
        node = self._node
        problem = PricedProblem.of(self._model, node.fixings, self._rows, duals)
        refunded = math.fsum(problem.refunds)
        # A bound that prunes the node is all that is needed.
        cutoff = max(tracker.incumbent_cutoff(), tracker.cutoff or -math.inf)
        cutoff -= refunded + tracker.room(cutoff) / 2  # That half is for the refunds' rounding.
        starts = [column.chosen for column in self.best_columns(_STARTS)]
        if self.dear_row(duals) is not None:
            work = min(work, _WORK_AT_DEAR_PRICES)
        search = self._pricer.exact(
            problem.prices, tracker.clock, max(cutoff, 0), starts, work=work
        )
        added = 0
        while not (search.ended or self.closed):
            search.step()
            added += self._add_improving(search.sets)
            search.sets.clear()
            if search.bound + refunded < self.bound:
                self.bound = search.bound + refunded
                node.duals = duals
                score = tracker.precision.score_of_sum([search.bound, *problem.refunds])
                node.bound = min(node.bound, score)
            self._between_steps()
        return added > 0

    def _add_improving(self, sets: list[Activation]) -> int:
        """Offer the sets to the tracker, add those that improve the LP, and count these."""
        tracker = self._tracker
        added = 0
        for chosen in sets:
            if _key(chosen) in self._keys or not self._node.fixings.allow(chosen.links):
                continue
            tracker.clock.spend(_SET_WORK)
            broken = np.flatnonzero(self._activity(chosen) > self._rows.upper)
            if not len(broken):
                tracker.offer(chosen, SOURCE)
            column = Column(chosen, tracker.evaluator.value(chosen), frozenset(broken.tolist()))
            if self._lagrangian(column, self.duals) > self.value + _IMPROVING * self._scale:
                self._keys.add(_key(chosen))
                self._node.columns.append(column)
                added += 1
        return added


def can_improve(tracker: Tracker, bound: float) -> bool:
    """Whether a node with this bound, a score, may hold an answer that the caller wants."""
    if tracker.cutoff > 0 and tracker.precision.value(bound) <= tracker.cutoff:
        return False
    if tracker.has_solution:
        return not tracker.precision.meet(tracker.score, bound)
    return tracker.precision.value(bound) >= lowest_value(tracker.model)


def _key(chosen: Activation) -> object:
    """What tells one column from another."""
    return chosen.links.tobytes(), None if chosen.powers is None else chosen.powers.tobytes()
