"""Russian-doll search (Verfaillie, Lemaître and Schiex, 1996) along one order of the items.

Doll k is the subproblem over the items from k on. The dolls are solved from the smallest to the
largest, and each one's optimum, its *rank*, prunes the depth-first search of the larger ones.

The search runs in passes, which give each doll a budget of nodes. A doll that is not decided
within it keeps an optimistic rank, and is resumed in the next pass. So every pass ends with a
proved bound on the whole space.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from cutsolver.io.checkpoints import State, require
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import SolverError
from cutsolver.search.dolls.depth_first import EXHAUSTED, FOUND
from cutsolver.search.items import Proof, without_outliers
from cutsolver.search.procedure import Context

Slice: TypeAlias = tuple[int, list[int], int, int]
"""The outcome, the path to the set found or to resume at, the set's worth, and the nodes."""

_COUNTS = ("nodes", "slices", "undecided", "unvisited", "doll_nodes")
_CALL_WORK, _CALLS_PER_REJECTION = 12_000, 10
"""Outside the kernel: for a slice or an item in a pass, and for a set that the verifier rejects."""
PROBE_SHARE = 1.5
"""Nodes for the probes that learn reserves, per node for the dolls."""


@dataclass
class Doll:
    """The unsearched rest of the question: is some set that starts at this item worth `need`?"""

    need: int
    branches: deque[tuple[list[int], int]]
    """Each is a path to resume at, and the length of its fixed prefix."""


