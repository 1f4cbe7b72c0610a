"""Bound a space by joining lists of good sets, as Horowitz and Sahni (1974) do for the knapsack.

The items are bisected again and again. A set that beats the incumbent is the union of a nearly
optimal set from each half, so each region lists only those, from the lists of its own halves.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from cutsolver.io.checkpoints import State
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.turns import NO_TURN, Share
from cutsolver.search.bisection import Tree, leaves
from cutsolver.search.lists import saving
from cutsolver.search.lists.joining import Joiner, Sets, Target
from cutsolver.search.lists.memo import Memo
from cutsolver.search.lists.regions import ListTooLong, Region
from cutsolver.search.procedure import BoundingProcedure, Context

_LEAD = 15_000_000
"""Of the dolls' work, by which the lists start ahead, since a pass cannot be cut short."""
_TRIAL_WORK, _TRAILING_SHARE = 1_000_000_000, 1
"""After that work, lists whose bound is worse than the dolls' get only this share."""
_CUT_EFFORTS = (1, 8, 50)
"""For choosing the bisections, in successive attempts."""
_PATIENCE = 8
"""An attempt ends when its search has taken this many times the work of its bisections."""


class ListSearch(BoundingProcedure):
    checkpoint_key = "ListSearch"

    def __init__(self, context: Context) -> None:
        self._context = context
        self._incumbent = context.incumbent
        self._tuning = context.tuning.lists
        self._bound = int(context.space.heaviest.sum())
        self._work = 0
        self._given_up = False
        self._slices: Iterator[None] | None = None
        self._memo = Memo()
        self._root: Region | None = None

    @property
    def bound(self) -> int:
        return self._bound

    @property
    def work(self) -> int:
        return self._work

    @property
    def ended(self) -> bool:
        return self._given_up or not self._context.shares.lists

    def share(self, trailing: bool) -> Share:
        shares, workers = self._context.shares, self._context.workers
        if workers is not None:  # They have the dolls.
            return NO_TURN if workers.needs_attention else Share(0, math.inf, shares.head_start)
        ratio = _TRAILING_SHARE if trailing and self.work > _TRIAL_WORK else shares.lists
        if self.work < 2 * shares.lists_wait:  # So far, either may be the first to end.
            ratio = min(ratio, 2)
        return Share(
            ratio, ratio * (_LEAD - shares.lists_wait), shares.head_start + shares.lists_wait
        )

    def step(self, owed: float) -> None:
        if not self._context.has_lists:
            self._given_up = True
            return
        until = self.work + self._tuning.turn_work
        self._slices = self._slices or self._attempts()
        for _ in self._slices:
            if self.work > until or self._context.pool.must_stop():
                return
        self._given_up = True

    def _spend(self, work: int) -> None:
        self._work += work
        self._context.tracker.clock.spend(work)

    def state(self) -> State:
        state: State = {"bound": self._bound, "work": self._work, "given_up": self._given_up}
        memo = saving.plain({} if self._given_up else self._memo)
        if self._root is not None:
            known = [(region.stored, region.bests) for region in self._root.regions()]
            memo["under way"]["search"]["known"] = saving.plain(known)
        return state | {"layout": saving.LAYOUT, "memo": memo}

    def restore(self, state: State) -> None:
        if not self._context.certified:
            self._bound, self._work = int(state["bound"]), int(state["work"])
            self._given_up = bool(state["given_up"])
            if state["layout"] == saving.LAYOUT:
                self._memo = saving.revived(state["memo"])

    def _attempts(self) -> Iterator[None]:
        """A search that takes far longer than its bisections did starts again on better ones."""
        tuning, memo = self._tuning, self._memo
        for effort in _CUT_EFFORTS[memo.setdefault("attempt", 0) :]:
            own = memo.inner("under way")
            begun = own.setdefault("begun", self.work)
            tree = yield from own.once(
                "tree", self._tree, np.arange(self._context.space.size), effort
            )
            cutting = self.work - begun + effort * tuning.turn_work
            until = own.setdefault("until", self.work + _PATIENCE * cutting)
            try:
                for _ in self._search(tree, own.inner("search")):
                    yield
                    if self.work > until and effort != _CUT_EFFORTS[-1]:
                        break
                else:
                    return
            except ListTooLong:
                pass
            finally:
                self._root = None
            del memo["under way"]
            memo["attempt"] += 1

    def _tree(self, items: Ints, effort: int, memo: Memo) -> Generator[None, None, Tree]:
        if len(items) <= self._tuning.leaf_items:
            return items
        while "halves" not in memo:
            start = (bisector := self._context.bisector).work
            halves, cut_short = bisector.halves(items, effort), self._context.pool.must_stop()
            self._spend(bisector.work - start)
            if not cut_short or "cut short" in memo:  # A hasty cut gets one more try.
                memo["halves"] = halves
            if cut_short:
                memo["cut short"] = True
                yield
        first = yield from memo.once("first", self._tree, memo["halves"][0], effort)
        second = yield from memo.once("second", self._tree, memo["halves"][1], effort)
        return first, second

    def _search(self, tree: Tree, memo: Memo) -> Iterator[None]:
        incumbent, order = self._incumbent, leaves(tree)
        loads = self._context.space.summed_loads
        assert loads is not None
        joiner = Joiner(*loads.ordered(order), self._context.pool, self._tuning)
        joiner.noise, joiner.work = memo.setdefault("noise", joiner.noise), memo.get("work", 0)
        self._root = root = _region(joiner, tree, 0, memo.setdefault("typical", incumbent.typical))
        for region, (stored, bests) in zip(root.regions(), memo.pop("known", ()), strict=False):
            region.stored += stored
            region.bests += bests
        target = Target(incumbent.value + 1.0, eager=True)
        for news in root.maximise(joiner.noise, target, memo.inner("maximise")):
            if isinstance(news, Sets):
                self._consider(news, order, joiner)
            elif news is not None:
                self._bound = min(self._bound, max(math.floor(news), incumbent.value))
            self._spend(joiner.work - memo.get("work", 0))
            memo["work"] = joiner.work
            yield
            target.threshold = incumbent.value + 1.0
        self._bound = incumbent.value

    def _consider(self, found: Sets, order: Ints, joiner: Joiner) -> None:
        """Values here are rounded up, so the verifier judges each set that may be better."""
        for row in np.argsort(-found.values, kind="stable"):
            if found.values[row] <= self._incumbent.value + 1:
                return
            bits = np.unpackbits(found.masks[row].astype("<i8").view(np.uint8), bitorder="little")
            self._incumbent.consider(np.sort(order[np.flatnonzero(bits)]), "lists")
            joiner.work += 100_000


def _region(joiner: Joiner, tree: Tree, begin: int, typical: float) -> Region:
    if not isinstance(tree, tuple):
        return Region(joiner, begin, begin + len(tree), None, typical)
    first = _region(joiner, tree[0], begin, typical)
    second = _region(joiner, tree[1], first.end, typical)
    return Region(joiner, begin, second.end, (first, second), typical)
