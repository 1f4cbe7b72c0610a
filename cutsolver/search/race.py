"""Sweeps along many orders race, since no one can tell beforehand which is the quickest.

The race is successive halving (Li et al., 2020, "A System for Massively Parallel Hyperparameter
Tuning"). A *rung* is a budget of nodes for each doll, which triples from one rung to the next.
A sweep that has spent a rung's budget gets a score there, and only the best go on to the next.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from cutsolver.io.checkpoints import State, require, whole_numbers
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.parallel.worker_pool import WorkerPool
from cutsolver.search.dolls.sweep import Sweep
from cutsolver.search.items import Proof
from cutsolver.search.orders import orders
from cutsolver.search.procedure import BoundingProcedure, Context, Ranks
from cutsolver.search.space import Space
from cutsolver.search.spread_pass import spread_pass, whole_pass
from cutsolver.search.worker_jobs import SweepSetup

_MOST_RUNNERS = 16
"""More are likelier to include a quick order, and take more work from it. `orders` is sure to
give only as many orders as it has directions for lines, so this must be no larger."""
_GROWTH = 3
"""Of the budget, from one rung to the next. More wastes less on losers, and overshoots more."""
_PROMOTED = 0.6
"""The share of a rung's sweeps that go on. More forgives a slow start, and costs the best more."""
_MOST_WORKERS_UNCUT = 2
"""So many workers each run whole passes of a sweep, which prove more for their nodes than passes
cut into jobs. More would wait for the leading sweep, which can have nearly half of the work."""


@dataclass
class _Runner:
    """A sweep, and how far it has come in the race."""

    sweep: Sweep
    scores: list[tuple[int, int]] = field(default_factory=list)
    """For each rung that it has finished: its bound, and how many dolls were undecided."""
    progress: int = 0
    """The nodes that each doll has had of the next rung's budget."""
    on_workers: bool = False
    """Whether workers are running a pass of it."""

    @property
    def rung(self) -> int:
        """The rung that it is to finish next, counted from 0."""
        return len(self.scores)

    def standing(self) -> list[tuple[int, int]]:
        """A key that sorts the best on a rung first: by the last score, and then earlier ones."""
        return self.scores[::-1]


