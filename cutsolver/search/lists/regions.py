"""A region's good sets, from those of its two halves. docs/search.md derives the rules.

Sets are valued under some `interference`: the least that each lane is sure to get from outside
the region. The more there is, the shorter the lists.

Everything here is a generator, which pauses after each slice of work so that other procedures get
their turns. It yields the sets that the slice found, or None. Its `memo` lets it be saved.
"""

from collections import deque
from collections.abc import Generator, Iterator
from itertools import chain
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from cutsolver.runtime.arrays import Singles
from cutsolver.search.lists.joining import Joiner, Sets, Target
from cutsolver.search.lists.memo import Memo

_Answer = TypeVar("_Answer")
Task: TypeAlias = Generator[None, None, _Answer]
Stream: TypeAlias = Generator[Sets | None, None, None]

_MARGIN = 1e-3
"""Relative to a value before prices. What is computed is over the truth by less, so no set falls
between two lists."""
_LEADER_DEPTH, _STAGE_DEPTH = 0.25, 0.5
"""Typical worths under the upper bound: of a first good union, and of the first target."""
_MOST_BYTES = 64_000_000
"""Of a list that must be held in one piece."""
_REMEMBERED = 4
"""Lists that each region keeps for reuse."""


class ListTooLong(Exception):
    """A list that must be held whole is over the cap on memory."""


