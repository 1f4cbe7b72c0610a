"""Take links in some order, keeping each one that fits.

Links have their numbers in the `Loads` here, and not those of the instance.
"""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Bools, Floats, Ints, no_links
from cutsolver.runtime.kernels.jit import kernel, step

_WEIGHT_EXPONENTS = (1.5, 5, 1000)
"""Each gives an order by budget times weight to this power. The last is nearly by weight alone."""
_SHORTLIST_QUANTILE = 0.98
"""A higher one gives the first answer sooner, and a worse one."""
_SAMPLE_STRIDE = 50
"""That quantile is estimated from one link in so many."""
_LP_DIGITS = 3
"""LP values that agree to so many decimals, an absolute tolerance, count as tied."""
_ROOM_ROUNDING = 1e-12
"""Absolute, on loads that may add up to 1: the rounding of the room that a link has left."""


def greedy(loads: Loads, start: Ints | None = None, lp_values: Floats | None = None) -> Ints:
    """The heaviest of a few greedy completions of `start`, led by any `lp_values`."""
    head = no_links() if start is None else start
    sets = [fill(loads, np.concatenate((head, order))) for order in orders(loads, lp_values)]
    return max(sets, key=lambda links: loads.weight[links].sum())


def shortlist(loads: Loads) -> Loads:
    """Of millions of links, the most promising, which greedy gets through in a moment."""
    promise = loads.budget * (loads.weight / loads.weight.max())
    least_promise = np.quantile(promise[::_SAMPLE_STRIDE], _SHORTLIST_QUANTILE)
    return loads.subset(np.flatnonzero(promise >= least_promise))


def orders(loads: Loads, lp_values: Floats | None = None) -> list[Ints]:
    """Orders for `fill`: the largest budgets first, leaning more or less towards heavy links.

    With `lp_values` there is one order, by falling value, in which that only breaks ties.
    """
    log_budget = np.log(loads.budget)
    keys = [log_budget]
    if loads.size and loads.weight.min() < loads.weight.max():
        keys = [log_budget + exponent * np.log(loads.weight) for exponent in _WEIGHT_EXPONENTS]
    if lp_values is None:
        return [np.argsort(-key, kind="stable") for key in keys]
    return [np.lexsort((-keys[0], -np.round(lp_values, _LP_DIGITS)))]


def fill(loads: Loads, order: Ints) -> Ints:
    """Each link of `order` that fits with those kept before it. The verifier accepts the set."""
    kept = np.empty(loads.node_count, np.int64)
    busy = np.zeros(loads.node_count, bool)
    interference = np.zeros(loads.node_count)
    count = _fill(loads, order, kept, busy, interference)
    return kept[:count]


@kernel
def _fill(loads: Loads, order: Ints, kept: Ints, busy: Bools, interference: Floats) -> int:
    """Write the links that fit to `kept`, and return their number.

    `busy` and `interference` are at [node], and start empty. They follow the links kept.
    """
    count = 0
    for link in order:
        sender = loads.sender[link]
        receiver = loads.receiver[link]
        if busy[sender] or busy[receiver]:
            continue
        works = interference[receiver] <= loads.sure_budget[link]
        if works and all_bear(loads, kept, count, interference, sender):
            for node in range(len(interference)):
                if node != receiver:
                    interference[node] += loads.heard[node, sender]
            busy[sender] = True
            busy[receiver] = True
            kept[count] = link
            count += 1
    return count


@step
def all_bear(loads: Loads, kept: Ints, count: int, interference: Floats, sender: int) -> bool:
    """Whether each link of kept[:count] would still work if `sender` sent too."""
    for place in range(count):
        link = kept[place]
        receiver = loads.receiver[link]
        bears = interference[receiver] + loads.heard[receiver, sender] <= loads.sure_budget[link]
        if not bears:
            return False
    return True


def fitting(loads: Loads, links: Ints, others: Ints) -> Ints:
    """Those of `others` that the loads allow beside `links`, each on its own."""
    others = others[loads.apart_from(links)[others]]
    senders = loads.sender[links]
    room = 1 - loads.on(links, senders).sum(axis=1)
    added_loads = loads.on(links, loads.sender[others])
    is_harmless = (added_loads <= room[:, None] + _ROOM_ROUNDING).all(axis=0)
    works = loads.on(others, senders).sum(axis=1) <= 1
    return others[is_harmless & works]
