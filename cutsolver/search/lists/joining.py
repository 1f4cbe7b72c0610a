"""Lists of sets, and the Python side of a join: it runs in slices, and on the pool's threads."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints, Singles
from cutsolver.runtime.parallel.thread_pool import ThreadPool
from cutsolver.runtime.tuning import ListTuning
from cutsolver.search.lists import joins, valuing
from cutsolver.search.lists.joins import Join
from cutsolver.search.lists.memo import Memo
from cutsolver.search.summed.table import SummedTable

JoinStack: TypeAlias = tuple[Join, int]
"""One thread's part of a join, and the number of branches that it has left."""

_FOUND_PER_SLICE = 2**15
"""Room for each thread's sets. A slice ends when it is full, so less room means more calls."""
_CALL_WORK = 30_000
"""What a call of a kernel costs outside it."""
_VALUING_WORK = 50
"""For the value of one set."""
_LOADS_WORK = 30
"""For the loads of one set."""
_MOST_HALVINGS = 34
"""No list is so long that it could be halved more often."""
_PADDING = 8
"""Spare entries at the end of a scratch array."""


class SetList(NamedTuple):
    """Sets of items, each with its value under some interference."""

    masks: Ints
    """At [set, word]. Item i is bit i % 64 of word i // 64."""
    values: Floats
    """At [set]."""

    @property
    def size(self) -> int:
        return len(self.values)

    def above(self, threshold: float) -> "SetList":
        """Those whose value is over `threshold`."""
        keep = self.values > threshold
        if keep.all():
            return self
        return SetList(self.masks.compress(keep, 0), self.values[keep])


@dataclass
class Target:
    """The value that a set must beat. Whoever takes the sets may raise it during the search."""

    threshold: float
    eager: bool = False
    """Whether the caller raises the threshold with each set, and so wants each at once."""

    def raise_to(self, found: SetList) -> None:
        """From now on, a set must also beat all of these."""
        self.threshold = float(found.values.max(initial=self.threshold))


