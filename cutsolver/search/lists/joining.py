"""Run one join of two lists, in slices and on the pool's threads."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints, Singles
from cutsolver.runtime.parallel.thread_pool import ThreadPool
from cutsolver.runtime.tuning import ListTuning
from cutsolver.search.lists import joins
from cutsolver.search.lists.joins import Join
from cutsolver.search.lists.memo import Memo
from cutsolver.search.summed.table import Table

_FOUND_PER_SLICE = 2**15
"""Room for each thread's sets. A slice ends when it is full."""
_CALL_WORK = 30_000
"""What a call of a kernel costs outside it."""


class Sets(NamedTuple):
    masks: Ints
    values: Floats

    def above(self, threshold: float) -> "Sets":
        keep = self.values > threshold
        return self if keep.all() else Sets(self.masks.compress(keep, 0), self.values[keep])


@dataclass
class Target:
    threshold: float
    eager: bool = False
    """Whether the caller raises the threshold with each set, and so wants each at once."""

    def raise_to(self, found: Sets) -> None:
        self.threshold = float(found.values.max(initial=self.threshold))


class Joiner:
    def __init__(self, table: Table, noise: Singles, pool: ThreadPool, tuning: ListTuning) -> None:
        self.tuning = tuning
        self.noise = noise
        self.table = table
        self.work = 0
        self.words = (len(table.loads) + 63) // 64
        self._pool = pool
        self._members = np.empty(len(table.loads), np.int64)
        room = pool.size, _FOUND_PER_SLICE
        self._found = np.empty((*room, self.words), np.int64), np.empty(room)

    def appraise(self, masks: Ints, interference: Singles) -> Sets:
        values = np.empty(len(masks))
        joins.appraise(self.table, masks, interference, self._members, values)
        self.work += _CALL_WORK + 50 * len(masks)
        return Sets(masks, values)

    def raised(self, interference: Singles, masks: Ints, begin: int, end: int) -> Singles:
        """`interference`, with the least that any of the sets puts on the items begin..end."""
        lanes = slice(*self.table.low[[begin, end]])
        least, interference = np.full(len(interference), np.inf, np.float32), interference.copy()
        joins.least_load(self.table, masks, lanes.start, lanes.stop, self._members, least)
        self.work += _CALL_WORK + 30 * len(masks)
        interference[lanes] += least[lanes]
        return interference

    def unions(
        self, lists: Sequence[Sets], edges: Ints, interference: Singles, target: Target, memo: Memo
    ) -> Iterator[Sets]:
        """Every union that beats the target, a slice of work at a time. A slice may find none.

        Once it has begun, the memo holds the lists.
        """
        budget = self.tuning.slice_work if memo else self.tuning.first_slice_work
        if not memo:
            sizes = [len(sets.values) for sets in lists]
            if not all(sizes):
                return
            start = self._new_join(lists, edges, interference, int(np.argmin(sizes)))
            memo.update(stacks=[(start, 1)], found=[])
        while memo["found"] or memo["stacks"]:
            if not memo["found"]:
                if budget == self.tuning.slice_work:
                    self._share(memo["stacks"])
                memo["found"] = self._slice(memo["stacks"], target, budget)
                memo["stacks"], budget = [s for s in memo["stacks"] if s[1]], self.tuning.slice_work
            yield memo["found"].pop(0)

    def _slice(self, stacks: list[tuple[Join, int]], target: Target, budget: int) -> list[Sets]:
        found = []

        def run(member: int) -> None:
            if member < len(stacks):
                (join, frames), masks, values = stacks[member], *(f[member] for f in self._found)
                frames, count, work = joins.advance(
                    self.table, join, frames, target.threshold, budget, target.eager, masks, values
                )
                stacks[member] = join, frames
                found.append((work, Sets(masks[:count].copy(), values[:count].copy())))

        if len(stacks) > 1:
            self._pool.run(run)
        else:
            run(0)
        self.work += sum(_CALL_WORK + work for work, _ in found)
        return [sets for _, sets in found]

    def _share(self, stacks: list[tuple[Join, int]]) -> None:
        """Give each idle thread the lowest frame of a stack, which holds the most work."""
        for place, (join, frames) in enumerate(stacks):
            if frames > 1 and len(stacks) < self._pool.size:
                lists = [Sets(join.sets[a:b], join.values[a:b]) for a, b in join.spans[0].tolist()]
                taken = self._new_join(lists, join.edges, join.outside, join.split[0])
                taken.best[0], taken.least[0] = join.best[0], join.least[0]
                stacks.append((taken, 1))
                for stack in (join.spans, join.split, join.best, join.least):
                    stack[: frames - 1] = stack[1:frames]
                stacks[place] = join, frames - 1

    def _new_join(self, lists: Sequence[Sets], edges: Ints, outside: Singles, side: int) -> Join:
        # Each branch decides an item, or halves a list of equal sets.
        sides, depth = len(lists), edges[-1] - edges[0] + 34 * len(lists)
        join = Join(
            sets=np.concatenate([sets.masks for sets in lists]),
            values=np.concatenate([sets.values for sets in lists]),
            edges=edges,
            outside=outside,
            spans=np.zeros((depth, sides, 2), np.int64),
            split=np.full(depth, side),
            best=np.zeros((depth, sides)),
            least=np.zeros((depth, sides, len(outside)), np.float32),
            leaders=np.zeros(sides, np.int64),
            members=np.zeros(len(self._members) + 8, np.int64),
            counts=np.zeros(len(self._members) + 8, np.int64),
            interference=np.ones(len(outside), np.float32),
        )
        join.spans[0] = list(pairwise(accumulate((len(s.values) for s in lists), initial=0)))
        join.best[0] = [sets.values.max() for sets in lists]
        return join
