"""Greedy filling, and ruin and recreate, for power control, sum-rate and packing."""

from collections.abc import Callable

import numpy as np

from cutsolver.runtime.arrays import Ints
from cutsolver.search.dense import dolls
from cutsolver.search.dense.tables import DenseTable
from cutsolver.search.incumbent import Incumbent

_SETBACK = 0.15
"""The typical loss that a move may bring, in items of average worth."""


class Filler:
    def __init__(self, space: DenseTable) -> None:
        self._table, self._node_work = space.table, space.node_work
        self._levels = space.new_levels()
        harm = np.minimum(np.where(space.table.clash, 1, space.table.effect), 1)
        self.appeal = space.heaviest / (
            0.1 + harm.sum(axis=0) + harm.sum(axis=1) + space.table.base
        )

    def fill(self, order: Ints) -> tuple[Ints, float]:
        """Each item of `order` that fits and adds worth, and their worth together."""
        count = dolls.fill(self._table, self._levels, order)
        return self._levels.path[:count].copy(), float(self._levels.value[count])

    def greedy(self) -> tuple[Ints, float]:
        return self.fill(np.argsort(-self.appeal, kind="stable"))

    def move_work(self, members: int) -> int:
        return 30_000 + (members + 20) * self._node_work

    def move(self, items: Ints, random: np.random.Generator) -> tuple[Ints, float]:
        """Force one item in, drop a few of `items` near it, and refill with noise."""
        centre, effect = random.integers(len(self.appeal)), self._table.effect
        closeness = (effect[centre, items] + effect[items, centre]) * random.random(len(items))
        kept = items[np.argsort(closeness)[: max(0, len(items) - random.integers(4))]]
        rest = np.argsort(-self.appeal * random.uniform(0.2, 1, len(self.appeal)))
        return self.fill(np.concatenate(([centre], kept, rest)))


class DenseSearch:
    def __init__(self, space: DenseTable, incumbent: Incumbent, seed: int) -> None:
        self._incumbent = incumbent
        self._filler = Filler(space)
        self._random = np.random.default_rng(seed)
        self._items, self._value = self._filler.greedy()

    def move_work(self) -> int:
        return self._filler.move_work(len(self._items))

    def run(self, moves: int, must_stop: Callable[[], bool]) -> None:
        self._incumbent.consider_prefix(self._items, self._value, "greedy")
        for _ in range(moves):
            if must_stop():
                return
            items, value = self._filler.move(self._items, self._random)
            setback = _SETBACK * self._random.exponential() / max(1, len(items))
            if value >= self._value * (1 - setback):
                self._items, self._value = items, value
                self._incumbent.consider_prefix(items, value, "local-search")
