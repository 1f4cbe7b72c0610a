"""A first answer at fixed powers, for even the shortest limit."""

from collections.abc import Callable

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.search.heuristics.greedy import greedy, shortlist

_MANY_LINKS = 500_000
"""Merely sorting more takes a good part of a short time limit."""


def open_quickly(tracker: Tracker, loads: Loads) -> None:
    """An answer for a huge network, before anything is done with all of its links."""
    if loads.size > _MANY_LINKS and tracker.settings.uses("greedy") and not tracker.lower:
        few = shortlist(loads)
        tracker.offer(few.link[greedy(few)], "greedy")


def open_greedily(tracker: Tracker, loads: Loads) -> None:
    open_quickly(tracker, loads)
    if tracker.settings.uses("greedy"):
        offer_greedy(tracker, loads)


def offer_greedy(tracker: Tracker, loads: Loads) -> None:
    with tracker.heuristic("greedy"):
        tracker.offer(cover_greedily(tracker, loads, greedy), "greedy")


def cover_greedily(
    tracker: Tracker, loads: Loads, one_channel: Callable[[Loads], Ints]
) -> Activation:
    """Each channel in turn takes a set among the links still free (Andrews and Dinitz, 2009)."""
    if tracker.model.channels == 1:
        return Activation(loads.link[one_channel(loads)])
    sets = [no_links()]
    for _ in range(tracker.model.channels):
        if loads.size and not (len(sets) > 1 and tracker.clock.expired):
            chosen = one_channel(loads)
            sets.append(loads.link[chosen])
            loads = loads.subset(np.flatnonzero(loads.apart_from(chosen)))
    channels = np.repeat(np.arange(-1, len(sets) - 1), [len(links) for links in sets])
    return Activation(np.concatenate(sets), channels)
