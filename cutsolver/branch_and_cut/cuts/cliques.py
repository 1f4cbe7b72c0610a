"""Clique cuts: of links that conflict in pairs, at most one is active.

    sum of x over the clique  <=  1

Two links *conflict* if they share a node, or if the sender of one alone overloads the other. These
cuts are the covers of one sender, lifted beyond a single node.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_cut.cuts.selection import empty_rows, first_rows
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Arrays, Rows
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import CUT_VIOLATION, ENGINE_TOLERANCE
from cutsolver.runtime.kernels.jit import helper, kernel, step

_MOST_ENTRIES = 200_000
"""Nonzeros after which a round starts no further clique. More allow more cuts, in a denser LP."""
_WRITTEN = -1
"""In `links_taken`: the node's y already stands in the row."""


class _CliqueScratch(NamedTuple):
    """The working arrays of one round."""

    members: Ints
    """[links]: the clique that is being grown, in its first places."""
    covered: Bools
    """[links]: whether a cut of this round holds the link."""
    links_taken: Ints
    """[nodes]: how many of the node's outgoing links are in the clique. 0 between cliques."""


class CliqueSeparator:
    """Grows cliques greedily, from the links with the largest x."""

    def __init__(self, loads: Loads) -> None:
        self._loads = loads
        self._out_degree = np.bincount(loads.sender, minlength=loads.node_count)
        self._by_rising_budget = np.argsort(loads.budget, kind="stable")

    def opening(self) -> Rows:
        """Cliques for a model to start with, grown from the links with the largest budgets."""
        # A made-up point, which all but the smallest cliques violate.
        point = np.empty(self._loads.size)
        point[self._by_rising_budget] = np.linspace(0.3, 0.6, len(point))
        return self.separate(point, len(point))

    def separate(self, point: Floats, count: int) -> Rows:
        """Up to `count` violated cliques, each of them maximal."""
        loads = self._loads
        # Among links of equal x, those with small budgets come first: they have most conflicts.
        x = point[self._by_rising_budget]
        x[x < ENGINE_TOLERANCE] = 0
        order = self._by_rising_budget[np.argsort(-x, kind="stable")]
        support = int(np.count_nonzero(x))
        scratch = _CliqueScratch(
            members=np.empty(loads.size, np.int64),
            covered=np.zeros(loads.size, bool),
            links_taken=np.zeros(loads.node_count, np.int64),
        )
        out = empty_rows("clique", count, _MOST_ENTRIES + loads.size)
        found = _separate(loads, point, order, support, self._out_degree, scratch, out.arrays)
        return first_rows(out, found)


@kernel
def _separate(
    loads: Loads,
    point: Floats,
    order: Ints,
    support: int,
    out_degree: Ints,
    scratch: _CliqueScratch,
    out: Arrays,
) -> int:
    """Write violated cliques to `out`, and return their number.

    `order` holds all links by falling x, of which the first `support` have x > 0. Each of those
    seeds a clique, unless an earlier cut holds it. `out_degree` counts each node's outgoing links.
    """
    rows = 0
    for seed in order[:support]:
        if scratch.covered[seed] or rows == len(out.upper) or out.start[rows] > _MOST_ENTRIES:
            continue
        size = _grow(loads, point, order, support, seed, scratch.members)
        if size:
            _write(loads, scratch.members[:size], out_degree, scratch, out, rows)
            rows += 1
    return rows


@step
def _grow(loads: Loads, point: Floats, order: Ints, support: int, seed: int, members: Ints) -> int:
    """Grow a clique from `seed` in `members`. Returns its size, or 0 if it is not violated."""
    members[0] = seed
    size = 1
    total = point[seed]
    for place, link in enumerate(order):
        if place == support and total <= 1 + CUT_VIOLATION:
            break  # The links beyond the support can only lift a clique that is violated already.
        if link != seed and _conflicts_with_all(loads, link, members, size):
            members[size] = link
            size += 1
            total += point[link]
    return size if total > 1 + CUT_VIOLATION else 0


@step
def _conflicts_with_all(loads: Loads, link: int, members: Ints, size: int) -> bool:
    place = 0
    while place < size and _conflict(loads, link, members[place]):
        place += 1
    return place == size


@helper
def _conflict(loads: Loads, a: int, b: int) -> bool:
    """Whether two links conflict: one entry of `conflicts.conflict_graph`, without its matrix.

    A node hears itself infinitely loud, which covers half duplex.
    """
    return (
        loads.heard[loads.receiver[a], loads.sender[b]] > loads.budget[a]
        or loads.heard[loads.receiver[b], loads.sender[a]] > loads.budget[b]
        or loads.sender[a] == loads.sender[b]
        or loads.receiver[a] == loads.receiver[b]
    )


@step
def _write(
    loads: Loads, clique: Ints, out_degree: Ints, scratch: _CliqueScratch, out: Arrays, row: int
) -> None:
    """Write a clique's row. A sender's y stands for all of its links, which keeps it sparse."""
    links_taken = scratch.links_taken
    for link in clique:
        links_taken[loads.sender[link]] += 1
        scratch.covered[link] = True
    entry = out.start[row]
    for link in clique:
        node = loads.sender[link]
        if links_taken[node] == _WRITTEN:
            continue
        if links_taken[node] == out_degree[node]:
            out.column[entry] = len(loads.link) + node
            links_taken[node] = _WRITTEN
        else:
            out.column[entry] = link
        out.value[entry] = 1
        entry += 1
    for link in clique:
        links_taken[loads.sender[link]] = 0
    out.start[row + 1] = entry
    out.upper[row] = 1
