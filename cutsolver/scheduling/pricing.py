"""The pricing problem of a schedule: find feasible sets that earn over 1.

It is the problem of `solve` with the prices as weights, and the general `Pricer` solves it.
"""

from dataclasses import replace

import numpy as np

from cutsolver.branch_and_price.columns.pricer import Pricer, Prices
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import catalogue
from cutsolver.model.features import F
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats, no_links
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.search.heuristics.greedy import fill
from cutsolver.search.spaces import has_space

IMPROVING = 1 + 2e-8
"""What a set must earn to improve the master: 1, and more than the LP's absolute tolerance."""
_CLEARLY_IMPROVING = 1 + 2e-5
"""The same beyond the relative rounding of a local search's own sums."""
_EARNING_CAPS = (0.25, 0.7)
"""Local searches from nothing leave out the links that earn more than a cap from this range. A low
cap finds other sets than the master's, but fewer that improve it."""
_NEGLIGIBLE = 1e-11
"""Absolute, where a set earns about 1. A link that cannot earn this much is left unpriced."""
_PRICE_FLOOR = 1e-3
"""Relative to the highest price. It is added to each, so that padding tries unpriced links too."""
_FRAILTY_WEIGHT = 0.3
"""In padding: how much a small budget, which is hard to place, counts against a high price."""


class SlotPricing:
    """The pricer as a schedule calls it: prices and sets go by the numbered links."""

    def __init__(self, numbering: LinkNumbering, settings: Settings) -> None:
        self._numbering = numbering
        self._settings = settings
        self._pricer = Pricer(numbering.slot, settings, catalogue.steps)
        self._random = np.random.default_rng(settings.seed)
        self._frailty = -np.log(numbering.loads.budget)

    def cleaned(self, prices: Floats) -> Floats:
        """The prices, with 0 for those that are negligible or negative."""
        return np.where(prices * self._numbering.solo > _NEGLIGIBLE, prices, 0)

    def sample(
        self, prices: Floats, starts: list[Activation], near: int, far: int, clock: Clock
    ) -> list[Activation]:
        """Heuristic pricing: `near` local searches from among `starts`, and `far` from nothing."""
        numbering = self._numbering
        drawn = self._random.integers(len(starts), size=near)
        picks = [numbering.to_instance(starts[place]) for place in drawn]
        sets = self._pricer.good_sets(self._for_pricer(prices), picks, self._random, clock)[0]
        on_one_channel_by_loads = numbering.loads_suffice and numbering.model.channels == 1
        if has_space(numbering.slot) or on_one_channel_by_loads:  # Such searches are cheap.
            sets += self._sets_from_nothing(prices, far, clock)
        return [numbering.from_instance(chosen) for chosen in sets]

    def _sets_from_nothing(self, prices: Floats, count: int, clock: Clock) -> list[Activation]:
        """The improving sets of so many local searches, by the instance's numbers.

        Near the master's sets a local search stalls at 1, and from afar it ends on a few
        high-priced links that earn 1 too. The sets that it misses have many cheap links.
        """
        if F.SHANNON not in self._numbering.model.features:
            cap = self._random.uniform(*_EARNING_CAPS)
            prices = np.where(prices * self._numbering.solo < cap, prices, 0)
        return self._pricer.good_sets(
            self._for_pricer(prices), [None] * count, self._random, clock, least=_CLEARLY_IMPROVING
        )[0]

    def exact(
        self, prices: Floats, clock: Clock, patience: float, gap: float, cutoff: float
    ) -> tuple[list[Activation], float]:
        """Exact pricing: sets that earn over `cutoff`, and a proved bound on what any set earns.

        The search may stop at the relative `gap`, or with some set after the work `patience`.
        """
        search = self._pricer.exact(
            self._for_pricer(prices), clock, cutoff, gap=gap, patience=patience
        )
        while not search.ended:
            search.step()
        sets = [self._numbering.from_instance(chosen) for chosen in search.sets]
        return sets, search.bound

    def greedy(self, prices: Floats, clock: Clock) -> Activation:
        """One good set, quickly. It may be empty."""
        numbering = self._numbering
        if numbering.loads_suffice:
            settings = replace(self._settings, method="greedy")
            tracker = Tracker(numbering.weighted_slot(prices), settings)
            catalogue.run(tracker)
            return numbering.from_instance(tracker.best)
        sets = self._pricer.good_sets(self._for_pricer(prices), [None], self._random, clock)[0]
        return numbering.from_instance(sets[-1] if sets else Activation(no_links()))

    def padded(self, chosen: Activation, prices: Floats) -> Activation:
        """The set with further links that fit. At fixed rates, they are served for free.

        They are tried in a random order that favours high prices and small budgets.
        """
        numbering = self._numbering
        if numbering.model.rated or not numbering.loads_are_exact:
            return chosen
        priority = np.log(prices + _PRICE_FLOOR * prices.max()) + _FRAILTY_WEIGHT * self._frailty
        # Sorting with Gumbel noise draws the links in proportion to exp(priority).
        order = np.argsort(-priority - self._random.gumbel(0, 1, numbering.size))
        links = fill(numbering.loads, np.concatenate((chosen.links, order)))
        kept_all = np.array_equal(links[: len(chosen.links)], chosen.links)
        return Activation(links) if kept_all else chosen

    def _for_pricer(self, prices: Floats) -> Prices:
        return Prices(self._numbering.spread(prices))
