"""The table that the joins and the annealing read."""

from typing import NamedTuple

from cutsolver.runtime.arrays import Ints, Singles
from cutsolver.runtime.kernels.float_vectors import (
    greater,
    lesser,
    load,
    over,
    plus,
    shannon,
    times,
    zeros,
)
from cutsolver.runtime.kernels.jit import step


class Table(NamedTuple):
    """Loads are rounded down and worths up, so that no value computed is under the true one."""

    loads: Singles
    """At [item, lane]."""
    low: Ints
    """Item i owns the lanes low[i]..low[i + 1], heaviest first."""
    limit: Singles
    """The most that a lane bears."""
    worth: Singles
    """Of a live lane, or of each unit of its rate."""
    cap: Singles
    """The highest rate that counts."""
    bonus: Singles
    """Added to the worth of a rate. It is minus the lane's price."""
    tangents: Singles
    """Unless it has no rows: the rate is the higher of two tangents. Each has a row with the point
    t at which it touches, over the lane's power, and a row with (1 - t) / ln 2."""
    rated: bool
    """Whether each item has one lane, which is worth its Shannon rate."""
    harm: Singles
    """At [victim, cause]: about what one item costs another. It only guides the branching."""


@step
def lane_worths(table: Table, felt, start: int):  # type: ignore[no-untyped-def]
    """Of a vector of rated lanes, under the loads `felt`."""
    if len(table.tangents):
        rate, width = zeros(), table.tangents.shape[1]
        for row in range(0, 4, 2):
            point = load(table.tangents, row * width + start)
            rise = over(load(table.tangents, (row + 1) * width + start), plus(point, felt))
            rate = greater(rate, plus(shannon(over(felt, point)), rise))
    else:
        rate = lesser(shannon(felt), load(table.cap, start))
    return plus(times(rate, load(table.worth, start)), load(table.bonus, start))
