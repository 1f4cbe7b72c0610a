"""Whether the hops of some path fit into so many slots, by depth-first search from both ends."""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Bools, Ints
from cutsolver.runtime.stopping.clock import Clock, OutOfTime
from cutsolver.search.heuristics.greedy import fitting

_NODE_WORK, _LINK_WORK = 150_000, 100
_FAR = 10**6


def path_in_slots(
    loads: Loads, source: int, destination: int, slots: int, clock: Clock
) -> list[tuple[int, int]] | None:
    """The path's links in order, each with its slot; or None if it is proved that there is none."""
    tails, heads = loads.sender, loads.receiver

    def extend(
        front: list[tuple[int, int]],
        back: list[tuple[int, int]],
        ends: tuple[int, int],
        fits: Bools,
    ) -> list[tuple[int, int]] | None:
        """`fits` is at [slot, link], and the rest of the path runs between the `ends`."""
        if ends[0] == ends[1]:
            return front + back[::-1]
        clock.spend(_NODE_WORK + _LINK_WORK * loads.size)
        if clock.expired:
            raise OutOfTime
        fits = fits & (heads != ends[0]) & (tails != ends[1])
        usable = np.flatnonzero(fits.any(axis=0))
        ahead = _hops(heads[usable], tails[usable], ends[1], loads.node_count)
        if ahead[ends[0]] == _FAR:
            return None
        behind = _hops(tails[usable], heads[usable], ends[0], loads.node_count)
        fits &= (ahead[heads] < _FAR) & (behind[tails] < _FAR)
        opened = len({slot for _, slot in front + back})  # Empty slots are interchangeable.
        choices = [
            np.argwhere(fits[: opened + 1] & at) for at in (tails == ends[0], heads == ends[1])
        ]
        forwards = len(choices[0]) <= len(choices[1])
        left = ahead[heads] if forwards else behind[tails]
        for slot, link in sorted(choices[not forwards].tolist(), key=lambda each: left[each[1]]):
            members = np.array([link, *(own for own, at in front + back if at == slot)])
            rest = fits & (tails != ends[0] if forwards else heads != ends[1])
            kept, rest[slot] = fitting(loads, members, np.flatnonzero(rest[slot])), False
            rest[slot, kept] = True
            if forwards:
                found = extend([*front, (link, slot)], back, (heads[link], ends[1]), rest)
            else:
                found = extend(front, [*back, (link, slot)], (ends[0], tails[link]), rest)
            if found is not None:
                return found
        return None

    try:
        return extend([], [], (source, destination), np.ones((slots, loads.size), bool))
    except RecursionError:
        raise OutOfTime from None


def _hops(tails: Ints, heads: Ints, start: int, nodes: int) -> Ints:
    hops, reached = np.full(nodes, _FAR), 0
    hops[start] = 0
    while len(new := heads[(hops[tails] == reached) & (hops[heads] == _FAR)]):
        hops[new] = reached = reached + 1
    return hops
