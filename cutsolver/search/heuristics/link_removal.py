"""The link-removal heuristic of Capone, Chen, Gualandi and Yuan (2011)."""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Ints

_HOPELESS = 1e6
"""Loads are capped here, so that subtracting one leaves the others' sum intact."""


def matching(loads: Loads, order: Ints) -> Ints:
    """Each link of `order` that shares no node with an earlier kept one."""
    busy, kept = np.zeros(loads.node_count, bool), []
    for start in range(0, len(order), 4096):
        block = order[start : start + 4096]
        for link in block[~(busy[loads.sender[block]] | busy[loads.receiver[block]])].tolist():
            sender, receiver = loads.sender[link], loads.receiver[link]
            if not (busy[sender] or busy[receiver]):
                busy[sender] = busy[receiver] = True
                kept.append(link)
    return np.array(kept, np.int64)


def remove_links(loads: Loads, links: Ints) -> Ints:
    """While links fail, drop the failing one that loads the other failing ones most for its weight.

    `links` must share no node.
    """
    load = np.minimum(loads.on(links, loads.sender[links]), _HOPELESS)
    total, active = load.sum(axis=1), np.ones(len(links), bool)
    failing = total > 1
    harm = load[failing].sum(axis=0)
    while failing.any():
        worst = np.argmax(np.where(failing, harm / loads.weight[links], -np.inf))
        active[worst] = False
        total -= load[:, worst]
        relieved = failing & ((total <= 1) | ~active)
        harm -= load[relieved].sum(axis=0)
        failing &= ~relieved
    return links[active]
