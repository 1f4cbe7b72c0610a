"""The master at one node of the tree: a linear program that packs one-channel sets.

    maximise the value of the chosen sets
    A x <= b over the links x that they hold: the rows of `rows.master_rows`
    no more sets for a group than it has channels

For any duals y >= 0 of those rows, the links' prices are A'y. Then b'y, plus for each channel the
most that a set earns at these prices, is an upper bound. Values here leave out what the node has
secured; see `values.py`.

A set's entries in those rows follow from its links alone. Its powers bear only on its value, so
pricing gets a charge for each link and none for power.
"""

import math
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from cutsolver.branch_and_price.columns import generation
from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.branch_and_price.columns.linear_program import IDLE_COST, LinearProgram
from cutsolver.branch_and_price.columns.pricer import ExactPricing, Pricer, Prices
from cutsolver.branch_and_price.node import INTEGER, ChannelSet, Duals, Node
from cutsolver.branch_and_price.rows import master_rows, violated_odd_sets
from cutsolver.branch_and_price.values import NodeValues
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.groups import Group
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.runtime.bounds import rounded_up
from cutsolver.runtime.stopping.clock import Clock

_IMPROVING = 1e-11
"""Relative to the scale of the values: the least reduced cost of a new column."""
_IMPROVING_POWERS = 0.02
"""The same over continuous powers, relative to the distance at which bounds meet."""
_PRICING_SHARE = 0.99
"""The share of the way from the LP's value to the cutoff that exact pricing may leave unproved.

The rest is for rounding the bound.
"""
_STAGE_OF_GAP = 0.2
_STAGE_OF_VALUE = 0.04
"""A stage leaves unproved this share of the gap, and at most this share of the LP's value.

Larger shares give a first bound sooner, and take more stages.
"""
_CENTRAL_SHARE = 0.2
"""Of the central duals, beside the highest. More leaves fewer near ties, and lowers the prices."""
_TILT = 1e-3
"""Relative to the number of channels. More may leave the optimum, and less drown in rounding."""
_SET_WORK = 100_000
"""The work of evaluating one set that pricing has found."""
_STARTS = 12
_WARM_STARTS = 8
"""Local searches for each group in a try of pricing, and how many start from known columns.

More give more columns in a round, and make it longer.
"""
_WARM_POOL = 36
"""The warm starts are drawn from so many of the best columns. More are more varied, and worse."""
_EFFORT = 2
"""The length of those local searches, as a multiple of that in a schedule's pricing."""
_EXACT_STARTS = 3
"""The best columns that exact pricing gets as its first solutions."""
INHERITED_COLUMNS = 600
"""The columns that a node hands on. More save its children pricing, and slow their LPs."""


class Tree(Protocol):
    """What a master needs of the tree."""

    tracker: Tracker
    random: np.random.Generator

    def pricer(self, group: Group) -> Pricer: ...


class PlacedSet(NamedTuple):
    """A column of the master: a set, on a channel of the group at `place`."""

    place: int
    column: ChannelSet


class UsedSet(NamedTuple):
    """A column of the LP's solution. Its `amount` of channels may be fractional."""

    place: int
    column: ChannelSet
    amount: float


