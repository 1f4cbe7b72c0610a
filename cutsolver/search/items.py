"""What every procedure may ask of a problem.

The problem is to choose a feasible set of numbered *items* with the highest *value*. It must have
two properties:

- every subset of a feasible set is feasible, and
- the value of a set is at most the sum of the values that its two parts have on their own.

Values are integers. A new problem states `unit`, `heaviest`, `settle` and `restrict`, and is then
solved exactly. It may override the other members to be solved faster.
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

STRONG_LOAD = 0.03
"""The share of a budget over which a load counts in `Items.strong_loads`."""
_OUTLIER = 6
"""Times the median value. A lower factor would also flatten weights that merely vary."""
_LARGEST_MEDIAN = 2**59
"""It keeps that multiple within 64 bits."""


def without_outliers(values: Ints) -> Ints:
    """The values, with those far over the median cut down.

    An outlier is in every good set, so its value says nothing of the choices that are left.
    """
    if not len(values):
        return values
    median = np.sort(values)[len(values) // 2]
    if not median:
        return values
    return np.minimum(values, _OUTLIER * min(median, _LARGEST_MEDIAN))


class Selection(NamedTuple):
    """A feasible set of items."""

    items: Ints
    values: Ints
    """The value of each of `items` within this set."""
    activation: Activation
    """The links that the set switches on."""


class Items(ABC):
    """A problem over items. `Space` adds the kernels that search it."""

    unit: float
    """The amount of the user's objective that a value of 1 stands for."""
    heaviest: Ints
    """At [item]: the highest value that it can have in any set."""

    @property
    def size(self) -> int:
        return len(self.heaviest)

    @abstractmethod
    def settle(self, items: Ints) -> Selection | None:
        """The set `items` with its exact values, or None if the verifier finds it infeasible."""

    @abstractmethod
    def restrict(self, items: Ints) -> Self:
        """The same problem over `items` alone, which are numbered anew from 0."""

    # Structure that the procedures can use.

    @property
    def summed_loads(self) -> SummedLoads | None:
        """The table for lists and annealing, if each item's value follows from a sum of loads."""
        return None

    @property
    def ties(self) -> Floats | None:
        """At [item, item]: their *tie*, which is about what the two cost each other."""
        return None if self.summed_loads is None else self.summed_loads.ties

    def coordinates(self, senders: bool = False) -> Floats:
        """At [item, 2]: places in a plane, such that items that interfere lie close.

        An item is placed by its receiver, or with `senders` by its sender.
        """
        return np.column_stack((np.arange(self.size), -self.heaviest)).astype(np.float64)

    def components(self) -> list[Ints]:
        """Groups of items that do not affect each other."""
        return [np.arange(self.size)]

    @property
    def item_channel(self) -> Ints:
        """At [item]: its channel.

        A space on J interchangeable channels holds all its items J times, channel by channel.
        """
        return np.zeros(self.size, np.int64)

    # Estimates by which effort and memory are shared out.

    @property
    def shares(self) -> Shares:
        """How the bounding procedures share the work on this kind of problem."""
        return Shares()

    @property
    def node_work(self) -> int:
        """The work for one node of a sweep. This default is for `PlainSweep`."""
        return 20_000

    @property
    def sweep_bytes(self) -> int:
        """The memory for one sweep."""
        return 100 * self.size

    @property
    def strong_loads(self) -> int:
        """How many loads exceed `STRONG_LOAD`: a measure of how dense an integer program is."""
        return self.size**2

    # Links, checkpoints and certificates.

    def links_of(self, items: Ints) -> Ints:
        """All links of the instance that `items` may switch on."""
        return items

    def items_near(self, chosen: Activation) -> Ints:
        """The items that stand for a set of links, as far as there are any."""
        return no_links()

    def fingerprint(self) -> list[np.ndarray]:
        """The arrays that must be the same for a saved search to hold here."""
        return [self.heaviest, self.links_of(np.arange(self.size))]

    def trivial_proof(self) -> Proof | None:
        """The proof that `heaviest` adds up to a bound, if the checker knows this problem."""
        return None
