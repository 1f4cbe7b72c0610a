import itertools

import numpy as np
import pytest

from cutsolver.branch_and_cut.sdp import interior_point
from cutsolver.branch_and_cut.sdp.relaxations import packing_relaxation
from cutsolver.runtime.stopping.clock import Clock


def all_signs(size):
    return np.array([(*signs, 1) for signs in itertools.product((-1, 1), repeat=size - 1)])


def random_program(seed):
    heard = np.random.default_rng(seed).random((9, 12)) ** 4 / 2
    return packing_relaxation(heard @ heard.T)


def test_the_interior_point_method_meets_its_bound():
    for program in map(random_program, range(10)):
        matrix, bound, _ = interior_point.solve(program, Clock(None))
        assert np.allclose(matrix.diagonal(), 1) and np.linalg.eigvalsh(matrix)[0] > -1e-9
        assert np.vdot(program.row, matrix) <= 1 + 1e-6
        assert np.vdot(program.cost, matrix) == pytest.approx(bound, abs=1e-4)


@pytest.mark.parametrize("steps", [0, 3, 8, 60])
def test_bound_and_regret_hold_for_every_set_at_any_step(monkeypatch, steps):
    monkeypatch.setattr(interior_point, "_MOST_STEPS", steps)
    signs = all_signs(10)
    for program in map(random_program, range(10)):
        _, bound, regret = interior_point.solve(program, Clock(None))
        size, used, lost = (
            ((signs @ form) * signs).sum(axis=1) for form in (program.cost, program.row, regret)
        )
        assert lost.min() > -1e-9 and (size + lost)[used <= 1].max() <= bound
