"""The dolls of one region, which is some of the items with all targets that they can serve.

The inner dolls are solved from the smallest up, for their ranks. The whole region is searched in
*stages*, each for the sets over a lower need than the last. So its bound falls as the work grows.
"""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.runtime.arrays import Ints, Singles, no_links
from cutsolver.search.coverage import arranging
from cutsolver.search.coverage.dolls import (
    AIDED,
    ALL,
    DEPTH,
    EXHAUSTED,
    FOUND,
    KINDS,
    Dolls,
    Stack,
    Task,
    descend,
)
from cutsolver.search.coverage.table import NO_LINK, CoverageTable, padded

_SLICE_WORK = 10_000_000
"""For each thread, between two looks at the clock."""
_CALL_WORK = 20_000
_QUOTIENT_ERROR = 1e-12
"""Relative. It covers the rounding of a rank, as that is counted in whole units and back."""
_SHARED_NODES = 30_000
"""After a search of so many nodes, the next one is cut into patterns for the threads."""
_FORCED_ITEMS = 7
"""The length of those patterns. More keep the threads busy to the end, and repeat more work."""
_UNSOLVED_SHARE = 0.2
"""Of the items: the largest dolls, whose ranks would prune too little to repay their search."""
_MOST_UNSOLVED = 16
"""With more dolls unsolved, a stage would try nearly every pattern of their items."""
_INNER_NODES = 1_000_000
_INNER_SHARE = 1.0
"""The inner dolls get so many nodes, and then so many for each node of the stages."""
_INNER_SLACK = 1e-5
"""Relative. An inner doll's rank may be so much too high, which spares it the search of ties."""
_STAGE_GROWTH = 3.5
"""The steps aim at so many times the last stage's nodes. Less gives more bounds, at a cost."""
_LONGEST_STEP = 0.4
"""As a share of the gap."""
_LAST_STEPS = 1.4
"""A stage goes all the way if the gap is within so many steps."""
_MOST_UNPACED_STAGES = 8
"""After so many that were too short to tell the pace, the next one goes all the way."""
_FEW_NODES = 200_000
"""A stage of fewer says nothing of the pace. A proof that should take fewer needs no stages."""


class _Scope(NamedTuple):
    """What a doll of one kind counts."""

    task: Task
    aid: Singles
    """At [target]: the highest budget of an outside item that may serve it for free."""


@dataclass
class Goal:
    """What a search is after: every set with a value over `need`."""

    need: float
    on_set: Callable[[Ints, float], None]
    """Gets each such set's items and overstated value. It may raise the need."""


