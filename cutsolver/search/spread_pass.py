"""One pass of a sweep, as a round of units for other machines.

Each unit works on its own copy of the sweep as the round found it. What it proves from those tables
holds for ever, so the answers can be merged in any order. The dolls that are open are cut into
branches. All else in a pass is done in *stretches* of items, each of which owns its items' tables.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.io.checkpoints import State
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.parallel.thread_pool import ThreadPool
from cutsolver.runtime.parallel.worker_pool import Round
from cutsolver.runtime.tuning import Tuning
from cutsolver.search.dolls.doll import Doll
from cutsolver.search.dolls.sweep import PROBE_SHARE, Sweep
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.procedure import Context
from cutsolver.search.space import Space

_MANY_WORKERS = 32
"""On more, units are larger, or the coordinator could not hand them out in time."""
_ROUNDS_PER_RUNG, _UNITS_PER_WORKER = 4, 3
"""At the least in a long rung; and in a round, where the race allows so much work."""
_SLICE_WORK = 30_000_000
"""On a worker, between two looks at whether the unit is still wanted."""


class Snapshot(NamedTuple):
    sweep: State
    best_worth: int


class Ground(NamedTuple):
    """What is the same in all rounds on one space."""

    space: Space
    instance: Instance
    tuning: Tuning

    def copy_of(self, snapshot: Snapshot, must_stop: Callable[[], bool]) -> tuple[Sweep, Incumbent]:
        dolls = replace(self.tuning.dolls, slice_work=_SLICE_WORK)
        tracker = Tracker(Model(self.instance), Settings(tuning=replace(self.tuning, dolls=dolls)))
        tracker.pool = ThreadPool(1, must_stop)
        incumbent = Incumbent(self.space)
        incumbent.cut_off(snapshot.best_worth)
        context = Context(incumbent, tracker, 0)
        sweep = self.space.sweep(context, snapshot.sweep["order"])
        sweep.restore(snapshot.sweep)
        sweep.nodes = sweep.slices = sweep.doll_nodes = sweep.undecided = sweep.visits[:] = 0
        return sweep, incumbent


class Part(NamedTuple):
    """Some branches of a doll, and the nodes to spend on them."""

    item: int
    doll: Doll
    budget: int
    whole: bool = False
    """Whether it is a question of its own, and no part of the item's open doll."""


class Answer(NamedTuple):
    found: Ints
    """A set that beats the incumbent, if it has any items."""
    counts: tuple[int, int, int, int]
    reached: Ints
    visits: Ints
    parts: list[Part]
    dolls: dict[int, Doll]
    tables: dict[str, np.ndarray]


@dataclass(frozen=True)
class Unit:
    parts: tuple[Part, ...] = ()
    stretch: range = range(0)
    budget: int = 0
    held: frozenset[int] = frozenset()

    def __call__(self, ground: Ground, snapshot: Snapshot, must_stop: Callable[[], bool]) -> Answer:
        sweep, incumbent = ground.copy_of(snapshot, must_stop)
        parts = [p._replace(doll=Doll(p.doll.need, deque(p.doll.branches))) for p in self.parts]
        for part in parts:
            sweep.explore(part.item, part.doll, part.budget)
        sweep.visit(self.stretch, self.budget, self.held)
        own = slice(self.stretch.start, self.stretch.stop)
        return Answer(
            incumbent.items,
            (sweep.nodes, sweep.slices, sweep.doll_nodes, sweep.undecided),
            sweep.reached,
            sweep.visits,
            parts,
            {item: doll for item, doll in sweep.dolls.items() if item in self.stretch},
            {name: table[own].copy() for name, table in _owned(sweep).items()},
        )


