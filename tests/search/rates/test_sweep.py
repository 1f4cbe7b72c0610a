import brute
import numpy as np
import pytest
from spaces import CROWDED, context_of, rate_space_of


@pytest.mark.parametrize("budget", [3, 10_000])
def test_the_sum_rates_peaks_and_reserves_hold_after_every_pass(budget):
    learned = 0
    for instance in CROWDED[:9]:
        space = rate_space_of(instance)
        dolls, sets = space.sweep(context_of(space), np.arange(space.size)), []
        for links in brute.feasible_sets(instance)[1:]:
            rate = sum(instance.weights[a] * brute.rate(instance, links, a) for a in links)
            sets.append((np.searchsorted(space.link, sorted(links)), rate / space.unit))
        for _ in range(3):
            dolls.run_pass(budget)
            tables = dolls._tables
            for items, worth in sets:
                first, worth = items[0], worth * (1 - 1e-12)
                assert dolls.peak[first] + 1 >= worth
                row = np.ceil(max(0, tables.anchor[first] - worth) / tables.step)
                load = space.table.effect[items].sum(axis=0)
                assert (tables.reserves[first, int(row) :] <= load * (1 + 1e-9)).all()
        learned += np.count_nonzero(tables.reserves[:, 0] > tables.reserves[:, -1])
    assert learned > 100
