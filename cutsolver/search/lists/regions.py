"""A region's good sets, from those of its two halves. docs/search.md derives the rules.

Sets are valued under some `interference`: the least that each lane is sure to get from outside
the region. The more there is, the shorter the lists.

Everything here is a generator, which pauses after each slice of work so that other procedures get
their turns. It yields the sets that the slice found, or None.
"""

from collections import deque
from collections.abc import Generator, Iterator
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from cutsolver.search.lists.joining import Joiner, Sets, Target
from cutsolver.support.arrays import Singles

_Answer = TypeVar("_Answer")
Task: TypeAlias = Generator[None, None, _Answer]
Stream: TypeAlias = Iterator[Sets | None]

_MARGIN = 1e-3
"""Of a value before prices. What is computed is over the truth by less, so no set falls between
two lists."""


class ListTooLong(Exception):
    """A list that must be held whole is over the cap on memory."""


class _StoredList(NamedTuple):
    """All sets that are worth over `threshold` under this interference."""

    interference: Singles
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
        self._joiner, self._tuning = joiner, joiner.tuning
        self._typical = typical
        self._lanes = slice(*joiner.table.low[[begin, end]])
        self._edges = np.array([begin, halves[0].end if halves else end, end])
        self._stored: list[_StoredList] = []
        self._bests: deque[tuple[Singles, float]] = deque(maxlen=self._tuning.remembered)

    def best(self, interference: Singles) -> Task[float]:
        """The most that a set is worth under `interference`."""
        for known, value in self._bests:
            if known is interference or (known[self._lanes] == interference[self._lanes]).all():
                return value
        target = Target(0.0, eager=True)
        for stored in self._usable(interference):
            target.raise_to(self._under(stored, interference, target.threshold))
            if target.threshold >= stored.threshold:
                break
        else:
            for found in self.maximise(interference, target):
                if isinstance(found, Sets):
                    target.raise_to(found)
                yield None
        self._bests.append((interference, target.threshold))
        return target.threshold

    def maximise(self, interference: Singles, target: Target) -> Iterator[Sets | float | None]:
        """Yields each set that beats `target`, and as a float each upper bound that is proved.

        It first looks for a set just under the upper bound. If there is none, that stage's target
        becomes the new upper bound, and it tries a lower one.
        """
        if self.halves is None:
            yield from self.stream(interference, target.threshold)
            return
        first, second = self.halves
        tops = (yield from first.best(interference)), (yield from second.best(interference))
        yield sum(tops)
        # The two halves' leaders give a target that is nearly always the optimum already.
        depth = self._tuning.leader_depth * self._typical
        leaders = (
            (yield from first.listed(interference, tops[0] - depth)),
            (yield from second.listed(interference, tops[1] - depth)),
        )
        yield from self._joiner.unions(leaders, self._edges, interference, target)
        bound, step = sum(tops) - depth, self._tuning.stage_depth * self._typical
        while bound > target.threshold:
            before = self._joiner.work
            # A flat join gains little from stages, so only a long one stops for bounds.
            brief = self._is_flat(sum(tops), target.threshold) and len(self._pieces()) <= 4
            last = brief or bound - 1.5 * step < target.threshold
            stage = target if last else Target(bound - step, eager=True)
            for found in self._unions(interference, stage):
                yield found
                stage.threshold = max(stage.threshold, target.threshold)
            yield (bound := stage.threshold)
            # A stage's work grows exponentially with its depth, and only its end proves anything.
            spent = self._joiner.work - before
            step = max(
                step * (2 if spent < 3e6 else 1 if spent < 1e9 else 0.6), 0.1 * self._typical
            )

    def listed(self, interference: Singles, threshold: float) -> Task[Sets]:
        """The sets worth over `threshold` under `interference`, as one list."""
        parts, count = [], 0
        for found in self.stream(interference, threshold):
            if found is None:
                yield None
                continue
            parts.append(found)
            if (
                count := count + found.masks.nbytes + found.values.nbytes
            ) > self._tuning.most_bytes:
                raise ListTooLong
        return self._merged(parts)

    def stream(self, interference: Singles, threshold: float) -> Stream:
        """The same sets, in batches."""
        for stored in self._usable(interference):
            if stored.threshold <= threshold:
                yield self._under(stored, interference, threshold)
                return
        parts, count, whole = [], 0, True
        for found in self._unions(interference, Target(threshold)):
            if found is not None and len(found.values):
                parts.append(found)
                count += len(found.values)
            if count > self._tuning.batch:
                yield self._merged(parts)
                parts, count, whole = [], 0, False
            yield None
        last = self._merged(parts)
        if whole:
            self._remember(_StoredList(interference, threshold, last))
        yield last

    def _unions(self, interference: Singles, target: Target) -> Stream:
        """Of a pair that beats the target, one set or the other is in its range's better half."""
        assert self.halves is not None
        first, second = self.halves
        tops = (yield from first.best(interference)), (yield from second.best(interference))
        depth = sum(tops) - target.threshold
        if depth <= 0:
            return
        if self._is_flat(sum(tops), target.threshold):
            yield from self._at_once(interference, target)
            return
        mark, prices = tops[0] - depth / 2, float(abs(self._joiner.table.bonus[first._lanes]).sum())
        upper = yield from first.listed(interference, mark - _MARGIN * (abs(mark) + prices))
        if len(upper.values) < self._tuning.short_list:
            whole = yield from first.listed(interference, target.threshold - tops[1])
            yield from self._beside(0, whole, interference, target, np.inf)
            return
        # The same computation draws the line in both cases, so that no pair comes twice.
        upper = self._joiner.appraise(upper.masks, interference).above(mark)
        yield from self._beside(0, upper, interference, target, np.inf)
        upper = yield from second.listed(interference, target.threshold - mark)
        yield from self._beside(1, upper, interference, target, mark)

    def _is_flat(self, top: float, threshold: float) -> bool:
        """Whether the halves cost each other so much that their lists would hold most sets.

        Rates do that when a link on its own, free of the other half, is worth nearly as much as the
        optimum. The weights of fair scheduling bring it about.
        """
        return (
            self._joiner.table.rated
            and self.end - self.begin > 2 * self._tuning.piece_items
            and threshold < self._tuning.flat * top
        )

    def _at_once(self, interference: Singles, target: Target) -> Stream:
        """Join the whole lists of small pieces, with no list in between."""
        pieces, lists = self._pieces(), []
        for piece in pieces:
            lists.append((yield from piece.listed(interference, -1.0)))
        edges = np.array([*(piece.begin for piece in pieces), self.end])
        yield from self._joiner.unions(lists, edges, interference, target)

    def _pieces(self) -> "list[Region]":
        if self.halves is None or self.end - self.begin <= self._tuning.piece_items:
            return [self]
        return self.halves[0]._pieces() + self.halves[1]._pieces()

    def _beside(
        self, side: int, sets: Sets, interference: Singles, target: Target, ceiling: float
    ) -> Stream:
        """Unions of `sets` with the other half's sets that are worth at most `ceiling`."""
        assert self.halves is not None
        other, joiner = self.halves[1 - side], self._joiner
        if not len(sets.values):
            return
        raised = interference
        if other.halves:
            raised = joiner.raised(interference, sets.masks, other.begin, other.end)
        for batch in other.stream(raised, target.threshold - sets.values.max()):
            if batch is None:
                yield None
                continue
            if ceiling < np.inf:
                fresh = joiner.appraise(batch.masks, interference).values <= ceiling
                batch = Sets(batch.masks[fresh], batch.values[fresh])
            lists = (batch, sets) if side else (sets, batch)
            yield from joiner.unions(lists, self._edges, interference, target)

    def _usable(self, interference: Singles) -> list[_StoredList]:
        """Under more interference a set is only worth less. The shortest lists come first."""
        if self.halves is None and not self._stored:
            lowest = self._joiner.noise
            every = self._joiner.appraise(self._subsets(), lowest).above(-np.inf)
            self._stored.append(_StoredList(lowest, -np.inf, every))
        own = interference[self._lanes]
        usable = [
            m
            for m in self._stored
            if m.interference is interference or (m.interference[self._lanes] <= own).all()
        ]
        return sorted(usable, key=lambda stored: len(stored.sets.values))

    def _under(self, stored: _StoredList, interference: Singles, threshold: float) -> Sets:
        sets = stored.sets.above(threshold)
        if stored.interference is interference:
            return sets
        return self._joiner.appraise(sets.masks, interference).above(threshold)

    def _remember(self, new: _StoredList) -> None:
        own = new.interference[self._lanes]
        kept = [
            old
            for old in self._stored
            if old.threshold < new.threshold or (old.interference[self._lanes] < own).any()
        ]
        # A list under noise alone serves under any interference, so it stays.
        kept.sort(key=lambda stored: stored.interference is not self._joiner.noise)
        self._stored = [*kept[:1], *kept[1:][2 - self._tuning.remembered :], new]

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
