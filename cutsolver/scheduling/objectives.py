"""What a master minimises, and the bound that any prices prove.

Prices are *valid* when no feasible set earns more than 1 at them. A schedule of length T then
earns at most T, and that is what its customers pay together (Farley, 1990).
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.scheduling import first_prices
from cutsolver.scheduling.traffic import Traffic

_MOST_SLOTS = 1e6
"""At fixed rates time is counted in slots, as long as that suits the LP's tolerances."""
_LEAST_WEIGHT = 1e-30
"""Relative to the total. No digit of the objective depends on a smaller one."""
_EVEN_SHARE = 1e-8
"""Of even prices, in those of a fair schedule. It costs the bound as much."""
_LEAST_TIME_PRICE, _LEAST_PRICE = 1e-9, 1e-300
"""Absolute. They stand in for a dual of 0 in a division, and no bound rests on them."""
_IMPROVING_POINT = 3e-9
"""Absolute. The least reduced cost of a new point of the logarithm, beyond the LP's tolerance."""


class MasterObjective(ABC):
    lower: Floats
    """The right side of each row of the master."""
    time_unit: float

    @abstractmethod
    def slot(self, links: Ints, shares: Floats) -> LpColumn:
        """The column of a set whose links get these shares of their solo rates."""

    @abstractmethod
    def time_price(self, duals: Floats) -> float: ...

    @abstractmethod
    def value(self, length: float, throughputs: Floats) -> float: ...

    @abstractmethod
    def bound(self, costs: Floats) -> float:
        """From what each customer pays for a unit, at valid prices."""

    @abstractmethod
    def scale(self, value: float) -> float:
        """What a gap is measured against."""

    @abstractmethod
    def promised(self, throughputs: Floats) -> Floats:
        """What the schedule is to deliver, when the master's solution has these throughputs."""

    def completed(self, prices: Floats) -> Floats:
        """Prices that are valid if `prices` are, and whose bound is finite."""
        return prices

    def own_columns(self, duals: Floats | None) -> Iterable[LpColumn]:
        """Columns that are no set or path: the first ones, or those that `duals` call for."""
        return []


class Length(MasterObjective):
    """The length. With equal amounts its inverse is the highest least throughput."""

    def __init__(self, traffic: Traffic, amount: Floats) -> None:
        self.amount = amount
        longest = float((amount / traffic.alone).max())
        whole = traffic.problem.model.integer_slots
        self.time_unit = max(1.0, longest / _MOST_SLOTS) if whole else longest
        self.lower = np.zeros(traffic.row_count)
        self.lower[traffic.rows] = amount / traffic.alone / self.time_unit

    def slot(self, links: Ints, shares: Floats) -> LpColumn:
        return LpColumn(1.0, links, shares)

    def time_price(self, duals: Floats) -> float:
        return 1.0

    def value(self, length: float, throughputs: Floats) -> float:
        return length

    def bound(self, costs: Floats) -> float:
        return float(costs @ self.amount)

    def scale(self, value: float) -> float:
        return value

    def promised(self, throughputs: Floats) -> Floats:
        return self.amount


class ProportionalFairness(MasterObjective):
    """Minus the weighted mean of the logarithms of the throughputs, over one unit of time.

    The logarithm is drawn through more and more points. Each customer mixes its points, in a row
    that they must fill; the last row holds the time.
    """

    def __init__(self, traffic: Traffic, weights: Floats) -> None:
        count, first = len(weights), traffic.row_count
        self._traffic = traffic
        self._weights = np.maximum(weights / weights.sum(), _LEAST_WEIGHT)
        self._even_prices = first_prices.evenly(traffic.problem)
        self._mixing = first + np.arange(count)
        self.time_unit = 1 / count
        self.lower = np.concatenate((np.zeros(first), np.ones(count), [-count]))

    def slot(self, links: Ints, shares: Floats) -> LpColumn:
        return LpColumn(0.0, np.append(links, len(self.lower) - 1), np.append(shares, -1))

    def time_price(self, duals: Floats) -> float:
        return max(float(duals[-1]), _LEAST_TIME_PRICE)

    def value(self, length: float, throughputs: Floats) -> float:
        return -float(self._weights @ np.log(self.promised(throughputs) / length))

    def bound(self, costs: Floats) -> float:
        """If they pay 1 together, the best is that each pays its weight."""
        with np.errstate(divide="ignore"):
            return float(self._weights @ (np.log(costs) - np.log(self._weights)))

    def completed(self, prices: Floats) -> Floats:
        """An unpriced customer makes the bound infinite, however little it weighs."""
        return (1 - _EVEN_SHARE) * prices + _EVEN_SHARE * self._even_prices

    def scale(self, value: float) -> float:
        return 1.0

    def promised(self, throughputs: Floats) -> Floats:
        """No optimum gives a customer less than its weight's share of the time alone."""
        problem = self._traffic.problem
        share = 0.5 * (problem.first_rates / problem.solo).min()
        return np.maximum(throughputs, share * self._weights * self._traffic.alone)

    def own_columns(self, duals: Floats | None) -> Iterable[LpColumn]:
        count = len(self._weights)
        weights = self._weights * count
        # Past the highest throughput, or a customer who has it would never get its true price.
        most = 2 * count * self._traffic.problem.solo.max() / self._traffic.alone
        if duals is None:
            customers = np.repeat(np.arange(count), 8)
            points = np.geomspace(weights / 2, most, 8, axis=1).ravel()
        else:
            prices = duals[self._traffic.rows]
            points = np.minimum(weights / np.maximum(prices, _LEAST_PRICE), most)
            gain = duals[self._mixing] - prices * points - weights * np.log(2 * most / points)
            customers = np.flatnonzero(gain > _IMPROVING_POINT)
            points = points[customers]
        # Measured from above every point, each cost is positive, so no row is filled past 1.
        costs = weights[customers] * np.log(2 * most[customers] / points)
        rows = np.column_stack((self._traffic.rows, self._mixing))[customers]
        return map(LpColumn, costs.tolist(), rows, np.column_stack((-points, np.ones(len(points)))))
