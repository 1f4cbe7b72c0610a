"""Covers whose members are lifted into *groups*: cliques of links that conflict in pairs.

An LP solution spreads one transmission over neighbouring links, and so escapes every plain cover.
At most one link of a group G is on, so x(G) can stand in a cover for the group's least load. Take
t disjoint groups and a further clique V, the *victims*. If each victim a bears at most m_a of the
t groups, then

    sum of x(G) over the groups  +  sum over the links a of V of (t - m_a) x_a  <=  t.

A cut starts from one victim, its *seed*, and is made in four steps:

1. `_form_groups` sorts the support (the links with x > 0) into groups, by their load on the seed.
2. `_drop_groups` drops those that the cover is better without.
3. `_build` adds further links of the support to V and to the groups.
4. `_lift` does the same for all other links. Only the best cuts get this far.

Throughout, `count` is t. A *mask* is a set of links, with link a at bit a & 63 of word a >> 6.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_cut.cuts.conflicts import conflict_graph
from cutsolver.branch_and_cut.cuts.covers import insert_ascending
from cutsolver.branch_and_cut.cuts.selection import empty_rows, first_rows
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Arrays, Rows
from cutsolver.runtime.arrays import Floats, Ints, Singles
from cutsolver.runtime.constants import CUT_VIOLATION, ENGINE_TOLERANCE
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.runtime.kernels.lane_vectors import lowest_bit

_MOST_GROUPS = 20
"""In one cover. More can cover a link with many weak interferers, in a denser row."""
_ENOUGH_LOAD = 3
"""The total load at which no more groups are formed. More leaves a wider choice, at more cost."""
_TRIES = np.array([(0.7, 0.0), (0.5, 0.7), (0.3, 0.0)])
"""Each seed tries each row: a `spread` for `_form_groups`, and an `activity` for `_drop_groups`.

A lower spread gives groups that hold more of x, but count with a smaller load.
"""
_LEAST_SEED = 0.1
"""The x over which a link is a seed. A lower one tries more covers, of which few are violated."""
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
_ALL_LINKS = -1
"""A word of a mask with every bit set."""


class _LinkPairs(NamedTuple):
    """What the kernels know of the network."""

    load: Singles
    """[victim, cause], rounded down. It is infinite for links that conflict."""
    conflicts: Ints
    """[link, word]: the mask of the links that conflict with it."""
    sender: Ints
    """[link]."""
    out_degree: Ints
    """[node]: its number of outgoing links."""


class _Cover(NamedTuple):
    """The inequality that is being built. The groups are cliques 0 to t - 1, and V is clique t."""

    member: Ints
    """[clique, place]: its links."""
    size: Ints
    """[clique]: their number."""
    joinable: Ints
    """[clique, word]: the mask of the links that conflict with all of its members."""
    free: Ints
    """[word]: the mask of the links that are in no clique."""
    mass: Floats
    """[group]: x(G), as the group was first formed."""
    load: Floats
    """[group]: its least load on the seed, as it was first formed."""
    least: Floats
    """[place in V, group]: the group's least load on that victim."""
    coefficient: Ints
    """[link]: t - m_a, for a victim."""
    ascending: Floats
    """[group]: working space, in which a row of `least` is sorted."""
    by_load: Ints
    """[place]: the support, by falling load on the seed."""
    links_in_row: Ints
    """[node]: how many of its outgoing links are in the row."""
    y_coefficient: Ints
    """[node]: the coefficient that all of its outgoing links have in common."""


class GroupCoverSeparator:
    """Finds violated group covers greedily. Its memory is quadratic in the number of links."""

    def __init__(self, loads: Loads) -> None:
        self._pairs = _link_pairs(loads)
        cliques = _MOST_GROUPS + 1
        words = self._pairs.conflicts.shape[1]
        self._cover = _Cover(
            member=np.zeros((cliques, loads.size), np.int64),
            size=np.zeros(cliques, np.int64),
            joinable=np.zeros((cliques, words), np.int64),
            free=np.zeros(words, np.int64),
            mass=np.zeros(cliques),
            load=np.zeros(cliques),
            least=np.zeros((loads.size + 1, cliques)),
            coefficient=np.zeros(loads.size, np.int64),
            ascending=np.zeros(cliques),
            by_load=np.zeros(loads.size, np.int64),
            links_in_row=np.zeros(loads.node_count, np.int64),
            y_coefficient=np.zeros(loads.node_count, np.int64),
        )

    def separate(self, point: Floats, count: int) -> Rows:
        """Up to `count` violated group covers, the most efficacious first."""
        x = point[: len(self._pairs.sender)]
        support_size = np.count_nonzero(x > ENGINE_TOLERANCE)
        support = np.argsort(-x, kind="stable")[:support_size]
        seed_count = np.count_nonzero(x > _LEAST_SEED)
        scores = np.empty((seed_count, len(_TRIES)))
        out = empty_rows("group_cover", count, count * len(point) + 1)
        found = _separate(self._pairs, self._cover, x, support, _TRIES, scores, out.arrays)
        return first_rows(out, found)


