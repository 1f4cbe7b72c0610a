"""Whether the hops of some path fit into so many slots, by depth-first search from both ends.

A node of the search has a front part of the path and a back part. It extends whichever has fewer
choices of a link and a slot. It is pruned when the links that still fit into some slot no longer
connect the two parts.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Bools, Ints
from cutsolver.runtime.stopping.clock import Clock, OutOfTime
from cutsolver.search.heuristics.greedy import fitting

_NODE_WORK = 150_000
"""The work of a node of the search, apart from its links."""
_LINK_WORK = 100
"""The work that each link of the network adds to a node."""
_UNREACHABLE = 10**6
"""More hops than any path has."""


class Hop(NamedTuple):
    """A link of a path, and the slot in which it sends."""

    link: int
    slot: int


def path_in_slots(
    loads: Loads, source: int, destination: int, slots: int, clock: Clock
) -> list[Hop] | None:
    """The hops of such a path in order, or None if it is proved that there is none.

    Raises `OutOfTime` if the search cannot be finished.
    """
    senders, receivers = loads.sender, loads.receiver

    def extend(
        front: list[Hop], back: list[Hop], start: int, end: int, fits: Bools
    ) -> list[Hop] | None:
        """Complete the path whose `front` leads to the node `start`, and whose `back` leaves `end`.

        `fits` says at [slot, link] whether the link may still join that slot.
        """
        if start == end:
            return front + back
        clock.spend(_NODE_WORK + _LINK_WORK * loads.size)
        if clock.expired:
            raise OutOfTime

        fits = fits & (receivers != start) & (senders != end)
        usable = np.flatnonzero(fits.any(axis=0))
        to_end = _hop_counts(receivers[usable], senders[usable], end, loads.node_count)
        if to_end[start] == _UNREACHABLE:
            return None
        from_start = _hop_counts(senders[usable], receivers[usable], start, loads.node_count)
        fits &= (to_end[receivers] < _UNREACHABLE) & (from_start[senders] < _UNREACHABLE)

        placed = front + back
        # Empty slots are interchangeable, so only the first of them is tried.
        slots_to_try = len({hop.slot for hop in placed}) + 1
        next_hops = np.argwhere(fits[:slots_to_try] & (senders == start))
        previous_hops = np.argwhere(fits[:slots_to_try] & (receivers == end))
        forwards = len(next_hops) <= len(previous_hops)
        if forwards:
            choices = next_hops
            hops_left = to_end[receivers]
            fits &= senders != start
        else:
            choices = previous_hops
            hops_left = from_start[senders]
            fits &= receivers != end

        hops = [Hop(link, slot) for slot, link in choices.tolist()]
        for hop in sorted(hops, key=lambda hop: hops_left[hop.link]):
            still_fits = _fits_after(loads, fits, placed, hop)
            if forwards:
                path = extend([*front, hop], back, receivers[hop.link], end, still_fits)
            else:
                path = extend(front, [hop, *back], start, senders[hop.link], still_fits)
            if path is not None:
                return path
        return None

    try:
        return extend([], [], source, destination, np.ones((slots, loads.size), bool))
    except RecursionError:
        raise OutOfTime from None


def _fits_after(loads: Loads, fits: Bools, placed: list[Hop], hop: Hop) -> Bools:
    """A copy of `fits` for when `hop` has joined the hops that are `placed`."""
    companions = [other.link for other in placed if other.slot == hop.slot]
    members = np.array([hop.link, *companions])
    kept = fitting(loads, members, np.flatnonzero(fits[hop.slot]))
    fits = fits.copy()
    fits[hop.slot] = False
    fits[hop.slot, kept] = True
    return fits


def _hop_counts(tails: Ints, heads: Ints, start: int, node_count: int) -> Ints:
    """For each node, the fewest arcs from `start` to it, by breadth-first search."""
    counts = np.full(node_count, _UNREACHABLE)
    counts[start] = 0
    depth = 0
    while True:
        reached = heads[(counts[tails] == depth) & (counts[heads] == _UNREACHABLE)]
        if not len(reached):
            return counts
        depth += 1
        counts[reached] = depth
