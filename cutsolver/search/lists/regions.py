"""A region's good sets, from those of its two halves, after Horowitz and Sahni (1974).

Let the halves have the optima z1 and z2, their *tops*, and let T be the target. Interference never
helps, so a union A + B that beats T has

    (z1 - value(A)) + (z2 - value(B))  <  z1 + z2 - T.

The right side is the target's *depth*. Either A or B is within half of it of its own top, so only
short lists near the tops are needed.

Sets are valued under some `interference`, indexed by lane: the least that each lane is sure to get
from outside the region. The more there is, the shorter the lists.

The methods are generators, which pause after each slice of work so that other procedures get their
turns. Each takes a `memo` that lets it be saved; see `memo.py`.
"""

from collections.abc import Generator, Iterator, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from cutsolver.runtime.arrays import Singles
from cutsolver.search.bisection import Tree
from cutsolver.search.lists.joining import Joiner, SetList, Target
from cutsolver.search.lists.list_store import ListStore, StoredList
from cutsolver.search.lists.memo import Memo

_Answer = TypeVar("_Answer")
Task: TypeAlias = Generator[None, None, _Answer]
"""A generator that yields only to pause, and returns its answer at the end."""
Stream: TypeAlias = Generator[SetList | None, None, None]
"""A generator that yields batches of sets, or None only to pause."""

_MARGIN = 1e-3
"""Relative to a value before prices. A computed value is over the true one by less, so that no set
falls between two lists."""
_MOST_BYTES = 64_000_000
"""Of a list that must be held in one piece. With more memory, deeper targets are in reach."""
_BELOW_EVERY_SET = -1.0
"""A threshold under which a list holds even the empty set."""

# These depths are in multiples of a typical item's value. A deeper step proves more at once, but
# its work grows exponentially, and it proves nothing until it ends.
_LEADER_DEPTH = 0.25
"""Under each half's top: of the sets that are joined for a first good union."""
_FIRST_STEP = 0.5
"""Under the upper bound: of the first stage's target."""
_LEAST_STEP = 0.1
"""The same for any later stage."""
_LAST_STAGE_STEPS = 1.5
"""A stage goes all the way to the caller's target if that is within so many steps."""
_QUICK_STAGE_WORK = 3e6
"""After a stage with less work, the step doubles."""
_SLOW_STAGE_WORK = 1e9
"""After a stage with more, it shrinks."""
_SHRINKING = 0.6
_MOST_PIECES_WITHOUT_STAGES = 4
"""A flat join gains little from stages, so only one of more pieces stops to prove bounds."""


class ListTooLong(Exception):
    """A list that must be held whole is over the cap on memory."""


