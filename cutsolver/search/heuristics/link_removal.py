"""The link-removal heuristic of Capone, Chen, Gualandi and Yuan (2011).

It starts from a matching, whatever its interference, and drops links until the rest all work.
"""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Ints

_LARGEST_LOAD = 1e6
"""Loads are capped here, so that subtracting one leaves the others' sum intact."""
_BLOCK_LINKS = 4096
"""Screened at once for busy nodes. A larger block takes fewer calls, but lets more links past."""


def matching(loads: Loads, order: Ints) -> Ints:
    """Each link of `order` that shares no node with an earlier kept one."""
    busy = np.zeros(loads.node_count, bool)
    kept = []
    for start in range(0, len(order), _BLOCK_LINKS):
        block = order[start : start + _BLOCK_LINKS]
        is_blocked = busy[loads.sender[block]] | busy[loads.receiver[block]]
        for link in block[~is_blocked].tolist():
            sender = loads.sender[link]
            receiver = loads.receiver[link]
            if not (busy[sender] or busy[receiver]):
                busy[sender] = busy[receiver] = True
                kept.append(link)
    return np.array(kept, np.int64)


def remove_links(loads: Loads, links: Ints) -> Ints:
    """While links fail, drop the failing one that loads the other failing ones most for its weight.

    `links` must share no node. Returns those that are left.
    """
    load = np.minimum(loads.on(links, loads.sender[links]), _LARGEST_LOAD)  # At [victim, cause].
    total_load = load.sum(axis=1)
    kept = np.ones(len(links), bool)
    failing = total_load > 1
    harm = load[failing].sum(axis=0)
    while failing.any():
        worst = np.argmax(np.where(failing, harm / loads.weight[links], -np.inf))
        kept[worst] = False
        total_load -= load[:, worst]
        no_longer_failing = failing & ((total_load <= 1) | ~kept)
        harm -= load[no_longer_failing].sum(axis=0)
        failing &= ~no_longer_failing
    return links[kept]
