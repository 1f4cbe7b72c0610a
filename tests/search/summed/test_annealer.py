import brute
import numpy as np
import pytest
from spaces import CROWDED, item_sets, rate_space_of, space_of

from cutsolver.search.summed.annealer import Annealer


def test_annealing_finds_small_optima_and_knows_their_worth():
    for instance in CROWDED:
        weights, rates = space_of(instance), rate_space_of(instance)
        optima = max(item_sets(weights).values()), brute.best_sum_rate(instance) / rates.unit
        for space, best in zip((weights, rates), optima, strict=True):
            annealer, items = Annealer(space.summed_loads, 0), np.arange(space.size)
            found = annealer.run(items[:0], items, 3000, best / 20, 0.0)
            assert found == pytest.approx(best, rel=1e-4)
            assert space.settle(annealer.best()).values.sum() == pytest.approx(best, rel=1e-4)
            annealer.run(items, items[::2], 100, best / 20, 0.0)
            assert set(annealer.best()) <= set(items[::2])
