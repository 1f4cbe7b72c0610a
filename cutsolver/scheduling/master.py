"""The shortest fractional schedule, by column generation.

If no feasible set has a priced rate above U, then no schedule is shorter than prices . demand / U
(Farley, 1990). So every exact pricing call proves a bound, also one that is cut short.
"""

from collections.abc import Callable

import numpy as np

from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.engines.covering import CoveringProgram
from cutsolver.scheduling.demands import Demands, Plan
from cutsolver.scheduling.pricing import Pricer
from cutsolver.state.settings import Settings
from cutsolver.support.arrays import Floats, Ints
from cutsolver.support.clock import Clock

CLOSED = 2e-7
"""Relative. The length and its bound meet at this distance."""
_PROOF_SHARE = 0.25
_COLUMNS_PER_LINK = 8
_MOST_SLOTS = 1e6
"""At fixed rates time is counted in slots, as long as that suits the LP's tolerances."""


class Master:
    """Rows are scaled by each link's solo rate, and time by the longest solo time."""

    def __init__(self, demands: Demands, settings: Settings) -> None:
        self.demands = demands
        self.sets: list[Ints] = list(np.arange(demands.size)[:, None])
        self.durations = np.empty(0)
        self.prices = demands.busiest_node_prices()
        """No feasible set is worth more than 1 at these prices."""
        self.rounds = 0
        self.program = CoveringProgram(demands.size)
        self._pricer = Pricer(demands, settings)
        self._known = {links.tobytes() for links in self.sets}
        self.aim_at(demands.amount)

    @property
    def length(self) -> float:
        return float(self.durations.sum())

    @property
    def bound(self) -> float:
        return float(self.prices @ self._amount)

    @property
    def closed(self) -> bool:
        return self.length <= self.bound * (1 + CLOSED)

    def plan(self) -> Plan:
        return [(float(self.durations[s]), self.sets[s]) for s in np.flatnonzero(self.durations)]

    def aim_at(self, amount: Floats) -> None:
        self._amount = amount
        longest = float((amount / self.demands.solo).max())
        self._time_unit = max(1.0, longest / _MOST_SLOTS) if self.demands.fixed else longest
        self.program.set_demand(amount / self.demands.solo / self._time_unit)
        self._resolve()

    def whole_plan(self, seconds: float, least: int) -> Plan:
        """The best frame over the known sets that a short search finds."""
        counts = self.program.solve_whole(seconds, least) if self._time_unit == 1 else np.empty(0)
        return [(float(counts[s]), self.sets[s]) for s in np.flatnonzero(counts)]

    def optimise(self, clock: Clock, report: Callable[[], None], enough: float = 0) -> None:
        """Add columns until the bound is met, the length is down to `enough`, or time is up."""
        proof_seconds = 0.0
        while not (self.closed or clock.expired or self.length <= enough):
            in_use = [links for _, links in self.plan()]
            added = self._add(self._pricer.heuristic(self._duals, in_use))
            # A long run also stops now and then for a bound, in case it is cut short.
            owed = _PROOF_SHARE * clock.elapsed - proof_seconds
            due = owed > max(0.25, 0.3 * proof_seconds)
            if due or not added:
                start = clock.elapsed
                sets, worth = self._pricer.exact(self._duals, clock, owed if due else 0.02)
                proof_seconds += clock.elapsed - start
                if self._duals @ self._amount > self.bound * worth > 0:
                    self.prices = self._duals / worth
                added += self._add(sets)
            if added:
                self._resolve()
            self.rounds += 1
            report()
            if not added:
                return

    def _resolve(self) -> None:
        durations, duals, costs = self.program.solve()
        if len(self.sets) > (_COLUMNS_PER_LINK + 1) * self.demands.size + 500:
            stale = costs > max(1e-6, np.median(costs))
            stale[: self.demands.size] = False  # The single links keep every demand coverable.
            self.program.drop_columns(np.flatnonzero(stale))
            self.sets = [self.sets[column] for column in np.flatnonzero(~stale)]
            self._known = {links.tobytes() for links in self.sets}
            durations = durations[~stale]
        self.durations = np.where(durations > 1e-13, durations, 0) * self._time_unit
        self._duals = np.where(duals > 1e-12, duals, 0) / self.demands.solo

    def _add(self, sets: list[Ints]) -> int:
        demands, before = self.demands, len(self.sets)
        for found in sets:
            links = np.sort(self._pricer.padded(found))
            if links.tobytes() in self._known:
                continue
            if set_rule.working(demands.instance, Activation(demands.loads.link[links])).all():
                self._known.add(links.tobytes())
                self.sets.append(links)
                self.program.add_column(links, demands.rates(links) / demands.solo[links])
        return len(self.sets) - before
