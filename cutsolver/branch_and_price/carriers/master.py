"""The master at one node of the tree: a linear program that mixes columns on each channel.

    maximise the value of the columns, less the cost of the switches
    the rows of `MasterRows`
    no more columns for a part than it has channels

For any duals y >= 0 of those rows, their right sides times y, plus the most that each switch and
each channel's column earn at the prices from y, is an upper bound. For power budgets alone, this
is the dual of optimal spectrum balancing (Cendrillon, Yu, Moonen, Verlinden and Bostoen, 2006).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_price.carriers.node import Node
from cutsolver.branch_and_price.carriers.pricing import Pricing
from cutsolver.branch_and_price.carriers.problem import CarrierProblem, Column
from cutsolver.branch_and_price.carriers.rows import MasterRows
from cutsolver.branch_and_price.columns import generation
from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.branch_and_price.node import INTEGER
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.bounds import rounding_error
from cutsolver.runtime.stopping.clock import Clock

_IMPROVING = 1e-11
"""Relative to the scale of the values: the least reduced cost of a new column."""
_IMPROVING_POWERS = 0.05
"""The same over continuous powers, relative to what the next proof may leave open."""
_PRICING_SHARE = 0.99
"""The share of the way from the LP's value to the goal that exact pricing may leave unproved."""
_LEAST_SLACK = 1e-5
"""Relative to the scale of the values. Over continuous powers, no proof aims closer to the LP's
value. Where that is 0, a relative gap would ask for a proof that never ends."""
_ROUGH = 0.1
"""Over continuous powers, a node that must be split anyway is bounded only to this share of its
lead over the incumbent. Without one, the lead counts as this share of its value. Less orders the
nodes better, and takes longer."""
_STAGE_OF_GAP = 0.1
_STAGE_OF_VALUE = 0.02
"""A stage of the root's proof over continuous powers leaves open this share of the gap, and at
most this share of the LP's value. Larger shares give a first bound sooner, and take more stages."""
_STARTS_IN_A_ROUND = 24
_MOST_STARTS = 8
"""Local searches from known columns: for all parts together, and for one. More give more columns
in a round, and make it longer."""
_PART_WORK = 250_000
_COLUMN_WORK = 50_000
"""For stating the rows of one part, and for one column's entries."""


class Used(NamedTuple):
    """A column on so many channels of the part at `place`. That `amount` may be fractional."""

    place: int
    column: Column
    amount: float


class Proof(NamedTuple):
    """A bound, with the duals and each part's highest earnings that it follows from."""

    bound: float
    duals: Floats
    earnings: Floats
    rounding: float
    """What the bound allows for the rounding of all its terms."""


def cutoff(problem: CarrierProblem) -> float:
    """A node with a bound up to this holds no plan that is worth finding."""
    tracker = problem.tracker
    if not tracker.has_solution:
        return problem.least - problem.scale / 2
    return tracker.incumbent_cutoff(tracker.settings.gap)


