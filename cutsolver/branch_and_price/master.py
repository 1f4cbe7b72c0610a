"""The master at one node of the tree: a linear program that packs one-channel sets.

    maximise the value of the chosen sets
    A x <= b over the links x that they hold: each node once, odd sets, and required links
    no more sets for a group than it has channels

For any duals y >= 0 of those rows, the links' prices are A'y. Then b'y, plus for each channel the
most that a set earns at these prices, is an upper bound. Values here leave out what the node has
secured; see `values.py`.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from cutsolver.branch_and_price.columns import generation
from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.branch_and_price.columns.linear_program import IDLE_COST, LinearProgram
from cutsolver.branch_and_price.columns.pricer import Pricer, Prices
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
"""Of the way from the LP's value to the cutoff, for pricing. The rest is for rounding the bound."""
_STAGE, _FIRST_STAGE = 0.2, 0.04
"""What a stage leaves of the gap, and at most of the value."""
_SET_WORK = 100_000
_STARTS, _EFFORT = 12, 2
"""Local searches for each group in a try of pricing, and their length over a schedule's."""
INHERITED_COLUMNS = 600
"""That a node of the tree hands on."""


class Tree(Protocol):
    tracker: Tracker
    random: np.random.Generator

    def pricer(self, group: Group) -> Pricer: ...


