"""Find feasible sets whose priced rate is over 1: by heuristics first, and then exactly."""

from dataclasses import replace

import numpy as np

from cutsolver import solving
from cutsolver.checking.set_rule import Activation
from cutsolver.heuristics.dense_walk import Filler
from cutsolver.heuristics.greedy import fill
from cutsolver.problems.sum_rate import rate_space
from cutsolver.scheduling.demands import Demands
from cutsolver.state.settings import Settings
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Floats, Ints
from cutsolver.support.clock import Clock

IMPROVING = 1 + 2e-8
_COLUMNS_PER_ROUND = 30


class _PricingTracker(Tracker):
    """Keeps every improving set. Once it has one, it gives the proof only so much time."""

    sets: list[Ints]
    patience: float

    @property
    def finished(self) -> bool:
        return super().finished or (bool(self.sets) and self.clock.elapsed > self.patience)

    def offer(self, candidate: Activation | Ints, source: str) -> bool:
        kept = super().offer(candidate, source)
        if kept and self.lower > IMPROVING:
            self.sets.append(self.best.links)
        return kept


class Pricer:
    def __init__(self, demands: Demands, settings: Settings) -> None:
        self._demands = demands
        self._settings = replace(settings, objective="weight" if demands.fixed else "rate")
        self._random = np.random.default_rng(settings.seed)

    def heuristic(self, prices: Floats, starts: list[Ints]) -> list[Ints]:
        """Improving sets near `starts`, the sets in use, which are each worth just 1."""
        explore = self._fixed_sets if self._demands.fixed else self._shannon_sets
        picks = self._random.permutation(len(starts))[:_COLUMNS_PER_ROUND]
        found = explore(prices, [starts[pick] for pick in picks])
        return [links for links, value in found if value > IMPROVING]

    def exact(self, prices: Floats, clock: Clock, patience: float) -> tuple[list[Ints], float]:
        """Improving sets, and a proved bound on the worth of any set."""
        tracker = _PricingTracker(self._demands.weighted(prices), self._settings, None, clock)
        tracker.sets, tracker.patience = [], patience
        solving.problem_of(self._settings).run(tracker)
        sets = [self._demands.loads.find(links) for links in tracker.sets]
        return sets, max(tracker.upper, tracker.lower)

    def padded(self, links: Ints) -> Ints:
        """At fixed rates, a link that fits is served for free."""
        if not self._demands.fixed:
            return links
        everyone = self._random.permutation(self._demands.size)
        filled = fill(self._demands.loads, np.concatenate((links, everyone)))
        return filled if np.array_equal(filled[: len(links)], links) else links

    def _fixed_sets(self, prices: Floats, starts: list[Ints]) -> list[tuple[Ints, float]]:
        loads, random, found = self._demands.loads, self._random, []
        priced = np.flatnonzero(prices)
        appeal = np.log(prices[priced]) + 0.3 * np.log(loads.budget[priced])
        for start in starts:
            order = priced[np.argsort(-appeal + random.gumbel(0, 0.3, len(priced)))]
            kept = start[(prices[start] > 0) & (random.random(len(start)) < 0.6)]
            links = fill(loads, np.concatenate((kept, order)))
            found.append((links, float(prices[links].sum())))
        return found

    def _shannon_sets(self, prices: Floats, starts: list[Ints]) -> list[tuple[Ints, float]]:
        priced = np.flatnonzero(prices)
        loads = self._demands.loads._replace(weight=prices).subset(priced)
        space, found = rate_space(self._demands.instance, loads), []
        filler = Filler(space)
        for start in starts:
            items, value = filler.fill(np.searchsorted(priced, start[prices[start] > 0]))
            for _ in range(2 + len(priced) // 8):
                trial = filler.move(items, self._random)
                items, value = trial if trial[1] > value else (items, value)
            found.append((priced[items], value * space.unit))
        return found
