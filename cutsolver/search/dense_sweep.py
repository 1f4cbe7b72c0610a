"""The sweep over a dense space."""

from cutsolver.search.crew import Crew
from cutsolver.search.dense_space import DenseSpace, reordered
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.kernels import dense_dolls
from cutsolver.search.sweep import Slice, Sweep
from cutsolver.support.arrays import Ints


class DenseSweep(Sweep):
    def __init__(self, incumbent: Incumbent, order: Ints, crew: Crew) -> None:
        super().__init__(incumbent, order, crew)
        assert isinstance(incumbent.space, DenseSpace)
        self._model = reordered(incumbent.space.model, order)
        self._levels = [incumbent.space.new_levels() for _ in range(crew.size)]

    def _descend(self, member: int, need: int, path: list[int], floor: int, budget: int) -> Slice:
        levels = self._levels[member]
        levels.path[: len(path)] = path
        outcome, length, value, nodes = dense_dolls.descend(
            self._model, self.rank, self.peak, levels, need, len(path), floor, budget
        )
        return outcome, levels.path[:length].tolist(), value, nodes
