"""Prove the peaks and reserves of one part again, each by one depth-first search.

It is a Russian-doll search, after Verfaillie, Lemaître and Schiex (1996): the items are taken from
the last to the first, and what is proved about the later ones prunes the search from an earlier
one. The folder's `__init__.py` defines the terms.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cutsolver.checking import set_verifier
from cutsolver.checking.proof import Refuted
from cutsolver.checking.proof.document import Item, Reserve
from cutsolver.checking.proof.links import FULL, Links
from cutsolver.checking.set_verifier import Activation
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.kernels.jit import helper, kernel, step

Loads = NDArray[np.int32]
"""Shares of a link's budget, of which FULL is the whole."""

_SLICE = 20_000_000
"""Lanes to update between two looks at the clock. More save calls, but delay a stop."""
_NODE_WORK = 10
"""What trying an item costs beside its lanes, counted in lanes."""
_DEAD = -1
"""The slack of a lane that cannot be on. It is under every load."""
_NO_HORIZON = 0


class PartFacts(NamedTuple):
    """One part, with what is proved about it so far. It has n items."""

    first_lane: Ints
    """[n + 1]. Item k has the lanes from first_lane[k] up to first_lane[k + 1]."""
    lane_value: Ints
    """[lanes], in units. An item's heaviest lane comes first."""
    peak: Ints
    """[n + 1]. No feasible set that starts at item k has a value over peak[k]."""
    rank: Ints
    """[n + 1]. The highest peak from k on, and 0 at the end."""
    rows: Loads
    """[rows, lanes]. For each item, the loads that it puts on all lanes, and then its reserves."""
    first_row: Ints
    """[n + 1]. Item k has the rows from first_row[k] up to first_row[k + 1]."""
    level: Ints
    """[rows]. A reserve holds for the sets of at least this value. An item's levels rise."""


class SearchPath(NamedTuple):
    """The search's state at each depth from 0 to n. The depth is the number of chosen items."""

    chosen: Ints
    """The item that leads from this depth to the next."""
    cursor: Ints
    """The next item to try."""
    value: Ints
    """An upper bound on the value of the chosen items."""
    slack: Loads
    """[depth, lane]. The load that each lane can still bear, or _DEAD."""


def prove(links: Links, items: list[Item], link_values: Ints) -> Iterator[int]:
    """Check each item's peak, or raise `Refuted`. Now and then, yield how many items are done."""
    count = len(items)
    lanes = np.concatenate([item.links for item in items])
    facts = yield from _first_facts(links, items, lanes, link_values[lanes])
    path = SearchPath(
        chosen=np.zeros(count + 1, np.int64),
        cursor=np.zeros(count + 1, np.int64),
        value=np.zeros(count + 1, np.int64),
        slack=np.full((count + 1, len(lanes)), FULL, np.int32),
    )
    for done, root in enumerate(reversed(range(count))):
        for _ in _prove_peak(links, lanes, facts, path, root, items[root].peak):
            yield done
        for _ in _compute_reserves(facts, path, root, items[root].reserves):
            yield done
        yield done + 1


def _first_facts(
    links: Links, items: list[Item], lanes: Ints, lane_value: Ints
) -> Generator[int, None, PartFacts]:
    """The items' loads, with no peak or reserve proved yet. It yields 0 between items."""
    first_lane = np.cumsum([0] + [len(item.links) for item in items])
    first_row = np.cumsum([0] + [1 + len(item.reserves) for item in items])
    load_rows = first_row[:-1]
    rows = np.zeros((first_row[-1], len(lanes)), np.int32)
    for k, item in enumerate(items):
        rows[load_rows[k]] = links.loads(item.links, lanes)
        rows[load_rows[k], first_lane[k] : first_lane[k + 1]] = 0
        yield 0

    # An item that kills every lane of another is never on beside it, so that one kills its too.
    for k in range(len(items)):
        least_load_on_item = np.minimum.reduceat(rows[load_rows[k]], first_lane[:-1])
        victims = least_load_on_item > FULL
        rows[load_rows[victims], first_lane[k] : first_lane[k + 1]] = FULL + 1

    peak = np.zeros(len(items) + 1, np.int64)
    rank = np.zeros(len(items) + 1, np.int64)
    level = np.full(len(rows), np.iinfo(np.int64).max)  # So no reserve is used before it is known.
    return PartFacts(first_lane, lane_value, peak, rank, rows, first_row, level)


def _prove_peak(
    links: Links, lanes: Ints, facts: PartFacts, path: SearchPath, root: int, peak: int
) -> Iterator[None]:
    """Show that no set that starts at `root` has a value over `peak`, and record that."""
    # Until then, such a set has at most the root's heaviest lane and the best set after it.
    safe_bound = facts.lane_value[facts.first_lane[root]] + facts.rank[root + 1]
    facts.peak[root] = safe_bound
    facts.rank[root] = safe_bound

    no_lanes = np.empty(0, np.int32)
    for size in _search(facts, path, root, peak + 1, _NO_HORIZON, no_lanes):
        if size and _settle_by_verifier(links, lanes, facts, path, size) > peak:
            raise Refuted(
                f"items[{root}]: the peak {peak} is false: "
                f"the items {path.chosen[:size].tolist()} are worth {path.value[size]}"
            )
        yield
    facts.peak[root] = peak
    facts.rank[root] = max(peak, facts.rank[root + 1])


