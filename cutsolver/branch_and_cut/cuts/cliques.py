"""Cliques of links that conflict in pairs: covers of one sender, lifted beyond a single node."""

import numpy as np

from cutsolver.branch_and_cut.cuts.selection import empty_rows, first_rows
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Arrays, Rows
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import CUT_VIOLATION, ENGINE_TOLERANCE
from cutsolver.runtime.kernels.jit import helper, kernel

_ENTRIES = 200_000
"""Room for the cuts of one round."""


class CliqueSeparator:
    def __init__(self, loads: Loads) -> None:
        self._loads = loads
        self._degree = np.bincount(loads.sender, minlength=loads.node_count)
        self._frail_first = np.argsort(loads.budget, kind="stable")

    def opening(self) -> Rows:
        """Cliques that hold each link once or more, grown from the most tolerant links."""
        point = np.empty(self._loads.size)
        point[self._frail_first] = np.linspace(0.3, 0.6, len(point))
        return self.separate(point, len(point))

    def separate(self, point: Floats, count: int) -> Rows:
        loads = self._loads
        x = point[self._frail_first]
        x[x < ENGINE_TOLERANCE] = 0
        order = self._frail_first[np.argsort(-x, kind="stable")]
        out = empty_rows("clique", count, _ENTRIES + loads.size)
        members = np.empty(loads.size, np.int64)
        covered, taken = np.zeros(loads.size, bool), np.zeros(loads.node_count, np.int64)
        support = int(np.count_nonzero(x))
        found = _separate(
            loads, point, order, support, self._degree, members, covered, taken, out.arrays
        )
        return first_rows(out, found)


@helper
def _conflict(loads: Loads, a: int, b: int) -> bool:
    return (
        loads.heard[loads.receiver[a], loads.sender[b]] > loads.budget[a]
        or loads.heard[loads.receiver[b], loads.sender[a]] > loads.budget[b]
        or loads.sender[a] == loads.sender[b]
        or loads.receiver[a] == loads.receiver[b]
    )


@kernel
def _separate(
    loads: Loads,
    point: Floats,
    order: Ints,
    support: int,
    degree: Ints,
    members: Ints,
    covered: Bools,
    taken: Ints,
    out: Arrays,
) -> int:
    """Grow a clique greedily from each link of the support, and a violated one over all links."""
    rows = 0
    for seed in order[:support]:
        if covered[seed] or rows == len(out.upper) or out.start[rows] > _ENTRIES:
            continue
        members[0], size, total = seed, 1, point[seed]
        for place, link in enumerate(order):
            if place == support and total <= 1 + CUT_VIOLATION:
                break
            joins, member = link != seed, 0
            while joins and member < size:
                joins = _conflict(loads, link, members[member])
                member += 1
            if joins:
                members[size], size, total = link, size + 1, total + point[link]
        if total <= 1 + CUT_VIOLATION:
            continue
        for link in members[:size]:
            taken[loads.sender[link]] += 1
            covered[link] = True
        at = out.start[rows]
        for link in members[:size]:
            node = loads.sender[link]
            if taken[node] >= 0:
                # A sender's y stands for all of its links, and keeps the row sparse.
                whole = taken[node] == degree[node]
                out.column[at], out.value[at] = len(order) + node if whole else link, 1
                at += 1
                if whole:
                    taken[node] = -1
        for link in members[:size]:
            taken[loads.sender[link]] = 0
        out.start[rows + 1], out.upper[rows] = at, 1
        rows += 1
    return rows
