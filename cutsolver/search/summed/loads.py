"""A space as the joins and the annealing see it: lanes with summed loads, in single precision."""

from dataclasses import dataclass

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints, Singles
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.kernels.float_vectors import WIDTH
from cutsolver.search.summed.table import Table

_EXCESS_HARM = 1e-3
"""Relative. The share of a harm that counts beyond its cap, to keep strong harms in order."""
_LEAST_TIE = 1e-12
"""Relative to the largest harm: a tie between any two items, so that none stands alone."""
_ROUNDING = 4e-6
"""Relative. Worths are raised by this, for the rounding of a rate and of a sum of rates."""
STRONG = 1e20
"""A larger load is cut to this, so that a sum of singles stays finite."""
MOST_CELLS = 8_000_000
"""Items times lanes."""
_TYPICAL_NEIGHBOUR = 12
"""A link in a good set hears about twice what its twelfth strongest interferer sends it."""


@dataclass(frozen=True)
class SummedLoads:
    """The fields of `Table`, in the space's own order."""

    loads: Singles
    first: Ints
    noise: Floats
    limit: Floats
    values: Floats
    cap: Floats
    price: Floats
    rated: bool
    tangents: Floats | None = None

    @property
    def size(self) -> int:
        return len(self.loads)

    @cached_property
    def harm(self) -> Floats:
        """At [victim, cause]: about what one item costs another, amid typical interference."""
        loads, starts = np.minimum(self.loads, STRONG), self.first[:-1]
        if self.rated:
            rank = max(0, self.size - _TYPICAL_NEIGHBOUR)
            felt = self.noise + 2 * np.partition(loads, rank, axis=0)[rank]
            before, after = (self.values * np.log2(1 + 1 / (felt + more)) for more in (0, loads))
            harm = before - after * (loads + self.noise <= self.limit)
            most = (
                np.minimum(3 * before, self.values * np.log2(1 + 1 / self.noise) - self.price)
                if self.price.any()
                else 3 * before
            )
        else:
            crowding = np.minimum(loads / (self.limit + 1).astype(np.float32), 1)
            worth = self.values / (1 + crowding.sum(axis=0))  # A frail lane is seldom in use.
            most = np.maximum.reduceat(worth, starts)
            left = np.maximum.reduceat(worth * np.maximum(1 - 1.5 * crowding, 0), starts, axis=1)
            harm = most - left + 0.05 * most * crowding[:, starts]
        # No item costs much more than it is worth, since it would then be switched off.
        most = np.maximum(most, 0)
        return np.maximum(np.minimum(harm, np.minimum.outer(most, most)) + _EXCESS_HARM * harm, 0).T

    @cached_property
    def ties(self) -> Floats:
        ties = self.harm + self.harm.T + _LEAST_TIE * self.harm.max()
        np.fill_diagonal(ties, 0)
        return ties

    @cached_property
    def plain(self) -> tuple[Table, Singles]:
        return self.ordered(np.arange(self.size))

    def ordered(self, order: Ints) -> tuple[Table, Singles]:
        """The table, and the interference that noise alone gives."""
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
            singles(self.values * (1 + _ROUNDING)),
            singles(self.cap),
            singles(np.abs(self.price) * _ROUNDING - self.price),
            singles(np.empty((0, len(self.values))) if self.tangents is None else self.tangents),
            self.rated,
            singles(self.harm[order], order),
        )
        return table, singles(self.noise)
