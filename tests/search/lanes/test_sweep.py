"""What a sweep over lanes has proved must hold for every feasible set, at every moment."""

import numpy as np
import pytest
from spaces import CROWDED, INSTANCES, context_of, item_sets, space_of

from cutsolver.search.lanes.probes import refine
from cutsolver.search.lanes.quantising import FULL
from cutsolver.search.lanes.tables import CREDIT, RING


def run_pass_with_deep_probes(sweep, budget):
    sweep._bounds.probes[:, :, CREDIT] = 10_000
    sweep.run_pass(budget)
    for item in range(len(sweep.order)):
        refine(sweep._layout, sweep._bounds, sweep._stacks[0], item, True)


def assert_bounds_allow(layout, bounds, items, value):
    """A reserve must hold on the lanes before the set, and on those of its own items."""
    first = items[0]
    assert bounds.rank[first] >= bounds.peak[first] >= value
    load = np.minimum(bounds.reserves[items, RING].sum(axis=0), FULL)
    is_covered = np.arange(len(load)) < layout.low[first]
    for item in items:
        is_covered[layout.low[item] : layout.top[item] + 1] = True
    lowest_level = max(0, (bounds.peak[first] >> bounds.shift) - RING) + 1
    for level in range(lowest_level, (value >> bounds.shift) + 1):
        assert (bounds.reserves[first, level % RING] <= load)[is_covered].all()


@pytest.mark.parametrize("budget", [1, 7, 10_000])
def test_ranks_peaks_and_reserves_hold_after_every_pass(budget):
    strengthened = 0
    for seed, instance in enumerate(INSTANCES[::3] + CROWDED):
        space = space_of(instance)
        order = np.random.default_rng(seed).permutation(space.size)
        place = np.argsort(order)
        sets = [(np.sort(place[list(items)]), value) for items, value in item_sets(space).items()]
        context = context_of(space)
        sweep = space.sweep(context, order)
        for passes in range(100_000):
            run_pass_with_deep_probes(sweep, budget)
            closed = sweep.bound <= context.incumbent.value
            if passes in (0, 3) or closed:
                for items, value in sets:
                    assert_bounds_allow(sweep._layout, sweep._bounds, items, value)
            if closed:
                break
        optimum = max(value for _, value in sets)
        assert context.incumbent.value == optimum
        assert sweep.bound == optimum
        reserves = sweep._bounds.reserves
        strengthened += np.count_nonzero(reserves[:, :RING] > reserves[:, RING:])
    assert strengthened > 1000
