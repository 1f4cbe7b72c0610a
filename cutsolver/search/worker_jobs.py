"""What a worker is sent of a sweep's pass, what it does with it, and what it answers.

A job runs on its own copy of the sweep, as the pass found it. `spread_pass.py` cuts a pass into
jobs, and merges their answers.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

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

_SLICE_WORK = 30_000_000
"""On a worker, between two looks at whether the job is still wanted."""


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
        tuning = replace(self.tuning, dolls=replace(self.tuning.dolls, slice_work=_SLICE_WORK))
        tracker = Tracker(Model(self.instance), Settings(tuning=tuning))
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
    parts: list[DollPart]
    """The job's parts, with the branches that are left of them."""
    dolls: dict[int, Doll]
    """The open dolls within the job's stretch."""
    tables: dict[str, np.ndarray]
    """The stretch's rows of the `tables_by_item`."""


@dataclass(frozen=True)
class SweepJob:
    """One unit of work for a worker: parts of open dolls, or a stretch of the pass."""

    parts: tuple[DollPart, ...] = ()
    stretch: range = range(0)
    """The items to visit. No other job of the pass may report their tables."""
    budget: int = 0
    """Nodes for each doll of the stretch."""
    held: frozenset[int] = frozenset()
    """The items whose dolls other jobs search, in parts."""

    def __call__(
        self, setup: SweepSetup, snapshot: SweepSnapshot, must_stop: Callable[[], bool]
    ) -> SweepAnswer:
        """Run the job, on a worker."""
        sweep, incumbent = setup.sweep_from(snapshot, must_stop)
        searched_parts = []
        for part in self.parts:
            # The job itself stays as it is, since it may be run again.
            doll = Doll(part.doll.need, deque(part.doll.branches))
            sweep.explore(part.item, doll, part.budget)
            searched_parts.append(part._replace(doll=doll))
        sweep.visit(self.stretch, self.budget, self.held)

        rows = slice(self.stretch.start, self.stretch.stop)
        return SweepAnswer(
            better_set=incumbent.items,
            nodes=sweep.nodes,
            slices=sweep.slices,
            doll_nodes=sweep.doll_nodes,
            undecided=sweep.undecided,
            reached=sweep.reached,
            visits=sweep.visits,
            parts=searched_parts,
            dolls={item: doll for item, doll in sweep.dolls.items() if item in self.stretch},
            tables={name: table[rows].copy() for name, table in tables_by_item(sweep).items()},
        )


def tables_by_item(sweep: Sweep) -> dict[str, np.ndarray]:
    """A sweep's peaks and learnt tables. Reserves are kept by peak, so they travel together."""
    return {"peak": sweep.peak} | sweep.learnt()