def _link_pairs(loads: Loads) -> _LinkPairs:
    conflict = conflict_graph(loads)
    load = loads.on(np.arange(loads.size), loads.sender)
    load = np.minimum(load, 2) * (1 - _SINGLE_ROUNDING)
    load[load < _LEAST_LOAD] = 0
    whole_words = np.pad(conflict, ((0, 0), (0, -loads.size % 64)))
    return _LinkPairs(
        load=np.where(conflict, np.inf, load).astype(np.float32),
        conflicts=np.packbits(whole_words, axis=1, bitorder="little").view("<i8"),
        sender=loads.sender,
        out_degree=np.bincount(loads.sender, minlength=loads.node_count),
    )


@kernel
def _separate(
    pairs: _LinkPairs,
    cover: _Cover,
    x: Floats,
    support: Ints,
    tries: Floats,
    scores: Floats,
    out: Arrays,
) -> int:
    """Write the best cuts to `out` until it is full, and return their number.

    `support` comes by falling x, so the seeds are its first links. `scores` is working space at
    [seed's place, try]. Covers are scored over the support; the best are built again, and lifted.
    """
    for place in range(len(scores)):
        _sort_by_load(pairs, cover, support, support[place])
        for attempt in range(len(tries)):
            count = _build(pairs, cover, x, support, support[place], tries[attempt])
            scores[place, attempt] = _efficacy(cover, x, count) if count else 0
    score = np.inf
    for row in range(len(out.upper)):
        # Equal scores are nearly always one cut, reached from several seeds.
        score, place, attempt = _best_under(scores, score * (1 - _SAME_SCORE))
        if score == 0:
            return row
        _sort_by_load(pairs, cover, support, support[place])
        count = _build(pairs, cover, x, support, support[place], tries[attempt])
        _lift(pairs, cover, x, count)
        _write(pairs, cover, count, out, row)
    return len(out.upper)


@step
def _best_under(scores: Floats, limit: float) -> tuple[float, int, int]:
    """The highest score under `limit`, with its row and column. It is 0 if none is left."""
    best = 0.0
    best_place = best_attempt = 0
    for place in range(scores.shape[0]):
        for attempt in range(scores.shape[1]):
            if best < scores[place, attempt] < limit:
                best = scores[place, attempt]
                best_place = place
                best_attempt = attempt
    return best, best_place, best_attempt


@helper
def _sort_by_load(pairs: _LinkPairs, cover: _Cover, support: Ints, seed: int) -> None:
    """Fill `cover.by_load`, by insertion."""
    load = pairs.load[seed]
    order = cover.by_load
    for sorted_count, link in enumerate(support):
        place = sorted_count
        while place and load[order[place - 1]] < load[link]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = link


@helper
def _build(
    pairs: _LinkPairs, cover: _Cover, x: Floats, support: Ints, seed: int, attempt: Floats
) -> int:
    """A cover of `seed` over the support, by one row of `_TRIES`. Returns t, or 0 for no cover."""
    spread = attempt[0]
    activity = attempt[1]
    count = _form_groups(pairs, cover, x, support, seed, spread)
    count = _drop_groups(cover, count, activity)
    if count == 0:
        return 0
    _start_clique(cover, count)
    _join_victims(pairs, cover, seed, count)
    for link in support:
        _offer_to_victims(pairs, cover, link, count)
    for link in support:
        _offer_to_groups(pairs, cover, x, link, count)
    return count


@step
def _start_clique(cover: _Cover, clique: int) -> None:
    cover.size[clique] = 0
    for word in range(len(cover.free)):
        cover.joinable[clique, word] = _ALL_LINKS


@step
def _is_free(cover: _Cover, link: int) -> int:
    return (cover.free[link >> 6] >> (link & 63)) & 1


@step
def _may_join(cover: _Cover, clique: int, link: int) -> int:
    """1 if the link is in no clique yet, and conflicts with all members of this one."""
    candidates = cover.joinable[clique, link >> 6] & cover.free[link >> 6]
    return (candidates >> (link & 63)) & 1


@step
def _join(pairs: _LinkPairs, cover: _Cover, clique: int, link: int) -> None:
    cover.member[clique, cover.size[clique]] = link
    cover.size[clique] += 1
    cover.free[link >> 6] &= ~(1 << (link & 63))
    for word in range(len(cover.free)):
        cover.joinable[clique, word] &= pairs.conflicts[link, word]