def _compute_reserves(
    facts: PartFacts, path: SearchPath, root: int, reserves: list[Reserve]
) -> Iterator[None]:
    """Fill the rows of the root's reserves, from the lowest level up."""
    for row, reserve in enumerate(reserves, facts.first_row[root] + 1):
        lane_count = facts.first_lane[reserve.width]
        most_slack = np.full(lane_count, _DEAD, np.int32)
        for _ in _search(facts, path, root, reserve.level, reserve.depth, most_slack):
            yield
        # The row before holds at this level too, and serves for the lanes past the width.
        facts.rows[row] = facts.rows[row - 1]
        within_width = facts.rows[row, :lane_count]
        np.maximum(within_width, FULL - most_slack, out=within_width)
        facts.level[row] = reserve.level


def _search(
    facts: PartFacts, path: SearchPath, root: int, need: int, horizon: int, most_slack: Loads
) -> Iterator[int]:
    """Run `_explore` to its end. Yield the size of each set that it finds, and 0 at each pause."""
    depth = 0
    path.cursor[0] = root
    while depth >= 0:
        depth, found = _explore(facts, path, root, depth, need, horizon, most_slack)
        yield depth if found else 0


def _settle_by_verifier(
    links: Links, lanes: Ints, facts: PartFacts, path: SearchPath, depth: int
) -> int:
    """The true value of the chosen items, or 0 if they are not feasible together.

    Loads are rounded down, so the verifier has the last word. The path is corrected to its verdict,
    and the search can go on from there.
    """
    chosen = path.chosen[:depth]
    senders = Activation(lanes[facts.first_lane[chosen]])
    value = 0
    for item in chosen:
        its_lanes = slice(facts.first_lane[item], facts.first_lane[item + 1])
        works = set_verifier.working(links.instance, Activation(lanes[its_lanes]), senders)
        works &= path.slack[depth, its_lanes] >= 0
        if not works.any():
            item_count = len(facts.first_lane) - 1
            path.cursor[depth] = item_count  # No larger set is feasible either.
            return 0
        value += facts.lane_value[its_lanes][works].max()
    path.value[depth] = value
    return value


@kernel
def _explore(
    facts: PartFacts,
    path: SearchPath,
    root: int,
    depth: int,
    need: int,
    horizon: int,
    most_slack: Loads,
) -> tuple[int, bool]:
    """Visit the sets that start at `root` and can grow to the value `need`, for a slice of work.

    With _NO_HORIZON, return at each set that reaches it. Otherwise end a branch there or at
    `horizon` items, and gather in `most_slack` the most that any such branch leaves to each of the
    first lanes. Returns the depth to go on from, or -1 at the end, and whether a set is found.

    If the chosen items fall short by `missing`, the rest of the set can start at an item only if
    peak[item] >= missing, and each chosen item keeps a lane with slack >= that item's reserve.
    """
    chosen, cursor, value, slack = path
    item_count = len(facts.first_lane) - 1
    # The lanes before the root's are never chosen, and matter only to a reserve.
    begin = 0 if horizon else facts.first_lane[root]
    work = 0
    while depth >= 0 and work < _SLICE:
        item = cursor[depth]
        missing = need - value[depth]
        end = item_count if depth else root + 1
        if item == end or facts.rank[item] < missing:
            depth -= 1
            continue
        cursor[depth] = item + 1
        chosen[depth] = item
        work += _NODE_WORK + depth
        if facts.peak[item] < missing:
            continue

        before = slack[depth]
        reserve = facts.rows[_reserve_row(facts, item, missing)]
        total = _value_under(facts, chosen[: depth + 1], before, reserve)
        if total == 0:
            continue
        work += len(before)

        if horizon and not _leaves_more(before, reserve, most_slack):
            continue
        if horizon and (total >= need or depth + 1 == horizon):
            for lane in range(len(most_slack)):
                most_slack[lane] = max(most_slack[lane], np.int32(before[lane] - reserve[lane]))
            continue

        depth += 1
        loads = facts.rows[facts.first_row[item], begin:]
        _spend(before[begin:], reserve[begin:], loads, slack[depth, begin:])
        cursor[depth] = item + 1
        value[depth] = total
        if total >= need:
            return depth, True
    return depth, False


@step
def _reserve_row(facts: PartFacts, item: int, missing: int) -> int:
    """The row of the item's highest reserve with a level up to `missing`, or else of its loads."""
    row = facts.first_row[item + 1] - 1
    while row > facts.first_row[item] and facts.level[row] > missing:
        row -= 1
    return row


@helper
def _value_under(facts: PartFacts, chosen: Ints, slack: Loads, reserve: Loads) -> int:
    """The value of each chosen item's heaviest lane that bears the reserve; 0 if one has none."""
    total = 0
    for item in chosen[::-1]:
        lane = facts.first_lane[item]
        end = facts.first_lane[item + 1]
        while lane < end and slack[lane] < reserve[lane]:
            lane += 1
        if lane == end:
            return 0
        total += facts.lane_value[lane]
    return total


@helper
def _leaves_more(slack: Loads, reserve: Loads, most_slack: Loads) -> bool:
    """Whether this branch could raise `most_slack`. With no early exit, the loop is vectorised."""
    more = False
    for lane in range(len(most_slack)):
        more |= np.int32(slack[lane] - reserve[lane]) > most_slack[lane]
    return more


@helper
def _spend(before: Loads, reserve: Loads, loads: Loads, after: Loads) -> None:
    """Take an item's loads from the slack. A lane that cannot bear its reserve dies."""
    for lane in range(len(after)):
        left = before[lane] - loads[lane]
        after[lane] = left if before[lane] >= reserve[lane] else _DEAD
