"""Valid prices without any search: links that take turns each earn at most 1."""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import MAX_DENSE_ITEMS
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.cliques import heavier_clique, tabu_clique
from cutsolver.scheduling.problem import SchedulingProblem

_SAMPLE = 300
"""Links, from which each link's conflicts with all are estimated."""
_LARGEST_SEARCHED = 60
"""Links in the greedy clique. In a denser graph, a short branch-and-bound finds no better one."""


def busiest_node(problem: SchedulingProblem, carried: Floats) -> Floats:
    loads, time = problem.loads, carried / problem.solo
    busy = np.bincount(np.concatenate((loads.sender, loads.receiver)), np.tile(time, 2), 1)
    node = np.argmax(busy)
    return ((loads.sender == node) | (loads.receiver == node)) / problem.solo


def evenly(problem: SchedulingProblem) -> Floats:
    """Positive on every link. A set has no more links than there are senders, or pairs of nodes."""
    return (
        1
        / problem.solo
        / max(1, min(len(np.unique(problem.loads.sender)), problem.loads.node_count // 2))
    )


def heavy_clique(
    problem: SchedulingProblem, carried: Floats, clock: Clock, enough: float = np.inf
) -> Floats:
    """Links that conflict in pairs. Those that conflict with the most traffic are tried first."""
    loads, time, random = problem.loads, carried / problem.solo, np.random.default_rng(0)
    pool, chosen = np.flatnonzero(time), np.zeros(problem.size, bool)
    while len(pool) and not clock.expired:
        sample = random.permutation(pool)[: min(_SAMPLE, 10**7 // len(pool) + 20)]
        rivalry = time[sample] @ _conflicts(loads, sample, pool) + time[pool] * len(sample) / len(
            pool
        )
        pool, size = pool[np.argsort(-rivalry, kind="stable")], len(pool)
        while len(pool) > 0.8 * size and not clock.expired:  # Then the order is out of date.
            chosen[pool[0]] = True
            pool = pool[1:][_conflicts(loads, pool[:1], pool[1:])[0]]
    if problem.size <= MAX_DENSE_ITEMS and time[chosen].sum() < enough:
        used = np.flatnonzero(time)
        conflict = np.vstack([_conflicts(loads, some, used) for some in np.array_split(used, 10)])
        if np.count_nonzero(chosen) > _LARGEST_SEARCHED:
            chosen[used] = tabu_clique(conflict, time[used], chosen[used], clock)
        elif len(better := heavier_clique(conflict, time[used], time[chosen].sum(), clock)):
            chosen = np.isin(np.arange(problem.size), used[better])
    return chosen / problem.solo


def rivalry(problem: SchedulingProblem, weights: Floats) -> Floats:
    """For each link, the weight of the links that it conflicts with."""
    some, everyone = np.flatnonzero(weights), np.arange(problem.size)
    blocks = np.array_split(some, len(some) * problem.size // 10**6 + 1)
    return np.sum(
        [weights[block] @ _conflicts(problem.loads, block, everyone) for block in blocks], 0
    )


def _conflicts(loads: Loads, some: Ints, others: Ints) -> Bools:
    sender, receiver = loads.sender[some, None], loads.receiver[some, None]
    found = loads.heard[receiver, loads.sender[others]] > loads.budget[some, None]
    found |= loads.heard[loads.receiver[others], sender] > loads.budget[others]
    return np.asarray(
        found | (sender == loads.sender[others]) | (receiver == loads.receiver[others])
    )
