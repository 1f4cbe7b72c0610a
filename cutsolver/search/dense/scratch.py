"""What one thread's depth-first search over a dense table keeps for each depth."""

from typing import NamedTuple, Protocol

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.search.dense.tables import DenseTable

_PADDING = 8
"""Spare entries at the end of a short array."""


class DenseScratch(NamedTuple):
    """The state at each depth d, where the items path[:d] are chosen.

    Going down builds the row d + 1 from the row d, so going back up costs nothing. The fields from
    `loop` on serve power control alone, and `powers.py` explains them.
    """

    path: Ints
    """At [depth]: the item that is chosen there."""
    value: Ints
    """At [depth]: the value of the chosen items."""
    alive: Bools
    """At [depth, item]: whether the item is still a candidate."""
    felt: Floats
    """At [depth, item]: the item's base plus the effects of the chosen items. For POWER that is the
    power it needs, for RATE its 1 / SINR, and for PACKING what it would add to the total cost."""
    total: Floats
    """At [depth]: for PACKING the cost so far, and in `rates/dolls.py` a bound on the value."""
    most_added: Ints
    """At [depth]: a bound on the value that the candidates can still add."""
    channels_used: Ints
    """At [depth]: the chosen items are on the channels under this number."""
    spare: Floats
    """Room for a number for each item or depth. A kernel that uses it says what for."""
    loop: Floats
    """At [depth, item]: the rise in its own need, through the pivots, per unit of its power."""
    columns: Floats
    """At [k, item]: the rise in the item's need, per unit of power of pivot k."""
    rows: Floats
    """At [k, item]: the rise in the power of pivot k, per unit of the item's power."""
    pivot: Ints
    """At [k]: the k-th chosen item to rise over its minimum power."""
    pivot_count: Ints
    """At [depth]."""
    power: Floats
    """At [depth, k]: the power of pivot k."""
    resting: Bools
    """At [depth, place on the path]: whether that item is still on its minimum power."""
    ahead: Ints
    """At [depth, item]: a bound on the value that the candidates from that item on can add."""

    @classmethod
    def empty(cls, items: int, largest_set: int, powers: bool = False) -> "DenseScratch":
        """For sets of up to `largest_set` items. Only with `powers` can it serve power control."""
        depths = largest_set + 2
        power_depths = depths if powers else 1
        felt, loop, columns, rows = np.zeros((4, depths, items))
        by_depth = np.zeros((6, depths + _PADDING), np.int64)
        value, most_added, channels_used, path, pivot, pivot_count = by_depth
        return cls(
            path=path,
            value=value[:depths],
            alive=np.zeros((depths, items), bool),
            felt=felt,
            total=np.zeros(depths + _PADDING),
            most_added=most_added,
            channels_used=channels_used,
            spare=np.zeros(max(depths, items) + _PADDING),
            loop=loop,
            columns=columns,
            rows=rows,
            pivot=pivot,
            pivot_count=pivot_count,
            power=np.zeros((power_depths, power_depths)),
            resting=np.zeros((power_depths, power_depths), bool),
            ahead=np.zeros((power_depths, items + 1), np.int64),
        )


class DenseProblem(Protocol):
    """What the sweep and the local search ask of a `DenseSpace`, which they cannot import."""

    table: DenseTable
    heaviest: Ints

    @property
    def node_work(self) -> int: ...
    def new_scratch(self) -> DenseScratch: ...