def spread_pass(
    sweep: Sweep,
    context: Context,
    ground: Ground,
    rung: int,
    left: int,
    then: Callable[[int], None],
) -> Round:
    """Of a `rung` of nodes for each doll, so many are `left`. `then` is told how many it gave."""
    tuning, node_work = context.tuning.cluster, sweep.space.node_work
    workers = context.workers.size if context.workers else 1
    wanted = _UNITS_PER_WORKER * workers
    coarser = max(1, tuning.few_workers / workers, workers / _MANY_WORKERS)
    most_unit = coarser * tuning.most_unit
    probing, items = sweep.plan_pass() * node_work, range(len(sweep.order))
    dolls = {item: doll for item, doll in sweep.dolls.items() if _goes_on(sweep, item, doll)}
    work_per_node = (1 + PROBE_SHARE) * max(1, len(dolls)) * node_work
    longest = max(1, context.tuning.dolls.longest_turn // node_work)
    if left <= longest and left * work_per_node < most_unit:
        budget, units = left, [Unit(stretch=items, budget=left)]
    else:
        # What one unit proves helps the others only in the next round, so a rung takes several.
        filling = max(longest, int(wanted * most_unit / work_per_node))
        budget = min(left, filling, math.ceil(rung / _ROUNDS_PER_RUNG))
        unit_work = min(
            max(budget * work_per_node / wanted, coarser * tuning.least_unit), most_unit
        )
        nodes, held = max(1, int(unit_work / node_work)), frozenset(dolls)
        units = [
            Unit((), own, min(budget, longest), held) for own in _stretches(probing, unit_work)
        ]
        parts = [
            p for item, doll in dolls.items() for p in _parts(sweep, item, doll, budget, nodes)
        ]
        units += map(Unit, _bundles(parts, nodes))

    def merge(answers: list[Any] | None) -> None:
        if answers is not None:
            _merge(sweep, context.incumbent, units, answers)
        then(0 if answers is None else budget)

    return Round(units, ground, Snapshot(sweep.state(), context.incumbent.value), merge)


def _owned(sweep: Sweep) -> dict[str, np.ndarray]:
    """Reserves are kept relative to their item's peak, so the two travel together."""
    return {"peak": sweep.peak} | sweep.learnt()


def _goes_on(sweep: Sweep, item: int, doll: Doll) -> bool:
    return bool(doll.branches) and doll.need == sweep.settled(item) + 1 <= sweep.peak[item]


def _stretches(work: Floats, unit_work: float) -> list[range]:
    """Of about equal work, the heaviest first."""
    cuts = np.flatnonzero(np.diff(work.cumsum() // unit_work)) + 1
    stretches = [range(*ends) for ends in pairwise([0, *cuts.tolist(), len(work)])]
    return sorted(stretches, key=lambda own: -work[own].sum())


def _parts(sweep: Sweep, item: int, doll: Doll, budget: int, most: int) -> Iterator[Part]:
    count, branches = math.ceil(budget / most), list(doll.branches)
    # The branch with the shortest prefix holds the most work, and gives up its later siblings.
    while len(branches) < 3 * count > 3:
        deep = [branch for branch in branches if branch[1] < len(branch[0]) - 1]
        if not deep:
            break
        path, prefix = widest = min(deep, key=lambda branch: branch[1])
        branches.remove(widest)
        branches += [([*path[:prefix], path[prefix] + 1], prefix), (path, prefix + 1)]
    branches.sort(key=lambda branch: branch[1])
    for first in range(min(count, len(branches))):
        yield Part(item, Doll(doll.need, deque(branches[first::count])), budget // count)
    if (easier := sweep.easier(item, doll)) is not None:
        yield Part(item, easier, min(most, budget // 4), whole=True)


def _bundles(parts: list[Part], most: int) -> Iterator[tuple[Part, ...]]:
    bundle: list[Part] = []
    for part in parts:
        if bundle and sum(each.budget for each in bundle) + part.budget > 1.2 * most:
            yield tuple(bundle)
            bundle = []
        bundle.append(part)
    if bundle:
        yield tuple(bundle)


def _merge(sweep: Sweep, incumbent: Incumbent, units: list[Unit], answers: list[Answer]) -> None:
    sweep.undecided = sweep.unvisited = 0
    joined: dict[int, Doll] = {}
    for unit, answer in zip(units, answers, strict=True):
        if len(answer.found):
            incumbent.consider(answer.found, "search")
        nodes, slices, doll_nodes, undecided = answer.counts
        sweep.nodes, sweep.slices = sweep.nodes + nodes, sweep.slices + slices
        sweep.doll_nodes, sweep.undecided = (
            sweep.doll_nodes + doll_nodes,
            sweep.undecided + undecided,
        )
        np.maximum(sweep.reached, answer.reached, out=sweep.reached)
        sweep.visits[:] += answer.visits
        for name, table in _owned(sweep).items():
            table[unit.stretch.start : unit.stretch.stop] = answer.tables[name]
        sweep.dolls = {k: d for k, d in sweep.dolls.items() if k not in unit.stretch} | answer.dolls
    for part in (part for answer in answers for part in answer.parts):
        if not part.whole:
            doll = joined.setdefault(part.item, Doll(0, deque()))
            doll.need = max(doll.need, part.doll.need)
            doll.branches += part.doll.branches
        elif not part.doll.branches:
            sweep.lower_peak(part.item, part.doll.need - 1)
    for item, doll in joined.items():
        sweep.dolls[item] = doll
        if not doll.branches:
            sweep.lower_peak(item, sweep.dolls.pop(item).need - 1)
    for item in reversed(range(len(sweep.order))):
        sweep.inherit(item)
    sweep.undecided += sum(sweep.peak.item(item) > sweep.settled(item) for item in joined)
    sweep.book_work()
