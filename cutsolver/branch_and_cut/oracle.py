"""The SINR constraint at fixed powers on one channel, as the cuts that enforce it."""

import numpy as np

from cutsolver.branch_and_cut.cuts.cliques import CliqueSeparator
from cutsolver.branch_and_cut.cuts.covers import CoverSeparator
from cutsolver.branch_and_cut.cuts.group_covers import GroupCoverSeparator
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows, not_all
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.constants import MAX_DENSE_ITEMS
from cutsolver.search.heuristics.greedy import fill

_ALONE = 60
_COVERS, _CLIQUES, _GROUP_COVERS = 3, 10, 20
"""Cuts in one round: of a family without group covers, and of each beside them."""


class CoverOracle:
    def __init__(self, model: Model, settings: Settings, loads: Loads) -> None:
        self._model, self._instance, self._settings = model, model.instance, settings
        self._loads = loads

    def complete(self, activation: Activation) -> Activation | None:
        """The activation, if the verifier accepts it."""
        return None if set_verifier.faults(self._model, activation) else activation

    def fill(self, order: Ints) -> Ints:
        return fill(self._loads, order)

    def enforce(self, point: Floats) -> list[Rows]:
        """A minimum cover for each failing link of an integer point, lifted at both its ends."""
        loads = self._loads
        covers = self._covers.separate(point, 2 * loads.size)
        if covers.size:
            return [covers]
        # Any miss is within the budgets' rounding, so all the senders together are the cover.
        links = np.flatnonzero(point[: loads.size] > 0.5)
        works = set_verifier.working(self._instance, Activation(loads.link[links]))
        y = loads.size + loads.sender[links]
        return [not_all("cover", [np.append(y[links != link], link) for link in links[~works]])]

    def separate(self, point: Floats) -> list[Rows]:
        if not self._settings.cliques:
            return [self._covers.separate(point, _ALONE)]
        if not self._settings.group_covers or self._loads.size > MAX_DENSE_ITEMS:
            return [self._covers.separate(point, _ALONE), self._cliques.separate(point, _ALONE)]
        groups = self._group_covers.separate(point, _GROUP_COVERS)
        covers = self._covers.separate(point, max(_COVERS, _GROUP_COVERS - groups.size))
        return [covers, self._cliques.separate(point, _CLIQUES), groups]

    @cached_property
    def _covers(self) -> CoverSeparator:
        return CoverSeparator(self._loads, self._settings.lifting)

    @cached_property
    def _cliques(self) -> CliqueSeparator:
        return CliqueSeparator(self._loads)

    @cached_property
    def _group_covers(self) -> GroupCoverSeparator:
        return GroupCoverSeparator(self._loads)
