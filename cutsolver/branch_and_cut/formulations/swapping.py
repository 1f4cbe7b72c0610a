"""A point with a given number of links that meets a model's rows, by swaps.

Moves take turns: one turns off the link that breaks the most, and the next turns on the one that
breaks the least. Rows that stay broken grow heavier, which leads the search out of local minima.
"""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats, Ints, Singles
from cutsolver.runtime.kernels.jit import helper, kernel, step

_MOST_WORK = 300_000_000
"""Moves times the size of the matrix. More find more points, and waste more where there is none."""
_MOST_MOVES = 10_000
"""The same limit for a small matrix."""
_MOST_CELLS = 10_000_000
"""Of the dense matrix. A larger one would leave too few moves to be worth its memory."""
_TABU_MOVES = 3
"""A swapped link stays as it is for at least so long. Longer avoids cycles, and bars good moves."""


def point_with(loads: Loads, blocks: list[Rows], size: int, start: Ints) -> Ints | None:
    """`size` links that meet the rows, found from the links `start`, or None.

    The rows are over x and y, and their coefficients are whole numbers.
    """
    blocks = [rows for rows in blocks if not rows.equal]  # Those only define y.
    upper = np.concatenate([rows.upper for rows in blocks]).astype(np.float32)
    cells = len(upper) * (loads.size + loads.node_count)
    if cells > _MOST_CELLS:
        return None
    matrix = _dense_over_links(loads, blocks, len(upper))
    on = np.zeros(loads.size)
    on[start[:size]] = 1
    excess = matrix[start[:size]].sum(axis=0) - upper
    row_weight = np.ones_like(upper)
    frozen_until = np.zeros(loads.size, np.int64)
    moves = min(_MOST_MOVES, _MOST_WORK // cells)
    found = _swap(matrix, excess, row_weight, on, frozen_until, size, moves)
    return np.flatnonzero(on) if found else None


def _dense_over_links(loads: Loads, blocks: list[Rows], row_count: int) -> Singles:
    """The coefficients at [link, row], with those of each y added to its sender's links."""
    matrix = np.zeros((loads.size + loads.node_count, row_count), np.float32)
    lengths = np.concatenate([np.diff(rows.start) for rows in blocks])
    columns = np.concatenate([rows.column for rows in blocks])
    values = np.concatenate([rows.value for rows in blocks])
    matrix[columns, np.repeat(np.arange(row_count), lengths)] = values
    return matrix[: loads.size] + matrix[loads.size + loads.sender]


@kernel
def _swap(
    matrix: Singles,
    excess: Singles,
    row_weight: Singles,
    on: Floats,
    frozen_until: Ints,
    size: int,
    moves: int,
) -> bool:
    """Move until `size` links are on and no row is broken, and say whether that came about.

    `matrix` is at [link, row]. For each row, `excess` is its left side less its right. For each
    link, `on` is 0 or 1, and `frozen_until` is the first move that may change it.
    """
    for move in range(1, moves):
        count = 0
        for link in range(len(on)):
            count += on[link] > 0
        is_full = count == size
        if is_full and _weigh_broken_rows(excess, row_weight) == 0:
            return True
        sign = np.float32(-1 if is_full else 1)
        best = -1
        least_cost = (np.inf, 0)
        for link in range(len(on)):
            is_on = on[link] > 0
            if is_on == is_full and frozen_until[link] <= move:
                # Of equal links, the one that has been left alone for longest wins.
                cost = (_penalty(matrix[link], sign, excess, row_weight), frozen_until[link])
                if cost < least_cost:
                    best = link
                    least_cost = cost
        if best >= 0:
            on[best] += sign
            frozen_until[best] = move + _TABU_MOVES + move % 3
            for row in range(len(excess)):
                excess[row] += sign * matrix[best, row]
    return False


@step
def _weigh_broken_rows(excess: Singles, row_weight: Singles) -> int:
    """Add 1 to the weight of each broken row, and count them. Without a branch it is vectorised."""
    broken = 0
    for row in range(len(excess)):
        broken += excess[row] > 0
        row_weight[row] += excess[row] > 0
    return broken


@helper
def _penalty(column: Singles, sign: np.float32, excess: Singles, row_weight: Singles) -> float:
    """The weighted excess of the broken rows, once a link's column is added with this sign."""
    total = np.int32(0)  # All are whole numbers, and a sum of those is vectorised.
    for row in range(len(excess)):
        new_excess = max(np.float32(0), excess[row] + sign * column[row])
        total += np.int32(row_weight[row] * new_excess)
    return float(total)
