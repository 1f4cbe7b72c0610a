"""Find feasible sets that earn much at given prices: by annealing first, and then exactly."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cutsolver import solving
from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.heuristics.greedy import fill
from cutsolver.network.instance import Instance
from cutsolver.network.loads import Loads, loads_of
from cutsolver.network.modes import modes_of
from cutsolver.scheduling.problem import SchedulingProblem
from cutsolver.search import kernel_samples
from cutsolver.state.result import TracePoint
from cutsolver.state.settings import Settings
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Floats
from cutsolver.support.clock import Clock

IMPROVING = 1 + 2e-8
"""What a set must earn to improve the master, beyond the LP's tolerance."""
_CLEARLY_IMPROVING = 1 + 2e-5
"""Beyond the rounding of a local search's own sums."""
_PRICE_CAPS = 0.25, 0.7
"""Local searches from nothing leave out the links priced over a cap from this range."""
_SET_UP_WORK, _START_WORK = 5_000, 100_000
"""Outside the kernels: for each link of a pricing problem, and for each local search."""
_NEGLIGIBLE = 1e-11
"""A link that cannot earn this much is left unpriced."""


class Pricer:
    """Table rates are priced as link activation over modes."""

    def __init__(self, problem: SchedulingProblem, settings: Settings) -> None:
        terms = problem.terms
        if terms.rates == "shannon":
            kernel_samples.expect_lists()
        elif not terms.power_control:
            kernel_samples.expect_dolls()
        self._problem = problem
        self._settings = replace(
            settings,
            objective="rate" if terms.rates == "shannon" else "weight",
            channels=terms.channels,
            power_control=terms.power_control,
        )
        self.tuning = settings.tuning
        self._subproblem = solving.problem_of(self._settings)
        self._modes = modes_of(problem.instance) if terms.rates == "table" else None
        self._random = np.random.default_rng(settings.seed)
        self._frailty = -np.log(problem.loads.budget)

    def cleaned(self, prices: Floats) -> Floats:
        return np.where(prices * self._problem.solo > _NEGLIGIBLE, prices, 0)

    def sample(
        self, prices: Floats, starts: list[Activation], near: int, far: int, clock: Clock
    ) -> list[Activation]:
        """Heuristic pricing: `near` local searches from among `starts`, and `far` from nothing."""
        tracker = Tracker(self._priced(prices), self._settings, None, clock)
        loads = loads_of(tracker.instance)
        picks = [starts[pick] for pick in self._random.integers(len(starts), size=near)]
        sets = self._search_from(tracker, loads, list(map(self._as_priced, picks)))
        # Near the master's sets a local search stalls at 1, and from afar it ends on a few
        # high-priced links that earn 1 too. The sets that it misses have many cheap ones.
        if self._settings.objective == "weight":
            cap = self._random.uniform(*_PRICE_CAPS)
            loads = loads.subset(np.flatnonzero(loads.weight < cap))
        return sets + self._search_from(tracker, loads, [None] * far)

    def _search_from(
        self, tracker: Tracker, loads: Loads, starts: Sequence[Activation | None]
    ) -> list[Activation]:
        if not loads.size or (space := self._subproblem.space(tracker, loads)) is None:
            return []
        improve = space.improver(self._random)
        tracker.clock.spend(_SET_UP_WORK * loads.size)
        found: dict[bytes, Any] = {}
        for start in starts:
            if tracker.clock.expired:
                break
            anywhere = self._random.integers(space.size, size=1)
            items, worth, work = improve(anywhere if start is None else space.items_near(start))
            tracker.clock.spend(work + _START_WORK)
            wanted = start is not None or worth * space.unit > _CLEARLY_IMPROVING
            if wanted and (key := items.tobytes()) not in found:
                found[key] = space.settle(items) if len(items) else None
        return [self._as_ours(chosen.activation) for chosen in found.values() if chosen]

    def exact(
        self, prices: Floats, clock: Clock, patience: float, gap: float
    ) -> tuple[list[Activation], float]:
        """Improving sets, and a proved bound on what any set earns.

        Once it has an improving set, it stops when it has done `patience` work.
        """
        sets: list[Activation] = []

        def collect(_: TracePoint) -> None:
            if tracker.lower > IMPROVING and not (sets and sets[-1] is tracker.best):
                sets.append(tracker.best)

        def satisfied(tracker: Tracker) -> bool:
            impatient = bool(sets) and tracker.clock.work > patience
            return impatient or (tracker.upper <= IMPROVING and not gap)

        settings = replace(self._settings, gap=gap)
        tracker = Tracker(self._priced(prices), settings, collect, clock, satisfied=satisfied)
        self._subproblem.run(tracker)
        clock.spend(_SET_UP_WORK * self._problem.size)
        return list(map(self._as_ours, sets)), max(tracker.upper, tracker.lower)

    def greedy(self, prices: Floats) -> Activation:
        tracker = Tracker(self._priced(prices), replace(self._settings, method="greedy"))
        self._subproblem.run(tracker)
        return self._as_ours(tracker.best)

    def padded(self, chosen: Activation, need: Floats) -> Activation:
        """At fixed rates, a link that fits is served for free. The neediest are tried first."""
        problem = self._problem
        if not (problem.terms.fixed and problem.plain):
            return chosen
        key = np.log(need + 1e-3 * need.max()) + 0.3 * self._frailty
        order = np.argsort(-key - self._random.gumbel(0, 1, problem.size))
        filled = Activation(fill(problem.loads, np.concatenate((chosen.links, order))))
        whole = np.array_equal(filled.links[: len(chosen.links)], chosen.links)
        return filled if whole else chosen

    def _priced(self, prices: Floats) -> Instance:
        priced = self._problem.weighted(prices)
        return priced if self._modes is None else modes_of(priced).instance

    def _as_priced(self, chosen: Activation) -> Activation:
        chosen = self._problem.outside(chosen)
        if self._modes is None:
            return chosen
        instance, modes = self._problem.instance, self._modes
        first = np.searchsorted(modes.link, chosen.links)
        steps = set_rule.steps_at(instance, set_rule.sinr(instance, chosen))
        return chosen._replace(links=first + np.maximum(steps - modes.step[first], 0))

    def _as_ours(self, chosen: Activation) -> Activation:
        links = chosen.links if self._modes is None else self._modes.link[chosen.links]
        return self._problem.uniform(
            chosen._replace(links=np.searchsorted(self._problem.loads.link, links))
        )
