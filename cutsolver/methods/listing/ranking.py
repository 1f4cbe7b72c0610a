"""The best sets that a listing has met so far."""

import heapq
import math
import sys
from collections.abc import Callable
from typing import NamedTuple

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.naming import input_error

_MOST_BYTES = 1_000_000_000
"""For the whole list."""
_SET_BYTES = 1000
"""For each set, beside a byte for each link of the network."""


class _RankedSet(NamedTuple):
    """A set in the ranking. Its score tells whole values apart where a float cannot."""

    score: float
    value: float
    key: bytes
    chosen: Activation


class Ranking:
    """The `count` best sets so far that are `wanted`, and have a value over `above`."""

    def __init__(
        self,
        tracker: Tracker,
        count: float,
        above: float,
        wanted: Callable[[Activation], bool],
    ) -> None:
        self._tracker = tracker
        self.count = count
        self.above = above
        self._wanted = wanted
        self._heap: list[_RankedSet] = []
        """The worst set first."""
        self._kept: set[bytes] = set()
        """The keys of those sets."""
        self.floor = -math.inf
        """A pass of a listing leaves the sets under this to a later one."""

    @property
    def full(self) -> bool:
        return len(self._heap) >= self.count

    @property
    def least_value(self) -> float:
        """The value that a set needs to enter, less the rounding of a search's sums."""
        precision = self._tracker.precision
        least = max(self.floor, self.above)
        least = max(least - precision.room(least), -sys.float_info.max)
        if not self.full:
            return least
        cutoff = precision.cutoff(self._heap[0].score)
        return max(least, math.nextafter(cutoff, math.inf))

    def take(self, chosen: Activation) -> None:
        """Keep a set if it is new, among the best, and accepted by the verifier."""
        evaluator = self._tracker.evaluator
        chosen = chosen.subset(chosen.links.argsort())
        key = chosen.links.tobytes()
        if key in self._kept:
            return
        value = evaluator.value(chosen)
        score = evaluator.units(chosen) if evaluator.unit else value
        if value <= self.above or (self.full and score <= self._heap[0].score):
            return
        if evaluator.accepts(chosen) and self._wanted(chosen):
            self._kept.add(key)
            heapq.heappush(self._heap, _RankedSet(score, value, key, chosen))
            if len(self._heap) > self.count:
                self._kept.remove(heapq.heappop(self._heap).key)
            self.require_room(len(self._heap))

    def is_settled_by_this_pass(self) -> bool:
        """Whether no set under the floor could still enter."""
        return self.floor <= self.above or (self.full and self._heap[0].value >= self.floor)

    def require_room(self, sets: float) -> None:
        """Refuse a list of so many sets, if they would not fit in memory."""
        instance = self._tracker.instance
        most = _MOST_BYTES // (_SET_BYTES + instance.link_count)
        if sets > most:
            raise input_error(
                instance,
                f"the list has over {most:,} sets, and would not fit in memory; "
                "give a smaller count, or a higher value for `above`",
            )

    def best_first(self) -> list[tuple[float, Activation]]:
        return [(entry.value, entry.chosen) for entry in sorted(self._heap, reverse=True)]
