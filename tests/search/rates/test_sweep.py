"""The sum-rate's dolls, against every feasible set."""

import brute
import numpy as np
import pytest
from spaces import CROWDED, context_of, rate_space_of


def valued_sets(instance, space):
    """The items and the value of each feasible set but the empty one."""
    sets = []
    for links in brute.feasible_sets(instance)[1:]:
        rate = sum(instance.weights[link] * brute.rate(instance, links, link) for link in links)
        items = np.searchsorted(space.link, sorted(links))
        sets.append((items, rate / space.unit * (1 - 1e-12)))
    return sets


@pytest.mark.parametrize("budget", [3, 10_000])
def test_the_sum_rates_peaks_and_reserves_hold_after_every_pass(budget):
    learnt = 0
    for instance in CROWDED[:9]:
        space = rate_space_of(instance)
        sweep = space.sweep(context_of(space), np.arange(space.size))
        bounds = sweep._bounds
        sets = valued_sets(instance, space)
        for _ in range(3):
            sweep.run_pass(budget)
            for items, value in sets:
                first = items[0]
                assert sweep.peak[first] + 1 >= value
                strongest_row = int(np.ceil(max(0, bounds.anchor[first] - value) / bounds.spacing))
                interference = space.table.effect[items].sum(axis=0)
                assert (bounds.reserves[first, strongest_row:] <= interference * (1 + 1e-9)).all()
        learnt += np.count_nonzero(bounds.reserves[:, 0] > bounds.reserves[:, -1])
    assert learnt > 100
