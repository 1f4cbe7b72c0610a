"""Steps of the primal-dual hybrid gradient method (PDHG) of Chambolle and Pock (2011).

Unlike the simplex method it moves all prices a little at a time, so columns can be added as it
runs, and a degenerate program does not stall it.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.jit import kernel


class SparseProgram(NamedTuple):
    """Minimise `costs @ x` subject to `A @ x >= lower` and `x >= 0`, with A stored by columns."""

    starts: Ints
    """At [column], and one more: where the column's entries begin."""
    rows: Ints
    """At [entry]."""
    values: Floats
    """At [entry]."""
    costs: Floats
    """At [column]."""
    lower: Floats
    """At [row]."""


def take_steps(
    program: SparseProgram, amounts: Floats, duals: Floats, balance: float, steps: int
) -> Floats:
    """Move `amounts` and `duals` in place. Returns the amounts' mean over the steps.

    With a higher `balance` the amounts move further in a step, and the duals less far.
    """
    # Each step size is inverse to the sum of its column or row, so the steps converge.
    sizes = np.abs(program.values)
    primal_steps = balance / np.add.reduceat(sizes, program.starts[:-1])
    dual_steps = 1 / balance / np.maximum(np.bincount(program.rows, sizes, len(duals)), 1)
    means = np.zeros(len(amounts))
    _steps(program, primal_steps, dual_steps, amounts, means, duals, np.empty(len(duals)), steps)
    return means


@kernel
def _steps(
    program: SparseProgram,
    primal_steps: Floats,
    dual_steps: Floats,
    amounts: Floats,
    means: Floats,
    duals: Floats,
    shortfall: Floats,
    steps: int,
) -> None:
    """Take so many steps of PDHG, which change `amounts` and `duals` in place.

    Each amount moves against its reduced cost. Then each dual moves with its row's shortfall, at
    amounts that are extrapolated by one more such move.

    At [column]: the step sizes `primal_steps`, the `amounts`, and `means`, to which their mean over
    the steps is added. At [row]: the step sizes `dual_steps`, the `duals`, and `shortfall`, which
    is scratch space.
    """
    starts, rows, values, costs, lower = program
    for _ in range(steps):
        for row in range(len(lower)):
            shortfall[row] = lower[row]
        for column in range(len(costs)):
            reduced_cost = costs[column]
            for entry in range(starts[column], starts[column + 1]):
                reduced_cost -= values[entry] * duals[rows[entry]]
            moved = max(0.0, amounts[column] - primal_steps[column] * reduced_cost)
            extrapolated = 2 * moved - amounts[column]
            amounts[column] = moved
            means[column] += moved / steps
            if extrapolated:
                for entry in range(starts[column], starts[column + 1]):
                    shortfall[rows[entry]] -= values[entry] * extrapolated
        for row in range(len(lower)):
            duals[row] = max(0.0, duals[row] + dual_steps[row] * shortfall[row])
