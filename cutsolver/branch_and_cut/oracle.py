"""The SINR constraint at fixed powers on one channel, as the cuts that enforce it.

An *oracle* stands for a constraint that the program leaves out. It judges a set of links
(`complete`), builds a feasible one (`fill`), and cuts off integer points (`enforce`) and fractional
ones (`separate`). `power_oracle` has the same four methods for power control.
"""

import numpy as np

from cutsolver.branch_and_cut.cuts.families import COVERS, FAMILIES, Family, Separator
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows, not_all
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.heuristics.greedy import fill


class CoverOracle:
    """The oracle of M2. A point holds x for each link of `loads`, and then y for each node."""

    def __init__(self, model: Model, settings: Settings, loads: Loads) -> None:
        self._model = model
        self._settings = settings
        self._loads = loads
        self._families = [family for family in FAMILIES if family.is_used(loads, settings)]
        self._separators: dict[str, Separator] = {}

    def complete(self, activation: Activation) -> Activation | None:
        """The activation, if the verifier accepts it. At fixed powers nothing is left to add."""
        return None if set_verifier.faults(self._model, activation) else activation

    def fill(self, order: Ints) -> Ints:
        """A feasible set: each link of `order` is taken if it fits beside those before it."""
        return fill(self._loads, order)

    def enforce(self, point: Floats) -> list[Rows]:
        """A minimum cover for each failing link of an integer point, lifted at both its ends."""
        covers = self._separator(COVERS).separate(point, 2 * self._loads.size)
        if covers.size:
            return [covers]
        return [self._covers_of_all_senders(point)]

    def separate(self, point: Floats) -> list[Rows]:
        """One round of cuts against a fractional point: a block of rows for each family in use."""
        found: dict[str, Rows] = {}
        for family in reversed(self._families):
            count = family.quota(found)
            found[family.name] = self._separator(family).separate(point, count)
        return [found[family.name] for family in self._families]

    def _separator(self, family: Family) -> Separator:
        if family.name not in self._separators:
            self._separators[family.name] = family.build(self._loads, self._settings)
        return self._separators[family.name]

    def _covers_of_all_senders(self, point: Floats) -> Rows:
        """Covers for the links that miss their thresholds by less than the budgets' rounding.

        The loads show no fault there, so only all the other senders together are a sure cover.
        """
        loads = self._loads
        links = np.flatnonzero(point[: loads.size] > 0.5)
        works = set_verifier.working(self._model.instance, Activation(loads.link[links]))
        y_columns = loads.size + loads.sender[links]
        covers = [np.append(y_columns[links != link], link) for link in links[~works]]
        return not_all(COVERS.name, covers)
