"""Node packing as a space: items are nodes, and a quadratic form must stay under 1."""

from collections.abc import Callable
from typing import Self

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.dense.space import DenseSpace
from cutsolver.search.dense.tables import PACKING, Levels, dense_table


class PackingSpace(DenseSpace):
    @classmethod
    def of(
        cls, instance: Instance, nodes: Ints, form: Floats, fits: Callable[[Activation], bool]
    ) -> Self:
        worth, own = np.ones(len(nodes), np.int64), np.eye(len(nodes), dtype=bool)
        table = dense_table(PACKING, form, own, form[own], np.ones(len(nodes)), nodes)

        def judge(chosen: Activation, places: Ints) -> tuple[Activation, Ints] | None:
            return (chosen, worth[places]) if fits(chosen) else None

        return cls(instance, table, nodes, worth, 1.0, judge, np.arange(len(nodes)))

    def coordinates(self, senders: bool = False) -> Floats:
        """The budget is shared by the whole plane, so cost orders the nodes better than place."""
        costs = self.table.base, self.table.effect.sum(0)
        return np.column_stack([np.argsort(np.argsort(cost)) / -self.size for cost in costs])

    def new_levels(self) -> Levels:
        return Levels.empty(self.size, self.size)