class Joiner:
    """Runs the kernels on one table for all regions, and counts their `work`."""

    def __init__(
        self, table: SummedTable, noise: Singles, pool: ThreadPool, tuning: ListTuning
    ) -> None:
        self.table = table
        self.noise = noise
        """At [lane]: the interference while nothing is on."""
        self.tuning = tuning
        self.work = 0
        item_count = len(table.loads)
        self.words = (item_count + 63) // 64
        """In the mask of a set."""
        self._pool = pool
        self._members = np.empty(item_count, np.int64)
        self._found_masks = np.empty((pool.size, _FOUND_PER_SLICE, self.words), np.int64)
        self._found_values = np.empty((pool.size, _FOUND_PER_SLICE))

    def valued(self, masks: Ints, interference: Singles) -> SetList:
        """The sets with their values under `interference`. An infeasible one gets -inf."""
        values = np.empty(len(masks))
        valuing.value_sets(self.table, masks, interference, self._members, values)
        self.work += _CALL_WORK + _VALUING_WORK * len(masks)
        return SetList(masks, values)

    def raised(self, interference: Singles, masks: Ints, lanes: slice) -> Singles:
        """`interference`, plus the least load that any of the sets puts on each of `lanes`."""
        least = np.full(len(interference), np.inf, np.float32)
        valuing.least_loads(self.table, masks, lanes.start, lanes.stop, self._members, least)
        self.work += _CALL_WORK + _LOADS_WORK * len(masks)
        raised = interference.copy()
        raised[lanes] += least[lanes]
        return raised

    def merged(self, parts: list[SetList]) -> SetList:
        """One list with the sets of all parts, of which there may be none."""
        if not parts:
            return SetList(np.empty((0, self.words), np.int64), np.empty(0))
        if len(parts) == 1:
            return parts[0]
        masks = np.concatenate([part.masks for part in parts])
        values = np.concatenate([part.values for part in parts])
        return SetList(masks, values)

    def unions(
        self,
        lists: Sequence[SetList],
        edges: Ints,
        interference: Singles,
        target: Target,
        memo: Memo,
    ) -> Iterator[SetList]:
        """Every union of one set from each list that beats the target under `interference`.

        List s is over the items from edges[s] up to edges[s + 1]. Each batch is what one thread
        found in one slice of work, and may be empty. Once the join has begun, the memo holds the
        sets, so a call that resumes it need pass no lists.
        """
        is_new = not memo
        if is_new:
            sizes = [sets.size for sets in lists]
            if not all(sizes):
                return
            join = self._new_join(lists, edges, interference, int(np.argmin(sizes)))
            memo.update(stacks=[(join, 1)], found=[])
        spent = 0
        while memo["found"] or memo["stacks"]:
            if not memo["found"]:
                stacks = memo["stacks"]
                work_before = self.work
                if is_new and not spent:  # Most joins end in this short first slice.
                    memo["found"] = self.run_slice(stacks, target, self.tuning.first_slice_work)
                else:
                    memo["found"] = self._go_on(stacks, target, spent)
                memo["stacks"] = [(join, branches) for join, branches in stacks if branches]
                spent += self.work - work_before
            yield memo["found"].pop(0)

    def _go_on(self, stacks: list[JoinStack], target: Target, spent: int) -> list[SetList]:
        """A later slice of a join, which has had the work `spent`. All threads take part."""
        self._share_out(stacks, self._pool.size)
        return self.run_slice(stacks, target, self.tuning.slice_work)

    def run_slice(self, stacks: list[JoinStack], target: Target, budget: int) -> list[SetList]:
        """Advance each stack in place, on a thread of its own. Returns what each has found."""
        batches = []
        work_by_thread = []

        def advance(thread: int) -> None:
            if thread >= len(stacks):
                return
            join, branches = stacks[thread]
            masks = self._found_masks[thread]
            values = self._found_values[thread]
            branches, count, work = joins.advance(
                self.table, join, branches, target.threshold, budget, target.eager, masks, values
            )
            stacks[thread] = (join, branches)
            batches.append(SetList(masks[:count].copy(), values[:count].copy()))
            work_by_thread.append(_CALL_WORK + work)

        if len(stacks) > 1:
            self._pool.run(advance)
        else:
            advance(0)
        self.work += sum(work_by_thread)
        return batches

    def _share_out(self, stacks: list[JoinStack], wanted: int) -> bool:
        """Make new stacks of others' lowest branches, which hold the most work, up to `wanted`.

        Returns whether it has made any.
        """
        count_before = len(stacks)
        for place, (join, branches) in enumerate(stacks):
            if branches > 1 and len(stacks) < wanted:
                stacks.append((self._copy_of_lowest_branch(join), 1))
                for by_branch in (join.spans, join.split, join.best, join.least):
                    by_branch[: branches - 1] = by_branch[1:branches]
                stacks[place] = (join, branches - 1)
        return len(stacks) > count_before

    def _copy_of_lowest_branch(self, join: Join) -> Join:
        spans = join.spans[0].tolist()
        lists = [SetList(join.sets[begin:end], join.values[begin:end]) for begin, end in spans]
        copy = self._new_join(lists, join.edges, join.outside, join.split[0])
        copy.best[0] = join.best[0]
        copy.least[0] = join.least[0]
        return copy

    def _new_join(
        self, lists: Sequence[SetList], edges: Ints, outside: Singles, first_side: int
    ) -> Join:
        """A join whose one branch holds copies of the whole lists. It sifts `first_side` first."""
        sides = len(lists)
        # Each split decides an item, or halves a list of equal sets.
        most_branches = edges[-1] - edges[0] + _MOST_HALVINGS * sides
        join = Join(
            sets=np.concatenate([sets.masks for sets in lists]),
            values=np.concatenate([sets.values for sets in lists]),
            edges=edges,
            outside=outside,
            spans=np.zeros((most_branches, sides, 2), np.int64),
            split=np.full(most_branches, first_side),
            best=np.zeros((most_branches, sides)),
            least=np.zeros((most_branches, sides, len(outside)), np.float32),
            leaders=np.zeros(sides, np.int64),
            members=np.zeros(len(self._members) + _PADDING, np.int64),
            counts=np.zeros(len(self._members) + _PADDING, np.int64),
            interference=np.ones(len(outside), np.float32),
        )
        first_rows = accumulate((sets.size for sets in lists), initial=0)
        join.spans[0] = list(pairwise(first_rows))
        join.best[0] = [sets.values.max() for sets in lists]
        return join
