"""Sweeps in many directions race, since the direction changes a proof's time a hundredfold.

The race is successive halving (Li et al., 2020, "A System for Massively Parallel Hyperparameter
Tuning"): a sweep's budget triples from rung to rung, and only the best on a rung go on to the next.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from cutsolver.search.dolls.directions import DIRECTIONS, orders
from cutsolver.search.dolls.sweep import Sweep
from cutsolver.search.procedure import BoundingProcedure, Context, Proof
from cutsolver.support.arrays import Ints


@dataclass
class _Runner:
    sweep: Sweep
    scores: list[tuple[int, int]] = field(default_factory=list)
    """The bound and the number of undecided dolls, on each rung reached."""
    passes: int = 0
    """Passes made towards the next rung."""


class Race(BoundingProcedure):
    def __init__(self, context: Context) -> None:
        space = context.space
        self._context = context
        self._pool = context.pool
        self._tuning = context.tuning.dolls
        self._orders: Iterator[Ints] = orders(space)
        self._runners: list[_Runner] = []
        self._running: _Runner | None = None
        self._places = min(DIRECTIONS, max(1, context.memory // space.sweep_bytes))
        self._bound = int(space.heaviest.sum())

    @property
    def bound(self) -> int:
        return self._bound

    def sweeps(self) -> Iterator[Sweep]:
        return (runner.sweep for runner in self._runners)

    def proof(self) -> Proof | None:
        if not self._runners:
            return self._context.space.trivial_proof()
        return min(self.sweeps(), key=lambda sweep: (sweep.bound, sweep.work)).proof()

    @property
    def nodes(self) -> int:
        return sum(runner.sweep.nodes for runner in self._runners)

    @property
    def work(self) -> int:
        return sum(runner.sweep.work for runner in self._runners)

    def step(self) -> None:
        """Run one pass of the most deserving sweep."""
        runner = self._running or self._next_runner()
        budget = self._tuning.first_budget * self._tuning.growth ** len(runner.scores)
        node_work = runner.sweep.space.node_work
        short = budget * node_work < self._tuning.short_turn
        batch = self._batch(runner) if short and self.work else [runner]
        longest = self._tuning.longest_turn // node_work

        def run(member: int) -> None:
            for entrant in batch[member : member + 1]:
                entrant.sweep.pool = self._pool.alone() if len(batch) > 1 else self._pool
                entrant.sweep.run_pass(min(budget, longest))

        if len(batch) > 1:
            self._pool.run(run)
        else:
            run(0)
        for entrant in batch:
            sweep = entrant.sweep
            entrant.passes += 1
            if entrant.passes * longest >= budget:
                entrant.scores.append((sweep.bound, sweep.undecided))
                entrant.passes = 0
            self._bound = min(self._bound, sweep.bound)
        self._running = runner if runner.passes else None

    def _batch(self, first: _Runner) -> list[_Runner]:
        """`first`, and for each further thread the next best on its rung."""
        batch, rung = [first], len(first.scores)
        while not rung and len(batch) < self._pool.size and len(self._runners) < self._places:
            batch.append(self._newcomer())
        waiting = [r for r in self._runners if rung and len(r.scores) == rung and r is not first]
        return (batch + sorted(waiting, key=lambda r: r.scores[::-1]))[: self._pool.size]

    def _newcomer(self) -> _Runner:
        sweep = self._context.space.sweep(self._context, next(self._orders))
        self._runners.append(_Runner(sweep))
        return self._runners[-1]

    def _next_runner(self) -> _Runner:
        highest = max((len(runner.scores) for runner in self._runners), default=0)
        for rung in range(highest - 1, -1, -1):
            rivals = [runner for runner in self._runners if len(runner.scores) > rung]
            rivals.sort(key=lambda runner: runner.scores[rung::-1])
            promoted = sum(len(runner.scores) > rung + 1 for runner in rivals)
            if promoted < int(len(rivals) * self._tuning.promoted):
                return next(runner for runner in rivals if len(runner.scores) == rung + 1)
        if len(self._runners) < self._places:
            return self._newcomer()
        return self._lowest_waiting()

    def _lowest_waiting(self) -> _Runner:
        """With no newcomer left, the lowest rung that still holds a sweep is emptied."""
        lowest = min(len(runner.scores) for runner in self._runners)
        waiting = [runner for runner in self._runners if len(runner.scores) == lowest]
        return min(waiting, key=lambda runner: runner.scores[::-1])
