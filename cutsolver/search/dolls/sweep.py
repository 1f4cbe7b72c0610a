"""Russian-doll search (Verfaillie, Lemaître and Schiex, 1996) along one order of the items.

*Doll* k is the subproblem over the items from k on. Its *rank* bounds the value of its feasible
sets, and its *peak* bounds the value of those whose first item is k. So

    rank[k] = max(peak[k], rank[k + 1]).

A *sweep* solves the dolls from the smallest to the largest. For doll k, a depth-first search looks
for a set that starts at k and reaches the *need*, the least value that would raise the rank. The
smaller dolls prune it: chosen items of value v, continued from item j, cannot exceed v + peak[j].

A sweep runs in *passes*, which give each doll a budget of nodes. A doll that is not decided within
it keeps an optimistic peak, and is resumed in the next pass. So every pass ends with a proved bound
on the whole space.

Some spaces prune further by *reserves*: interference that the rest of a branch is sure to cause if
it reaches the need. A *probe* is a short search that proves one. See `lanes/tables.py`.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Container, Iterator
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from cutsolver.io.checkpoints import State, require
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import SolverError
from cutsolver.search.dolls.depth_first import EXHAUSTED, FOUND
from cutsolver.search.dolls.doll import Doll, can_split, first_child, later_siblings, next_sibling
from cutsolver.search.items import Proof, without_outliers
from cutsolver.search.procedure import Context

Slice: TypeAlias = tuple[int, list[int], int, int]
"""The outcome, the path to the set found or to resume at, the set's value, and the nodes."""

PROBE_SHARE = 1.5
"""Nodes for the probes that learn reserves, per node for the dolls.

More gives stronger reserves, and leaves less time to use them.
"""
EASIER_PARTS = 4
"""A doll's easier question gets its budget over this. More favours the proof over early bounds."""
_SLICE_WORK = 12_000
"""The work outside the kernel, for a slice or for an item in a pass."""
_SLICES_PER_REJECTION = 10
"""The work for a set that the verifier rejects, in slices."""
_BRANCHES_PER_THREAD = 8
"""Threads split their branches until so many wait. More keeps them busier, but retraces more."""
_SLICES_PER_BUDGET = 8
"""A thread spends a shared budget in at least so many slices, so that the others get a part."""
_STORED_COUNTS = ("nodes", "slices", "undecided", "unvisited", "doll_nodes")
"""Attributes of a sweep, which are also their keys in a checkpoint."""


