"""Node packing as a space: the most nodes x with x' Q x <= 1, for a form Q with no negative entry.

The problem is that of Jagannath, Ganti and Upadhye (2018).
"""

from collections.abc import Callable
from typing import Self

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.dense.scratch import DenseScratch
from cutsolver.search.dense.space import DenseSpace
from cutsolver.search.dense.tables import PACKING, dense_table


class PackingSpace(DenseSpace):
    """A space whose items are nodes, each of the value 1."""

    @classmethod
    def of(
        cls, instance: Instance, nodes: Ints, form: Floats, fits: Callable[[Activation], bool]
    ) -> Self:
        """`form` is the symmetric Q over `nodes`, and `fits` is the exact test of a set of them."""
        size = len(nodes)
        values = np.ones(size, np.int64)
        same_node = np.eye(size, dtype=bool)
        table = dense_table(PACKING, form, same_node, form.diagonal(), np.ones(size), nodes)

        def judge(chosen: Activation, origins: Ints) -> tuple[Activation, Ints] | None:
            return (chosen, values[origins]) if fits(chosen) else None

        return cls(
            instance,
            table,
            link=nodes,
            heaviest=values,
            unit=1.0,
            judge=judge,
            origin=np.arange(size),
        )

    def coordinates(self, senders: bool = False) -> Floats:
        """Each node's places in the orders by its own cost and by its costs with the others.

        The whole plane shares one budget, so costs order the nodes better than positions do.
        """
        axes = []
        for cost in (self.table.base, self.table.effect.sum(axis=0)):
            places = np.argsort(np.argsort(cost))
            axes.append(-places / self.size)
        return np.column_stack(axes)

    def new_scratch(self) -> DenseScratch:
        return DenseScratch.empty(self.size, largest_set=self.size)
