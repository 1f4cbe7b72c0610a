"""Covers whose members are lifted into groups of senders that exclude each other.

An LP solution spreads one transmission over neighbouring senders, and so escapes every plain cover.
At most one sender of a group G sends, so y(G) can stand in a cover for the group's least load. With
t disjoint groups and a further group V, whose links a each bear at most m_a of the t groups,

    sum of y(G) over the groups  +  sum over links a sent from V of (t - m_a) x_a  <=  t.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.cuts.rows import Arrays, Rows
from cutsolver.cuts.selection import empty_rows, first_rows, most_violated
from cutsolver.network.loads import Loads
from cutsolver.support.arrays import Bools, Floats, Ints
from cutsolver.support.constants import CUT_VIOLATION, ENGINE_TOLERANCE
from cutsolver.support.jit import helper, kernel

_MOST_GROUPS = 20
"""In one cover."""
_TRIES = ((0.8, 0.0), (0.8, 0.95), (0.55, 0.0), (0.55, 0.7), (0.3, 0.95), (0.2, 0.0))
"""How far below its first sender's load a group may reach, and how active V is taken to be."""
_ROWS, _ENTRIES = 2000, 200_000
"""Room for the cuts of one round."""


class _Senders(NamedTuple):
    start: Ints
    """Sender k has the links link[start[k]:start[k + 1]]."""
    link: Ints
    exclusive: Bools
    """Whether one of two senders kills every link of the other."""


class _Groups(NamedTuple):
    """Scratch space. The row after the last group holds V."""

    member: Ints
    size: Ints
    mass: Floats
    load: Floats
    taken: Bools
    least: Floats


class GroupCoverSeparator:
    def __init__(self, loads: Loads) -> None:
        self._loads = loads
        nodes, link = loads.node_count, np.argsort(loads.sender, kind="stable")
        start = np.searchsorted(loads.sender[link], np.arange(nodes + 1))
        silenced = np.zeros((nodes, nodes), bool)
        for node in np.unique(loads.sender):
            links = link[start[node] : start[node + 1]]
            silenced[node] = (loads.on(links, np.arange(nodes)) > 1).all(axis=0)
        self._senders = _Senders(start, link, silenced | silenced.T)
        rows = _MOST_GROUPS + 1
        self._groups = _Groups(
            np.zeros((rows, nodes), np.int64),
            np.zeros(rows, np.int64),
            np.zeros(rows),
            np.zeros(rows),
            np.zeros(nodes, bool),
            np.zeros(rows),
        )
        self._buffer = empty_rows("group_cover", _ROWS, _ENTRIES + loads.size + nodes)

    def separate(self, point: Floats, count: int) -> Rows:
        loads = self._loads
        x, y = point[: loads.size], point[loads.size : loads.size + loads.node_count]
        senders = np.flatnonzero(np.diff(self._senders.start))
        senders = senders[np.argsort(-y[senders], kind="stable")]
        support = int(np.count_nonzero(y[senders] > ENGINE_TOLERANCE))
        links = np.flatnonzero(x > 0.1)
        found = _separate(
            loads, self._senders, self._groups, point, links, senders, support, self._buffer.arrays
        )
        return most_violated(first_rows(self._buffer, found), point, count)


@kernel
def _separate(
    loads: Loads,
    table: _Senders,
    groups: _Groups,
    point: Floats,
    links: Ints,
    senders: Ints,
    support: int,
    out: Arrays,
) -> int:
    y, rows = point[len(loads.link) :], 0
    for link in links:
        for spread, activity in _TRIES:
            if rows == _ROWS or out.start[rows] > _ENTRIES:
                return rows
            count = _group(loads, table, groups, y, link, senders[:support], spread)
            count = _thin(groups, count, activity)
            if count and _gather_victims(
                loads, table, groups, point, link, senders[:support], count
            ):
                _widen(loads, table, groups, point, senders, count)
                _write(loads, table, groups, count, out, rows)
                rows += 1
    return rows


@helper
def _load(loads: Loads, table: _Senders, node: int, link: int) -> float:
    if table.exclusive[node, loads.sender[link]]:
        return np.inf
    return loads.heard[loads.receiver[link], node] / loads.budget[link]


@helper
def _may_join(table: _Senders, groups: _Groups, group: int, node: int) -> bool:
    joins, place = not groups.taken[node], 0
    while joins and place < groups.size[group]:
        joins = table.exclusive[node, groups.member[group, place]]
        place += 1
    return joins


@helper
def _join(groups: _Groups, group: int, node: int) -> None:
    groups.member[group, groups.size[group]] = node
    groups.size[group] += 1
    groups.taken[node] = True


@helper
def _group(
    loads: Loads,
    table: _Senders,
    groups: _Groups,
    y: Floats,
    link: int,
    support: Ints,
    spread: float,
) -> int:
    """Group the support by falling load on `link`. Returns the count, or 0 if they are no cover."""
    for node in range(len(groups.taken)):
        groups.taken[node] = node == loads.sender[link]
    count, total = 0, 0.0
    while count < _MOST_GROUPS and total < 3:
        first, highest = -1, 0.0
        for node in support:
            load = _load(loads, table, node, link)
            if not groups.taken[node] and highest < load <= 1:
                first, highest = node, load
        if first < 0:
            break
        groups.size[count], groups.mass[count], groups.load[count] = 0, y[first], highest
        _join(groups, count, first)
        for node in support:
            load = _load(loads, table, node, link)
            if spread * highest <= load <= 1 and _may_join(table, groups, count, node):
                _join(groups, count, node)
                groups.mass[count] += y[node]
                groups.load[count] = min(groups.load[count], load)
        total += groups.load[count]
        count += 1
    return count if total > 1 else 0


