"""The sweep over a dense space."""

from cutsolver.runtime.arrays import Ints
from cutsolver.search.dense import dolls
from cutsolver.search.dense.tables import DenseTable, reordered
from cutsolver.search.dolls.sweep import Slice, Sweep
from cutsolver.search.procedure import Context


class DenseSweep(Sweep):
    def __init__(self, space: DenseTable, context: Context, order: Ints) -> None:
        super().__init__(context, order)
        self._table = reordered(space.table, order)
        self._levels = [space.new_levels() for _ in range(context.pool.size)]

    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        levels = self._levels[member]
        levels.path[: len(path)] = path
        outcome, length, value, nodes = dolls.descend(
            self._table, self.rank, self.peak, levels, need, len(path), prefix, budget
        )
        return outcome, levels.path[:length].tolist(), value, nodes
