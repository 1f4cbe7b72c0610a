"""Greedy max-k-cover (Andrews and Dinitz, 2009): any heuristic for one channel, on several."""

from collections.abc import Callable

import numpy as np

from cutsolver.checking.set_rule import Activation
from cutsolver.network.loads import Loads
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Ints, no_links


def cover_greedily(
    tracker: Tracker, loads: Loads, one_channel: Callable[[Loads], Ints]
) -> Activation:
    """Each channel in turn takes a set among the links still free."""
    sets = [no_links()]
    for _ in range(tracker.settings.channels):
        if loads.size and not (len(sets) > 1 and tracker.clock.expired):
            chosen = one_channel(loads)
            sets.append(loads.link[chosen])
            loads = loads.subset(np.flatnonzero(loads.apart_from(chosen)))
    channels = np.repeat(np.arange(-1, len(sets) - 1), [len(links) for links in sets])
    return Activation(np.concatenate(sets), channels)


def useful_channels(tracker: Tracker) -> int:
    """No set has more links than this, so further channels would stay empty."""
    instance = tracker.instance
    return min(tracker.settings.channels, instance.link_count, instance.node_count // 2)
