"""Bounds from the crowded core of a network.

In a wide network most links fit beside the others for free. They only make the master degenerate,
and the shortest schedule of any part of the links is a bound for all of them.
"""

from collections.abc import Iterator

import numpy as np

from cutsolver.scheduling.aims import Shortest
from cutsolver.scheduling.air import Air, Plan
from cutsolver.scheduling.first_prices import rivalry
from cutsolver.scheduling.master import Master
from cutsolver.scheduling.pricing import Pricer
from cutsolver.scheduling.traffic import LinkTraffic
from cutsolver.state.settings import Settings
from cutsolver.support.arrays import Floats
from cutsolver.support.clock import Clock

_GROWTH = 1.25
_LARGEST_SHARE, _MOST_LINKS = 0.7, 3000


def prices_of_cores(
    air: Air, amount: Floats, prices: Floats, plan: Plan, settings: Settings, clock: Clock
) -> Iterator[Floats]:
    """Valid prices from ever larger cores, which grow from the links that `prices` name."""
    core = prices > 0
    while (size := int(_GROWTH * core.sum()) + 5) < min(
        _LARGEST_SHARE * air.size, _MOST_LINKS
    ) and not clock.expired:
        pull = np.where(core, np.inf, rivalry(air, prices * amount))
        core[np.argsort(-pull, kind="stable")[:size]] = True
        part = Air(air.original, air.terms, air.weighted(core.astype(float)).weights > 0)
        traffic, place = LinkTraffic(part), np.cumsum(core) - 1
        start = [(time, s._replace(links=place[s.links[core[s.links]]])) for time, s in plan]
        master = Master(
            traffic, Shortest(traffic, amount[core]), Pricer(part, settings), prices[core], start
        )
        master.optimise(clock, lambda: True)
        prices = np.zeros(air.size)
        prices[core] = master.prices
        yield prices
