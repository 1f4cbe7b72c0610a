"""Sparse rows: the form in which cuts and formulations reach an engine."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cutsolver.arrays import Floats, Ints


class Rows(NamedTuple):
    """Row r says that sum(value * x[column]) over start[r]..start[r + 1] is at most upper[r]."""

    family: str
    start: Ints
    column: Ints
    value: Floats
    upper: Floats
    equal: bool = False

    @property
    def size(self) -> int:
        return len(self.upper)

    def each(self) -> Iterator[tuple[list[int], list[float], float]]:
        start, column, value = self.start.tolist(), self.column.tolist(), self.value.tolist()
        for begin, end, upper in zip(start, start[1:], self.upper.tolist(), strict=False):
            yield column[begin:end], value[begin:end], upper

    def excess(self, point: Floats) -> Floats:
        """How far `point` violates each row."""
        row = np.repeat(np.arange(self.size), np.diff(self.start))
        return np.bincount(row, self.value * point[self.column], self.size) - self.upper

    def subset(self, rows: Ints) -> "Rows":
        lengths = np.diff(self.start)[rows]
        start = np.concatenate(([0], lengths.cumsum()))
        entries = np.arange(start[-1]) + np.repeat(self.start[rows] - start[:-1], lengths)
        return self._replace(
            start=start,
            column=self.column[entries],
            value=self.value[entries],
            upper=self.upper[rows],
        )

    def most_violated(self, point: Floats, least: float, count: int) -> "Rows":
        """Up to `count` distinct rows that `point` violates by more than `least`."""
        excess = self.excess(point)
        row = np.repeat(np.arange(self.size), np.diff(self.start))
        fingerprint = np.bincount(row, self.value * np.sin(self.column + 1), self.size)
        _, distinct = np.unique(np.round(fingerprint + self.upper, 10), return_index=True)
        distinct = distinct[excess[distinct] > least]
        return self.subset(distinct[np.argsort(-excess[distinct], kind="stable")[:count]])


def rows_of(
    family: str,
    upper: Floats,
    *terms: tuple[Ints, Ints, Floats | float],
    equal: bool = False,
) -> Rows:
    """Rows from (row, column, value) terms that broadcast. No row may name a column twice."""
    flat = [[np.ravel(part) for part in np.broadcast_arrays(*term)] for term in terms]
    row, column, value = (np.concatenate(parts) for parts in zip(*flat, strict=True))
    order = np.flatnonzero(value)
    order = order[np.argsort(row[order], kind="stable")]
    start = np.searchsorted(row[order], np.arange(len(upper) + 1))
    column, value = column[order].astype(np.int64), value[order].astype(np.float64)
    return Rows(family, start, column, value, np.asarray(upper, np.float64), equal)


def not_all(family: str, sets: list[Ints]) -> Rows:
    """For each set of columns, the row that keeps them from all being 1."""
    sizes = np.array([len(columns) for columns in sets], np.int64)
    columns = np.concatenate([np.empty(0, np.int64), *sets])
    return rows_of(
        family, sizes.astype(np.float64) - 1, (np.repeat(np.arange(len(sets)), sizes), columns, 1)
    )


class RowBuffer(NamedTuple):
    """Room for a kernel to write rows in."""

    start: Ints
    column: Ints
    value: Floats
    upper: Floats

    @classmethod
    def of_size(cls, rows: int, entries: int) -> "RowBuffer":
        start, column = np.zeros(rows + 1, np.int64), np.empty(entries, np.int64)
        return cls(start, column, np.empty(entries), np.empty(rows))

    def written(self, family: str, count: int) -> Rows:
        end = self.start[count]
        start, upper = self.start[: count + 1].copy(), self.upper[:count].copy()
        return Rows(family, start, self.column[:end].copy(), self.value[:end].copy(), upper)
