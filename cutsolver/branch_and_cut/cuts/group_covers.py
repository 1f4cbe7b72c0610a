"""Covers whose members are lifted into *groups*: cliques of links that conflict in pairs.

An LP solution spreads one transmission over neighbouring links, and so escapes every plain cover.
At most one link of a group G is on, so x(G) can stand in a cover for the group's least load. With
t disjoint groups and a further group V, whose links a each bear at most m_a of the t groups,

    sum of x(G) over the groups  +  sum over the links a of V of (t - m_a) x_a  <=  t.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_cut.cuts.conflicts import conflict_graph
from cutsolver.branch_and_cut.cuts.selection import empty_rows, first_rows
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Arrays, Rows
from cutsolver.runtime.arrays import Floats, Ints, Singles
from cutsolver.runtime.constants import CUT_VIOLATION, ENGINE_TOLERANCE
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.runtime.kernels.lane_vectors import lowest_bit

_MOST_GROUPS = 20
"""In one cover."""
_TRIES = np.array([(0.7, 0.0), (0.5, 0.7), (0.3, 0.0)])
"""How far below its first link's load a group may reach, and how active V is taken to be."""
_SEED = 0.1
"""Covers are sought for the links with a larger value."""
_SINGLE_ROUNDING = 2e-7
"""Relative. Loads are lowered by this, which is more than rounding to a single can raise them."""
_LEAST_LOAD = 1e-30
"""Absolute. A smaller load counts as 0, since a tiny single may be rounded up by more."""
_SAME_SCORE = 1e-9
"""Relative. Cuts whose scores are this close are taken for one."""
_OVER_ONE = 1.01
"""1 and an absolute margin, so that groups that are fully on are still ranked by their loads."""
_LEAST_LOSS = 1e-6
"""Absolute. What it costs to lower a coefficient even of a link that is off."""


class _Network(NamedTuple):
    load: Singles
    """At [victim, cause], rounded down. It is infinite for links that conflict."""
    conflicts: Ints
    """For each link, a mask of the links that conflict with it."""
    sender: Ints
    degree: Ints
    """Each node's number of outgoing links."""


class _Cover(NamedTuple):
    """Scratch space for one inequality. The row after the last group holds V."""

    member: Ints
    size: Ints
    joinable: Ints
    """For each group, a mask of the links that conflict with all of its members."""
    free: Ints
    """The mask of the links that are in no group."""
    mass: Floats
    load: Floats
    least: Floats
    """At [place in V, group]: the group's least load on that link."""
    coefficient: Ints
    """By link."""
    ascending: Floats
    by_load: Ints
    sent: Ints
    """At [0, node]: how many of its links are in the row. At [1, node]: their least coefficient."""


class GroupCoverSeparator:
    def __init__(self, loads: Loads) -> None:
        size, rows, conflict = loads.size, _MOST_GROUPS + 1, conflict_graph(loads)
        load = np.minimum(loads.on(np.arange(size), loads.sender), 2) * (1 - _SINGLE_ROUNDING)
        load[load < _LEAST_LOAD] = 0
        masks = np.packbits(np.pad(conflict, ((0, 0), (0, -size % 64))), 1, "little").view("<i8")
        self._network = _Network(
            np.where(conflict, np.inf, load).astype(np.float32),
            masks,
            loads.sender,
            np.bincount(loads.sender, minlength=loads.node_count),
        )
        self._cover = _Cover(
            np.zeros((rows, size), np.int64),
            np.zeros(rows, np.int64),
            np.zeros((rows, masks.shape[1]), np.int64),
            np.zeros(masks.shape[1], np.int64),
            np.zeros(rows),
            np.zeros(rows),
            np.zeros((size + 1, rows)),
            np.zeros(size, np.int64),
            np.zeros(rows),
            np.zeros(size, np.int64),
            np.zeros((2, loads.node_count), np.int64),
        )

    def separate(self, point: Floats, count: int) -> Rows:
        x = point[: len(self._network.sender)]
        support = np.argsort(-x, kind="stable")[: np.count_nonzero(x > ENGINE_TOLERANCE)]
        scores = np.empty((np.count_nonzero(x > _SEED), len(_TRIES)))
        out = empty_rows("group_cover", count, count * len(point) + 1)
        found = _separate(self._network, self._cover, x, support, _TRIES, scores, out.arrays)
        return first_rows(out, found)


