"""Pricing on one channel: by enumeration while that is quick, and from then on by the search."""

import math
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_price.carriers import enumeration
from cutsolver.branch_and_price.carriers.enumeration import GAVE_UP, Items, Scratch
from cutsolver.branch_and_price.carriers.node import Part
from cutsolver.branch_and_price.carriers.problem import CarrierProblem, Column
from cutsolver.branch_and_price.carriers.rows import Tariff
from cutsolver.branch_and_price.columns.pricer import ExactMethod, ExactPricing, Pricer, Prices
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.network.power_budgets import PowerBudget
from cutsolver.model.network.variants import variant
from cutsolver.runtime.arrays import Floats

MOST_LISTED = 6000
"""Columns for an integer master. More close wider gaps, but HiGHS then takes many seconds."""
_MOST_ITEMS = 600
"""Of a channel that is enumerated. Its tables grow with the square of this."""
_LISTING_EFFORT = 10
"""A list may take so many times the work that is allowed for finding the best column."""
_CALL_WORK = 60_000
_COLUMN_WORK = 15_000
"""Outside the kernel: for a call, and for each column that it has found."""
_COLUMNS_IN_A_ROUND = 3
"""From enumerating one channel. More save rounds, and swell the master."""
_EFFORT = 2
"""The length of a local search, as a multiple of that in a schedule's pricing."""
_BROADCAST_WORK = 30_000_000
"""For quick pricing where senders broadcast. More proves a bound in more rounds, and slows each."""
_PRICERS_PER_GROUP = 8
"""Those that are kept, each with its set-up for other ranges of power."""
_FAINTEST_SHARE = 1e-30
"""Of its cap: a power that no receiver feels."""


class Found(NamedTuple):
    """The outcome of quick pricing."""

    columns: list[Column]
    """The best comes last."""
    reached: float
    """About the most that one of them earns."""
    bound: float
    """No column earns more, up to rounding. After a local search, it is infinite."""


class Pricing:
    """Finds the columns of a part that earn the most at a tariff.

    It keeps to the part's ranges. That forced links are on is left to the master's rows.
    """

    def __init__(self, problem: CarrierProblem, solve: ExactMethod) -> None:
        self._problem = problem
        self._solve = solve
        tracker = problem.tracker
        self._clock = tracker.clock
        self._random = np.random.default_rng(tracker.settings.seed)
        self._most_work = tracker.settings.tuning.enumeration_work
        self.enumerates = _suits_enumeration(problem)
        self._items: dict[int, Items] = {}
        self._scratch = Scratch.of(_MOST_ITEMS, MOST_LISTED)
        self._pricers: dict[tuple[int, bytes], Pricer] = {}

    def quick(self, part: Part, tariff: Tariff, starts: list[Column]) -> Found:
        """Good columns, by enumeration or by local searches from `starts` and from nothing."""
        if self.enumerates:
            best, count = self._enumerate(part, tariff, math.inf, self._most_work)
            if count != GAVE_UP:
                first = max(0, count - _COLUMNS_IN_A_ROUND)
                return Found(self._found(part, range(first, count)), best, best)
            self.enumerates = False
        if self._problem.broadcasts.any():  # Their search opens with annealing, and often ends.
            search = self.exact(part, tariff, 0.0, starts, _BROADCAST_WORK)
            while not search.ended:
                search.step()
            return Found(self.columns(part, search.sets), search.reached, search.bound)
        sets, reached = self._pricer(part).good_sets(
            _prices(part, tariff), [*self._sets(starts), None], self._random, self._clock, _EFFORT
        )
        return Found(self.columns(part, sets), reached, math.inf)

    def listed(self, part: Part, tariff: Tariff, floor: float) -> list[Column] | None:
        """All columns that earn over `floor`, or None if they are too many to list."""
        if not self.enumerates:
            return None
        _, count = self._enumerate(part, tariff, floor, _LISTING_EFFORT * self._most_work)
        return None if count == GAVE_UP else self._found(part, range(count))

    def exact(
        self,
        part: Part,
        tariff: Tariff,
        cutoff: float,
        starts: list[Column],
        work: float = math.inf,
    ) -> ExactPricing:
        """The search for columns that earn over `cutoff`, set up and not yet run."""
        prices = _prices(part, tariff)
        return self._pricer(part).exact(prices, self._clock, cutoff, self._sets(starts), work=work)

    def columns(self, part: Part, sets: list[Activation]) -> list[Column]:
        """The sets of a search as columns."""
        self._clock.spend(_CALL_WORK * len(sets))
        return [self._problem.column_of(part.group, each) for each in sets if len(each.links)]

    def _sets(self, columns: list[Column]) -> list[Activation]:
        has_powers = self._problem.model.chooses_powers
        return [
            Activation(each.links, None, each.watts if has_powers else None) for each in columns
        ]

    def _enumerate(self, part: Part, tariff: Tariff, floor: float, work: int) -> tuple[float, int]:
        if part.group not in self._items:
            self._items[part.group] = enumeration.items_of(self._problem, part.group)
        items = self._items[part.group]
        allowed = part.admits(items.link, items.setting)
        outcome = enumeration.enumerate_sets(items, allowed, tariff, self._scratch, floor, work)
        self._clock.spend(_CALL_WORK + self._scratch.work.item())
        return outcome

    def _found(self, part: Part, numbers: range) -> list[Column]:
        """Some of the sets that the kernel has just found, as columns."""
        scratch = self._scratch
        link = self._items[part.group].link
        columns = []
        for number in numbers:
            entries = np.arange(scratch.found_start[number], scratch.found_start[number + 1])
            entries = entries[np.argsort(link[scratch.found_item[entries]])]
            links = link[scratch.found_item[entries]]
            watts = scratch.found_watts[entries]
            columns.append(Column(part.group, links, watts, scratch.found_rates[entries]))
        self._clock.spend(_COLUMN_WORK * len(columns))
        return columns

    def _pricer(self, part: Part) -> Pricer:
        """The pricer for a part's channel, with only the powers in the part's ranges."""
        problem = self._problem
        changes = _narrowed_powers(problem, part)
        key = part.group, b"".join(values.tobytes() for values in changes.values())
        if key not in self._pricers:
            if len(self._pricers) >= _PRICERS_PER_GROUP * len(problem.groups):
                self._pricers.clear()
            channel = problem.groups[part.group].channel
            budgets = _budgets_in_pricing(problem, part)
            instance = variant(channel.instance, None, power_budgets=budgets, **changes)
            channel = replace(channel, instance=instance)
            settings = problem.tracker.settings
            settings = replace(settings, tuning=settings.tuning.divided(len(problem.groups)))
            self._pricers[key] = Pricer(channel, settings, self._solve)
        return self._pricers[key]


