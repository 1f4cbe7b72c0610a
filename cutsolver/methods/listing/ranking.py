"""The best sets that a listing has met so far."""

import heapq
import math
import sys
from collections.abc import Callable
from typing import NamedTuple

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.naming import input_error

_MOST_BYTES, _SET_BYTES = 1_000_000_000, 1000
"""For the whole list; and for each set, beside a byte for each link of the network."""


class _Entry(NamedTuple):
    """Sets are ranked by their score, which tells whole values apart where a float cannot."""

    score: float
    value: float
    key: bytes
    chosen: Activation


class Ranking:
    def __init__(
        self,
        tracker: Tracker,
        count: float,
        above: float,
        wanted: Callable[[Activation], bool],
    ) -> None:
        self._tracker, self.count, self.above, self._wanted = tracker, count, above, wanted
        self._heap: list[_Entry] = []
        self._kept: set[bytes] = set()
        self.floor = -math.inf
        """A pass of a listing leaves the sets under this to a later one."""

    @property
    def full(self) -> bool:
        return len(self._heap) >= self.count

    @property
    def need(self) -> float:
        """No set that is worth less can enter. It allows for the rounding of a search's sums."""
        precision, least = self._tracker.precision, max(self.floor, self.above)
        least = max(least - precision.room(least), -sys.float_info.max)
        if not self.full:
            return least
        useless = precision.cutoff(self._heap[0].score)
        return max(least, math.nextafter(useless, math.inf))

    def take(self, chosen: Activation) -> None:
        """If the verifier accepts it, and it is among the best."""
        chosen, evaluator = chosen.subset(chosen.links.argsort()), self._tracker.evaluator
        if (key := chosen.links.tobytes()) in self._kept:
            return
        value = evaluator.value(chosen)
        score = evaluator.units(chosen) if evaluator.unit else value
        if value <= self.above or (self.full and score <= self._heap[0].score):
            return
        if evaluator.accepts(chosen) and self._wanted(chosen):
            self._kept.add(key)
            heapq.heappush(self._heap, _Entry(score, value, key, chosen))
            if len(self._heap) > self.count:
                self._kept.remove(heapq.heappop(self._heap).key)
            self.require_room(len(self._heap))

    def holds_all_over_the_floor(self) -> bool:
        return self.floor <= self.above or (self.full and self._heap[0].value >= self.floor)

    def require_room(self, sets: float) -> None:
        instance = self._tracker.instance
        if sets > (most := _MOST_BYTES // (_SET_BYTES + instance.link_count)):
            raise input_error(
                instance,
                f"the list has over {most:,} sets, and would not fit in memory; "
                "give a smaller count, or a higher value for `above`",
            )

    def best_first(self) -> list[tuple[float, Activation]]:
        return [(entry.value, entry.chosen) for entry in sorted(self._heap, reverse=True)]
