"""Branch-and-price against brute force, and against the other exact methods."""

import json

import networkx
import numpy as np
import pytest
from allocations import draw, optimum
from spaces import solve

import cutsolver
from cutsolver import Instance
from cutsolver.branch_and_price import tree
from cutsolver.runtime.tuning import Shares, Tuning

TREE_ALONE = Tuning(pair_search_share=0)
BOUND_ROUNDING = 1e-9
"""Relative. How far a bound may lie on the wrong side of an optimum that is itself rounded."""
SAME_VALUE = 1e-8
"""Relative. Two optima this near are the same."""


def check_proves(result, best, case=None):
    """The result proves the optimum `best`, or infeasibility if that is None."""
    if best is None:
        assert result.status == "infeasible", case
        assert result.links == (), case
        return
    lowest_bound = min(point.upper_bound for point in result.trace)
    assert lowest_bound >= best * (1 - BOUND_ROUNDING), case
    assert result.status == "optimal", case
    assert result.lower_bound == pytest.approx(best, SAME_VALUE), case


@pytest.mark.parametrize("first", range(0, 108, 27))
def test_every_combination_agrees_with_brute_force(first):
    for seed in range(first, first + 27):
        network, options = draw(seed)
        best = optimum(network, **options)
        result = cutsolver.solve(network, **options)
        check_proves(result, best, seed)
        assert cutsolver.verify(network, json.loads(json.dumps(result.to_dict()))), seed
        check_proves(solve(network, TREE_ALONE, heuristics=(), **options), best, seed)

        heuristic = "local-search" if seed % 2 else "greedy"
        quick = cutsolver.solve(network, heuristic, **options)
        just_over_best = (best or 0) * (1 + BOUND_ROUNDING)
        assert quick.lower_bound <= just_over_best, seed
        assert just_over_best <= quick.upper_bound * (1 + SAME_VALUE), seed
        assert cutsolver.verify(network, quick), seed


@pytest.mark.parametrize("engine", ["scip", "highs"])
def test_m1_agrees_where_the_objective_is_linear(engine):
    for seed in (seed for seed in range(120) if seed % 9 in (0, 2)):
        network, options = draw(seed)
        options["serve_all"] = False
        result = cutsolver.solve(network, "m1", engine=engine, heuristics=(), **options)
        check_proves(result, optimum(network, **options), seed)


def conflicting(graph, **fields):
    """A link for each vertex. Two links can share a channel unless an edge joins them."""
    gain = networkx.to_numpy_array(graph) + np.eye(len(graph))
    return Instance.from_link_gains(gain, rows="sender", power=1, noise=0.01, threshold=2, **fields)


@pytest.mark.parametrize(
    ("channels", "serve_all", "best"), [(3, False, 10), (3, True, None), (4, True, 11)]
)
def test_a_branch_closes_what_the_master_leaves(channels, serve_all, best):
    """The Groetzsch graph can be coloured with 2.9 colours in fractions, but needs 4."""
    network = conflicting(networkx.mycielski_graph(4))
    result = solve(network, TREE_ALONE, heuristics=(), channels=channels, serve_all=serve_all)
    check_proves(result, best)
    if channels == 3:
        assert result.statistics["tree_nodes"] > 2


@pytest.mark.parametrize("objective", ["weight", "rate"])
def test_branching_agrees_with_brute_force(objective):
    weights = np.random.default_rng(0).uniform(1, 1.2, 11)
    network = conflicting(networkx.mycielski_graph(4), weights=weights)
    result = solve(network, TREE_ALONE, heuristics=(), channels=3, objective=objective)
    check_proves(result, optimum(network, 3, objective))
    assert result.statistics["tree_nodes"] > 2


def test_odd_sets_of_nodes_tighten_the_master():
    corners = [[100 * k + x, y] for k in range(4) for x, y in ((0, 0), (1, 0), (0.5, 0.9))]
    triangles = Instance.from_positions(corners, exponent=4, power=1, noise=0.01, threshold=2)
    result = solve(triangles, TREE_ALONE, channels=3)
    assert result.upper_bound == 4
    assert result.statistics["tree_nodes"] == 1
    assert result.statistics["cuts"]["odd_set"]


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_agrees_with_the_search_over_pairs(seed):
    for family, size in (
        ("weighted", {"nodes": 22, "side": 6000}),
        ("connections", {"links": 20, "dmax": 40}),
    ):
        network = cutsolver.generate(family, seed=seed, **size)
        best = cutsolver.solve(network, "search", channels=2).lower_bound
        check_proves(solve(network, TREE_ALONE, channels=2, threads=1 + seed % 2), best, family)


def test_prices_in_the_lists_agree_with_prices_in_the_dolls():
    for seed in range(3):
        network = cutsolver.generate("d2d", links=14 + 2 * seed, seed=seed)
        options = {"objective": "rate", "channels": 2}
        by_dolls = solve(network, Tuning(shares=Shares(0, 0)), **options)
        by_lists = solve(network, Tuning(shares=Shares(0, 10**9)), **options)
        check_proves(by_dolls, by_lists.lower_bound, seed)
        check_proves(by_lists, by_dolls.lower_bound, seed)


def test_the_bound_starts_from_that_of_one_channel():
    network = cutsolver.generate("d2d", links=50)
    seen = []
    limit = 2 * cutsolver.solve(network, objective="rate").upper_bound

    def stop_at_the_first_master(point):
        seen.append(point.upper_bound)
        if point.upper_bound <= limit * (1 + BOUND_ROUNDING):
            raise KeyboardInterrupt

    result = cutsolver.solve(
        network, objective="rate", channels=2, progress=stop_at_the_first_master
    )
    assert seen[-1] == pytest.approx(limit)
    assert not result.statistics["tree_nodes"]


def test_the_bound_of_one_channel_comes_before_the_search_over_pairs():
    network = cutsolver.generate("weighted", nodes=100)
    limit = 2 * cutsolver.solve(network).upper_bound

    def stop_at_that_bound(point):
        if point.upper_bound <= limit:
            raise KeyboardInterrupt

    result = cutsolver.solve(network, channels=2, progress=stop_at_that_bound)
    assert result.upper_bound == limit
    assert not result.statistics["search_nodes"]


def test_many_channels_are_filled_without_a_tree():
    random = np.random.default_rng(0)
    senders = random.uniform(0, 200, (100, 2))
    places = np.vstack((senders, senders + random.uniform(-5, 5, (100, 2))))
    fields = {"power": 1, "noise": 0, "rate_table": [(2, 7), (20, 42), (600, 70)]}
    links = [(k, 100 + k) for k in range(100)]
    network = Instance.from_positions(places, exponent=3, links=links, **fields)
    assert cutsolver.solve(network, "greedy", objective="rate", channels=24).lower_bound > 6950
    result = cutsolver.solve(network, objective="rate", channels=24)
    assert result.status == "optimal"
    assert result.lower_bound == 7000
    assert result.statistics["tree_nodes"] == 0


def test_a_network_too_large_for_a_master_ends_without_a_time_limit(monkeypatch):
    monkeypatch.setattr(tree, "_MOST_CELLS", 0)
    for seed in range(12):
        network, options = draw(seed)
        check_proves(cutsolver.solve(network, **options), optimum(network, **options), seed)