class Sweep(ABC):
    """Items are numbered by their place in `order`."""

    def __init__(self, context: Context, order: Ints) -> None:
        self.space = space = context.space
        if len(order) != space.size or not np.bincount(order, minlength=space.size).all():
            raise SolverError("the order of a sweep misses an item")
        self.order = order
        self.rank = np.append(space.heaviest[order][::-1].cumsum()[::-1], 0)
        """No feasible set among the items from k on is worth more than rank[k]."""
        self.peak = self.rank[:-1].copy()
        """No feasible set whose first item is k is worth more than peak[k]."""
        self.nodes = 0
        self.slices = 0
        self.undecided = 0
        self.unvisited = 0
        """The items that the pass under way has still to reach."""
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
        self._total = int(without_outliers(space.heaviest).sum())
        self._step = max(1, self._total // (2 * len(order)))
        """Half the worth of a typical item."""
        self.reached = np.zeros(len(order), np.int64)
        self.dolls: dict[int, Doll] = {}
        self.doll_nodes = 0

    @property
    def bound(self) -> int:
        return int(self.rank[0])

    @property
    def work(self) -> int:
        return self.nodes * self._node_work + self.slices * _CALL_WORK

    def run_pass(self, budget: int) -> None:
        """Give each open doll `budget` nodes. A pass that was cut short goes on where it was."""
        if not self.unvisited:
            self.plan_pass()
            self.unvisited, self.undecided = len(self.order), 0
        self.visit(range(self.unvisited), budget)

    def plan_pass(self) -> Floats:
        """Take in the incumbent. Returns the nodes that each item's probes are to spend."""
        best, worths = self._incumbent.best, np.zeros(len(self.order), np.int64)
        worths[best.items] = best.values
        np.maximum(self.reached, worths[self.order][::-1].cumsum()[::-1], out=self.reached)
        return np.zeros(len(self.order))

    def visit(self, items: range, budget: int, held: Container[int] = ()) -> None:
        """A stretch of a pass. The dolls that are `held` are searched elsewhere."""
        self.slices += len(items)
        for item in reversed(items):
            self.inherit(item)
            if not self.pool.must_stop():
                if self.peak[item] > self.settled(item) and item not in held:
                    self._decide(item, budget)
                self._learn(item)
                self.unvisited = item
                self.book_work()

    def inherit(self, item: int) -> None:
        """Take what the smaller dolls imply."""
        self.lower_peak(item, self.rank.item(item + 1) + self._heaviest[item])
        if self._channel[item]:
            # Channels are interchangeable, and the next item is this one on another channel.
            self.lower_peak(item, self.peak.item(item + 1))

    def book_work(self) -> None:
        self._clock.spend((work := self.work) - self._booked)
        self._booked = work

    def learnt(self) -> dict[str, np.ndarray]:
        """The tables beside the peaks, each by item along its first axis. They can be rebuilt."""
        return {}

    @property
    def visits(self) -> Ints:
        """How much the dolls have leant on each part of those tables. It can be added to."""
        return np.zeros(0, np.int64)

    def state(self) -> State:
        dolls = [[item, doll.need, list(doll.branches)] for item, doll in self.dolls.items()]
        arrays = {"order": self.order, "peak": self.peak, "reached": self.reached}
        counts = {name: getattr(self, name) for name in _COUNTS}
        tables = {"learnt": self.learnt(), "visits": self.visits, "total": self._total}
        return arrays | counts | tables | {"dolls": dolls}

    def restore(self, state: State) -> None:
        """On a new sweep along the same order."""
        self.peak[:], self.reached[:] = state["peak"], state["reached"]
        self.rank[:-1] = np.maximum.accumulate(self.peak[::-1])[::-1]
        for name in _COUNTS:
            setattr(self, name, int(state[name]))
        require(0 <= self.unvisited <= len(self.order), "a pass is out of range")
        self._booked = self.work
        for item, need, branches in state["dolls"]:
            for path, prefix in branches:
                rising = all(a < b for a, b in pairwise([-1, *path, len(self.order) + 1]))
                sound = rising and path[0] == item < len(self.order) and 0 < prefix <= len(path)
                require(sound, "a path is out of range")
            self.dolls[item] = Doll(need, deque((list(path), prefix) for path, prefix in branches))
        saved, own = state["learnt"] | {"": state["visits"]}, self.learnt() | {"": self.visits}
        # Reserves are kept by level, and the levels follow from the total.
        alike = state.get("total", sum(self._heaviest)) == self._total
        if alike and all(name in saved and saved[name].shape == own[name].shape for name in own):
            for name, table in own.items():
                table[:] = saved[name]

    def sets_reaching(self, need: Callable[[], int]) -> Iterator[Ints | None]:
        """Every set that the kernel allows, while `need` may rise. None stands for a pause."""
        for item in range(len(self.order)):
            path = [item]
            while path and self.peak[item] >= need():
                budget = self._tuning.slice_work // self._node_work
                outcome, path, _, _ = self._descend(0, need(), path, 1, budget)
                yield self.order[path] if outcome == FOUND else None
                path = [*path, path[-1] + 1] if outcome == FOUND else path

    def proof(self) -> Proof | None:
        """Of `bound`, if the checker of certificates knows this sweep's rules."""
        return None

    @abstractmethod
    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        """Run the kernel on the scratch space of the thread `member`."""

    def lower_peak(self, item: int, peak: int) -> None:
        known, after = self.peak.item(item), self.rank.item(item + 1)
        if peak < known:
            self._before_lower_peak(item, peak)
            self.peak[item] = known = peak
        self.rank[item] = after if after > known else known

    def _before_lower_peak(self, item: int, peak: int) -> None:  # noqa: B027
        """Bring in step whatever is kept relative to an item's peak."""

    def _learn(self, item: int) -> None:  # noqa: B027
        """Prepare an item, whose doll has had its turn, for use in the larger dolls."""

    def settled(self, item: int) -> int:
        """The worth up to which a set that starts at `item` would change no rank."""
        return int(max(self.rank.item(item + 1), self.reached.item(item)))

    def _decide(self, item: int, budget: int) -> None:
        doll, need = self.dolls.pop(item, None), self.settled(item) + 1
        if doll is None or need < doll.need:
            doll = Doll(need, deque([([item], 1)]))
        doll.need = need
        if self._search(item, doll, budget):
            return
        self.dolls[item] = doll
        self.undecided += 1
        while (easier := self.easier(item, doll)) is not None:
            if not self._search(item, easier, budget // 4):
                return
            doll.need = max(doll.need, self.settled(item) + 1)  # It may have found a set instead.

    def easier(self, item: int, doll: Doll) -> Doll | None:
        """With weights, a higher need is easier to refute, and still lowers the rank."""
        if (margin := self.peak.item(item) - doll.need) < max(1, self._step // 2):
            return None
        return Doll(doll.need + (margin + 1) // 2, deque([([item], 1)]))

    def _search(self, item: int, doll: Doll, budget: int) -> bool:
        """Spend up to `budget` nodes on a doll, and say whether that decided it."""
        self.explore(item, doll, budget)
        if not doll.branches:
            self.lower_peak(item, doll.need - 1)
        return bool(self.peak[item] < doll.need)

    def explore(self, item: int, doll: Doll, budget: int) -> None:
        """Work off its branches, which need not be all of the doll's."""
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
        self.doll_nodes += sum(spent)

    def _run_branch(
        self, member: int, doll: Doll, path: list[int], prefix: int, budget: int
    ) -> int:
        outcome, path, value, nodes = self._descend(member, doll.need, path, prefix, budget)
        self.slices += 1
        if outcome == FOUND:
            path = self._after_leaf(doll, path, value)
        if outcome != EXHAUSTED and len(path) > prefix:
            doll.branches.append((path, prefix))
        return nodes

    def _after_leaf(self, doll: Doll, path: list[int], value: int) -> list[int]:
        """Take in a set that the kernel's relaxation allows, and return the path to go on from."""
        # A false set that is no better than the incumbent only loosens a rank: skip its check.
        if value > self._incumbent.value:
            exact = self._incumbent.consider(self.order[path], "search")
            if exact is None:
                self.slices += _CALLS_PER_REJECTION
                while self.space.settle(self.order[path[:-1]]) is None:
                    path.pop()
                return [*path[:-1], path[-1] + 1]
            value = exact
        if value >= doll.need:
            doll.need = value + 1
            self.reached[path[0]] = max(value, self.reached.item(path[0]))
        return [*path, path[-1] + 1]
