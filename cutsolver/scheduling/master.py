"""The restricted master of a schedule: a linear program over the known sets and paths.

It gives each set a duration and each path an amount, so that every link is served what it carries.
Its duals are the links' prices. A set improves it when the set's priced rates add up to over 1.

Three kinds of prices appear here:

- The *LP's prices* are its duals. They swing from round to round.
- The *stability centre* has the best bound among the prices that seem valid, since no set that was
  met earns over 1 at them. Pricing looks near it (Wentges, 1997).
- The *valid prices* are proved by exact pricing, and only they give a bound (Farley, 1990).
"""

import math
from bisect import bisect
from collections.abc import Callable

import numpy as np

from cutsolver.branch_and_price.columns import generation
from cutsolver.branch_and_price.columns.generation import generate_columns
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.features import F
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import POWER_GAP
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.best_schedule import Solution
from cutsolver.scheduling.column_pool import ColumnPool, NewColumn
from cutsolver.scheduling.objectives import MasterObjective
from cutsolver.scheduling.plans import Plan, length_of, sets_of
from cutsolver.scheduling.pricing import IMPROVING, SlotPricing
from cutsolver.scheduling.pricing_tolerance import PricingTolerance
from cutsolver.scheduling.traffic import Path, Traffic

CLOSED = 2e-7
"""Relative. The value and its bound meet at this distance."""
_CLOSED_POWERS = 0.8 * POWER_GAP
"""Relative. The same over continuous powers. Both leave room for completing the schedule."""
_IMPROVING_POWERS = 1 + POWER_GAP / 20
"""What a set at continuous powers must earn, or ever slightly better powers would never end."""
_UNUSED = 1e-13
"""Absolute, in the LP's unit of time. A column with no more than this is left out of the plan."""
_ROUGH_GAP = 0.003
"""Relative. A smaller gap is closed in one go at the LP's prices, and not in cheaper steps."""
_FINE_GAP = 0.0001
"""Relative. It takes that place once exact pricing has been slow."""
_THINNING_SHARE = 0.75
"""The most of a call's tolerance that goes to unpriced links. The search's gap gets the rest."""
_SETTLED_SHARE = 0.1
"""The centre is proved once its own gap is under this share of the tolerance. Proving it sooner
gives bounds sooner, but exact pricing then finds sets that the heuristic finds more cheaply."""
_PROMISING_SHARE = 0.8
"""Spare work goes to a proof only if that may cut the gap to this share of itself."""
_LEAST_SEARCHES = 10
"""Local searches from the plan's sets, in one try of heuristic pricing. More of them give more
columns for each solve of the LP, and take longer."""
_SLOTS_PER_SEARCH = 10
"""For so many slots of the plan, there is one more."""
_SET_WORK = 80_000
"""The work of rating a set and making its column."""