class ChannelMaster:
    """The restricted master of one node, as `generate_columns` drives it.

    The LP's rows are those of `master_rows`, and then one for each group. Its columns are some
    artificial ones, and then one for each set. The LP minimises over rows with lower limits, so
    costs and rows go in negated, and costs are divided by the scale.

    Exact pricing lowers `node.bound` in place.
    """

    value: float
    """The LP's optimum over the columns so far."""

    def __init__(
        self, tree: Tree, node: Node, values: NodeValues, report: Callable[[], None]
    ) -> None:
        """`report` is called whenever the node's bound may have fallen."""
        self._tree = tree
        self._tracker = tree.tracker
        self._node = node
        self._values = values
        self._report = report
        self._bound = math.inf
        self._matrix, self._upper = master_rows(self._tracker.instance, node)
        self._channel_counts = np.array([len(group.numbers) for group in node.groups], np.float64)

        right_sides = np.concatenate((self._upper, self._channel_counts))
        self._program = LinearProgram(len(right_sides), self._tracker.clock)
        self._program.demand(-right_sides)
        self._artificial_count = self._add_artificial_columns()
        self._columns: list[PlacedSet] = []
        self._column_keys: set[object] = set()

        self._centre: Floats | None = None
        """The stability centre: the duals with the lowest estimate of a bound so far."""
        self._centre_estimate = math.inf
        for place in range(len(node.groups)):
            self._add(place, node.sets)
        self.resolve()

    def _add_artificial_columns(self) -> int:
        """Let the LP pay a penalty for each row that no set meets yet. Returns their number."""
        unmet_rows = np.flatnonzero(self._upper < 0)
        penalty = self._values.penalty / self._values.scale
        self._program.add([LpColumn(penalty, np.array([row]), np.ones(1)) for row in unmet_rows])
        never_used = LpColumn(1.0, np.array([0]), -np.ones(1))
        self._program.add([never_used])  # HiGHS needs some column.
        return len(unmet_rows) + 1

    @property
    def bound(self) -> float:
        return min(self._bound, self._values.rest(self._node.bound))

    @property
    def closed(self) -> bool:
        """Whether the bound has come down to the LP's value, or prunes the node."""
        tracker = self._tracker
        low_enough = self._values.cutoff(self.value)
        if tracker.model.continuous and tracker.has_solution:
            # A node that must be split anyway needs only a rough bound.
            over_incumbent = self.value - tracker.lower
            low_enough = max(low_enough, self.value + over_incumbent / 2)
        return tracker.finished or self.bound <= low_enough

    @property
    def solution(self) -> list[UsedSet]:
        """The sets in use, the fullest first."""
        used = np.flatnonzero(self._amounts > INTEGER)
        used = used[np.argsort(-self._amounts[used], kind="stable")]
        return [UsedSet(*self._columns[k], self._amounts.item(k)) for k in used.tolist()]

    def served_by_group(self) -> Floats:
        """How far the LP's solution serves each link on each group, at [place, link]."""
        served = np.zeros((len(self._node.groups), self._tracker.instance.link_count))
        for place, column, amount in self.solution:
            served[place, column.chosen.links] += amount
        return served

    def violated_odd_sets(self) -> list[Bools]:
        return violated_odd_sets(self._tracker.instance, self.served_by_group().sum(axis=0))

    def best_sets(self, count: int) -> list[ChannelSet]:
        """The sets of the `count` columns with the least reduced costs, each set only once."""
        order = np.argsort(self._reduced_costs, kind="stable")[:count].tolist()
        sets = [self._columns[index].column for index in order]
        return list({id(column): column for column in sets}.values())

    def add_sets(self, sets: list[ChannelSet]) -> None:
        """Add sets from elsewhere to every group that allows them, and solve again."""
        added = sum(self._add(place, sets) for place in range(len(self._node.groups)))
        if added:
            self.resolve()

    def resolve(self) -> None:
        """Solve the LP, and note its solution, its duals and the links' prices."""
        amounts, scaled_duals, reduced_costs = self._program.solve()
        if self._tracker.model.continuous:
            scaled_duals = self._duals_for_a_short_proof(scaled_duals)
        self._amounts = amounts[self._artificial_count :]
        self._reduced_costs = reduced_costs[self._artificial_count :]
        duals = scaled_duals * self._values.scale
        # The dual of a group's row is the most that one of its known sets earns.
        self._duals, self._earnings = np.split(duals, [len(self._upper)])
        self.value = float(self._upper @ self._duals + self._channel_counts @ self._earnings)
        self._prices = self._matrix @ self._duals
        most_columns = 2 * INHERITED_COLUMNS + 4 * len(duals)
        if len(self._columns) > most_columns:
            self._drop_idle_columns()

    def _duals_for_a_short_proof(self, duals: Floats) -> Floats:
        """Of all optimal duals, some at which few sets tie for the best, and links pay much.

        Each tie prolongs exact pricing over continuous powers, and higher prices shorten it. The
        links pay the most where the channels earn the least.
        """
        tilt = np.append(np.zeros(len(self._upper)), -_TILT * self._channel_counts)
        central = self._program.central_prices(duals)
        highest = self._program.central_prices(duals, tilt)
        return _CENTRAL_SHARE * central + (1 - _CENTRAL_SHARE) * highest

    def _drop_idle_columns(self) -> None:
        """Drop the worse half of the columns, but none that is in use or nearly so."""
        idle = self._reduced_costs > max(IDLE_COST, np.median(self._reduced_costs))
        self._program.drop(self._artificial_count + np.flatnonzero(idle))
        self._columns = [self._columns[index] for index in np.flatnonzero(~idle).tolist()]
        self._amounts = self._amounts[~idle]
        self._reduced_costs = self._reduced_costs[~idle]
        self._column_keys = {_key(place, column.chosen) for place, column in self._columns}

    def price_heuristically(self, smoothing: float, clock: Clock) -> int:
        """Run local searches for each group at smoothed duals, and count the columns added.

        What they earn gives an estimate of the bound at those duals, which moves the centre.
        """
        centre = self._duals if self._centre is None else self._centre
        duals = smoothing * centre + (1 - smoothing) * self._duals
        prices = self._matrix @ duals
        estimate = float(self._upper @ duals)
        added = 0
        for place, group in enumerate(self._node.groups):
            starts = self._random_starts(place)
            sets, most_earned = self._tree.pricer(group).good_sets(
                prices_in(group, self._values.weights, prices),
                starts,
                self._tree.random,
                self._tracker.clock,
                _EFFORT,
            )
            best_columns = self._best_columns(place, _STARTS)
            old_earnings = [self._earning(column, prices) for column in best_columns]
            estimate += len(group.numbers) * max(most_earned, *old_earnings, 0.0)
            added += self._add_improving(place, sets)
        if estimate < self._centre_estimate or not added:
            self._centre = duals
            self._centre_estimate = estimate
        return added

    def _random_starts(self, place: int) -> list[Activation | None]:
        """Some of the group's best columns, and None for each search that starts anywhere."""
        pool = self._best_columns(place, _WARM_POOL)
        picks = self._tree.random.permutation(len(pool))[:_WARM_STARTS].tolist()
        warm_starts = [pool[index].chosen for index in picks]
        return [*warm_starts, *[None] * (_STARTS - len(warm_starts))]

    def price_exactly(self, stalled: bool, spare_work: float, clock: Clock) -> bool:
        """Prove a bound if that is of use now, and say whether another round can bring anything."""
        if not stalled:
            self._prove_in_case_time_runs_out(spare_work, clock)
            return False
        if self.violated_odd_sets():
            return False  # They would change the prices, so they come first.
        if self._node.depth and self.value > self._values.cutoff():
            return False  # No bound can prune this node, so it is split at once.

        # The bound may lie over the LP's value by this slack, which the channels share.
        slack = _PRICING_SHARE * max(0.0, self._values.cutoff(self.value) - self.value)
        slack = max(slack, self._staged_slack())
        cutoffs = self._earnings + slack / self._channel_counts.sum()
        bound_before = self.bound
        if self._prove(self._duals, cutoffs, generation.patience(clock)):
            return True
        return self.bound < bound_before and self._staged_slack() > 0

    def _prove_in_case_time_runs_out(self, spare_work: float, clock: Clock) -> None:
        """Bound the root at the stability centre, if enough work is saved up for that."""
        if self._centre is None or self._node.depth or self._tracker.model.continuous:
            return
        spare_work = min(spare_work, generation.PROOF_SHARE * clock.work - self._node.exact_work)
        if generation.is_saved_up(spare_work, clock):
            with self._tracker.limited(spare_work):
                self._prove(self._centre, np.zeros_like(self._earnings), math.inf)

    def _staged_slack(self) -> float:
        """How far over the LP's value the next proof may end, where the bound falls in stages.

        Over continuous powers a rough bound costs far less than a close one, so the root's does.
        """
        tracker = self._tracker
        if self._node.depth or not (tracker.model.continuous and tracker.has_solution):
            return 0.0
        gap = self.bound - self.value
        if gap <= tracker.room(self.value):
            return 0.0
        return min(gap * _STAGE_OF_GAP, _STAGE_OF_VALUE * self.value)

    def _prove(self, duals: Floats, cutoffs: Floats, patience: float) -> bool:
        """Lower the bound at these duals, and say whether that has brought new columns.

        The groups' exact searches take turns, each down to its cutoff. With new columns in hand,
        they stop after `patience` work.
        """
        clock = self._tracker.clock
        searches = self._exact_searches(duals, cutoffs)
        paid = float(self._upper @ duals)
        # The rounding in the prices passes into the earnings, once for each link.
        row_sizes = np.abs(self._upper) + self._node.allowed @ np.abs(self._matrix)
        size_of_terms = float(row_sizes @ duals)
        work_before = clock.work
        added = 0
        while True:
            earnings = [search.bound for search in searches]
            earned = float(self._channel_counts @ earnings)
            self._note_bound(rounded_up(paid + earned, size_of_terms + earned), duals, earnings)
            self._report()
            for place, search in enumerate(searches):
                added += self._add_improving(place, search.sets)
                search.sets.clear()
            running = [search for search in searches if not search.ended]
            spent = clock.work - work_before
            if not running or self.closed or (added and spent > patience):
                self._node.exact_work += spent
                return added > 0
            min(running, key=lambda search: search.work).step()

    def _exact_searches(self, duals: Floats, cutoffs: Floats) -> list[ExactPricing]:
        """Exact pricing for each group, set up and not yet run."""
        link_prices = self._matrix @ duals
        searches = []
        for place, group in enumerate(self._node.groups):
            prices = prices_in(group, self._values.weights, link_prices)
            starts = [column.chosen for column in self._best_columns(place, _EXACT_STARTS)]
            pricer = self._tree.pricer(group)
            searches.append(pricer.exact(prices, self._tracker.clock, cutoffs[place], starts))
        return searches

    def _note_bound(self, bound: float, duals: Floats, earnings: list[float]) -> None:
        """Keep a proved bound if it is the best so far, and pass it on to the node."""
        if bound < self._bound:
            self._bound = bound
            score = self._values.score(bound)
            if score <= self._node.bound:
                self._node.bound = score
                self._node.duals = Duals(duals, self._node.odd_sets.copy(), earnings)

    def _value(self, column: ChannelSet) -> float:
        """A set's value, without what the node has secured."""
        if self._tracker.model.rated:
            return column.value
        return float(self._values.weights[column.chosen.links].sum())

    def _earning(self, column: ChannelSet, prices: Floats) -> float:
        """A set's value, less the prices of its links."""
        return self._value(column) - float(prices[column.chosen.links].sum())

    def _best_columns(self, place: int, count: int) -> list[ChannelSet]:
        """A group's columns: first the fullest in use, and then by their reduced costs."""
        order = np.argsort(self._reduced_costs - self._amounts, kind="stable").tolist()
        ranked = (self._columns[index] for index in order)
        of_the_group = (placed.column for placed in ranked if placed.place == place)
        return list(islice(of_the_group, count))

    def _add_improving(self, place: int, sets: list[Activation]) -> int:
        """Add those sets that improve the LP at its own prices, and count them."""
        channel = self._node.groups[place].channel
        least_gain = _IMPROVING * self._values.scale
        if channel.continuous:  # Else ever slightly better powers would never end.
            room = self._tracker.room(self.value)
            least_gain = max(least_gain, _IMPROVING_POWERS * room / self._channel_counts.sum())
        self._tracker.clock.spend(_SET_WORK * len(sets))
        new_sets = (chosen for chosen in sets if _key(place, chosen) not in self._column_keys)
        columns = [ChannelSet.of(channel, chosen) for chosen in new_sets]
        to_beat = self._earnings[place] + least_gain
        improving = [column for column in columns if self._earning(column, self._prices) > to_beat]
        return self._add(place, improving)

    def _add(self, place: int, sets: list[ChannelSet]) -> int:
        """Add those sets that the group allows and does not have yet, and count them."""
        group = self._node.groups[place]
        lp_columns = []
        for column in sets:
            links = column.chosen.links
            key = _key(place, column.chosen)
            fits = column.channel is group.channel and len(links) and group.allowed[links].all()
            if fits and key not in self._column_keys:
                self._column_keys.add(key)
                self._columns.append(PlacedSet(place, column))
                lp_columns.append(self._lp_column(place, column))
        self._program.add(lp_columns)
        return len(lp_columns)

    def _lp_column(self, place: int, column: ChannelSet) -> LpColumn:
        """A set as the LP sees it: the sum of its links' entries, and a 1 in its group's row."""
        entries = self._matrix[column.chosen.links].sum(axis=0)
        rows = np.flatnonzero(entries)
        group_row = len(self._upper) + place
        cost = -self._value(column) / self._values.scale
        return LpColumn(cost, np.append(rows, group_row), -np.append(entries[rows], 1))


def prices_in(group: Group, weights: Floats, charges: Floats) -> Prices:
    """A group's pricing problem. A link that it does not allow gets neither weight nor charge."""
    return Prices(weights * group.allowed, charges * group.allowed)


def _key(place: int, chosen: Activation) -> object:
    """What tells one column from another."""
    powers = None if chosen.powers is None else chosen.powers.tobytes()
    return place, chosen.links.tobytes(), powers