@kernel
def _separate(
    net: _Network, cover: _Cover, x: Floats, support: Ints, tries: Floats, scores: Floats,
    out: Arrays,
) -> int:  # fmt: skip
    """Score covers over the support. Only the best are built again, and lifted to all links."""
    for seed in range(len(scores)):
        _sort_by_load(net, cover, support, support[seed])
        for turn in range(len(tries)):
            count = _build(net, cover, x, support, support[seed], tries[turn])
            scores[seed, turn] = _efficacy(cover, x, count) if count else 0
    last = np.inf
    for row in range(len(out.upper)):
        best, link, chosen = 0.0, 0, 0
        for seed in range(len(scores)):
            for turn in range(len(tries)):
                # Equal scores are nearly always one cut, reached from several links.
                if best < scores[seed, turn] < last * (1 - _SAME_SCORE):
                    best, link, chosen = scores[seed, turn], support[seed], turn
        if not best:
            return row
        _sort_by_load(net, cover, support, link)
        last, count = best, _build(net, cover, x, support, link, tries[chosen])
        _lift(net, cover, x, count)
        _write(net, cover, count, out, row)
    return len(out.upper)


@helper
def _sort_by_load(net: _Network, cover: _Cover, support: Ints, victim: int) -> None:
    load, order = net.load[victim], cover.by_load
    for count, link in enumerate(support):
        place = count
        while place and load[order[place - 1]] < load[link]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = link


@helper
def _build(net: _Network, cover: _Cover, x: Floats, support: Ints, link: int, rule: Floats) -> int:
    """A cover of `link` over the support. Returns its number of groups, or 0 if there is none."""
    count = _thin(cover, _group(net, cover, x, support, link, rule[0]), rule[1])
    if count:
        _open(cover, count)
        _join_victims(net, cover, link, count)
        for other in support:
            if _may_join(cover, count, other) and _coefficient(net, cover, other, count):
                _join_victims(net, cover, other, count)
        for other in support:
            _join_a_group(net, cover, x, other, count)
    return count


@step
def _open(cover: _Cover, group: int) -> None:
    cover.size[group] = 0
    for word in range(len(cover.free)):
        cover.joinable[group, word] = -1


@step
def _may_join(cover: _Cover, group: int, link: int) -> int:
    return (cover.joinable[group, link >> 6] & cover.free[link >> 6]) >> (link & 63) & 1


@step
def _join(net: _Network, cover: _Cover, group: int, link: int) -> None:
    cover.member[group, cover.size[group]] = link
    cover.size[group] += 1
    cover.free[link >> 6] &= ~(1 << (link & 63))
    for word in range(len(cover.free)):
        cover.joinable[group, word] &= net.conflicts[link, word]


@helper
def _group(net: _Network, cover: _Cover, x: Floats, support: Ints, link: int, spread: float) -> int:
    """Group the support by falling load on `link`. Returns the count, or 0 if they are no cover."""
    for word in range(len(cover.free)):
        cover.free[word] = -1
    count, total, load, order = 0, 0.0, net.load[link], cover.by_load[: len(support)]
    for place, first in enumerate(order):
        if count == _MOST_GROUPS or total >= 3 or not load[first]:
            break
        if load[first] <= 1 and cover.free[first >> 6] >> (first & 63) & 1:
            _open(cover, count)
            cover.mass[count] = 0
            for other in order[place:]:
                if load[other] < spread * load[first]:
                    break
                if _may_join(cover, count, other):
                    _join(net, cover, count, other)
                    cover.mass[count] += x[other]
                    cover.load[count] = load[other]
            total += cover.load[count]
            count += 1
    return count if total > 1 else 0


@helper
def _thin(cover: _Cover, count: int, activity: float) -> int:
    """Drop groups while they stay a cover, and return how many are left.

    With no `activity` they end as a minimal cover. Otherwise a group stays if it raises the link's
    coefficient by more than its own idle share costs, which extends the cover.
    """
    while count:
        # The groups come by falling load, so the link bears those from `broken` + 1 on.
        total, broken = 0.0, count
        while total <= 1:
            broken -= 1
            total += cover.load[broken]
            if not broken and total <= 1:
                return 0
        worst, highest = -1, 0.0
        for group in range(count):
            rest, reach = total - cover.load[group] * (group >= broken), broken
            while rest <= 1 and reach:
                reach -= 1
                rest += cover.load[reach]
            lost = broken - reach if group >= broken else 1
            gain = (_OVER_ONE - cover.mass[group] - activity * lost) / cover.load[group]
            if rest > 1 and gain > highest:
                worst, highest = group, gain
        if worst < 0:
            break
        count -= 1
        for link in cover.member[worst, : cover.size[worst]]:
            cover.free[link >> 6] |= 1 << (link & 63)
        for group in range(worst, count):
            for place in range(cover.size[group + 1]):
                cover.member[group, place] = cover.member[group + 1, place]
            for word in range(len(cover.free)):
                cover.joinable[group, word] = cover.joinable[group + 1, word]
            cover.size[group], cover.mass[group] = cover.size[group + 1], cover.mass[group + 1]
            cover.load[group] = cover.load[group + 1]
    return count


