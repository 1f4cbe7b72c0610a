"""The best sets that a listing has met so far."""

import heapq
import math
import sys
from collections.abc import Callable
from typing import NamedTuple

from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.naming import input_error
from cutsolver.runtime.arrays import Ints

_MOST_BYTES = 1_000_000_000
"""For the whole list."""
_SET_BYTES = 1000
"""For each set, beside a byte for each link of the network."""


def verified(tracker: Tracker, chosen: Activation) -> Activation | None:
    """The set if it is a solution, and else None. If it lacks its powers, it gets the least."""
    if tracker.model.power_control and chosen.powers is None:
        powered = with_least_powers(tracker.instance, chosen)
        if powered is None:
            return None
        chosen = powered
    return chosen if tracker.evaluator.accepts(chosen) else None


class RankedSet(NamedTuple):
    """A set in the ranking. Its score tells whole values apart where a float cannot."""

    score: float
    value: float
    key: bytes
    chosen: Activation


class Ranking:
    """The `count` best sets so far that have a value over `above`.

    `admit` is asked about each set that is good enough. It is `verified`, or a stricter test.
    """

    def __init__(
        self,
        tracker: Tracker,
        count: float,
        above: float,
        admit: Callable[[Activation], Activation | None],
    ) -> None:
        model = tracker.model
        self._tracker = tracker
        self.count = count
        self.above = above
        self._admit = admit
        self.links_fix_the_value = not model.rated or (
            model.channels == 1 and not model.chooses_powers
        )
        """Otherwise a set that is kept may come again, with better channels or powers."""
        self._heap: list[RankedSet] = []
        """The worst set first."""
        self._kept: dict[bytes, RankedSet] = {}
        """The same sets by their keys."""
        self.floor = -math.inf
        """A pass of a listing leaves the sets under this to a later one."""
        self.ceiling = math.inf
        """The earlier passes have met every set over this."""

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def full(self) -> bool:
        return len(self._heap) >= self.count

    @property
    def last_value(self) -> float:
        """That of the set in the last place, or -inf while that place is free."""
        return self._heap[0].value if self.full else -math.inf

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

    def holds(self, links: Ints) -> bool:
        """Whether the set of these links, which are in rising order, is kept."""
        return links.tobytes() in self._kept

    def take(self, chosen: Activation) -> RankedSet | None:
        """Keep a set if it is new, among the best, and admitted. Returns its entry if it is kept.

        A set that lacks its powers must have the same value at any that work.
        """
        evaluator = self._tracker.evaluator
        chosen = chosen.subset(chosen.links.argsort())
        key = chosen.links.tobytes()
        earlier = self._kept.get(key)
        if earlier is not None and self.links_fix_the_value:
            return None
        value = evaluator.value(chosen)
        if not self.above < value <= self.ceiling:
            return None
        score = evaluator.units(chosen) if evaluator.unit else value
        displaced = earlier or (self._heap[0] if self.full else None)
        if displaced is not None and score <= displaced.score:
            return None
        solution = self._admit(chosen)
        if solution is None:
            return None

        if displaced is not None:
            self._remove(displaced)
        entry = RankedSet(score, value, key, solution)
        self._kept[key] = entry
        heapq.heappush(self._heap, entry)
        self.require_room(len(self._heap))
        return entry

    def _remove(self, entry: RankedSet) -> None:
        del self._kept[entry.key]
        if entry is self._heap[0]:
            heapq.heappop(self._heap)
        else:
            self._heap.remove(entry)
            heapq.heapify(self._heap)

    def is_settled_by_this_pass(self) -> bool:
        """Whether no set under the floor could still enter."""
        return self.floor <= max(self.above, self.last_value)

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

    def best_first(self, most: int | None = None) -> list[tuple[float, Activation]]:
        """The values and the sets: all of them, or the `most` best."""
        entries = heapq.nlargest(len(self._heap) if most is None else most, self._heap)
        return [(entry.value, entry.chosen) for entry in entries]
