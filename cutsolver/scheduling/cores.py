"""Bounds from the crowded core of a network.

In a wide network most links fit beside the others for free. They only make the master degenerate,
and the shortest schedule of any part of the links is a bound for all of them.
"""

from collections.abc import Iterator

import numpy as np

from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.first_prices import rivalry
from cutsolver.scheduling.master import Master
from cutsolver.scheduling.objectives import Length
from cutsolver.scheduling.pricing import SlotPricing
from cutsolver.scheduling.problem import Plan, SchedulingProblem
from cutsolver.scheduling.traffic import LinkTraffic
from cutsolver.scheduling.warm_start import MOST_LINKS

_CORE_GROWTH = 1.25
"""Of the links, from one core to the next."""


def prices_of_cores(
    problem: SchedulingProblem,
    amount: Floats,
    prices: Floats,
    plan: Plan,
    settings: Settings,
    clock: Clock,
) -> Iterator[Floats]:
    """Valid prices from ever larger cores, which grow from the links that `prices` name."""
    core, tuning = prices > 0, settings.tuning.schedules
    limit = min(tuning.largest_core * problem.size, MOST_LINKS)
    while (size := int(_CORE_GROWTH * core.sum()) + 5) < limit and not clock.expired:
        pull = np.where(core, np.inf, rivalry(problem, prices * amount))
        core[np.argsort(-pull, kind="stable")[:size]] = True
        part = SchedulingProblem(problem.model, problem.spread(core.astype(float)) > 0)
        traffic, place = LinkTraffic(part), np.cumsum(core) - 1
        start = [(time, s._replace(links=place[s.links[core[s.links]]])) for time, s in plan]
        master = Master(
            traffic,
            Length(traffic, amount[core]),
            SlotPricing(part, settings),
            prices[core],
            start,
            clock,
        )
        master.optimise(clock)
        prices = np.zeros(problem.size)
        prices[core] = master.prices
        yield prices
