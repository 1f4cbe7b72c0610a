"""Take links in some order, keeping each one that fits."""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Bools, Floats, Ints, no_links
from cutsolver.runtime.kernels.jit import kernel

_SHORTLIST_QUANTILE = 0.98
_LP_DIGITS = 3
"""LP values that agree to so many decimals, an absolute tolerance, count as tied."""
_ROOM_ROUNDING = 1e-12
"""Absolute, on loads that may add up to 1: the rounding of the room that a link has left."""


def greedy(loads: Loads, start: Ints | None = None, lp_values: Floats | None = None) -> Ints:
    """The heaviest of a few greedy completions of `start`, led by any `lp_values`."""
    head = no_links() if start is None else start
    fills = [fill(loads, np.concatenate((head, order))) for order in orders(loads, lp_values)]
    return max(fills, key=lambda links: loads.weight[links].sum())


def shortlist(loads: Loads) -> Loads:
    """Of millions of links, the most promising, which greedy gets through in a moment."""
    promise = loads.budget * (loads.weight / loads.weight.max())
    return loads.subset(np.flatnonzero(promise >= np.quantile(promise[::50], _SHORTLIST_QUANTILE)))


def orders(loads: Loads, lp_values: Floats | None = None) -> list[Ints]:
    """The most tolerant links first; with weights, also orders that lean towards heavy links."""
    tolerance = np.log(loads.budget)
    keys = [tolerance]
    if loads.size and loads.weight.min() < loads.weight.max():
        keys = [tolerance + lean * np.log(loads.weight) for lean in (1.5, 5, 1000)]
    if lp_values is None:
        return [np.argsort(-key, kind="stable") for key in keys]
    return [np.lexsort((-keys[0], -np.round(lp_values, _LP_DIGITS)))]


def fill(loads: Loads, order: Ints) -> Ints:
    """Each link of `order` that fits with those kept before it."""
    kept, busy = np.empty(loads.node_count, np.int64), np.zeros(loads.node_count, bool)
    return kept[: _fill(loads, order, kept, busy, np.zeros(loads.node_count))]


@kernel
def _fill(loads: Loads, order: Ints, kept: Ints, busy: Bools, felt: Floats) -> int:
    count = 0
    for link in order:
        sender, receiver = loads.sender[link], loads.receiver[link]
        fits = not (busy[sender] or busy[receiver]) and felt[receiver] <= loads.sure_budget[link]
        place = 0
        while fits and place < count:
            victim = loads.receiver[kept[place]]
            fits = felt[victim] + loads.heard[victim, sender] <= loads.sure_budget[kept[place]]
            place += 1
        if fits:
            for node in range(len(felt)):
                if node != receiver:
                    felt[node] += loads.heard[node, sender]
            busy[sender] = busy[receiver] = True
            kept[count] = link
            count += 1
    return count


def fitting(loads: Loads, links: Ints, others: Ints) -> Ints:
    """Those of `others` that the loads allow beside `links`."""
    others, senders = others[loads.apart_from(links)[others]], loads.sender[links]
    room = 1 - loads.on(links, senders).sum(axis=1)
    added = loads.on(links, loads.sender[others])
    harmless = (added <= room[:, None] + _ROOM_ROUNDING).all(axis=0)
    return others[harmless & (loads.on(others, senders).sum(axis=1) <= 1)]
