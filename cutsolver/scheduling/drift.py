"""Columns and prices for a large master, by small steps of both.

Where most links carry nothing, the simplex method gives them wild prices, and the master crawls.
The primal-dual method of Chambolle and Pock (2011) moves all prices a little at a time, so columns
can be added as it runs. It proves nothing: the master only takes its columns and its prices.
"""

from dataclasses import dataclass

import numpy as np

from cutsolver.checking.set_rule import Activation
from cutsolver.formulations.model import Column
from cutsolver.scheduling.aims import Shortest
from cutsolver.scheduling.pricing import Pricer
from cutsolver.scheduling.traffic import Path, Traffic
from cutsolver.support.arrays import Floats, Ints
from cutsolver.support.clock import Clock
from cutsolver.support.jit import kernel

_STEPS, _CLIMBS, _MOST_ROUNDS = 150, 40, 1500
_IDLE_ROUNDS = 4
_SETTLED = 1e-3
"""Relative, for the shortfall of the rows and for the gap."""


@dataclass
class _Entry:
    meaning: Activation | Path
    column: Column
    amount: float = 0.0
    idle: int = 0


class Drift:
    def __init__(self, traffic: Traffic, aim: Shortest, pricer: Pricer) -> None:
        self._traffic, self._aim, self._pricer = traffic, aim, pricer
        self._air = traffic.air
        self._entries: dict[object, _Entry] = {}
        self._duals = np.zeros(len(aim.lower))
        self._random = np.random.default_rng(0)
        self.prices = np.zeros(self._air.size)
        """At which no known set earns more than 1."""

    @property
    def sets(self) -> list[Activation]:
        return [e.meaning for e in self._entries.values() if isinstance(e.meaning, Activation)]

    @property
    def paths(self) -> list[Path]:
        return [e.meaning for e in self._entries.values() if isinstance(e.meaning, Path)]

    def run(self, start: list[Activation], clock: Clock) -> None:
        self._add_sets(start, None)
        self._add_paths(1 / self._air.solo)
        for _ in range(_MOST_ROUNDS):
            if clock.expired:
                break
            length, shortfall = self._step()
            prices = self._pricer.cleaned(self._duals[: self._air.size] / self._air.solo)
            self._add_paths(prices)
            self._add_paths(prices * self._random.lognormal(0, 0.05, len(prices)))
            found = self._pricer.sample(prices, self.sets or start, _CLIMBS, clock)
            prices = prices / max(1.0, self._add_sets(found, prices))
            bounds = [self._aim.bound(self._traffic.costs(p)) for p in (prices, self.prices)]
            # An old bound may only have been lucky in the sets that were missed.
            self.prices = prices if bounds[0] > bounds[1] - _SETTLED * length else self.prices
            if abs(length - bounds[0]) + shortfall < _SETTLED * length:
                break

    def _step(self) -> tuple[float, float]:
        """Returns the length and the rows' shortfall, on average over the steps."""
        entries, lower = list(self._entries.values()), self._aim.lower
        costs, rows, values = zip(*(entry.column for entry in entries), strict=True)
        starts, flat = np.cumsum([0, *map(len, rows)]), np.concatenate(rows)
        sizes = np.abs(matrix := np.concatenate(values))
        balance = 0.05 * lower.sum() / np.sqrt(np.count_nonzero(lower) / 10)
        strides = balance / np.add.reduceat(sizes, starts[:-1])
        dual_strides = 1 / balance / np.maximum(np.bincount(flat, sizes, len(lower)), 1)
        amounts, means = np.array([entry.amount for entry in entries]), np.zeros(len(entries))
        program = starts, flat, matrix, np.array(costs), lower
        _steps(program, strides, dual_strides, amounts, means, self._duals, np.empty(len(lower)))
        for (key, entry), amount, mean in zip(
            list(self._entries.items()), amounts, means, strict=True
        ):
            entry.amount, entry.idle = amount, 0 if mean else entry.idle + 1
            if entry.idle > _IDLE_ROUNDS:
                del self._entries[key]
        met = np.bincount(flat, matrix * np.repeat(means, np.diff(starts)), len(lower))
        unit = self._aim.time_unit
        return unit * float(means @ costs), unit * float(np.maximum(lower - met, 0) @ self._duals)

    def _add_sets(self, sets: list[Activation], prices: Floats | None) -> float:
        """Those that earn more than 1. Returns the most that one earns."""
        most = 0.0
        for chosen in sets:
            chosen = chosen.subset(np.argsort(chosen.links))
            rates = self._air.rates(chosen)
            earned = 0.0 if prices is None else float(prices[chosen.links] @ rates)
            most = max(most, earned)
            if len(rates) and (prices is None or earned > 1):
                column = self._aim.slot(chosen.links, rates / self._air.solo[chosen.links])
                key = chosen.links.tobytes(), rates.tobytes()
                self._entries.setdefault(key, _Entry(chosen, column))
        return most

    def _add_paths(self, prices: Floats) -> None:
        for path in self._traffic.cheapest(prices):
            key = path.customer, path.links.tobytes()
            self._entries.setdefault(key, _Entry(path, self._traffic.column(path)))


@kernel
def _steps(
    program: tuple[Ints, Ints, Floats, Floats, Floats],
    strides: Floats,
    dual_strides: Floats,
    amounts: Floats,
    means: Floats,
    duals: Floats,
    short: Floats,
) -> None:
    starts, rows, values, costs, lower = program
    for _ in range(_STEPS):
        for row in range(len(lower)):
            short[row] = lower[row]
        for column in range(len(costs)):
            slope = costs[column]
            for entry in range(starts[column], starts[column + 1]):
                slope -= values[entry] * duals[rows[entry]]
            moved = max(0.0, amounts[column] - strides[column] * slope)
            ahead, amounts[column] = 2 * moved - amounts[column], moved
            means[column] += moved / _STEPS
            if ahead:
                for entry in range(starts[column], starts[column + 1]):
                    short[rows[entry]] -= values[entry] * ahead
        for row in range(len(lower)):
            duals[row] = max(0.0, duals[row] + dual_strides[row] * short[row])
