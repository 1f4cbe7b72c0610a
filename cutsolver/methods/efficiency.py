"""The best energy efficiency over continuous powers, by Dinkelbach's (1967) method.

The efficiency is R / (C + P): the weighted sum-rate, over the circuit's power and the amplifiers'.
With the best efficiency so far as the price of power, maximise R - price * P. If that is at most
price * C, no powers are more efficient. Otherwise the maximiser is, and the price rises.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import continuous_power
from cutsolver.model.network.loads import Loads
from cutsolver.model.objectives import RATE
from cutsolver.power import primal
from cutsolver.power.network import PowerProblem
from cutsolver.runtime.constants import GAP_TOLERANCE

_FAINT_SHARE = 1e-3
"""Relative to its cap: the power from which a link that is off starts the first ascent."""
_SOURCE = "dinkelbach"


def maximise(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """The exact method, with one priced sum-rate for each improvement of the incumbent."""
    problem = PowerProblem(tracker)
    primal.serve_the_required(problem)
    if not tracker.finished:
        start = np.where(problem.best == 0, _FAINT_SHARE, problem.best)
        primal.offer_polished(problem, start, "greedy")
        continuous_power.offer_the_best_link_alone(problem)
    last_efficiency = -1.0
    while tracker.lower > last_efficiency and not tracker.finished:
        last_efficiency = tracker.lower
        yield from _solve_at_one_price(tracker, loads)


def _solve_at_one_price(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """Work on the priced sum-rate until it proves the incumbent, or a higher price would pay."""
    circuit_power = tracker.model.asked.circuit_power or 0
    efficiency_before = tracker.lower
    price = max(tracker.incumbent_cutoff(tracker.settings.gap), 0.0)
    priced = _priced_tracker(tracker, price)
    value_before = priced.lower
    # The last round passes on what the search's final step has found.
    for _ in chain(continuous_power.search(priced, loads), [None]):
        tracker.offer(priced.best, _SOURCE)
        # R - price * P is at most the bound, so R / (C + P) is at most this.
        tracker.tighten(max(price, priced.upper / circuit_power), _SOURCE)
        # A proof ends over the cutoff by what it has gained itself. A higher price closes that.
        gained = priced.lower - value_before
        is_near_its_end = priced.upper < priced.cutoff + 2 * gained
        has_improved = tracker.lower > efficiency_before
        if (has_improved and is_near_its_end) or tracker.lower > price or tracker.finished:
            return
        yield


def _priced_tracker(outer: Tracker, price: float) -> Tracker:
    """A tracker for R - price * P, which needs no bound under price * C."""
    asked = outer.model.asked
    power_price = np.full(outer.instance.link_count, price / (asked.amplifier_efficiency or 1))
    model = replace(outer.model, objective=RATE, power_price=power_price)
    settings = replace(outer.settings, gap=0, time_limit=None)
    priced = Tracker(model, settings, clock=outer.clock, statistics=outer.statistics)
    priced.cutoff = price * (asked.circuit_power or 0)
    priced.tolerance = GAP_TOLERANCE
    priced.wants_early_bounds = outer.wants_early_bounds
    priced.pool = outer.pool
    priced.offer(outer.best, "start")
    return priced
