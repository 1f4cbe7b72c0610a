"""How much of the bound each call of exact pricing gives away, so that it ends in time.

Exact pricing is far quicker when the cheapest links go unpriced and it may stop at a gap. Both
weaken the bound, by a relative amount that is called the *tolerance*. It starts wide and narrows.
"""

from cutsolver.branch_and_price.columns.generation import SLOW_WORK
from cutsolver.runtime.stopping.clock import Clock

_PAUSE_SHARE = 0.7
"""Of a slow call's work, for heuristic pricing after it, if it found columns. A longer pause finds
more columns cheaply, and delays the next bound."""
_SHORT_PAUSE_SHARE = 0.25
"""The same if it found none."""
_GROWTH = 30
"""About how many times longer exact pricing takes at a third of the tolerance."""
_SHANNON_GROWTH = 4
"""The same at Shannon rates."""
_CAUTIOUS_SHARE = 0.6
"""Of the gap: the least tolerance, once a call at a third of the last would not end in time."""
_BISECTED = 0.9
"""The bisection ends when a tolerance that failed is this share of one that succeeded."""
_TURN_SHARE = 1 / 3
"""Of the time that is left, for one call. If it fails, there is time for a wider tolerance."""
_SHORTEST_TURN_SECONDS = 8.0
"""Under a time limit, a call is never cut short before this."""


class PricingTolerance:
    """A record of how exact pricing has fared, from which the next call's tolerance is chosen."""

    def __init__(self, shannon: bool = False) -> None:
        self.slow = False
        """Whether some call has been slow."""
        self.pause = Clock(0)
        """After a slow call, only heuristic pricing runs until this expires."""
        self._growth = _SHANNON_GROWTH if shannon else _GROWTH
        self._last_seconds = 0.0
        self._succeeded_at = 1.0
        """The last tolerance at which a call ended in time."""
        self._failed_at = 0.0
        """The widest tolerance at which a call ran out of time, or 0."""

    def next_call(self, wished: float, gap: float, clock: Clock) -> tuple[float, Clock]:
        """The next tolerance, and the clock for its call. `gap` is the master's.

        After a failure, the tolerance is bisected between that and the last success.
        """
        if self._failed_at > _BISECTED * self._succeeded_at:
            return self._failed_at, clock
        tolerance = wished
        if self._growth * self._last_seconds > clock.remaining:
            tolerance = max(tolerance, _CAUTIOUS_SHARE * gap)
        if self._failed_at:
            tolerance = max(tolerance, (self._failed_at + self._succeeded_at) / 2)
        seconds = max(_TURN_SHARE * clock.remaining, _SHORTEST_TURN_SECONDS)
        return tolerance, Clock(seconds, clock)

    def note_outcome(self, tolerance: float, in_time: bool) -> None:
        """Record whether a call at this tolerance has ended before its clock."""
        if not in_time:
            self._failed_at = max(self._failed_at, tolerance)
            return
        self._succeeded_at = tolerance
        if self._failed_at >= tolerance:  # That failure says nothing about today's prices.
            self._failed_at = 0.0

    def note_cost(self, call: Clock, found_columns: bool, overall: Clock) -> None:
        """Record what a call has cost, and start the pause after it.

        `call` has run since the call began. Its seconds matter only under a time limit.
        """
        self._last_seconds = call.elapsed
        if call.work > SLOW_WORK:
            self.slow = True
        share = _PAUSE_SHARE if found_columns else _SHORT_PAUSE_SHARE
        pause_work = share * call.work if self.slow else 0.0
        self.pause = Clock(None, overall, pause_work)
