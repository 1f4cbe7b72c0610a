"""How much of the bound each call of exact pricing gives away, so that it ends in time.

Exact pricing is far quicker when the cheapest links go unpriced and it may stop at a gap. Both
weaken the bound, by a relative amount that is called the *tolerance*. It starts wide and narrows.
"""

from cutsolver.state.tuning import ColumnTuning
from cutsolver.support.clock import Clock


class PricingTolerance:
    def __init__(self, tuning: ColumnTuning) -> None:
        self.slow = False
        """Whether some call has been slow."""
        self.pause = Clock(0)
        """After a slow call has found columns, heuristic pricing gets a while to find more."""
        self._tuning = tuning
        self._seconds = 0.0
        self._enough, self._too_little = 1.0, 0.0
        """The last tolerance at which a call ended, and the widest at which one ran out of time."""

    def next_call(self, wished: float, gap: float, clock: Clock) -> tuple[float, Clock]:
        """The next tolerance, and the clock for its call. After a failure, it is bisected."""
        if self._tuning.tolerance_growth * self._seconds > clock.remaining:
            wished = max(wished, 0.6 * gap)
        if self._too_little > 0.9 * self._enough:
            return self._too_little, clock
        halfway = (self._too_little + self._enough) / 2 if self._too_little else 0.0
        seconds = max(clock.remaining / 3, self._tuning.shortest_turn_seconds)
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
        self.slow |= call.work > self._tuning.slow_work
        work = self._tuning.rest_share * call.work if self.slow and found_columns else 0
        self.pause = Clock(None, overall, work)
