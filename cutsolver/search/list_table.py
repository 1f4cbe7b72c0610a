"""A space as the joins and the annealing see it: lanes with summed loads, in single precision."""

from dataclasses import dataclass

import numpy as np

from cutsolver.search.dense_space import DenseSpace
from cutsolver.search.incumbent import Searchable
from cutsolver.search.kernels.dense_dolls import RATE
from cutsolver.search.kernels.float_vectors import WIDTH
from cutsolver.search.kernels.joins import Table
from cutsolver.search.kernels.quantising import FULL
from cutsolver.search.lane_space import Space
from cutsolver.support.arrays import Floats, Ints, Singles
from cutsolver.support.caching import cached_property

_ROUNDING = 4e-6
"""Relative. Worths are raised by this, for the rounding of a rate and of a sum of rates."""
_FAINT, _STRONG, _CLASH = 1e-25, 1e20, 1e30
_MOST_CELLS = 8_000_000
_TYPICAL_NEIGHBOUR = 12
"""A link in a good set hears about twice what its twelfth strongest interferer sends it."""


@dataclass(frozen=True)
class Lanes:
    """The fields of `Table`, in the space's own order."""

    loads: Singles
    first: Ints
    noise: Floats
    limit: Floats
    worth: Floats
    cap: Floats
    rated: bool

    @property
    def size(self) -> int:
        return len(self.loads)

    @cached_property
    def harm(self) -> Floats:
        """At [victim, cause]: about what one item costs another, amid typical interference."""
        loads, starts = np.minimum(self.loads, _STRONG), self.first[:-1]
        if self.rated:
            rank = max(0, self.size - _TYPICAL_NEIGHBOUR)
            felt = self.noise + 2 * np.partition(loads, rank, axis=0)[rank]
            before, after = (self.worth * np.log2(1 + 1 / (felt + more)) for more in (0, loads))
            harm = before - after * (loads + self.noise <= self.limit)
            most = 3 * before
        else:
            crowding = np.minimum(loads / FULL, 1)
            worth = self.worth / (1 + crowding.sum(axis=0))  # A frail lane is seldom in use.
            most = np.maximum.reduceat(worth, starts)
            left = np.maximum.reduceat(worth * np.maximum(1 - 1.5 * crowding, 0), starts, axis=1)
            harm = most - left + 0.05 * most * crowding[:, starts]
        # No item costs much more than it is worth, since it would then be switched off.
        return (np.minimum(harm, np.minimum.outer(most, most)) + 1e-3 * harm).T

    @cached_property
    def ties(self) -> Floats:
        ties = self.harm + self.harm.T + 1e-12 * self.harm.max()
        np.fill_diagonal(ties, 0)
        return ties

    @cached_property
    def plain(self) -> tuple[Table, Singles]:
        return self.ordered(np.arange(self.size))

    def ordered(self, order: Ints) -> tuple[Table, Singles]:
        """The table, and the floors that noise alone gives."""
        widths = np.diff(self.first)[order]
        low = np.append(0, widths.cumsum())
        source = np.arange(low[-1]) + np.repeat(self.first[order] - low[:-1], widths)

        def singles(values: Floats | Singles, columns: Ints = source) -> Singles:
            # A vector may start at the last lane.
            padded = np.ones((*values.shape[:-1], len(columns) + WIDTH), np.float32)
            padded[..., : len(columns)] = values.take(columns, -1)
            return padded

        table = Table(
            singles(self.loads[order]),
            low,
            singles(self.limit),
            singles(self.worth * (1 + _ROUNDING)),
            singles(self.cap),
            self.rated,
            singles(self.harm[order], order),
        )
        return table, singles(self.noise)


def lanes_of(space: Searchable) -> Lanes | None:
    """None if a space's worth is no function of summed loads, or if singles cannot hold it."""
    if isinstance(space, Space) and space.loads.size <= _MOST_CELLS:
        ones, loads = np.ones(len(space.worth)), space.loads.astype(np.float32)
        return Lanes(
            loads, space.first, 0 * ones, (FULL - 1) * ones, space.worth * ones, ones, False
        )
    if not isinstance(space, DenseSpace) or space.model.kind != RATE or space.size**2 > _MOST_CELLS:
        return None
    model = space.model
    if not (1e-15 < model.base.min() <= model.base.max() < 1e10 and model.worth.max() < 1e25):
        return None
    shrink = 1 - (space.size + 16) * 2.0**-23  # A sum of singles may round up at each term.
    effect = np.where(model.effect < _FAINT, 0, np.minimum(model.effect, _STRONG)) * shrink
    loads = np.where(model.clash, _CLASH, effect).astype(np.float32)
    np.fill_diagonal(loads, 0)
    limit, cap = np.minimum(model.limit, _CLASH / 2), np.minimum(model.cap, _STRONG)
    first = np.arange(space.size + 1)
    return Lanes(loads, first, model.base * shrink, limit, model.worth, cap, True)
