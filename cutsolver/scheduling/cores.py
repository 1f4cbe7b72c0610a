"""Bounds from the crowded core of a network.

In a wide network most links fit beside the others for free. They only make the master degenerate,
and the shortest schedule of any part of the links is a bound for all of them. A *core* is such a
part: the links that have a price, and those that conflict most with them.
"""

from collections.abc import Iterator

import numpy as np

from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.first_prices import conflicting_weight
from cutsolver.scheduling.master import ScheduleMaster
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.scheduling.objectives import Length
from cutsolver.scheduling.plans import Plan
from cutsolver.scheduling.pricing import SlotPricing
from cutsolver.scheduling.traffic import LinkTraffic
from cutsolver.scheduling.warm_start import MOST_LINKS

_CORE_GROWTH = 1.25
"""The factor from one core's size to the next. A higher one solves fewer masters, but may pass
over a small core that would have proved the bound."""
_EXTRA_LINKS = 5
"""Added to each core beyond that factor, so that a tiny one grows too."""


def prices_of_cores(
    numbering: LinkNumbering,
    amount: Floats,
    prices: Floats,
    plan: Plan,
    settings: Settings,
    clock: Clock,
) -> Iterator[Floats]:
    """Valid prices from ever larger cores, which grow from the links with positive `prices`.

    Each link must send its `amount`. The sets of `plan` are the masters' first columns. The loads
    must be exact, so a set has no channels or powers, and any part of it is feasible.
    """
    core = prices > 0
    size_limit = min(settings.tuning.schedules.largest_core * numbering.size, MOST_LINKS)
    while True:
        size = int(_CORE_GROWTH * core.sum()) + _EXTRA_LINKS
        if size >= size_limit or clock.expired:
            return
        priority = np.where(core, np.inf, conflicting_weight(numbering, prices * amount))
        core[np.argsort(-priority, kind="stable")[:size]] = True

        part = LinkNumbering(numbering.model, numbering.spread(core.astype(float)) > 0)
        traffic = LinkTraffic(part)
        objective = Length(traffic, amount[core])
        pricer = SlotPricing(part, settings)
        start = _restricted(plan, core)
        master = ScheduleMaster(traffic, objective, pricer, prices[core], start, clock)
        master.optimise(clock)

        prices = np.zeros(numbering.size)
        prices[core] = master.prices
        yield prices


def _restricted(plan: Plan, core: Bools) -> Plan:
    """The plan with only the core's links, which are numbered from 0 again."""
    number_in_core = np.cumsum(core) - 1
    restricted = []
    for duration, chosen in plan:
        kept = chosen.links[core[chosen.links]]
        restricted.append((duration, chosen._replace(links=number_in_core[kept])))
    return restricted
