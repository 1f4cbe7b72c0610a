"""A space's lanes packed into words, in a given order of the items."""

from typing import NamedTuple, Protocol

import numpy as np

from cutsolver.runtime.arrays import Ints, Quanta
from cutsolver.search.lanes.quantising import FULL

WORD = 64
"""Lanes, as in the masks of `lane_vectors`."""


class LaneTable(Protocol):
    """What the sweep and the local search ask of a `LaneSpace`."""

    loads: Quanta
    first: Ints
    link: Ints
    values: Ints

    @property
    def item_channel(self) -> Ints: ...
    @property
    def senders(self) -> Ints: ...
    def lanes_of(self, items: Ints) -> Ints: ...


class Layout(NamedTuple):
    """Items are numbered by their place in the order. No item's lanes straddle two words."""

    low: Ints
    """Each item's first lane, and after the last item the number of lanes."""
    top: Ints
    """Each item's last lane. Its bit stands for the item in masks."""
    tops: Ints
    item_at: Ints
    worth: Ints
    channel: Ints
    graded: bool
    """Whether an item's worth depends on which of its lanes survive."""


def pack(space: LaneTable, order: Ints, copies: int = 1) -> tuple[Layout, Quanta]:
    """The layout, and `copies` of each item's loads at [item, copy, lane]."""
    widths = np.diff(space.first)[order]
    starts, free = [], 0
    for width in widths.tolist():
        if free % WORD + width > WORD:
            free += -free % WORD
        starts.append(free)
        free += width
    lanes = free + -free % WORD
    low = np.array([*starts, lanes])
    top = np.append(low[:-1] + widths - 1, lanes)
    source = space.lanes_of(order)
    target = source + np.repeat(low[:-1] - space.first[order], widths)

    origin, worth, item_at = np.zeros((3, lanes), np.int64)
    origin[target], worth[target] = source, space.values[source]
    item_at[top[:-1]] = np.arange(len(order))
    is_top = np.zeros(lanes, bool)
    is_top[top[:-1]] = True
    tops = np.packbits(is_top, bitorder="little").view("<i8")
    graded = bool((worth[low[:-1]] != worth[top[:-1]]).any())

    loads = space.loads.take(order, 0).take(origin, 1)
    loads[:, worth == 0] = FULL  # Padding.
    rows = aligned(len(order), copies, lanes)
    rows[:] = loads[:, None]
    return Layout(low, top, tops, item_at, worth, space.item_channel[order], graded), rows


def aligned(*shape: int) -> Quanta:
    """An array that starts on a cache line, so that no vector load touches two."""
    size = 1
    for extent in shape:
        size *= extent
    buffer = np.empty(size + 32, np.uint16)
    skip = -buffer.__array_interface__["data"][0] % 64 // 2
    return buffer[skip : skip + size].reshape(shape)
