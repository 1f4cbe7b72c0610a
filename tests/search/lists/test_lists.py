"""The lists that prune each other, against brute force."""

from itertools import pairwise

import brute
import numpy as np
import pytest
from spaces import CROWDED, INSTANCES, item_sets, rate_space_of, solve, space_of

import cutsolver
from cutsolver.runtime.parallel.thread_pool import ThreadPool
from cutsolver.runtime.tuning import ListTuning, Shares, Tuning
from cutsolver.search.lists import joining, list_search
from cutsolver.search.lists.joining import Joiner
from cutsolver.search.lists.memo import Memo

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


def rate_sets(instance):
    totals = brute.rate_matrix(instance) @ instance.weights
    return dict(zip(map(frozenset, brute.feasible_sets(instance)), totals, strict=True))


def halving(items):
    return items if len(items) < 3 else tuple(map(halving, np.array_split(items, 2)))


def finished(task):
    try:
        while True:
            next(task)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("threads", [1, 3])
def test_a_list_holds_every_set_over_its_threshold(threads):
    cases = [(space := space_of(i), item_sets(space)) for i in CROWDED]
    for instance in D2D:
        space = rate_space_of(instance)
        cases.append((space, {k: v / space.unit for k, v in rate_sets(instance).items()}))
    for space, worths in cases:
        best = max(worths.values())
        with ThreadPool(threads, lambda: False) as pool:
            joiner = Joiner(*space.summed_loads.plain, pool, TINY)
            region = list_search._region(joiner, halving(np.arange(space.size)), 0, best / 4)
            assert best <= finished(region.best(joiner.noise, Memo())) <= best * 1.0001
            for share in (0.9, 0.6, 0.8, 0.1):  # The third is answered from memory.
                masks = (
                    finished(region.listed(joiner.noise, share * best, Memo())).masks[:, 0].tolist()
                )
                wanted = {sum(1 << i for i in s) for s in worths if worths[s] > share * best}
                assert wanted <= set(masks) and len(masks) == len(set(masks))


@pytest.mark.parametrize("edges", [(0, 10, 20), (0, 6, 13, 20), (0, 5, 10, 15, 20)])
def test_floors_prune_most_unions_unseen(edges):
    instance = cutsolver.generate("d2d", links=20)
    joiner = Joiner(
        *rate_space_of(instance).summed_loads.plain,
        ThreadPool(1, bool),
        ListTuning(),
    )
    subsets = (np.arange(2 ** (end - begin))[:, None] << begin for begin, end in pairwise(edges))
    sides = [joiner.appraise(masks, joiner.noise) for masks in subsets]
    everything = joiner.appraise(np.arange(2**20)[:, None], joiner.noise)
    goal, joiner.work = joining.Target(0.97 * everything.values.max()), 0
    found = joiner.unions(sides, np.array(edges), joiner.noise, goal, Memo())
    masks = np.concatenate([sets.masks.ravel() for sets in found])
    assert sorted(masks) == sorted(everything.above(goal.threshold).masks.ravel())
    assert joiner.work < 2**20 * 50 / 20


def test_single_precision_never_undervalues_a_set():
    for exponent in range(-9, 14, 2):
        gain = np.random.default_rng(0).uniform(0, 0.1, (8, 8)) + np.eye(8)
        instance = cutsolver.Instance.from_link_gains(
            gain, rows="sender", power=10.0**exponent, noise=1
        )
        space = rate_space_of(instance)
        joiner, worths = (
            Joiner(*space.summed_loads.plain, ThreadPool(1, bool), ListTuning()),
            rate_sets(instance),
        )
        masks = np.array([[sum(1 << i for i in links)] for links in worths])[1:]
        ratio = joiner.appraise(masks, joiner.noise).values * space.unit / [*worths.values()][1:]
        assert 1 < ratio.min() <= ratio.max() < 1 + 2e-5


@pytest.mark.parametrize("heuristics", [True, False])
def test_the_lists_alone_agree_with_brute_force(heuristics):
    cases = [(i, {}, brute.optimum(i)) for i in INSTANCES[::2] + CROWDED]
    cases += [(i, {"objective": "rate"}, brute.best_sum_rate(i)) for i in CROWDED[:6] + D2D]
    for instance, problem, best in cases:
        result = solve(instance, LISTS_ALONE, "search", heuristics=heuristics, **problem)
        assert (result.status, result.lower_bound) == ("optimal", pytest.approx(best, rel=1e-9))
        assert min(point.upper_bound for point in result.trace) >= best * (1 - 1e-9)
        assert not result.statistics.get("search_nodes") or len(space_of(instance).components()) > 1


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
    for seed in range(3):
        instance, values = cutsolver.generate(family, seed=seed, **size), []
        for share, threads in ((0, 1), (10**9, 1), (10**9, 2)):
            tuning = Tuning(shares=Shares(0, share))
            values.append(solve(instance, tuning, threads=threads, **problem).upper_bound)
        assert values == pytest.approx([values[0]] * 3, rel=1e-9)
