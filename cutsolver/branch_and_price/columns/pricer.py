"""The best sets of a model at given prices: by short local searches, and then exactly.

Channels and schedules both price here, so whatever one solve can do, they can do.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.features import ANY_CHANNELS, RULES, F
from cutsolver.model.model import Model
from cutsolver.model.modes import modes_of
from cutsolver.model.results.result import TracePoint
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.bounds import rounding_error
from cutsolver.runtime.constants import POWER_GAP
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.turns import GeneratorProcedure
from cutsolver.search.spaces import has_space, space_of

_SET_UP_WORK, _LINK_WORK, _START_WORK = 400_000, 4000, 80_000
"""Outside the kernels: for a pricing problem, for each of its links, and for a local search."""
_SHORT_WORK = 20_000_000
_TOLERANCE = 1e-13
"""Relative. A master's bound adds many earnings up, so each is proved as far as floats allow."""
_POWER_TOLERANCE = POWER_GAP / 4
"""Relative. The same over continuous powers, where the master needs the rest of the gap."""
_TERMS_IN_A_STEP = 6
"""The search over Shannon rates counts in steps of 2^-44 of the largest term, and may drop one
step for each link of a set. That is as much as the rounding of so many such terms."""


class Prices(NamedTuple):
    """A link earns its weight times its rate, less its charge. With neither, it stays off."""

    weights: Floats
    charges: Floats | None = None


