"""The lists that prune each other, against brute force."""

from itertools import pairwise

import brute
import numpy as np
import pytest
from spaces import CROWDED, INSTANCES, item_sets, rate_space_of, solve, space_of

import cutsolver
from cutsolver.runtime.parallel.thread_pool import ThreadPool
from cutsolver.runtime.tuning import ListTuning, Shares, Tuning
from cutsolver.search.lists.joining import Joiner, Target
from cutsolver.search.lists.memo import Memo
from cutsolver.search.lists.regions import Region

D2D = [cutsolver.generate("d2d", links=12, seed=seed) for seed in range(6)]


TINY = ListTuning(
    leaf_items=2,
    fewest_estimated=8,
    short_list=2,
    batch=20,
    piece_items=3,
    flat=0.7,
    slice_work=1,
    first_slice_work=1,
)
"""Makes small networks go through every level, both cases, batches, pauses and threads."""
LISTS_ALONE = Tuning(shares=Shares(0, 10**9), lists=TINY)


def sum_rates(instance):
    """The sum-rate of each feasible set of links, the empty one first."""
    totals = brute.rate_matrix(instance) @ instance.weights
    return dict(zip(map(frozenset, brute.feasible_sets(instance)), totals, strict=True))


def mask_of(items):
    return sum(1 << item for item in items)


def halving_tree(items):
    if len(items) < 3:
        return items
    first, second = np.array_split(items, 2)
    return halving_tree(first), halving_tree(second)


def answer_of(task):
    """Run a generator to its end, and return what it returns."""
    try:
        while True:
            next(task)
    except StopIteration as end:
        return end.value


def joiner_on_one_thread(space):
    table, noise = space.summed_loads.in_own_order
    return Joiner(table, noise, ThreadPool(1, lambda: False), ListTuning())


def spaces_with_the_values_of_their_sets():
    for instance in CROWDED:
        space = space_of(instance)
        yield space, item_sets(space)
    for instance in D2D:
        space = rate_space_of(instance)
        yield space, {links: rate / space.unit for links, rate in sum_rates(instance).items()}


@pytest.mark.parametrize("threads", [1, 3])
def test_a_list_holds_every_set_over_its_threshold_once(threads):
    for space, values in spaces_with_the_values_of_their_sets():
        best = max(values.values())
        table, noise = space.summed_loads.in_own_order
        with ThreadPool(threads, lambda: False) as pool:
            joiner = Joiner(table, noise, pool, TINY)
            region = Region(joiner, halving_tree(np.arange(space.size)), begin=0, typical=best / 4)
            assert best <= answer_of(region.optimum(noise, Memo())) <= best * 1.0001
            for share in (0.9, 0.6, 0.8, 0.1):  # The third is answered from the store.
                threshold = share * best
                listed = answer_of(region.listed(noise, threshold, Memo()))
                masks = listed.masks[:, 0].tolist()
                wanted = {mask_of(items) for items, value in values.items() if value > threshold}
                assert wanted <= set(masks)
                assert len(masks) == len(set(masks))


@pytest.mark.parametrize("edges", [(0, 10, 20), (0, 6, 13, 20), (0, 5, 10, 15, 20)])
def test_a_join_finds_the_best_unions_for_a_twentieth_of_the_work_of_trying_all(edges):
    joiner = joiner_on_one_thread(rate_space_of(cutsolver.generate("d2d", links=20)))
    sides = []
    for begin, end in pairwise(edges):
        subsets = np.arange(2 ** (end - begin))[:, None] << begin
        sides.append(joiner.valued(subsets, joiner.noise))
    everything = joiner.valued(np.arange(2**20)[:, None], joiner.noise)
    target = Target(0.97 * everything.values.max())

    joiner.work = 0
    batches = joiner.unions(sides, np.array(edges), joiner.noise, target, Memo())
    masks = np.concatenate([batch.masks.ravel() for batch in batches])

    assert sorted(masks) == sorted(everything.above(target.threshold).masks.ravel())
    work_of_trying_all = 2**20 * 50
    assert joiner.work < work_of_trying_all / 20


def test_single_precision_never_undervalues_a_set():
    gain = np.random.default_rng(0).uniform(0, 0.1, (8, 8)) + np.eye(8)
    for exponent in range(-9, 14, 2):
        instance = cutsolver.Instance.from_link_gains(
            gain, rows="sender", power=10.0**exponent, noise=1
        )
        space = rate_space_of(instance)
        joiner = joiner_on_one_thread(space)
        true_rates = sum_rates(instance)
        del true_rates[frozenset()]
        masks = np.array([[mask_of(links)] for links in true_rates])
        computed_rates = joiner.valued(masks, joiner.noise).values * space.unit
        ratios = computed_rates / list(true_rates.values())
        assert ratios.min() > 1
        assert ratios.max() < 1 + 2e-5


def problems_with_their_optima():
    for instance in INSTANCES[::2] + CROWDED:
        yield instance, {}, brute.optimum(instance)
    for instance in CROWDED[:6] + D2D:
        yield instance, {"objective": "rate"}, brute.best_sum_rate(instance)


@pytest.mark.parametrize("heuristics", [True, False])
def test_the_lists_alone_agree_with_brute_force(heuristics):
    for instance, problem, best in problems_with_their_optima():
        result = solve(instance, LISTS_ALONE, "search", heuristics=heuristics, **problem)
        assert result.status == "optimal"
        assert result.lower_bound == pytest.approx(best, rel=1e-9)
        assert min(point.upper_bound for point in result.trace) >= best * (1 - 1e-9)
        if result.statistics.get("search_nodes"):  # Only a network in parts may use the dolls.
            assert len(space_of(instance).components()) > 1


def test_at_the_cap_on_memory_the_dolls_go_on(monkeypatch):
    monkeypatch.setattr("cutsolver.search.lists.regions._MOST_BYTES", 0)
    result = solve(D2D[0], LISTS_ALONE, objective="rate", heuristics=())
    assert result.lower_bound == pytest.approx(brute.best_sum_rate(D2D[0]), rel=1e-9)
    assert result.statistics["search_nodes"]


@pytest.mark.parametrize(
    ("family", "size", "problem"),
    [
        ("weighted", {"nodes": 80}, {}),
        ("weighted-pairs", {"links": 70}, {}),
        ("d2d", {"links": 22}, {"objective": "rate"}),
    ],
)
def test_lists_and_dolls_agree_over_several_words(family, size, problem):
    for seed in range(2):
        instance = cutsolver.generate(family, seed=seed, **size)
        values = []
        for share, threads in ((0, 1), (10**9, 1), (10**9, 2)):
            tuning = Tuning(shares=Shares(0, share))
            values.append(solve(instance, tuning, threads=threads, **problem).upper_bound)
        assert values == pytest.approx([values[0]] * 3, rel=1e-9)
