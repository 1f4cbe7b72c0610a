"""The rules, which are required links and side constraints, as rows for the solvers.

The verifier uses none of this, and reads the constraints itself.
"""

import math
from itertools import chain

import numpy as np

from cutsolver.model.network.constraints import Constraint
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import MOST_WHOLE, ROW_TOLERANCE


def rule_rows(constraints: tuple[Constraint, ...], required: Bools | None = None) -> Rows:
    """The rules as rows a . x <= b over the instance's links. Two sides give two rows."""
    rows: list[tuple[tuple[int, ...], list[float], float]] = []
    for each in constraints:
        for sign, side in ((1, each.upper), (-1, each.lower)):
            if side is not None:
                rows.append((each.links, [sign * c for c in each.coefficients], sign * side))
    if required is not None:
        rows += [((link,), [-1.0], -1.0) for link in np.flatnonzero(required).tolist()]
    return Rows(
        "side",
        np.cumsum([0, *(len(row[0]) for row in rows)]),
        np.fromiter(chain.from_iterable(row[0] for row in rows), np.int64),
        np.fromiter(chain.from_iterable(row[1] for row in rows), np.float64),
        np.array([row[2] for row in rows], np.float64),
    )


def is_broken(active: Floats, upper: float) -> bool:
    """Whether a row of `rule_rows` is broken, as the verifier decides that.

    `active` holds the coefficients of the links that are on.
    """
    inexact = active[~(_are_whole(active) & _are_whole(np.array(upper)))]
    return math.fsum([*active, -upper]) > ROW_TOLERANCE * math.fsum(np.abs(inexact))


def blurred(rows: Rows) -> Ints:
    """The rows of `rule_rows` that, once `lenient`, may allow a set which the verifier rejects."""
    row = rows.row
    total = np.bincount(row, np.abs(rows.value), rows.size)
    has_a_fraction = np.bincount(row, ~_are_whole(rows.value), rows.size) > 0
    # A whole row is missed by at least 1, which is more than a leniency under 1/2 hides.
    too_large = 2 * ROW_TOLERANCE * total >= 0.5
    return np.flatnonzero(has_a_fraction | ~_are_whole(rows.upper) | too_large)


def _are_whole(numbers: Floats) -> Bools:
    return np.asarray((numbers % 1 == 0) & (np.abs(numbers) <= MOST_WHOLE))


def lenient(rows: Rows) -> Rows:
    """The rows for a solver: they allow every set that the verifier does, and have a sane scale.

    Each is divided by a power of two, which is exact, so that its largest coefficient is under 2.
    """
    row = rows.row
    sizes = np.abs(rows.value)
    largest = np.zeros(rows.size)
    np.maximum.at(largest, row, sizes)
    scale = 2.0 ** np.floor(np.log2(np.where(largest > 0, largest, 1)))
    total = np.bincount(row, sizes, rows.size)
    # A side beyond what the links can reach says the same from nearby.
    upper = np.clip(rows.upper, -total - scale, total) + 2 * ROW_TOLERANCE * total
    upper = np.where((total == 0) & (upper < 0), -1, upper)
    return rows._replace(value=rows.value / scale[row], upper=upper / scale)


def over(rows: Rows, links: Ints) -> Rows:
    """The rows over other columns, where column k stands for links[k].

    A link may have several columns, such as its modes, of which one at most is on. Each then gets
    the link's coefficient. A link without a column counts as off.
    """
    order = np.argsort(links, kind="stable")
    # An entry's columns are order[first:first + count].
    first = np.searchsorted(links[order], rows.column, "left")
    count = np.searchsorted(links[order], rows.column, "right") - first
    ends = np.append(0, np.cumsum(count))
    places = np.arange(ends[-1]) + np.repeat(first - ends[:-1], count)
    values = np.repeat(rows.value, count)
    return rows._replace(start=ends[rows.start], column=order[places], value=values)


def restated(rows: Rows, links: Ints) -> tuple[Constraint, ...]:
    """As constraints on columns that stand for `links`, which allow the very same sets."""
    new = over(rows, links)
    return tuple(Constraint(columns, values, upper=upper) for columns, values, upper in new.each())


def dense(rows: Rows, columns: int) -> Floats:
    """The rows' coefficients as a matrix, at [column, row]."""
    matrix = np.zeros((columns, rows.size))
    matrix[rows.column, rows.row] = rows.value
    return matrix


def wanted(rows: Rows, columns: int) -> Bools:
    """The columns that help to meet some row, and so may be on though they are worth nothing."""
    return np.bincount(rows.column[rows.value < 0], minlength=columns) > 0


def kinds(rows: Rows, columns: int) -> Ints:
    """A number for each column, which is the same for columns that are alike in every row."""
    entries: list[list[tuple[int, float]]] = [[] for _ in range(columns)]
    for row, (members, values, _) in enumerate(rows.each()):
        for column, value in zip(members, values, strict=True):
            entries[column].append((row, value))
    numbers: dict[tuple[tuple[int, float], ...], int] = {(): 0}
    return np.array([numbers.setdefault(tuple(each), len(numbers)) for each in entries], np.int64)
