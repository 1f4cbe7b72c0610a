"""The constraint of power control on one channel, as the cuts that enforce it.

Loads depend on the powers, so covers do not apply. Instead, if no powers serve a set S of links,

    sum of x over S  <=  |S| - 1.
"""

import numpy as np

from cutsolver.branch_and_cut.cuts.conflicts import clique_rows
from cutsolver.branch_and_cut.cuts.selection import most_violated
from cutsolver.checking.least_powers import least_powers, with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows, not_all
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import ENGINE_TOLERANCE
from cutsolver.search.dense.local_search import Filler
from cutsolver.search.dense.power_space import PowerSpace

_CUTS_PER_ROUND = 50
"""Of each family. More lower the bound in fewer rounds, and make each LP slower."""
_LEAST_X = 0.3
"""Infeasible sets are sought among links with a larger x. Others are seldom in a violated one."""


class InfeasibleSets:
    """The oracle of power control: cuts from minimal sets of links for which no powers exist."""

    def __init__(self, model: Model, settings: Settings, loads: Loads) -> None:
        self._instance = model.instance
        self._settings = settings
        self._loads = loads
        space = PowerSpace.of(model.instance, loads, model.unit)
        self._filler = Filler(space)
        self._coupling = space.table.effect + space.table.effect.T
        """At [link, link]: how much each raises the power that the other needs."""
        self._conflict = _conflicts(space)

    def complete(self, activation: Activation) -> Activation | None:
        """The activation with its least powers, or None if no powers serve it."""
        return with_least_powers(self._instance, activation)

    def fill(self, order: Ints) -> Ints:
        """A feasible set: each link of `order` is taken if it fits beside those before it."""
        return self._filler.fill(order)[0]

    def enforce(self, point: Floats) -> list[Rows]:
        """Cuts against an integer point, unless some powers serve it."""
        links = np.flatnonzero(point[: self._loads.size] > 0.5)
        if least_powers(self._instance, self._loads.link[links]) is not None:
            return []
        # `fill` is a little lenient. If it finds no fault, the set misses by a rounding error.
        sets = self._minimal_sets(links) or [links]
        return [not_all("infeasible_set", sets)]

    def separate(self, point: Floats) -> list[Rows]:
        """One round of cuts against a fractional point."""
        x = point[: self._loads.size]
        order = np.argsort(-x, kind="stable")
        sets = self._minimal_sets(order[x[order] > _LEAST_X])
        blocks = [not_all("infeasible_set", sets)]
        if self._settings.cliques:
            seeds = order[x[order] > ENGINE_TOLERANCE]
            blocks.append(clique_rows([self._clique(seed, order) for seed in seeds]))
        return [most_violated(rows, point, _CUTS_PER_ROUND) for rows in blocks]

    def _minimal_sets(self, order: Ints) -> list[Ints]:
        """For each link that `fill` rejects, a minimal infeasible set with those that it keeps."""
        kept = self.fill(order)
        rejected = order[~np.isin(order, kept)]
        sets = [self._minimal_set(link, kept) for link in rejected[:_CUTS_PER_ROUND]]
        return [links for links in sets if links is not None]

    def _minimal_set(self, link: int, kept: Ints) -> Ints | None:
        """A minimal infeasible set of `link` and some of `kept`, or None if they all fit."""
        needed = [link]
        candidates = kept[np.argsort(-self._coupling[link, kept], kind="stable")]
        while len(self.fill(np.array(needed))) == len(needed):
            trial = np.concatenate((needed, candidates))
            rejected_places = np.flatnonzero(~np.isin(trial, self.fill(trial)))
            if not len(rejected_places):
                return None
            # The first link that breaks a prefix is needed, and those after it are not.
            breaking = rejected_places[0]
            candidates = trial[len(needed) : breaking]
            needed.append(trial[breaking])
        return np.array(needed)

    def _clique(self, seed: int, order: Ints) -> Ints:
        """A maximal clique of conflicts, grown from `seed` in the given order."""
        members = [seed]
        candidates = order[(order != seed) & self._conflict[seed, order]]
        while len(candidates):
            link = candidates[0]
            members.append(link)
            later = candidates[1:]
            candidates = later[self._conflict[link, later]]
        return np.array(members)


def _conflicts(space: PowerSpace) -> Bools:
    """At [link, link]: whether no powers serve the two together.

    Powers are shares of their caps. Beside link a at the power p, link b needs
    base[b] + effect[a, b] * p. Solved for both, that is (base[b] + effect[a, b] * base[a]) over
    (1 - loop), where `loop` is the product of their effects on each other.
    """
    table = space.table
    loop = table.effect * table.effect.T
    over_cap = table.base + table.effect * table.base[:, None] > 1 - loop
    over_cap |= table.base + table.effect * table.min_power[:, None] > 1
    return np.asarray(table.clash | (loop >= 1) | over_cap | over_cap.T)
