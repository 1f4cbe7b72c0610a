"""A point with a given number of links that meets a model's rows, by swaps.

Each move swaps the link that breaks the most for the one that breaks the least. Rows that stay
broken grow heavier, which leads the search out of its local minima.
"""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats, Ints, Singles
from cutsolver.runtime.kernels.jit import helper, kernel

_WORK = 300_000_000
"""Moves times the size of the matrix."""
_MOST_MOVES, _MOST_CELLS = 10_000, 10_000_000
_TABU_MOVES = 3
"""A link that was swapped stays as it is for so long."""


def point_with(loads: Loads, blocks: list[Rows], size: int, start: Ints) -> Ints | None:
    """So many links, found from `start`, or None. The rows are over x and y."""
    blocks = [rows for rows in blocks if not rows.equal]  # Those only define y.
    upper = np.concatenate([rows.upper for rows in blocks]).astype(np.float32)
    if (cells := len(upper) * (loads.size + loads.node_count)) > _MOST_CELLS:
        return None
    matrix = np.zeros((loads.size + loads.node_count, len(upper)), np.float32)
    lengths = np.concatenate([np.diff(rows.start) for rows in blocks])
    columns = np.concatenate([rows.column for rows in blocks])
    values = np.concatenate([rows.value for rows in blocks])
    matrix[columns, np.repeat(np.arange(len(upper)), lengths)] = values
    matrix = matrix[: loads.size] + matrix[loads.size + loads.sender]
    on = np.zeros(loads.size)
    on[start[:size]] = 1
    excess, weight = matrix[start[:size]].sum(axis=0) - upper, np.ones_like(upper)
    found = _swap(
        matrix,
        excess,
        weight,
        on,
        np.zeros(loads.size, np.int64),
        size,
        min(_MOST_MOVES, _WORK // cells),
    )
    return np.flatnonzero(on) if found else None


@kernel
def _swap(
    matrix: Singles, excess: Singles, weight: Singles, on: Floats, frozen: Ints, size: int,
    moves: int,
) -> bool:  # fmt: skip
    for move in range(1, moves):
        count = broken = 0
        for link in range(len(on)):
            count += on[link] > 0
        if count == size:
            for row in range(len(excess)):
                broken += excess[row] > 0
                weight[row] += excess[row] > 0
            if not broken:
                return True
        sign, pick, least = np.float32(-1 if count == size else 1), -1, (np.inf, 0)
        for link in range(len(on)):
            if (on[link] > 0) == (sign < 0) and frozen[link] <= move:
                cost = _penalty(matrix[link], sign, excess, weight), frozen[link]
                if cost < least:
                    pick, least = link, cost
        if pick >= 0:
            on[pick], frozen[pick] = on[pick] + sign, move + _TABU_MOVES + move % 3
            for row in range(len(excess)):
                excess[row] += sign * matrix[pick, row]
    return False


@helper
def _penalty(column: Singles, sign: np.float32, excess: Singles, weight: Singles) -> float:
    total = np.int32(0)  # All are whole numbers, and a sum of those is vectorised.
    for row in range(len(excess)):
        total += np.int32(weight[row] * max(np.float32(0), excess[row] + sign * column[row]))
    return float(total)
