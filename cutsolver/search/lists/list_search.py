"""Bound a space by joining lists of good sets, as Horowitz and Sahni (1974) do for the knapsack.

The items are bisected again and again. A set that beats the incumbent is the union of a nearly
optimal set from each half, so each region lists only those, from the lists of its own halves.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from cutsolver.io.checkpoints import State
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.turns import Share
from cutsolver.search.bisection import Tree, leaves
from cutsolver.search.lists import saving
from cutsolver.search.lists.joining import Joiner, SetList, Target
from cutsolver.search.lists.memo import Memo
from cutsolver.search.lists.regions import ListTooLong, Region
from cutsolver.search.lists.spread_join import SpreadJoiner
from cutsolver.search.procedure import BoundingProcedure, Context

_LEAD = 15_000_000
"""Of the dolls' work, by which the lists start ahead, since a pass cannot be cut short."""
_EARLY_SHARE = 2
"""The most work for the lists per unit for the dolls, while either may be the first to end."""
_TRIAL_WORK = 1_000_000_000
"""The lists get so much work before their bound is compared with that of the dolls."""
_TRAILING_SHARE = 1
"""Work for the lists per unit for the dolls after that, while their bound is the worse."""
_CUT_EFFORTS = (1, 8, 50)
"""For choosing the bisections, in successive attempts. Better cuts give far shorter lists."""
_PATIENCE = 8
"""An attempt ends when its search has taken this many times the work of its bisections. More
patience repeats less work, but stays longer with a bad cut."""
_VERIFYING_WORK = 100_000
"""For handing one set to the incumbent."""


