"""What a worker is sent of a sweep's pass, what it does with it, and what it answers.

A job runs on its own copy of the sweep, as the pass found it. `spread_pass.py` cuts a pass into
jobs. Each kind of job says here what it does on the worker, and how its findings are taken in.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.io.checkpoints import State
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.parallel.thread_pool import ThreadPool
from cutsolver.runtime.tuning import Tuning
from cutsolver.search.dolls.doll import Doll
from cutsolver.search.dolls.sweep import Sweep
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.procedure import Context
from cutsolver.search.space import Space

_Tables: TypeAlias = dict[str, np.ndarray]
"""By name, each with the items along its first axis."""


class SweepSnapshot(NamedTuple):
    """What all jobs of one pass start from."""

    sweep: State
    incumbent_value: int


class SweepSetup(NamedTuple):
    """What is the same in all passes on one space."""

    space: Space
    instance: Instance
    tuning: Tuning

    def sweep_from(
        self, snapshot: SweepSnapshot, must_stop: Callable[[], bool]
    ) -> tuple[Sweep, Incumbent]:
        """A copy of the sweep on one thread, with its counts at 0, and its incumbent."""
        tracker = Tracker(Model(self.instance), Settings(tuning=self.tuning))
        tracker.pool = ThreadPool(1, must_stop)
        incumbent = Incumbent(self.space)
        incumbent.cut_off(snapshot.incumbent_value)

        sweep = self.space.sweep(Context(incumbent, tracker, memory=0), snapshot.sweep["order"])
        sweep.restore(snapshot.sweep)
        sweep.nodes = 0
        sweep.slices = 0
        sweep.doll_nodes = 0
        sweep.undecided = 0
        sweep.visits[:] = 0
        return sweep, incumbent


class DollPart(NamedTuple):
    """Some branches of the doll that starts at `item`, and the nodes to spend on them."""

    item: int
    doll: Doll
    budget: int
    is_easier: bool = False
    """Whether it is all of an easier question, and no part of the item's open doll."""


class SweepAnswer(NamedTuple):
    """What a job has done and proved. The counts are those of `Sweep`, for this job alone."""

    better_set: Ints
    """Items that beat the incumbent, or none."""
    nodes: int
    slices: int
    doll_nodes: int
    undecided: int
    reached: Ints
    visits: Ints
    findings: Any
    """What the job's `run` has returned."""


class SweepJob(ABC):
    """One unit of work for a worker. It never changes, since it may be run again."""

    def __call__(
        self, setup: SweepSetup, snapshot: SweepSnapshot, must_stop: Callable[[], bool]
    ) -> SweepAnswer:
        sweep, incumbent = setup.sweep_from(snapshot, must_stop)
        findings = self.run(sweep)
        return SweepAnswer(
            better_set=incumbent.items,
            nodes=sweep.nodes,
            slices=sweep.slices,
            doll_nodes=sweep.doll_nodes,
            undecided=sweep.undecided,
            reached=sweep.reached,
            visits=sweep.visits,
            findings=findings,
        )

    @abstractmethod
    def run(self, copy: Sweep) -> Any:
        """On a worker: work on a copy of the sweep, and return the findings."""

    @abstractmethod
    def take(self, sweep: Sweep, findings: Any) -> None:
        """On the coordinator: bring the findings into the sweep itself."""


@dataclass(frozen=True)
class WholePass(SweepJob):
    """A pass just as the coordinator would run it, with `budget` nodes for each doll."""

    budget: int

    def run(self, copy: Sweep) -> tuple[_Tables, dict[int, Doll]]:
        items = range(len(copy.order))
        copy.visit(items, self.budget)
        return _rows(copy, items), copy.dolls

    def take(self, sweep: Sweep, findings: tuple[_Tables, dict[int, Doll]]) -> None:
        tables, sweep.dolls = findings
        _overwrite_rows(sweep, range(len(sweep.order)), tables)


@dataclass(frozen=True)
class Probes(SweepJob):
    """The probes of some items, and none of their dolls.

    Its findings overwrite those items' peaks, so they must be taken before any that lower one.
    """

    items: range

    def run(self, copy: Sweep) -> _Tables:
        copy.visit(self.items, budget=0, held=self.items)
        return _rows(copy, self.items)

    def take(self, sweep: Sweep, findings: _Tables) -> None:
        _overwrite_rows(sweep, self.items, findings)


@dataclass(frozen=True)
class Wave(SweepJob):
    """The dolls that a fallen rank has opened, one after the other.

    When a rank falls, so does the need of the next larger doll, which must then be searched anew.
    If that decides it, its own rank falls, and so on. Most of these dolls are quick, so one job
    follows them for as long as it can, where a round for each would be slow.
    """

    items: range
    budget: int
    """Nodes for each doll."""
    total_budget: int
    """Nodes for all of them. The round waits for this job, so the rest is left to the next."""
    held: frozenset[int]
    """The items whose dolls other jobs search, in parts."""

    def run(self, copy: Sweep) -> tuple[list[int], dict[int, Doll]]:
        for item in reversed(self.items):
            copy.inherit(item)
            is_ours = copy.is_open(item) and item not in self.held
            if is_ours and copy.nodes < self.total_budget and not copy.pool.must_stop():
                copy.decide(item, self.budget)
        dolls = {item: doll for item, doll in copy.dolls.items() if item in self.items}
        return copy.peak[self.items].tolist(), dolls

    def take(self, sweep: Sweep, findings: tuple[list[int], dict[int, Doll]]) -> None:
        peaks, dolls = findings
        for item, peak in zip(self.items, peaks, strict=True):
            sweep.lower_peak(item, peak)
            if item not in self.held:
                sweep.dolls.pop(item, None)
                if item in dolls:
                    sweep.dolls[item] = dolls[item]


@dataclass(frozen=True)
class Parts(SweepJob):
    """Parts of open dolls.

    A doll that is cut into parts must be emptied before their findings are taken. Each then puts
    back what is left of its own branches.
    """

    parts: tuple[DollPart, ...]

    def run(self, copy: Sweep) -> list[Doll]:
        rests = []
        for part in self.parts:
            doll = Doll(part.doll.need, deque(part.doll.branches))
            copy.explore(part.item, doll, part.budget)
            rests.append(doll)
        return rests

    def take(self, sweep: Sweep, findings: list[Doll]) -> None:
        for part, rest in zip(self.parts, findings, strict=True):
            if not part.is_easier:
                doll = sweep.dolls[part.item]
                # Each part has ruled out its own need, so all have ruled out the highest.
                doll.need = max(doll.need, rest.need)
                doll.branches += rest.branches
            elif not rest.branches:
                sweep.lower_peak(part.item, rest.need - 1)


def _tables(sweep: Sweep) -> _Tables:
    """A sweep's peaks and learnt tables. Reserves are kept by peak, so they travel together."""
    return {"peak": sweep.peak} | sweep.learnt()


def _rows(sweep: Sweep, items: range) -> _Tables:
    return {name: table[items.start : items.stop].copy() for name, table in _tables(sweep).items()}


def _overwrite_rows(sweep: Sweep, items: range, rows: _Tables) -> None:
    for name, table in _tables(sweep).items():
        table[items.start : items.stop] = rows[name]
