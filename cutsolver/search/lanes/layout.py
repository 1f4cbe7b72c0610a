"""A space's lanes packed into words, in a given order of the items.

A *word* is 64 lanes. One vector operation updates their slacks, and one integer is a *mask* with a
bit for each. An item's lanes lie side by side in one word, so it can be found in a mask by the bit
of its last lane, its *top*:

    lane    0  1  2  3  4  5  ...  61 62 63 | 64 65 66 ...
    item    0  0  0  1  2  2  ...  20  -  - | 21 21 21 ...      (- is padding)
    tops    0  0  1  1  0  1  ...   1  0  0 |  0  0  1 ...
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from cutsolver.runtime.arrays import Ints, Quanta
from cutsolver.runtime.kernels.jit import step
from cutsolver.search.lanes.quantising import FULL

WORD = 64
"""Lanes, as in the masks of `lane_vectors`."""
_WORD_SHIFT = 6
"""The logarithm of `WORD`."""
_CACHE_LINE_BYTES = 64
_QUANTUM_BYTES = 2


class LaneTable(Protocol):
    """What the sweep and the local search ask of a `LaneSpace`, which documents each member."""

    loads: Quanta
    first: Ints
    link: Ints
    values: Ints

    @property
    def item_channel(self) -> Ints: ...
    @property
    def senders(self) -> Ints: ...
    def lanes_of(self, items: Ints) -> Ints: ...


class LaneLayout(NamedTuple):
    """Where each item's lanes lie. Items are numbered by their place in the order."""

    low: Ints
    """At [item]: its first lane, the heaviest. One more entry holds the number of lanes."""
    top: Ints
    """At [item]: its last lane. One more entry holds the number of lanes."""
    tops: Ints
    """At [word]: the mask of the items' top lanes."""
    item_at: Ints
    """At [lane]: the item whose top it is."""
    value: Ints
    """At [lane]. It is 0 for padding."""
    channel: Ints
    """At [item]."""
    graded: bool
    """Whether some item's value depends on which of its lanes survive."""


@step
def word_of(lane: int) -> int:
    return lane >> _WORD_SHIFT


@step
def bit_of(lane: int) -> int:
    """The mask of a lane within its word."""
    return 1 << (lane & (WORD - 1))


def pack(space: LaneTable, order: Ints, copies: int = 1) -> tuple[LaneLayout, Quanta]:
    """The layout, and `copies` of each item's loads at [item, copy, lane]."""
    widths = np.diff(space.first)[order]
    low = _first_lanes(widths)
    lane_count = low.item(-1)
    starts = low[:-1]
    ends = starts + widths - 1

    # Each lane's number in the space, and its number here.
    source = space.lanes_of(order)
    target = source + np.repeat(starts - space.first[order], widths)
    origin, value, item_at = np.zeros((3, lane_count), np.int64)
    origin[target] = source
    value[target] = space.values[source]
    item_at[ends] = np.arange(len(order))
    is_top = np.zeros(lane_count, bool)
    is_top[ends] = True
    layout = LaneLayout(
        low=low,
        top=np.append(ends, lane_count),
        tops=np.packbits(is_top, bitorder="little").view("<i8"),
        item_at=item_at,
        value=value,
        channel=space.item_channel[order],
        graded=bool((value[starts] != value[ends]).any()),
    )

    loads = space.loads.take(order, 0).take(origin, 1)
    loads[:, value == 0] = FULL  # Padding is never alive.
    rows = aligned(len(order), copies, lane_count)
    rows[:] = loads[:, None]
    return layout, rows


def _first_lanes(widths: Ints) -> Ints:
    """Where items with so many lanes begin if none straddles two words, and where the words end."""
    starts = []
    free = 0
    for width in widths.tolist():
        if free % WORD + width > WORD:
            free += -free % WORD
        starts.append(free)
        free += width
    last_padding = -free % WORD
    return np.array([*starts, free + last_padding])


def aligned(*shape: int) -> Quanta:
    """An empty array that starts on a cache line, so that no vector load touches two."""
    size = math.prod(shape)
    buffer = np.empty(size + _CACHE_LINE_BYTES // _QUANTUM_BYTES, np.uint16)
    address = buffer.__array_interface__["data"][0]
    skip = (-address % _CACHE_LINE_BYTES) // _QUANTUM_BYTES
    return buffer[skip : skip + size].reshape(shape)
