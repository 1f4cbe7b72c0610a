"""The interface between a problem and the search.

A *space* is a problem over numbered *items*, with two properties:

- every subset of a feasible set is feasible, and
- a set is worth no more than its two parts are worth on their own.

Worths are integers. A new problem states `size`, `heaviest`, `settle` and `restrict`, and is then
solved exactly. It may override the other members to be solved faster.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from cutsolver.checking.set_rule import Activation
from cutsolver.search.dolls.plain_sweep import PlainSweep
from cutsolver.search.dolls.race import Race
from cutsolver.search.dolls.sweep import Sweep
from cutsolver.search.incumbent import Incumbent, Selection
from cutsolver.search.lists.list_search import ListSearch
from cutsolver.search.local.annealer import Annealer
from cutsolver.search.procedure import BoundingProcedure, Context, LocalSearch, Proof
from cutsolver.search.spaces.summed_loads import SummedLoads
from cutsolver.search.tiles import Tiles
from cutsolver.state.tuning import Shares
from cutsolver.support.arrays import Floats, Ints, no_links

Improver: TypeAlias = Callable[[Ints], tuple[Ints, float, int]]
"""From a start to a good set near it, that set's estimated worth, and the work done."""

_PRICING_HEAT = 0.02
"""Of the mean item's worth."""
_PRICING_MOVES = 0.7
"""For each item."""


class Space(ABC):
    unit: float
    """The value that a worth of 1 stands for."""
    heaviest: Ints
    """The most that each item can be worth."""

    @property
    def size(self) -> int:
        return len(self.heaviest)

    @abstractmethod
    def settle(self, items: Ints) -> Selection | None:
        """What `items` are worth by the verifier's rule, or None if they are infeasible."""

    @abstractmethod
    def restrict(self, items: Ints) -> Space:
        """The same problem over `items` alone, which are numbered anew from 0."""

    # How the space is searched.

    def bounding_procedures(self, context: Context) -> list[BoundingProcedure]:
        """In the order in which they may claim a turn. The last one gets it if no other does."""
        lists, dolls = ListSearch(context), Race(context)
        return [Tiles(context), lists, dolls]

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

    @property
    def summed_loads(self) -> SummedLoads | None:
        """The table for lists and annealing, if each item's worth follows from a sum of loads."""
        return None

    @property
    def shares(self) -> Shares:
        return Shares()

    @property
    def node_work(self) -> int:
        """For one node of a sweep."""
        return 20_000

    @property
    def sweep_bytes(self) -> int:
        return 100 * self.size

    @property
    def strong_loads(self) -> int:
        """How many loads are over 3% of a budget: a measure of how dense the tree's cuts are."""
        return self.size**2

    # Its structure.

    def coordinates(self, senders: bool = False) -> Floats:
        """Two for each item, such that items that interfere lie close. Sweeps cross this plane."""
        return np.column_stack((np.arange(self.size), -self.heaviest)).astype(np.float64)

    def components(self) -> list[Ints]:
        """Groups of items that do not affect each other."""
        return [np.arange(self.size)]

    @property
    def item_channel(self) -> Ints:
        """A space on J interchangeable channels holds all its items J times, channel by channel."""
        return np.zeros(self.size, np.int64)

    def links_of(self, items: Ints) -> Ints:
        """All links of the instance that `items` may switch on."""
        return items

    def items_near(self, chosen: Activation) -> Ints:
        """The items that stand for a set of links, as far as there are any."""
        return no_links()

    def fingerprint(self) -> list[np.ndarray]:
        """What must be the same for a saved search to hold here."""
        return [self.heaviest, self.links_of(np.arange(self.size))]

    def trivial_proof(self) -> Proof | None:
        """Of the sum of `heaviest`, if the checker of certificates knows this problem."""
        return None
