"""A *space*: a problem over items, with the kernels that search it."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from cutsolver.runtime.arrays import Ints
from cutsolver.search.dolls.plain_sweep import PlainSweep
from cutsolver.search.dolls.sweep import Sweep
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.items import Items
from cutsolver.search.procedure import BoundingProcedure, Context, LocalSearch
from cutsolver.search.summed.annealer import Annealer

Improver: TypeAlias = Callable[[Ints], tuple[Ints, float, int]]
"""From a start to a good set near it, that set's estimated worth, and the work done."""

_PRICING_HEAT = 0.02
"""Of the mean item's worth."""
_PRICING_MOVES = 0.7
"""For each item."""


class Space(Items):
    def own_procedures(self, context: Context) -> list[BoundingProcedure]:
        """Beside the tiles, the lists and the dolls, and with the first claim to a turn."""
        return []

    def sweep(self, context: Context, order: Ints) -> Sweep:
        """The Russian dolls along one order of the items."""
        return PlainSweep(context, order)

    def local_search(self, incumbent: Incumbent, seed: int) -> LocalSearch | None:
        """One that needs little set-up. Annealing takes over if there are `summed_loads`."""
        return None

    def improver(self, random: np.random.Generator, effort: float = 1) -> Improver:
        """A short local search, for heuristic pricing. With more `effort` it starts hotter."""
        if (loads := self.summed_loads) is None:
            return lambda start: (start, 0.0, 0)
        annealer, everything = Annealer(loads, int(random.integers(2**62))), np.arange(self.size)
        heat = float(np.mean(self.heaviest)) * _PRICING_HEAT * effort
        moves = int(_PRICING_MOVES * effort * self.size) + 10

        def anneal(start: Ints) -> tuple[Ints, float, int]:
            worth = annealer.run(start, everything, moves, heat, 0.0)
            return annealer.best(), worth, annealer.work_of(moves)

        return anneal
