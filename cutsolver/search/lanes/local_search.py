"""Ruin and recreate under simulated annealing, on the search's table of loads.

A move builds a new set, the *proposal*. It takes one random item, then those of the current set
that still fit, less a few near that item, and then others greedily, with noise. The proposal
becomes the current one unless it is worse by more than a random allowance.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints, Quanta
from cutsolver.runtime.kernels.formulas import uniform
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.runtime.kernels.lane_vectors import leading, lowest_bit, occupied, spend, survivors
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lanes.layout import (
    WORD,
    LaneLayout,
    LaneTable,
    aligned,
    bit_of,
    pack,
    word_of,
)
from cutsolver.search.lanes.quantising import FULL

_TEMPERATURE = 0.15
"""In items of average value. A higher one leaves local optima sooner, and polishes them less."""
_MOST_DROPPED = 3
"""Items near the one that a move forces in. More make a move bolder, and less often a gain."""
_LEAST_NOISE = 0.3
"""An item's closeness is multiplied by this plus a random share. More drops the nearest surely."""
_ROOM_TO_GROW = 32
"""Items by which a set may outgrow the incumbent before rounding could make it infeasible."""
_ITEMS_PER_MEMBER = 10
"""A guess at a space's size over a set's. More makes the first turn longer, and delays bounds."""
_BURST_CELLS = 1_000_000_000
"""Moves times the size of the table, between two looks at the clock."""

# The rows of `_Walk.sets`.
_CURRENT = 0
_PROPOSAL = 1
_BEST = 2
_QUEUE = 3
"""The items that are to be tried in the proposal."""

# The rows of `_Walk.masks`.
_TOP_LANES = 0
_FIRST_LANES = 1
_LEADERS = 2
"""The heaviest live lane of each item."""
_NEW_LEADERS = 3
"""The same, if the item that is being tried were added."""


class _Walk(NamedTuple):
    """The state of the local search, which lasts from one call of the kernel to the next."""

    sets: Ints
    """At [row, place]: an item."""
    sizes: Ints
    """At [row]: how many items a set has."""
    keys: Floats
    """At [place]: the priority of that item of the queue."""
    slack: Quanta
    """At [lane]: what the proposal's loads leave of its budget."""
    masks: Ints
    """At [row, word]: lanes of the proposal's items."""
    random: Ints
    """The state of the random numbers."""


