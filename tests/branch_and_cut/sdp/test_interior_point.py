import itertools

import numpy as np
import pytest

from cutsolver.branch_and_cut.sdp import interior_point
from cutsolver.branch_and_cut.sdp.relaxations import packing_relaxation
from cutsolver.runtime.stopping.clock import Clock

ROUNDING = 1e-9
"""Absolute. How far under 0 a semidefinite form may come."""
ROW_TOLERANCE = 1e-6
"""Absolute. How far the solution may pass its row."""
GAP = 1e-4
"""Absolute. How far the proved bound may lie from the solution's value."""


def all_signs(size):
    return np.array([(*signs, 1) for signs in itertools.product((-1, 1), repeat=size - 1)])


def quadratic(form, vectors):
    return ((vectors @ form) * vectors).sum(axis=1)


def random_program(seed):
    heard = np.random.default_rng(seed).random((9, 12)) ** 4 / 2
    return packing_relaxation(heard @ heard.T)


def test_the_interior_point_method_meets_its_bound():
    for program in map(random_program, range(10)):
        matrix, bound, _ = interior_point.solve(program, Clock(None))
        assert np.allclose(matrix.diagonal(), 1)
        assert np.linalg.eigvalsh(matrix)[0] > -ROUNDING
        assert np.vdot(program.row, matrix) <= 1 + ROW_TOLERANCE
        assert np.vdot(program.cost, matrix) == pytest.approx(bound, abs=GAP)


@pytest.mark.parametrize("steps", [0, 3, 8, 60])
def test_bound_and_regret_hold_for_every_set_at_any_step(monkeypatch, steps):
    monkeypatch.setattr(interior_point, "_MOST_STEPS", steps)
    signs = all_signs(10)
    for program in map(random_program, range(10)):
        _, bound, regret = interior_point.solve(program, Clock(None))
        size = quadratic(program.cost, signs)
        is_feasible = quadratic(program.row, signs) <= 1
        lost = quadratic(regret, signs)
        assert lost.min() > -ROUNDING
        assert (size + lost)[is_feasible].max() <= bound
