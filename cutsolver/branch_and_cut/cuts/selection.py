"""Buffers for a kernel to write rows in, and the choice of the most violated rows."""

import numpy as np

from cutsolver.model.rows import Arrays, Rows
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import CUT_VIOLATION
from cutsolver.runtime.kernels.jit import kernel, step


def empty_rows(family: str, rows: int, entries: int) -> Rows:
    """A buffer for so many rows and nonzeros, since a kernel cannot allocate."""
    return Rows(
        family,
        start=np.zeros(rows + 1, np.int64),
        column=np.empty(entries, np.int64),
        value=np.empty(entries),
        upper=np.empty(rows),
    )


def first_rows(rows: Rows, count: int) -> Rows:
    """The part of a buffer that a kernel has filled. It is a view, not a copy."""
    end = rows.start[count]
    return Rows(
        rows.family,
        start=rows.start[: count + 1],
        column=rows.column[:end],
        value=rows.value[:end],
        upper=rows.upper[:count],
    )


def most_violated(rows: Rows, point: Floats, count: int, least: float = CUT_VIOLATION) -> Rows:
    """Up to `count` distinct rows that `point` violates by more than `least`, the worst first."""
    out = empty_rows(rows.family, min(count, rows.size), len(rows.value))
    violation, fingerprint = np.empty((2, rows.size))
    kept = _select(rows.arrays, point, least, violation, fingerprint, out.arrays)
    return first_rows(out, kept)


@kernel
def _select(
    rows: Arrays, point: Floats, least: float, violation: Floats, fingerprint: Floats, out: Arrays
) -> int:
    """Copy the most violated rows to `out` until it is full, and return their number.

    `violation` and `fingerprint` are working space, with a place for each row. A row's fingerprint
    is its violation at a fixed, scrambled point. Rows with the same one are taken for equal.
    Distinct rows can share one. Then only the more violated is kept, and the other has to wait.
    """
    for row in range(len(violation)):
        violation[row] = fingerprint[row] = -rows.upper[row]
        for entry in range(rows.start[row], rows.start[row + 1]):
            column = rows.column[entry]
            violation[row] += rows.value[entry] * point[column]
            fingerprint[row] += rows.value[entry] * _scrambled(column)
    for kept in range(len(out.upper)):
        best = 0
        for row in range(len(violation)):
            if violation[row] > violation[best]:
                best = row
        if violation[best] <= least:
            return kept
        for row in range(len(violation)):
            if fingerprint[row] == fingerprint[best]:
                violation[row] = -np.inf
        _copy_row(rows, best, out, kept)
    return len(out.upper)


@step
def _scrambled(column: int) -> int:
    return (column + 7) ** 3 % 1_000_003


@step
def _copy_row(rows: Arrays, row: int, out: Arrays, out_row: int) -> None:
    out_entry = out.start[out_row]
    for entry in range(rows.start[row], rows.start[row + 1]):
        out.column[out_entry] = rows.column[entry]
        out.value[out_entry] = rows.value[entry]
        out_entry += 1
    out.start[out_row + 1] = out_entry
    out.upper[out_row] = rows.upper[row]