class ScheduleMaster:
    """The master of a schedule, as `generate_columns` drives it. It always minimises."""

    solution: Solution
    """The LP's latest solution."""
    value: float
    """The objective's value for that solution."""
    _row_duals: Floats
    _lp_prices: Floats
    """The duals of the links' rows, for each unit of rate."""

    def __init__(
        self,
        traffic: Traffic,
        objective: MasterObjective,
        pricer: SlotPricing,
        prices: Floats,
        start: Plan,
        clock: Clock,
    ) -> None:
        """`prices` must be valid. The sets of `start` become columns."""
        self.prices = prices
        """The valid prices with the best bound."""
        self._centre = prices
        self._traffic = traffic
        self._numbering = traffic.numbering
        self._objective = objective
        self._pricer = pricer
        self._clock = clock
        self._tolerance = PricingTolerance(F.SHANNON in self._numbering.model.features)
        self._pool = ColumnPool(len(objective.lower), clock)
        self._add_first_columns()
        self.add_sets(sets_of(start))
        self.set_objective(objective)

    @property
    def bound(self) -> float:
        """A proved lower bound on the value over all columns."""
        return self._bound_of(self.prices)

    @property
    def closed(self) -> bool:
        """Whether the value meets the bound."""
        closed = _CLOSED_POWERS if self._numbering.model.continuous else CLOSED
        return self.value - self.bound <= closed * self._objective.scale(self.value)

    def set_objective(self, objective: MasterObjective) -> None:
        """Keep the columns, and go on with other amounts to serve."""
        self._objective = objective
        self._pool.program.demand(objective.lower)
        self.resolve()

    def learn(self, sets: list[Activation], paths: list[Path], centre: Floats) -> None:
        """Take columns from elsewhere, and prices that may not be valid."""
        self._centre = max(self._centre, centre, key=self._bound_of)
        self.add_sets(sets)
        self._add_paths(paths)
        self.resolve()

    def optimise(
        self, clock: Clock, go_on: Callable[[], bool] = lambda: True, exact: bool = True
    ) -> None:
        """Generate columns until the master is closed, time is up, or `go_on()` is false.

        `go_on` is called before each round and after the last. Unless `exact`, no new bound is
        proved.
        """
        generate_columns(self, clock, go_on, exact)

    def resolve(self) -> None:
        """Solve the LP over the present columns, and read its solution and its prices."""
        amounts, self._row_duals, reduced_costs = self._pool.program.solve()
        self.solution = self._solution_of(amounts)
        plan = self.solution.plan
        self.value = self._objective.value(length_of(plan), self.solution.throughputs)
        time_price = self._objective.time_price(self._row_duals)
        link_duals = self._row_duals[: self._numbering.size] / time_price
        self._lp_prices = self._pricer.cleaned(link_duals / self._numbering.solo)
        self._pool.drop_idle(reduced_costs, len(plan))

    def integer_solution(
        self, least: int, clock: Clock, nodes: int
    ) -> tuple[Solution | None, float]:
        """The best frame over the known sets that branching finds, and a bound over those sets.

        It stops at `least` slots, or after so many `nodes`.
        """
        if self._objective.time_unit != 1:  # A whole amount of a column is no whole slot.
            return None, 0.0
        is_slot = np.array([isinstance(meaning, Activation) for meaning in self._pool.meanings])
        amounts, bound = self._pool.program.solve_integer(is_slot, least, clock, nodes)
        if amounts is None:
            return None, bound
        return self._solution_of(amounts), bound

    def price_heuristically(self, smoothing: float, clock: Clock) -> int:
        """Add improving columns, and count them. `smoothing` is the centre's share in the mix."""
        mixed = smoothing * self._centre + (1 - smoothing) * self._lp_prices
        prices = self._pricer.cleaned(mixed)
        starts = sets_of(self.solution.plan)
        searches = len(starts) // _SLOTS_PER_SEARCH + _LEAST_SEARCHES
        sets = self._pricer.sample(prices, starts, searches, 2 * searches, clock)

        earned = self._most_earned(prices, sets)
        seemingly_valid = prices / max(earned, 1)
        if earned and self._bound_of(seemingly_valid) > self._bound_of(self._centre):
            self._centre = seemingly_valid

        padded = [self._pricer.padded(chosen, prices) for chosen in sets]
        added = self.add_sets(padded, only_improving=True)
        added += self._add_paths(self._improving_paths(prices))
        added += self._add_paths(self._improving_paths(self._lp_prices))
        if smoothing == generation.SMOOTHINGS[0]:  # These are the same in each try of a round.
            added += self._add_objective_columns(self._row_duals)
        return added

    def price_exactly(self, stalled: bool, spare_work: float, clock: Clock) -> bool:
        """Prove what is worth proving now, and say whether that gave a stalled master more to do.

        There are three occasions. If the centre has settled while the gap is wide, it is proved
        roughly. If the heuristic has `stalled`, the LP's prices are priced in full. Otherwise
        `spare_work` may go to a bound, in case the run is cut short.
        """
        # While the heuristic still finds columns, exact calls keep a pause between them.
        if not (stalled or self._tolerance.pause.expired):
            return False
        centre = self._centre
        old_bound = self.bound
        scale = self._objective.scale(self.value)
        gap = (self.value - old_bound) / scale
        centre_gap = (self.value - self._bound_of(centre)) / scale  # If the centre is valid.
        tolerance, turn = self._tolerance.next_call(self._traffic.tolerance(gap), gap, clock)

        small_gap = _FINE_GAP if self._tolerance.slow else _ROUGH_GAP
        if gap > small_gap and centre_gap < _SETTLED_SHARE * tolerance:
            added = self._prove_roughly(centre, tolerance, turn)
            if added or self.bound > old_bound or turn.expired:
                return True
        if stalled:
            return self._prove(self._lp_prices, clock, generation.patience(clock)) > 0
        if centre_gap < _PROMISING_SHARE * gap and generation.is_saved_up(spare_work, clock):
            thinned = self._thinned(centre, tolerance)
            self._prove(thinned, Clock(None, clock, spare_work), spare_work)
        return False

    def add_sets(self, sets: list[Activation], only_improving: bool = False) -> int:
        """Add a column for each set that is new, and count them."""
        numbering = self._numbering
        least_earnings = _IMPROVING_POWERS if numbering.model.continuous else IMPROVING
        # If the loads suffice, each link alone is among the first columns.
        least_size = 2 if numbering.loads_suffice else 1
        self._clock.spend(_SET_WORK * len(sets))
        columns = []
        for unsorted in sets:
            chosen = unsorted.subset(np.argsort(unsorted.links))
            links = chosen.links
            rates = numbering.rates(chosen)
            self._correct_centre(chosen, rates)
            if len(links) < least_size:
                continue
            if only_improving and self._lp_prices[links] @ rates <= least_earnings:
                continue
            column = self._objective.slot_column(links, rates / numbering.solo[links])
            columns.append(NewColumn(chosen, (links.tobytes(), rates.tobytes()), column))
        return self._pool.add(columns)

    def _correct_centre(self, chosen: Activation, rates: Floats) -> None:
        """If the set earns over 1 at the centre, lower its links' prices until it earns 1."""
        earned = self._centre[chosen.links] @ rates
        if earned > 1:
            self._centre = self._centre.copy()  # It may be the array of the valid prices.
            self._centre[chosen.links] /= earned

    def _bound_of(self, prices: Floats) -> float:
        """The bound that the prices prove, if they are valid."""
        prices = self._objective.with_finite_bound(prices)
        return self._objective.bound(self._traffic.costs(prices))

    def _most_earned(self, prices: Floats, sets: list[Activation]) -> float:
        earnings = (prices[chosen.links] @ self._numbering.rates(chosen) for chosen in sets)
        return float(max(earnings, default=0))

    def _thinned(self, prices: Floats, tolerance: float) -> Floats:
        """The prices on as few links as keep the bound within the relative `tolerance`.

        Fewer priced links make a far shorter proof.
        """
        thinned_to = self._traffic.thinnings(prices, self.solution.plan)
        least_bound = self._bound_of(prices) - tolerance * self._objective.scale(self.value)

        def loses_too_much(degree: int) -> bool:
            return self._bound_of(thinned_to(degree)) < least_bound

        # The number of degrees from 1 on that lose little enough is also the highest of them.
        degree = bisect(range(1, self._numbering.size), False, key=loses_too_much)
        return thinned_to(degree)

    def _prove_roughly(self, prices: Floats, tolerance: float, clock: Clock) -> int:
        """Exact pricing that gives away `tolerance` of the bound. Counts the new columns."""
        thinned = self._thinned(prices, _THINNING_SHARE * tolerance)
        scale = self._objective.scale(self.value)
        lost = (self._bound_of(prices) - self._bound_of(thinned)) / scale
        search_gap = max(tolerance - lost, (1 - _THINNING_SHARE) * tolerance)
        added = self._prove(thinned, clock, math.inf, search_gap)
        self._tolerance.note_outcome(tolerance, in_time=not clock.expired)
        return added

    def _prove(self, prices: Floats, clock: Clock, patience: float, gap: float = 0.0) -> int:
        """One call of exact pricing, which may give better valid prices. Counts the new columns.

        After the work `patience` it stops as soon as it has an improving set.
        """
        prices = self._pricer.cleaned(prices)
        call = Clock(None, clock)
        cutoff = IMPROVING
        if gap:  # As a cutoff, the gap prunes the search from its start.
            cutoff = (1 + gap) * self._most_earned(prices, sets_of(self.solution.plan))
        sets, most_earned = self._pricer.exact(prices, call, patience, gap, cutoff)
        self._tolerance.note_cost(call, bool(sets), self._clock)
        if most_earned > 0:
            valid = prices / most_earned
            if self._bound_of(valid) > self.bound:
                self.prices = valid
        added = self.add_sets([self._pricer.padded(chosen, prices) for chosen in sets])
        self._centre = max(self._centre, self.prices, key=self._bound_of)
        return added

    def _add_first_columns(self) -> None:
        """Add the permanent columns, with which the LP can serve any amounts."""
        numbering = self._numbering
        columns = []
        for link, chosen in enumerate(numbering.first_slots(np.arange(numbering.size))):
            if numbering.loads_suffice:  # The link is alone.
                shares = np.ones(1)
            else:
                shares = numbering.rates(chosen) / numbering.solo[chosen.links]
            column = self._objective.slot_column(chosen.links, shares)
            columns.append(NewColumn(chosen, (link,), column))
        self._pool.add(columns)
        self._add_objective_columns(None)
        self._add_paths(self._traffic.cheapest_paths(1 / numbering.solo))
        self._pool.make_permanent()

    def _add_objective_columns(self, duals: Floats | None) -> int:
        columns = self._objective.own_columns(duals)
        return self._pool.add(NewColumn(None, None, column) for column in columns)

    def _improving_paths(self, prices: Floats) -> list[Path]:
        """The cheapest paths at `prices` that also have a negative reduced cost in the LP."""
        traffic = self._traffic
        time_price = self._objective.time_price(self._row_duals)
        unit_values = self._row_duals[traffic.rows] / traffic.alone / time_price
        return [
            path
            for path in traffic.cheapest_paths(prices)
            if self._lp_prices[path.links].sum() * IMPROVING < unit_values[path.customer]
        ]

    def _add_paths(self, paths: list[Path]) -> int:
        path_column = self._traffic.path_column
        return self._pool.add(NewColumn(path, path.key, path_column(path)) for path in paths)

    def _solution_of(self, amounts: Floats) -> Solution:
        """The plan and the routes that the columns' amounts stand for."""
        plan, routing = [], []
        for column in np.flatnonzero(amounts > _UNUSED).tolist():
            meaning = self._pool.meanings[column]
            time = float(amounts[column] * self._objective.time_unit)
            if isinstance(meaning, Activation):
                plan.append((time, meaning))
            elif meaning is not None:
                routing.append((time * self._traffic.alone[meaning.customer], meaning))
        return Solution(plan, routing, self._traffic.throughputs(plan, routing))
