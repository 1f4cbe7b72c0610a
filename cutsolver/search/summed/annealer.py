"""Good sets from the annealing kernel, among all of a space's items or among some."""

import numpy as np

from cutsolver.runtime.arrays import Ints
from cutsolver.search.summed import annealing
from cutsolver.search.summed.annealing import BEST, CURRENT, OFF, AnnealingState
from cutsolver.search.summed.loads import SummedLoads

_NEIGHBOURS = 24
"""Items around a gap from which a move may refill it. More find better sets, in slower moves."""
_NEIGHBOURS_WITH_LANES = 32
"""The same where items have several lanes."""
_QUANTA_PER_MEMBER = 0.6
"""Absolute, in quanta of load. Rounding down has taken about half of one from each load."""
_CALL_WORK = 30_000
"""What a run costs outside the kernel."""


class Annealer:
    """Simulated annealing on one space. Its sets are unverified, and its values are estimates."""

    def __init__(self, loads: SummedLoads, seed: int) -> None:
        self._table, noise = loads.in_own_order
        size = loads.size
        lane_count = len(noise)
        self._state = AnnealingState(
            noise=noise,
            limit=self._table.limit.copy(),
            owner=np.repeat(np.arange(size), np.diff(loads.first)),
            neighbours=_neighbours(loads),
            allowed=np.zeros(size, bool),
            serving=np.zeros((3, size), np.int64),
            interference=np.zeros((3, lane_count), np.float32),
            guard=np.zeros((3, lane_count), np.float32),
            queue=np.zeros(size + 8, np.int64),
            members=np.zeros(size + 1, np.int64),
            random=np.array([seed], np.int64),
        )
        work_per_lane = 12 if loads.rated else 2
        self.move_work = 300 + lane_count * work_per_lane

    def run(self, start: Ints, items: Ints, moves: int, hot: float, cold: float) -> float:
        """Anneal among `items` from the set `start`, and return the best value that was met.

        The temperature, in units of value, falls evenly from `hot` to `cold`.
        """
        if not self._table.rated:
            # The table's loads are rounded down. Tighter limits keep most false sets out.
            margin = 1 + _QUANTA_PER_MEMBER * len(start)
            np.subtract(self._table.limit, margin, out=self._state.limit)
        return annealing.anneal(self._table, self._state, start, items, moves, hot, cold)

    def work_of(self, moves: int) -> int:
        """The work of one run with so many moves."""
        return _CALL_WORK + moves * self.move_work

    def best(self) -> Ints:
        """The items of the best set of the last run."""
        return np.flatnonzero(self._state.serving[BEST] != OFF)

    def last(self) -> Ints:
        """The items of the set at which the last run ended."""
        return np.flatnonzero(self._state.serving[CURRENT] != OFF)


def _neighbours(loads: SummedLoads) -> Ints:
    """A row for each item, with the items that are most tied to it, the strongest tie first."""
    one_lane_each = loads.rated or loads.size == len(loads.values)
    wanted = _NEIGHBOURS if one_lane_each else _NEIGHBOURS_WITH_LANES
    by_tie = np.argsort(-loads.ties, axis=1, kind="stable")
    return np.ascontiguousarray(by_tie[:, : min(loads.size - 1, wanted)])
