"""How much of the bound each proof gives away, so that it ends in the time that is left."""

from cutsolver.support.clock import Clock

_SLOW_SECONDS, _SHORTEST_TURN = 0.1, 8.0
_GROWTH = 30
"""Of a proof's time, when it aims at a third of the gap."""
_REST_SHARE = 0.7


class Ladder:
    def __init__(self) -> None:
        self.slow = False
        self.rest = Clock(0)
        """After a slow proof has met missed sets, the climbs get time to find more of them."""
        self._seconds = 0.0
        self._enough, self._too_little = 1.0, 0.0
        """The last loss at which a proof ended, and the highest at which one ran out of time."""

    def rung(self, wished: float, gap: float, clock: Clock) -> tuple[float, Clock]:
        """The next loss, and the clock for its proof. After a failure, the losses are bisected."""
        if _GROWTH * self._seconds > clock.remaining:
            wished = max(wished, 0.6 * gap)
        if self._too_little > 0.9 * self._enough:
            return self._too_little, clock
        halfway = (self._too_little + self._enough) / 2 if self._too_little else 0.0
        return max(wished, halfway), Clock(max(clock.remaining / 3, _SHORTEST_TURN), clock)

    def climbed(self, loss: float, in_time: bool) -> None:
        if in_time:
            self._enough = loss
            self._too_little *= self._too_little < loss
        else:
            self._too_little = max(self._too_little, loss)

    def timed(self, seconds: float, met_sets: bool) -> None:
        self._seconds = seconds
        self.slow |= seconds > _SLOW_SECONDS
        self.rest = Clock(_REST_SHARE * seconds if self.slow and met_sets else 0)
