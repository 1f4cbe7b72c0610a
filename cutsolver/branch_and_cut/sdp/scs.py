"""Solve a semidefinite relaxation on SCS, and prove a bound from its inexact dual."""

import numpy as np
import scs
from scipy import sparse

from cutsolver.branch_and_cut.sdp.relaxations import Relaxed, Semidefinite, certified
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.stopping.clock import Clock

_INTERRUPTED = -5
_ACCURACY = 1e-4
"""Both absolute and relative, on SCS's residuals. The bound holds at any accuracy."""
_LEAST_SECONDS, _MOST_SECONDS = 1e-3, 1e9
"""SCS takes a time limit of 0 for none, and needs a finite one."""


def solve(
    program: Semidefinite, clock: Clock, iterations: int, accuracy: float = _ACCURACY
) -> Relaxed:
    order, count = program.order, len(program.cost)
    blocks = sorted(program.rows, key=lambda rows: not rows.equal)
    linear = sparse.vstack(
        [sparse.csr_array((r.value, r.column, r.start), (r.size, count)) for r in blocks]
    )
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
    primal, dual = np.nan_to_num(answer["x"]), np.nan_to_num(answer["y"]) * scale

    prices, shifts = dual[: len(upper)], dual[len(upper) :][diagonal]
    prices[equalities:] = np.maximum(prices[equalities:], 0)
    rest = _symmetric((program.cost - linear.T @ prices) / 2, -shifts)
    return certified(_symmetric(primal, np.ones(order)), np.append(upper * prices, shifts), rest)


def _symmetric(above: Floats, diagonal: Floats) -> Floats:
    matrix = np.zeros((len(diagonal), len(diagonal)))
    matrix[np.triu_indices(len(diagonal), 1)] = above
    return matrix + matrix.T + np.diag(diagonal)
