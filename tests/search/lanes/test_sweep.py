import numpy as np
import pytest
from spaces import CROWDED, INSTANCES, context_of, item_sets, space_of

from cutsolver.search.lanes.dolls import refine
from cutsolver.search.lanes.quantising import FULL
from cutsolver.search.lanes.sweep import RING


@pytest.mark.parametrize("budget", [1, 7, 10_000])
def test_ranks_peaks_and_reserves_hold_after_every_pass(budget):
    learned = 0
    for number, instance in enumerate(INSTANCES[::3] + CROWDED):
        space = space_of(instance)
        order = np.random.default_rng(number).permutation(space.size)
        place, incumbent = np.argsort(order), (context := context_of(space)).incumbent
        sets = [(np.sort(place[list(items)]), w) for items, w in item_sets(space).items()]
        dolls = space.sweep(context, order)
        tables, ring = dolls._tables, RING
        for passes in range(100_000):
            tables.probes[:, :, 2] = 10_000
            dolls.run_pass(budget)
            for item in range(space.size):
                refine(dolls._layout, tables, dolls._stacks[0], item, True)
            closed = dolls.bound <= incumbent.value
            for items, worth in sets if passes in (0, 3) or closed else ():
                first = items[0]
                assert dolls.rank[first] >= dolls.peak[first] >= worth
                load = np.minimum(tables.rows[items, ring].sum(axis=0), FULL)
                lowest = max(0, (dolls.peak[first] >> tables.shift) - ring) + 1
                for level in range(lowest, (worth >> tables.shift) + 1):
                    assert (tables.rows[first, level % ring] <= load).all()
            if closed:
                break
        assert incumbent.value == dolls.bound == max(worth for _, worth in sets)
        learned += np.count_nonzero(tables.rows[:, :ring] > tables.rows[:, ring:])
    assert learned > 1000
