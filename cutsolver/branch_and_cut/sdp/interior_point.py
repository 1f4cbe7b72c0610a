"""The packing relaxation, by the method of Helmberg, Rendl, Vanderbei and Wolkowicz (1996).

Beside its unit diagonal the program has one row, so a Newton step is a system of the matrix's own
order. Some twenty such steps do what takes SCS thousands.
"""

import numpy as np

from cutsolver.branch_and_cut.sdp.relaxations import OneRowProgram, Relaxed, certified
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.stopping.clock import Clock

_MOST_STEPS = 60
"""It usually converges in a third of these."""
_GAP = 1e-6
"""Absolute, in nodes. It stops at this distance between its primal and dual values."""


def solve(program: OneRowProgram, clock: Clock) -> Relaxed:
    """Every iterate is feasible, so a stop at any step leaves a matrix and a proved bound."""
    order = len(program.cost)
    # The row's slack is one more diagonal entry, and the row's price comes last among the prices.
    cost, row, primal = (np.pad(m, (0, 1)) for m in (program.cost, program.row, program.interior))
    row[-1, -1], primal[-1, -1] = 1, 1 - np.vdot(row, primal)
    prices = np.append(np.abs(cost - row).sum(axis=1)[:-1] + 1, 1)

    def priced(weights: Floats) -> Floats:
        return np.diag(np.append(weights[:-1], 0)) + weights[-1] * row

    def activity(matrix: Floats) -> Floats:
        return np.append(matrix.diagonal()[:-1], np.vdot(row, matrix))

    shortest = 0.0
    for _ in range(_MOST_STEPS):
        slack = priced(prices) - cost
        gap = np.vdot(slack, primal)
        if gap < _GAP or clock.expired:
            break
        try:
            inverse: Floats = np.asarray(np.linalg.inv(slack))
            system = inverse * primal
            system[-1] = system[:, -1] = activity(inverse @ row @ primal)
            # After a long step we are near the central path, and can aim much lower.
            target = gap / (order + 1) * (0.1 if shortest > 0.9 else 0.4)
            change = np.linalg.solve(system, target * activity(inverse) - 1)
            slack_move = priced(change)
            move = target * inverse - primal - inverse @ slack_move @ primal
            move = (move + move.T) / 2
            forward, back = _step_length(primal, move), _step_length(slack, slack_move)
        except np.linalg.LinAlgError:  # Singular to rounding, which is as near as one gets.
            break
        primal, prices = primal + forward * move, prices + back * change
        shortest = min(forward, back)

    prices[-1] = max(0.0, prices[-1])
    return certified(primal[:-1, :-1], prices, (cost - priced(prices))[:-1, :-1])


def _step_length(matrix: Floats, move: Floats) -> float:
    """At most 1, and a little short of where `matrix` would cease to be positive definite."""
    root = np.linalg.inv(np.linalg.cholesky(matrix))
    return float(0.95 / max(0.95, -np.linalg.eigvalsh(root @ move @ root.T)[0]))
