import brute
import numpy as np
import pytest

import cutsolver


@pytest.mark.parametrize("seed", range(3))
def test_new_weights_on_a_small_network_need_no_search_and_are_exact(seed):
    random = np.random.default_rng(seed)
    for instance in map(brute.random_instance, range(20 * seed, 20 * seed + 20)):
        sets, count = brute.feasible_sets(instance), instance.link_count
        for weights in (random.integers(0, 4, count), random.random(count)):
            result = cutsolver.solve(instance, weights=weights)
            best = max(weights[list(links)].sum() for links in sets)
            assert (result.status, result.upper_bound) == ("optimal", pytest.approx(best))
            if instance.noise.all():
                rated = cutsolver.solve(instance, weights=weights, objective="rate")
                assert rated.upper_bound == pytest.approx(brute.best_sum_rate(instance, weights))
    result = cutsolver.solve(brute.crowded_instance(seed))
    assert result.closed_by == "search" and not result.statistics["heuristics"]
