"""Prove the peaks and reserves of one part again, each by one depth-first search."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cutsolver.checking import set_verifier
from cutsolver.checking.proof import Refuted
from cutsolver.checking.proof.document import Item
from cutsolver.checking.proof.links import FULL, Links
from cutsolver.checking.set_verifier import Activation
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.kernels.jit import helper, kernel

Loads = NDArray[np.int32]
_SLICE = 20_000_000
"""Lanes to update between two looks at the clock."""


class Known(NamedTuple):
    """What is proved so far. The links of item k are its lanes, first[k] to first[k + 1]."""

    first: Ints
    worth: Ints
    """Of each lane. An item's heaviest comes first."""
    peak: Ints
    """No feasible set that starts at item k is worth more than peak[k]."""
    rank: Ints
    """The highest peak from k on."""
    rows: Loads
    """Item k has the rows top[k] to top[k + 1]: its own loads, then its reserves."""
    top: Ints
    level: Ints
    """A row holds for the sets that are worth at least this. An item's levels rise."""


class Stack(NamedTuple):
    """The search's state at each depth, which is the number of chosen items."""

    path: Ints
    cursor: Ints
    """The next item to try."""
    value: Ints
    """The most that the chosen items are worth."""
    slack: Loads
    """What each lane can still bear. A lane at -1 is dead."""


def prove(links: Links, items: list[Item], worth: Ints) -> Iterator[int]:
    """Take the items from the last to the first. Now and then, yields how many are done."""
    lanes, count = np.concatenate([item.links for item in items]), len(items)
    known = yield from _tables(links, items, lanes, worth[lanes])
    path, cursor, value = np.zeros((3, count + 1), np.int64)
    stack = Stack(path, cursor, value, np.full((count + 1, len(lanes)), FULL, np.int32))
    for k in reversed(range(count)):
        known.peak[k] = known.rank[k] = known.rank[k + 1] + known.worth[known.first[k]]
        for found in _sets(known, stack, k, items[k].peak + 1, 0, np.empty(0, np.int32)):
            if found and _worth_by_the_rule(links, lanes, known, stack, found) > items[k].peak:
                raise Refuted(
                    f"items[{k}]: the peak {items[k].peak} is false: "
                    f"the items {path[:found].tolist()} are worth {value[found]}"
                )
            yield count - 1 - k
        known.peak[k], known.rank[k] = items[k].peak, max(items[k].peak, known.rank[k + 1])
        for row, (level, depth, width) in enumerate(items[k].reserves, known.top[k] + 1):
            most = np.full(known.first[width], -1, np.int32)
            yield from (count - 1 - k for _ in _sets(known, stack, k, level, depth, most))
            known.rows[row], reserve = known.rows[row - 1], known.rows[row, : len(most)]
            np.maximum(reserve, FULL - most, out=reserve)
            known.level[row] = level
        yield count - k


def _tables(
    links: Links, items: list[Item], lanes: Ints, worth: Ints
) -> Generator[int, None, Known]:
    first = np.cumsum([0] + [len(item.links) for item in items])
    top = np.cumsum([0] + [1 + len(item.reserves) for item in items])
    rows = np.zeros((top[-1], len(lanes)), np.int32)
    for k, item in enumerate(items):
        rows[top[k]] = links.loads(item.links, lanes)
        rows[top[k], first[k] : first[k + 1]] = 0
        yield 0
    for k in range(len(items)):  # An item that kills every lane of another is never on beside it.
        victims = np.minimum.reduceat(rows[top[k]], first[:-1]) > FULL
        rows[top[:-1][victims], first[k] : first[k + 1]] = FULL + 1
    peak, rank = np.zeros((2, len(items) + 1), np.int64)
    unproved = np.full(len(rows), np.iinfo(np.int64).max)
    return Known(first, worth, peak, rank, rows, top, unproved)


def _sets(
    known: Known, stack: Stack, root: int, need: int, horizon: int, most: Loads
) -> Iterator[int]:
    """Yields the length of each path that may be worth `need`, and 0 for a pause."""
    depth, stack.cursor[0] = 0, root
    while depth >= 0:
        depth, found = _explore(known, stack, root, depth, need, horizon, most)
        yield depth * found


def _worth_by_the_rule(links: Links, lanes: Ints, known: Known, stack: Stack, depth: int) -> int:
    """Loads are rounded down, so the verifier has the last word. The search goes on with it."""
    path, value = stack.path[:depth], 0
    senders = Activation(lanes[known.first[path]])
    for item in path:
        own = slice(known.first[item], known.first[item + 1])
        works = set_verifier.working(links.instance, Activation(lanes[own]), senders)
        if not (works := works & (stack.slack[depth, own] >= 0)).any():
            stack.cursor[depth] = len(known.first) - 1  # No larger set is feasible either.
            return 0
        value += known.worth[own][works].max()
    stack.value[depth] = value
    return value


@kernel
def _explore(
    known: Known, stack: Stack, root: int, depth: int, need: int, horizon: int, most: Loads
) -> tuple[int, bool]:
    """Visit the sets that start at `root` and can grow to be worth `need`.

    Without a `horizon`, return at each that is. With one, go no deeper than that, and gather in
    `most` the most slack that such a set leaves to each lane. The depth is -1 at the end.
    """
    path, cursor, value, slack = stack
    begin, work = 0 if horizon else known.first[root], 0
    while depth >= 0 and work < _SLICE:
        item, missing = cursor[depth], need - value[depth]
        if item == (len(known.first) - 1 if depth else root + 1) or known.rank[item] < missing:
            depth -= 1
            continue
        cursor[depth], path[depth] = item + 1, item
        work += 10 + depth
        if known.peak[item] < missing:
            continue
        row = known.top[item + 1] - 1
        while row > known.top[item] and known.level[row] > missing:
            row -= 1
        before, reserve = slack[depth], known.rows[row]
        total = _worth(known, path[: depth + 1], before, reserve)
        if total == 0:
            continue
        work += len(before)
        if horizon and not _leaves_more(before, reserve, most):
            continue
        if horizon and (total >= need or depth + 1 == horizon):
            for lane in range(len(most)):
                most[lane] = max(most[lane], np.int32(before[lane] - reserve[lane]))
            continue
        depth += 1
        loads = known.rows[known.top[item], begin:]
        _spend(before[begin:], reserve[begin:], loads, slack[depth, begin:])
        cursor[depth], value[depth] = item + 1, total
        if total >= need:
            return depth, True
    return depth, False


@helper
def _worth(known: Known, chosen: Ints, slack: Loads, reserve: Loads) -> int:
    """Each chosen item on its heaviest lane that bears the reserve; or 0, if one has none."""
    total = 0
    for item in chosen[::-1]:
        lane, end = known.first[item], known.first[item + 1]
        while lane < end and slack[lane] < reserve[lane]:
            lane += 1
        if lane == end:
            return 0
        total += known.worth[lane]
    return total


@helper
def _leaves_more(slack: Loads, reserve: Loads, most: Loads) -> bool:
    more = False
    for lane in range(len(most)):
        more |= np.int32(slack[lane] - reserve[lane]) > most[lane]
    return more


@helper
def _spend(before: Loads, reserve: Loads, loads: Loads, after: Loads) -> None:
    for lane in range(len(after)):
        left = before[lane] - loads[lane]
        after[lane] = left if before[lane] >= reserve[lane] else -1
