"""The restricted master of a schedule: a linear program over the known sets and paths.

It gives each set a duration and each path an amount, so that every link is served what it carries.
Its duals are the links' prices. A set improves it when the set's priced rates add up to over 1.
"""

import math
from bisect import bisect
from collections.abc import Callable, Iterable

import numpy as np

from cutsolver.branch_and_price.columns import generation
from cutsolver.branch_and_price.columns.generation import LpColumn, generate_columns
from cutsolver.branch_and_price.columns.linear_program import IDLE_COST, LinearProgram
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.features import F
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import POWER_GAP
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.best_schedule import Solution
from cutsolver.scheduling.objectives import MasterObjective
from cutsolver.scheduling.pricing import IMPROVING, SlotPricing
from cutsolver.scheduling.pricing_tolerance import PricingTolerance
from cutsolver.scheduling.problem import Plan, length_of
from cutsolver.scheduling.traffic import Path, Traffic

CLOSED = 2e-7
"""Relative. The value and its bound meet at this distance."""
_CLOSED_POWERS = 0.8 * POWER_GAP
"""Relative. The same over continuous powers. Both leave room for completing the schedule."""
_IMPROVING_POWERS = 1 + POWER_GAP / 20
"""What a set at continuous powers must earn, or ever slightly better powers would never end."""
_UNUSED = 1e-13
"""Absolute, in the LP's unit of time. A column with no more than this is left out of the plan."""
_ROUGH_GAP, _FINE_GAP = 0.003, 0.0001
"""Relative. A smaller gap is closed at the LP's own prices: at first, and after slow pricing."""
COLUMNS_PER_ROW = 4
"""The master drops idle columns when it has more."""
_SET_WORK = 80_000
"""For rating a set and making its column."""