class Sweep(ABC):
    """The dolls along one order, with all that is proved about them so far.

    Here an item is numbered by its place in `order`, which holds its number in the space.

    A subclass supplies the depth-first search, `_descend`. It may also learn tables that prune
    more, through `plan_pass`, `_learn`, `_before_lower_peak`, `learnt` and `visits`.
    """

    def __init__(self, context: Context, order: Ints) -> None:
        space = context.space
        if len(order) != space.size or not np.bincount(order, minlength=space.size).all():
            raise SolverError("the order of a sweep misses an item")
        self.space = space
        self.order = order
        self.pool = context.pool
        """May be swapped for a smaller one between passes."""

        heaviest = space.heaviest[order]
        self.rank = np.append(_suffix_sums(heaviest), 0)
        """No feasible set among the items from k on has a value over rank[k]."""
        self.peak = self.rank[:-1].copy()
        """No feasible set whose first item is k has a value over peak[k]."""
        self.reached = np.zeros(len(order), np.int64)
        """The best value met in a set that starts at k, perhaps an infeasible one.

        It only sets needs, and bounds nothing.
        """
        self.dolls: dict[int, Doll] = {}
        """The undecided dolls, by their first item."""

        self.nodes = 0
        """Of the dolls and the probes together."""
        self.doll_nodes = 0
        """Of the dolls alone, since the probes were last given their share."""
        self.slices = 0
        self.undecided = 0
        """How many dolls the latest pass has left open."""
        self.unvisited = 0
        """How many items the pass under way has still to reach."""

        self._incumbent = context.incumbent
        self._clock = context.tracker.clock
        self._tuning = context.tuning.dolls
        self._threaded_work = context.tuning.threaded_work
        self._booked_work = 0
        self._node_work = space.node_work
        self._heaviest = heaviest.tolist()
        self._channel = space.item_channel[order]
        self._total = int(without_outliers(space.heaviest).sum())
        self._step = max(1, self._total // (2 * len(order)))
        """A difference in value that matters: half a typical item, unless a subclass sets it."""

    @property
    def bound(self) -> int:
        return int(self.rank[0])

    @property
    def work(self) -> int:
        return self.nodes * self._node_work + self.slices * _SLICE_WORK

    # Passes.

    def run_pass(self, budget: int) -> None:
        """Give each open doll `budget` nodes. A pass that was cut short goes on where it was."""
        if not self.unvisited:
            self.plan_pass()
            self.unvisited = len(self.order)
            self.undecided = 0
        self.visit(range(self.unvisited), budget)

    def plan_pass(self) -> Floats:
        """Take in the incumbent. Returns the nodes that each item's probes are to spend."""
        best = self._incumbent.best
        values = np.zeros(len(self.order), np.int64)
        values[best.items] = best.values
        # Each suffix of the incumbent is feasible, and its items lose nothing by being fewer.
        np.maximum(self.reached, _suffix_sums(values[self.order]), out=self.reached)
        return np.zeros(len(self.order))

    def visit(self, items: range, budget: int, held: Container[int] = ()) -> None:
        """Do the part of a pass that covers `items`. The dolls in `held` are searched elsewhere."""
        self.slices += len(items)
        for item in reversed(items):
            # Even after a stop, so that what the smaller dolls have proved reaches rank[0].
            self.inherit(item)
            if self.pool.must_stop():
                continue
            if self.is_open(item) and item not in held:
                self.decide(item, budget)
            self._learn(item)
            self.unvisited = item
            self.book_work()

    def book_work(self) -> None:
        """Charge the clock with the work since the last call."""
        work = self.work
        self._clock.spend(work - self._booked_work)
        self._booked_work = work

    # Ranks and peaks.

    def inherit(self, item: int) -> None:
        """Lower an item's peak to what the smaller dolls imply."""
        self.lower_peak(item, self.rank.item(item + 1) + self._heaviest[item])
        if self._channel[item]:
            # Channels are interchangeable, and the next item is this one on another channel.
            self.lower_peak(item, self.peak.item(item + 1))

    def lower_peak(self, item: int, peak: int) -> None:
        """Take a proved peak if it is the lower one, and bring the item's rank up to date."""
        lowest = self.peak.item(item)
        next_rank = self.rank.item(item + 1)
        if peak < lowest:
            self._before_lower_peak(item, peak)
            self.peak[item] = peak
            lowest = peak
        self.rank[item] = next_rank if next_rank > lowest else lowest

    def settled(self, item: int) -> int:
        """The value up to which a set that starts at `item` would change no rank."""
        return int(max(self.rank.item(item + 1), self.reached.item(item)))

    def is_open(self, item: int) -> bool:
        """Whether the item's doll is undecided: its peak leaves room for a set that matters."""
        return self.peak.item(item) > self.settled(item)

    # The search of one doll.

    def decide(self, item: int, budget: int) -> None:
        """Give a doll its turn in a pass. If that leaves it open, try to lower its peak a part."""
        need = self.settled(item) + 1
        doll = self.dolls.pop(item, None)
        if doll is None or need < doll.need:
            # What was pruned under a higher need may hold a set that reaches this one.
            doll = Doll.unsearched(item, need)
        doll.need = need
        if self._search(item, doll, budget):
            return

        self.dolls[item] = doll
        self.undecided += 1
        while (easier := self.easier(item, doll)) is not None:
            if not self._search(item, easier, budget // EASIER_PARTS):
                return
            doll.need = max(doll.need, self.settled(item) + 1)  # It may have found a set instead.

    def easier(self, item: int, doll: Doll) -> Doll | None:
        """The same question with a need halfway up to the peak, unless the two are close.

        With weights, a higher need is easier to refute, and still lowers the rank.
        """
        margin = self.peak.item(item) - doll.need
        if margin < max(1, self._step // 2):
            return None
        return Doll.unsearched(item, doll.need + (margin + 1) // 2)

    def _search(self, item: int, doll: Doll, budget: int) -> bool:
        """Spend up to `budget` nodes on a doll, and say whether that decided it."""
        self.explore(item, doll, budget)
        if not doll.branches:
            self.lower_peak(item, doll.need - 1)
        return bool(self.peak[item] < doll.need)

    def explore(self, item: int, doll: Doll, budget: int) -> None:
        """Spend up to `budget` nodes on the branches of `doll`, on all threads if they last.

        It lowers no peak, since these branches may be only a part of the item's doll.
        """
        pool = self.pool
        longest_slice = self._tuning.slice_work // self._node_work
        nodes_by_thread = [0] * pool.size
        idle_threads: list[int] = []

        def goes_on(allowance: int) -> bool:
            is_open = bool(doll.branches) and doll.need <= self.peak[item]
            return is_open and sum(nodes_by_thread) < allowance and not pool.must_stop()

        def take_branches(member: int, allowance: int = budget, shared: bool = True) -> None:
            # When one thread runs dry, all return, and start afresh with new branches to share.
            while goes_on(allowance) and not idle_threads:
                try:
                    path, prefix = doll.branches.pop()
                except IndexError:  # Another thread took the last one.
                    break
                nodes = allowance
                if shared:
                    prefix = self._share_out(doll, path, prefix)
                    nodes = allowance // _SLICES_PER_BUDGET + 1
                nodes = min(nodes, longest_slice)
                nodes_by_thread[member] += self._run_branch(member, doll, path, prefix, nodes)
            idle_threads.append(member)

        # Most dolls end sooner than other threads could be woken, so this one begins alone.
        opening = budget
        if pool.size > 1:
            opening = min(budget, self._threaded_work // self._node_work // 4)
        take_branches(0, opening, shared=False)
        while goes_on(budget):
            idle_threads.clear()
            pool.run(take_branches)
        self.nodes += sum(nodes_by_thread)
        self.doll_nodes += sum(nodes_by_thread)

    def _share_out(self, doll: Doll, path: list[int], prefix: int) -> int:
        """Leave parts of a branch to the other threads. Returns the prefix of the part to keep."""
        enough = _BRANCHES_PER_THREAD * self.pool.size
        while len(doll.branches) < enough and can_split(path, prefix):
            doll.branches.append(later_siblings(path, prefix))
            prefix += 1
        return prefix

    def _run_branch(
        self, member: int, doll: Doll, path: list[int], prefix: int, budget: int
    ) -> int:
        """Search a branch for one slice, and put back what is left of it. Returns the nodes."""
        outcome, path, value, nodes = self._descend(member, doll.need, path, prefix, budget)
        self.slices += 1
        if outcome == FOUND:
            path = self._take_found_set(doll, path, value)
        if outcome != EXHAUSTED and len(path) > prefix:
            doll.branches.append((path, prefix))
        return nodes

    def _take_found_set(self, doll: Doll, path: list[int], value: int) -> list[int]:
        """Take in a set that the kernel's relaxation allows, and return the path to go on from."""
        # A false set that is no better than the incumbent only loosens a rank: skip its check.
        if value > self._incumbent.value:
            exact_value = self._incumbent.consider(self.order[path], "search")
            if exact_value is None:
                self.slices += _SLICES_PER_REJECTION
                # Skip all that begins with the shortest infeasible part of the path.
                while self.space.settle(self.order[path[:-1]]) is None:
                    path.pop()
                return next_sibling(path)
            value = exact_value
        if value >= doll.need:
            doll.need = value + 1
            first_item = path[0]
            self.reached[first_item] = max(value, self.reached.item(first_item))
        return first_child(path)

    def sets_reaching(self, need: Callable[[], int]) -> Iterator[Ints | None]:
        """Every set that the kernel allows and that reaches `need()`, which may rise meanwhile.

        The sets are in the space's numbers. None stands for a pause.
        """
        budget = self._tuning.slice_work // self._node_work
        for item in range(len(self.order)):
            path = [item]
            while path and self.peak[item] >= need():
                outcome, path, _, nodes = self._descend(0, need(), path, 1, budget)
                self.nodes += nodes
                self.slices += 1
                self.book_work()
                if outcome == FOUND:
                    yield self.order[path]
                    path = first_child(path)
                else:
                    yield None

    # What a subclass supplies.

    @abstractmethod
    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        """Search the branch (path, prefix) for a set that reaches `need`, for `budget` nodes.

        `member` is the number of the thread, whose scratch space is to be used. The search may
        allow infeasible sets and overstate values, but never the reverse.
        """

    def _before_lower_peak(self, item: int, peak: int) -> None:  # noqa: B027
        """Bring in step whatever is kept relative to an item's peak."""

    def _learn(self, item: int) -> None:  # noqa: B027
        """Prepare an item, whose doll has had its turn, for use in the larger dolls."""

    def learnt(self) -> dict[str, np.ndarray]:
        """The subclass's own tables, each by item along its first axis. They can be rebuilt."""
        return {}

    @property
    def visits(self) -> Ints:
        """How often the dolls have used each part of those tables. It can be added to in place."""
        return np.zeros(0, np.int64)

    def proof(self) -> Proof | None:
        """The proof of `bound`, if the checker of certificates knows how this sweep prunes."""
        return None

    # Checkpoints.

    def state(self) -> State:
        """All that `restore` needs, as plain data that shares our arrays."""
        return {
            "order": self.order,
            "peak": self.peak,
            "reached": self.reached,
            **{name: getattr(self, name) for name in _STORED_COUNTS},
            "learnt": self.learnt(),
            "visits": self.visits,
            "total": self._total,
            "dolls": [[item, doll.need, list(doll.branches)] for item, doll in self.dolls.items()],
        }

    def restore(self, state: State) -> None:
        """Go on from a saved state. This must be a new sweep along the same order."""
        self.peak[:] = state["peak"]
        self.reached[:] = state["reached"]
        self.rank[:-1] = np.maximum.accumulate(self.peak[::-1])[::-1]
        for name in _STORED_COUNTS:
            setattr(self, name, int(state[name]))
        require(0 <= self.unvisited <= len(self.order), "a pass is out of range")
        self._booked_work = self.work

        for item, need, branches in state["dolls"]:
            doll = Doll(need, deque())
            for path, prefix in branches:
                require(self._is_branch_of(item, path, prefix), "a path is out of range")
                doll.branches.append((list(path), prefix))
            self.dolls[item] = doll
        self._restore_learnt(state)

    def _is_branch_of(self, item: int, path: list[int], prefix: int) -> bool:
        """Whether a saved branch is safe for a kernel. A path may end just past the last item."""
        size = len(self.order)
        rising = all(earlier < later for earlier, later in pairwise([-1, *path, size + 1]))
        return rising and path[0] == item < size and 0 < prefix <= len(path)

    def _restore_learnt(self, state: State) -> None:
        """Take the saved tables if they are laid out as ours. Otherwise they are learnt anew."""
        saved = state["learnt"] | {"visits": state["visits"]}
        ours = self.learnt() | {"visits": self.visits}
        # Reserves are kept by level, and the levels follow from the total. A checkpoint without
        # one took its levels from the total with the outliers.
        saved_total = state.get("total", sum(self._heaviest))
        if saved_total != self._total:
            return
        if all(name in saved and saved[name].shape == ours[name].shape for name in ours):
            for name, table in ours.items():
                table[:] = saved[name]


def _suffix_sums(values: Ints) -> Ints:
    """At k, the sum of values[k:]."""
    return values[::-1].cumsum()[::-1]
