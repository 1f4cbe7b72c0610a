"""Solve a semidefinite relaxation on SCS, and prove a bound from its inexact dual."""

import numpy as np
import scs
from scipy import sparse

from cutsolver.branch_and_cut.sdp.relaxations import Relaxed, Semidefinite, certified
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.stopping.clock import Clock

_INTERRUPTED = -5
"""SCS's status after Ctrl-C."""
_ACCURACY = 1e-4
"""Both absolute and relative, on SCS's residuals. The bound holds at any accuracy."""
_LEAST_SECONDS = 1e-3
_MOST_SECONDS = 1e9
"""SCS takes a time limit of 0 for none, and needs a finite one."""


def solve(
    program: Semidefinite, clock: Clock, iterations: int, accuracy: float = _ACCURACY
) -> Relaxed:
    """The relaxation after at most so many iterations.

    SCS minimises c . x with b - A x in a product of cones. Those are, in this order: zero for the
    equalities, the nonnegative numbers for the other rows, and the semidefinite cone for X.
    """
    order = program.order
    count = len(program.cost)
    blocks = sorted(program.rows, key=lambda rows: not rows.equal)
    matrices = [
        sparse.csr_array((rows.value, rows.column, rows.start), (rows.size, count))
        for rows in blocks
    ]
    linear = sparse.vstack(matrices)
    upper = np.concatenate([rows.upper for rows in blocks])
    equalities = sum(rows.size for rows in blocks if rows.equal)
    scale = float(program.cost.max())

    # SCS lists the lower triangle by columns, with the off-diagonal entries times sqrt(2).
    diagonal = np.equal(*np.triu_indices(order))
    cone = sparse.csr_array(
        (np.full(count, -np.sqrt(2)), (np.flatnonzero(~diagonal), np.arange(count))),
        (len(diagonal), count),
    )
    answer = scs.solve(
        {
            "A": sparse.csc_matrix(sparse.vstack((linear, cone))),
            "b": np.concatenate((upper, diagonal)),
            "c": -program.cost / scale,
        },
        {"z": equalities, "l": len(upper) - equalities, "s": [order]},
        verbose=False,
        eps_abs=accuracy,
        eps_rel=accuracy,
        max_iters=iterations,
        time_limit_secs=min(max(clock.remaining, _LEAST_SECONDS), _MOST_SECONDS),
    )
    if answer["info"]["status_val"] == _INTERRUPTED:  # SCS takes Ctrl-C for itself.
        clock.interrupt()
    primal = np.nan_to_num(answer["x"])
    dual = np.nan_to_num(answer["y"]) * scale

    prices = dual[: len(upper)]
    diagonal_prices = dual[len(upper) :][diagonal]
    prices[equalities:] = np.maximum(prices[equalities:], 0)
    reduced_cost = program.cost - linear.T @ prices
    rest = _symmetric(reduced_cost / 2, -diagonal_prices)  # Each entry of x stands in X twice.
    terms = np.append(upper * prices, diagonal_prices)
    return certified(_symmetric(primal, np.ones(order)), terms, rest)


def _symmetric(above: Floats, diagonal: Floats) -> Floats:
    """The symmetric matrix with these entries above its diagonal, row by row."""
    matrix = np.zeros((len(diagonal), len(diagonal)))
    matrix[np.triu_indices(len(diagonal), 1)] = above
    return matrix + matrix.T + np.diag(diagonal)
