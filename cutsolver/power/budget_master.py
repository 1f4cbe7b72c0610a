"""Good prices for the power budgets within a box of powers, by column generation (Kelley, 1960).

The master mixes known powers, so that the mixture keeps the budgets and has the highest value. Its
duals are the multipliers, and a local search at those gives the next powers. All this only steers
`budget_prices.py`. No bound rests on it.
"""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.power import primal
from cutsolver.power.network import TINY, PowerProblem, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints

_MASTER_WORK = 400_000
"""For one linear program."""


class Box(NamedTuple):
    """The powers with low <= x <= high, at [link]. A link with a positive `low` must be on."""

    low: Floats
    high: Floats

    def holds(self, points: Floats) -> Floats:
        """Those of the `points`, at [point, link], that lie in it."""
        return np.asarray(points[((points >= self.low) & (points <= self.high)).all(axis=1)])


class Mixture(NamedTuple):
    """The master's solution."""

    points: Floats
    """At [point, link]: the shares that it mixes."""
    amounts: Floats
    value: float
    """No multipliers can prove a lower bound."""
    multipliers: Floats


class BudgetMaster:
    """The known powers of all boxes. They meet the thresholds, and may exceed the budgets."""

    def __init__(self, problem: PowerProblem) -> None:
        self._problem = problem
        self._random_state = np.array([problem.tracker.settings.seed], np.int64)
        self._points = problem.best[None]

    def add(self, shares: Floats) -> None:
        self._points = np.vstack((self._points, shares))

    def best_response(self, box: Box, multipliers: Floats) -> tuple[Floats, float]:
        """The best powers in a box that a short search finds at these multipliers.

        Also returns the bound that would follow if no powers were better; -inf if it finds none.
        """
        problem = self._problem
        net = problem.network
        priced = net._replace(price=net.price + multipliers @ net.usage, usage=net.usage[:0])
        known = box.holds(self._points)
        known_values = priced.earnings(known).sum(axis=1)
        known_value = float(known_values.max(initial=-np.inf))
        start = known[known_values.argmax()] if len(known) else np.clip(problem.best, *box)
        shares, value = self._searched(priced, box, start)
        refund = float(multipliers.sum())
        if value <= known_value:  # The ascent drops a link that is just at its threshold.
            return start, known_value + refund
        self.add(shares)
        return shares, value + refund

    def _searched(self, priced: ScaledNetwork, box: Box, start: Floats) -> tuple[Floats, float]:
        """The result of a short local search within a box, and its value."""
        links = np.flatnonzero(box.high)
        shares = np.zeros(priced.size)
        if not len(links):
            return shares, 0.0
        high = box.high[links]
        within = _within(priced, box, links)
        clock = self._problem.tracker.clock
        found, value = primal.short_search(within, start[links] / high, self._random_state, clock)
        shares[links] = np.clip(found * high, box.low[links], high)
        return shares, value

    def best_mixture(self, box: Box) -> Mixture | None:
        """The master's solution over the known powers in a box, or None if there are none.

        It may exceed all budgets for a penalty, which keeps the multipliers' sum under the best
        value. More could prove nothing, since the solver reports no negative bound.
        """
        from cutsolver.branch_and_cut.engines.highs import quiet_highs, run_highs  # It loads HiGHS.

        problem = self._problem
        net = problem.network
        points = box.holds(np.vstack((self._points, problem.best)))
        count = len(points)
        if not count:
            return None
        scale = max(problem.floor, TINY)
        values = net.earnings(points).sum(axis=1) / scale
        columns = np.arange(count + 1)  # The last one is the excess.
        highs = quiet_highs()
        highs.addVars(count + 1, np.zeros(count + 1), np.full(count + 1, math.inf))
        highs.changeColsCost(count + 1, columns, np.append(-values, 1))
        for loads in net.usage @ points.T:
            highs.addRow(-math.inf, 1, count + 1, columns, np.append(loads, -1))
        highs.addRow(1, 1, count, columns[:-1], np.ones(count))
        run_highs(highs)
        problem.tracker.clock.spend(_MASTER_WORK)

        solution = highs.getSolution()
        amounts = np.array(solution.col_value[:-1])
        value = float(values @ amounts - solution.col_value[-1]) * scale
        multipliers = np.maximum(-np.array(solution.row_dual[:-1]), 0) * scale
        return Mixture(points[amounts > 0], amounts[amounts > 0], value, multipliers)


def _within(net: ScaledNetwork, box: Box, links: Ints) -> ScaledNetwork:
    """The network of these links, whose caps and least shares are those of the box."""
    net = net.subset(links)
    low = box.low[links]
    high = box.high[links]
    return net._replace(
        effect=net.effect * high[:, None] / high,
        noise=net.noise / high,
        lowest=np.maximum(net.lowest, low) / high,
        required=net.required | (low > 0),
        price=net.price * high,
    )
