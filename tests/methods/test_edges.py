"""Every exact method ends with its proof on small networks, with minima at and near the edge."""

import networkx as nx
import numpy as np
import pytest

import cutsolver
from cutsolver import Instance

MARGINS = (0, 1e-9, 1e-7, 1e-5, 1e-3, 1e-2, 0.1, -1e-7, -1e-3)


def near_the_edge(seed, most_links=8, full_power=False):
    """The minima are what some powers just reach, or just miss; or they are tiny."""
    random = np.random.default_rng(seed)
    count = random.integers(2, most_links + 1)
    gain = random.exponential(size=(count, count)) * 10 ** random.uniform(-4, 0, (count, count))
    np.fill_diagonal(gain, random.exponential(size=count) + 0.05)
    noise = 10 ** random.uniform(-7, 0)
    power = 10 ** random.uniform(-2, 0, count)
    power = np.ones(count) if full_power else power / power.max()
    signal = power * gain.diagonal()
    sinr = signal / (noise + power @ gain - signal) * (1 - random.choice(MARGINS))
    minima = [
        {"min_rate": np.log2(1 + sinr)},
        {"min_rate": np.log2(1 + sinr) * (random.random(count) < 0.5)},
        {"threshold": sinr},
        {"min_rate": 10 ** random.uniform(-12, -1)},
    ][seed % 4]
    weights = random.choice([1, 1, 2, 0.5, 0], count)
    return Instance.from_link_gains(
        gain, rows="sender", power=1, noise=noise, weights=weights, **minima
    )


@pytest.mark.parametrize("seed", range(40))
def test_continuous_powers_are_proved(seed):
    network = near_the_edge(seed)
    result = cutsolver.solve(network, objective="rate", power_control=True, time_limit=20)
    assert result.status in ("optimal", "infeasible")
    assert result.upper_bound >= cutsolver.solve(network, objective="rate").lower_bound


@pytest.mark.parametrize("seed", range(24))
def test_fixed_powers_are_proved(seed):
    network = near_the_edge(seed, 4, full_power=seed % 3 > 0)
    for options in ({}, {"serve_all": True}, {"channels": 2}, {"power_levels": [1, 0.3]}):
        auto, search = (
            cutsolver.solve(network, method, objective="rate", time_limit=20, **options)
            for method in ("auto", "search")
        )
        assert auto.status == search.status in ("optimal", "infeasible"), options


@pytest.mark.parametrize("seed", range(2, 40, 4))
def test_thresholds_are_proved_from_any_start(seed):
    network = near_the_edge(seed, 5, full_power=seed % 3 > 0)
    for method in ("auto", "search", "m2", "m1", "m1-lazy", "linearized", "m2-iterative"):
        for powers in (False, True)[: 2 if method in ("auto", "search", "m2") else 1]:
            best = cutsolver.solve(network, power_control=powers)
            again = cutsolver.solve(network, method, power_control=powers, start=best.active)
            assert (again.status, again.lower_bound) == ("optimal", best.lower_bound)


def test_a_start_that_closes_the_space_at_once():
    gain = [[0, 2.1, 0.3, 0.7], [1.4, 0, 0.26, 1.3], [1.3, 0.8, 0, 0.5], [3.6, 4.3, 0.53, 0]]
    links = [(3, 1), (2, 0), (3, 2)]
    radio = {"power": 1, "noise": 0.006, "threshold": 2.4}
    network = Instance.from_gain_matrix(gain, rows="sender", links=links, **radio)
    assert cutsolver.solve(network, power_control=True, start=[0]).status == "optimal"


def test_an_optimum_of_nothing_is_proved():
    network = Instance.from_gain_matrix(
        5 * np.ones((3, 3)),
        rows="sender",
        power=1,
        noise=1,
        links=[(1, 2), (0, 1)],
        weights=[0, 3],
        min_rate=[1, 0],
    )
    result = cutsolver.solve(network, objective="rate", power_control=True, time_limit=20)
    assert (result.status, result.upper_bound) == ("optimal", 0)


def test_a_hidden_clique_bounds_a_frame():
    graph = nx.disjoint_union(nx.complete_multipartite_graph(*[15] * 4), nx.complete_graph(12))
    found = cutsolver.schedule(Instance.from_conflict_graph(graph), time_limit=20)
    assert (found.status, found.lower_bound) == ("optimal", 12)


def test_the_best_answer_survives_a_lack_of_memory(monkeypatch):
    def run_out(*_):
        raise MemoryError

    monkeypatch.setattr("cutsolver.search.subproblem.Subproblem.step", run_out)
    with pytest.warns(cutsolver.InputWarning, match="memory ran out"):
        result = cutsolver.solve(cutsolver.generate("mesh"))
    assert result.status == "feasible"
    assert 0 < result.lower_bound < result.upper_bound
