"""The lists and optima that one region keeps for reuse.

Under more interference a set only loses value. So a list that was made under the interference I
holds every set that is over its threshold under any I' >= I, and only needs to be valued anew.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Ints, Singles
from cutsolver.search.lists.joining import Joiner, SetList

_REMEMBERED = 4
"""Lists, and optima, for each region. More would save joins, at a cost in memory and look-ups."""


class StoredList(NamedTuple):
    """All sets of a region whose value is over `threshold` under this interference."""

    interference: Singles
    threshold: float
    sets: SetList


class ListStore:
    """What one region has computed so far. Only the interference on its own `lanes` matters."""

    def __init__(self, joiner: Joiner, lanes: slice, leaf_items: range | None) -> None:
        """A region without halves passes its items. Its store begins with all their subsets."""
        self._joiner = joiner
        self._lanes = lanes
        self._leaf_items = leaf_items
        self.lists: list[StoredList] = []
        self.optima: deque[tuple[Singles, float]] = deque(maxlen=_REMEMBERED)
        """Each is an interference, and the region's optimum under it."""

    def optimum_under(self, interference: Singles) -> float | None:
        """The region's optimum, if it is stored for this very interference."""
        lanes = self._lanes
        for earlier, optimum in self.optima:
            if earlier is interference or (earlier[lanes] == interference[lanes]).all():
                return optimum
        return None

    def usable_under(self, interference: Singles) -> list[StoredList]:
        """The lists that were made under no more interference than this, the shortest first."""
        if self._leaf_items is not None and not self.lists:
            self.lists.append(self._every_feasible_set(self._leaf_items))
        on_our_lanes = interference[self._lanes]
        usable = [
            stored
            for stored in self.lists
            if stored.interference is interference
            or (stored.interference[self._lanes] <= on_our_lanes).all()
        ]
        return sorted(usable, key=lambda stored: stored.sets.size)

    def revalued(self, stored: StoredList, interference: Singles, threshold: float) -> SetList:
        """The sets of a usable list that are over `threshold` under `interference`."""
        sets = stored.sets.above(threshold)
        if stored.interference is interference:
            return sets
        return self._joiner.valued(sets.masks, interference).above(threshold)

    def add(self, new: StoredList) -> None:
        """Store a list. Those that it makes needless go, and then the older ones."""
        on_our_lanes = new.interference[self._lanes]
        useful = [
            old
            for old in self.lists
            if old.threshold < new.threshold or (old.interference[self._lanes] < on_our_lanes).any()
        ]
        # A list under noise alone serves under any interference, so it takes the place that stays.
        useful.sort(key=lambda stored: stored.interference is not self._joiner.noise)
        lasting = useful[:1]
        recent = useful[1:][-(_REMEMBERED - 2) :]
        self.lists = [*lasting, *recent, new]

    def _every_feasible_set(self, items: range) -> StoredList:
        noise = self._joiner.noise
        sets = self._joiner.valued(_subsets(items, self._joiner.words), noise)
        return StoredList(noise, -np.inf, sets.above(-np.inf))


def _subsets(items: range, words: int) -> Ints:
    """The masks of all subsets of `items`."""
    masks = np.zeros((1, words), np.int64)
    for item in items:
        masks = np.concatenate((masks, masks))
        with_item = masks[len(masks) // 2 :]
        with_item[:, item // 64] |= np.int64(1) << (item % 64)
    return masks
