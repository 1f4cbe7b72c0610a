"""A warm start for a large master, by the primal-dual hybrid gradient method (PDHG).

Where most links carry nothing, the simplex method gives them wild prices, and the master crawls.
The warm start adds columns between the steps of `pdhg`, for flows as well as for links. It proves
nothing: the master only takes its columns and its prices.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.checking.set_verifier import Activation
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import LEAST_VALUE
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.column_pool import COLUMNS_PER_ROW
from cutsolver.scheduling.objectives import Length
from cutsolver.scheduling.pdhg import SparseProgram, take_steps
from cutsolver.scheduling.pricing import SlotPricing
from cutsolver.scheduling.traffic import Path, Traffic

MOST_LINKS = 3000
"""On more, the first-order steps take too long themselves."""
_STEPS = 150
"""In a round. More settle the prices further, but on columns that may be out of date."""
_SEARCHES = 20
"""Local searches from known sets, in a round. Twice as many start from nothing. More bring more
columns, and leave less time for the steps."""
_MOST_ROUNDS = 1500
"""Then the master takes over, even if the prices have not settled."""
_SETTLED = 1e-3
"""Relative. The rounds end when the gap and the rows' shortfall are under this."""
_BALANCE = 0.05
"""For each unit of demand: how far the amounts move in a step, at the expense of the duals."""
_PRICE_NOISE = 0.05
"""Relative. Paths are also sought at prices with this much noise, which finds near ties."""
_IDLE_COST = 0.05
"""Absolute. An idle column with a higher reduced cost is dropped."""


@dataclass
class _PdhgColumn:
    meaning: Activation | Path
    column: LpColumn
    amount: float = 0.0
    """After the latest step."""


class PdhgWarmStart:
    """Column generation in which rounds of PDHG steps take the place of the simplex method."""

    def __init__(self, traffic: Traffic, objective: Length, pricer: SlotPricing) -> None:
        self._traffic = traffic
        self._numbering = traffic.numbering
        self._objective = objective
        self._pricer = pricer
        self._columns: dict[Hashable, _PdhgColumn] = {}
        self._duals = np.zeros(len(objective.lower))
        self._first_sets: list[Activation] = []
        self._random = np.random.default_rng(0)
        self.prices = np.zeros(self._numbering.size)
        """Prices with a good bound, at which no set that was met earns more than 1."""

    @property
    def sets(self) -> list[Activation]:
        meanings = (column.meaning for column in self._columns.values())
        return [meaning for meaning in meanings if isinstance(meaning, Activation)]

    @property
    def paths(self) -> list[Path]:
        meanings = (column.meaning for column in self._columns.values())
        return [meaning for meaning in meanings if isinstance(meaning, Path)]

    def run(self, start: list[Activation], clock: Clock) -> None:
        """Take steps and add columns, from the sets `start`, until the prices have settled."""
        self._first_sets = start
        for chosen in start:
            self._add_set(chosen)
        self._add_cheapest_paths(1 / self._numbering.solo)
        for _ in range(_MOST_ROUNDS):
            if clock.expired or self._round(clock) < _SETTLED:
                break

    def _round(self, clock: Clock) -> float:
        """Some steps, and new columns. Returns how far, relatively, the optimum may still be."""
        length, shortfall = self._take_steps()
        link_duals = self._duals[: self._numbering.size]
        prices = self._pricer.cleaned(link_duals / self._numbering.solo)
        self._add_cheapest_paths(prices)
        self._add_cheapest_paths(prices * self._random.lognormal(0, _PRICE_NOISE, len(prices)))
        most_earned = self._add_improving_sets(prices, clock)

        seemingly_valid = prices / most_earned
        bound = self._bound_of(seemingly_valid)
        # New prices win a near tie, since the old ones may have missed more sets.
        if bound > self._bound_of(self.prices) - _SETTLED * length:
            self.prices = seemingly_valid
        return (abs(length - bound) + shortfall) / max(length, LEAST_VALUE)

    def _bound_of(self, prices: Floats) -> float:
        return self._objective.bound(self._traffic.costs(prices))

    def _take_steps(self) -> tuple[float, float]:
        """Returns the length and the rows' priced shortfall, on average over the steps."""
        program = self._program()
        starts, rows, values, costs, lower = program
        amounts = np.array([column.amount for column in self._columns.values()])
        means = take_steps(program, amounts, self._duals, _BALANCE * lower.sum(), _STEPS)
        for column, amount in zip(self._columns.values(), amounts.tolist(), strict=True):
            column.amount = amount
        reduced_costs = costs - np.add.reduceat(values * self._duals[rows], starts[:-1])
        self._drop_idle(reduced_costs, means)

        covered = np.bincount(rows, values * np.repeat(means, np.diff(starts)), len(lower))
        shortfall = float(np.maximum(lower - covered, 0) @ self._duals)
        time_unit = self._objective.time_unit
        return time_unit * float(means @ costs), time_unit * shortfall

    def _program(self) -> SparseProgram:
        columns = [entry.column for entry in self._columns.values()]
        costs, rows, values = zip(*columns, strict=True)
        return SparseProgram(
            starts=np.cumsum([0, *map(len, rows)]),
            rows=np.concatenate(rows),
            values=np.concatenate(values),
            costs=np.array(costs),
            lower=self._objective.lower,
        )

    def _drop_idle(self, reduced_costs: Floats, means: Floats) -> None:
        """Drop the costliest idle columns. One that is nearly tight still holds prices in place."""
        keys = list(self._columns)
        surplus = len(keys) - COLUMNS_PER_ROW * len(self._duals)
        count = max(surplus, int(np.count_nonzero(reduced_costs > _IDLE_COST)))
        for place in np.argsort(-reduced_costs)[:count].tolist():
            if not means[place]:
                del self._columns[keys[place]]

    def _add_improving_sets(self, prices: Floats, clock: Clock) -> float:
        """Heuristic pricing. Returns the most that a set earned, or 1 if none earned more."""
        starts = self.sets or self._first_sets
        most_earned = 1.0
        for chosen in self._pricer.sample(prices, starts, _SEARCHES, 2 * _SEARCHES, clock):
            earned = float(prices[chosen.links] @ self._numbering.rates(chosen))
            if earned > 1:
                self._add_set(chosen)
                most_earned = max(most_earned, earned)
        return most_earned

    def _add_set(self, chosen: Activation) -> None:
        chosen = chosen.subset(np.argsort(chosen.links))
        rates = self._numbering.rates(chosen)
        shares = rates / self._numbering.solo[chosen.links]
        column = self._objective.slot_column(chosen.links, shares)
        key = (chosen.links.tobytes(), rates.tobytes())
        self._columns.setdefault(key, _PdhgColumn(chosen, column))

    def _add_cheapest_paths(self, prices: Floats) -> None:
        for path in self._traffic.cheapest_paths(prices):
            self._columns.setdefault(path.key, _PdhgColumn(path, self._traffic.path_column(path)))
