"""The annealing on summed loads, against brute force."""

import brute
import numpy as np
import pytest
from spaces import CROWDED, item_sets, rate_space_of, space_of

from cutsolver.search.summed.annealer import Annealer


def weighted_case(instance):
    space = space_of(instance)
    return space, max(item_sets(space).values())


def rated_case(instance):
    space = rate_space_of(instance)
    return space, brute.best_sum_rate(instance) / space.unit


@pytest.mark.parametrize("case_of", [weighted_case, rated_case])
def test_annealing_finds_small_optima_and_keeps_to_the_allowed_items(case_of):
    for instance in CROWDED:
        space, optimum = case_of(instance)
        annealer = Annealer(space.summed_loads, seed=0)
        items = np.arange(space.size)

        estimate = annealer.run(items[:0], items, moves=3000, hot=optimum / 20, cold=0.0)
        assert estimate == pytest.approx(optimum, rel=1e-4)
        assert space.settle(annealer.best()).values.sum() == pytest.approx(optimum, rel=1e-4)

        allowed = items[::2]
        annealer.run(items, allowed, moves=100, hot=optimum / 20, cold=0.0)
        assert set(annealer.best()) <= set(allowed)