class Race(BoundingProcedure):
    """The Russian dolls as a procedure. Its bound is the best that any sweep has proved."""

    checkpoint_key = "Race"

    def __init__(self, space: Space, context: Context) -> None:
        self._space = space
        self._context = context
        self._pool = context.pool
        self._tuning = context.tuning.dolls
        self._unused_orders: Iterator[Ints] = orders(space)
        self._runners: list[_Runner] = []
        sweeps_in_memory = max(1, context.memory // space.sweep_bytes)
        self._most_runners = min(_MOST_RUNNERS, sweeps_in_memory)
        self._bound = int(space.heaviest.sum())

    @property
    def bound(self) -> int:
        return self._bound

    @property
    def nodes(self) -> int:
        return sum(runner.sweep.nodes for runner in self._runners)

    @property
    def work(self) -> int:
        return sum(runner.sweep.work for runner in self._runners)

    @property
    def leader(self) -> Sweep:
        """The sweep with the best bound, and among those the one that needed the least work."""
        sweeps = [runner.sweep for runner in self._runners]
        return min(sweeps, key=lambda sweep: (sweep.bound, sweep.work))

    def ranks(self) -> Iterator[Ranks]:
        for runner in self._runners:
            yield Ranks(self._space, runner.sweep.order, runner.sweep.rank[:-1])

    def proof(self) -> Proof | None:
        return self.leader.proof() if self._runners else self._space.trivial_proof()

    def step(self, owed: float) -> None:
        """Run one pass of the most deserving sweep, or else keep the workers busy."""
        workers = self._context.workers
        if workers is not None and self.work >= self._context.tuning.cluster.head_start:
            self._feed(workers)
        else:
            self._run_here()

    # Who runs next.

    def _next_runner(self) -> _Runner | None:
        """The sweep that is to begin a new rung, or None if all are in the middle of one.

        A promotion to the highest possible rung comes first, and then a newcomer.
        """
        idle = [runner for runner in self._runners if not (runner.on_workers or runner.progress)]
        highest_rung = max((runner.rung for runner in self._runners), default=0)
        for rung in range(highest_rung, 0, -1):
            arrived = sum(runner.rung >= rung for runner in self._runners)
            waiting = [runner for runner in idle if runner.rung == rung]
            promoted = arrived - len(waiting)
            if promoted < int(arrived * _PROMOTED):
                return min(waiting, key=_Runner.standing)
        if len(self._runners) < self._most_runners:
            return self._newcomer()
        # With no newcomer left, the lowest rung that still holds a sweep is emptied.
        return min(idle, key=lambda runner: (runner.rung, runner.standing()), default=None)

    def _newcomer(self) -> _Runner:
        """Enter a sweep along the next order."""
        runner = _Runner(self._space.sweep(self._context, next(self._unused_orders)))
        self._runners.append(runner)
        return runner

    def _rung_budget(self, runner: _Runner) -> int:
        """The nodes for each doll on the runner's rung."""
        return int(self._tuning.first_budget * _GROWTH**runner.rung)

    def _pass_budget(self, runner: _Runner) -> int:
        """The nodes for each doll in one pass that is not cut into jobs."""
        longest_turn = max(1, self._tuning.longest_turn // self._space.node_work)
        return min(self._rung_budget(runner), longest_turn)

    def _record_pass(self, runner: _Runner, nodes: int) -> None:
        """Take in a pass that gave each doll `nodes`, and score the runner if its rung is done."""
        runner.on_workers = False
        runner.progress += nodes
        if runner.progress >= self._rung_budget(runner):
            runner.scores.append((runner.sweep.bound, runner.sweep.undecided))
            runner.progress = 0
        self._bound = min(self._bound, runner.sweep.bound)

    # Passes in this process.

    def _run_here(self) -> None:
        """Run one pass on all threads, or if it is too short to share, one on each thread."""
        under_way = (
            runner for runner in self._runners if runner.progress or runner.sweep.unvisited
        )
        first = next(under_way, None) or self._next_runner()
        assert first is not None
        budget = self._pass_budget(first)
        is_short = self._rung_budget(first) * self._space.node_work < self._tuning.short_turn
        # The very first pass runs alone, since it ends most small solves.
        batch = self._batch(first) if is_short and self.work else [first]

        def run_alone(member: int) -> None:
            if member < len(batch):
                sweep = batch[member].sweep
                sweep.pool = self._pool.alone()
                sweep.run_pass(budget)

        if len(batch) > 1:
            self._pool.run(run_alone)
        else:
            first.sweep.pool = self._pool
            first.sweep.run_pass(budget)
        for runner in batch:
            # A pass that was cut short says nothing about its order.
            self._record_pass(runner, 0 if runner.sweep.unvisited else budget)

    def _batch(self, first: _Runner) -> list[_Runner]:
        """`first`, and for each further thread the next best on its rung."""
        threads = self._pool.size
        if first.rung == 0:
            batch = [first]
            while len(batch) < threads and len(self._runners) < self._most_runners:
                batch.append(self._newcomer())
            return batch
        peers = [
            other for other in self._runners if other.rung == first.rung and other is not first
        ]
        peers.sort(key=_Runner.standing)
        return [first, *peers[: threads - 1]]

    # Passes on workers.

    def _feed(self, workers: WorkerPool) -> None:
        """Take in the workers' answers, and send them more passes.

        Rungs that are under way go on first. Other sweeps fill the gaps that those leave.
        """
        workers.collect()
        if self._bound <= self._context.incumbent.value:
            return
        for runner in self._runners:
            if runner.progress and not runner.on_workers and workers.usable:
                self._send(runner, workers)
        while workers.idle:
            idle_runner = self._next_runner()
            if idle_runner is None:
                break
            self._send(idle_runner, workers)

    def _send(self, runner: _Runner, workers: WorkerPool) -> None:
        """Start a pass of the runner on the workers. Higher rungs are served first."""
        context = self._context
        sweep = runner.sweep
        when_done = partial(self._record_pass, runner)
        if workers.size <= _MOST_WORKERS_UNCUT and workers.size < self._most_runners:
            round_ = whole_pass(sweep, context, self._setup, self._pass_budget(runner), when_done)
        else:
            rung_budget = self._rung_budget(runner)
            nodes_left = max(1, rung_budget - runner.progress)
            round_ = spread_pass(sweep, context, self._setup, rung_budget, nodes_left, when_done)
        round_.priority = runner.rung
        runner.on_workers = True
        workers.start(round_)

    @cached_property
    def _setup(self) -> SweepSetup:
        """It is one object for all rounds, so that the workers are sent it only once."""
        return SweepSetup(self._space, self._context.tracker.instance, self._context.tuning)

    # Checkpoints.

    def state(self) -> State:
        runners = [
            {"sweep": runner.sweep.state(), "scores": runner.scores, "given": runner.progress}
            for runner in self._runners
        ]
        return {"runners": runners}

    def restore(self, state: State) -> None:
        space = self._space
        for saved in state["runners"]:
            order = whole_numbers(saved["sweep"]["order"], space.size)
            require(len(np.unique(order)) == len(order) == space.size, "an order misses an item")
            sweep = space.sweep(self._context, order)
            scores = list(map(tuple, saved["scores"]))
            sweep.restore(saved["sweep"])
            self._runners.append(_Runner(sweep, scores, progress=int(saved["given"])))
            self._bound = min(self._bound, sweep.bound)
            next(self._unused_orders, None)  # This runner has had it.
