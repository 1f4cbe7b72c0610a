"""What the phases of planning a schedule share, and the steps that several of them take."""

from typing import NamedTuple

import numpy as np

from cutsolver.checking.tracking.tracker import Progress
from cutsolver.model.features import F
from cutsolver.model.results.result import TracePoint
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling import frames, plans
from cutsolver.scheduling.best_schedule import BestSchedule, Solution
from cutsolver.scheduling.first_order import FirstOrderMaster
from cutsolver.scheduling.master import ScheduleMaster
from cutsolver.scheduling.objectives import Length
from cutsolver.scheduling.plans import Plan, length_of
from cutsolver.scheduling.pricing import SlotPricing
from cutsolver.scheduling.traffic import Delivery, Routing
from cutsolver.scheduling.warm_start import MOST_LINKS

_BATCH_LINKS = 5000
"""The links that a greedy slot looks at. Fewer build a huge frame far sooner, and make it a little
longer."""
_CROWDED = 4
"""Links for each node. With fewer the sets are large, and the sampler's trials slow and weak."""
_WIDEST_SET = 24
"""Links in a set of the first-order master. A wider set is rarely of use in a crowded network."""


class WholeDemands(NamedTuple):
    """The demands in whole slots, and what the master has proved for them."""

    amount: Floats
    """The slots that each link needs."""
    prices: Floats
    bound: float
    """On the length, before it is rounded up."""


class Planning:
    """The state that the phases share. `best` can be completed and reported at any time."""

    def __init__(
        self, best: BestSchedule, settings: Settings, clock: Clock, progress: Progress | None
    ) -> None:
        self.best = best
        self.traffic = best.traffic
        self.numbering = best.traffic.numbering
        self.settings = settings
        self.tuning = settings.tuning.schedules
        self.clock = clock
        self.pricer = SlotPricing(self.numbering, settings)
        self.carried = best.delivery(best.solution).carried
        """What each link carries, with every flow on its quickest path."""
        self.fractional_clock = clock
        """For the fractional optimum, which must leave time for a frame."""
        self.whole_demands: WholeDemands | None = None
        """The phase `rounding` sets it, for the phases after it."""
        self._progress = progress
        self._recolouring_seed = settings.seed

    @cached_property
    def master(self) -> ScheduleMaster:
        """The master, which starts from the best prices and plan when it is first needed."""
        best = self.best
        plan = best.solution.plan
        return ScheduleMaster(
            self.traffic, best.objective, self.pricer, best.prices, plan, self.clock
        )

    @cached_property
    def first_order_master(self) -> FirstOrderMaster:
        """The master of a crowded network, which settles when it is first needed."""
        numbering = self.numbering
        amount = self.in_whole_slots([]).carried if self.wants_frame else self.carried
        width = min(_WIDEST_SET, numbering.loads.node_count // 2)
        master = FirstOrderMaster(numbering, amount / numbering.solo, width, self.settings.seed)
        master.settle(self.clock.share(1 / 4))
        return master

    @property
    def length(self) -> float:
        """The length of the best plan, or 0 while there is none."""
        return length_of(self.best.solution.plan)

    @property
    def wants_frame(self) -> bool:
        """Whether the answer has integer slots."""
        return self.numbering.model.integer_slots

    @property
    def wants_link_frame(self) -> bool:
        """Whether it is a frame for the links' own demands, and not for flows."""
        return self.wants_frame and not self.traffic.routed

    @property
    def frame_is_open(self) -> bool:
        """Whether a shorter frame may exist."""
        return self.wants_frame and self.length > self.best.least_slots

    @property
    def can_improve_frame(self) -> bool:
        """Whether the frame is open, and there is time left."""
        return self.frame_is_open and not self.clock.expired

    @property
    def has_large_master(self) -> bool:
        """Whether the simplex method is slow on this master, and the warm start can serve it."""
        many_links = self.tuning.many_links
        if self.wants_link_frame:
            many_links //= 2
        return (
            many_links < self.numbering.size <= MOST_LINKS
            and self.numbering.loads_suffice
            and isinstance(self.best.objective, Length)
        )

    @property
    def is_crowded(self) -> bool:
        """Whether the master is large, and the first-order master and the ladder can serve it.

        The links must have their own demands, and be many for each node. At Shannon rates their
        thresholds must keep the rates from falling far, or the proofs would need too many steps.
        """
        numbering = self.numbering
        loads = numbering.loads
        if not self.has_large_master or self.traffic.routed or not numbering.loads_are_exact:
            return False
        if F.TABLE in numbering.slot.features:
            return False
        if numbering.model.rated and numbering.model.instance.thresholds[loads.link].min() < 1:
            return False
        return loads.size >= _CROWDED * len(np.union1d(loads.sender, loads.receiver))

    def report(self) -> None:
        """Report the progress of the best plan, which must be complete, and the best bound."""
        if self._progress is not None:
            lower, upper = sorted((self.best.bound, self.best.reported(self.length)))
            self._progress(TracePoint(self.clock.elapsed, lower, upper, "lp"))

    def take_from_master(self) -> None:
        """Keep the master's prices, and its solution if fractions will do. Report the progress."""
        best, master = self.best, self.master
        best.take_prices(master.prices)
        if not self.wants_frame:
            best.solution = master.solution
        if self._progress is not None:
            lower, upper = sorted((best.reported(master.bound), best.reported(master.value)))
            self._progress(TracePoint(self.clock.elapsed, lower, upper, "lp"))

    def in_whole_slots(self, routing: Routing) -> Delivery:
        """Routes like these for all demands, and the whole slots that each link then needs."""
        routing, carried = self.best.delivery(Solution([], routing, self.traffic.alone))
        slots = np.ceil(carried - plans.forgiven(self.numbering.model, carried))
        return Delivery(routing, slots)

    def complete_frame(self, plan: Plan, routing: Routing, by_loads: bool = False) -> Solution:
        """Add greedy slots until `plan` serves the demands, and keep it if it is the shortest.

        With `by_loads`, which needs the loads to suffice, they use one channel at full power.
        """
        routing, amount = self.in_whole_slots(routing)
        pricer = None if by_loads else self.pricer
        plan = frames.filled(self.numbering, pricer, plan, amount, _BATCH_LINKS, self.clock)
        frame = Solution(plan, routing, self.traffic.alone)
        self._keep_if_shorter(frame)
        return frame

    def recolour(self, start: Solution, work_per_link: int, clock: Clock) -> None:
        """Shorten a frame by local search, until so much work has brought nothing."""
        least = self.best.least_slots
        patience = work_per_link * self.numbering.size
        seed = self._recolouring_seed
        for plan in frames.recoloured(self.numbering, start.plan, least, patience, seed, clock):
            self._keep_if_shorter(start._replace(plan=plan))
        self._recolouring_seed += 1

    def _keep_if_shorter(self, frame: Solution) -> None:
        if not self.best.solution.plan or length_of(frame.plan) < self.length:
            self.best.solution = frame
