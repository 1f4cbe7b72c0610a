"""Find feasible sets that earn much at given prices: by annealing first, and then exactly."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cutsolver import solving
from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.heuristics.dense_walk import Filler
from cutsolver.heuristics.greedy import fill
from cutsolver.network.instance import Instance
from cutsolver.network.loads import Loads, loads_of
from cutsolver.network.modes import modes_of
from cutsolver.scheduling.air import Air
from cutsolver.search import kernel_samples
from cutsolver.search.annealer import Annealer
from cutsolver.search.dense_space import DenseSpace
from cutsolver.search.incumbent import Searchable
from cutsolver.search.list_table import lanes_of
from cutsolver.state.settings import Settings
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Floats, Ints
from cutsolver.support.clock import Clock

IMPROVING = 1 + 2e-8
_CLEARLY_IMPROVING = 1 + 2e-5
"""Beyond the rounding of a climb's own sums."""
_DEAREST = 0.25, 0.7
_NEGLIGIBLE = 1e-11
"""A link that cannot earn this much is left unpriced."""


class _PricingTracker(Tracker):
    """Keeps every improving set. Once it has one, it gives the proof only so much time."""

    sets: list[Activation]
    patience: float

    @property
    def finished(self) -> bool:
        impatient = bool(self.sets) and self.clock.elapsed > self.patience
        return super().finished or impatient or (self.upper <= IMPROVING and not self.settings.gap)

    def offer(self, candidate: Activation | Ints, source: str) -> bool:
        kept = super().offer(candidate, source)
        if kept and self.lower > IMPROVING:
            self.sets.append(self.best)
        return kept


class Pricer:
    """Table rates are priced as link activation over modes."""

    def __init__(self, air: Air, settings: Settings) -> None:
        terms = air.terms
        if terms.rates == "shannon":
            kernel_samples.expect_lists()
        elif not terms.power_control:
            kernel_samples.expect_dolls()
        self._air = air
        self._settings = replace(
            settings,
            objective="rate" if terms.rates == "shannon" else "weight",
            channels=terms.channels,
            power_control=terms.power_control,
        )
        self._problem = solving.problem_of(self._settings)
        self._modes = modes_of(air.instance) if terms.rates == "table" else None
        self._random = np.random.default_rng(settings.seed)
        self._frailty = -np.log(air.loads.budget)

    def cleaned(self, prices: Floats) -> Floats:
        return np.where(prices * self._air.solo > _NEGLIGIBLE, prices, 0)

    def sample(
        self, prices: Floats, starts: list[Activation], near: int, far: int, clock: Clock
    ) -> list[Activation]:
        """Good sets from `near` climbs that begin at `starts`, and improving ones from `far`."""
        tracker = Tracker(self._priced(prices), self._settings, None, clock)
        loads = loads_of(tracker.instance)
        picks = [starts[pick] for pick in self._random.integers(len(starts), size=near)]
        sets = self._climb(tracker, loads, list(map(self._as_priced, picks)))
        # Near the master's sets a climb stalls at 1, and from afar it ends on a few dear links that
        # earn 1 too. The sets that it misses have many cheap ones.
        if self._settings.objective == "weight":
            cap = self._random.uniform(*_DEAREST)
            loads = loads.subset(np.flatnonzero(loads.weight < cap))
        return sets + self._climb(tracker, loads, [None] * far)

    def _climb(
        self, tracker: Tracker, loads: Loads, starts: Sequence[Activation | None]
    ) -> list[Activation]:
        if not loads.size or (space := self._problem.space(tracker, loads)) is None:
            return []
        climb = self._climber(space)
        found: dict[bytes, Any] = {}
        for start in starts:
            if tracker.clock.expired:
                break
            anywhere = self._random.integers(space.size, size=1)
            items, worth = climb(anywhere if start is None else space.items_near(start))
            wanted = start is not None or worth * space.unit > _CLEARLY_IMPROVING
            if wanted and (key := items.tobytes()) not in found:
                found[key] = space.settle(items) if len(items) else None
        return [self._as_ours(chosen.activation) for chosen in found.values() if chosen]

    def exact(
        self, prices: Floats, clock: Clock, patience: float, gap: float
    ) -> tuple[list[Activation], float]:
        """Improving sets, and a proved bound on what any set earns."""
        tracker = _PricingTracker(
            self._priced(prices), replace(self._settings, gap=gap), None, clock
        )
        tracker.sets, tracker.patience = [], patience
        self._problem.run(tracker)
        return list(map(self._as_ours, tracker.sets)), max(tracker.upper, tracker.lower)

    def greedy(self, prices: Floats) -> Activation:
        tracker = Tracker(self._priced(prices), replace(self._settings, method="greedy"))
        self._problem.run(tracker)
        return self._as_ours(tracker.best)

    def padded(self, chosen: Activation, need: Floats) -> Activation:
        """At fixed rates, a link that fits is served for free. The neediest are tried first."""
        air = self._air
        if not (air.terms.fixed and air.plain):
            return chosen
        key = np.log(need + 1e-3 * need.max()) + 0.3 * self._frailty
        order = np.argsort(-key - self._random.gumbel(0, 1, air.size))
        filled = Activation(fill(air.loads, np.concatenate((chosen.links, order))))
        whole = np.array_equal(filled.links[: len(chosen.links)], chosen.links)
        return filled if whole else chosen

    def _climber(self, space: Searchable) -> Callable[[Ints], tuple[Ints, float]]:
        random, everything = self._random, np.arange(space.size)
        if (lanes := lanes_of(space)) is not None:
            annealer = Annealer(lanes, int(random.integers(2**62)))
            heat = float(np.mean(space.heaviest)) * 0.02

            def anneal(start: Ints) -> tuple[Ints, float]:
                worth = annealer.run(start, everything, int(0.7 * space.size) + 10, heat, 0.0)
                return annealer.best(), worth

            return anneal
        if not isinstance(space, DenseSpace):
            return lambda start: (start, 0.0)
        filler = Filler(space)

        def walk(start: Ints) -> tuple[Ints, float]:
            items, value = filler.fill(start)
            for _ in range(10):
                trial = filler.move(items, random)
                items, value = trial if trial[1] > value else (items, value)
            return np.sort(items), value

        return walk

    def _priced(self, prices: Floats) -> Instance:
        priced = self._air.weighted(prices)
        return priced if self._modes is None else modes_of(priced).instance

    def _as_priced(self, chosen: Activation) -> Activation:
        chosen = self._air.outside(chosen)
        if self._modes is None:
            return chosen
        instance, modes = self._air.instance, self._modes
        first = np.searchsorted(modes.link, chosen.links)
        steps = set_rule.steps_at(instance, set_rule.sinr(instance, chosen))
        return chosen._replace(links=first + np.maximum(steps - modes.step[first], 0))

    def _as_ours(self, chosen: Activation) -> Activation:
        links = chosen.links if self._modes is None else self._modes.link[chosen.links]
        return self._air.uniform(
            chosen._replace(links=np.searchsorted(self._air.loads.link, links))
        )