class StoredList(NamedTuple):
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
        self.stored: list[StoredList] = []
        self.bests: deque[tuple[Singles, float]] = deque(maxlen=_REMEMBERED)

    def best(self, interference: Singles, memo: Memo) -> Task[float]:
        """The most that a set is worth under `interference`."""
        if "target" not in memo:
            for known, value in self.bests:
                if known is interference or (known[self._lanes] == interference[self._lanes]).all():
                    return value
            target = Target(0.0, eager=True)
            for stored in self._usable(interference):
                target.raise_to(self._under(stored, interference, target.threshold))
                if target.threshold >= stored.threshold:
                    self.bests.append((interference, target.threshold))
                    return target.threshold
            memo["target"] = target
        target = memo["target"]
        for found in self.maximise(interference, target, memo.inner("maximise")):
            if isinstance(found, Sets):
                target.raise_to(found)
            yield None
        self.bests.append((interference, target.threshold))
        return target.threshold

    def maximise(
        self, interference: Singles, target: Target, memo: Memo
    ) -> Iterator[Sets | float | None]:
        """Yields each set that beats `target`, and as a float each upper bound that is proved.

        It first looks for a set just under the upper bound. If there is none, that stage's target
        becomes the new upper bound, and it tries a lower one.
        """
        if self.halves is None:
            yield from self.stream(interference, target.threshold, memo)
            return
        tops = yield from self._tops(interference, memo)
        yield sum(tops)
        yield from memo.once("leaders", self._leaders, interference, tops, target)
        memo.setdefault("bound", sum(tops) - _LEADER_DEPTH * self._typical)
        memo.setdefault("step", _STAGE_DEPTH * self._typical)
        while memo["bound"] > target.threshold:
            bound, step, own = memo["bound"], memo["step"], memo.inner("stage")
            if not own:
                # A flat join gains little from stages, so only a long one stops for bounds.
                brief = self._is_flat(sum(tops), target.threshold) and len(self._pieces()) <= 4
                last = brief or bound - 1.5 * step < target.threshold
                own["target"] = None if last else Target(bound - step, eager=True)
                own["begun"] = self._joiner.work
            stage = own["target"] or target
            for found in self._unions(interference, stage, own.inner("unions")):
                yield found
                stage.threshold = max(stage.threshold, target.threshold)
            # A stage's work grows exponentially with its depth, and only its end proves anything.
            spent = self._joiner.work - memo.pop("stage")["begun"]
            step *= 2 if spent < 3e6 else 1 if spent < 1e9 else 0.6
            memo.update(bound=stage.threshold, step=max(step, 0.1 * self._typical))
            yield stage.threshold

    def listed(self, interference: Singles, threshold: float, memo: Memo) -> Task[Sets]:
        """The sets worth over `threshold` under `interference`, as one list."""
        parts = memo.setdefault("parts", [])
        for found in self.stream(interference, threshold, memo.inner("stream")):
            if found is None:
                yield None
                continue
            parts.append(found)
            if sum(part.masks.nbytes + part.values.nbytes for part in parts) > _MOST_BYTES:
                raise ListTooLong
        return self._merged(parts)

    def stream(self, interference: Singles, threshold: float, memo: Memo) -> Stream:
        """The same sets, in batches."""
        if "ended" in memo:
            return
        if not memo:
            for stored in self._usable(interference):
                if stored.threshold <= threshold:
                    memo["ended"] = True
                    yield self._under(stored, interference, threshold)
                    return
            memo.update(threshold=threshold, parts=[], count=0, whole=True)
        for found in self._unions(interference, Target(memo["threshold"]), memo.inner("unions")):
            if found is not None and len(found.values):
                memo["parts"].append(found)
                memo["count"] += len(found.values)
            if memo["count"] > self._tuning.batch:
                batch = self._merged(memo["parts"])
                memo.update(parts=[], count=0, whole=False)
                yield batch
            yield None
        last = self._merged(memo["parts"])
        if memo["whole"]:
            self._remember(StoredList(interference, memo["threshold"], last))
        memo.clear()
        memo["ended"] = True
        yield last

    def _tops(self, interference: Singles, memo: Memo) -> Task[tuple[float, float]]:
        assert self.halves is not None
        first = yield from memo.once("first top", self.halves[0].best, interference)
        second = yield from memo.once("second top", self.halves[1].best, interference)
        return first, second

    def _leaders(
        self, interference: Singles, tops: tuple[float, float], target: Target, memo: Memo
    ) -> Stream:
        """The two halves' best sets give a target that is nearly always the optimum already."""
        depth, lists = _LEADER_DEPTH * self._typical, []
        for name, half, top in zip(("first", "second"), self.halves or (), tops, strict=True):
            lists.append((yield from memo.once(name, half.listed, interference, top - depth)))
        yield from self._joiner.unions(lists, self._edges, interference, target, memo.inner("join"))

    def _unions(self, interference: Singles, target: Target, memo: Memo) -> Stream:
        """Of a pair that beats the target, one set or the other is in its range's better half."""
        assert self.halves is not None
        first, second = self.halves
        tops = yield from self._tops(interference, memo)
        if (depth := sum(tops) - target.threshold) <= 0:
            return
        if memo.setdefault("flat", self._is_flat(sum(tops), target.threshold)):
            yield from self._at_once(interference, target, memo.inner("at once"))
            return
        mark = memo.setdefault("mark", tops[0] - depth / 2)
        prices = float(abs(self._joiner.table.bonus[first._lanes]).sum())
        lowest = mark - _MARGIN * (abs(mark) + prices)
        upper = yield from memo.once("upper", first.listed, interference, lowest)
        if memo.setdefault("short", len(upper.values) < self._tuning.short_list):
            least = target.threshold - tops[1]
            whole = yield from memo.once("whole", first.listed, interference, least)
            yield from memo.once("beside", self._beside, 0, whole, interference, target, np.inf)
            return
        if "appraised" not in memo:
            # The same computation draws the line in both cases, so that no pair comes twice.
            upper = self._joiner.appraise(upper.masks, interference).above(mark)
            memo.update(upper=upper, appraised=True)
        yield from memo.once("beside", self._beside, 0, upper, interference, target, np.inf)
        memo["upper"] = self._merged([])  # It is of no more use, and may be long.
        upper = yield from memo.once("other", second.listed, interference, target.threshold - mark)
        yield from memo.once("beside other", self._beside, 1, upper, interference, target, mark)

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

    def _at_once(self, interference: Singles, target: Target, memo: Memo) -> Stream:
        """Join the whole lists of small pieces, with no list in between."""
        pieces, lists = self._pieces(), []
        for number, piece in enumerate(pieces):
            lists.append((yield from memo.once(str(number), piece.listed, interference, -1.0)))
        edges = np.array([*(piece.begin for piece in pieces), self.end])
        yield from self._joiner.unions(lists, edges, interference, target, memo.inner("join"))

    def regions(self) -> "Iterator[Region]":
        """This one, and all within it."""
        yield self
        for half in self.halves or ():
            yield from half.regions()

    def _pieces(self) -> "list[Region]":
        if self.halves is None or self.end - self.begin <= self._tuning.piece_items:
            return [self]
        return self.halves[0]._pieces() + self.halves[1]._pieces()

    def _beside(
        self,
        side: int,
        sets: Sets,
        interference: Singles,
        target: Target,
        ceiling: float,
        memo: Memo,
    ) -> Stream:
        """Unions of `sets` with the other half's sets that are worth at most `ceiling`."""
        assert self.halves is not None
        other, joiner = self.halves[1 - side], self._joiner
        if not len(sets.values):
            return
        if "raised" not in memo:
            memo["raised"] = interference
            if other.halves:
                memo["raised"] = joiner.raised(interference, sets.masks, other.begin, other.end)
        least = target.threshold - sets.values.max()
        # The first turn of the loop ends any join that was under way.
        for batch in chain([None], other.stream(memo["raised"], least, memo.inner("stream"))):
            if batch is not None and ceiling < np.inf:
                fresh = joiner.appraise(batch.masks, interference).values <= ceiling
                batch = Sets(batch.masks[fresh], batch.values[fresh])
            if batch is None and "join" not in memo:
                yield None
                continue
            lists = [] if batch is None else [batch, sets] if side else [sets, batch]
            yield from joiner.unions(lists, self._edges, interference, target, memo.inner("join"))
            del memo["join"]

    def _usable(self, interference: Singles) -> list[StoredList]:
        """Under more interference a set is only worth less. The shortest lists come first."""
        if self.halves is None and not self.stored:
            lowest = self._joiner.noise
            every = self._joiner.appraise(self._subsets(), lowest).above(-np.inf)
            self.stored.append(StoredList(lowest, -np.inf, every))
        own = interference[self._lanes]
        usable = [
            m
            for m in self.stored
            if m.interference is interference or (m.interference[self._lanes] <= own).all()
        ]
        return sorted(usable, key=lambda stored: len(stored.sets.values))

    def _under(self, stored: StoredList, interference: Singles, threshold: float) -> Sets:
        sets = stored.sets.above(threshold)
        if stored.interference is interference:
            return sets
        return self._joiner.appraise(sets.masks, interference).above(threshold)

    def _remember(self, new: StoredList) -> None:
        own = new.interference[self._lanes]
        kept = [
            old
            for old in self.stored
            if old.threshold < new.threshold or (old.interference[self._lanes] < own).any()
        ]
        # A list under noise alone serves under any interference, so it stays.
        kept.sort(key=lambda stored: stored.interference is not self._joiner.noise)
        self.stored = [*kept[:1], *kept[1:][2 - _REMEMBERED :], new]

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
