"""The limits on an optimum's SINRs, against optima from many ascents and from the plain search."""

import itertools

import numpy as np
import pytest
import spaces

import cutsolver
from cutsolver.power import chord_dominance, chords, primal
from cutsolver.power.network import ScaledNetwork
from cutsolver.runtime.tuning import Tuning

SIZE = 4
CONVERGED = 1e-4
"""Relative. The ascent comes this close to an optimum's SINRs."""


def charged_network(seed):
    """Weighted links at an SNR from 0 to 70 dB, each with a charge, and at times a price."""
    random = np.random.default_rng(seed)
    effect = 10 ** random.uniform(-3, 0.5, (SIZE, SIZE))
    np.fill_diagonal(effect, 0)
    return ScaledNetwork(
        effect=effect,
        clash=np.zeros((SIZE, SIZE), bool),
        noise=10 ** (random.uniform(-1, 1, SIZE) - random.uniform(0, 7)),
        weight=random.uniform(0.3, 1, SIZE),
        lowest=np.zeros(SIZE),
        need=np.zeros(SIZE),
        required=np.zeros(SIZE, bool),
        charge=np.full(SIZE, 10 ** random.uniform(-3, -0.5)),
        price=random.uniform(0, 1, SIZE) * (seed % 3 == 0),
        top=np.inf,
        usage=np.zeros((0, SIZE)),
    )


def optimal_shares(net):
    starts = itertools.product((0, 0.03, 1.0), repeat=SIZE)
    reached = [primal.polished(net, np.array(start)) for start in starts if max(start) == 1]
    return max(reached, key=lambda pair: pair[1])[0]


def test_optima_keep_the_limits():
    for seed in range(90):
        net = charged_network(seed)
        shares = optimal_shares(net)
        on = np.flatnonzero(shares)
        sinr = net.sinr(shares)
        under_cap, at_cap = chord_dominance.paying_sinrs(net, net.charge / net.weight)
        least = np.where(shares < 1, under_cap, at_cap)
        assert (sinr[on] >= least[on] * (1 - CONVERGED)).all(), seed
        limits, _ = chord_dominance.pair_limits(net, net.charge, at_cap)
        for link, other in itertools.permutations(on, 2):
            assert sinr[link] < limits[link, other] * (1 + CONVERGED), seed


def test_coupled_links_exclude_each_other_though_both_could_reach_their_least_sinrs():
    net = charged_network(1).subset(np.arange(2))
    effect = np.array([[0, 0.6], [0.6, 0]])
    net = net._replace(effect=effect, noise=np.full(2, 1e-7), weight=np.ones(2))
    start = np.full(2, 0.5)
    limits, _ = chord_dominance.pair_limits(net, np.full(2, 0.08), start)
    assert (net.sinr(np.ones(2)) > start).all()
    assert limits[0, 1] == start[0]


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_same_optimum_with_pair_limits(seed, monkeypatch):
    network = cutsolver.generate(["d2d", "adhoc", "gaussian"][seed % 3], links=7, seed=seed)
    network = network.replace(weights=np.random.default_rng(seed).uniform(0.3, 1, 7))
    options = {"objective": "rate", "power_control": True}
    best = cutsolver.solve(network, **options).lower_bound
    monkeypatch.setattr(chords, "_FEWEST_FOR_PAIRS", 2)
    monkeypatch.setattr(chords, "_FEWEST_FOR_CLOSE_RANKS", 2)
    gap = [1e-3, 0.02][seed % 2]
    found = spaces.solve(network, Tuning(most_levels=0), heuristics=(), gap=gap, **options)
    assert found.gap <= gap
    assert best <= found.upper_bound
