"""Valid prices without a master: from groups of links that must take turns.

If a set holds at most one link of a group, then the price 1 / solo rate on the group's links is
valid. The bound is the time that those links need one after the other. `carried` is always the
amount that each link must send.
"""

import numpy as np

from cutsolver.model.features import F
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import MAX_DENSE_ITEMS
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.cliques import heavier_clique, tabu_clique
from cutsolver.scheduling.numbering import LinkNumbering

_LARGEST_SAMPLE = 300
"""Links, from which each link's conflicts with all are estimated. More order the links better,
and take longer."""
_SMALLEST_SAMPLE = 20
_SAMPLED_PAIRS = 10**7
"""Pairs of links that one estimate tests beyond the smallest sample. This limits its memory."""
_STALE_SHARE = 0.8
"""The greedy clique orders its candidates anew when only this share of them is left. A higher
share chooses better, and estimates more often."""
_LARGEST_SEARCHED = 60
"""Links in the greedy clique. In a denser graph a short branch-and-bound finds no better one, so
the tabu search takes over."""
_PAIRS_PER_BLOCK = 10**6
"""Pairs of links that are tested at once: memory against the number of NumPy calls."""
_MATRIX_BLOCKS = 10
"""The conflict matrix is built in so many parts, for the same trade."""


def busiest_node(numbering: LinkNumbering, carried: Floats) -> Floats:
    """Prices on the links of the node that is busy for longest. It serves one at a time."""
    loads = numbering.loads
    time = carried / numbering.solo
    broadcast = numbering.model.instance.broadcast
    # A sender that broadcasts serves its links together, so they take no turns there.
    takes_turns = np.ones(loads.size, bool) if broadcast is None else ~broadcast[loads.sender]
    ends = np.concatenate((loads.sender, loads.receiver))
    node = np.argmax(np.bincount(ends, np.append(time * takes_turns, time), minlength=1))
    at_the_node = ((loads.sender == node) & takes_turns) | (loads.receiver == node)
    return at_the_node / numbering.solo


def evenly(numbering: LinkNumbering) -> Floats:
    """Prices on every link. A set has one at most for each sender, or each receiver."""
    senders = len(np.unique(numbering.loads.sender))
    most_links = max(1, min(senders, numbering.loads.node_count // 2))
    if F.BROADCAST in numbering.slot.features:
        most_links = max(1, len(np.unique(numbering.loads.receiver)))
    return 1 / numbering.solo / most_links


def heavy_clique(
    numbering: LinkNumbering, carried: Floats, clock: Clock, enough: float = np.inf
) -> Floats:
    """Prices on links that conflict in pairs. They are valid only if the loads are exact.

    A greedy clique is improved by a search, unless its links already need `enough` time.
    """
    time = carried / numbering.solo
    clique = _greedy_clique(numbering.loads, time, clock)
    if numbering.size <= MAX_DENSE_ITEMS and time[clique].sum() < enough:
        clique = _improved_clique(numbering.loads, time, clique, clock)
    return clique / numbering.solo


def conflicting_weight(numbering: LinkNumbering, weights: Floats) -> Floats:
    """For each link, the total weight of the links that it conflicts with."""
    weighted = np.flatnonzero(weights)
    everyone = np.arange(numbering.size)
    blocks = np.array_split(weighted, len(weighted) * numbering.size // _PAIRS_PER_BLOCK + 1)
    sums = [weights[block] @ _conflicts(numbering.loads, block, everyone) for block in blocks]
    return np.sum(sums, axis=0)


def _greedy_clique(loads: Loads, time: Floats, clock: Clock) -> Bools:
    """A clique that takes first the links which conflict with the most traffic."""
    random = np.random.default_rng(0)
    clique = np.zeros(loads.size, bool)
    candidates = np.flatnonzero(time)
    while len(candidates) and not clock.expired:
        count = len(candidates)
        sample_size = min(_LARGEST_SAMPLE, _SAMPLED_PAIRS // count + _SMALLEST_SAMPLE)
        sample = random.permutation(candidates)[:sample_size]
        conflicting_time = time[sample] @ _conflicts(loads, sample, candidates)
        scores = conflicting_time + time[candidates] * len(sample) / count
        candidates = candidates[np.argsort(-scores, kind="stable")]
        while len(candidates) > _STALE_SHARE * count and not clock.expired:
            first, others = candidates[:1], candidates[1:]
            clique[first] = True
            candidates = others[_conflicts(loads, first, others)[0]]
    return clique


def _improved_clique(loads: Loads, time: Floats, clique: Bools, clock: Clock) -> Bools:
    """A clique whose links need at least as much time, by a search of the whole conflict graph."""
    busy = np.flatnonzero(time)
    blocks = np.array_split(busy, _MATRIX_BLOCKS)
    adjacent = np.vstack([_conflicts(loads, block, busy) for block in blocks])
    improved = np.zeros(loads.size, bool)
    if np.count_nonzero(clique) > _LARGEST_SEARCHED:
        improved[busy] = tabu_clique(adjacent, time[busy], clique[busy], clock)
        return improved
    heavier = heavier_clique(adjacent, time[busy], time[clique].sum(), clock)
    if not len(heavier):
        return clique
    improved[busy[heavier]] = True
    return improved


def _conflicts(loads: Loads, rows: Ints, columns: Ints) -> Bools:
    """At [row, column]: whether the two links can never be on together."""
    sender = loads.sender[rows, None]
    receiver = loads.receiver[rows, None]
    conflict: Bools = loads.heard[receiver, loads.sender[columns]] > loads.budget[rows, None]
    conflict |= loads.heard[loads.receiver[columns], sender] > loads.budget[columns]
    conflict |= sender == loads.sender[columns]
    conflict |= receiver == loads.receiver[columns]
    return conflict