class ListSearch(BoundingProcedure):
    """The lists as a bounding procedure: one long generator, of which each turn runs some slices.

    It gives up if the space has no summed loads, or if a list outgrows the memory.
    """

    checkpoint_key = "ListSearch"

    def __init__(self, context: Context) -> None:
        self._context = context
        self._incumbent = context.incumbent
        self._tuning = context.tuning.lists
        self._bound = int(context.space.heaviest.sum())
        self._work = 0
        self._stopped = False
        """Whether it has finished or given up."""
        self._slices: Iterator[None] | None = None
        self._memo = Memo()
        self._root: Region | None = None
        """Of the search that is under way."""

    @property
    def bound(self) -> int:
        return self._bound

    @property
    def work(self) -> int:
        return self._work

    @property
    def ended(self) -> bool:
        return self._stopped or not self._context.shares.lists

    def share(self, trailing: bool) -> Share:
        """The lists' claim to work beside the dolls. `trailing` says that their bound is worse."""
        shares = self._context.shares
        workers = self._context.workers
        if workers is not None and not workers.idle:  # A turn of the dolls would only wait.
            return Share(ratio=0, lead=math.inf, wait=shares.head_start)
        ratio = shares.lists
        if trailing and self.work > _TRIAL_WORK:
            ratio = _TRAILING_SHARE
        if self.work < 2 * shares.lists_wait:
            ratio = min(ratio, _EARLY_SHARE)
        lead = ratio * (_LEAD - shares.lists_wait)
        return Share(ratio, lead, wait=shares.head_start + shares.lists_wait)

    def step(self, owed: float) -> None:
        if not self._context.has_lists:
            self._stopped = True
            return
        if (workers := self._context.workers) is not None:
            workers.collect(wait=False)  # The dolls' answers, which leave workers free for joins.
        turn_end = self.work + self._tuning.turn_work
        if self._slices is None:
            self._slices = self._attempts()
        for _ in self._slices:
            if self.work > turn_end or self._context.pool.must_stop():
                return
        self._stopped = True

    def state(self) -> State:
        """The memo of `_attempts`, with every region's store added to that of `_search`."""
        memo = saving.encoded({} if self._stopped else self._memo)
        if self._root is not None:
            stores = [(region.store.lists, region.store.optima) for region in self._root.regions()]
            memo["under way"]["search"]["known"] = saving.encoded(stores)
        return {
            "bound": self._bound,
            "work": self._work,
            "given_up": self._stopped,
            "layout": saving.LAYOUT,
            "memo": memo,
        }

    def restore(self, state: State) -> None:
        if self._context.certified:  # A certificate cannot rest on the lists' bound.
            return
        self._bound = int(state["bound"])
        self._work = int(state["work"])
        self._stopped = bool(state["given_up"])
        if state["layout"] == saving.LAYOUT:
            self._memo = saving.decoded(state["memo"])

    def _spend(self, work: int) -> None:
        self._work += work
        self._context.tracker.clock.spend(work)

    def _attempts(self) -> Iterator[None]:
        """The whole procedure: attempts with ever more effort for the bisections."""
        memo = self._memo
        first_attempt = memo.setdefault("attempt", 0)
        for effort in _CUT_EFFORTS[first_attempt:]:
            proved = yield from self._attempt(effort, memo.inner("under way"))
            if proved:
                return
            del memo["under way"]
            memo["attempt"] += 1

    def _attempt(self, effort: int, memo: Memo) -> Generator[None, None, bool]:
        """Bisect the items and search on that tree. Returns whether that proved the optimum.

        All attempts but the last end when the search takes far longer than the bisections did.
        """
        begun = memo.setdefault("begun", self.work)
        items = np.arange(self._context.space.size)
        tree = yield from memo.once("tree", self._tree, items, effort)
        bisecting_work = self.work - begun + effort * self._tuning.turn_work
        work_limit = memo.setdefault("until", self.work + _PATIENCE * bisecting_work)
        is_last = effort == _CUT_EFFORTS[-1]
        try:
            for _ in self._search(tree, memo.inner("search")):
                yield
                if self.work > work_limit and not is_last:
                    return False
        except ListTooLong:
            return False
        finally:
            self._root = None
        return True

    def _tree(self, items: Ints, effort: int, memo: Memo) -> Generator[None, None, Tree]:
        """Bisect `items` again and again, down to leaves that can be enumerated."""
        if len(items) <= self._tuning.leaf_items:
            return items
        while "halves" not in memo:
            bisector = self._context.bisector
            work_before = bisector.work
            halves = bisector.halves(items, effort)
            cut_short = self._context.pool.must_stop()
            self._spend(bisector.work - work_before)
            # A bisection that a stop has cut short may be poor, so it gets one more try.
            if not cut_short or "cut short" in memo:
                memo["halves"] = halves
            if cut_short:
                memo["cut short"] = True
                yield
        first = yield from memo.once("first", self._tree, memo["halves"][0], effort)
        second = yield from memo.once("second", self._tree, memo["halves"][1], effort)
        return first, second

    def _search(self, tree: Tree, memo: Memo) -> Iterator[None]:
        """Maximise over the whole tree, and take in each set and each bound that comes of it."""
        incumbent = self._incumbent
        order = leaves(tree)
        joiner = self._joiner_for(order, memo)
        self._root = self._root_for(joiner, tree, memo)
        # True values are whole, and computed ones are over them. So a better set beats this.
        target = Target(incumbent.value + 1.0, eager=True)
        for news in self._root.maximise(joiner.noise, target, memo.inner("maximise")):
            if isinstance(news, SetList):
                self._offer(news, order, joiner)
            elif news is not None:
                proved_bound = max(math.floor(news), incumbent.value)
                self._bound = min(self._bound, proved_bound)
            self._spend(joiner.work - memo.get("work", 0))
            memo["work"] = joiner.work
            yield
            target.threshold = incumbent.value + 1.0
        self._bound = incumbent.value

    def _joiner_for(self, order: Ints, memo: Memo) -> Joiner:
        """A joiner over the items in `order`, which goes on from the memo's work."""
        loads = self._context.space.summed_loads
        assert loads is not None
        table, noise = loads.ordered(order)
        # Stored lists know the noise by its identity, so a resumed search takes the saved array.
        noise = memo.setdefault("noise", noise)
        joiner = SpreadJoiner(table, noise, self._context)
        joiner.work = memo.get("work", 0)
        return joiner

    def _root_for(self, joiner: Joiner, tree: Tree, memo: Memo) -> Region:
        """The region of all items, with whatever stores a checkpoint has brought."""
        typical = memo.setdefault("typical", self._incumbent.typical)
        root = Region(joiner, tree, 0, typical)
        saved_stores = memo.pop("known", ())
        for region, (lists, optima) in zip(root.regions(), saved_stores, strict=False):
            region.store.lists.extend(lists)
            region.store.optima.extend(optima)
        return root

    def _offer(self, found: SetList, order: Ints, joiner: Joiner) -> None:
        """Hand the incumbent each set that may be better. Their values here are only bounds."""
        for row in np.argsort(-found.values, kind="stable"):
            if found.values[row] <= self._incumbent.value + 1:
                return
            mask_bytes = found.masks[row].astype("<i8").view(np.uint8)
            places = np.flatnonzero(np.unpackbits(mask_bytes, bitorder="little"))
            self._incumbent.consider(np.sort(order[places]), "lists")
            joiner.work += _VERIFYING_WORK
