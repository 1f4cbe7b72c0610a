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
_TO_THE_BOUNDARY = 0.95
"""The share of the way to the cone's boundary that a step goes. More leaves the next less room."""
_LONG_STEP = 0.9
"""After a longer step the iterate is near the central path, and the next can aim much lower."""
_BOLD_AIM = 0.1
_CAREFUL_AIM = 0.4
"""The share of the gap that a step aims to leave: after a long step, and after a short one."""


def solve(program: OneRowProgram, clock: Clock) -> Relaxed:
    """The relaxation's solution and bound. Every iterate is feasible, so it can stop at any step.

    The row's slack is one more diagonal entry of the matrices. `prices` are the dual values: one
    for each unit entry of the diagonal, and last the row's.
    """
    cost = np.pad(program.cost, (0, 1))
    row = np.pad(program.row, (0, 1))
    primal = np.pad(program.interior, (0, 1))
    primal[-1, -1] = 1 - np.vdot(row, primal)
    row[-1, -1] = 1
    # These make the dual slack diagonally dominant, and so positive definite.
    prices = np.append(np.abs(cost - row).sum(axis=1)[:-1] + 1, 1)

    aim = _CAREFUL_AIM
    for _ in range(_MOST_STEPS):
        slack = _priced(prices, row) - cost
        gap = np.vdot(slack, primal)
        if gap < _GAP or clock.expired:
            break
        try:
            primal_move, price_move = _newton_step(primal, slack, row, gap / len(primal) * aim)
            primal_length = _step_length(primal, primal_move)
            dual_length = _step_length(slack, _priced(price_move, row))
        except np.linalg.LinAlgError:  # Singular to rounding, which is as near as one gets.
            break
        primal = primal + primal_length * primal_move
        prices = prices + dual_length * price_move
        aim = _BOLD_AIM if min(primal_length, dual_length) > _LONG_STEP else _CAREFUL_AIM

    prices[-1] = max(0.0, prices[-1])
    reduced_cost = cost - _priced(prices, row)
    return certified(primal[:-1, :-1], prices, reduced_cost[:-1, :-1])


def _priced(prices: Floats, row: Floats) -> Floats:
    """The sum of the constraints' matrices, each times its price."""
    return np.diag(np.append(prices[:-1], 0)) + prices[-1] * row


def _left_sides(matrix: Floats, row: Floats) -> Floats:
    """What the constraints come to at `matrix`. At a feasible one, each is 1."""
    return np.append(matrix.diagonal()[:-1], np.vdot(row, matrix))


def _newton_step(
    primal: Floats, slack: Floats, row: Floats, target: float
) -> tuple[Floats, Floats]:
    """The moves of the matrix and of the prices towards slack @ primal = target * identity."""
    inverse: Floats = np.asarray(np.linalg.inv(slack))
    system = inverse * primal
    system[-1] = system[:, -1] = _left_sides(inverse @ row @ primal, row)
    right_side = target * _left_sides(inverse, row) - 1
    price_move: Floats = np.asarray(np.linalg.solve(system, right_side))
    slack_move = _priced(price_move, row)
    move = target * inverse - primal - inverse @ slack_move @ primal
    return (move + move.T) / 2, price_move


def _step_length(matrix: Floats, move: Floats) -> float:
    """At most 1, and a little short of where `matrix` would cease to be positive definite."""
    root = np.linalg.inv(np.linalg.cholesky(matrix))
    least_eigenvalue = np.linalg.eigvalsh(root @ move @ root.T)[0]
    return float(_TO_THE_BOUNDARY / max(_TO_THE_BOUNDARY, -least_eigenvalue))
