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
"""Takes a set, and returns a good set near it, that set's estimated value, and the work done."""

_PRICING_TEMPERATURE = 0.02
"""In mean values of an item. A higher one strays further from the start, and polishes less."""
_PRICING_MOVES = 0.7
"""For each item. More find better columns, and make each round of pricing longer."""
_LEAST_PRICING_MOVES = 10


class Space(Items):
    """A problem over items, with its choice of algorithms. The defaults serve any problem."""

    def own_procedures(self, context: Context) -> list[BoundingProcedure]:
        """Bounding procedures beside tiles, lists and dolls. They have first claim to a turn."""
        return []

    def sweep(self, context: Context, order: Ints) -> Sweep:
        """The Russian dolls along one order of the items."""
        return PlainSweep(context, order)

    def local_search(self, incumbent: Incumbent, seed: int) -> LocalSearch | None:
        """A local search with little set-up. Annealing takes over if there are `summed_loads`."""
        return None

    def improver(self, random: np.random.Generator, effort: float = 1) -> Improver:
        """A short local search, for heuristic pricing. More `effort` makes it longer and hotter."""
        loads = self.summed_loads
        if loads is None:
            return lambda start: (start, 0.0, 0)
        annealer = Annealer(loads, int(random.integers(2**62)))
        all_items = np.arange(self.size)
        temperature = float(np.mean(self.heaviest)) * _PRICING_TEMPERATURE * effort
        moves = int(_PRICING_MOVES * effort * self.size) + _LEAST_PRICING_MOVES

        def anneal(start: Ints) -> tuple[Ints, float, int]:
            value = annealer.run(start, all_items, moves, temperature, 0.0)
            return annealer.best(), value, annealer.work_of(moves)

        return anneal
