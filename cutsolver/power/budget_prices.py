"""A bound under power budgets, from putting a price on each: their Lagrangian relaxation.

For any *multipliers* m >= 0, no powers x within the budgets have a value over

    sum of m  +  max over all powers of  (value(x) - m . usage x).

That maximum is a problem without budgets, so tangents and blocks serve it too. The bound is the
optimum if some multipliers make the best powers that maximum. Otherwise a *duality gap* is left,
which only the chords can close. It tends to be small where many links share a budget.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.power import primal
from cutsolver.power.network import PowerProblem
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.bounds import rounded_up

_SOURCE = "priced budgets"
_ROUNDS = 10
"""Of the search for multipliers. More leave a smaller duality gap, and delay the first bound."""
_GAP_SHARE = 0.1
"""Relative to the duality gap: what the proof may give away beyond that. Less takes longer."""
_CLEAR_GAIN = 1e-6
"""Relative. Powers that are so much better have other multipliers."""
_TOLERANCE_DIVISOR = 4
"""Of the solve's tolerance, the priced problem may use one such part, and rounding another."""


class PricedBudgets:
    """The relaxation, which is solved again whenever it has led to better powers."""

    def __init__(self, problem: PowerProblem, prove: Callable[[Tracker], Iterator[None]]) -> None:
        """`prove` is an exact method for a problem without budgets."""
        self._problem = problem
        self._prove = prove
        self._random_state = np.array([problem.tracker.settings.seed], np.int64)
        self._known = [problem.best]
        """Powers that were best at some multipliers. They may exceed the budgets."""
        self.has_duality_gap = False
        """Whether the proof under way is known to fall short of the problem's goal."""

    def steps(self) -> Iterator[None]:
        problem = self._problem
        while problem.tracker.has_solution:
            multipliers = yield from self._good_multipliers()
            value_before = problem.value
            yield from self._prove_at(multipliers)
            if not self._has_gained_on(value_before):
                return

    def _has_gained_on(self, value: float) -> bool:
        return self._problem.value > value + _CLEAR_GAIN * abs(value)

    def _good_multipliers(self) -> Generator[None, None, Floats]:
        """Those with the lowest estimated bound, in steps from the best powers' own.

        A step is along a subgradient, and aims at the best value (Polyak, 1969).
        """
        problem = self._problem
        net = problem.network
        multipliers = chosen = primal.multipliers_at(net, problem.best)
        least_estimate = np.inf
        length = 1.0
        for _ in range(_ROUNDS):
            value_before = problem.value
            shares, estimate = self._estimate(multipliers)
            primal.offer_polished(problem, shares, _SOURCE)
            if estimate < least_estimate:
                chosen = multipliers
                least_estimate = estimate
            else:
                length /= 2
            yield

            if self._has_gained_on(value_before):
                multipliers = primal.multipliers_at(net, problem.best)
                continue
            overload = net.usage @ shares - 1
            overload[(multipliers == 0) & (overload < 0)] = 0
            if estimate <= (problem.value + problem.goal) / 2 or not overload.any():
                break
            step = length * (estimate - problem.value) / (overload @ overload)
            multipliers = np.maximum(multipliers + step * overload, 0)
        return chosen

    def _estimate(self, multipliers: Floats) -> tuple[Floats, float]:
        """The best powers that a short search finds at these multipliers, and the bound by them."""
        problem = self._problem
        net = problem.network
        priced = net._replace(price=net.price + multipliers @ net.usage, usage=net.usage[:0])
        starts = np.array([problem.best, *self._known])
        start = starts[priced.earnings(starts).sum(axis=1).argmax()]
        shares, value = primal.short_search(
            priced, start, self._random_state, problem.tracker.clock
        )
        self._known.append(shares)
        return shares, value + float(multipliers.sum())

    def _prove_at(self, multipliers: Floats) -> Iterator[None]:
        """Solve the priced problem, and pass on its powers and its bounds."""
        problem = self._problem
        outer = problem.tracker
        refund = float(multipliers.sum()) * problem.scale
        priced = self._priced_tracker(multipliers)
        priced.cutoff = self._aim(priced.lower + refund) - refund
        offered = priced.best
        # The last round passes on what the proof's final step has found.
        for _ in chain(self._prove(priced), [None]):
            if priced.best is not offered:
                offered = priced.best
                primal.offer_polished(problem, problem.shares_of(offered), _SOURCE)
            bound = max(priced.upper, priced.lower)
            outer.tighten(rounded_up(bound + refund, abs(bound) + refund), _SOURCE)
            priced.cutoff = max(priced.cutoff, self._aim(priced.lower + refund) - refund)
            yield

    def _aim(self, reached: float) -> float:
        """The bound that is worth proving, if none can be under `reached`. Both are a tracker's."""
        outer = self._problem.tracker
        goal = max(outer.incumbent_cutoff(outer.settings.gap), outer.cutoff or -np.inf)
        goal -= outer.room(goal) / _TOLERANCE_DIVISOR
        self.has_duality_gap = reached > goal
        return max(goal, reached + _GAP_SHARE * (reached - outer.lower))

    def _priced_tracker(self, multipliers: Floats) -> Tracker:
        problem = self._problem
        outer = problem.tracker
        net = problem.network
        price_at_cap = (net.price + multipliers @ net.usage) * problem.scale
        power_price = np.zeros(outer.instance.link_count)
        power_price[problem.loads.link] = price_at_cap / problem.caps
        model = replace(problem.without_budgets(), power_price=power_price)
        settings = replace(outer.settings, gap=0, time_limit=None)
        priced = Tracker(model, settings, None, outer.clock)
        priced.tolerance = outer.tolerance / _TOLERANCE_DIVISOR
        priced.wants_early_bounds = outer.wants_early_bounds
        priced.pool = outer.pool
        priced.offer(outer.best, "start")
        return priced