class Region:
    """The search of a region. All values are in the table's scale."""

    def __init__(
        self, tracker: Tracker, table: CoverageTable, order: Ints, keeps_losses: bool = False
    ) -> None:
        """`order` holds the region's items. `keeps_losses` is for listing sets, as in `Dolls`."""
        self._tracker = tracker
        self._order = order
        self._unit = (tracker.unit or 0) / table.scale
        self._dolls, self._outside_budget = _arranged(table, order, keeps_losses)
        self._stacks = [Stack.of(self._dolls) for _ in range(tracker.pool.size)]
        self._node_work = 30 + len(self._dolls.worth) // 5

        self._smallest_unsolved = len(order) - 1
        self._best_places = [no_links() for _ in KINDS]
        """For each kind, the best set of the last doll that was solved, by places in the order."""
        self._last_nodes = 0
        self._inner_nodes = 0
        self._stage_nodes = 0
        self.bound = self._dolls.rank.item(0, AIDED)
        """No set of the region has a higher value."""

    def steps(
        self, cutoff: Callable[[], float], on_set: Callable[[Ints, float], None]
    ) -> Iterator[None]:
        """Lower the bound to `cutoff()`, and hand `on_set` every set that may be over that."""
        pace = _Pace()
        while self.bound > cutoff():
            yield from self._solve_inner_dolls()
            gap = self.bound - cutoff()
            expected_nodes = self._last_nodes * 2.0 ** min(self._smallest_unsolved + 1, 100)
            step = gap if expected_nodes < _FEW_NODES else pace.next_step(gap)
            floor = self.bound - step if step < gap else -math.inf

            nodes = yield from self._run_stage(floor, cutoff, on_set)
            pace.record(step, nodes)
            yield

    def _run_stage(
        self, floor: float, cutoff: Callable[[], float], on_set: Callable[[Ints, float], None]
    ) -> Generator[None, None, int]:
        """Visit all sets over the floor and the cutoff. Returns the nodes."""

        def take(items: Ints, value: float) -> None:
            on_set(items, value)
            goal.need = max(floor, cutoff())

        goal = Goal(max(floor, cutoff()), take)
        nodes = yield from self._search(self._scope(0, ALL), goal)
        self._stage_nodes += nodes
        self.bound = min(self.bound, goal.need)
        return nodes

    def value_of(self, items: Ints) -> float:
        """About the value that a set's items within the region have there."""
        return self._value_in(self._scope(0, ALL), np.flatnonzero(np.isin(self._order, items)))

    def just_over(self, value: float) -> float:
        """A need over `value` that gives next to nothing away."""
        return value + max(0.99 * self._unit, _INNER_SLACK * abs(value))

    def _solve_inner_dolls(self) -> Iterator[None]:
        """Solve further dolls, for as long as they have had less than their share."""
        least = max(1, round(_UNSOLVED_SHARE * len(self._order)))
        while self._smallest_unsolved >= min(least, _MOST_UNSOLVED):
            has_had_enough = self._inner_nodes > _INNER_NODES + _INNER_SHARE * self._stage_nodes
            if has_had_enough and self._smallest_unsolved < _MOST_UNSOLVED:
                return
            for kind in KINDS:
                yield from self._solve_doll(self._smallest_unsolved, kind)
            self._smallest_unsolved -= 1

    def _scope(self, first: int, kind: int) -> _Scope:
        first_far = self._dolls.start.item(first)
        aid = np.full_like(self._outside_budget[first], NO_LINK)
        if kind == AIDED:
            aid[first_far:] = self._outside_budget[first, first_far:]
        return _Scope(Task(first, 0 if kind == ALL else first_far, forced=0, pattern=0), aid)

    def _solve_doll(self, first: int, kind: int) -> Iterator[None]:
        """Find an inner doll's rank, starting from the best set of the next smaller one."""
        dolls = self._dolls
        scope = self._scope(first, kind)
        best = self._best_places[kind]
        with_first = np.append(first, best[dolls.sender[best] != dolls.sender[first]])
        starts = *self._best_places, with_first
        self._best_places[kind] = max(starts, key=partial(self._value_in, scope))

        def take(items: Ints, value: float) -> None:
            if self.just_over(value) > goal.need:
                goal.need = self.just_over(value)
                self._best_places[kind] = np.flatnonzero(np.isin(self._order, items))

        goal = Goal(self.just_over(self._value_in(scope, self._best_places[kind])), take)
        self._inner_nodes += yield from self._search(scope, goal)
        rank = goal.need
        if self._unit:
            whole_units = math.floor(rank / self._unit * (1 + _QUOTIENT_ERROR))
            rank = min(rank, whole_units * self._unit * (1 + _QUOTIENT_ERROR))
        dolls.rank[first, kind] = rank
        if kind == AIDED:
            # Until they are solved, the larger dolls count all of their further territories.
            worth_before = np.append(0, dolls.worth.cumsum(dtype=np.float64))[dolls.start]
            dolls.rank[:first, kind] = rank + worth_before[first] - worth_before[:first]
            self.bound = min(self.bound, dolls.rank.item(0, kind))

    def _value_in(self, scope: _Scope, places: Ints) -> float:
        dolls = self._dolls
        if (dolls.spending[places].sum(axis=0) > 1).any():
            return -math.inf
        limit = np.vstack((scope.aid, dolls.limit[places])).max(axis=0)
        is_served = dolls.heard[places].sum(axis=0) <= limit
        is_served[: scope.task.first_target] = False
        return float(dolls.worth[is_served].sum(dtype=np.float64) - dolls.cost[places].sum())

    def _search(self, scope: _Scope, goal: Goal) -> Generator[None, None, int]:
        """Search a doll to its end, on all threads if it is large. Returns the nodes."""
        tracker = self._tracker
        dolls = self._dolls
        aided_worth = self._value_in(scope, no_links())
        threads = tracker.pool.size if self._last_nodes > _SHARED_NODES else 1
        tasks = deque(_split(scope.task, len(self._order)) if threads > 1 else [scope.task])
        under_way: dict[int, Task] = {}
        """The task of each thread that has one."""
        nodes = [0] * threads
        found: list[tuple[Ints, float]] = []

        def run_slice(member: int) -> None:
            """One thread's turn: it takes tasks until its work is spent, or a set is found."""
            stack = self._stacks[member]
            last_node = nodes[member] + _SLICE_WORK // self._node_work
            while nodes[member] < last_node and not found:
                if member not in under_way:
                    try:
                        under_way[member] = tasks.pop()
                    except IndexError:
                        return
                    stack.begin(scope.task.first_item, scope.aid, aided_worth)
                budget = last_node - nodes[member]
                outcome, value, visited = descend(
                    dolls, stack, under_way[member], goal.need, budget
                )
                nodes[member] += visited
                if outcome == EXHAUSTED:
                    del under_way[member]
                elif outcome == FOUND:
                    found.append((self._order[stack.chosen[: stack.place[DEPTH]]], value))

        while tasks or under_way:
            nodes_before = sum(nodes)
            if threads > 1:
                tracker.pool.run(run_slice)
            else:
                run_slice(0)
            tracker.clock.spend(_CALL_WORK + (sum(nodes) - nodes_before) * self._node_work)
            tracker.count("search_nodes", sum(nodes) - nodes_before)
            while found:
                goal.on_set(*found.pop())
            yield
        self._last_nodes = sum(nodes)
        return sum(nodes)


