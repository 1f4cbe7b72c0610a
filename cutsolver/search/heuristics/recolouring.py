"""Fit a frame into fewer slots, by the conflict optimiser of Crombez, da Fonseca et al. (2022).

One slot is emptied. Each homeless link moves to the slot where it evicts the least weight, and a
link grows heavier each time that it is homeless. So the hard links settle, and the easy ones move.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.kernels.formulas import uniform
from cutsolver.runtime.kernels.jit import helper, kernel
from cutsolver.runtime.stopping.clock import Clock

_SLICE_ENTRIES = 2_000_000
"""Of the frame, read between two looks at the clock. A move may read them all."""


class _Frame(NamedTuple):
    slots: Ints
    """At [slot, place]: a link."""
    sizes: Ints
    homeless: Ints
    weight: Floats
    evicted: Bools
    random: Ints
    summing: bool
    """Whether links can break one together, and not only one by one."""


class Recolouring:
    def __init__(self, loads: Loads, sets: list[Ints], seed: int, summing: bool) -> None:
        """`sets` are feasible, and a link may be in several."""
        self._loads = loads
        self._count, self._waiting = len(sets), 0
        sizes = np.array([len(links) for links in sets])
        width = min(loads.node_count // 2, 2 * sizes.max() + 8)
        slots = np.zeros((len(sets), width + 1), np.int64)
        slots[np.arange(width + 1) < sizes[:, None]] = np.concatenate(sets)
        homeless, evicted = np.empty(sizes.sum(), np.int64), np.zeros(width + 1, bool)
        self._frame = _Frame(
            slots, sizes, homeless, np.ones(loads.size), evicted, np.array([seed]), summing
        )
        self.move_work = max(len(sets), 50) * max(1, int(sizes.max()) ** (1 + summing) // 500)
        self._slice_moves = 1 + _SLICE_ENTRIES // int(sizes.sum())

    def shorten(self, moves: int, least: int, clock: Clock) -> list[Ints] | None:
        """The shortest frame that so many more moves find in time, if they find one."""
        frame, best = self._frame, None
        while moves > 0 and (self._waiting or self._count > least) and not clock.expired:
            if not self._waiting:
                self._empty_the_lightest()
            given = min(moves, self._slice_moves)
            self._waiting, left = _settle(self._loads, frame, self._count, self._waiting, given)
            moves -= given - left
            if not self._waiting:
                best = frame.slots[: self._count].copy(), frame.sizes[: self._count].copy()
                moves -= 1
        return None if best is None else [row[:size] for row, size in zip(*best, strict=True)]

    def _empty_the_lightest(self) -> None:
        frame, last = self._frame, self._count - 1
        used = np.arange(frame.slots.shape[1]) < frame.sizes[: last + 1, None]
        slot = np.argmin((frame.weight[frame.slots[: last + 1]] * used).sum(axis=1))
        self._count, self._waiting = last, int(frame.sizes[slot])
        frame.homeless[: self._waiting] = frame.slots[slot, : self._waiting]
        frame.slots[slot], frame.sizes[slot] = frame.slots[last], frame.sizes[last]


@kernel
def _settle(loads: Loads, frame: _Frame, count: int, waiting: int, moves: int) -> tuple[int, int]:
    """Returns how many links are still homeless, and the moves left."""
    slots, sizes, homeless, weight, evicted, random, _ = frame
    while waiting and moves > 0:
        pick = min(waiting - 1, int(uniform(random) * waiting))
        link, best, least = homeless[pick], -1, np.inf
        first = int(uniform(random) * count)
        for turn in range(count):
            slot = (first + turn) % count
            cost = _evictions(loads, frame, slot, link, least)
            if cost < least:
                best, least = slot, cost * (1 - 0.2 * uniform(random))
                if not cost:
                    break
        moves -= 1
        if best < 0:
            continue
        waiting -= 1
        homeless[pick], kept = homeless[waiting], 0
        _evictions(loads, frame, best, link, np.inf)
        for place in range(sizes[best] + 1):
            if evicted[place]:
                homeless[waiting], waiting = slots[best, place], waiting + 1
                weight[slots[best, place]] += 1
            else:
                slots[best, kept], kept = slots[best, place], kept + 1
        sizes[best] = kept
    return waiting, moves


@helper
def _evictions(loads: Loads, frame: _Frame, slot: int, link: int, least: float) -> float:
    """Mark who must leave a slot for `link`. Returns their weight, or infinity from `least` on."""
    members, size, evicted, cost = frame.slots[slot], frame.sizes[slot], frame.evicted, 0.0
    sender, receiver = loads.sender[link], loads.receiver[link]
    if size + 1 == len(members) and 2 * size < len(loads.heard) - 1:
        return np.inf
    for place in range(size):
        other = members[place]
        evicted[place] = (
            (loads.heard[receiver, loads.sender[other]] > loads.sure_budget[link])
            | (loads.heard[loads.receiver[other], sender] > loads.sure_budget[other])
            | (loads.sender[other] == sender)
            | (loads.receiver[other] == receiver)
        )
        cost += frame.weight[other] * evicted[place]
        if cost >= least or other == link:
            return np.inf
    members[size], evicted[size], place = link, False, size
    while place >= 0 and frame.summing:
        felt, loudest, culprit = 0.0, -1.0, place
        for rival in range(0 if evicted[place] else size + 1):
            if rival != place and not evicted[rival]:
                heard = loads.heard[loads.receiver[members[place]], loads.sender[members[rival]]]
                felt += heard
                if rival < size and heard / frame.weight[members[rival]] > loudest:
                    loudest, culprit = heard / frame.weight[members[rival]], rival
        if felt <= max(0.0, loads.sure_budget[members[place]]):
            place -= 1
            continue
        if place < size and frame.weight[members[place]] <= frame.weight[members[culprit]]:
            culprit = place
        evicted[culprit], cost = True, cost + frame.weight[members[culprit]]
        if cost >= least:
            return np.inf
    return cost