@helper
def _coefficient(net: _Network, cover: _Cover, link: int, count: int) -> int:
    """t - m_a: how many groups must be silent while `link` is on. Fills the next row of `least`."""
    least = cover.least[cover.size[count]]
    for group in range(count):
        least[group] = np.inf
        for member in cover.member[group, : cover.size[group]]:
            least[group] = min(least[group], net.load[link, member])
    return _silenced(cover, least, count)


@helper
def _silenced(cover: _Cover, least: Floats, count: int) -> int:
    ascending, total = cover.ascending, 0.0
    for group in range(count):
        place = group
        while place and ascending[place - 1] > least[group]:
            ascending[place] = ascending[place - 1]
            place -= 1
        ascending[place] = least[group]
    for borne in range(count):
        total += ascending[borne]
        if total > 1:
            return count - borne
    return 0


@helper
def _join_victims(net: _Network, cover: _Cover, link: int, count: int) -> None:
    cover.coefficient[link] = _coefficient(net, cover, link, count)
    _join(net, cover, count, link)


@helper
def _join_a_group(net: _Network, cover: _Cover, x: Floats, link: int, count: int) -> None:
    """If its own value makes up for the coefficients that the links of V lose."""
    victims = cover.member[count, : cover.size[count]]
    for group in range(count):
        if _may_join(cover, group, link):
            loss = 0.0
            for place, victim in enumerate(victims):
                least = cover.least[place]
                if loss <= x[link] and net.load[victim, link] < least[group]:
                    before, least[group] = least[group], net.load[victim, link]
                    lost = cover.coefficient[victim] - _silenced(cover, least, count)
                    loss, least[group] = loss + lost * (x[victim] + _LEAST_LOSS), before
            if loss <= x[link]:
                _join(net, cover, group, link)
                for place, victim in enumerate(victims):
                    if net.load[victim, link] < cover.least[place, group]:
                        cover.least[place, group] = net.load[victim, link]
                        cover.coefficient[victim] = _silenced(cover, cover.least[place], count)
                return


@helper
def _efficacy(cover: _Cover, x: Floats, count: int) -> float:
    """The violation over the length of the row within the support, or 0 if it is too slight."""
    excess, squares = -float(count), 0.0
    for group in range(count + 1):
        for link in cover.member[group, : cover.size[group]]:
            value = cover.coefficient[link] if group == count else 1
            excess, squares = excess + value * x[link], squares + value * value
    return excess / squares**0.5 if excess > CUT_VIOLATION else 0.0


@helper
def _lift(net: _Network, cover: _Cover, x: Floats, count: int) -> None:
    """Put each other link in a group, where that costs V nothing, and then what is left in V."""
    for into_victims in (False, True):
        for word in range(len(cover.free)):
            waiting = 0
            for group in range(count if into_victims else 0, count + into_victims):
                waiting |= cover.joinable[group, word] & cover.free[word]
            while waiting:
                link, waiting = 64 * word + lowest_bit(waiting), waiting & (waiting - 1)
                if not into_victims:
                    _join_a_group(net, cover, x, link, count)
                elif _may_join(cover, count, link) and _coefficient(net, cover, link, count):
                    _join_victims(net, cover, link, count)


@helper
def _write(net: _Network, cover: _Cover, count: int, out: Arrays, row: int) -> None:
    """What all of a sender's links have goes on its y, which keeps the row sparse."""
    at, (links, shared) = out.start[row], (cover.sent[0], cover.sent[1])
    for node in range(len(links)):
        links[node], shared[node] = 0, _MOST_GROUPS
    for group in range(count + 1):
        for link in cover.member[group, : cover.size[group]]:
            cover.coefficient[link] = cover.coefficient[link] if group == count else 1
            links[net.sender[link]] += 1
            shared[net.sender[link]] = min(shared[net.sender[link]], cover.coefficient[link])
    for node in range(len(links)):
        shared[node] *= 0 < links[node] == net.degree[node]
        out.column[at], out.value[at] = len(net.sender) + node, shared[node]
        at += shared[node] > 0
    for group in range(count + 1):
        for link in cover.member[group, : cover.size[group]]:
            out.column[at], out.value[at] = link, cover.coefficient[link] - shared[net.sender[link]]
            at += out.value[at] > 0
    out.start[row + 1], out.upper[row] = at, count
