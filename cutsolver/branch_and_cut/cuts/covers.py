"""Minimum covers, lifted at a node (Capone, Chen, Gualandi and Yuan, 2011).

If the senders K together overload a link, then for any node v

    sum of y over K  +  sum over links a at v of (|K| - m_a) x_a  <=  |K|,

where m_a is the most members of K that a bears: at most one link at v is active, and while it is,
at most m_a members send. A *killer* of a link is a sender that overloads it alone: a cover of one.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_cut.cuts.selection import empty_rows, first_rows, most_violated
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Arrays, Rows, rows_of
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import CUT_VIOLATION, ENGINE_TOLERANCE
from cutsolver.runtime.kernels.jit import helper, kernel, step

_ROWS = 4000
"""Candidate cuts in one round. More give a better choice, and take longer to find."""
_ENTRIES = 400_000
"""The nonzeros of those candidates."""
_OVER_ONE = 1.001
"""1 and an absolute margin, so that senders that are fully on are still ranked by their loads."""


class _Incidence(NamedTuple):
    """The links at node v are link[start[v]:start[v + 1]]."""

    start: Ints
    link: Ints


class CoverSeparator:
    """Finds lifted covers: exactly at an integer point, and greedily at a fractional one."""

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
        x = point[: self._loads.size]
        y = point[self._loads.size :]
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
    pair = victim * len(nodes) + killer
    _, first, row = np.unique(pair, return_index=True, return_inverse=True)
    x_terms = (row, link, 1)
    y_terms = (np.arange(len(first)), loads.size + nodes[killer[first]], 1)
    return rows_of("single", np.ones(len(first)), x_terms, y_terms)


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
    """Write violated covers to `out` until it is full, and return their number.

    `links` are those with x > 0, by falling x, and `senders` are the nodes with y > 0. `cover` and
    `scratch` are working space, with a place for each node.
    """
    y = point[len(loads.link) :]
    rows = 0
    ends = 2 if lifting else 1
    for link in links:
        heard = loads.heard[loads.receiver[link]]
        budget = loads.budget[link]
        sender = loads.sender[link]
        # The last round is for a cover of several senders, each of the others for one killer.
        for turn in range(len(senders) + 1):
            if turn == len(senders):
                size = _cheapest_cover(heard, budget, sender, y, senders, cover, scratch)
            else:
                cover[0] = senders[turn]
                is_killer = cover[0] != sender and heard[cover[0]] > budget
                size = 1 if is_killer else 0
            if size == 0:
                continue
            for end in range(ends):
                node = sender if end == 0 else loads.receiver[link]
                lifted = incidence.link[incidence.start[node] : incidence.start[node + 1]]
                if rows == len(out.upper) or out.start[rows] + size + len(lifted) > len(out.value):
                    return rows
                if _lift(loads, point, link, lifted, lifting, cover[:size], scratch, out, rows):
                    rows += 1
    return rows


@helper
def _cheapest_cover(
    heard: Floats, budget: float, sender: int, y: Floats, senders: Ints, cover: Ints, keys: Floats
) -> int:
    """Put a minimal cover without killers in `cover`, and return its size, or 0 if there is none.

    The link is that of `sender`, and its receiver hears `heard[node]`. A member lowers the cut's
    violation by 1 - y, so the senders are taken by least (1 - y) per load.
    """
    count = 0
    for node in senders:
        if node != sender and 0 < heard[node] <= budget:
            key = (_OVER_ONE - y[node]) * (budget / heard[node])
            place = count
            while place and keys[place - 1] > key:
                keys[place] = keys[place - 1]
                cover[place] = cover[place - 1]
                place -= 1
            keys[place] = key
            cover[place] = node
            count += 1
    # Take the shortest prefix that overloads the link.
    size = 0
    total = 0.0
    while total <= budget:
        if size == count:
            return 0
        total += heard[cover[size]]
        size += 1
    # Drop the members that it can spare, the costliest first.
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
    """Write the row of a cover of `link` over the links `lifted`, and say if it is violated."""
    entry = out.start[row]
    violation = -float(len(cover))
    for node in cover:
        out.column[entry] = len(loads.link) + node
        out.value[entry] = 1
        violation += point[out.column[entry]]
        entry += 1
    # The support comes first, since it decides whether the rest is worth computing.
    for in_support in (True, False):
        for other in lifted:
            if (point[other] > 0) != in_support or not (lifting or other == link):
                continue
            borne = _most_borne(loads, other, cover, ascending)
            if borne < len(cover):
                out.column[entry] = other
                out.value[entry] = len(cover) - borne if lifting else 1
                violation += out.value[entry] * point[other]
                entry += 1
        if violation <= CUT_VIOLATION:
            return False
    out.start[row + 1] = entry
    out.upper[row] = len(cover)
    return True


@step
def _most_borne(loads: Loads, link: int, cover: Ints, ascending: Floats) -> int:
    """m_a: how many members of `cover` the link bears, if they are the quietest."""
    for count, node in enumerate(cover):
        power = loads.heard[loads.receiver[link], node]
        if node == loads.sender[link]:
            power = 0.0
        insert_ascending(ascending, count, power)
    borne = 0
    total = ascending[0]
    while borne < len(cover) and total <= loads.budget[link]:
        borne += 1
        total += ascending[min(borne, len(cover) - 1)]
    return borne


@step
def insert_ascending(ascending: Floats, count: int, value: float) -> None:
    """One step of an insertion sort: add `value` to the first `count` places, which are sorted."""
    place = count
    while place and ascending[place - 1] > value:
        ascending[place] = ascending[place - 1]
        place -= 1
    ascending[place] = value
