"""A warm start for a large master, by the primal-dual hybrid gradient method (PDHG).

Where most links carry nothing, the simplex method gives them wild prices, and the master crawls.
PDHG (Chambolle and Pock, 2011) moves all prices a little at a time, so columns
can be added as it runs. It proves nothing: the master only takes its columns and its prices.
"""

from dataclasses import dataclass

import numpy as np

from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.checking.set_verifier import Activation
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import LEAST_VALUE
from cutsolver.runtime.kernels.jit import kernel
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.master import COLUMNS_PER_ROW
from cutsolver.scheduling.objectives import Length
from cutsolver.scheduling.pricing import SlotPricing
from cutsolver.scheduling.traffic import Path, Traffic

MOST_LINKS = 3000
"""On more, the first-order steps take too long themselves."""
_STEPS, _STARTS, _MOST_ROUNDS = 150, 20, 1500
"""In a round: steps, and local searches from known sets. Twice as many start from nothing."""
_SETTLED = 1e-3
"""Relative. The rounds end when the gap and the rows' shortfall are under this."""
_BALANCE = 0.05
"""The primal steps over the dual ones, for each unit of demand."""
_SLACK = 0.05
"""Absolute. An idle column with a higher reduced cost is dropped."""


@dataclass
class _Entry:
    meaning: Activation | Path
    column: LpColumn
    amount: float = 0.0
    mean: float = 0.0


class PdhgWarmStart:
    def __init__(self, traffic: Traffic, objective: Length, pricer: SlotPricing) -> None:
        self._traffic, self._objective, self._pricer = traffic, objective, pricer
        self._problem = traffic.problem
        self._entries: dict[object, _Entry] = {}
        self._duals = np.zeros(len(objective.lower))
        self._lower, self._length = objective.lower, 0.0
        self._start: list[Activation] = []
        self._random = np.random.default_rng(0)
        self.prices = np.zeros(self._problem.size)
        """At which no known set earns more than 1."""

    @property
    def sets(self) -> list[Activation]:
        return [e.meaning for e in self._entries.values() if isinstance(e.meaning, Activation)]

    @property
    def paths(self) -> list[Path]:
        return [e.meaning for e in self._entries.values() if isinstance(e.meaning, Path)]

    def run(self, start: list[Activation], clock: Clock) -> None:
        self._start = start
        for chosen in start:
            self._entry_of(chosen)
        self._add_paths(1 / self._problem.solo)
        for _ in range(_MOST_ROUNDS):
            if clock.expired or self._round(clock) < _SETTLED:
                break

    def _round(self, clock: Clock) -> float:
        """Some steps, and new columns. Returns how far, relatively, the optimum may still be."""
        self._length, shortfall = self._step()
        prices = self._pricer.cleaned(self._duals[: self._problem.size] / self._problem.solo)
        self._add_paths(prices)
        self._add_paths(prices * self._random.lognormal(0, 0.05, len(prices)))
        most = 1.0
        for chosen in self._pricer.sample(
            prices, self.sets or self._start, _STARTS, 2 * _STARTS, clock
        ):
            if (earned := float(prices[chosen.links] @ self._problem.rates(chosen))) > 1:
                self._entry_of(chosen)
                most = max(most, earned)
        paying = self._lower[self._traffic.rows] * self._traffic.alone * self._objective.time_unit
        bound, known = (self._traffic.costs(p) @ paying for p in (prices / most, self.prices))
        if bound > known - _SETTLED * self._length:  # The old one may have missed more sets.
            self.prices = prices / most
        return float(abs(self._length - bound) + shortfall) / max(self._length, LEAST_VALUE)

    def _step(self) -> tuple[float, float]:
        """Returns the length and the rows' shortfall, on average over the steps."""
        entries, lower = list(self._entries.values()), self._lower
        costs, rows, values = zip(*(entry.column for entry in entries), strict=True)
        starts, flat = np.cumsum([0, *map(len, rows)]), np.concatenate(rows)
        sizes = np.abs(matrix := np.concatenate(values))
        balance = _BALANCE * lower.sum()
        strides = balance / np.add.reduceat(sizes, starts[:-1])
        dual_strides = 1 / balance / np.maximum(np.bincount(flat, sizes, len(lower)), 1)
        amounts, means = np.array([entry.amount for entry in entries]), np.zeros(len(entries))
        program = starts, flat, matrix, np.array(costs), lower
        _steps(
            program,
            strides,
            dual_strides,
            amounts,
            means,
            self._duals,
            np.empty(len(lower)),
            _STEPS,
        )
        excess = costs - np.add.reduceat(matrix * self._duals[flat], starts[:-1])
        for entry, amount, mean in zip(entries, amounts.tolist(), means.tolist(), strict=True):
            entry.amount, entry.mean = amount, mean
        # An idle column that is nearly tight still holds the prices in place.
        room = max(0, len(entries) - COLUMNS_PER_ROW * len(lower))
        keys, costliest = list(self._entries), np.argsort(-excess)
        for place in costliest[: max(room, np.count_nonzero(excess > _SLACK))].tolist():
            if not means[place]:
                del self._entries[keys[place]]
        met = np.bincount(flat, matrix * np.repeat(means, np.diff(starts)), len(lower))
        unit = self._objective.time_unit
        return unit * float(means @ costs), unit * float(np.maximum(lower - met, 0) @ self._duals)

    def _entry_of(self, chosen: Activation) -> _Entry:
        chosen = chosen.subset(np.argsort(chosen.links))
        rates = self._problem.rates(chosen)
        column = self._objective.slot(chosen.links, rates / self._problem.solo[chosen.links])
        key = chosen.links.tobytes(), rates.tobytes()
        return self._entries.setdefault(key, _Entry(chosen, column))

    def _add_paths(self, prices: Floats) -> None:
        for path in self._traffic.cheapest(prices):
            key = path.customer, path.links.tobytes()
            self._entries.setdefault(key, _Entry(path, self._traffic.column(path)))


def compile_steps() -> None:
    """Only a large schedule would call the kernel, so this calls it on an empty program."""
    starts, none = np.zeros(1, np.int64), np.zeros(0)
    _steps((starts, starts[1:], none, none, none), none, none, none, none, none, none, 0)


@kernel
def _steps(
    program: tuple[Ints, Ints, Floats, Floats, Floats],
    strides: Floats,
    dual_strides: Floats,
    amounts: Floats,
    means: Floats,
    duals: Floats,
    short: Floats,
    steps: int,
) -> None:
    starts, rows, values, costs, lower = program
    for _ in range(steps):
        for row in range(len(lower)):
            short[row] = lower[row]
        for column in range(len(costs)):
            slope = costs[column]
            for entry in range(starts[column], starts[column + 1]):
                slope -= values[entry] * duals[rows[entry]]
            moved = max(0.0, amounts[column] - strides[column] * slope)
            ahead, amounts[column] = 2 * moved - amounts[column], moved
            means[column] += moved / steps
            if ahead:
                for entry in range(starts[column], starts[column + 1]):
                    short[rows[entry]] -= values[entry] * ahead
        for row in range(len(lower)):
            duals[row] = max(0.0, duals[row] + dual_strides[row] * short[row])
