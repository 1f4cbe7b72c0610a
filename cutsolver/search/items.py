"""What every procedure may ask of a problem.

The problem is over numbered *items*, and has two properties:

- every subset of a feasible set is feasible, and
- a set is worth no more than its two parts are worth on their own.

Worths are integers. A new problem states `heaviest`, `settle` and `restrict`, and is then solved
exactly. It may override the other members to be solved faster.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.runtime.arrays import Floats, Ints, no_links
from cutsolver.runtime.tuning import Shares
from cutsolver.search.summed.loads import SummedLoads

Proof: TypeAlias = list[list[dict[str, Any]]]
"""The parts of a certificate, each with its items. docs/certificates.md gives their form."""
_OUTLIER = 6
"""Times the median worth."""


def without_outliers(worths: Ints) -> Ints:
    """Clipped. An outlier is in every good set, so its worth says nothing of the choices left."""
    median = np.sort(worths)[len(worths) // 2] if len(worths) else 0
    return np.minimum(worths, _OUTLIER * min(median, 2**59)) if median else worths


class Selection(NamedTuple):
    """A feasible set of items, with each one's worth in it."""

    items: Ints
    values: Ints
    activation: Activation


class Items(ABC):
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
    def restrict(self, items: Ints) -> Self:
        """The same problem over `items` alone, which are numbered anew from 0."""

    @property
    def summed_loads(self) -> SummedLoads | None:
        """The table for lists and annealing, if each item's worth follows from a sum of loads."""
        return None

    @property
    def ties(self) -> Floats | None:
        """At [item, item]: about what two items cost each other."""
        return None if self.summed_loads is None else self.summed_loads.ties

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
