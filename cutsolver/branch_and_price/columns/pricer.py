"""The pricing problem: the feasible sets that earn the most at given prices.

It is an ordinary solve of the same network under other weights, and with prices on links,
senders and watts. Channels and schedules both price here, so they can do whatever one solve can.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.least_powers import LENIENT
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.features import ANY_CHANNELS, RULES, F
from cutsolver.model.model import Model
from cutsolver.model.modes import modes_of
from cutsolver.model.network.loads import usable_loads
from cutsolver.model.network.variants import sharing_set_up
from cutsolver.model.results.result import TracePoint
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.bounds import rounding_error
from cutsolver.runtime.constants import POWER_GAP
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.turns import GeneratorProcedure
from cutsolver.search.link_table import at_each_level
from cutsolver.search.spaces import has_space, space_of

_SET_UP_WORK = 400_000
_LINK_WORK = 4000
_START_WORK = 80_000
"""Work outside the kernels: for a pricing problem, for each of its links, and for each start."""
_SHORT_WORK = 20_000_000
_SHORT_STARTS = 3
"""The work and the starts of an exact method that stands in for a local search.

More finds better columns, and makes each round longer.
"""
_TOLERANCE = 1e-13
"""Relative. A master's bound adds many earnings up, so each is proved as far as floats allow."""
_POWER_TOLERANCE = POWER_GAP / 4
"""Relative. The same over continuous powers, where the master needs the rest of the gap."""
_TERMS_IN_A_STEP = 6
"""The search over Shannon rates counts in steps of 2^-44 of the largest term, and may drop one
step for each link of a set. That is as much as the rounding of so many such terms."""

ExactMethod = Callable[[Tracker], Iterator[None]]
"""Solves the tracker's problem to optimality, and yields after each slice of work."""


class Prices(NamedTuple):
    """A pricing problem's objective.

    An active link *earns* its weight times its rate, less its charge. Its sender pays its cost
    once, and its price for each watt. A link with neither a weight nor a charge stays off.
    """

    weights: Floats
    charges: Floats | None = None
    """Both at [link]."""
    costs: Floats | None = None
    power_prices: Floats | None = None
    """Both at [node], and at least 0."""


