"""Fit a frame into fewer slots, by the conflict optimiser of Crombez, da Fonseca et al. (2022).

One slot is emptied, and its links become *homeless*. In a move, one of them goes to the slot where
it evicts the least weight, and those that it evicts are homeless in turn. A link grows heavier with
each eviction. So the hard links settle, and the easy ones move.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.kernels.formulas import uniform
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.runtime.stopping.clock import Clock

_SLICE_ENTRIES = 2_000_000
"""Of the frame, read between two looks at the clock. A move may read them all."""
_NOISE = 0.2
"""Relative. A later slot must be cheaper by up to this. More breaks cycles, and evicts more."""
_NO_SLOT = -1


class _Frame(NamedTuple):
    """The slots, and the state of the search among them."""

    slots: Ints
    """At [slot, place]: a link. Each row has a spare place for the link that is being tried."""
    sizes: Ints
    """At [slot]: how many links it holds."""
    homeless: Ints
    """Its first entries are the links that have no slot."""
    weight: Floats
    """At [link]: the cost of evicting it."""
    evicted: Bools
    """At [place]: whether that link must leave the slot that was tried last."""
    random: Ints
    """The state of the random numbers."""
    summing: bool
    """Whether links can break one together, and not only one by one."""


class Recolouring:
    """The search for a shorter frame, which can go on from one call to the next.

    It starts from the slots `sets`. They are feasible, and a link may be in several.
    """

    def __init__(self, loads: Loads, sets: list[Ints], seed: int, summing: bool) -> None:
        self._loads = loads
        self._slot_count = len(sets)
        self._homeless_count = 0
        sizes = np.array([len(links) for links in sets])
        # A slot has room to grow well past the largest, but never past a matching.
        width = min(loads.node_count // 2, 2 * sizes.max() + 8) + 1
        slots = np.zeros((len(sets), width), np.int64)
        slots[np.arange(width) < sizes[:, None]] = np.concatenate(sets)
        self._frame = _Frame(
            slots=slots,
            sizes=sizes,
            homeless=np.empty(sizes.sum(), np.int64),
            weight=np.ones(loads.size),
            evicted=np.zeros(width, bool),
            random=np.array([seed]),
            summing=summing,
        )
        largest = int(sizes.max())
        entries_per_slot = largest**2 if summing else largest
        self.move_work = max(len(sets), 50) * max(1, entries_per_slot // 500)
        """The effort of one move, as a number of small slots to try."""
        self._slice_moves = 1 + _SLICE_ENTRIES // int(sizes.sum())

    def shorten(self, moves: int, least: int, clock: Clock) -> list[Ints] | None:
        """The shortest frame that so many more moves find in time, if they find one.

        It seeks none with fewer than `least` slots.
        """
        frame = self._frame
        best = None
        while moves > 0 and self._has_a_goal(least) and not clock.expired:
            if not self._homeless_count:
                self._empty_the_lightest_slot()
            slice_moves = min(moves, self._slice_moves)
            self._homeless_count, unused_moves = _settle(
                self._loads, frame, self._slot_count, self._homeless_count, slice_moves
            )
            moves -= slice_moves - unused_moves
            if not self._homeless_count:
                count = self._slot_count
                best = frame.slots[:count].copy(), frame.sizes[:count].copy()
                moves -= 1  # Even for a slot that held no link.
        if best is None:
            return None
        slots, sizes = best
        return [links[:size] for links, size in zip(slots, sizes, strict=True)]

    def _has_a_goal(self, least: int) -> bool:
        return self._homeless_count > 0 or self._slot_count > least

    def _empty_the_lightest_slot(self) -> None:
        """Make its links homeless, and move the last slot into its row."""
        frame = self._frame
        count = self._slot_count
        is_used = np.arange(frame.slots.shape[1]) < frame.sizes[:count, None]
        slot_weights = np.where(is_used, frame.weight[frame.slots[:count]], 0).sum(axis=1)
        lightest = np.argmin(slot_weights)
        size = int(frame.sizes[lightest])
        frame.homeless[:size] = frame.slots[lightest, :size]
        self._homeless_count = size

        last = count - 1
        frame.slots[lightest] = frame.slots[last]
        frame.sizes[lightest] = frame.sizes[last]
        self._slot_count = last


@kernel
def _settle(
    loads: Loads, frame: _Frame, slot_count: int, homeless_count: int, moves: int
) -> tuple[int, int]:
    """Make moves until no link is homeless. Returns how many still are, and the moves left."""
    while homeless_count and moves > 0:
        pick = min(homeless_count - 1, int(uniform(frame.random) * homeless_count))
        link = frame.homeless[pick]
        slot = _cheapest_slot(loads, frame, slot_count, link)
        moves -= 1
        if slot != _NO_SLOT:
            homeless_count -= 1
            frame.homeless[pick] = frame.homeless[homeless_count]
            homeless_count = _move_in(loads, frame, slot, link, homeless_count)
    return homeless_count, moves


@step
def _cheapest_slot(loads: Loads, frame: _Frame, slot_count: int, link: int) -> int:
    """The slot where `link` evicts about the least weight. They are tried from a random one on."""
    best_slot = _NO_SLOT
    cost_to_beat = np.inf
    first_slot = int(uniform(frame.random) * slot_count)
    for turn in range(slot_count):
        slot = (first_slot + turn) % slot_count
        cost = _mark_evictions(loads, frame, slot, link, cost_to_beat)
        if cost < cost_to_beat:
            best_slot = slot
            cost_to_beat = cost * (1 - _NOISE * uniform(frame.random))
            if cost == 0:
                break
    return best_slot


@step
def _move_in(loads: Loads, frame: _Frame, slot: int, link: int, homeless_count: int) -> int:
    """Put a link into a slot, and evict those that must leave. Returns how many are homeless."""
    _mark_evictions(loads, frame, slot, link, np.inf)
    kept = 0
    for place in range(frame.sizes[slot] + 1):
        member = frame.slots[slot, place]
        if frame.evicted[place]:
            frame.homeless[homeless_count] = member
            homeless_count += 1
            frame.weight[member] += 1
        else:
            frame.slots[slot, kept] = member
            kept += 1
    frame.sizes[slot] = kept
    return homeless_count


@helper
def _mark_evictions(loads: Loads, frame: _Frame, slot: int, link: int, cutoff: float) -> float:
    """Try `link` in a slot's spare place, and mark in `frame.evicted` who must leave for it.

    Returns their weight, or infinity if that reaches `cutoff` or the slot cannot take the link.
    """
    members = frame.slots[slot]
    size = frame.sizes[slot]
    evicted = frame.evicted
    is_full = size + 1 == len(members)
    has_two_free_nodes = 2 * size < len(loads.heard) - 1
    if is_full and has_two_free_nodes:  # The link might evict no one, and take the spare place.
        return np.inf

    sender = loads.sender[link]
    receiver = loads.receiver[link]
    cost = 0.0
    for place in range(size):
        other = members[place]
        # A node that would both send and receive is caught by the infinite diagonal of `heard`.
        # `|` and the product keep this loop free of branches that cannot be predicted.
        evicted[place] = (
            (loads.heard[receiver, loads.sender[other]] > loads.sure_budget[link])
            | (loads.heard[loads.receiver[other], sender] > loads.sure_budget[other])
            | (loads.sender[other] == sender)
            | (loads.receiver[other] == receiver)
        )
        cost += frame.weight[other] * evicted[place]
        if cost >= cutoff or other == link:
            return np.inf
    members[size] = link
    evicted[size] = False
    if frame.summing:
        return _evict_for_sums(loads, frame, members, size, cost, cutoff)
    return cost


@step
def _evict_for_sums(
    loads: Loads, frame: _Frame, members: Ints, size: int, cost: float, cutoff: float
) -> float:
    """Evict more, until each link that stays bears the sum of the others. Returns the new cost.

    The new link is members[size]. A link that fails loses its worst interferer, or leaves itself
    if it is no heavier than that.
    """
    place = size
    while place >= 0:
        victim = members[place]
        interference, culprit = _interference_at(loads, frame, members, size, place)
        if interference <= max(0.0, loads.sure_budget[victim]):
            place -= 1
            continue
        if place < size and frame.weight[victim] <= frame.weight[members[culprit]]:
            culprit = place
        frame.evicted[culprit] = True
        cost += frame.weight[members[culprit]]
        if cost >= cutoff:
            return np.inf
    return cost


@step
def _interference_at(
    loads: Loads, frame: _Frame, members: Ints, size: int, place: int
) -> tuple[float, int]:
    """What members[place] hears from the links that stay, and the place of its worst interferer.

    That is the loudest for its weight, and never the new link. An evicted link hears nothing.
    """
    interference = 0.0
    culprit = place
    if frame.evicted[place]:
        return interference, culprit
    receiver = loads.receiver[members[place]]
    loudest = -1.0
    for rival in range(size + 1):
        if rival != place and not frame.evicted[rival]:
            heard = loads.heard[receiver, loads.sender[members[rival]]]
            interference += heard
            loudness = heard / frame.weight[members[rival]]
            if rival < size and loudness > loudest:
                loudest = loudness
                culprit = rival
    return interference, culprit