class CarrierMaster:
    """The restricted master of one node, as `generate_columns` drives it.

    Pricing lowers `node.bound` in place, and then calls `report`. An artificial column lets the LP
    miss a row that no column meets yet, at the given `penalty` for each unit.
    """

    value: float
    """The LP's optimum over the columns so far."""

    def __init__(
        self,
        problem: CarrierProblem,
        pricing: Pricing,
        node: Node,
        penalty: float,
        report: Callable[[], None],
    ) -> None:
        self._problem = problem
        self._tracker = problem.tracker
        self._pricing = pricing
        self.node = node
        self._report = report
        self.rows = MasterRows(problem, node)
        self._tracker.clock.spend(_PART_WORK * len(node.parts))
        self._channel_count = self.rows.channel_counts.sum()
        self.proof: Proof | None = None
        """That of the lowest bound which this master has found."""
        self._centre: Floats | None = None
        """The stability centre: the duals with the lowest estimate of a bound so far."""
        self._centre_estimate = math.inf

        self._program = self.rows.program(problem.scale)
        unmet_rows = np.flatnonzero(self.rows.upper < 0)
        cost = penalty / problem.scale
        self._program.add([LpColumn(cost, np.array([row]), np.ones(1)) for row in unmet_rows])
        self._first_artificial = len(self.rows.switch_costs) + 1
        self._first_column = self._first_artificial + len(unmet_rows)
        self._columns: list[tuple[int, Column]] = []
        """Each with the place of its part."""
        self._keys: set[object] = set()
        by_group: dict[int, list[Column]] = {}
        for column in node.columns:
            by_group.setdefault(column.group, []).append(column)
        for place, part in enumerate(node.parts):
            self._add(place, by_group.get(part.group, []))
        self.resolve()

    # The linear program

    def resolve(self) -> None:
        """Solve the LP, and note its solution and its duals."""
        amounts, scaled_duals, reduced_costs = self._program.solve()
        self.switches = amounts[: len(self.rows.switch_costs)]
        self.misses_a_row = amounts[self._first_artificial : self._first_column].sum() > INTEGER
        self._amounts = amounts[self._first_column :]
        self._ranking = np.argsort(
            reduced_costs[self._first_column :] - self._amounts, kind="stable"
        ).tolist()
        duals = scaled_duals * self._problem.scale
        # The dual of a part's row is the most that one of its known columns earns.
        self._duals, self._earnings = np.split(duals, [len(self.rows.upper)])
        self.value = self.rows.lagrangian(self._duals, self._earnings)

    @property
    def solution(self) -> list[Used]:
        used = np.flatnonzero(self._amounts > INTEGER).tolist()
        return [Used(*self._columns[index], self._amounts.item(index)) for index in used]

    def best_columns(self, count: int) -> list[tuple[int, Column]]:
        """Columns with their places: first the fullest in use, and then by their reduced costs."""
        return [self._columns[index] for index in self._ranking[:count]]

    def _starts(self) -> list[list[Column]]:
        """For each part, a few of its best columns. Enumeration needs none."""
        starts: list[list[Column]] = [[] for _ in self.node.parts]
        count = min(_MOST_STARTS, 1 + _STARTS_IN_A_ROUND // len(starts))
        if not self._pricing.enumerates:
            for place, column in self.best_columns(len(self._ranking)):
                if len(starts[place]) < count:
                    starts[place].append(column)
        return starts

    def _add(self, place: int, columns: list[Column]) -> int:
        """Add those columns that the part allows and does not have yet, and count them."""
        problem = self._problem
        part = self.node.parts[place]
        lp_columns = []
        for column in columns:
            settings = problem.settings_of(column)
            key = place, column.links.tobytes(), settings.tobytes()
            if key not in self._keys and part.admits(column.links, settings).all():
                self._keys.add(key)
                self._columns.append((place, column))
                lp_columns.append(self.rows.lp_column(place, column, problem.scale))
        self._program.add(lp_columns)
        self._tracker.clock.spend(_COLUMN_WORK * len(lp_columns))
        return len(lp_columns)

    def _add_improving(self, place: int, columns: list[Column]) -> int:
        """Add those columns that improve the LP at its own duals, and count them."""
        least_gain = _IMPROVING * self._problem.scale
        if self._problem.model.continuous:  # Else ever slightly better powers would never end.
            slack = max(self._slack(), self._tracker.room(self.value))
            least_gain = max(least_gain, _IMPROVING_POWERS * slack / self._channel_count)
        to_beat = self._earnings[place] + least_gain
        improving = [each for each in columns if self._earned(place, each, self._duals) > to_beat]
        return self._add(place, improving)

    def _earned(self, place: int, column: Column, duals: Floats) -> float:
        return self._problem.value_of(column) - float(self.rows.entries(place, column) @ duals)

    # Bounds

    @property
    def bound(self) -> float:
        return self.node.bound

    @property
    def closed(self) -> bool:
        return self._tracker.finished or self.bound <= self._goal()

    def _goal(self) -> float:
        """A bound that is low enough: it prunes the node, or has come down to the LP's value."""
        tracker = self._tracker
        pruning = cutoff(self._problem)
        if self.value <= pruning:
            return pruning
        goal = tracker.precision.cutoff(tracker.precision.score(self.value))
        if tracker.model.continuous:
            lead = self.value - tracker.lower if tracker.has_solution else _ROUGH * abs(self.value)
            goal = max(goal, self.value + _ROUGH * lead)
        return goal

    def _slack(self) -> float:
        """How far over the LP's value the next proof may end."""
        least = _LEAST_SLACK * self._problem.scale if self._problem.model.continuous else 0.0
        return max(_PRICING_SHARE * (self._goal() - self.value), self._staged_slack(), least)

    def _staged_slack(self) -> float:
        """Over continuous powers a rough bound costs far less, so the root's falls in stages."""
        if self.node.depth or not self._problem.model.continuous:
            return 0.0
        return min(_STAGE_OF_GAP * (self.bound - self.value), _STAGE_OF_VALUE * abs(self.value))

    def _note_bound(self, duals: Floats, earnings: Floats) -> None:
        """Keep the bound from proved `earnings` if it is the lowest, and pass it on to the node."""
        problem = self._problem
        size_of_values = self._channel_count * problem.sizes.sum() + problem.costs.sum()
        rounding = rounding_error(float(self.rows.sizes @ duals + size_of_values))
        bound = self.rows.lagrangian(duals, earnings) + rounding
        if bound < (math.inf if self.proof is None else self.proof.bound):
            self.proof = Proof(bound, duals, earnings, rounding)
            self.tighten(bound)

    def tighten(self, bound: float) -> None:
        """Take a proved bound for the node. One under all values shows that it has no plan."""
        self.node.bound = min(self.node.bound, bound if bound >= self._problem.least else -math.inf)
        self._report()

    # Pricing

    def price_heuristically(self, smoothing: float, clock: Clock) -> int:
        """Price each part quickly at smoothed duals, and count the columns added.

        Enumeration proves a bound as it goes, and is too cheap to gain from smoothing.
        """
        if smoothing and self._pricing.enumerates:
            return 0
        centre = self._duals if self._centre is None else self._centre
        duals = smoothing * centre + (1 - smoothing) * self._duals
        reached = np.zeros(len(self.node.parts))
        bounds = np.zeros(len(self.node.parts))
        added = 0
        for place, starts in enumerate(self._starts()):
            if clock.expired:
                return added
            tariff = self.rows.tariff(place, duals)
            found = self._pricing.quick(self.node.parts[place], tariff, starts)
            known = [self._earned(place, start, duals) for start in starts]
            reached[place] = max([found.reached, *known])
            bounds[place] = found.bound
            added += self._add_improving(place, found.columns)
        self._note_bound(duals, bounds)
        estimate = self.rows.lagrangian(duals, reached)
        if estimate < self._centre_estimate or not added:
            self._centre = duals
            self._centre_estimate = estimate
        return added

    def price_exactly(self, stalled: bool, spare_work: float, clock: Clock) -> bool:
        """Prove a bound if that is of use now, and say whether another round can bring anything."""
        if self._pricing.enumerates or self._tracker.finished:
            return False
        if not stalled:
            if self._centre is not None and generation.is_saved_up(spare_work, clock):
                no_cutoffs = np.zeros_like(self._earnings)  # This is in case time runs out.
                self._prove(self._centre, no_cutoffs, spare_work, spare_work)
            return False
        bound_before = self.bound
        cutoffs = self._earnings + self._slack() / self._channel_count
        if self._prove(self._duals, cutoffs, generation.patience(clock), math.inf):
            return True
        return self.bound < bound_before and self._staged_slack() > 0

    def _prove(self, duals: Floats, cutoffs: Floats, patience: float, most_work: float) -> bool:
        """Lower the bound at these duals, and say whether that has brought new columns.

        The parts' searches take turns, each down to its cutoff. With new columns in hand, they
        stop after `patience` work.
        """
        parts = self.node.parts
        clock = Clock(None, self._tracker.clock)
        searches = [
            self._pricing.exact(
                parts[place], self.rows.tariff(place, duals), cutoffs[place], starts
            )
            for place, starts in enumerate(self._starts())
        ]
        added = 0
        while True:
            self._note_bound(duals, np.array([search.bound for search in searches]))
            running = [place for place, search in enumerate(searches) if not search.ended]
            if not running or self.closed or clock.work > (patience if added else most_work):
                return added > 0
            place = min(running, key=lambda place: searches[place].work)
            search = searches[place]
            search.step()
            added += self._add_improving(place, self._pricing.columns(parts[place], search.sets))
            search.sets.clear()
            self._tracker.make_way()
