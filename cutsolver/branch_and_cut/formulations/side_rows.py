"""Required links and side constraints, as rows for an engine that works to a tolerance.

Each function takes rows that `rules.lenient` has scaled, so that the largest coefficient of each
lies between 1 and 2.
"""

import numpy as np

from cutsolver.branch_and_cut.formulations.activation import GRID
from cutsolver.model.rows import Rows, rows_of
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.runtime.constants import ENGINE_TOLERANCE

_MOST_SUMS = 2048
"""Of subsets of one row's coefficients. Beyond this, an even sample of them is kept."""


def rounded_down(rows: Rows) -> Rows:
    """The rows on the grid, where a set meets each or misses it clearly. No set is lost."""
    return rows_of(rows.family, _floor(rows.upper), (rows.row, rows.column, _floor(rows.value)))


def with_plain_sides(rows: Rows) -> Rows:
    """The same sets. Where a row's coefficients lie on the grid, its side is rounded down to it."""
    return rows._replace(upper=np.where(_on_the_grid(rows), _floor(rows.upper), rows.upper))


def has_a_term_under(rows: Rows, least: float) -> Bools:
    """For each row, whether a coefficient other than 0 is smaller in size than `least`."""
    sizes = np.abs(rows.value)
    return _any_in_row(rows, (sizes > 0) & (sizes < least))


def finer_than_an_engine(rows: Rows) -> Bools:
    """For each row, whether an engine's tolerance is seen to hide a term of it, or a miss."""
    fine = has_a_term_under(rows, ENGINE_TOLERANCE)
    for row in np.flatnonzero(~fine & ~_on_the_grid(rows)):
        values = rows.value[rows.start[row] : rows.start[row + 1]]
        fine[row] = _is_narrowly_missed(values, rows.upper[row])
    return fine


def _is_narrowly_missed(values: Floats, upper: float) -> bool:
    """Whether some of the values are found to add up to just over `upper`."""
    sums = np.zeros(1)
    for value in values:
        sums = np.union1d(sums, sums + value)
        if len(sums) > _MOST_SUMS:
            sums = sums[::2]
    # SCIP's tolerance grows with the side.
    passes = sums <= upper + ENGINE_TOLERANCE * max(1, abs(upper))
    return bool((passes & (sums > upper)).any())


def _on_the_grid(rows: Rows) -> Bools:
    return ~_any_in_row(rows, rows.value != _floor(rows.value))


def _any_in_row(rows: Rows, entries: Bools) -> Bools:
    return np.bincount(rows.row[entries], minlength=rows.size) > 0


def _floor(values: Floats) -> Floats:
    return np.floor(values / GRID) * GRID
