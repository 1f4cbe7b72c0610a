"""The links that an optimum can do without, because their sender has a better one.

Link a *dominates* link b of the same sender if it is at least as heavy, and if

    load of k on a <= load of k on b

for every other sender k that b could bear. Then a works whenever b does, and can take its place.

In a large mesh, most links are far longer than one that dominates them. Then only the senders that
are loudest at the short link's receiver could break the rule, and the others need no look.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.kernels.jit import kernel, step
from cutsolver.runtime.stopping.clock import Clock

_SLICE_CELLS = 12_500_000
"""Links times nodes, between two looks at the clock."""
_LEAST_LINKS_PER_NODE = 16
"""With fewer, ranking the senders at each receiver would take longer than it saves."""
_BLOCK = 256
"""Receivers that are ranked at once. More take more memory."""


class _Senders(NamedTuple):
    """Who sends, and how loud they are."""

    sends: Bools
    """At [node]."""
    loudest: Ints
    """At [receiver, place]: the first few nodes by falling power there. There may be no places."""
    faintest: Floats
    """At [receiver]: the least power that it hears from any node, if there are places."""


def undominated_links(
    loads: Loads, contested: Bools, kind: Ints, clock: Clock, most_cells: int
) -> Ints | None:
    """The links that no earlier one dominates. They must come by sender, heaviest first.

    A link dominates only those of its own `kind`. A `contested` link dominates none, since its
    receiver may be taken. Returns None if the clock runs out, or once the links kept times the
    senders exceed `most_cells`.
    """
    sends = np.zeros(loads.heard.shape[1], bool)
    sends[loads.sender] = True
    sender_count = np.count_nonzero(sends)
    senders = _ranked(loads, sends, clock)
    slice_links = _SLICE_CELLS // len(sends) + 1
    kept = np.empty(loads.size, np.int64)
    count = 0
    begin = 0
    while begin < loads.size:
        if count * sender_count > most_cells or (begin and clock.expired):
            return None
        # A slice ends with all the links of its last sender.
        last_sender = loads.sender[min(loads.size, begin + slice_links) - 1]
        end = int(np.searchsorted(loads.sender, last_sender, side="right"))
        count += _drop_dominated(loads, contested, kind, senders, kept[count:], begin, end)
        begin = end
    return kept[:count]


def _ranked(loads: Loads, sends: Bools, clock: Clock) -> _Senders:
    """The senders, with as many of the loudest at each receiver as a node has links."""
    receivers, nodes = loads.heard.shape
    places = min(nodes, loads.size // receivers)
    unranked = _Senders(sends, np.zeros((receivers, 0), np.int64), np.zeros(receivers))
    if places < _LEAST_LINKS_PER_NODE:
        return unranked
    loudest = np.empty((receivers, places), np.int64)
    for start in range(0, receivers, _BLOCK):
        if start and clock.expired:
            return unranked
        faintness = -loads.heard[start : start + _BLOCK]
        unsorted = np.argpartition(faintness, places - 1, axis=1)[:, :places]
        by_power = np.take_along_axis(faintness, unsorted, axis=1).argsort(axis=1)
        loudest[start : start + _BLOCK] = np.take_along_axis(unsorted, by_power, axis=1)
    return _Senders(sends, loudest, loads.heard.min(axis=1))


@kernel
def _drop_dominated(
    loads: Loads, contested: Bools, kind: Ints, senders: _Senders, kept: Ints, begin: int, end: int
) -> int:
    """Write the undominated links among begin..end to `kept`, and return their number.

    `contested` and `kind` are at [link].
    """
    count = 0
    first_rival = 0  # The place in `kept` where this sender's links begin.
    for link in range(begin, end):
        if link > begin and loads.sender[link - 1] != loads.sender[link]:
            first_rival = count
        dominated = False
        for place in range(first_rival, count):
            rival = kept[place]
            may_stand_in = not contested[rival] and kind[rival] == kind[link]
            if may_stand_in and _bears_as_much(loads, senders, rival, link):
                dominated = True
                break
        if not dominated:
            kept[count] = link
            count += 1
    return count


@step
def _bears_as_much(loads: Loads, senders: _Senders, rival: int, link: int) -> bool:
    """Whether every sender that `link` can bear puts no larger a load on `rival`."""
    ratio = loads.sure_budget[rival] / loads.budget[link]
    if not ratio < np.inf:  # Infinite, or not a number.
        return False
    receiver = loads.receiver[rival]
    harmless = senders.faintest[loads.receiver[link]] * ratio
    for node in senders.loudest[receiver]:
        if ratio > 0 and loads.heard[receiver, node] <= harmless:
            return True  # So are all fainter nodes.
        if senders.sends[node] and _loads_more(loads, node, rival, link, ratio):
            return False
    for node in range(len(senders.sends)):
        if senders.sends[node] and _loads_more(loads, node, rival, link, ratio):
            return False
    return True


@step
def _loads_more(loads: Loads, node: int, rival: int, link: int, ratio: float) -> bool:
    """Whether `link` bears `node`, which loads `rival` more. `ratio` is that of their budgets."""
    at_link = loads.heard[loads.receiver[link], node]
    at_rival = loads.heard[loads.receiver[rival], node]
    is_bearable = node != loads.sender[link] and at_link <= loads.budget[link]
    return bool(is_bearable and not at_rival <= at_link * ratio)