@helper
def _thin(groups: _Groups, count: int, activity: float) -> int:
    """Drop groups while they stay a cover, and return how many are left.

    With no `activity` they end as a minimal cover. Otherwise a group stays if it raises the link's
    coefficient by more than its own idle share costs, which extends the cover.
    """
    while count:
        worst, highest = -1, 0.0
        excess = _excess(groups, count, count)
        for group in range(count):
            left = _excess(groups, count, group)
            gain = (1.01 - groups.mass[group] - activity * (excess - left)) / groups.load[group]
            if left and gain > highest:
                worst, highest = group, gain
        if worst < 0:
            break
        count -= 1
        for place in range(groups.size[worst]):
            groups.taken[groups.member[worst, place]] = False
        for group in range(worst, count):
            for place in range(groups.size[group + 1]):
                groups.member[group, place] = groups.member[group + 1, place]
            groups.size[group], groups.mass[group] = groups.size[group + 1], groups.mass[group + 1]
            groups.load[group] = groups.load[group + 1]
    return count


@helper
def _excess(groups: _Groups, count: int, without: int) -> int:
    """About t - m for the link that the groups were formed for, as they come by falling load."""
    total = 0.0
    for group in range(count - 1, -1, -1):
        total += groups.load[group] * (group != without)
        if total > 1:
            return group + 1 - (without < group)
    return 0


@helper
def _coefficient(loads: Loads, table: _Senders, groups: _Groups, link: int, count: int) -> int:
    """t - m_a: how many of the groups must be silent while `link` is active."""
    least = groups.least
    for group in range(count):
        load, place = np.inf, group
        for node in groups.member[group, : groups.size[group]]:
            load = min(load, _load(loads, table, node, link))
        while place and least[place - 1] > load:
            least[place] = least[place - 1]
            place -= 1
        least[place] = load
    total = 0.0
    for borne in range(count):
        total += least[borne]
        if total > 1:
            return count - borne
    return 0


@helper
def _victim_terms(
    loads: Loads, table: _Senders, groups: _Groups, point: Floats, node: int, count: int
) -> float:
    total = 0.0
    for link in table.link[table.start[node] : table.start[node + 1]]:
        if point[link] > 0:
            total += point[link] * _coefficient(loads, table, groups, link, count)
    return total


@helper
def _gather_victims(
    loads: Loads,
    table: _Senders,
    groups: _Groups,
    point: Floats,
    link: int,
    support: Ints,
    count: int,
) -> bool:
    """Form V around the link's sender, let the groups take what is left, and test the row."""
    y = point[len(loads.link) :]
    groups.size[count] = 0
    _join(groups, count, loads.sender[link])
    excess = _victim_terms(loads, table, groups, point, loads.sender[link], count) - count
    for node in support:
        if _may_join(table, groups, count, node):
            terms = _victim_terms(loads, table, groups, point, node, count)
            if terms > 0:
                _join(groups, count, node)
                excess += terms
    _widen(loads, table, groups, point, support, count)
    for group in range(count):
        for node in groups.member[group, : groups.size[group]]:
            excess += y[node]
    return excess > CUT_VIOLATION


@helper
def _widen(
    loads: Loads, table: _Senders, groups: _Groups, point: Floats, nodes: Ints, count: int
) -> None:
    """Add each of `nodes` to a group where that costs the support no coefficient, or else to V."""
    for node in nodes:
        for group in range(count):
            if _may_join(table, groups, group, node):
                change = 0.0
                for sign in (-1, 1):
                    for victim in groups.member[count, : groups.size[count]]:
                        change += sign * _victim_terms(loads, table, groups, point, victim, count)
                    if sign < 0:
                        _join(groups, group, node)
                if change < -1e-9:
                    groups.size[group] -= 1
                    groups.taken[node] = False
        if point[len(loads.link) + node] <= 0 and _may_join(table, groups, count, node):
            _join(groups, count, node)


@helper
def _write(
    loads: Loads, table: _Senders, groups: _Groups, count: int, out: Arrays, row: int
) -> None:
    at = out.start[row]
    for group in range(count):
        for node in groups.member[group, : groups.size[group]]:
            out.column[at], out.value[at] = len(loads.link) + node, 1
            at += 1
    for node in groups.member[count, : groups.size[count]]:
        # The coefficient that all of a sender's links reach goes on its y, to keep the row sparse.
        links, shared = table.link[table.start[node] : table.start[node + 1]], count
        for link in links:
            shared = min(shared, _coefficient(loads, table, groups, link, count))
        for link in links[: 0 if shared else len(links)]:
            out.column[at], out.value[at] = link, _coefficient(loads, table, groups, link, count)
            at += int(out.value[at] > 0)
        if shared:
            out.column[at], out.value[at] = len(loads.link) + node, shared
            at += 1
    out.start[row + 1], out.upper[row] = at, count