class Pricer:
    """Its sets are over the model's links, though table rates are priced as modes."""

    def __init__(
        self, model: Model, settings: Settings, solve: Callable[[Tracker], Iterator[None]]
    ) -> None:
        """`solve` gives the steps of an exact method."""
        self._model, by_modes = model, model.features & (F.TABLE | F.FUNCTION) == F.TABLE
        self._modes = modes_of(model.instance) if by_modes else None
        self._settings = replace(settings, time_limit=None, gap=0, method="auto")
        self._solve = solve

    def good_sets(
        self,
        prices: Prices,
        starts: Sequence[Activation | None],
        random: np.random.Generator,
        clock: Clock,
        effort: float = 1,
        least: float = 0,
    ) -> tuple[list[Activation], float]:
        """What a local search finds from each start, and about the most that one of those earns.

        A search from None starts anywhere, and its set is kept only if it earns over `least`.
        """
        if self._model.continuous and not self._model.features & (ANY_CHANNELS | RULES):
            return self._climbs(prices, starts, random, clock, effort)
        if not has_space(self._model):
            return self._cut_short(prices, [each for each in starts if each], clock, least)
        tracker = self._tracker(prices, self._settings, clock)
        if not tracker.model.loads.size or not (space := space_of(tracker, tracker.model.loads)):
            return [], 0.0
        improve, found, most = space.improver(random, effort), {}, 0.0
        for start in starts:
            if clock.expired:
                break
            anywhere = random.integers(space.size, size=1)
            near = anywhere if start is None else space.items_near(self._as_priced(start))
            items, worth, work = improve(near)
            clock.spend(work + _START_WORK)
            most, wanted = max(most, worth * space.unit), start or worth * space.unit > least
            if wanted and len(items) and (key := items.tobytes()) not in found:
                found[key] = space.settle(items)
        return [self._as_links(each.activation) for each in found.values() if each], most

    def _climbs(
        self,
        prices: Prices,
        starts: Sequence[Activation | None],
        random: np.random.Generator,
        clock: Clock,
        effort: float,
    ) -> tuple[list[Activation], float]:
        from cutsolver.power.primal import climbs

        tracker = self._tracker(prices, self._settings, clock)
        found: dict[bytes, tuple[float, Activation]] = {}
        moves = int(effort * tracker.model.loads.size)
        for chosen in climbs(tracker, starts, random, moves) if moves else ():
            if tracker.evaluator.accepts(chosen):
                entry, key = (tracker.evaluator.value(chosen), chosen), chosen.links.tobytes()
                found[key] = max(entry, found.get(key, entry), key=lambda each: each[0])
        return [each[1] for each in found.values()], max([0.0, *(v for v, _ in found.values())])

    def _cut_short(
        self, prices: Prices, starts: list[Activation], clock: Clock, least: float
    ) -> tuple[list[Activation], float]:
        """Without a local search, the first steps of the exact method stand for one."""
        search = self.exact(prices, clock, least, starts[:3], work=_SHORT_WORK)
        while not search.ended:
            search.step()
        return search.sets, search.reached

    def exact(
        self,
        prices: Prices,
        clock: Clock,
        cutoff: float = 0.0,
        starts: Sequence[Activation] = (),
        gap: float = 0.0,
        patience: float = math.inf,
        work: float = math.inf,
    ) -> "ExactPricing":
        """It collects the sets that earn over `cutoff`, and then stops after `patience` work.

        It proves a bound within the relative `gap`, but none under the cutoff.
        After so much `work` it stops in any case.
        """
        sets: list[Activation] = []
        # Better powers raise the bound that is proved, even where they earn less than the cutoff.
        met = [0.0 if self._model.continuous else cutoff]

        def collect(point: TracePoint) -> None:
            if point.lower_bound > met[-1]:
                met.append(point.lower_bound)
                sets.append(self._as_links(tracker.best))

        def impatient(_: Tracker) -> bool:
            return tracker.clock.work > (min(patience, work) if met[-1] > cutoff else work)

        settings = replace(self._settings, gap=gap) if gap else self._settings
        tracker = self._tracker(prices, settings, clock, collect, impatient)
        tracker.cutoff = cutoff
        if not (tracker.model.continuous or tracker.model.has_rules):
            tracker.tolerance = _TOLERANCE
        elif tracker.model.continuous:
            tracker.tolerance = _POWER_TOLERANCE
        for start in starts:
            priced = self._as_priced(start)
            if not tracker.model.has_rules:
                # A link that cannot pay counts as 0 here, but not in a master.
                priced = priced.subset(tracker.model.solo[priced.links] > 0)
            tracker.offer(priced, "start")
        tracker.start = tracker.best if starts else None
        return ExactPricing(tracker, self._solve(tracker), sets)

    def _tracker(
        self,
        prices: Prices,
        settings: Settings,
        clock: Clock,
        progress: Callable[[TracePoint], None] | None = None,
        satisfied: Callable[[Tracker], bool] = lambda _: False,
    ) -> Tracker:
        (weights, charges), model = prices, self._model
        model = replace(model, instance=model.instance.with_weights(weights))
        if self._modes is not None:
            model, charges = (
                model.over_modes(),
                None if charges is None else charges[self._modes.link],
            )
        if charges is not None and model.rated:
            model = replace(model, charges=charges)
        elif charges is not None:
            earnings = np.maximum(model.instance.weights - charges, 0)
            model = replace(model, instance=model.instance.with_weights(earnings))
        clock.spend(_SET_UP_WORK + _LINK_WORK * model.loads.size)
        evaluator = _ChargedEvaluator(model) if model.charges is not None else None
        return Tracker(model, settings, progress, clock, evaluator, satisfied)

    def _as_links(self, chosen: Activation) -> Activation:
        links = chosen.links if self._modes is None else self._modes.link[chosen.links]
        return chosen._replace(links=links).subset(np.argsort(links))

    def _as_priced(self, chosen: Activation) -> Activation:
        if (modes := self._modes) is None:
            return chosen
        instance, first = self._model.instance, np.searchsorted(modes.link, chosen.links)
        steps = set_verifier.steps_at(instance, set_verifier.sinr(instance, chosen))
        return chosen._replace(links=first + np.maximum(steps - modes.step[first], 0))


def _size_of_charged_terms(model: Model) -> float:
    """Where charges cancel most of the rates, a bound still carries the rounding of both."""
    links = model.loads.link
    if model.charges is None or not len(links):
        return 0.0
    largest = float((model.solo[links] + 2 * np.abs(model.charges[links])).max())
    return _TERMS_IN_A_STEP * min(len(links), model.instance.node_count // 2) * largest


class _ChargedEvaluator(Evaluator):
    """A light set is compared with bounds that carry the rounding of the heaviest link."""

    def size(self, candidate: Activation) -> float:
        return super().size(candidate) + _size_of_charged_terms(self.model)


class ExactPricing(GeneratorProcedure):
    """A solve that can be paused. At any moment, no set earns more than `bound`."""

    def __init__(self, tracker: Tracker, steps: Iterator[None], sets: list[Activation]) -> None:
        super().__init__(steps, tracker.clock)
        self._tracker, self.sets = tracker, sets
        self._rounding = rounding_error(_size_of_charged_terms(tracker.model))

    @property
    def bound(self) -> float:
        return max(self._tracker.upper, self._tracker.lower) + self._rounding

    @property
    def best(self) -> Activation:
        """Over the links as they are priced."""
        return self._tracker.best

    @property
    def reached(self) -> float:
        """The bound will not fall under this."""
        return self._tracker.lower