def _suits_enumeration(problem: CarrierProblem) -> bool:
    """Whether it is worth a try. Without noise, the least powers of every set would be 0."""
    if problem.model.continuous:
        return False
    for group in problem.groups:
        instance = group.channel.instance
        if np.count_nonzero(problem.settings[group.allowed]) > _MOST_ITEMS:
            return False
        if problem.sets_rates and not instance.noise[instance.receivers[group.allowed]].all():
            return False
    return True


def _prices(part: Part, tariff: Tariff) -> Prices:
    """The tariff for a pricer. A link that must be off gets neither weight nor charge."""
    allowed = part.allowed
    power_prices = tariff.power_prices if tariff.power_prices.any() else None
    return Prices(tariff.weights * allowed, tariff.charges * allowed, tariff.costs, power_prices)


def _budgets_in_pricing(problem: CarrierProblem, part: Part) -> tuple[PowerBudget, ...]:
    """The search over least powers cannot price each watt, but can keep a column within budgets."""
    if not problem.sets_rates:
        return ()
    counts = problem.model.budget_rows.counts(np.array(part.numbers[:1]))[:, 0]
    budgets = compress(problem.instance.power_budgets, counts)
    return tuple(PowerBudget(each.nodes, each.upper, each.coefficients) for each in budgets)


def _narrowed_powers(problem: CarrierProblem, part: Part) -> dict[str, Floats]:
    """The attributes of a network whose links have only the powers in the part's ranges."""
    instance = problem.groups[part.group].channel.instance
    if instance.levels is not None:
        levels = problem.settings
        in_range = (part.lowest[:, None] <= levels) & (levels <= part.highest[:, None])
        kept = np.where(in_range | ~part.allowed[:, None], levels, 0.0)
        return {"levels": -np.sort(-kept, axis=1)}
    if not problem.model.continuous:
        return {}
    highest = np.zeros(instance.node_count)
    np.maximum.at(highest, instance.senders, part.highest)
    caps = np.where(highest > 0, highest, instance.power)
    lowest = instance.min_power.copy()
    np.maximum.at(lowest, instance.senders, part.lowest)
    if problem.model.has_rules:
        # The search takes a link that is paid to be on, and needs no power, as always on. Links
        # that share a node cannot all be, so they are made to need some.
        uses = np.bincount(np.append(instance.senders, instance.receivers))
        shares_a_node = (uses[instance.senders] > 1) | (uses[instance.receivers] > 1)
        senders = instance.senders[shares_a_node]
        lowest[senders] = np.maximum(lowest[senders], _FAINTEST_SHARE * caps[senders])
    return {"power": caps, "min_power": np.minimum(lowest, caps)}
