"""The choice among the optimal prices of a degenerate linear program."""

import numpy as np
import pytest

from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.branch_and_price.columns.linear_program import LinearProgram
from cutsolver.runtime.stopping.clock import Clock


@pytest.mark.parametrize(("tilt", "expected"), [([0, 0], [0.5, 0.5]), ([0, 1e-3], [0, 1])])
def test_prices_lie_in_the_middle_unless_they_are_tilted(tilt, expected):
    """One column covers both rows, so any two prices that add up to its cost are optimal."""
    program = LinearProgram(2, Clock(None))
    program.demand(np.ones(2))
    program.add([LpColumn(1.0, np.arange(2), np.ones(2))])
    _, prices, _ = program.solve()
    assert program.central_prices(prices, np.array(tilt)) == pytest.approx(expected, abs=1e-3)
