"""Ruin and recreate under simulated annealing, on the search's table of loads.

Each move forces one sender in, drops up to three of its neighbours and whatever it silences, and
refills greedily with noise.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cutsolver.arrays import Floats, Ints, Quanta
from cutsolver.jit import helper, kernel
from cutsolver.search._reduce import FULL
from cutsolver.search._simd import leading, lowest_bit, occupied, spend, survivors
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.layout import Layout, aligned, pack
from cutsolver.search.space import Space

L = dict(temp=0.15, room=0.0, noise=1.0, drop=4)
_BURST_CELLS = 1_000_000_000
"""Moves times the size of the table, between two looks at the clock."""


class _Walk(NamedTuple):
    sets: Ints
    """Rows: the current set, the trial set, the best set, and the queue of items to try."""
    sizes: Ints
    keys: Floats
    slack: Quanta
    chosen: Ints
    """Masks of the trial set's top lanes, first lanes and heaviest live lanes, and a spare."""
    random: Ints


_CURRENT, _TRIAL, _BEST, _QUEUE = range(4)


class LocalSearch:
    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        space = incumbent.space
        assert isinstance(space, Space)
        self._senders = space.senders
        self._incumbent = incumbent
        self._layout, self._loads = pack(space, np.arange(space.size))
        words = len(self._layout.tops)
        self._walk = _Walk(
            np.zeros((4, space.size + 1), np.int64),
            np.zeros(4, np.int64),
            np.zeros(space.size + 1),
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
        incumbent, walk = self._incumbent, self._walk
        while moves > 0 and not must_stop():
            if incumbent.value > self._known:
                self._restart(incumbent.items)
            # Loads are rounded down by under one quantum each: keep that much slack in hand.
            margin = min(len(self._loads), len(incumbent.items) + 32)
            burst = min(moves, 2 + _BURST_CELLS // self._loads.size)
            found = _anneal(
                self._layout,
                self._loads,
                walk,
                burst,
                margin,
                L["temp"],
                L["room"],
                L["noise"],
                L["drop"],
            )
            incumbent.consider_prefix(walk.sets[_BEST, : walk.sizes[_BEST]], found, "local-search")
            self._known, moves = incumbent.value, moves - burst

    def _restart(self, items: Ints) -> None:
        self._walk.sets[_CURRENT, : len(items)] = items
        self._walk.sizes[_CURRENT] = len(items)


@helper
def _uniform(state: Ints) -> float:
    """From (0, 1], by Knuth's 64-bit congruential generator: no state shared between solves."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return (((state[0] >> 24) & (2**39 - 1)) + 1) / 2**39


@kernel
def _anneal(
    layout: Layout,
    loads: Quanta,
    walk: _Walk,
    moves: int,
    margin: int,
    temp: float,
    room: float,
    noise: float,
    drop: int,
) -> int:
    """Make `moves` moves, and return the worth of the best set met."""
    low, top, tops, item_at, worth, _, graded = layout
    sets, sizes, keys, slack, chosen, random = walk
    items, words, lanes = len(loads), len(tops), loads.shape[2]
    best, current = 0, 0.0
    for move in range(moves):
        # The first move only rebuilds the current set, under this call's margin.
        queued, centre = 0, min(items - 1, int(_uniform(random) * items))
        if move:
            sets[_QUEUE, 0], queued = centre, 1
        for place in range(sizes[_CURRENT]):
            item = sets[_CURRENT, place]
            if item != centre or not move:
                closeness = float(loads[item, 0, low[centre]]) + loads[centre, 0, low[item]]
                sets[_QUEUE, queued], keys[queued] = item, closeness * (0.3 + _uniform(random))
                queued += 1
        for _ in range(min(queued - 1, int(_uniform(random) * drop)) if move else 0):
            nearest = 1
            for place in range(2, queued):
                if keys[place] > keys[nearest]:
                    nearest = place
            queued -= 1
            sets[_QUEUE, nearest], keys[nearest] = sets[_QUEUE, queued], keys[queued]

        for lane in range(lanes):
            slack[lane] = FULL - margin
        for w in range(words):
            chosen[0, w] = chosen[1, w] = chosen[2, w] = 0
        size = value = place = 0
        refilling = False
        while True:
            if place == queued and not refilling:
                refilling, place, queued = True, 0, 0
                for w in range(words):
                    free = tops[w] & ~chosen[0, w]
                    while free:
                        item = item_at[64 * w + lowest_bit(free)]
                        free &= free - 1
                        key = 0.0
                        for lane in range(low[item], top[item] + 1):
                            key = max(key, float(worth[lane]) * slack[lane])
                        if key > 0:
                            sets[_QUEUE, queued] = item
                            keys[queued] = key * (1 + noise * _uniform(random))
                            queued += 1
            if place == queued:
                break
            item = sets[_QUEUE, place]
            if refilling:
                pick = place
                for other in range(place + 1, queued):
                    if keys[other] > keys[pick]:
                        pick = other
                item = sets[_QUEUE, pick]
                sets[_QUEUE, pick], keys[pick] = sets[_QUEUE, place], keys[place]
            place += 1

            word, top_bit, low_bit = top[item] >> 6, 1 << (top[item] & 63), 1 << (low[item] & 63)
            gain, silenced = 0 if graded else worth[low[item]], 0
            for w in range(words):
                alive = survivors(slack, 64 * w, loads, item * lanes + 64 * w)
                silenced = (chosen[0, w] | (top_bit if w == word else 0)) & ~occupied(
                    alive, tops[w]
                )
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
                sets[_TRIAL, size] = item
                size, value = size + 1, value + gain

        ease = 0.0
        for place in range(size):
            item, most = sets[_TRIAL, place], 0
            for lane in range(low[item], top[item] + 1):
                most = max(most, slack[lane])
            ease += math.sqrt(most / FULL)
        typical = value / max(1, size)
        score = value + room * typical * (ease - 0.7 * size)
        for row in (_CURRENT, _BEST):
            if row == _BEST:
                better = value > best
            else:
                better = score >= current + temp * typical * math.log(_uniform(random))
            if better:
                for place in range(size):
                    sets[row, place] = sets[_TRIAL, place]
                sizes[row] = size
                if row == _BEST:
                    best = value
                else:
                    current = score
    return best
