"""The table that the kernels of the joins and of the annealing read.

Those kernels work on vectors of `WIDTH` consecutive lanes. A vector may start at the last lane, so
every axis over lanes has `WIDTH` entries of padding at its end.
"""

from typing import Any, NamedTuple, TypeAlias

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

Vector: TypeAlias = Any
"""`WIDTH` single-precision floats as one value. It exists only in compiled code."""

_TANGENT_ROWS = 4


class SummedTable(NamedTuple):
    """Items, their lanes, and the loads between them, in single precision.

    A lane is *live* while its interference, the noise plus the loads of the chosen items, is within
    its limit. Under weights, an item has the value of its first live lane. Under rates, it has one
    lane, whose interference is 1 / SINR, and the value

        values * min(log2(1 + SINR), cap) + bonus.

    Loads are rounded down and values up, so that no computed value is under the true one.
    """

    loads: Singles
    """At [item, lane]: the interference that the item adds to the lane."""
    first: Ints
    """Item i owns the lanes from first[i] up to first[i + 1], the most valuable first."""
    limit: Singles
    """At [lane]: the most interference that it bears."""
    values: Singles
    """At [lane]: its value while it is live, or under rates that of each unit of its rate."""
    cap: Singles
    """At [lane]: the highest rate that counts."""
    bonus: Singles
    """At [lane]: minus its price. Only rates have one."""
    tangents: Singles
    """At [row, lane]. Unless it has no rows, the rate is the higher of two tangents to the rate as
    a function of the lane's own power. Each tangent has two rows: the multiple t of that power at
    which it touches, and (1 - t) / ln 2."""
    rated: bool
    """Whether the values come from rates, and not from weights."""
    harm: Singles
    """At [victim, cause]: about what one item costs another. It only guides the branching."""


@step
def loads_from(table: SummedTable, item: int, start: int) -> Vector:
    """The loads that one item puts on the lanes from `start` on."""
    return load(table.loads, item * table.loads.shape[1] + start)


@step
def rate_values(table: SummedTable, interference: Vector, start: int) -> Vector:
    """The values of the rated lanes from `start` on, whether or not they are live."""
    if len(table.tangents):
        rate = _higher_tangent(table, interference, start)
    else:
        rate = lesser(shannon(interference), load(table.cap, start))
    earned = times(rate, load(table.values, start))
    return plus(earned, load(table.bonus, start))


@step
def _higher_tangent(table: SummedTable, interference: Vector, start: int) -> Vector:
    """The larger of log2(1 + t / I) + (1 - t) / (ln 2 (t + I)) over a lane's two points t."""
    highest = zeros()
    row_length = table.tangents.shape[1]
    for row in range(0, _TANGENT_ROWS, 2):
        point = load(table.tangents, row * row_length + start)
        distance = load(table.tangents, (row + 1) * row_length + start)
        rise = over(distance, plus(point, interference))
        rate_at_point = shannon(over(interference, point))
        highest = greater(highest, plus(rate_at_point, rise))
    return highest
