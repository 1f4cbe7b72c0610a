import json

import networkx
import numpy as np
import pytest
from allocations import draw, optimum
from spaces import solve

import cutsolver
from cutsolver import Instance
from cutsolver.runtime.tuning import Shares, Tuning

TREE_ALONE = Tuning(pair_search_share=0)


def agrees(result, best):
    if best is None:
        return (result.status, result.links) == ("infeasible", ())
    valid = min(point.upper_bound for point in result.trace) >= best * (1 - 1e-9)
    return valid and (result.status, result.lower_bound) == ("optimal", pytest.approx(best, 1e-8))


@pytest.mark.parametrize("first", range(0, 180, 45))
def test_every_combination_agrees_with_brute_force(first):
    for seed in range(first, first + 45):
        network, options = draw(seed)
        best = optimum(network, **options)
        result = cutsolver.solve(network, **options)
        assert agrees(result, best), seed
        assert cutsolver.verify(network, json.loads(json.dumps(result.to_dict()))), seed
        assert agrees(solve(network, TREE_ALONE, heuristics=(), **options), best), seed
        for method in ("greedy", "local-search")[seed % 2 :: 2]:
            quick = cutsolver.solve(network, method, **options)
            assert quick.lower_bound <= (best or 0) * (1 + 1e-9) <= quick.upper_bound * (1 + 1e-8)
            assert cutsolver.verify(network, quick), seed


@pytest.mark.parametrize("engine", ["scip", "highs"])
def test_m1_agrees_where_the_objective_is_linear(engine):
    for seed in (seed for seed in range(120) if seed % 9 in (0, 2)):
        network, options = draw(seed)
        options["serve_all"] = False
        result = cutsolver.solve(network, "m1", engine=engine, heuristics=(), **options)
        assert agrees(result, optimum(network, **options)), seed


def conflicting(graph, **fields):
    gain = networkx.to_numpy_array(graph) + np.eye(len(graph))
    return Instance.from_link_gains(gain, rows="sender", power=1, noise=0.01, threshold=2, **fields)


@pytest.mark.parametrize(
    ("channels", "serve_all", "best"), [(3, False, 10), (3, True, None), (4, True, 11)]
)
def test_a_branch_closes_what_the_master_leaves(channels, serve_all, best):
    """The Groetzsch graph can be coloured with 2.9 colours in fractions, but needs 4."""
    network = conflicting(networkx.mycielski_graph(4))
    result = solve(network, TREE_ALONE, heuristics=(), channels=channels, serve_all=serve_all)
    assert agrees(result, best)
    assert channels == 4 or result.statistics["tree_nodes"] > 2


@pytest.mark.parametrize("objective", ["weight", "rate"])
def test_branching_agrees_with_brute_force(objective):
    weights = np.random.default_rng(0).uniform(1, 1.2, 11)
    network = conflicting(networkx.mycielski_graph(4), weights=weights)
    result = solve(network, TREE_ALONE, heuristics=(), channels=3, objective=objective)
    assert agrees(result, optimum(network, 3, objective)) and result.statistics["tree_nodes"] > 2


def test_odd_sets_of_nodes_tighten_the_master():
    corners = [[100 * k + x, y] for k in range(4) for x, y in ((0, 0), (1, 0), (0.5, 0.9))]
    triangles = Instance.from_positions(corners, exponent=4, power=1, noise=0.01, threshold=2)
    result = solve(triangles, TREE_ALONE, channels=3)
    assert (result.upper_bound, result.statistics["tree_nodes"]) == (4, 1)
    assert result.statistics["cuts"]["odd_set"]


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_agrees_with_the_search_over_pairs(seed):
    for family, size in (
        ("weighted", {"nodes": 22, "side": 6000}),
        ("connections", {"links": 20, "dmax": 40}),
    ):
        network = cutsolver.generate(family, seed=seed, **size)
        best = cutsolver.solve(network, "search", channels=2).lower_bound
        assert agrees(solve(network, TREE_ALONE, channels=2, threads=1 + seed % 2), best)


def test_prices_in_the_lists_agree_with_prices_in_the_dolls():
    for seed in range(3):
        network = cutsolver.generate("d2d", links=14 + 2 * seed, seed=seed)
        dolls, lists = (Tuning(shares=Shares(0, share)) for share in (0, 10**9))
        first, second = (solve(network, t, objective="rate", channels=2) for t in (dolls, lists))
        assert agrees(first, second.lower_bound) and agrees(second, first.lower_bound)


def test_the_bound_starts_from_that_of_one_channel():
    network, seen = cutsolver.generate("d2d", links=50), []
    limit = 2 * cutsolver.solve(network, objective="rate").upper_bound

    def stop_at_the_first_master(point):
        seen.append(point.upper_bound)
        if point.upper_bound <= limit * (1 + 1e-9):
            raise KeyboardInterrupt

    result = cutsolver.solve(
        network, objective="rate", channels=2, progress=stop_at_the_first_master
    )
    assert seen[-1] == pytest.approx(limit) and not result.statistics["tree_nodes"]


def test_many_channels_are_filled_without_a_tree():
    random = np.random.default_rng(0)
    senders = random.uniform(0, 200, (100, 2))
    places = np.vstack((senders, senders + random.uniform(-5, 5, (100, 2))))
    fields = {"power": 1, "noise": 0, "rate_table": [(2, 7), (20, 42), (600, 70)]}
    links = [(k, 100 + k) for k in range(100)]
    network = Instance.from_positions(places, exponent=3, links=links, **fields)
    assert cutsolver.solve(network, "greedy", objective="rate", channels=24).lower_bound > 6950
    result = cutsolver.solve(network, objective="rate", channels=24)
    assert (result.status, result.lower_bound, result.statistics["tree_nodes"]) == (
        "optimal",
        7000,
        0,
    )
