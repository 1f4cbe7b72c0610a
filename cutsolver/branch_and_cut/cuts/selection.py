"""Room for a kernel to write rows in, and the choice of the most violated ones."""

import numpy as np

from cutsolver.model.rows import Arrays, Rows
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import CUT_VIOLATION
from cutsolver.runtime.kernels.jit import kernel


def empty_rows(family: str, rows: int, entries: int) -> Rows:
    start, column = np.zeros(rows + 1, np.int64), np.empty(entries, np.int64)
    return Rows(family, start, column, np.empty(entries), np.empty(rows))


def first_rows(rows: Rows, count: int) -> Rows:
    end = rows.start[count]
    parts = rows.start[: count + 1], rows.column[:end], rows.value[:end], rows.upper[:count]
    return Rows(rows.family, *parts)


def most_violated(rows: Rows, point: Floats, count: int, least: float = CUT_VIOLATION) -> Rows:
    """Up to `count` distinct rows that `point` violates by more than `least`."""
    out = empty_rows(rows.family, min(count, rows.size), len(rows.value))
    excess, fingerprint = np.empty((2, rows.size))
    return first_rows(out, _select(rows.arrays, point, least, excess, fingerprint, out.arrays))


@kernel
def _select(
    rows: Arrays, point: Floats, least: float, excess: Floats, fingerprint: Floats, out: Arrays
) -> int:
    for row in range(len(excess)):
        excess[row] = fingerprint[row] = -rows.upper[row]
        for at in range(rows.start[row], rows.start[row + 1]):
            column = rows.column[at]
            excess[row] += rows.value[at] * point[column]
            fingerprint[row] += rows.value[at] * ((column + 7) ** 3 % 1_000_003)
    for kept in range(len(out.upper)):
        best = 0
        for row in range(len(excess)):
            best = row if excess[row] > excess[best] else best
        if excess[best] <= least:
            return kept
        for row in range(len(excess)):
            if fingerprint[row] == fingerprint[best]:
                excess[row] = -np.inf
        to = out.start[kept]
        for at in range(rows.start[best], rows.start[best + 1]):
            out.column[to], out.value[to] = rows.column[at], rows.value[at]
            to += 1
        out.start[kept + 1], out.upper[kept] = to, rows.upper[best]
    return len(out.upper)
