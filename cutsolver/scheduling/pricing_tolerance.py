"""How much of the bound each call of exact pricing gives away, so that it ends in time.

Exact pricing is far quicker when the cheapest links go unpriced and it may stop at a gap. Both
weaken the bound, by a relative amount that is called the *tolerance*. It starts wide and narrows.
"""

from cutsolver.branch_and_price.columns.generation import SLOW_WORK
from cutsolver.runtime.stopping.clock import Clock

_REST_SHARE, _LEAST_REST_SHARE = 0.7, 0.25
"""Of a slow call's work, for heuristic pricing after it: if it found columns, and if not."""
_GROWTH, _SHANNON_GROWTH = 30, 4
"""How much longer exact pricing takes at a third of the tolerance."""
_SHORTEST_TURN_SECONDS = 8.0
"""Under a time limit, a call is never cut short before this."""


class PricingTolerance:
    def __init__(self, shannon: bool = False) -> None:
        self._growth = _SHANNON_GROWTH if shannon else _GROWTH
        self.slow = False
        """Whether some call has been slow."""
        self.pause = Clock(0)
        """After a slow call, heuristic pricing gets a while to find more columns."""
        self._seconds = 0.0
        self._enough, self._too_little = 1.0, 0.0
        """The last tolerance at which a call ended, and the widest at which one ran out of time."""

    def next_call(self, wished: float, gap: float, clock: Clock) -> tuple[float, Clock]:
        """The next tolerance, and the clock for its call. After a failure, it is bisected."""
        if self._growth * self._seconds > clock.remaining:
            wished = max(wished, 0.6 * gap)
        if self._too_little > 0.9 * self._enough:
            return self._too_little, clock
        halfway = (self._too_little + self._enough) / 2 if self._too_little else 0.0
        seconds = max(clock.remaining / 3, _SHORTEST_TURN_SECONDS)
        return max(wished, halfway), Clock(seconds, clock)

    def note_outcome(self, tolerance: float, in_time: bool) -> None:
        if in_time:
            self._enough = tolerance
            self._too_little *= self._too_little < tolerance
        else:
            self._too_little = max(self._too_little, tolerance)

    def note_cost(self, call: Clock, found_columns: bool, overall: Clock) -> None:
        """`call` has run since the call began. Its seconds matter only under a time limit."""
        self._seconds = call.elapsed
        self.slow |= call.work > SLOW_WORK
        work = (_REST_SHARE if found_columns else _LEAST_REST_SHARE) * call.work * self.slow
        self.pause = Clock(None, overall, work)
