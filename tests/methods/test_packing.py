"""Node packing: its relaxation, the enumeration that closes the gap, and the search behind both."""

import brute
import numpy as np
import pytest

import cutsolver
from cutsolver.branch_and_cut.sdp import ellipsoid
from cutsolver.methods import packing


def test_packing_agrees_with_brute_force():
    for seed in range(60):
        random = np.random.default_rng(seed)
        size = {"nodes": int(random.integers(1, 14)), "density": random.choice([0.1, 0.3, 1])}
        instance = cutsolver.generate("packing", seed=seed, **size)
        budget = float(random.choice([0, 0.1, 1, 10, 1000]))
        best = brute.best_packing(instance, budget)
        exact = cutsolver.pack(instance, budget)
        assert (exact.status, len(exact.nodes), exact.upper_bound) == ("optimal", best, best), seed
        assert exact.rounded <= best <= exact.relaxation_bound
        assert cutsolver.verify(instance, exact)


def test_the_packing_search_alone_agrees_with_brute_force(monkeypatch):
    monkeypatch.setattr(packing, "_MOST_SDP_NODES", 0)
    monkeypatch.setattr("cutsolver.model.settings.DEFAULT_HEURISTICS", ())
    for seed in range(32):
        instance = cutsolver.generate("packing", nodes=13, seed=seed, density=0.3)
        budget = 10.0 ** (seed % 4 - 1)
        assert cutsolver.pack(instance, budget).upper_bound == brute.best_packing(instance, budget)


@pytest.mark.parametrize("cells", [10**7, 0], ids=["enumerated", "left to the search"])
def test_packing_is_exact_when_the_rounding_finds_nothing(monkeypatch, cells):
    monkeypatch.setattr(packing, "_SAMPLES", 0)
    monkeypatch.setattr(ellipsoid, "_MOST_CELLS", cells)
    for seed in range(48):
        instance = cutsolver.generate("packing", nodes=14, seed=seed, density=0.3)
        budget = 10.0 ** (seed % 4 - 1)
        found = cutsolver.pack(instance, budget)
        best = brute.best_packing(instance, budget)
        assert (found.rounded, found.lower_bound, found.upper_bound) == (0, best, best), seed


def test_a_budget_a_hair_from_a_set_is_decided_by_the_rule():
    for seed in range(15):
        instance = cutsolver.generate("packing", nodes=12, seed=seed, density=0.3)
        used = cutsolver.pack(instance, 5).interference
        for budget in used * (1 - np.array([0, 0.9e-9, 1.1e-9])):
            found = cutsolver.pack(instance, budget)
            assert found.upper_bound == len(found.nodes) == brute.best_packing(instance, budget)


def test_too_many_nodes_are_refused_with_their_number():
    instance = cutsolver.generate("packing", nodes=1001)
    with pytest.raises(cutsolver.InputError, match=r"^packing-1001-1: .*too large.*1,001 x 1,001"):
        cutsolver.pack(instance, 1e100, method="sdp")


def test_ctrl_c_during_the_set_up_still_gives_a_bound(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(packing, "_own_costs", interrupted)
    try:
        found = cutsolver.pack(cutsolver.generate("packing", nodes=9), 10)
    except KeyboardInterrupt:
        pytest.fail("Ctrl-C left no answer")
    assert (found.status, found.nodes, found.upper_bound) == ("interrupted", (), 9)
