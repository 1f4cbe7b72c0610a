import itertools

import numpy as np
import pytest

from cutsolver.branch_and_cut.sdp import ellipsoid
from cutsolver.runtime.stopping.clock import Clock


def all_signs(size):
    return np.array([(*signs, 1) for signs in itertools.product((-1, 1), repeat=size - 1)])


@pytest.mark.parametrize("rank", [1, 4, 10])
def test_the_ellipsoid_holds_every_sign_vector_up_to_its_surface(rank):
    signs = all_signs(10)
    for seed in range(10):
        root = np.random.default_rng(seed).normal(size=(10, rank))
        lengths = ((signs @ root) ** 2).sum(axis=1)
        radius = np.sort(lengths)[40]
        found = ellipsoid.signs_within(root @ root.T, radius, Clock(None))
        assert sorted(found.tolist()) == sorted(signs[lengths <= radius].tolist())
