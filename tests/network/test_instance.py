import brute
import numpy as np
import pytest

import cutsolver
from cutsolver.network.internal import details


def test_reweighting_reuses_the_set_up_and_leaves_the_instance_alone():
    instance = brute.crowded_instance(0)
    cutsolver.solve(instance)
    prepared = details(instance).prepared["loads"]
    for seed in range(10):
        weights = np.random.default_rng(seed).uniform(0, 1, instance.link_count).round(1)
        best = max(weights[list(links)].sum() for links in brute.feasible_sets(instance))
        assert cutsolver.solve(instance, weights=weights).lower_bound == pytest.approx(best)
    assert details(instance).prepared["loads"] is prepared
    assert (instance.weights == 1).all()
