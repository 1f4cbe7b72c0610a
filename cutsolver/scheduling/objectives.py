"""What a master minimises, and the bound that any valid prices prove.

No feasible set earns more than 1 at valid prices. A schedule of length T then earns at most T, and
that is what its customers pay together (Farley, 1990).
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.scheduling import first_prices
from cutsolver.scheduling.traffic import Traffic

_MOST_SLOTS = 1e6
"""At fixed rates time is counted in slots, as long as no demand needs more. Beyond that the LP's
absolute tolerances would be lost in rounding."""
_LEAST_WEIGHT = 1e-30
"""Relative to the total. No digit of the objective depends on a smaller one."""
_EVEN_SHARE = 1e-8
"""The share of even prices in those of a fair schedule. It costs the bound as much."""
_LEAST_TIME_PRICE = 1e-9
"""Absolute. It stands in for a dual of 0 in a division, and no bound rests on it."""
_LEAST_PRICE = 1e-300
"""Absolute. The same for a customer's dual."""
_IMPROVING_POINT = 3e-9
"""Absolute. The least reduced cost of a new point of the logarithm, beyond the LP's tolerance."""
_FIRST_POINTS = 8
"""Of each customer's logarithm. More save early rounds, and stay in the LP for good."""


class MasterObjective(ABC):
    """The part of a master that depends on the objective: costs, right sides and bounds."""

    lower: Floats
    """The right side of each row of the master. All rows are of the kind `>=`."""
    time_unit: float
    """The duration for which an amount of 1 in a column stands."""

    @abstractmethod
    def slot_column(self, links: Ints, shares: Floats) -> LpColumn:
        """The column of a set whose links get these shares of their solo rates."""

    @abstractmethod
    def time_price(self, duals: Floats) -> float:
        """What a unit of time costs in the LP. The other duals are divided by it to give prices."""

    @abstractmethod
    def value(self, length: float, throughputs: Floats) -> float:
        """The value of a plan of this length, in which the customers get these amounts."""

    @abstractmethod
    def bound(self, costs: Floats) -> float:
        """A lower bound on the value, from what each customer pays for a unit at valid prices."""

    @abstractmethod
    def scale(self, value: float) -> float:
        """What a gap is measured against."""

    @abstractmethod
    def promised(self, throughputs: Floats) -> Floats:
        """What the schedule is to deliver, when the master's solution has these throughputs."""

    def with_finite_bound(self, prices: Floats) -> Floats:
        """Prices that are valid if `prices` are, and whose bound is finite."""
        return prices

    def own_columns(self, duals: Floats | None) -> Iterable[LpColumn]:
        """Columns that are no set or path: the first ones, or those that `duals` call for."""
        return []


class Length(MasterObjective):
    """The time in which each customer gets its `amount`.

    With amounts of 1 its inverse is the highest least throughput, so it serves max-min too.
    """

    def __init__(self, traffic: Traffic, amount: Floats) -> None:
        self.amount = amount
        time_alone = amount / traffic.alone
        longest = float(time_alone.max())
        if traffic.numbering.model.integer_slots:
            self.time_unit = max(1.0, longest / _MOST_SLOTS)
        else:
            self.time_unit = longest
        self.lower = np.zeros(traffic.row_count)
        self.lower[traffic.rows] = time_alone / self.time_unit

    def slot_column(self, links: Ints, shares: Floats) -> LpColumn:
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

    The logarithm is drawn through more and more *points*. A point is a column that takes some
    throughput from its customer's row, and costs minus the logarithm of that throughput.

    After the traffic's rows, each customer has a *mixing row*, in which the amounts of its points
    must add up to 1. The last row limits the total time.
    """

    def __init__(self, traffic: Traffic, weights: Floats) -> None:
        count = len(weights)
        self._traffic = traffic
        self._weights = np.maximum(weights / weights.sum(), _LEAST_WEIGHT)
        self._even_prices = first_prices.evenly(traffic.numbering)
        self._mixing_rows = traffic.row_count + np.arange(count)
        self._time_row = traffic.row_count + count
        self.time_unit = 1 / count
        self.lower = np.concatenate((np.zeros(traffic.row_count), np.ones(count), [-count]))

    def slot_column(self, links: Ints, shares: Floats) -> LpColumn:
        return LpColumn(0.0, np.append(links, self._time_row), np.append(shares, -1))

    def time_price(self, duals: Floats) -> float:
        return max(float(duals[self._time_row]), _LEAST_TIME_PRICE)

    def value(self, length: float, throughputs: Floats) -> float:
        return -float(self._weights @ np.log(self.promised(throughputs) / length))

    def bound(self, costs: Floats) -> float:
        """The customers pay at most 1 together, and the best is that each pays its weight."""
        with np.errstate(divide="ignore"):
            return float(self._weights @ (np.log(costs) - np.log(self._weights)))

    def with_finite_bound(self, prices: Floats) -> Floats:
        """An unpriced customer makes the bound infinite, however little it weighs."""
        return (1 - _EVEN_SHARE) * prices + _EVEN_SHARE * self._even_prices

    def scale(self, value: float) -> float:
        return 1.0

    def promised(self, throughputs: Floats) -> Floats:
        """The throughputs, raised to a floor that keeps each logarithm finite.

        No optimum gives a customer less than its weight's share of the time in its first slots.
        The floor is half of that.
        """
        numbering = self._traffic.numbering
        share = 0.5 * (numbering.first_rates / numbering.solo).min()
        return np.maximum(throughputs, share * self._weights * self._traffic.alone)

    def own_columns(self, duals: Floats | None) -> Iterable[LpColumn]:
        """Points of the logarithms: a first spread of them, or each customer's most improving."""
        traffic = self._traffic
        count = len(self._weights)
        weights = self._weights * count  # In the LP's unit of time, as the points are.
        # Past the highest throughput, or a customer who has it would never get its true price.
        highest = 2 * count * traffic.numbering.solo.max() / traffic.alone

        def costs_of(points: Floats, customers: Ints) -> Floats:
            # Measured from above every point, each cost is positive, so no row is filled past 1.
            return weights[customers] * np.log(2 * highest[customers] / points)

        customers = np.arange(count)
        if duals is None:
            customers = np.repeat(customers, _FIRST_POINTS)
            points = np.geomspace(weights / 2, highest, _FIRST_POINTS, axis=1).ravel()
        else:
            prices = duals[traffic.rows]
            # There the slope of the weighted logarithm equals the price.
            points = np.minimum(weights / np.maximum(prices, _LEAST_PRICE), highest)
            gains = duals[self._mixing_rows] - prices * points - costs_of(points, customers)
            customers = np.flatnonzero(gains > _IMPROVING_POINT)
            points = points[customers]
        rows = np.column_stack((traffic.rows, self._mixing_rows))[customers]
        values = np.column_stack((-points, np.ones(len(points))))
        return map(LpColumn, costs_of(points, customers).tolist(), rows, values)
