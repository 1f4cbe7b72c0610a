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
    """Offer an answer for a huge network, before anything is done with all of its links."""
    if loads.size > _MANY_LINKS and tracker.settings.uses("greedy") and not tracker.lower:
        promising = shortlist(loads)
        tracker.offer(promising.link[greedy(promising)], "greedy")


def open_greedily(tracker: Tracker, loads: Loads) -> None:
    """Offer the first answers of a solve, unless the settings turn greedy off."""
    open_quickly(tracker, loads)
    if tracker.settings.uses("greedy"):
        offer_greedy(tracker, loads)


def offer_greedy(tracker: Tracker, loads: Loads) -> None:
    """Offer the greedy set over all links, whatever the settings say."""
    with tracker.heuristic("greedy"):
        tracker.offer(cover_greedily(tracker, loads, greedy), "greedy")


def cover_greedily(
    tracker: Tracker, loads: Loads, one_channel: Callable[[Loads], Ints]
) -> Activation:
    """Each channel in turn takes a set among the links still free (Andrews and Dinitz, 2009).

    `one_channel` picks that set. The first channel gets one even if the time is up.
    """
    if tracker.model.channels == 1:
        return Activation(loads.link[one_channel(loads)])
    links = channels = no_links()
    free = loads
    for channel in range(tracker.model.channels):
        if not free.size or (channel > 0 and tracker.clock.expired):
            break
        chosen = one_channel(free)
        links = np.append(links, free.link[chosen])
        channels = np.append(channels, np.full(len(chosen), channel))
        free = free.subset(np.flatnonzero(free.apart_from(chosen)))
    return Activation(links, channels)