class Pricer:
    """Finds the sets of one model that earn the most, at prices that change from call to call.

    Under a rate table, the search chooses among modes: a link at one step of the table. That stays
    inside, so the sets that go in and come out are over the model's links.
    """

    def __init__(self, model: Model, settings: Settings, solve: ExactMethod) -> None:
        self._model = model
        by_modes = model.features & (F.TABLE | F.FUNCTION) == F.TABLE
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
        """Heuristic pricing: a local search from each start, whose length grows with `effort`.

        A search from None starts anywhere, and its set is kept only if it earns over `least`.
        Returns the distinct sets, and about the most that one of them earns.
        """
        if self._model.continuous and not self._model.features & (ANY_CHANNELS | RULES):
            return self._by_power_ascent(prices, starts, random, clock, effort)
        if has_space(self._model):
            return self._by_local_search(prices, starts, random, clock, effort, least)
        return self._by_short_proof(prices, [start for start in starts if start], clock, least)

    def _by_local_search(
        self,
        prices: Prices,
        starts: Sequence[Activation | None],
        random: np.random.Generator,
        clock: Clock,
        effort: float,
        least: float,
    ) -> tuple[list[Activation], float]:
        """`good_sets` for a model that the search can take as a space of items."""
        tracker = self._tracker(prices, self._settings, clock)
        if not tracker.model.loads.size:
            return [], 0.0
        space = space_of(tracker, tracker.model.loads)
        if not space:
            return [], 0.0
        improve = space.improver(random, effort)
        selections = {}
        most_earned = 0.0
        for start in starts:
            if clock.expired:
                break
            any_item = random.integers(space.size, size=1)
            first_items = any_item if start is None else space.items_near(self._as_priced(start))
            items, units, work = improve(first_items)
            clock.spend(work + _START_WORK)
            earned = units * space.unit
            most_earned = max(most_earned, earned)
            is_wanted = start is not None or earned > least
            key = items.tobytes()
            if is_wanted and len(items) and key not in selections:
                selections[key] = space.settle(items)
        verified = [selection for selection in selections.values() if selection]
        return [self._as_links(selection.activation) for selection in verified], most_earned

    def _by_power_ascent(
        self,
        prices: Prices,
        starts: Sequence[Activation | None],
        random: np.random.Generator,
        clock: Clock,
        effort: float,
    ) -> tuple[list[Activation], float]:
        """`good_sets` over continuous powers. Each set of links keeps only its best powers."""
        from cutsolver.power.primal import climbs

        tracker = self._tracker(prices, self._settings, clock)
        moves = int(effort * tracker.model.loads.size)
        if not moves:
            return [], 0.0
        sets: dict[bytes, Activation] = {}
        earnings: dict[bytes, float] = {}
        for chosen in climbs(tracker, starts, random, moves):
            if not tracker.evaluator.accepts(chosen):
                continue
            earned = tracker.evaluator.value(chosen)
            key = chosen.links.tobytes()
            if earned >= earnings.get(key, -math.inf):
                sets[key] = chosen
                earnings[key] = earned
        return list(sets.values()), max([0.0, *earnings.values()])

    def _by_short_proof(
        self, prices: Prices, starts: list[Activation], clock: Clock, least: float
    ) -> tuple[list[Activation], float]:
        """`good_sets` for a model with no local search: the first steps of the exact method."""
        search = self.exact(prices, clock, least, starts[:_SHORT_STARTS], work=_SHORT_WORK)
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
        """Set up exact pricing, which the caller then runs step by step.

        It collects ever better sets that earn over `cutoff`, and proves a bound within the relative
        `gap`, but none under the cutoff. It stops after `patience` work if it has such a set by
        then, and after so much `work` in any case.
        """
        sets: list[Activation] = []
        # Better powers raise the bound that is proved, even where they earn less than the cutoff.
        to_beat = 0.0 if self._model.continuous else cutoff

        def collect(point: TracePoint) -> None:
            nonlocal to_beat
            if point.lower_bound > to_beat:
                to_beat = point.lower_bound
                sets.append(self._as_links(tracker.best))

        def has_done_enough(_: Tracker) -> bool:
            has_a_column = to_beat > cutoff
            limit = min(patience, work) if has_a_column else work
            return tracker.clock.work > limit

        settings = replace(self._settings, gap=gap) if gap else self._settings
        tracker = self._tracker(prices, settings, clock, collect, has_done_enough)
        tracker.cutoff = cutoff
        if tracker.model.continuous:
            tracker.tolerance = _POWER_TOLERANCE
        elif not (tracker.model.has_rules or F.BUDGETS in tracker.model.features):
            tracker.tolerance = _TOLERANCE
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
        """The tracker of a new solve, whose problem is to earn the most at these prices."""
        model = self._priced_model(prices)
        clock.spend(_SET_UP_WORK + _LINK_WORK * model.loads.size)
        evaluator = _ChargedEvaluator(model) if F.CHARGES in model.features else None
        return Tracker(model, settings, progress, clock, evaluator, satisfied)

    def _priced_model(self, prices: Prices) -> Model:
        """The model in which a set's value is what it earns, or more; see `_least_watts`."""
        model = replace(self._model, instance=self._model.instance.with_weights(prices.weights))
        charges = prices.charges
        if self._modes is not None:
            model = model.over_modes()
            charges = None if charges is None else charges[self._modes.link]
        if prices.costs is not None or prices.power_prices is not None:
            model, charges = _with_senders_priced(model, charges, prices)
        if charges is None:
            return model
        if model.rated:
            return replace(model, charges=charges)
        # Where a link's value does not depend on its SINR, a charge just lowers its weight.
        earnings = np.maximum(model.instance.weights - charges, 0)
        if model.power_price is not None:
            earnings[earnings <= model.power_price * _least_watts(model)] = 0
        return replace(model, instance=model.instance.with_weights(earnings))

    def _as_links(self, chosen: Activation) -> Activation:
        """A set of the priced model, as the links of the caller's model in ascending order."""
        links = chosen.links if self._modes is None else self._modes.link[chosen.links]
        return chosen._replace(links=links).subset(np.argsort(links))

    def _as_priced(self, chosen: Activation) -> Activation:
        """The reverse of `_as_links`. Each link takes the highest mode that its SINR reaches."""
        modes = self._modes
        if modes is None:
            return chosen
        instance = self._model.instance
        lowest_mode = np.searchsorted(modes.link, chosen.links)
        steps = set_verifier.steps_at(instance, set_verifier.sinr(instance, chosen))
        steps_up = np.maximum(steps - modes.step[lowest_mode], 0)
        return chosen._replace(links=lowest_mode + steps_up)


