"""Sets on one group of channels that earn the most at given prices: heuristically, and exactly."""

from collections.abc import Callable

import numpy as np

from cutsolver.allocation.channel import Group
from cutsolver.checking.set_rule import Activation
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.procedure import Context
from cutsolver.search.subproblem import Subproblem
from cutsolver.search.thread_pool import ThreadPool
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Floats

_SET_UP_WORK, _START_WORK = 1_000_000, 60_000
"""Outside the kernels: for a space, and for each local search in it."""


def good_sets(
    tracker: Tracker,
    group: Group,
    prices: Floats,
    starts: list[Activation | None],
    random: np.random.Generator,
) -> tuple[list[Activation], float]:
    """What a short local search finds from each start, and the most that one earns."""
    if (space := group.channel.space(prices, group.allowed)) is None:
        return [], 0.0
    effort = tracker.settings.tuning.channels.pricing_effort
    improve, found, most = space.improver(random, effort), {}, 0.0
    tracker.clock.spend(_SET_UP_WORK)
    for start in starts:
        if tracker.clock.expired:
            break
        near = None if start is None else space.items_near(group.channel.as_searched(start))
        items, worth, work = improve(random.integers(space.size, size=1) if near is None else near)
        tracker.clock.spend(work + _START_WORK)
        most = max(most, worth * space.unit)
        if len(items) and (key := items.tobytes()) not in found:
            found[key] = space.settle(items)
    return [group.channel.as_links(each.activation) for each in found.values() if each], most


class ExactPricing:
    """A search that can be paused. At any moment, no set earns more than `bound`."""

    def __init__(
        self,
        tracker: Tracker,
        pool: ThreadPool,
        group: Group,
        prices: Floats,
        starts: list[Activation],
        cutoff: float = 0.0,
        unit: float | None = None,
    ) -> None:
        """It need not prove a bound under `cutoff`, and collects the sets that earn more."""
        self.sets: list[Activation] = []
        self._subproblem: Subproblem | None = None
        if (space := group.channel.space(prices, group.allowed, unit)) is None:
            return
        sets, channel = self.sets, group.channel
        incumbent = Incumbent(space, lambda chosen, _: sets.append(channel.as_links(chosen)))
        for start in starts:
            incumbent.consider(space.items_near(channel.as_searched(start)), "")
        if incumbent.value * space.unit <= cutoff:
            sets.clear()
        incumbent.cut_off(int(min(cutoff / space.unit, 2**62)))
        memory = (
            tracker.settings.tuning.table_bytes // tracker.settings.channels * len(group.numbers)
        )
        self._subproblem = Subproblem(Context(incumbent, tracker, pool, memory))
        tracker.clock.spend(_SET_UP_WORK)

    @property
    def closed(self) -> bool:
        return self._subproblem is None or self._subproblem.closed

    @property
    def bound(self) -> float:
        return self._earnings(lambda subproblem: subproblem.bound)

    @property
    def reached(self) -> float:
        """The bound will not fall under this."""
        return self._earnings(lambda subproblem: subproblem.incumbent.value)

    @property
    def work(self) -> int:
        return 0 if self._subproblem is None else self._subproblem.work

    def step(self) -> None:
        assert self._subproblem is not None
        self._subproblem.step()

    def _earnings(self, worth: Callable[[Subproblem], int]) -> float:
        subproblem = self._subproblem
        return 0.0 if subproblem is None else worth(subproblem) * subproblem.context.space.unit
