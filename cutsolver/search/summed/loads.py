"""A space as the joins and the annealing see it: lanes with summed loads, in single precision.

It also estimates the *harm* that one item does to another, which is about the value that the victim
loses when both are on. Harms only steer the orders, the bisections and the branching. No bound
rests on them.
"""

from dataclasses import dataclass

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints, Singles
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.kernels.float_vectors import WIDTH
from cutsolver.search.summed.table import SummedTable

STRONG = 1e20
"""Absolute. A larger load is cut to this, so that a sum in single precision stays finite."""
MOST_CELLS = 8_000_000
"""Items times lanes. A larger space saves the memory, and does without lists and annealing."""
_ROUNDING = 4e-6
"""Relative. Values are raised by this, for the rounding of a rate and of a sum of rates."""
_EXCESS_HARM = 1e-3
"""Relative. The share of a harm that counts beyond its cap, to keep strong harms in order."""
_LEAST_TIE = 1e-12
"""Relative to the largest harm: a tie between any two items, so that none stands alone."""
_TYPICAL_NEIGHBOUR = 12
"""A link in a good set hears about twice what its twelfth strongest interferer sends it."""
_RATE_HARM_CAP = 3
"""The largest harm to a rated item, in multiples of its value amid typical interference."""
_LOSS_PER_LOAD = 1.5
"""The share of its value that a lane is taken to lose, per share of its limit that is used."""
_BEST_LANE_SHARE = 0.05
"""How much a load on an item's best lane counts even where another lane could take over."""


@dataclass(frozen=True)
class SummedLoads:
    """A space's lanes and loads, in its own order. `SummedTable` says how they give a value."""

    loads: Singles
    """At [item, lane]."""
    first: Ints
    """Item i owns the lanes from first[i] up to first[i + 1]."""
    noise: Floats
    """At [lane]: the interference while nothing is on."""
    limit: Floats
    """At [lane]: the most interference that it bears."""
    values: Floats
    """At [lane]: its value, or under rates that of each unit of its rate."""
    cap: Floats
    """At [lane]: the highest rate that counts."""
    price: Floats
    """At [lane]: what is taken off the value of its rate."""
    rated: bool
    """Whether the values come from rates, and not from weights."""
    tangents: Floats | None = None
    """As in `SummedTable`, if the rates are replaced by their tangents."""

    @property
    def size(self) -> int:
        """The number of items."""
        return len(self.loads)

    @cached_property
    def harm(self) -> Floats:
        """At [victim, cause]: about what one item costs another, amid typical interference."""
        loads = np.minimum(self.loads, STRONG)
        loss, at_stake = self._rate_losses(loads) if self.rated else self._weight_losses(loads)
        # No pair loses much more than its lesser item's value, since that would be switched off.
        at_stake = np.maximum(at_stake, 0)
        capped = np.minimum(loss, np.minimum.outer(at_stake, at_stake))
        return np.maximum(capped + _EXCESS_HARM * loss, 0).T

    @cached_property
    def ties(self) -> Floats:
        """At [item, item]: the sum of the harms that two items do to each other."""
        ties = self.harm + self.harm.T + _LEAST_TIE * self.harm.max()
        np.fill_diagonal(ties, 0)
        return ties

    @cached_property
    def in_own_order(self) -> tuple[SummedTable, Singles]:
        """As `ordered`, with the items as the space numbers them."""
        return self.ordered(np.arange(self.size))

    def ordered(self, order: Ints) -> tuple[SummedTable, Singles]:
        """The kernels' table whose item k is our order[k], and the noise on each of its lanes."""
        lane_counts = np.diff(self.first)[order]
        first = np.append(0, lane_counts.cumsum())
        shifts = np.repeat(self.first[order] - first[:-1], lane_counts)
        lanes = np.arange(first[-1]) + shifts
        tangents = np.empty((0, len(self.values))) if self.tangents is None else self.tangents
        table = SummedTable(
            loads=_padded(self.loads[order], lanes),
            first=first,
            limit=_padded(self.limit, lanes),
            values=_padded(self.values * (1 + _ROUNDING), lanes),
            cap=_padded(self.cap, lanes),
            bonus=_padded(np.abs(self.price) * _ROUNDING - self.price, lanes),
            tangents=_padded(tangents, lanes),
            rated=self.rated,
            harm=_padded(self.harm[order], order),
        )
        return table, _padded(self.noise, lanes)

    def _rate_losses(self, loads: Singles) -> tuple[Floats, Floats]:
        """The value lost at [cause, victim] under rates, and the most that each item can lose."""
        place = max(0, self.size - _TYPICAL_NEIGHBOUR)
        typical_interference = self.noise + 2 * np.partition(loads, place, axis=0)[place]
        before = self._rate_values(typical_interference)
        after = self._rate_values(typical_interference + loads)
        survives = loads + self.noise <= self.limit
        loss = before - np.where(survives, after, 0)
        at_stake = _RATE_HARM_CAP * before
        if self.price.any():
            at_stake = np.minimum(at_stake, self._rate_values(self.noise) - self.price)
        return loss, at_stake

    def _rate_values(self, interference: Floats) -> Floats:
        return self.values * np.log2(1 + 1 / interference)

    def _weight_losses(self, loads: Singles) -> tuple[Floats, Floats]:
        """The value lost at [cause, victim] under weights, and the most that each item can lose."""
        best_lanes = self.first[:-1]
        used_share = np.minimum(loads / (self.limit + 1).astype(np.float32), 1)
        # A lane that many items load is seldom in use, so it counts for less.
        lane_values = self.values / (1 + used_share.sum(axis=0))
        before = np.maximum.reduceat(lane_values, best_lanes)
        kept_share = np.maximum(1 - _LOSS_PER_LOAD * used_share, 0)
        after = np.maximum.reduceat(lane_values * kept_share, best_lanes, axis=1)
        loss = before - after + _BEST_LANE_SHARE * before * used_share[:, best_lanes]
        return loss, before


def _padded(array: Floats | Singles, columns: Ints) -> Singles:
    """Those columns in single precision, with room for a vector that starts at the last one."""
    padded = np.ones((*array.shape[:-1], len(columns) + WIDTH), np.float32)
    padded[..., : len(columns)] = array.take(columns, -1)
    return padded
