"""Senders that broadcast or cost, on one channel, against enumeration."""

from itertools import product

import cells
import numpy as np
import pytest
from scipy.optimize import linprog

import cutsolver
from cutsolver import Constraint
from cutsolver.search.coverage import region, search


@pytest.mark.parametrize(("broadcast", "cost"), [(True, False), (True, True), (False, True)])
def test_auto_finds_the_optimum_with_weights_tables_levels_and_rules(broadcast, cost):
    for seed in range(54):
        kind = ("weight", "table")[seed % 2]
        powers = ("fixed", "levels", "fixed" if broadcast else "control")[seed // 2 % 3]
        facts = {"broadcast": broadcast, "cost": cost, "budgets": broadcast and seed % 5 < 2}
        network, options = cells.draw(seed, **facts, channels=1, kind=kind, powers=powers)
        best = cells.optimum(network, **options)
        result = cutsolver.solve(network, heuristics=seed % 4 > 0, **options)
        assert result.status == ("infeasible" if best is None else "optimal"), seed
        assert result.lower_bound == pytest.approx(best or 0, abs=1e-8), seed
        assert best is None or min(point.upper_bound for point in result.trace) >= best - 1e-8, seed


def best_by_enumeration(network, sites):
    heard = network.gain[:sites, sites:]
    worth = np.zeros(heard.shape)
    worth[network.senders, network.receivers - sites] = network.weights
    is_on = np.array(list(product((False, True), repeat=sites)))
    signals = is_on[:, :, None] * heard
    others = signals.sum(axis=1, keepdims=True) - signals
    works = signals >= network.thresholds[0] * (network.noise[-1] + others)
    return ((works * worth).max(axis=1).sum(axis=1) - is_on @ network.cost[:sites]).max()


@pytest.mark.parametrize("seed", range(12))
def test_parts_stages_and_threads_keep_every_bound_valid(seed, monkeypatch):
    monkeypatch.setattr(search, "_LARGEST_FIRST_REGION", 4)
    monkeypatch.setattr(region, "_FEW_NODES", 5)
    monkeypatch.setattr(region, "_SHARED_NODES", 0)
    monkeypatch.setattr(region, "_SLICE_WORK", 2000)
    random = np.random.default_rng(seed)
    network = cutsolver.generate("sites", sites=11, points=40, seed=seed)
    weights = [1, random.integers(1, 4, network.link_count), random.random(network.link_count)]
    network = network.replace(
        weights=weights[seed % 3],
        threshold=[4, 0.5][seed % 2],
        cost=random.random(11) * (seed % 4) + 0.5,
    )
    best = best_by_enumeration(network, 11)
    result = cutsolver.solve(network, heuristics=False, threads=1 + seed // 6)
    assert (result.status, result.lower_bound) == ("optimal", pytest.approx(best))
    assert min(point.upper_bound for point in result.trace) >= best * (1 - 1e-12)


def test_the_heuristics_and_a_gap_give_verified_answers():
    network = cutsolver.generate("sites", sites=20, points=200)
    best = cutsolver.solve(network).lower_bound
    for method, least_share in (("greedy", 0.7), ("local-search", 0.97)):
        assert least_share * best <= cutsolver.solve(network, method).lower_bound <= best
    rough = cutsolver.solve(network, gap=0.1)
    assert rough.gap <= 0.1
    assert rough.upper_bound >= best


@pytest.mark.parametrize("seed", range(8))
def test_a_schedule_serves_the_links_of_a_broadcast_together(seed):
    kind = ("weight", "table")[seed % 2]
    powers = ("fixed", "levels")[seed // 4]
    network, options = cells.draw(
        seed, broadcast=True, channels=1, kind=kind, powers=powers, rules=False
    )
    columns = []
    for (plan,), _ in cells.solutions(network, **options):
        columns.append(np.zeros(network.link_count))
        for link, _, rate in plan:
            columns[-1][link] = rate
    demands = np.any(columns, axis=0) * 2.0
    shortest = linprog(
        np.ones(len(columns)), -np.transpose(columns), -demands, integrality=kind == "weight"
    )
    rates = "fixed" if kind == "weight" else "table"
    network = network.replace(demands=demands)
    found = cutsolver.schedule(network, rates=rates, power_levels=options["power_levels"])
    assert (found.status, found.length) == ("optimal", pytest.approx(shortest.fun))
    assert cutsolver.verify(network, found)


@pytest.mark.parametrize("seed", range(6))
def test_capacities_and_a_least_coverage_agree_with_big_m(seed):
    network = cutsolver.generate("sites", sites=6, points=16, seed=seed)
    random = np.random.default_rng(seed)
    capacities = [Constraint(network.senders == site, upper=4) for site in range(6)]
    coverage = [Constraint(range(network.link_count), lower=12)]
    network = network.replace(
        weights=[1, 0, random.random(network.link_count)][seed % 3],
        constraints=coverage if seed % 3 == 1 else capacities,
    )
    expected = cutsolver.solve(network, "m1", engine="highs")
    found = cutsolver.solve(network)
    assert (found.status, found.lower_bound) == (
        expected.status,
        pytest.approx(expected.lower_bound),
    )
    assert found.statistics["tree_nodes"] < 10