class Master:
    def __init__(
        self,
        traffic: Traffic,
        objective: MasterObjective,
        pricer: SlotPricing,
        prices: Floats,
        start: Plan,
        clock: Clock,
    ) -> None:
        """`prices` are valid, and the sets of `start` are worth knowing."""
        self.prices = prices
        """The valid prices with the best bound."""
        self._traffic = traffic
        self._problem = problem = traffic.problem
        self._pricer = pricer
        self._program = LinearProgram(len(objective.lower), clock)
        self._clock = clock
        self._meanings: list[Activation | Path | None] = []
        self._keys: list[object] = []
        self._known: set[object] = set()
        self._stability_centre = prices
        self._tolerance = PricingTolerance(F.SHANNON in problem.model.features)
        self._objective = objective
        firsts = []
        for link, one in enumerate(problem.first_slots(np.arange(problem.size))):
            shares = np.ones(1) if problem.basic else problem.rates(one) / problem.solo[one.links]
            firsts.append((one, (link,), objective.slot(one.links, shares)))
        self._add(firsts)
        self._add((None, None, column) for column in objective.own_columns(None))
        self._add_paths(1 / problem.solo, None)
        self._lasting = len(self._meanings)
        """The first columns stay, and keep every demand coverable."""
        self.add_sets([chosen for _, chosen in start])
        self.set_objective(objective)

    @property
    def bound(self) -> float:
        return self._bound_of(self.prices)

    @property
    def closed(self) -> bool:
        closed = _CLOSED_POWERS if self._problem.model.continuous else CLOSED
        return self.value - self.bound <= closed * self._objective.scale(self.value)

    def set_objective(self, objective: MasterObjective) -> None:
        """Go on with other amounts."""
        self._objective = objective
        self._program.demand(objective.lower)
        self.resolve()

    def learn(self, sets: list[Activation], paths: list[Path], centre: Floats) -> None:
        """Take columns from elsewhere, and prices that may not be valid."""
        self._stability_centre = max(self._stability_centre, centre, key=self._bound_of)
        self.add_sets(sets)
        self._add_routes(paths)
        self.resolve()

    def optimise(
        self, clock: Clock, go_on: Callable[[], bool] = lambda: True, exact: bool = True
    ) -> None:
        generate_columns(self, clock, go_on, exact)

    def price_heuristically(self, smoothing: float, clock: Clock) -> int:
        mixed = smoothing * self._stability_centre + (1 - smoothing) * self._duals
        point, starts = self._pricer.cleaned(mixed), [chosen for _, chosen in self.solution.plan]
        count = len(starts) // 10 + 10
        sets = self._pricer.sample(point, starts, count, 2 * count, clock)
        earned = max((point[s.links] @ self._problem.rates(s) for s in sets), default=0)
        scaled = point / max(earned, 1)
        if earned and self._bound_of(scaled) > self._bound_of(self._stability_centre):
            self._stability_centre = scaled
        added = self.add_sets([self._pricer.padded(chosen, point) for chosen in sets], True)
        first_try = smoothing == generation.SMOOTHINGS[0]
        own = self._objective.own_columns(self._row_duals) if first_try else []
        added += sum(self._add_paths(prices, self._duals) for prices in (point, self._duals))
        return added + self._add((None, None, column) for column in own)

    def price_exactly(self, stalled: bool, spare_work: float, clock: Clock) -> bool:
        centre, before = self._stability_centre, self.bound
        if not (stalled or self._tolerance.pause.expired):
            return False
        scale = self._objective.scale(self.value)
        gap = (self.value - before) / scale
        hoped_gap = (self.value - self._bound_of(centre)) / scale  # If the centre is valid.
        tolerance, turn = self._tolerance.next_call(self._traffic.tolerance(gap), gap, clock)
        small_gap = _FINE_GAP if self._tolerance.slow else _ROUGH_GAP
        if gap > small_gap and hoped_gap < tolerance / 10:
            # Up to three quarters of the tolerance go to unpriced links, the rest to the search.
            thinned = self._thinned(centre, 0.75 * tolerance)
            given = (self._bound_of(centre) - self._bound_of(thinned)) / scale
            added = self._prove(thinned, turn, math.inf, max(tolerance - given, tolerance / 4))
            self._tolerance.note_outcome(tolerance, not turn.expired)
            if added or self.bound > before or turn.expired:
                return True
        if stalled:
            return self._prove(self._duals, clock, generation.patience(clock)) > 0
        saved_up = generation.is_saved_up(spare_work, clock)
        if hoped_gap < 0.8 * gap and saved_up:  # A bound now, in case we are cut short.
            self._prove(
                self._thinned(centre, tolerance), Clock(None, clock, spare_work), spare_work
            )
        return False

    def add_sets(self, sets: list[Activation], improving: bool = False) -> int:
        """Returns how many were new and, if asked for, improving."""
        problem, entries = self._problem, []
        least = _IMPROVING_POWERS if problem.model.continuous else IMPROVING
        self._clock.spend(_SET_WORK * len(sets))
        for chosen in sets:
            chosen = chosen.subset(np.argsort(chosen.links))
            rates = problem.rates(chosen)
            if (
                earned := self._stability_centre[chosen.links] @ rates
            ) > 1:  # The centre was too hopeful.
                self._stability_centre = self._stability_centre.copy()
                self._stability_centre[chosen.links] /= earned
            if len(rates) > problem.basic and (
                not improving or self._duals[chosen.links] @ rates > least
            ):
                column = self._objective.slot(chosen.links, rates / problem.solo[chosen.links])
                entries.append((chosen, (chosen.links.tobytes(), rates.tobytes()), column))
        return self._add(entries)

    def integer_solution(
        self, least: int, clock: Clock, nodes: int
    ) -> tuple[Solution | None, float]:
        """The best frame over the known sets that branching finds, and a bound over those sets."""
        if self._objective.time_unit != 1:
            return None, 0.0
        slots = np.array([isinstance(meaning, Activation) for meaning in self._meanings])
        amounts, bound = self._program.solve_integer(slots, least, clock, nodes)
        return None if amounts is None else self._read(amounts), bound

    def _bound_of(self, prices: Floats) -> float:
        return self._objective.bound(self._traffic.costs(self._objective.completed(prices)))

    def _thinned(self, prices: Floats, tolerance: float) -> Floats:
        """Leave links unpriced, for so much of the bound. Fewer links make a far shorter proof."""
        thinned = self._traffic.thinnings(prices, self.solution.plan)
        least = self._bound_of(prices) - tolerance * self._objective.scale(self.value)
        degrees = range(1, self._problem.size)
        return thinned(bisect(degrees, False, key=lambda k: self._bound_of(thinned(k)) < least))

    def _prove(self, prices: Floats, clock: Clock, patience: float, gap: float = 0.0) -> int:
        """One call of exact pricing. Returns the number of new columns."""
        prices, call = self._pricer.cleaned(prices), Clock(None, clock)
        # As a cutoff, the gap prunes the search from its start.
        known = (prices[s.links] @ self._problem.rates(s) for _, s in self.solution.plan)
        cutoff = (1 + gap) * float(max(known, default=0)) if gap else IMPROVING
        sets, earned = self._pricer.exact(prices, call, patience, gap, cutoff)
        self._tolerance.note_cost(call, bool(sets), self._clock)
        if earned > 0 and self._bound_of(prices / earned) > self.bound:
            self.prices = prices / earned
        added = self.add_sets([self._pricer.padded(chosen, prices) for chosen in sets])
        self._stability_centre = max(self._stability_centre, self.prices, key=self._bound_of)
        return added

    def _add_paths(self, prices: Floats, duals: Floats | None) -> int:
        traffic, paths = self._traffic, self._traffic.cheapest(prices)
        if duals is not None:
            worth = (
                self._row_duals[traffic.rows]
                / traffic.alone
                / self._objective.time_price(self._row_duals)
            )
            paths = [p for p in paths if duals[p.links].sum() * IMPROVING < worth[p.customer]]
        return self._add_routes(paths)

    def _add_routes(self, paths: list[Path]) -> int:
        column = self._traffic.column
        return self._add((p, (p.customer, p.links.tobytes()), column(p)) for p in paths)

    def _add(self, entries: Iterable[tuple[Activation | Path | None, object, LpColumn]]) -> int:
        columns = []
        for meaning, key, column in entries:
            self._program.keep_the_deadline()
            if key is None or key not in self._known:
                self._known.add(key)
                self._keys.append(key)
                self._meanings.append(meaning)
                columns.append(column)
        self._program.add(columns)
        return len(columns)

    def resolve(self) -> None:
        amounts, self._row_duals, costs = self._program.solve()
        self.solution = solution = self._read(amounts)
        self.value = self._objective.value(length_of(solution.plan), solution.throughputs)
        link_duals = self._row_duals[: self._problem.size] / self._objective.time_price(
            self._row_duals
        )
        self._duals = self._pricer.cleaned(link_duals / self._problem.solo)
        if len(costs) > self._lasting + COLUMNS_PER_ROW * len(solution.plan) + 500:
            stale = costs > max(IDLE_COST, np.median(costs[self._lasting :]))
            stale[: self._lasting] = False
            self._program.drop(np.flatnonzero(stale))
            kept = np.flatnonzero(~stale).tolist()
            self._meanings = [self._meanings[k] for k in kept]
            self._keys = [self._keys[k] for k in kept]
            self._known = set(self._keys)

    def _read(self, amounts: Floats) -> Solution:
        traffic, plan, routing = self._traffic, [], []
        for column in np.flatnonzero(amounts > _UNUSED).tolist():
            meaning, amount = (
                self._meanings[column],
                float(amounts[column] * self._objective.time_unit),
            )
            if isinstance(meaning, Activation):
                plan.append((amount, meaning))
            elif meaning is not None:
                routing.append((amount * traffic.alone[meaning.customer], meaning))
        return Solution(plan, routing, traffic.throughputs(plan, routing))
