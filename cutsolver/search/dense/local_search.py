"""Greedy filling, and ruin and recreate, for power control, the sum-rate and packing."""

from collections.abc import Callable

import numpy as np

from cutsolver.runtime.arrays import Ints
from cutsolver.search.dense import dolls
from cutsolver.search.dense.scratch import DenseProblem
from cutsolver.search.incumbent import Incumbent

_SETBACK = 0.15
"""The typical loss that a move may bring, in items of average value. With more, the search leaves
a local optimum sooner, and stays further from the best sets."""
_LEAST_COST = 0.1
"""Absolute. It is added to each item's cost, so that among harmless items the values decide."""
_MOST_DROPPED = 3
"""Items that a move removes before it refills."""
_LEAST_BLUR = 0.2
"""A refill scales each appeal by a random factor between this and 1."""


class Filler:
    """Builds sets by trying items in some order. The sets have yet to pass the verifier."""

    def __init__(self, space: DenseProblem) -> None:
        self._table = table = space.table
        self._node_work = space.node_work
        self._scratch = space.new_scratch()
        harm = np.minimum(np.where(table.clash, 1, table.effect), 1)
        cost = _LEAST_COST + harm.sum(axis=0) + harm.sum(axis=1) + table.base
        self.appeal = space.heaviest / cost
        """At [item]: its value over the harm that it suffers and does."""

    def fill(self, order: Ints) -> tuple[Ints, float]:
        """Each item of `order` that fits and adds value, and their value together."""
        count = dolls.fill(self._table, self._scratch, order)
        return self._scratch.path[:count].copy(), float(self._scratch.value[count])

    def greedy(self) -> tuple[Ints, float]:
        """Fill with the most appealing items first."""
        return self.fill(np.argsort(-self.appeal, kind="stable"))

    def move_work(self, members: int) -> int:
        """The work of one move on a set of so many items."""
        return 30_000 + (members + 20) * self._node_work

    def move(self, items: Ints, random: np.random.Generator) -> tuple[Ints, float]:
        """Force a random item in, drop a few of `items` near it, and refill in a blurred order."""
        size = len(self.appeal)
        effect = self._table.effect
        centre = random.integers(size)
        closeness = (effect[centre, items] + effect[items, centre]) * random.random(len(items))
        kept_count = max(0, len(items) - random.integers(_MOST_DROPPED + 1))
        kept = items[np.argsort(closeness)[:kept_count]]
        refill_order = np.argsort(-self.appeal * random.uniform(_LEAST_BLUR, 1, size))
        return self.fill(np.concatenate(([centre], kept, refill_order)))


class DenseSearch:
    """Ruin and recreate from the greedy set. It accepts small losses at random."""

    def __init__(self, space: DenseProblem, incumbent: Incumbent, seed: int) -> None:
        self._incumbent = incumbent
        self._filler = Filler(space)
        self._random = np.random.default_rng(seed)
        self._items, self._value = self._filler.greedy()

    def move_work(self) -> int:
        return self._filler.move_work(len(self._items))

    def run(self, moves: int, must_stop: Callable[[], bool]) -> None:
        """Go on from the last set, and hand the incumbent each set that is accepted."""
        self._incumbent.consider_prefix(self._items, self._value, "greedy")
        for _ in range(moves):
            if must_stop():
                return
            items, value = self._filler.move(self._items, self._random)
            allowed_loss = _SETBACK * self._random.exponential() / max(1, len(items))
            if value >= self._value * (1 - allowed_loss):
                self._items = items
                self._value = value
                self._incumbent.consider_prefix(items, value, "local-search")
