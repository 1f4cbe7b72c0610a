"""Ruin and recreate under simulated annealing, on the search's table of loads.

Each move forces one sender in, drops up to three of its neighbours and whatever it silences, and
refills greedily with noise.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints, Quanta
from cutsolver.runtime.kernels.formulas import uniform
from cutsolver.runtime.kernels.jit import helper, kernel
from cutsolver.runtime.kernels.lane_vectors import leading, lowest_bit, occupied, spend, survivors
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lanes.layout import LaneTable, Layout, aligned, pack
from cutsolver.search.lanes.quantising import FULL

_TEMPERATURE = 0.15
"""In links of average worth."""
_BURST_CELLS = 1_000_000_000
"""Moves times the size of the table, between two looks at the clock."""


class _State(NamedTuple):
    sets: Ints
    """Rows: the current set, the trial set, the best set, and the queue of items to try."""
    sizes: Ints
    keys: Floats
    slack: Quanta
    chosen: Ints
    """Masks of the trial set's top lanes, first lanes and heaviest live lanes, and a spare."""
    random: Ints


_CURRENT, _TRIAL, _BEST, _QUEUE = range(4)


class LaneSearch:
    def __init__(self, space: LaneTable, incumbent: Incumbent, seed: int) -> None:
        self._senders = space.senders
        self._incumbent = incumbent
        self._layout, self._loads = pack(space, np.arange(len(space.loads)))
        words = len(self._layout.tops)
        self._state = _State(
            np.zeros((4, len(space.loads) + 1), np.int64),
            np.zeros(4, np.int64),
            np.zeros(len(space.loads) + 1),
            aligned(64 * words),
            np.zeros((4, words), np.int64),
            np.array([seed], np.int64),
        )
        self._known = 0

    def restart_from_senders(self, senders: Ints) -> None:
        """Go on from these senders, or from as many of them as fit together."""
        self._restart(np.flatnonzero(np.isin(self._senders, senders)))
        self._known = self._incumbent.value

    def move_work(self) -> int:
        return 2 * (len(self._incumbent.items) + 20) * self._incumbent.space.node_work

    def run(self, moves: int, must_stop: Callable[[], bool]) -> None:
        incumbent, state = self._incumbent, self._state
        while moves > 0 and not must_stop():
            if incumbent.value > self._known:
                self._restart(incumbent.items)
            # Loads are rounded down by under one quantum each: keep that much slack in hand.
            margin = min(len(self._loads), len(incumbent.items) + 32)
            burst = min(moves, 2 + _BURST_CELLS // self._loads.size)
            found = _anneal(self._layout, self._loads, state, burst, margin)
            incumbent.consider_prefix(
                state.sets[_BEST, : state.sizes[_BEST]], found, "local-search"
            )
            self._known, moves = incumbent.value, moves - burst

    def _restart(self, items: Ints) -> None:
        self._state.sets[_CURRENT, : len(items)] = items
        self._state.sizes[_CURRENT] = len(items)


@kernel
def _anneal(layout: Layout, loads: Quanta, state: _State, moves: int, margin: int) -> int:
    """Make `moves` moves, and return the worth of the best set met."""
    best = current = 0
    for move in range(moves):
        for lane in range(len(state.slack)):
            state.slack[lane] = FULL - margin
        for w in range(len(layout.tops)):
            state.chosen[0, w] = state.chosen[1, w] = state.chosen[2, w] = 0
        state.sizes[_TRIAL] = 0
        # The first move only rebuilds the current set, under this call's margin.
        value = 0
        for refilling in (False, True):
            queued = (
                _live_items(layout, state) if refilling else _ruin(layout, loads, state, move > 0)
            )
            value += _take(layout, loads, state, queued, refilling)
        setback = (
            -_TEMPERATURE * value / max(1, state.sizes[_TRIAL]) * math.log(uniform(state.random))
        )
        for row, better in ((_CURRENT, value + setback >= current), (_BEST, value > best)):
            for place in range(state.sizes[_TRIAL] if better else 0):
                state.sets[row, place] = state.sets[_TRIAL, place]
            state.sizes[row] = state.sizes[_TRIAL if better else row]
        current = value if value + setback >= current else current
        best = max(best, value)
    return best


@helper
def _ruin(layout: Layout, loads: Quanta, state: _State, disturb: bool) -> int:
    """Queue a random item, then the current set less a few items near it. Returns the count."""
    queue, keys = state.sets[_QUEUE], state.keys
    centre = queue[0] = min(len(loads) - 1, int(uniform(state.random) * len(loads)))
    queued = int(disturb)
    for item in state.sets[_CURRENT, : state.sizes[_CURRENT]]:
        if item != centre or not disturb:
            closeness = (
                float(loads[item, 0, layout.low[centre]]) + loads[centre, 0, layout.low[item]]
            )
            queue[queued], keys[queued] = item, closeness * (0.3 + uniform(state.random))
            queued += 1
    for _ in range(min(queued - 1, int(uniform(state.random) * 4)) if disturb else 0):
        nearest = 1
        for place in range(2, queued):
            if keys[place] > keys[nearest]:
                nearest = place
        queued -= 1
        queue[nearest], keys[nearest] = queue[queued], keys[queued]
    return queued


@helper
def _live_items(layout: Layout, state: _State) -> int:
    """Queue the items that could still send, keyed by worth, slack and noise. Returns the count."""
    queued = 0
    for w in range(len(layout.tops)):
        free = layout.tops[w] & ~state.chosen[0, w]
        while free:
            item, key = layout.item_at[64 * w + lowest_bit(free)], 0.0
            free &= free - 1
            for lane in range(layout.low[item], layout.top[item] + 1):
                key = max(key, float(layout.worth[lane]) * state.slack[lane])
            if key > 0:
                state.sets[_QUEUE, queued], state.keys[queued] = (
                    item,
                    key * (1 + uniform(state.random)),
                )
                queued += 1
    return queued


@helper
def _take(layout: Layout, loads: Quanta, state: _State, queued: int, by_key: bool) -> int:
    """Add each queued item that silences none and adds worth. Returns the worth added."""
    low, top, tops, _, worth, _, graded = layout
    sets, sizes, keys, slack, chosen, _ = state
    words, lanes, added = len(tops), len(slack), 0
    for place in range(queued):
        pick = place
        for other in range(place + 1, queued if by_key else 0):
            if keys[other] > keys[pick]:
                pick = other
        item = sets[_QUEUE, pick]
        sets[_QUEUE, pick], keys[pick] = sets[_QUEUE, place], keys[place]

        word, top_bit, low_bit = top[item] >> 6, 1 << (top[item] & 63), 1 << (low[item] & 63)
        gain, silenced = 0 if graded else worth[low[item]], 0
        for w in range(words):
            alive = survivors(slack, 64 * w, loads, item * lanes + 64 * w)
            silenced = (chosen[0, w] | (top_bit if w == word else 0)) & ~occupied(alive, tops[w])
            if silenced:
                break
            if graded:
                chosen[3, w] = leading(alive, chosen[1, w] | (low_bit if w == word else 0))
                changed = chosen[3, w] ^ chosen[2, w]
                while changed:
                    bit = lowest_bit(changed)
                    gain += worth[64 * w + bit] * (1 if (chosen[3, w] >> bit) & 1 else -1)
                    changed &= changed - 1
        if not silenced and gain > 0:
            for w in range(words):
                spend(slack, 64 * w, loads, item * lanes + 64 * w, slack, 64 * w)
                chosen[2, w] = chosen[3, w]
            chosen[0, word] |= top_bit
            chosen[1, word] |= low_bit
            sets[_TRIAL, sizes[_TRIAL]] = item
            sizes[_TRIAL] += 1
            added += gain
    return added
