"""The constraint of power control on one channel, as the cuts that enforce it."""

import numpy as np

from cutsolver.branch_and_cut.cuts.selection import most_violated
from cutsolver.checking.least_powers import least_powers, with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows, not_all, rows_of
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import ENGINE_TOLERANCE
from cutsolver.search.dense.local_search import Filler
from cutsolver.search.dense.power_space import PowerSpace

_CUTS_PER_ROUND = 50
"""Of each family."""


class InfeasibleSets:
    """Cuts from minimal sets of links for which no powers exist."""

    def __init__(self, model: Model, settings: Settings, loads: Loads) -> None:
        self._instance, self._settings, self._loads = model.instance, settings, loads
        space = PowerSpace.of(model.instance, loads, model.unit)
        self._filler = Filler(space)
        table = space.table
        self._coupling = table.effect + table.effect.T
        loop = table.effect * table.effect.T
        over_cap = table.base + table.effect * table.base[:, None] > 1 - loop
        over_cap |= table.base + table.effect * table.min_power[:, None] > 1
        self._conflict = table.clash | (loop >= 1) | over_cap | over_cap.T

    def complete(self, activation: Activation) -> Activation | None:
        return with_least_powers(self._instance, activation)

    def fill(self, order: Ints) -> Ints:
        return self._filler.fill(order)[0]

    def enforce(self, point: Floats) -> list[Rows]:
        links = np.flatnonzero(point[: self._loads.size] > 0.5)
        if least_powers(self._instance, self._loads.link[links]) is not None:
            return []
        # If the search's lenient rule finds no fault, the whole set misses by a rounding error.
        return [not_all("infeasible_set", self._minimal_sets(links) or [links])]

    def separate(self, point: Floats) -> list[Rows]:
        x = point[: self._loads.size]
        order = np.argsort(-x, kind="stable")
        sets = not_all("infeasible_set", self._minimal_sets(order[x[order] > 0.3]))
        found = [sets, self._cliques(x, order)] if self._settings.cliques else [sets]
        return [most_violated(rows, point, _CUTS_PER_ROUND) for rows in found]

    def _minimal_sets(self, order: Ints) -> list[Ints]:
        """For each link that greedy rejects, a minimal infeasible set with those that it keeps."""
        kept, sets = self.fill(order), []
        for link in order[~np.isin(order, kept)][:_CUTS_PER_ROUND]:
            needed, rest = [link], kept[np.argsort(-self._coupling[link, kept], kind="stable")]
            # The first link that breaks a prefix is needed, and those after it are not.
            while len(self.fill(np.array(needed))) == len(needed):
                trial = np.concatenate((needed, rest))
                broke = np.flatnonzero(~np.isin(trial, self.fill(trial)))
                if not len(broke):
                    break
                needed, rest = [*needed, trial[broke[0]]], trial[len(needed) : broke[0]]
            else:
                sets.append(np.array(needed))
        return sets

    def _cliques(self, x: Floats, order: Ints) -> Rows:
        terms = [(np.empty(0, np.int64), np.empty(0, np.int64), 1.0)]
        for row, seed in enumerate(seeds := order[(x[order] > ENGINE_TOLERANCE)]):
            members, pool = [], np.append(seed, order[order != seed])
            while len(pool):
                members.append(pool[0])
                pool = pool[1:][self._conflict[pool[0], pool[1:]]]
            terms.append((np.array(row), np.array(members), 1.0))
        return rows_of("clique", np.ones(len(seeds)), *terms)