def _split(task: Task, item_count: int) -> list[Task]:
    """A whole doll as a task for each pattern of its first items."""
    forced = min(_FORCED_ITEMS, item_count - task.first_item - 1)
    return [task._replace(forced=forced, pattern=pattern) for pattern in range(2**forced)]


class _Pace:
    """Chooses the stages' steps, on the assumption that nodes grow exponentially with depth."""

    def __init__(self) -> None:
        self._nodes = 0
        self._unpaced_stages = 0
        self._wanted_step: float | None = None

    def record(self, step: float, nodes: int) -> None:
        if nodes > max(self._nodes, _FEW_NODES) and self._nodes:
            self._wanted_step = step * math.log(_STAGE_GROWTH) / math.log(nodes / self._nodes)
        self._nodes = nodes

    def next_step(self, gap: float) -> float:
        """The whole gap, if that is not much more than a step."""
        longest = _LONGEST_STEP * gap
        if self._wanted_step is None:
            self._unpaced_stages += 1
            return longest if self._unpaced_stages <= _MOST_UNPACED_STAGES else gap
        if gap < _LAST_STEPS * self._wanted_step:
            return gap
        return min(self._wanted_step, longest)


def _arranged(table: CoverageTable, order: Ints, keeps_losses: bool) -> tuple[Dolls, Singles]:
    """A region's table, and at [k, target] the highest budget of an item before k."""
    targets = table.targets_of(order)
    territory = arranging.territories(table, order, targets)
    targets = targets[np.argsort(territory, kind="stable")]
    start = np.searchsorted(np.sort(territory), np.arange(len(order) + 1))
    cells = np.ix_(order, targets)
    budget = table.budget[cells]
    nobody = np.full(len(targets), NO_LINK, np.float32)
    outside_budget = np.maximum.accumulate(np.vstack((nobody, budget)))
    later_budget = np.maximum.accumulate(np.vstack((budget, nobody))[::-1])[::-1]
    # An item's surest targets come first, since its test ends once they repay it.
    item, target = np.nonzero(budget >= 0)
    reach = target[np.lexsort((-budget[item, target], item))]
    worth_before = np.append(0, table.worth[targets].cumsum(dtype=np.float64))
    rank = np.full((len(order) + 1, len(KINDS)), np.inf)
    rank[:, AIDED] = worth_before[-1] - worth_before[start]
    rank[-1] = 0
    dolls = Dolls(
        heard=padded(table.heard[cells]),
        limit=padded(table.limit[cells]),
        later_budget=padded(later_budget),
        worth=padded(table.worth[targets]),
        cost=table.cost[order],
        sender=table.sender[order],
        spending=table.spending[order],
        start=start,
        reach_start=np.searchsorted(item, np.arange(len(order) + 1)),
        reach=reach,
        rank=rank,
        keeps_losses=keeps_losses,
    )
    return dolls, padded(outside_budget)
