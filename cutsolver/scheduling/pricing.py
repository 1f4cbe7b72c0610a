"""The pricer as a schedule calls it: over the schedule's links, and for sets that earn over 1."""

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
from cutsolver.scheduling.problem import SchedulingProblem
from cutsolver.search.heuristics.greedy import fill
from cutsolver.search.spaces import has_space

IMPROVING = 1 + 2e-8
"""What a set must earn to improve the master: 1, and more than the LP's absolute tolerance."""
_CLEARLY_IMPROVING = 1 + 2e-5
"""The same beyond the relative rounding of a local search's own sums."""
_PRICE_CAPS = 0.25, 0.7
"""Local searches from nothing leave out the links priced over a cap from this range."""
_NEGLIGIBLE = 1e-11
"""Absolute, where a set earns about 1. A link that cannot earn this much is left unpriced."""
_LEAST_NEED = 1e-3
"""Relative to the highest. It is added to each need, so that padding tries unpriced links too."""


class SlotPricing:
    def __init__(self, problem: SchedulingProblem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._pricer = Pricer(problem.slot, settings, catalogue.steps)
        self._random = np.random.default_rng(settings.seed)
        self._frailty = -np.log(problem.loads.budget)

    def cleaned(self, prices: Floats) -> Floats:
        return np.where(prices * self._problem.solo > _NEGLIGIBLE, prices, 0)

    def sample(
        self, prices: Floats, starts: list[Activation], near: int, far: int, clock: Clock
    ) -> list[Activation]:
        """Heuristic pricing: `near` local searches from among `starts`, and `far` from nothing."""
        problem, random = self._problem, self._random
        picks = [problem.outside(starts[k]) for k in random.integers(len(starts), size=near)]
        sets = self._pricer.good_sets(Prices(problem.spread(prices)), picks, random, clock)[0]
        if not (has_space(problem.slot) or (problem.basic and problem.model.channels == 1)):
            return list(map(problem.inside, sets))
        # Near the master's sets a local search stalls at 1, and from afar it ends on a few
        # high-priced links that earn 1 too. The sets that it misses have many cheap ones.
        if F.SHANNON not in problem.model.features:
            prices = prices * (prices * problem.solo < random.uniform(*_PRICE_CAPS))
        afar = Prices(problem.spread(prices)), [None] * far, random, clock
        sets += self._pricer.good_sets(*afar, least=_CLEARLY_IMPROVING)[0]
        return list(map(problem.inside, sets))

    def exact(
        self, prices: Floats, clock: Clock, patience: float, gap: float, cutoff: float
    ) -> tuple[list[Activation], float]:
        """Improving sets, and a proved bound on what any set earns."""
        own = Prices(self._problem.spread(prices))
        search = self._pricer.exact(own, clock, cutoff, gap=gap, patience=patience)
        while not search.ended:
            search.step()
        return list(map(self._problem.inside, search.sets)), search.bound

    def greedy(self, prices: Floats, clock: Clock) -> Activation:
        if not self._problem.basic:
            own = Prices(self._problem.spread(prices))
            sets = self._pricer.good_sets(own, [None], self._random, clock)[0]
            return self._problem.inside(sets[-1] if sets else Activation(no_links()))
        settings = replace(self._settings, method="greedy")
        catalogue.run(tracker := Tracker(self._problem.weighted(prices), settings))
        return self._problem.inside(tracker.best)

    def padded(self, chosen: Activation, need: Floats) -> Activation:
        """At fixed rates, a link that fits is served for free. The neediest are tried first."""
        problem = self._problem
        if problem.model.rated or not problem.plain:
            return chosen
        key = np.log(need + _LEAST_NEED * need.max()) + 0.3 * self._frailty
        order = np.argsort(-key - self._random.gumbel(0, 1, problem.size))
        filled = Activation(fill(problem.loads, np.concatenate((chosen.links, order))))
        whole = np.array_equal(filled.links[: len(chosen.links)], chosen.links)
        return filled if whole else chosen
