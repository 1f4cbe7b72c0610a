"""Russian dolls over a dense space: the general sweep, with the kernel of `dolls.py`."""

from cutsolver.runtime.arrays import Ints
from cutsolver.search.dense import dolls
from cutsolver.search.dense.scratch import DenseProblem
from cutsolver.search.dense.tables import reordered
from cutsolver.search.dolls.sweep import Slice, Sweep
from cutsolver.search.procedure import Context


class DenseSweep(Sweep):
    """A sweep with its own copy of the table, in its order, and scratch space for each thread."""

    def __init__(self, space: DenseProblem, context: Context, order: Ints) -> None:
        super().__init__(context, order)
        self._table = reordered(space.table, order)
        self._scratches = [space.new_scratch() for _ in range(context.pool.size)]

    def _descend(self, member: int, need: int, path: list[int], prefix: int, budget: int) -> Slice:
        scratch = self._scratches[member]
        scratch.path[: len(path)] = path
        outcome, length, value, nodes = dolls.descend(
            self._table, self.rank, self.peak, scratch, need, len(path), prefix, budget
        )
        return outcome, scratch.path[:length].tolist(), value, nodes
