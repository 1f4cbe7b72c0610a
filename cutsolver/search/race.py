"""Sweeps along many orders race, since no one can tell beforehand which is the quickest.

The race is successive halving (Li et al., 2020, "A System for Massively Parallel Hyperparameter
Tuning"): a sweep's budget triples from rung to rung, and only the best on a rung go on to the next.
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
from cutsolver.search.spread_pass import Ground, spread_pass

DIRECTIONS = 16
"""Twice as many measured no faster."""
_GROWTH, _PROMOTED = 3, 0.6
"""From one rung to the next: the growth of the budget, and the share of directions that go on."""


@dataclass
class _Runner:
    sweep: Sweep
    scores: list[tuple[int, int]] = field(default_factory=list)
    """The bound and the number of undecided dolls, on each rung reached."""
    given: int = 0
    """Nodes for each doll, towards the next rung."""
    away: bool = False
    """Whether workers have a round of it."""


class Race(BoundingProcedure):
    checkpoint_key = "Race"

    def __init__(self, space: Space, context: Context) -> None:
        self._space, self._context = space, context
        self._pool = context.pool
        self._tuning = context.tuning.dolls
        self._orders: Iterator[Ints] = orders(space)
        self._runners: list[_Runner] = []
        self._places = min(DIRECTIONS, max(1, context.memory // space.sweep_bytes))
        self._bound = int(space.heaviest.sum())

    @property
    def bound(self) -> int:
        return self._bound

    def ranks(self) -> Iterator[Ranks]:
        return (Ranks(self._space, r.sweep.order, r.sweep.rank[:-1]) for r in self._runners)

    @property
    def leader(self) -> Sweep:
        return min(self._runners, key=lambda r: (r.sweep.bound, r.sweep.work)).sweep

    def proof(self) -> Proof | None:
        return self.leader.proof() if self._runners else self._space.trivial_proof()

    @property
    def nodes(self) -> int:
        return sum(runner.sweep.nodes for runner in self._runners)

    @property
    def work(self) -> int:
        return sum(runner.sweep.work for runner in self._runners)

    def step(self, owed: float) -> None:
        """Run one pass of the most deserving sweep."""
        workers = self._context.workers
        if workers is not None and self.work >= self._context.tuning.cluster.head_start:
            self._feed(workers)
            return
        under_way = (r for r in self._runners if r.given or r.sweep.unvisited)
        runner = next(under_way, None) or self._next_runner()
        assert runner is not None
        node_work = self._space.node_work
        budget = min(self._budget(runner), max(1, self._tuning.longest_turn // node_work))
        short = self._budget(runner) * node_work < self._tuning.short_turn
        batch = self._batch(runner) if short and self.work else [runner]

        def run(member: int) -> None:
            for entrant in batch[member : member + 1]:
                entrant.sweep.pool = self._pool.alone() if len(batch) > 1 else self._pool
                entrant.sweep.run_pass(budget)

        if len(batch) > 1:
            self._pool.run(run)
        else:
            run(0)
        for entrant in batch:  # A pass that was cut short says nothing about its direction.
            self._score(entrant, 0 if entrant.sweep.unvisited else budget)

    def state(self) -> State:
        return {
            "runners": [
                {"sweep": runner.sweep.state(), "scores": runner.scores, "given": runner.given}
                for runner in self._runners
            ]
        }

    def restore(self, state: State) -> None:
        space = self._space
        for saved in state["runners"]:
            order = whole_numbers(saved["sweep"]["order"], space.size)
            require(len(np.unique(order)) == len(order) == space.size, "an order misses an item")
            sweep, scores = space.sweep(self._context, order), list(map(tuple, saved["scores"]))
            sweep.restore(saved["sweep"])
            self._runners.append(_Runner(sweep, scores, int(saved["given"])))
            self._bound = min(self._bound, sweep.bound)
            next(self._orders, None)

    def _feed(self, workers: WorkerPool) -> None:
        """Sweeps on lower rungs fill the gaps that the leader's rounds leave."""
        workers.collect()
        if self._bound <= self._context.incumbent.value:
            return
        for runner in self._runners:
            if runner.given and not runner.away and workers.usable:
                self._send(runner, workers)
        while workers.hungry and (idle := self._next_runner()) is not None:
            self._send(idle, workers)

    def _send(self, runner: _Runner, workers: WorkerPool) -> None:
        budget, then = self._budget(runner), partial(self._score, runner)
        left = max(1, budget - runner.given)
        round_ = spread_pass(runner.sweep, self._context, self._ground, budget, left, then)
        runner.away, round_.priority = True, len(runner.scores)
        workers.start(round_)

    @cached_property
    def _ground(self) -> Ground:
        return Ground(self._space, self._context.tracker.instance, self._context.tuning)

    def _budget(self, runner: _Runner) -> int:
        return int(self._tuning.first_budget * _GROWTH ** len(runner.scores))

    def _score(self, runner: _Runner, nodes: int) -> None:
        runner.away, runner.given = False, runner.given + nodes
        if runner.given >= self._budget(runner):
            runner.scores.append((runner.sweep.bound, runner.sweep.undecided))
            runner.given = 0
        self._bound = min(self._bound, runner.sweep.bound)

    def _batch(self, first: _Runner) -> list[_Runner]:
        """`first`, and for each further thread the next best on its rung."""
        batch, rung = [first], len(first.scores)
        while not rung and len(batch) < self._pool.size and len(self._runners) < self._places:
            batch.append(self._newcomer())
        waiting = [r for r in self._runners if rung and len(r.scores) == rung and r is not first]
        return (batch + sorted(waiting, key=lambda r: r.scores[::-1]))[: self._pool.size]

    def _newcomer(self) -> _Runner:
        sweep = self._space.sweep(self._context, next(self._orders))
        self._runners.append(_Runner(sweep))
        return self._runners[-1]

    def _next_runner(self) -> _Runner | None:
        """Of those that are not on their way to a rung already."""
        idle = [runner for runner in self._runners if not (runner.away or runner.given)]
        highest = max((len(runner.scores) for runner in self._runners), default=0)
        for rung in range(highest - 1, -1, -1):
            rivals = [runner for runner in self._runners if len(runner.scores) > rung]
            waiting = [runner for runner in idle if len(runner.scores) == rung + 1]
            if len(rivals) - len(waiting) < int(len(rivals) * _PROMOTED):
                return min(waiting, key=lambda runner: runner.scores[::-1])
        if len(self._runners) < self._places:
            return self._newcomer()
        # With no newcomer left, the lowest rung that still holds a sweep is emptied.
        return min(idle, key=lambda runner: (len(runner.scores), runner.scores[::-1]), default=None)