@helper
def _form_groups(
    pairs: _LinkPairs, cover: _Cover, x: Floats, support: Ints, seed: int, spread: float
) -> int:
    """Group the support by falling load on `seed`. Returns t, or 0 if the groups are no cover.

    A group takes links down to `spread` times the load of its first one.
    """
    for word in range(len(cover.free)):
        cover.free[word] = _ALL_LINKS
    load = pairs.load[seed]
    order = cover.by_load[: len(support)]
    count = 0
    total = 0.0
    for place, first in enumerate(order):
        if count == _MOST_GROUPS or total >= _ENOUGH_LOAD or load[first] == 0:
            break
        if load[first] > 1 or not _is_free(cover, first):
            continue
        _start_clique(cover, count)
        cover.mass[count] = 0
        for link in order[place:]:
            if load[link] < spread * load[first]:
                break
            if _may_join(cover, count, link):
                _join(pairs, cover, count, link)
                cover.mass[count] += x[link]
                cover.load[count] = load[link]
        total += cover.load[count]
        count += 1
    return count if total > 1 else 0


@helper
def _drop_groups(cover: _Cover, count: int, activity: float) -> int:
    """Drop groups while the rest stay a cover of the seed, and return how many are left.

    A group lowers the violation by its idle share, 1 - x(G). It raises the violation by what it
    adds to the seed's coefficient, times `activity`, which is a guess at x(V). With an activity of
    0 the groups end as a minimal cover; with more, the cover may stay extended.
    """
    while count:
        # The groups come by falling load, so the seed bears just those after `breaking`.
        breaking = count
        total = 0.0
        while total <= 1:
            breaking -= 1
            total += cover.load[breaking]
            if breaking == 0 and total <= 1:
                return 0
        worst = _most_dispensable(cover, count, breaking, total, activity)
        if worst < 0:
            break
        _remove_group(cover, worst, count)
        count -= 1
    return count


@step
def _most_dispensable(
    cover: _Cover, count: int, breaking: int, total: float, activity: float
) -> int:
    """The group whose removal gains the most violation per load and leaves a cover, or -1.

    `total` is the load of the groups from `breaking` on: the shortest tail that is over 1.
    """
    worst = -1
    highest_gain = 0.0
    for group in range(count):
        remaining_load = total
        coefficient_loss = 1
        if group >= breaking:
            # Without this group, the tail must reach further to be over 1.
            remaining_load -= cover.load[group]
            reach = breaking
            while remaining_load <= 1 and reach:
                reach -= 1
                remaining_load += cover.load[reach]
            coefficient_loss = breaking - reach
        gain = (_OVER_ONE - cover.mass[group] - activity * coefficient_loss) / cover.load[group]
        if remaining_load > 1 and gain > highest_gain:
            worst = group
            highest_gain = gain
    return worst


@step
def _remove_group(cover: _Cover, removed: int, count: int) -> None:
    """Free a group's links, and move the later groups up."""
    for link in cover.member[removed, : cover.size[removed]]:
        cover.free[link >> 6] |= 1 << (link & 63)
    for group in range(removed, count - 1):
        for place in range(cover.size[group + 1]):
            cover.member[group, place] = cover.member[group + 1, place]
        for word in range(len(cover.free)):
            cover.joinable[group, word] = cover.joinable[group + 1, word]
        cover.size[group] = cover.size[group + 1]
        cover.mass[group] = cover.mass[group + 1]
        cover.load[group] = cover.load[group + 1]


@helper
def _coefficient(pairs: _LinkPairs, cover: _Cover, link: int, count: int) -> int:
    """t - m_a for a link that may become the next victim. Fills that victim's row of `least`."""
    least = cover.least[cover.size[count]]
    for group in range(count):
        least[group] = np.inf
        for member in cover.member[group, : cover.size[group]]:
            least[group] = min(least[group], pairs.load[link, member])
    return _silenced(cover, least, count)


@helper
def _silenced(cover: _Cover, least: Floats, count: int) -> int:
    """How many groups must be silent while a link is on, given each one's `least` load on it."""
    for group in range(count):
        insert_ascending(cover.ascending, group, least[group])
    total = 0.0
    for borne in range(count):
        total += cover.ascending[borne]
        if total > 1:
            return count - borne
    return 0


@helper
def _join_victims(pairs: _LinkPairs, cover: _Cover, link: int, count: int) -> None:
    cover.coefficient[link] = _coefficient(pairs, cover, link, count)
    _join(pairs, cover, count, link)


