"""The search by gains as a bounding procedure. `gains.py` has its bound and its kernel.

It suits a few links at power levels. There a doll's bound is weak, since it lets the rest of a set
choose its powers as if the chosen links were silent.
"""

import numpy as np

from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.turns import Share
from cutsolver.search.dense.tables import DenseTable
from cutsolver.search.procedure import BoundingProcedure, Context
from cutsolver.search.rates.gains import GainStack, explore

_LOOK_WORK = 70
"""The work for one candidate at one node."""
_SLICE_LOOKS = 200_000
"""For each thread in a turn. More saves calls of the kernel, but delays a stop."""
_PRICED_SHARE = Share(10, lead=100_000_000)
"""Where links pay prices, few stay candidates for long, so it nearly always ends first.

More ends its proof sooner, and slows the dolls and lists, which give the bounds until then.
"""
_UNPRICED_SHARE = Share(0.2, lead=30_000_000)
"""Without prices, it ends either very soon or after the lists."""


class GainSearch(BoundingProcedure):
    """One depth-first search of a whole space. The threads take the branches of its root in turn.

    The table's rates must be convex in the interference, so it may have neither caps nor tangents.
    """

    def __init__(self, table: DenseTable, heaviest: Ints, context: Context) -> None:
        """`heaviest` bounds each item's value."""
        _, sender = np.unique(table.sender, return_inverse=True)
        self._table = table._replace(sender=sender)
        self._uniform = bool(np.ptp(table.values) == 0)
        self._context = context
        self._first_bound = int(heaviest.sum())
        threads = context.pool.size
        self._stacks = [GainStack.of(self._table, heaviest.astype(float)) for _ in range(threads)]
        self._branches = list(range(1, len(heaviest) + 1))
        """Those that no thread has begun, each as the number of candidates left at the root."""
        self._depths = [0] * threads
        self._nodes = [0] * threads
        self._looks = [0] * threads
        """These three are at [thread]. A thread at depth 0 has no branch."""

    @property
    def ended(self) -> bool:
        return not (self._branches or any(self._depths))

    @property
    def bound(self) -> int:
        return self._context.incumbent.value if self.ended else self._first_bound

    @property
    def work(self) -> int:
        return _LOOK_WORK * sum(self._looks)

    @property
    def nodes(self) -> int:
        return sum(self._nodes)

    def share(self, trailing: bool) -> Share:
        return _PRICED_SHARE if self._table.price.any() else _UNPRICED_SHARE

    def step(self, owed: float = 0) -> None:
        pool = self._context.pool
        work_before = self.work
        if work_before:
            pool.run(self._search)
        else:  # Many searches end in their first slice, sooner than a thread starts.
            self._search(0)
        self._context.tracker.clock.spend(self.work - work_before)

    def _search(self, thread: int) -> None:
        """One thread's slice: go on with its branch, and then with new ones."""
        incumbent = self._context.incumbent
        stack = self._stacks[thread]
        last_look = self._looks[thread] + _SLICE_LOOKS
        while (budget := last_look - self._looks[thread]) > 0:
            if not self._depths[thread]:
                try:
                    stack.left[0] = self._branches.pop()
                except IndexError:  # To ask first would race with the other threads.
                    return
            self._depths[thread], found, nodes, looks = explore(
                self._table, stack, self._depths[thread], incumbent.value + 1, budget, self._uniform
            )
            self._nodes[thread] += nodes
            self._looks[thread] += looks
            if found:
                incumbent.consider(stack.path[:found].copy(), "search")
