"""Long joins on other machines.

The branches of a join are independent, so each worker advances a stack of them for one slice. The
coordinator's stacks change only when all answers are in. So a checkpoint is right at any time, and
a slice that fails is simply run again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Singles
from cutsolver.runtime.parallel.thread_pool import ThreadPool
from cutsolver.runtime.parallel.worker_pool import Round, WorkerPool
from cutsolver.runtime.tuning import Tuning
from cutsolver.search.lists.joining import Joiner, JoinStack, SetList, Target
from cutsolver.search.lists.joins import Join
from cutsolver.search.procedure import Context
from cutsolver.search.summed.table import SummedTable

_FEWEST_IDLE = 2
"""Workers. The coordinator waits for a slice, so a single one would gain nothing."""
_STACKS_PER_WORKER = 2
"""More keep a worker busy when a stack ends early, and send more copies of the sets."""
_PRIORITY = float("inf")
"""Over any pass of the dolls, since the coordinator waits."""
_BY_BRANCH = ("spans", "split", "best", "least")
"""The fields of a `Join` that have a row for each branch."""


class _PackedStack(NamedTuple):
    """A stack without its unused rows of branches, which would be most of a message."""

    join: Join
    room: int
    """How many rows of branches it had."""

    @classmethod
    def of(cls, stack: JoinStack) -> "_PackedStack":
        join, branches = stack
        used_rows = {name: getattr(join, name)[:branches] for name in _BY_BRANCH}
        return cls(join._replace(**used_rows), len(join.spans))

    def unpacked(self) -> JoinStack:
        """A copy that shares no array with this one."""
        arrays = {name: array.copy() for name, array in self.join._asdict().items()}
        branches = len(self.join.spans)
        for name in _BY_BRANCH:
            used_rows = arrays[name]
            arrays[name] = np.zeros((self.room, *used_rows.shape[1:]), used_rows.dtype)
            arrays[name][:branches] = used_rows
        return Join(**arrays), branches


class _JoinSetup(NamedTuple):
    """What is the same in all joins of one search."""

    table: SummedTable
    noise: Singles
    tuning: Tuning


class _JoinAnswer(NamedTuple):
    found: SetList
    rest: _PackedStack
    work: int


@dataclass(frozen=True)
class _JoinJob:
    """One unit of work for a worker: a slice of one stack."""

    stack: _PackedStack

    def __call__(
        self, setup: _JoinSetup, target: Target, must_stop: Callable[[], bool]
    ) -> _JoinAnswer:
        tuning = setup.tuning
        joiner = Joiner(setup.table, setup.noise, ThreadPool(1, must_stop), tuning.lists)
        enough_sets = 1 if target.eager else tuning.lists.batch
        stacks = [self.stack.unpacked()]
        batches: list[SetList] = []
        while joiner.work < tuning.cluster.most_unit and not must_stop():
            batches += joiner.run_slice(stacks, target, tuning.lists.slice_work)
            _, branches = stacks[0]
            if not branches or sum(batch.size for batch in batches) >= enough_sets:
                break
        return _JoinAnswer(joiner.merged(batches), _PackedStack.of(stacks[0]), joiner.work)


class SpreadJoiner(Joiner):
    """A joiner that hands a join to the idle workers, once it has proved to be a long one."""

    def __init__(self, table: SummedTable, noise: Singles, context: Context) -> None:
        super().__init__(table, noise, context.pool, context.tuning.lists)
        self._context = context
        self._setup = _JoinSetup(table, noise, context.tuning)

    def _go_on(self, stacks: list[JoinStack], target: Target, spent: int) -> list[SetList]:
        workers = self._context.workers
        is_long = spent >= self._context.tuning.cluster.least_unit
        if is_long and workers is not None and workers.idle >= _FEWEST_IDLE:
            wanted_stacks = _STACKS_PER_WORKER * workers.idle
            while self._share_out(stacks, wanted_stacks):
                pass
            if len(stacks) > 1 and (answers := self._answers(workers, stacks, target)):
                stacks[:] = [answer.rest.unpacked() for answer in answers]
                self.work += sum(answer.work for answer in answers)
                return [answer.found for answer in answers]
        return super()._go_on(stacks, target, spent)

    def _answers(
        self, workers: WorkerPool, stacks: list[JoinStack], target: Target
    ) -> list[_JoinAnswer] | None:
        """Send a job for each stack, and wait. None if one fails, or if the solve must stop."""
        outcomes: list[list[Any] | None] = []
        jobs = [_JoinJob(_PackedStack.of(stack)) for stack in stacks]
        workers.start(Round(jobs, self._setup, target, outcomes.append, _PRIORITY))
        while not outcomes:
            if self._pool.must_stop() or not workers.usable:
                return None
            workers.collect()
        return outcomes[0]