@step
def _offer_to_victims(pairs: _LinkPairs, cover: _Cover, link: int, count: int) -> None:
    """Put a link in V, if it may join and cannot bear all groups."""
    if _may_join(cover, count, link) and _coefficient(pairs, cover, link, count):
        _join_victims(pairs, cover, link, count)


@helper
def _offer_to_groups(pairs: _LinkPairs, cover: _Cover, x: Floats, link: int, count: int) -> None:
    """Put a link in the first group that it may join, and where its x makes up for what V loses.

    A quieter member lowers the group's least loads, and with them the victims' coefficients.
    """
    for group in range(count):
        if not _may_join(cover, group, link):
            continue
        victims = cover.member[count, : cover.size[count]]
        if _loss_by_joining(pairs, cover, x, victims, link, group, count) <= x[link]:
            _join(pairs, cover, group, link)
            for place, victim in enumerate(victims):
                if pairs.load[victim, link] < cover.least[place, group]:
                    cover.least[place, group] = pairs.load[victim, link]
                    cover.coefficient[victim] = _silenced(cover, cover.least[place], count)
            return


@step
def _loss_by_joining(
    pairs: _LinkPairs, cover: _Cover, x: Floats, victims: Ints, link: int, group: int, count: int
) -> float:
    """The violation that V loses if `link` joins `group`. The sum stops once it is over its x."""
    loss = 0.0
    for place, victim in enumerate(victims):
        least = cover.least[place]
        if loss <= x[link] and pairs.load[victim, link] < least[group]:
            before = least[group]
            least[group] = pairs.load[victim, link]
            coefficient_loss = cover.coefficient[victim] - _silenced(cover, least, count)
            least[group] = before
            loss += coefficient_loss * (x[victim] + _LEAST_LOSS)
    return loss


@helper
def _efficacy(cover: _Cover, x: Floats, count: int) -> float:
    """The violation over the length of the row within the support, or 0 if it is too slight."""
    violation = -float(count)
    squares = 0.0
    for clique in range(count + 1):
        for link in cover.member[clique, : cover.size[clique]]:
            value = cover.coefficient[link] if clique == count else 1
            violation += value * x[link]
            squares += value * value
    return violation / squares**0.5 if violation > CUT_VIOLATION else 0.0


@helper
def _lift(pairs: _LinkPairs, cover: _Cover, x: Floats, count: int) -> None:
    """Put each other link in a group, where that costs V nothing, and then what is left in V."""
    for word in range(len(cover.free)):
        waiting = 0
        for group in range(count):
            waiting |= cover.joinable[group, word] & cover.free[word]
        while waiting:
            _offer_to_groups(pairs, cover, x, 64 * word + lowest_bit(waiting), count)
            waiting &= waiting - 1
    for word in range(len(cover.free)):
        waiting = cover.joinable[count, word] & cover.free[word]
        while waiting:
            _offer_to_victims(pairs, cover, 64 * word + lowest_bit(waiting), count)
            waiting &= waiting - 1


@helper
def _write(pairs: _LinkPairs, cover: _Cover, count: int, out: Arrays, row: int) -> None:
    """Write the cut. What all of a sender's links share goes on its y, which keeps it sparse."""
    _find_y_coefficients(pairs, cover, count)
    entry = out.start[row]
    for node, value in enumerate(cover.y_coefficient):
        if value > 0:
            out.column[entry] = len(pairs.sender) + node
            out.value[entry] = value
            entry += 1
    for clique in range(count + 1):
        for link in cover.member[clique, : cover.size[clique]]:
            value = cover.coefficient[link] - cover.y_coefficient[pairs.sender[link]]
            if value > 0:
                out.column[entry] = link
                out.value[entry] = value
                entry += 1
    out.start[row + 1] = entry
    out.upper[row] = count


@step
def _find_y_coefficients(pairs: _LinkPairs, cover: _Cover, count: int) -> None:
    """Fill `y_coefficient`, after giving the groups' members their `coefficient` of 1."""
    links_in_row = cover.links_in_row
    shared = cover.y_coefficient
    for node in range(len(shared)):
        links_in_row[node] = 0
        shared[node] = _MOST_GROUPS  # No coefficient is larger.
    for clique in range(count + 1):
        for link in cover.member[clique, : cover.size[clique]]:
            if clique < count:
                cover.coefficient[link] = 1
            node = pairs.sender[link]
            links_in_row[node] += 1
            shared[node] = min(shared[node], cover.coefficient[link])
    for node in range(len(shared)):
        if links_in_row[node] == 0 or links_in_row[node] != pairs.out_degree[node]:
            shared[node] = 0