def _with_senders_priced(
    model: Model, charges: Floats | None, prices: Prices
) -> tuple[Model, Floats]:
    """The model and the links' charges, with what the senders pay put into one or the other."""
    instance = model.instance
    senders = instance.senders
    broadcasts = np.zeros(instance.node_count, bool)
    if instance.broadcast is not None:
        broadcasts = instance.broadcast
    paid = np.zeros(len(senders)) if prices.costs is None else prices.costs[senders]
    if prices.power_prices is not None:
        can_price_watts = model.continuous or (model.levels is not None and not broadcasts.any())
        if can_price_watts:
            model = replace(model, power_price=prices.power_prices[senders])
        else:
            paid = paid + prices.power_prices[senders] * _least_watts(model)
    if broadcasts.any():
        costs = np.full(instance.node_count, np.inf)
        np.minimum.at(costs, senders, paid)
        costs = np.where(broadcasts & np.isfinite(costs), costs, 0.0)
        model = replace(model, instance=sharing_set_up(instance, cost=costs))
        paid = np.where(broadcasts[senders], 0.0, paid)
    return model, paid if charges is None else charges + paid


def _least_watts(model: Model) -> Floats:
    """At [link]: the least power at which it works alone, or its cap if none does.

    Where the search cannot price each watt, a link pays for these. That is exact at fixed powers,
    and otherwise too little, so that a bound still holds.
    """
    instance = model.instance
    caps = instance.power[instance.senders]
    if model.levels is not None:
        loads = usable_loads(instance)
        entries, watts = at_each_level(instance, loads, model.levels_of(loads.link))
        np.minimum.at(caps, entries.link, watts)
    elif model.power_control:
        links = usable_loads(instance).link
        senders, receivers = instance.senders[links], instance.receivers[links]
        signal = instance.thresholds[links] * LENIENT * instance.noise[receivers]
        needed = signal / instance.gain[senders, receivers]
        caps[links] = np.maximum(needed, instance.min_power[senders])
    return caps


def _size_of_charged_terms(model: Model) -> float:
    """A limit on the summed sizes of the rates and charges in any set's earnings.

    Where charges cancel most of the rates, a bound still carries the rounding of both.
    """
    links = model.loads.link
    if F.CHARGES not in model.features or not len(links):
        return 0.0
    terms = model.solo[links]
    if model.charges is not None:
        terms = terms + 2 * np.abs(model.charges[links])
    if model.power_price is not None:
        terms = terms + model.power_price[links] * model.instance.power[model.loads.sender]
    largest_term = float(terms.max())
    most_links_on = min(len(links), model.instance.node_count // 2)
    return _TERMS_IN_A_STEP * most_links_on * largest_term


class _ChargedEvaluator(Evaluator):
    """An evaluator that allows for the rounding of rates and charges that cancel.

    Even a light set is compared with bounds that carry the rounding of the heaviest link.
    """

    def size(self, candidate: Activation) -> float:
        return super().size(candidate) + _size_of_charged_terms(self.model)


class ExactPricing(GeneratorProcedure):
    """An exact solve of one pricing problem, which goes on by a slice with each `step`."""

    def __init__(self, tracker: Tracker, steps: Iterator[None], sets: list[Activation]) -> None:
        super().__init__(steps, tracker.clock)
        self._tracker = tracker
        self.sets = sets
        """The sets found so far, each better than the one before. The caller may clear it."""
        self._rounding = rounding_error(_size_of_charged_terms(tracker.model))

    @property
    def bound(self) -> float:
        """No set earns more than this. It holds after any step."""
        return max(self._tracker.upper, self._tracker.lower) + self._rounding

    @property
    def best(self) -> Activation:
        """The best set so far. Under a rate table it is over modes, unlike those in `sets`."""
        return self._tracker.best

    @property
    def reached(self) -> float:
        """What the best set so far earns. The bound will not fall under this."""
        return self._tracker.lower
