"""What the phases of planning a schedule share, and the steps that several of them take."""

import numpy as np

from cutsolver.checking.tracking.tracker import Progress
from cutsolver.model.results.result import TracePoint
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling import frames
from cutsolver.scheduling.best_schedule import BestSchedule, Solution
from cutsolver.scheduling.master import Master
from cutsolver.scheduling.objectives import Length
from cutsolver.scheduling.pricing import SlotPricing
from cutsolver.scheduling.problem import Plan, length_of
from cutsolver.scheduling.traffic import Routing
from cutsolver.scheduling.warm_start import MOST_LINKS

_BATCH_LINKS = 5000
"""That a greedy slot looks at. On 120,000 links it costs 3% more slots, in a 14th of the time."""


class Planning:
    """At any moment, `best` holds a schedule and a proved bound."""

    def __init__(
        self, best: BestSchedule, settings: Settings, clock: Clock, progress: Progress | None
    ) -> None:
        self.best, self.traffic, self.problem = best, best.traffic, best.traffic.problem
        self.settings, self.tuning, self.clock = settings, settings.tuning.schedules, clock
        self.pricer = SlotPricing(self.problem, settings)
        self.carried = best.delivering(best.solution)[1]
        """What each link carries, with every flow on its quickest path."""
        self.fractional_clock = clock
        """For the fractional optimum, which must leave time for a frame."""
        self.rounded_from: tuple[Floats, Floats, float] | None = None
        """The slots that each link needs, and the prices and the bound that are proved for them."""
        self._progress = progress
        self._seed = settings.seed

    @cached_property
    def master(self) -> Master:
        best = self.best
        start = best.prices, best.solution.plan
        return Master(self.traffic, best.objective, self.pricer, *start, self.clock)

    @property
    def wants_frame(self) -> bool:
        """Whether the answer has integer slots."""
        return self.problem.model.integer_slots

    @property
    def frame_is_open(self) -> bool:
        """Whether a shorter frame may exist."""
        return self.wants_frame and length_of(self.best.solution.plan) > self.best.least_slots

    @property
    def going(self) -> bool:
        return self.frame_is_open and not self.clock.expired

    @property
    def has_large_master(self) -> bool:
        link_frame = self.wants_frame and not self.traffic.routed
        many = self.tuning.many_links // (2 if link_frame else 1)
        large = many < self.problem.size <= MOST_LINKS
        return large and self.problem.basic and isinstance(self.best.objective, Length)

    def take_from_master(self) -> bool:
        """Keep its prices, and its solution if fractions will do. Always true, as a `go_on`."""
        best, master = self.best, self.master
        best.take_prices(master.prices)
        if not self.wants_frame:
            best.solution = master.solution
        if self._progress is not None:
            ends = sorted(map(best.reported, (master.bound, master.value)))
            self._progress(TracePoint(self.clock.elapsed, ends[0], ends[1], "lp"))
        return True

    def integer_amounts(self, routing: Routing) -> tuple[Routing, Floats]:
        """Routes like these for all demands, and the slots that each link then needs."""
        routing, carried = self.best.delivering(Solution([], routing, self.traffic.alone))
        return routing, np.ceil(carried - self.problem.forgiven(carried))

    def complete_frame(self, plan: Plan, routing: Routing, plain: bool = False) -> Solution:
        """Add greedy slots to `plan`, and keep it if it is the shortest so far."""
        routing, amount = self.integer_amounts(routing)
        pricer, batch = None if plain else self.pricer, _BATCH_LINKS
        plan = frames.filled(self.problem, pricer, plan, amount, batch, self.clock)
        return self._keep(Solution(plan, routing, self.traffic.alone))

    def recolour(self, start: Solution, work: int, clock: Clock) -> None:
        least, effort = self.best.least_slots, work * self.problem.size
        for plan in frames.recoloured(self.problem, start.plan, least, effort, self._seed, clock):
            self._keep(start._replace(plan=plan))
        self._seed += 1

    def _keep(self, found: Solution) -> Solution:
        known = self.best.solution.plan
        if not known or length_of(found.plan) < length_of(known):
            self.best.solution = found
        return found
