"""Russian-doll search (Verfaillie, Lemaître and Schiex, 1996) along one order of the items.

Doll k is the subproblem over the items from k on. The dolls are solved from the smallest to the
largest, and each one's optimum, its *rank*, prunes the depth-first search of the larger ones.

The search runs in passes, which give each doll a budget of nodes. A doll that is not decided
within it keeps an optimistic rank, and is resumed in the next pass. So every pass ends with a
proved bound on the whole space.
"""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cutsolver.search.dolls.depth_first import EXHAUSTED, FOUND
from cutsolver.search.procedure import Context, Proof
from cutsolver.support.arrays import Ints

Slice: TypeAlias = tuple[int, list[int], int, int]
"""The outcome, the path to the set found or to resume at, the set's worth, and the nodes."""


@dataclass
class _Doll:
    """The unsearched rest of the question: is some set that starts at this item worth `need`?"""

    need: int
    branches: deque[tuple[list[int], int]]
    """Each is a path to resume at, and the length of its fixed prefix."""


class Sweep(ABC):
    """Items are numbered by their place in `order`."""

    def __init__(self, context: Context, order: Ints) -> None:
        self.space = space = context.space
        self.order = order
        self.rank = np.append(space.heaviest[order][::-1].cumsum()[::-1], 0)
        """No feasible set among the items from k on is worth more than rank[k]."""
        self.peak = self.rank[:-1].copy()
        """No feasible set whose first item is k is worth more than peak[k]."""
        self.nodes = 0
        self.slices = 0
        self.undecided = 0
        self._incumbent = context.incumbent
        self._clock = context.tracker.clock
        self._tuning = context.tuning.dolls
        self._threaded_work = context.tuning.threaded_work
        self._booked = 0
        self.pool = context.pool
        """May be swapped for a smaller one between passes."""
        self._node_work = space.node_work
        self._heaviest = space.heaviest[order].tolist()
        self._channel = space.item_channel[order]
        self._step = max(1, sum(self._heaviest) // (2 * len(order)))
        """Half the worth of a typical item."""
        self._reached = np.zeros(len(order), np.int64)
        self._dolls: dict[int, _Doll] = {}
        self._doll_nodes = 0

    @property
    def bound(self) -> int:
        return int(self.rank[0])

    @property
    def work(self) -> int:
        return self.nodes * self._node_work + self.slices * self._tuning.call_work

    def run_pass(self, budget: int) -> None:
        """Give each open doll `budget` nodes."""
        best, worths = self._incumbent.best, np.zeros(len(self.order), np.int64)
        worths[best.items] = best.worths
        np.maximum(self._reached, worths[self.order][::-1].cumsum()[::-1], out=self._reached)
        self.slices += len(self.order)
        self.undecided = 0
        for item in range(len(self.order) - 1, -1, -1):
            self._lower_peak(item, self.rank.item(item + 1) + self._heaviest[item])
            if self._channel[item]:
                # Channels are interchangeable, and the next item is this one on another channel.
                self._lower_peak(item, self.peak.item(item + 1))
            if not self.pool.must_stop():
                if self.peak[item] > self._settled(item):
                    self._decide(item, budget)
                self._learn(item)
                self._clock.spend((work := self.work) - self._booked)
                self._booked = work

    def proof(self) -> Proof | None:
        """Of `bound`, if the checker of certificates knows this sweep's rules."""
        return None

    @abstractmethod
    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        """Run the kernel on the scratch space of the thread `member`."""

    def _lower_peak(self, item: int, peak: int) -> None:
        known, after = self.peak.item(item), self.rank.item(item + 1)
        if peak < known:
            self._before_lower_peak(item, peak)
            self.peak[item] = known = peak
        self.rank[item] = after if after > known else known

    def _before_lower_peak(self, item: int, peak: int) -> None:  # noqa: B027
        """Bring in step whatever is kept relative to an item's peak."""

    def _learn(self, item: int) -> None:  # noqa: B027
        """Prepare an item, whose doll has had its turn, for use in the larger dolls."""

    def _settled(self, item: int) -> int:
        """The worth up to which a set that starts at `item` would change no rank."""
        return int(max(self.rank.item(item + 1), self._reached.item(item)))

    def _decide(self, item: int, budget: int) -> None:
        doll, need = self._dolls.pop(item, None), self._settled(item) + 1
        if doll is None or need < doll.need:
            doll = _Doll(need, deque([([item], 1)]))
        doll.need = need
        if self._search(item, doll, budget):
            return
        self._dolls[item] = doll
        self.undecided += 1
        # With weights, a higher need is easier to refute, and still lowers the rank.
        while (margin := self.peak.item(item) - doll.need) >= max(1, self._step // 2):
            easier = _Doll(doll.need + (margin + 1) // 2, deque([([item], 1)]))
            if not self._search(item, easier, budget // 4):
                return
            doll.need = max(doll.need, self._settled(item) + 1)  # It may have found a set instead.

    def _search(self, item: int, doll: _Doll, budget: int) -> bool:
        """Spend up to `budget` nodes on a doll, and say whether that decided it."""
        pool, spent = self.pool, [0] * self.pool.size
        longest = self._tuning.slice_work // self._node_work
        returned: list[int] = []

        def open_within(allowance: int) -> bool:
            waiting = bool(doll.branches) and doll.need <= self.peak[item]
            return waiting and sum(spent) < allowance and not pool.must_stop()

        def work(member: int, allowance: int = budget, shared: bool = True) -> None:
            # When one thread runs dry, all return, and start afresh with new branches to share.
            while open_within(allowance) and not returned:
                try:
                    path, prefix = doll.branches.pop()
                except IndexError:  # Another thread took the last one.
                    break
                while shared and len(doll.branches) < 8 * pool.size and prefix < len(path) - 1:
                    doll.branches.append(([*path[:prefix], path[prefix] + 1], prefix))
                    prefix += 1
                nodes = min(longest, allowance // 8 + 1 if shared else allowance)
                spent[member] += self._run_branch(member, doll, path, prefix, nodes)
            returned.append(member)

        opening = (
            budget if pool.size == 1 else min(budget, self._threaded_work // self._node_work // 4)
        )
        work(0, opening, shared=False)
        while open_within(budget):
            returned.clear()
            pool.run(work)
        self.nodes += sum(spent)
        self._doll_nodes += sum(spent)
        if not doll.branches:
            self._lower_peak(item, doll.need - 1)
        return bool(self.peak[item] < doll.need)

    def _run_branch(
        self, member: int, doll: _Doll, path: list[int], prefix: int, budget: int
    ) -> int:
        outcome, path, value, nodes = self._descend(member, doll.need, path, prefix, budget)
        self.slices += 1
        if outcome == FOUND:
            path = self._after_leaf(doll, path, value)
        if outcome != EXHAUSTED and len(path) > prefix:
            doll.branches.append((path, prefix))
        return nodes

    def _after_leaf(self, doll: _Doll, path: list[int], value: int) -> list[int]:
        """Take in a set that the kernel's relaxation allows, and return the path to go on from."""
        # A false set that is no better than the incumbent only loosens a rank: skip its check.
        if value > self._incumbent.value:
            exact = self._incumbent.consider(self.order[path], "search")
            if exact is None:
                self.slices += self._tuning.calls_per_rejection
                while self.space.settle(self.order[path[:-1]]) is None:
                    path.pop()
                return [*path[:-1], path[-1] + 1]
            value = exact
        if value >= doll.need:
            doll.need = value + 1
            self._reached[path[0]] = max(value, self._reached.item(path[0]))
        return [*path, path[-1] + 1]
