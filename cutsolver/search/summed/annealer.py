"""Good sets from the annealing kernel, among all of a space's items or among some."""

import numpy as np

from cutsolver.runtime.arrays import Ints
from cutsolver.search.summed import annealing
from cutsolver.search.summed.annealing import BEST, OFF, State
from cutsolver.search.summed.loads import SummedLoads

_NEIGHBOURS = 24
"""Items that a move may refill from, around each gap."""


class Annealer:
    def __init__(self, lanes: SummedLoads, seed: int) -> None:
        self._table, noise = lanes.plain
        size, width = lanes.size, len(noise)
        count = min(size - 1, _NEIGHBOURS if lanes.rated or size == len(lanes.values) else 32)
        self._state = State(
            noise,
            self._table.limit.copy(),
            np.repeat(np.arange(size), np.diff(lanes.first)),
            np.ascontiguousarray(np.argsort(-lanes.ties, axis=1, kind="stable")[:, :count]),
            np.zeros(size, bool),
            np.zeros((4, size + 1), np.int64),
            np.zeros((3, width), np.float32),
            np.zeros((3, width), np.float32),
            np.zeros(size + 8, np.int64),
            np.array([seed], np.int64),
        )
        self.move_work = 300 + width * (12 if lanes.rated else 2)

    def run(self, start: Ints, items: Ints, moves: int, hot: float, cold: float) -> float:
        """The best worth met. Temperatures are worths."""
        if not self._table.rated:  # On average, each load has lost half a quantum.
            np.subtract(self._table.limit, 1 + 0.6 * len(start), out=self._state.limit)
        return annealing.anneal(self._table, self._state, start, items, moves, hot, cold)

    def work_of(self, moves: int) -> int:
        return 30_000 + moves * self.move_work

    def best(self) -> Ints:
        return np.flatnonzero(self._state.serving[BEST, :-1] != OFF)

    def last(self) -> Ints:
        return np.flatnonzero(self._state.serving[annealing.CURRENT, :-1] != OFF)
