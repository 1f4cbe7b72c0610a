"""The sweep over a dense space."""

from typing import TYPE_CHECKING

from cutsolver.search.dolls import dense_dolls
from cutsolver.search.dolls.sweep import Slice, Sweep
from cutsolver.search.procedure import Context
from cutsolver.search.spaces.dense_model import reordered
from cutsolver.support.arrays import Ints

if TYPE_CHECKING:
    from cutsolver.search.spaces.dense_space import DenseSpace


class DenseSweep(Sweep):
    def __init__(self, space: "DenseSpace", context: Context, order: Ints) -> None:
        super().__init__(context, order)
        self._model = reordered(space.model, order)
        self._levels = [space.new_levels() for _ in range(context.pool.size)]

    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        levels = self._levels[member]
        levels.path[: len(path)] = path
        outcome, length, value, nodes = dense_dolls.descend(
            self._model, self.rank, self.peak, levels, need, len(path), prefix, budget
        )
        return outcome, levels.path[:length].tolist(), value, nodes