class LaneSearch:
    """The `LocalSearch` of a space of lanes. It needs no set-up beyond the layout."""

    def __init__(self, space: LaneTable, incumbent: Incumbent, seed: int) -> None:
        size = len(space.loads)
        self._senders = space.senders
        self._incumbent = incumbent
        self._layout, self._loads = pack(space, np.arange(size))
        words = len(self._layout.tops)
        self._walk = _Walk(
            sets=np.zeros((4, size + 1), np.int64),
            sizes=np.zeros(4, np.int64),
            keys=np.zeros(size + 1),
            slack=aligned(WORD * words),
            masks=np.zeros((4, words), np.int64),
            random=np.array([seed], np.int64),
        )
        self._seen_value = 0
        """The incumbent's value when we last looked. A higher one was found by someone else."""

    def restart_from_senders(self, senders: Ints) -> None:
        """Go on from these senders, or from as many of them as fit together."""
        self._restart(np.flatnonzero(np.isin(self._senders, senders)))
        self._seen_value = self._incumbent.value

    def move_work(self) -> int:
        """A move tries each item of the set and some more, at about two nodes' work each.

        Before there is any set, its size must be guessed.
        """
        set_size = len(self._incumbent.items) or len(self._loads) // _ITEMS_PER_MEMBER
        tried_items = set_size + 20
        return 2 * tried_items * self._incumbent.space.node_work

    def run(self, moves: int, must_stop: Callable[[], bool]) -> None:
        incumbent = self._incumbent
        walk = self._walk
        while moves > 0 and not must_stop():
            if incumbent.value > self._seen_value:
                self._restart(incumbent.items)
            # Loads are rounded down by under one quantum each: keep that much slack in hand.
            margin = min(len(self._loads), len(incumbent.items) + _ROOM_TO_GROW)
            burst = min(moves, 2 + _BURST_CELLS // self._loads.size)
            best_value = _anneal(self._layout, self._loads, walk, burst, margin)
            best_items = walk.sets[_BEST, : walk.sizes[_BEST]]
            incumbent.consider_prefix(best_items, best_value, "local-search")
            self._seen_value = incumbent.value
            moves -= burst

    def _restart(self, items: Ints) -> None:
        self._walk.sets[_CURRENT, : len(items)] = items
        self._walk.sizes[_CURRENT] = len(items)


@kernel
def _anneal(layout: LaneLayout, loads: Quanta, walk: _Walk, moves: int, margin: int) -> int:
    """Make `moves` moves, and return the value of the best set met.

    `loads` is at [item, 0, lane]. Every lane keeps `margin` quanta of its budget unused.
    """
    best_value = 0
    current_value = 0
    for move in range(moves):
        _clear_proposal(walk, margin)
        # The first move only rebuilds the current set, under this call's margin.
        queued = _queue_ruined_set(layout, loads, walk, move > 0)
        value = _add_queued(layout, loads, walk, queued, by_key=False)
        queued = _queue_live_items(layout, walk)
        value += _add_queued(layout, loads, walk, queued, by_key=True)

        temperature = _TEMPERATURE * value / max(1, walk.sizes[_PROPOSAL])
        allowance = -temperature * math.log(uniform(walk.random))
        if value + allowance >= current_value:
            _copy_proposal(walk, _CURRENT)
            current_value = value
        if value > best_value:
            _copy_proposal(walk, _BEST)
            best_value = value
    return best_value


@step
def _clear_proposal(walk: _Walk, margin: int) -> None:
    for lane in range(len(walk.slack)):
        walk.slack[lane] = FULL - margin
    for w in range(walk.masks.shape[1]):
        walk.masks[_TOP_LANES, w] = 0
        walk.masks[_FIRST_LANES, w] = 0
        walk.masks[_LEADERS, w] = 0
    walk.sizes[_PROPOSAL] = 0


@step
def _copy_proposal(walk: _Walk, row: int) -> None:
    for place in range(walk.sizes[_PROPOSAL]):
        walk.sets[row, place] = walk.sets[_PROPOSAL, place]
    walk.sizes[row] = walk.sizes[_PROPOSAL]


@helper
def _queue_ruined_set(layout: LaneLayout, loads: Quanta, walk: _Walk, disturb: bool) -> int:
    """Queue a random item, then the current set less a few items near it. Returns the count.

    Without `disturb`, it queues the current set as it is.
    """
    queue = walk.sets[_QUEUE]
    keys = walk.keys
    centre = min(len(loads) - 1, int(uniform(walk.random) * len(loads)))
    queued = 0
    if disturb:
        queue[0] = centre
        queued = 1
    for item in walk.sets[_CURRENT, : walk.sizes[_CURRENT]]:
        if item != centre or not disturb:
            load_on_centre = float(loads[item, 0, layout.low[centre]])
            closeness = load_on_centre + loads[centre, 0, layout.low[item]]
            queue[queued] = item
            keys[queued] = closeness * (_LEAST_NOISE + uniform(walk.random))
            queued += 1
    if not disturb:
        return queued

    dropped = min(queued - 1, int(uniform(walk.random) * (_MOST_DROPPED + 1)))
    for _ in range(dropped):
        nearest = _highest_key(keys, 1, queued)
        queued -= 1
        queue[nearest] = queue[queued]
        keys[nearest] = keys[queued]
    return queued


@step
def _highest_key(keys: Floats, begin: int, end: int) -> int:
    """The first place of the maximum of keys[begin:end]."""
    highest = begin
    for place in range(begin + 1, end):
        if keys[place] > keys[highest]:
            highest = place
    return highest


@helper
def _queue_live_items(layout: LaneLayout, walk: _Walk) -> int:
    """Queue the items that could still send, keyed by value, slack and noise. Returns the count."""
    queued = 0
    for w in range(len(layout.tops)):
        unchosen = layout.tops[w] & ~walk.masks[_TOP_LANES, w]
        while unchosen:
            item = layout.item_at[WORD * w + lowest_bit(unchosen)]
            unchosen &= unchosen - 1
            promise = 0.0
            for lane in range(layout.low[item], layout.top[item] + 1):
                promise = max(promise, float(layout.value[lane]) * walk.slack[lane])
            if promise > 0:
                walk.sets[_QUEUE, queued] = item
                walk.keys[queued] = promise * (1 + uniform(walk.random))
                queued += 1
    return queued


@helper
def _add_queued(layout: LaneLayout, loads: Quanta, walk: _Walk, queued: int, by_key: bool) -> int:
    """Add each queued item that silences none and adds value. Returns the value added.

    They are tried in the order of the queue, or else by falling key.
    """
    added_value = 0
    for place in range(queued):
        pick = _highest_key(walk.keys, place, queued) if by_key else place
        item = walk.sets[_QUEUE, pick]
        walk.sets[_QUEUE, pick] = walk.sets[_QUEUE, place]
        walk.keys[pick] = walk.keys[place]

        gain = _gain_of(layout, loads, walk, item)
        if gain > 0:
            _add(layout, loads, walk, item)
            added_value += gain
    return added_value


@step
def _gain_of(layout: LaneLayout, loads: Quanta, walk: _Walk, item: int) -> int:
    """What `item` would add to the proposal's value, or 0 if some item would have no live lane."""
    masks = walk.masks
    word = word_of(layout.top[item])
    top_bit = bit_of(layout.top[item])
    low_bit = bit_of(layout.low[item])
    loads_at = item * len(walk.slack)
    gain = 0 if layout.graded else layout.value[layout.low[item]]
    for w in range(len(layout.tops)):
        live = survivors(walk.slack, WORD * w, loads, loads_at + WORD * w)
        top_lanes = masks[_TOP_LANES, w] | (top_bit if w == word else 0)
        if top_lanes & ~occupied(live, layout.tops[w]):
            return 0
        if layout.graded:
            first_lanes = masks[_FIRST_LANES, w] | (low_bit if w == word else 0)
            leaders = leading(live, first_lanes)
            masks[_NEW_LEADERS, w] = leaders
            changed = leaders ^ masks[_LEADERS, w]
            while changed:
                bit = lowest_bit(changed)
                lane_value = layout.value[WORD * w + bit]
                gain += lane_value if (leaders >> bit) & 1 else -lane_value
                changed &= changed - 1
    return gain


@step
def _add(layout: LaneLayout, loads: Quanta, walk: _Walk, item: int) -> None:
    """Put the item that `_gain_of` has just tried into the proposal."""
    masks = walk.masks
    loads_at = item * len(walk.slack)
    for w in range(len(layout.tops)):
        spend(walk.slack, WORD * w, loads, loads_at + WORD * w, walk.slack, WORD * w)
        masks[_LEADERS, w] = masks[_NEW_LEADERS, w]
    word = word_of(layout.top[item])
    masks[_TOP_LANES, word] |= bit_of(layout.top[item])
    masks[_FIRST_LANES, word] |= bit_of(layout.low[item])
    walk.sets[_PROPOSAL, walk.sizes[_PROPOSAL]] = item
    walk.sizes[_PROPOSAL] += 1
