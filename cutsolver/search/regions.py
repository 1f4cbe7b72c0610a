"""A region's good sets, from those of its two halves. docs/search.md gives the reasons.

Everything here is a generator, which pauses after each slice of work so that other tools get their
turns. It yields the sets that the slice found, or None.
"""

from collections import deque
from collections.abc import Generator, Iterator
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from cutsolver.search.joining import Goal, Joiner, Sets
from cutsolver.support.arrays import Singles

_Answer = TypeVar("_Answer")
Task: TypeAlias = Generator[None, None, _Answer]
Stream: TypeAlias = Iterator[Sets | None]

_PROBE_DEPTH, _STAGE_DEPTH = 0.25, 0.5
"""In typical worths: how far the leaders reach under the best, and a stage under the last."""
_SHORT = 200
"""Lists this short at half their depth are made whole, and joined once."""
_BATCH = 300_000
"""A longer list is never held whole, but joined in parts."""
_MOST_BYTES = 64_000_000
"""Of a list that must be held whole."""
_REMEMBERED = 4
_PIECE = 15
_FLAT = 0.87
"""A threshold under this share of the halves' best values leaves their lists too long."""
_MARGIN = 1e-3
"""Relative. A value computed is over the true one by less, so no set falls between two lists."""


class ListTooLong(Exception):
    """A list that must be held whole is over the cap on memory."""


class _Memory(NamedTuple):
    """All sets that are worth over `threshold` under these floors."""

    floors: Singles
    threshold: float
    sets: Sets


