"""The enumeration of small networks, against brute force."""

import brute
import numpy as np
import pytest

import cutsolver


@pytest.mark.parametrize("seed", range(3))
def test_a_small_network_is_solved_exactly_under_new_weights(seed):
    random = np.random.default_rng(seed)
    for instance in map(brute.random_instance, range(20 * seed, 20 * seed + 20)):
        sets = brute.feasible_sets(instance)
        whole_weights = random.integers(0, 4, instance.link_count)
        real_weights = random.random(instance.link_count)
        for weights in (whole_weights, real_weights):
            result = cutsolver.solve(instance, weights=weights)
            best = max(weights[list(links)].sum() for links in sets)
            assert result.status == "optimal"
            assert result.upper_bound == pytest.approx(best)
            if instance.noise.all():
                rated = cutsolver.solve(instance, weights=weights, objective="rate")
                assert rated.upper_bound == pytest.approx(brute.best_sum_rate(instance, weights))


@pytest.mark.parametrize("seed", range(3))
def test_a_small_network_is_proved_before_any_heuristic_runs(seed):
    result = cutsolver.solve(brute.crowded_instance(seed))
    assert result.closed_by == "search"
    assert not result.statistics["heuristics"]