class Region:
    """A node of the tree of bisections: the joiner's items from `begin` up to `end`."""

    def __init__(self, joiner: Joiner, tree: Tree, begin: int, typical: float) -> None:
        """The items are numbered along the tree's leaves. `typical` is the value of a usual one."""
        self._joiner = joiner
        self._tuning = joiner.tuning
        self._typical = typical
        self.begin = begin
        self.halves: tuple[Region, Region] | None = None
        if isinstance(tree, tuple):
            first = Region(joiner, tree[0], begin, typical)
            second = Region(joiner, tree[1], first.end, typical)
            self.halves = (first, second)
            self.end: int = second.end
        else:
            self.end = begin + len(tree)
        self._lanes = slice(joiner.table.first[begin], joiner.table.first[self.end])
        leaf_items = None if self.halves else range(begin, self.end)
        self.store = ListStore(joiner, self._lanes, leaf_items)

    def regions(self) -> "Iterator[Region]":
        """This one, and all within it. Checkpoints hold their stores in this order."""
        yield self
        for half in self.halves or ():
            yield from half.regions()

    def optimum(self, interference: Singles, memo: Memo) -> Task[float]:
        """The highest value of any set under `interference`."""
        store = self.store
        if "target" not in memo:
            if (optimum := store.optimum_under(interference)) is not None:
                return optimum
            target = Target(0.0, eager=True)
            for stored in store.usable_under(interference):
                target.raise_to(store.revalued(stored, interference, target.threshold))
                if target.threshold >= stored.threshold:  # No set outside that list is better.
                    store.optima.append((interference, target.threshold))
                    return target.threshold
            memo["target"] = target
        target = memo["target"]
        for news in self.maximise(interference, target, memo.inner("maximise")):
            if isinstance(news, SetList):
                target.raise_to(news)
            yield None
        store.optima.append((interference, target.threshold))
        return target.threshold

    def maximise(
        self, interference: Singles, target: Target, memo: Memo
    ) -> Iterator[SetList | float | None]:
        """Yield sets that beat `target`, and as a float each upper bound that is proved.

        The caller raises the target as sets come in. The search goes down to it in *stages*. Each
        looks for the sets over a target of its own, one step under that of the stage before. When
        it ends, all sets over that target are known, so it has proved a bound.
        """
        if self.halves is None:
            yield from self.stream(interference, target.threshold, memo)
            return
        tops = yield from self._tops(interference, memo)
        yield sum(tops)
        yield from memo.once("leaders", self._join_leaders, interference, tops, target)
        memo.setdefault("bound", sum(tops) - _LEADER_DEPTH * self._typical)
        memo.setdefault("step", _FIRST_STEP * self._typical)
        while memo["bound"] > target.threshold:
            stage = memo.inner("stage")
            if not stage:
                stage["target"] = self._stage_target(tops, memo["bound"], memo["step"], target)
                stage["begun"] = self._joiner.work
            stage_target = stage["target"] or target
            for found in self._unions(interference, stage_target, stage.inner("unions")):
                yield found
                stage_target.threshold = max(stage_target.threshold, target.threshold)
            del memo["stage"]
            memo["bound"] = stage_target.threshold
            memo["step"] = self._next_step(memo["step"], self._joiner.work - stage["begun"])
            yield stage_target.threshold

    def listed(self, interference: Singles, threshold: float, memo: Memo) -> Task[SetList]:
        """All sets over `threshold` under `interference`, as one list."""
        parts = memo.setdefault("parts", [])
        for batch in self.stream(interference, threshold, memo.inner("stream")):
            if batch is None:
                yield None
                continue
            parts.append(batch)
            if sum(part.masks.nbytes + part.values.nbytes for part in parts) > _MOST_BYTES:
                raise ListTooLong
        return self._joiner.merged(parts)

    def stream(self, interference: Singles, threshold: float, memo: Memo) -> Stream:
        """All sets over `threshold`, in batches. If one batch holds them all, it is stored."""
        if "ended" in memo:
            return
        if not memo:
            for stored in self.store.usable_under(interference):
                if stored.threshold <= threshold:
                    memo["ended"] = True
                    yield self.store.revalued(stored, interference, threshold)
                    return
            memo.update(threshold=threshold, parts=[], count=0, whole=True)
        for found in self._unions(interference, Target(memo["threshold"]), memo.inner("unions")):
            if found is not None and found.size:
                memo["parts"].append(found)
                memo["count"] += found.size
            if memo["count"] > self._tuning.batch:
                batch = self._joiner.merged(memo["parts"])
                memo.update(parts=[], count=0, whole=False)
                yield batch
            yield None
        last_batch = self._joiner.merged(memo["parts"])
        if memo["whole"]:
            self.store.add(StoredList(interference, memo["threshold"], last_batch))
        memo.clear()
        memo["ended"] = True
        yield last_batch

    def _stage_target(
        self, tops: tuple[float, float], bound: float, step: float, target: Target
    ) -> Target | None:
        """The target of the next stage, or None if that is the last and takes the caller's."""
        flat = self._is_flat(sum(tops), target.threshold)
        if flat and len(self._pieces()) <= _MOST_PIECES_WITHOUT_STAGES:
            return None
        if bound - _LAST_STAGE_STEPS * step < target.threshold:
            return None
        return Target(bound - step, eager=True)

    def _next_step(self, step: float, stage_work: int) -> float:
        if stage_work < _QUICK_STAGE_WORK:
            step *= 2
        elif stage_work >= _SLOW_STAGE_WORK:
            step *= _SHRINKING
        return max(step, _LEAST_STEP * self._typical)

    def _tops(self, interference: Singles, memo: Memo) -> Task[tuple[float, float]]:
        """The optimum of each half on its own."""
        assert self.halves is not None
        first_top = yield from memo.once("first top", self.halves[0].optimum, interference)
        second_top = yield from memo.once("second top", self.halves[1].optimum, interference)
        return first_top, second_top

    def _join_leaders(
        self, interference: Singles, tops: tuple[float, float], target: Target, memo: Memo
    ) -> Stream:
        """Join the halves' very best sets. The best of those unions is nearly always optimal."""
        assert self.halves is not None
        first, second = self.halves
        depth = _LEADER_DEPTH * self._typical
        firsts = yield from memo.once("first", first.listed, interference, tops[0] - depth)
        seconds = yield from memo.once("second", second.listed, interference, tops[1] - depth)
        yield from self._join(self.halves, [firsts, seconds], interference, target, memo)

    def _unions(self, interference: Singles, target: Target, memo: Memo) -> Stream:
        """Every set that beats the target, once, as a union A + B of a set from each half.

        The *mark* lies half the depth under the first top. Either A is over the mark, or else B is
        over the target less the mark. Each case lists that half's sets, and completes them.
        """
        assert self.halves is not None
        first, second = self.halves
        tops = yield from self._tops(interference, memo)
        depth = sum(tops) - target.threshold
        if depth <= 0:
            return
        if memo.setdefault("flat", self._is_flat(sum(tops), target.threshold)):
            yield from self._join_pieces(interference, target, memo.inner("at once"))
            return

        mark = memo.setdefault("mark", tops[0] - depth / 2)
        # Rounding is relative to a value before its prices are taken off, so they widen the margin.
        prices = float(abs(self._joiner.table.bonus[first._lanes]).sum())
        under_the_mark = mark - _MARGIN * (abs(mark) + prices)
        firsts = yield from memo.once("upper", first.listed, interference, under_the_mark)
        if memo.setdefault("short", firsts.size < self._tuning.short_list):
            # With so few, one join of every A that could do is cheaper than the two cases.
            least_useful = target.threshold - tops[1]
            firsts = yield from memo.once("whole", first.listed, interference, least_useful)
            yield from memo.once("beside", self._complete, 0, firsts, interference, target, np.inf)
            return

        if "appraised" not in memo:
            # The same computation draws the line in both cases, so that no union comes twice.
            firsts = self._joiner.valued(firsts.masks, interference).above(mark)
            memo.update(upper=firsts, appraised=True)
        yield from memo.once("beside", self._complete, 0, firsts, interference, target, np.inf)
        # That list is of no more use, and may be long.
        del firsts
        memo["upper"] = self._joiner.merged([])

        second_mark = target.threshold - mark
        seconds = yield from memo.once("other", second.listed, interference, second_mark)
        yield from memo.once("beside other", self._complete, 1, seconds, interference, target, mark)

    def _complete(
        self,
        side: int,
        sets: SetList,
        interference: Singles,
        target: Target,
        ceiling: float,
        memo: Memo,
    ) -> Stream:
        """Join `sets`, of the half `side`, with the other half's sets of value at most `ceiling`.

        The other half is listed under the least interference that any of `sets` adds.
        """
        assert self.halves is not None
        if not sets.size:
            return
        other = self.halves[1 - side]
        if "raised" not in memo:
            if other.halves is None:  # Its sets are all stored already.
                memo["raised"] = interference
            else:
                memo["raised"] = self._joiner.raised(interference, sets.masks, other._lanes)
        least_useful = target.threshold - sets.values.max()

        if "join" in memo:  # It was under way at the checkpoint, and its memo holds the lists.
            yield from self._join(self.halves, [], interference, target, memo)
            del memo["join"]
        else:
            yield None
        for batch in other.stream(memo["raised"], least_useful, memo.inner("stream")):
            if batch is None:
                yield None
                continue
            if ceiling < np.inf:
                is_new = self._joiner.valued(batch.masks, interference).values <= ceiling
                batch = SetList(batch.masks[is_new], batch.values[is_new])
            lists = [sets, batch] if side == 0 else [batch, sets]
            yield from self._join(self.halves, lists, interference, target, memo)
            del memo["join"]

    def _is_flat(self, sum_of_tops: float, threshold: float) -> bool:
        """Whether the halves cost each other so much that their lists would hold most sets.

        Rates do that when a link on its own, free of the other half, has nearly the value of the
        optimum. The weights of fair scheduling bring it about.
        """
        return (
            self._joiner.table.rated
            and self.end - self.begin > 2 * self._tuning.piece_items
            and threshold < self._tuning.flat * sum_of_tops
        )

    def _join_pieces(self, interference: Singles, target: Target, memo: Memo) -> Stream:
        """For a flat region: join the full lists of all its pieces, with no list in between."""
        pieces = self._pieces()
        lists = []
        for number, piece in enumerate(pieces):
            sets = yield from memo.once(str(number), piece.listed, interference, _BELOW_EVERY_SET)
            lists.append(sets)
        yield from self._join(pieces, lists, interference, target, memo)

    def _pieces(self) -> "list[Region]":
        """The largest regions within this one that are small enough to be listed in full."""
        if self.halves is None or self.end - self.begin <= self._tuning.piece_items:
            return [self]
        return self.halves[0]._pieces() + self.halves[1]._pieces()

    def _join(
        self,
        parts: "Sequence[Region]",
        lists: list[SetList],
        interference: Singles,
        target: Target,
        memo: Memo,
    ) -> Iterator[SetList]:
        """The join of one list from each of `parts`. Its progress is kept in memo["join"]."""
        edges = np.array([*(part.begin for part in parts), self.end])
        return self._joiner.unions(lists, edges, interference, target, memo.inner("join"))
