"""Minimum covers, lifted at a node (Capone, Chen, Gualandi and Yuan, 2011).

If the senders K together overload a link, then for any node v

    sum of y over K  +  sum over links a at v of (|K| - m_a) x_a  <=  |K|,

where m_a is the most members of K that a bears: at most one link at v is active, and while it is,
at most m_a members send.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_cut.cuts.selection import empty_rows, first_rows, most_violated
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Arrays, Rows, rows_of
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import CUT_VIOLATION, ENGINE_TOLERANCE
from cutsolver.runtime.kernels.jit import helper, kernel

_ROWS = 4000
_ENTRIES = 400_000
"""With `_ROWS`, the room for the cuts of one round."""
_OVER_ONE = 1.001
"""1 and an absolute margin, so that senders that are fully on are still ranked by their loads."""


class _Incidence(NamedTuple):
    """The links at node v are link[start[v]:start[v + 1]]."""

    start: Ints
    link: Ints


class CoverSeparator:
    def __init__(self, loads: Loads, lifting: bool = True) -> None:
        self._loads = loads
        self._lifting = lifting
        ends = np.concatenate((loads.sender, loads.receiver))
        order = np.argsort(ends, kind="stable")
        start = np.searchsorted(ends[order], np.arange(loads.node_count + 1))
        self._incidence = _Incidence(start, order % max(1, loads.size))
        self._buffer = empty_rows("cover", _ROWS, _ENTRIES)
        self._cover = np.empty(loads.node_count, np.int64)
        self._scratch = np.empty(loads.node_count)

    def separate(self, point: Floats, count: int) -> Rows:
        """Violated covers. At an integer point, each failing link's is a minimum cover."""
        x, y = point[: self._loads.size], point[self._loads.size :]
        links = np.flatnonzero(x > ENGINE_TOLERANCE)
        links = links[np.argsort(-x[links], kind="stable")]
        senders = np.flatnonzero(y[: self._loads.node_count] > ENGINE_TOLERANCE)
        found = _separate(
            self._loads,
            self._incidence,
            point,
            links,
            senders,
            self._lifting,
            self._cover,
            self._scratch,
            self._buffer.arrays,
        )
        return most_violated(first_rows(self._buffer, found), point, count)


def singleton_covers(loads: Loads, lifting: bool = True) -> Rows:
    """Every cover of one sender, the paper's (8): one row per sender and victim's sender."""
    nodes = np.unique(loads.sender)
    link, killer = np.nonzero(loads.on(np.arange(loads.size), nodes) > 1)
    victim = loads.sender[link] if lifting else link
    _, first, row = np.unique(victim * len(nodes) + killer, return_index=True, return_inverse=True)
    killers = np.arange(len(first)), loads.size + nodes[killer[first]], 1
    return rows_of("single", np.ones(len(first)), (row, link, 1), killers)


@kernel
def _separate(
    loads: Loads,
    incidence: _Incidence,
    point: Floats,
    links: Ints,
    senders: Ints,
    lifting: bool,
    cover: Ints,
    scratch: Floats,
    out: Arrays,
) -> int:
    y, rows = point[len(loads.link) :], 0
    for link in links:
        heard, budget = loads.heard[loads.receiver[link]], loads.budget[link]
        # The last round is for a cover of several senders, each of the others for one killer.
        for turn in range(len(senders) + 1):
            if turn == len(senders):
                size = _cheapest_cover(
                    heard, budget, loads.sender[link], y, senders, cover, scratch
                )
            else:
                cover[0] = senders[turn]
                size = int(cover[0] != loads.sender[link] and heard[cover[0]] > budget)
            for end in range((2 if lifting else 1) if size else 0):
                node = loads.receiver[link] if end else loads.sender[link]
                lifted = incidence.link[incidence.start[node] : incidence.start[node + 1]]
                if rows == len(out.upper) or out.start[rows] + size + len(lifted) > len(out.value):
                    return rows
                rows += _lift(loads, point, link, lifted, lifting, cover[:size], scratch, out, rows)
    return rows


@helper
def _cheapest_cover(
    heard: Floats, budget: float, own: int, y: Floats, senders: Ints, cover: Ints, keys: Floats
) -> int:
    """A minimal cover without killers, by least (1 - y) per load. Returns its size, or 0."""
    count = 0
    for node in senders:
        if node != own and 0 < heard[node] <= budget:
            key, place = (_OVER_ONE - y[node]) * (budget / heard[node]), count
            while place and keys[place - 1] > key:
                keys[place], cover[place] = keys[place - 1], cover[place - 1]
                place -= 1
            keys[place], cover[place] = key, node
            count += 1
    size, total = 0, 0.0
    while total <= budget:
        if size == count:
            return 0
        total += heard[cover[size]]
        size += 1
    for place in range(size - 2, -1, -1):
        if total - heard[cover[place]] > budget:
            total -= heard[cover[place]]
            size -= 1
            cover[place] = cover[size]
    return size


@helper
def _lift(
    loads: Loads,
    point: Floats,
    link: int,
    lifted: Ints,
    lifting: bool,
    cover: Ints,
    ascending: Floats,
    out: Arrays,
    row: int,
) -> bool:
    """Write the cover's row over the links `lifted`, and say whether it is violated."""
    at, excess = out.start[row], -float(len(cover))
    for node in cover:
        out.column[at], out.value[at] = len(loads.link) + node, 1
        excess += point[out.column[at]]
        at += 1
    # The support comes first, since it decides whether the rest is worth computing.
    for support in (True, False):
        for other in lifted:
            if (point[other] > 0) != support or not (lifting or other == link):
                continue
            for count, node in enumerate(cover):
                load = loads.heard[loads.receiver[other], node]
                if node == loads.sender[other]:
                    load = 0.0
                place = count
                while place and ascending[place - 1] > load:
                    ascending[place] = ascending[place - 1]
                    place -= 1
                ascending[place] = load
            borne, total = 0, ascending[0]
            while borne < len(cover) and total <= loads.budget[other]:
                borne += 1
                total += ascending[min(borne, len(cover) - 1)]
            if borne < len(cover):
                out.column[at], out.value[at] = other, len(cover) - borne if lifting else 1
                excess += out.value[at] * point[other]
                at += 1
        if excess <= CUT_VIOLATION:
            return False
    out.start[row + 1], out.upper[row] = at, len(cover)
    return True
