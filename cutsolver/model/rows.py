"""Sparse rows: the form in which cuts and formulations reach an engine."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints


class Arrays(NamedTuple):
    """The part of `Rows` that a kernel can take."""

    start: Ints
    column: Ints
    value: Floats
    upper: Floats


class Rows(NamedTuple):
    """Row r says that sum(value * x[column]) over start[r]..start[r + 1] is at most upper[r]."""

    family: str
    """The kind of cut or constraint, under which statistics count the rows."""
    start: Ints
    column: Ints
    value: Floats
    upper: Floats
    equal: bool = False
    """Whether the rows are equations."""

    @property
    def size(self) -> int:
        return len(self.upper)

    @property
    def row(self) -> Ints:
        """The row of each entry."""
        return np.repeat(np.arange(self.size), np.diff(self.start))

    @property
    def arrays(self) -> Arrays:
        return Arrays(self.start, self.column, self.value, self.upper)

    def activity(self, point: Floats | Bools) -> Floats:
        """At [row]: its left side at a point."""
        return np.bincount(self.row, self.value * point[self.column], self.size).astype(np.float64)

    def charges(self, duals: Floats, columns: int) -> Floats:
        """At [column]: the sum of its values, each times its row's dual."""
        return np.bincount(self.column, self.value * duals[self.row], columns).astype(np.float64)

    @property
    def absolute(self) -> "Rows":
        """The rows with each value's size in its place."""
        return self._replace(value=np.abs(self.value), upper=np.abs(self.upper))

    def each(self) -> Iterator[tuple[list[int], list[float], float]]:
        """Each row as its columns, their values, and its upper side."""
        start = self.start.tolist()
        column = self.column.tolist()
        value = self.value.tolist()
        for begin, end, upper in zip(start, start[1:], self.upper.tolist(), strict=False):
            yield column[begin:end], value[begin:end], upper


def rows_of(
    family: str,
    upper: Floats,
    *terms: tuple[Ints, Ints, Floats | float],
    equal: bool = False,
) -> Rows:
    """Rows from (row, column, value) terms that broadcast. No row may name a column twice."""
    flat = [[np.ravel(part) for part in np.broadcast_arrays(*term)] for term in terms]
    row, column, value = (np.concatenate(parts) for parts in zip(*flat, strict=True))
    nonzero = np.flatnonzero(value)
    order = nonzero[np.argsort(row[nonzero], kind="stable")]
    start = np.searchsorted(row[order], np.arange(len(upper) + 1))
    column = column[order].astype(np.int64)
    value = value[order].astype(np.float64)
    return Rows(family, start, column, value, np.asarray(upper, np.float64), equal)


def not_all(family: str, sets: list[Ints]) -> Rows:
    """For each set of columns, the row that keeps them from all being 1."""
    sizes = np.array([len(columns) for columns in sets], np.int64)
    columns = np.concatenate([np.empty(0, np.int64), *sets])
    return rows_of(
        family, sizes.astype(np.float64) - 1, (np.repeat(np.arange(len(sets)), sizes), columns, 1)
    )