class Region:
    """The items begin..end of the joiner's table."""

    def __init__(
        self,
        joiner: Joiner,
        begin: int,
        end: int,
        halves: "tuple[Region, Region] | None",
        typical: float,
    ) -> None:
        self.begin, self.end, self.halves = begin, end, halves
        self._joiner = joiner
        self._typical = typical
        self._lanes = slice(*joiner.table.low[[begin, end]])
        self._edges = np.array([begin, halves[0].end if halves else end, end])
        self._memories: list[_Memory] = []
        self._bests: deque[tuple[Singles, float]] = deque(maxlen=_REMEMBERED)

    def best(self, floors: Singles) -> Task[float]:
        """The most that a set is worth under `floors`."""
        for known, value in self._bests:
            if known is floors or (known[self._lanes] == floors[self._lanes]).all():
                return value
        goal = Goal(0.0, eager=True)
        for memory in self._usable(floors):
            goal.raise_to(self._under(memory, floors, goal.threshold))
            if goal.threshold >= memory.threshold:
                break
        else:
            for found in self.climb(floors, goal):
                if isinstance(found, Sets):
                    goal.raise_to(found)
                yield None
        self._bests.append((floors, goal.threshold))
        return goal.threshold

    def climb(self, floors: Singles, goal: Goal) -> Iterator[Sets | float | None]:
        """Sets over the rising goal, and as floats the bounds proved on the way down to it."""
        if self.halves is None:
            yield from self.stream(floors, goal.threshold)
            return
        first, second = self.halves
        tops = (yield from first.best(floors)), (yield from second.best(floors))
        yield sum(tops)
        # The two halves' leaders give a goal that is nearly always the optimum already.
        depth = _PROBE_DEPTH * self._typical
        leaders = (
            (yield from first.listed(floors, tops[0] - depth)),
            (yield from second.listed(floors, tops[1] - depth)),
        )
        yield from self._joiner.unions(leaders, self._edges, floors, goal)
        bound, step = sum(tops) - depth, _STAGE_DEPTH * self._typical
        while bound > goal.threshold:
            before = self._joiner.work
            # A flat join gains little from stages, so only a long one stops for bounds.
            brief = self._is_flat(sum(tops), goal.threshold) and len(self._pieces()) <= 4
            last = brief or bound - 1.5 * step < goal.threshold
            stage = goal if last else Goal(bound - step, eager=True)
            for found in self._unions(floors, stage):
                yield found
                stage.threshold = max(stage.threshold, goal.threshold)
            yield (bound := stage.threshold)
            # A stage's work grows exponentially with its depth, and only its end proves anything.
            spent = self._joiner.work - before
            step = max(
                step * (2 if spent < 3e6 else 1 if spent < 1e9 else 0.6), 0.1 * self._typical
            )

    def listed(self, floors: Singles, threshold: float) -> Task[Sets]:
        """The sets worth over `threshold` under `floors`, as one list."""
        parts, count = [], 0
        for found in self.stream(floors, threshold):
            if found is None:
                yield None
                continue
            parts.append(found)
            if (count := count + found.masks.nbytes + found.values.nbytes) > _MOST_BYTES:
                raise ListTooLong
        return self._merged(parts)

    def stream(self, floors: Singles, threshold: float) -> Stream:
        """The same sets, in batches."""
        for memory in self._usable(floors):
            if memory.threshold <= threshold:
                yield self._under(memory, floors, threshold)
                return
        parts, count, whole = [], 0, True
        for found in self._unions(floors, Goal(threshold)):
            if found is not None and len(found.values):
                parts.append(found)
                count += len(found.values)
            if count > _BATCH:
                yield self._merged(parts)
                parts, count, whole = [], 0, False
            yield None
        last = self._merged(parts)
        if whole:
            self._remember(_Memory(floors, threshold, last))
        yield last

    def _unions(self, floors: Singles, goal: Goal) -> Stream:
        """Of a pair that beats the goal, one set or the other is in its range's better half."""
        assert self.halves is not None
        first, second = self.halves
        tops = (yield from first.best(floors)), (yield from second.best(floors))
        depth = sum(tops) - goal.threshold
        if depth <= 0:
            return
        if self._is_flat(sum(tops), goal.threshold):
            yield from self._at_once(floors, goal)
            return
        mark = tops[0] - depth / 2
        upper = yield from first.listed(floors, mark - _MARGIN * abs(mark))
        if len(upper.values) < _SHORT:
            whole = yield from first.listed(floors, goal.threshold - tops[1])
            yield from self._beside(0, whole, floors, goal, np.inf)
            return
        # The same computation draws the line in both cases, so that no pair comes twice.
        upper = self._joiner.appraise(upper.masks, floors).above(mark)
        yield from self._beside(0, upper, floors, goal, np.inf)
        upper = yield from second.listed(floors, goal.threshold - mark)
        yield from self._beside(1, upper, floors, goal, mark)

    def _is_flat(self, top: float, threshold: float) -> bool:
        """Whether the halves cost each other so much that their lists would hold most sets.

        Rates do that when a link on its own, free of the other half, is worth nearly as much as the
        optimum. The weights of fair scheduling bring it about.
        """
        return (
            self._joiner.table.rated
            and self.end - self.begin > 2 * _PIECE
            and threshold < _FLAT * top
        )

    def _at_once(self, floors: Singles, goal: Goal) -> Stream:
        """Join the whole lists of small pieces, with no list in between."""
        pieces, lists = self._pieces(), []
        for piece in pieces:
            lists.append((yield from piece.listed(floors, -1.0)))
        edges = np.array([*(piece.begin for piece in pieces), self.end])
        yield from self._joiner.unions(lists, edges, floors, goal)

    def _pieces(self) -> "list[Region]":
        if self.halves is None or self.end - self.begin <= _PIECE:
            return [self]
        return self.halves[0]._pieces() + self.halves[1]._pieces()

    def _beside(self, side: int, sets: Sets, floors: Singles, goal: Goal, ceiling: float) -> Stream:
        """Unions of `sets` with the other half's sets that are worth at most `ceiling`."""
        assert self.halves is not None
        other, joiner = self.halves[1 - side], self._joiner
        if not len(sets.values):
            return
        raised = floors
        if other.halves:
            raised = joiner.raised(floors, sets.masks, other.begin, other.end)
        for batch in other.stream(raised, goal.threshold - sets.values.max()):
            if batch is None:
                yield None
                continue
            if ceiling < np.inf:
                fresh = joiner.appraise(batch.masks, floors).values <= ceiling
                batch = Sets(batch.masks[fresh], batch.values[fresh])
            lists = (batch, sets) if side else (sets, batch)
            yield from joiner.unions(lists, self._edges, floors, goal)

    def _usable(self, floors: Singles) -> list[_Memory]:
        """Under higher floors a set is only worth less. The shortest lists come first."""
        if self.halves is None and not self._memories:
            lowest = self._joiner.noise
            every = self._joiner.appraise(self._subsets(), lowest).above(-np.inf)
            self._memories.append(_Memory(lowest, -np.inf, every))
        own = floors[self._lanes]
        usable = [
            m for m in self._memories if m.floors is floors or (m.floors[self._lanes] <= own).all()
        ]
        return sorted(usable, key=lambda memory: len(memory.sets.values))

    def _under(self, memory: _Memory, floors: Singles, threshold: float) -> Sets:
        sets = memory.sets.above(threshold)
        if memory.floors is floors:
            return sets
        return self._joiner.appraise(sets.masks, floors).above(threshold)

    def _remember(self, new: _Memory) -> None:
        own = new.floors[self._lanes]
        kept = [
            old
            for old in self._memories
            if old.threshold < new.threshold or (old.floors[self._lanes] < own).any()
        ]
        # A list under noise alone serves under any floors, so it stays.
        kept.sort(key=lambda memory: memory.floors is not self._joiner.noise)
        self._memories = [*kept[:1], *kept[1:][2 - _REMEMBERED :], new]

    def _subsets(self) -> np.ndarray:
        masks = np.zeros((1, self._joiner.words), np.int64)
        for item in range(self.begin, self.end):
            masks = np.concatenate((masks, masks))
            masks[len(masks) // 2 :, item >> 6] |= np.int64(1) << (item & 63)
        return masks

    def _merged(self, parts: list[Sets]) -> Sets:
        if len(parts) == 1:
            return parts[0]
        none = Sets(np.empty((0, self._joiner.words), np.int64), np.empty(0))
        return Sets(*map(np.concatenate, zip(none, *parts, strict=True)))
