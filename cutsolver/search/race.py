"""Sweeps in many directions race, since the direction changes a proof's time a hundredfold.

The race is successive halving (Li et al., 2020, "A System for Massively Parallel Hyperparameter
Tuning"): a sweep's budget triples from rung to rung, and only the best on a rung go on to the next.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from cutsolver.search.crew import Crew
from cutsolver.search.directions import DIRECTIONS, orders
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.sweep import Sweep
from cutsolver.support.arrays import Ints

_FIRST_BUDGET = 4000
"""Nodes for each doll."""
_GROWTH = 3
_PROMOTED = 0.6
_LONGEST_TURN = 80_000_000
"""The most work that one doll gets in one pass."""
_SHORT_TURN = 3_000_000
"""Threads share a shorter one badly, so each takes a sweep of its own instead."""


@dataclass
class _Runner:
    sweep: Sweep
    scores: list[tuple[int, int]] = field(default_factory=list)
    """The bound and the number of undecided dolls, on each rung reached."""
    passes: int = 0
    """Passes made towards the next rung."""


class Race:
    def __init__(
        self, incumbent: Incumbent, crew: Crew, sweep_type: type[Sweep], memory: int
    ) -> None:
        space = incumbent.space
        self._incumbent = incumbent
        self._crew = crew
        self._sweep_type = sweep_type
        self._orders: Iterator[Ints] = orders(space)
        self._runners: list[_Runner] = []
        self._running: _Runner | None = None
        self._places = min(DIRECTIONS, max(1, memory // space.sweep_bytes))
        self.bound = int(space.heaviest.sum())

    @property
    def sweeps(self) -> list[Sweep]:
        return [runner.sweep for runner in self._runners]

    @property
    def nodes(self) -> int:
        return sum(runner.sweep.nodes for runner in self._runners)

    @property
    def work(self) -> int:
        return sum(runner.sweep.work for runner in self._runners)

    def step(self) -> None:
        """Run one pass of the most deserving sweep."""
        runner = self._running or self._next_runner()
        budget = _FIRST_BUDGET * _GROWTH ** len(runner.scores)
        node_work = runner.sweep.space.node_work
        heat = self._heat(runner) if budget * node_work < _SHORT_TURN and self.work else [runner]
        # High rungs are cut into passes, so that bounds keep coming.
        longest = _LONGEST_TURN // node_work

        def run(member: int) -> None:
            for entrant in heat[member : member + 1]:
                entrant.sweep.crew = self._crew.alone() if len(heat) > 1 else self._crew
                entrant.sweep.run_pass(min(budget, longest))

        if len(heat) > 1:
            self._crew.run(run)
        else:
            run(0)
        for entrant in heat:
            sweep = entrant.sweep
            entrant.passes += 1
            if entrant.passes * longest >= budget:
                entrant.scores.append((sweep.bound, sweep.undecided))
                entrant.passes = 0
            self.bound = min(self.bound, sweep.bound)
        self._running = runner if runner.passes else None

    def _heat(self, first: _Runner) -> list[_Runner]:
        """`first`, and for each further thread the next best on its rung."""
        heat, rung = [first], len(first.scores)
        while not rung and len(heat) < self._crew.size and len(self._runners) < self._places:
            heat.append(self._newcomer())
        waiting = [r for r in self._runners if rung and len(r.scores) == rung and r is not first]
        return (heat + sorted(waiting, key=lambda r: r.scores[::-1]))[: self._crew.size]

    def _newcomer(self) -> _Runner:
        sweep = self._sweep_type(self._incumbent, next(self._orders), self._crew)
        self._runners.append(_Runner(sweep))
        return self._runners[-1]

    def _next_runner(self) -> _Runner:
        highest = max((len(runner.scores) for runner in self._runners), default=0)
        for rung in range(highest - 1, -1, -1):
            rivals = [runner for runner in self._runners if len(runner.scores) > rung]
            rivals.sort(key=lambda runner: runner.scores[rung::-1])
            promoted = sum(len(runner.scores) > rung + 1 for runner in rivals)
            if promoted < int(len(rivals) * _PROMOTED):
                return next(runner for runner in rivals if len(runner.scores) == rung + 1)
        if len(self._runners) < self._places:
            return self._newcomer()
        return self._after_the_field()

    def _after_the_field(self) -> _Runner:
        """With no newcomer left, the lowest rung that still holds a sweep is emptied."""
        lowest = min(len(runner.scores) for runner in self._runners)
        waiting = [runner for runner in self._runners if len(runner.scores) == lowest]
        return min(waiting, key=lambda runner: runner.scores[::-1])
