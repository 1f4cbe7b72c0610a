"""The best fractional schedule, by generating sets and paths as columns.

The master's own prices swing from round to round. So sets are sought at a point between them and
the *centre*, the prices with the best bound so far (Wentges, 1997).
"""

import math
from bisect import bisect
from collections.abc import Callable, Iterable

import numpy as np

from cutsolver.checking.set_rule import Activation
from cutsolver.engines.linear_program import LinearProgram
from cutsolver.formulations.model import Column
from cutsolver.scheduling.aims import Aim
from cutsolver.scheduling.air import Plan, length_of
from cutsolver.scheduling.answer import Solution
from cutsolver.scheduling.ladder import Ladder
from cutsolver.scheduling.pricing import IMPROVING, Pricer
from cutsolver.scheduling.traffic import Path, Traffic
from cutsolver.support.arrays import Floats
from cutsolver.support.clock import Clock

CLOSED = 2e-7
"""Relative. The value and its bound meet at this distance."""
_ROUGH, _FINE = 0.003, 0.0001
"""A gap under this is closed in one step; or under that, where proofs are slow."""
_SMOOTHINGS = 0.7, 0.3, 0.0
_PROOF_SHARE = 0.3
_COLUMNS_PER_ROW = 4


class Master:
    def __init__(
        self,
        traffic: Traffic,
        aim: Aim,
        pricer: Pricer,
        prices: Floats,
        start: Plan,
        deadline: Clock | None = None,
    ) -> None:
        """`prices` are valid, and the sets of `start` are worth knowing."""
        self.prices = prices
        """The valid prices with the best bound."""
        self._traffic = traffic
        self._air = air = traffic.air
        self._pricer = pricer
        self._program = LinearProgram(len(aim.lower), deadline)
        self._meanings: list[Activation | Path | None] = []
        self._keys: list[object] = []
        self._known: set[object] = set()
        self._centre = prices
        self._ladder = Ladder()
        self._aim = aim
        singles = enumerate(air.alone(np.arange(air.size)))
        self._add([(one, (k,), aim.slot(one.links, np.ones(1))) for k, one in singles])
        self._add((None, None, column) for column in aim.own_columns(None))
        self._add_paths(1 / air.solo, None)
        self._lasting = len(self._meanings)
        """The first columns stay, and keep every demand coverable."""
        self.add_sets([chosen for _, chosen in start])
        self.aim_at(aim)

    @property
    def bound(self) -> float:
        return self._bound_of(self.prices)

    @property
    def closed(self) -> bool:
        return self.value - self.bound <= CLOSED * self._aim.scale(self.value)

    def aim_at(self, aim: Aim) -> None:
        """Go on with other amounts."""
        self._aim = aim
        self._program.demand(aim.lower)
        self._resolve()

    def learn(self, sets: list[Activation], paths: list[Path], centre: Floats) -> None:
        """Take columns from elsewhere, and prices that may not be valid."""
        self._centre = max(self._centre, centre, key=self._bound_of)
        self.add_sets(sets)
        self._add_routes(paths)
        self._resolve()

    def optimise(self, clock: Clock, go_on: Callable[[], bool], proving: bool = True) -> None:
        """Add columns while `go_on` says so, until the bound is met or time is up."""
        proof_seconds = 0.0
        while go_on() and not (self.closed or clock.expired):
            added = any(self._sample(smoothing, clock) for smoothing in _SMOOTHINGS)
            if proving:
                start = clock.elapsed
                added |= self._raise_bound(clock, _PROOF_SHARE * start - proof_seconds, not added)
                proof_seconds += clock.elapsed - start
            if not added:
                break
            self._resolve()
        go_on()

    def add_sets(self, sets: list[Activation], improving: bool = False) -> int:
        """Returns how many were new and, if asked for, improving."""
        air, entries = self._air, []
        for chosen in sets:
            chosen = chosen.subset(np.argsort(chosen.links))
            rates = air.rates(chosen)
            if (earned := self._centre[chosen.links] @ rates) > 1:  # The centre was too hopeful.
                self._centre = self._centre.copy()
                self._centre[chosen.links] /= earned
            if len(rates) > 1 and (not improving or self._duals[chosen.links] @ rates > IMPROVING):
                column = self._aim.slot(chosen.links, rates / air.solo[chosen.links])
                entries.append((chosen, (chosen.links.tobytes(), rates.tobytes()), column))
        return self._add(entries)

    def whole_solution(self, least: int, clock: Clock, nodes: int) -> tuple[Solution | None, float]:
        """The best frame over the known sets that branching finds, and a bound over those sets."""
        if self._aim.time_unit != 1:
            return None, 0.0
        slots = np.array([isinstance(meaning, Activation) for meaning in self._meanings])
        amounts, bound = self._program.solve_whole(slots, least, clock, nodes)
        return None if amounts is None else self._read(amounts), bound

    def _bound_of(self, prices: Floats) -> float:
        return self._aim.bound(self._traffic.costs(self._aim.completed(prices)))

    def _raise_bound(self, clock: Clock, owed: float, stalled: bool) -> bool:
        """Prove what is worth proving now. Says whether another round can bring anything."""
        scale, before = self._aim.scale(self.value), self.bound
        gap, doubt = (
            (self.value - before) / scale,
            (self.value - self._bound_of(self._centre)) / scale,
        )
        if not (stalled or self._ladder.rest.expired):
            return False
        loss, turn = self._ladder.rung(self._traffic.loss(gap), gap, clock)
        if gap > (_FINE if self._ladder.slow else _ROUGH) and doubt < loss / 10:
            added = self._prove(self._thinned(self._centre, 0.75 * loss), turn, math.inf, loss / 4)
            self._ladder.climbed(loss, not turn.expired)
            if added or self.bound > before or turn.expired:
                return True
        if stalled:
            return self._prove(self._duals, clock, 0.02 + 0.02 * clock.elapsed) > 0
        if doubt < 0.8 * gap and owed > 0.15 * clock.elapsed + 0.2:  # In case we are cut short.
            self._prove(self._thinned(self._centre, loss), Clock(owed, clock), owed)
        return False

    def _thinned(self, prices: Floats, loss: float) -> Floats:
        """Leave links unpriced, for so much of the bound. Fewer links make a far shorter proof."""
        thinned = self._traffic.thinnings(prices, self.solution.plan)
        least = self._bound_of(prices) - loss * self._aim.scale(self.value)
        degrees = range(1, self._air.size)
        return thinned(bisect(degrees, False, key=lambda k: self._bound_of(thinned(k)) < least))

    def _sample(self, smoothing: float, clock: Clock) -> int:
        point = self._pricer.cleaned(smoothing * self._centre + (1 - smoothing) * self._duals)
        starts = [chosen for _, chosen in self.solution.plan]
        count = int(0.1 * len(starts)) + 10
        sets = self._pricer.sample(point, starts, count, 2 * count, clock)
        earned = max((point[s.links] @ self._air.rates(s) for s in sets), default=0)
        if earned and self._bound_of(point / max(earned, 1)) > self._bound_of(self._centre):
            self._centre = point / max(earned, 1)
        added = self.add_sets([self._pricer.padded(chosen, point) for chosen in sets], True)
        own = self._aim.own_columns(self._row_duals) if smoothing == _SMOOTHINGS[0] else []
        added += sum(self._add_paths(prices, self._duals) for prices in (point, self._duals))
        return added + self._add((None, None, column) for column in own)

    def _prove(self, prices: Floats, clock: Clock, patience: float, gap: float = 0.0) -> int:
        prices = self._pricer.cleaned(prices)
        start = clock.elapsed
        sets, earned = self._pricer.exact(prices, clock, patience, gap)
        self._ladder.timed(clock.elapsed - start, bool(sets))
        if earned > 0 and self._bound_of(prices / earned) > self.bound:
            self.prices = prices / earned
        added = self.add_sets([self._pricer.padded(chosen, prices) for chosen in sets])
        self._centre = max(self._centre, self.prices, key=self._bound_of)
        return added

    def _add_paths(self, prices: Floats, duals: Floats | None) -> int:
        traffic, paths = self._traffic, self._traffic.cheapest(prices)
        if duals is not None:
            worth = (
                self._row_duals[traffic.rows]
                / traffic.alone
                / self._aim.time_price(self._row_duals)
            )
            paths = [p for p in paths if duals[p.links].sum() * IMPROVING < worth[p.customer]]
        return self._add_routes(paths)

    def _add_routes(self, paths: list[Path]) -> int:
        column = self._traffic.column
        return self._add((p, (p.customer, p.links.tobytes()), column(p)) for p in paths)

    def _add(self, entries: Iterable[tuple[Activation | Path | None, object, Column]]) -> int:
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

    def _resolve(self) -> None:
        amounts, self._row_duals, costs = self._program.solve()
        self.solution = solution = self._read(amounts)
        self.value = self._aim.value(length_of(solution.plan), solution.throughputs)
        link_duals = self._row_duals[: self._air.size] / self._aim.time_price(self._row_duals)
        self._duals = self._pricer.cleaned(link_duals / self._air.solo)
        if len(costs) > self._lasting + _COLUMNS_PER_ROW * len(solution.plan) + 500:
            stale = costs > max(1e-6, np.median(costs[self._lasting :]))
            stale[: self._lasting] = False
            self._program.drop(np.flatnonzero(stale))
            kept = np.flatnonzero(~stale).tolist()
            self._meanings = [self._meanings[k] for k in kept]
            self._keys = [self._keys[k] for k in kept]
            self._known = set(self._keys)

    def _read(self, amounts: Floats) -> Solution:
        traffic, plan, routing = self._traffic, [], []
        for column in np.flatnonzero(amounts > 1e-13).tolist():
            meaning, amount = self._meanings[column], float(amounts[column] * self._aim.time_unit)
            if isinstance(meaning, Activation):
                plan.append((amount, meaning))
            elif meaning is not None:
                routing.append((amount * traffic.alone[meaning.customer], meaning))
        return Solution(plan, routing, traffic.throughputs(plan, routing))