class Master:
    def __init__(
        self, tree: Tree, node: Node, values: NodeValues, report: Callable[[], None]
    ) -> None:
        """`report` is called whenever the node's bound may have fallen."""
        self._tree, self._node, self._report = tree, node, report
        self._tracker, self._values = tree.tracker, values
        self._bound = math.inf
        self._matrix, self._upper = master_rows(self._tracker.instance, node)
        self._counts = np.array([len(group.numbers) for group in node.groups], np.float64)
        self._program = LinearProgram(len(self._upper) + len(self._counts), self._tracker.clock)
        self._program.demand(-np.concatenate((self._upper, self._counts)))
        slacks = np.flatnonzero(self._upper < 0)
        penalty = values.penalty / values.scale
        self._program.add([LpColumn(penalty, np.array([row]), np.ones(1)) for row in slacks])
        self._program.add([LpColumn(1.0, np.array([0]), -np.ones(1))])  # HiGHS needs some column.
        self._first = len(slacks) + 1
        self._columns: list[tuple[int, ChannelSet]] = []
        self._known: set[object] = set()
        self._centre: Floats | None = None
        self._centre_estimate = math.inf
        for place in range(len(node.groups)):
            self._add(place, node.sets)
        self.resolve()

    @property
    def bound(self) -> float:
        return min(self._bound, self._values.rest(self._node.bound))

    @property
    def closed(self) -> bool:
        tracker, enough = self._tracker, self._values.cutoff(self.value)
        if tracker.model.continuous and tracker.has_solution:
            # A node to split needs no last digit.
            enough = max(enough, self.value + (self.value - tracker.lower) / 2)
        return tracker.finished or self.bound <= enough

    @property
    def solution(self) -> list[tuple[int, ChannelSet, float]]:
        """Each set in use, with its group's place and its amount; the fullest first."""
        used = np.flatnonzero(self._amounts > INTEGER)
        used = used[np.argsort(-self._amounts[used], kind="stable")]
        return [(*self._columns[k], self._amounts.item(k)) for k in used.tolist()]

    def shares(self) -> Floats:
        """At [group, link]."""
        shares = np.zeros((len(self._counts), len(self._matrix)))
        for place, column, amount in self.solution:
            shares[place, column.chosen.links] += amount
        return shares

    def violated_odd_sets(self) -> list[Bools]:
        return violated_odd_sets(self._tracker.instance, self.shares().sum(axis=0))

    def best_sets(self, count: int) -> list[ChannelSet]:
        """Those with the least reduced costs."""
        order = np.argsort(self._reduced_costs, kind="stable")[:count].tolist()
        return list({id(self._columns[k][1]): self._columns[k][1] for k in order}.values())

    def add_sets(self, sets: list[ChannelSet]) -> None:
        if sum(self._add(place, sets) for place in range(len(self._counts))):
            self.resolve()

    def resolve(self) -> None:
        amounts, duals, costs = self._program.solve()
        self._amounts, self._reduced_costs = amounts[self._first :], costs[self._first :]
        self._duals, self._earnings = np.split(duals * self._values.scale, [len(self._upper)])
        self.value = float(self._upper @ self._duals + self._counts @ self._earnings)
        self._prices = self._matrix @ self._duals
        if len(self._columns) > 2 * INHERITED_COLUMNS + 4 * len(duals):
            stale = self._reduced_costs > max(IDLE_COST, np.median(self._reduced_costs))
            self._program.drop(self._first + np.flatnonzero(stale))
            self._columns = [self._columns[k] for k in np.flatnonzero(~stale).tolist()]
            self._amounts, self._reduced_costs = self._amounts[~stale], self._reduced_costs[~stale]
            self._known = {_key(place, column.chosen) for place, column in self._columns}

    def price_heuristically(self, smoothing: float, clock: Clock) -> int:
        centre = self._duals if self._centre is None else self._centre
        duals = smoothing * centre + (1 - smoothing) * self._duals
        prices, random, added = self._matrix @ duals, self._tree.random, 0
        estimate, count = float(self._upper @ duals), _STARTS
        for place, group in enumerate(self._node.groups):
            near = self._starts(place, 3 * count)
            picks = random.permutation(len(near))[: count * 2 // 3].tolist()
            starts = [near[k] for k in picks] + [None] * (count - len(picks))
            sets, most = self._tree.pricer(group).good_sets(
                prices_in(group, self._values.weights, prices),
                starts,
                random,
                self._tracker.clock,
                _EFFORT,
            )
            known = (self._earning(column, prices) for column in self._nearest(place, count))
            estimate += len(group.numbers) * max(most, *known, 0.0)
            added += self._add_found(place, sets)
        if estimate < self._centre_estimate or not added:
            self._centre, self._centre_estimate = duals, estimate
        return added

    def price_exactly(self, stalled: bool, spare_work: float, clock: Clock) -> bool:
        if stalled and self.violated_odd_sets():
            return False  # They would change the prices, so they come first.
        if stalled and self._node.depth and self.value > self._values.cutoff():
            return False  # No bound can prune this node, so it is split at once.
        if stalled:
            patience = generation.patience(clock)
            slack = _PRICING_SHARE * max(0.0, self._values.cutoff(self.value) - self.value)
            bound, slack = self.bound, max(slack, self._staged_slack())
            added = self._prove(self._duals, self._earnings + slack / self._counts.sum(), patience)
            return added or (self.bound < bound and self._staged_slack() > 0)
        spare_work = min(spare_work, generation.PROOF_SHARE * clock.work - self._node.exact_work)
        saved_up = generation.is_saved_up(spare_work, clock)
        rough = not (self._node.depth or self._tracker.model.continuous)
        if saved_up and self._centre is not None and rough:
            with self._tracker.limited(spare_work):  # A bound now, in case we are cut short.
                self._prove(self._centre, 0 * self._earnings, math.inf)
        return False

    def _staged_slack(self) -> float:
        """Over continuous powers a rough bound costs far less, so the root's falls in stages."""
        tracker, gap = self._tracker, self.bound - self.value
        if not (tracker.model.continuous and tracker.has_solution) or self._node.depth:
            return 0.0
        return min(gap * _STAGE, _FIRST_STAGE * self.value) * (gap > tracker.room(self.value))

    def _prove(self, duals: Floats, cutoffs: Floats, patience: float) -> bool:
        """Lower the bound at these duals, and say whether that has brought new columns."""
        tracker, node, prices = self._tracker, self._node, self._matrix @ duals
        searches = [
            self._tree.pricer(group).exact(
                prices_in(group, self._values.weights, prices),
                tracker.clock,
                cutoffs[k],
                self._starts(k, 3),
            )
            for k, group in enumerate(node.groups)
        ]
        paid, start, added = float(self._upper @ duals), tracker.clock.work, 0
        # The rounding in the prices passes into the earnings, once for each link.
        size = float((np.abs(self._upper) + node.allowed @ np.abs(self._matrix)) @ duals)
        while True:
            earnings = [search.bound for search in searches]
            earned = float(self._counts @ earnings)
            bound = rounded_up(paid + earned, size + earned)
            if bound < self._bound:
                self._bound = bound
                if (score := self._values.score(bound)) <= node.bound:
                    node.bound, node.duals = score, Duals(duals, node.odd_sets.copy(), earnings)
            self._report()
            for place, search in enumerate(searches):
                added += self._add_found(place, search.sets)
                search.sets.clear()
            waiting = [search for search in searches if not search.ended]
            if not waiting or self.closed or (added and tracker.clock.work - start > patience):
                node.exact_work += tracker.clock.work - start
                return added > 0
            min(waiting, key=lambda search: search.work).step()

    def _value(self, column: ChannelSet) -> float:
        if self._tracker.model.rated:
            return column.value
        return float(self._values.weights[column.chosen.links].sum())

    def _earning(self, column: ChannelSet, prices: Floats) -> float:
        return self._value(column) - float(prices[column.chosen.links].sum())

    def _nearest(self, place: int, count: int) -> list[ChannelSet]:
        """A group's columns with the least reduced costs."""
        order = np.argsort(self._reduced_costs - self._amounts, kind="stable").tolist()
        own = (self._columns[k][1] for k in order if self._columns[k][0] == place)
        return [column for column, _ in zip(own, range(count), strict=False)]

    def _starts(self, place: int, count: int) -> list[Activation]:
        return [column.chosen for column in self._nearest(place, count)]

    def _add_found(self, place: int, sets: list[Activation]) -> int:
        """Add the sets, and count those that improve the master."""
        channel, least = self._node.groups[place].channel, _IMPROVING * self._values.scale
        if channel.continuous:  # Else ever slightly better powers would never end.
            least = max(
                least, _IMPROVING_POWERS * self._tracker.room(self.value) / self._counts.sum()
            )
        self._tracker.clock.spend(_SET_WORK * len(sets))
        new = (chosen for chosen in sets if _key(place, chosen) not in self._known)
        columns = [ChannelSet.of(channel, chosen) for chosen in new]
        enough = self._earnings[place] + least
        improving = [column for column in columns if self._earning(column, self._prices) > enough]
        return self._add(place, improving)

    def _add(self, place: int, sets: list[ChannelSet]) -> int:
        group, entries = self._node.groups[place], []
        for column in sets:
            links, key = column.chosen.links, _key(place, column.chosen)
            fits = column.channel is group.channel and len(links) and group.allowed[links].all()
            if fits and key not in self._known:
                self._known.add(key)
                self._columns.append((place, column))
                counts = self._matrix[links].sum(axis=0)
                rows = np.flatnonzero(counts)
                own_row = len(self._upper) + place
                cost = -self._value(column) / self._values.scale
                entries.append(
                    LpColumn(cost, np.append(rows, own_row), -np.append(counts[rows], 1))
                )
        self._program.add(entries)
        return len(entries)


def prices_in(group: Group, weights: Floats, charges: Floats) -> Prices:
    return Prices(weights * group.allowed, charges * group.allowed)


def _key(place: int, chosen: Activation) -> object:
    return place, chosen.links.tobytes(), None if chosen.powers is None else chosen.powers.tobytes()
