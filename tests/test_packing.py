"""Node packing: its relaxation, the enumeration that closes the gap, and the search behind both."""

import itertools

import brute
import numpy as np
import pytest

import cutsolver
from cutsolver.clock import Clock
from cutsolver.engines import interior_point
from cutsolver.formulations.semidefinite import packing_relaxation
from cutsolver.problems import packing
from cutsolver.search import ellipsoid


def all_signs(size):
    return np.array([(*signs, 1) for signs in itertools.product((-1, 1), repeat=size - 1)])


def random_program(seed):
    heard = np.random.default_rng(seed).random((9, 12)) ** 4 / 2
    return packing_relaxation(heard @ heard.T)


def test_packing_agrees_with_brute_force():
    for seed in range(80):
        random = np.random.default_rng(seed)
        size = {"nodes": int(random.integers(1, 14)), "density": random.choice([0.1, 0.3, 1])}
        instance = cutsolver.generate("packing", seed=seed, **size)
        budget = float(random.choice([0, 0.1, 1, 10, 1000]))
        best, exact = brute.best_packing(instance, budget), cutsolver.pack(instance, budget)
        assert (exact.status, len(exact.nodes), exact.upper_bound) == ("optimal", best, best), seed
        assert exact.rounded <= best <= exact.relaxation_bound
        assert cutsolver.verify(instance, exact)


def test_the_packing_search_alone_agrees_with_brute_force(monkeypatch):
    monkeypatch.setattr(packing, "_MOST_SDP_NODES", 0)
    monkeypatch.setattr("cutsolver.settings.DEFAULT_HEURISTICS", ())
    for seed in range(60):
        instance = cutsolver.generate("packing", nodes=13, seed=seed, density=0.3)
        budget = 10.0 ** (seed % 4 - 1)
        assert cutsolver.pack(instance, budget).upper_bound == brute.best_packing(instance, budget)


@pytest.mark.parametrize("cells", [10**7, 0], ids=["enumerated", "left to the search"])
def test_packing_is_exact_when_the_rounding_finds_nothing(monkeypatch, cells):
    monkeypatch.setattr(packing, "_SAMPLES", 0)
    monkeypatch.setattr(ellipsoid, "_MOST_CELLS", cells)
    for seed in range(120):
        instance = cutsolver.generate("packing", nodes=14, seed=seed, density=0.3)
        budget = 10.0 ** (seed % 4 - 1)
        found, best = cutsolver.pack(instance, budget), brute.best_packing(instance, budget)
        assert (found.rounded, found.lower_bound, found.upper_bound) == (0, best, best), seed


def test_a_budget_a_hair_from_a_set_is_decided_by_the_rule():
    for seed in range(30):
        instance = cutsolver.generate("packing", nodes=12, seed=seed, density=0.3)
        used = cutsolver.pack(instance, 5).interference
        for budget in used * (1 - np.array([0, 0.9e-9, 1.1e-9])):
            found = cutsolver.pack(instance, budget)
            assert found.upper_bound == len(found.nodes) == brute.best_packing(instance, budget)


def test_the_interior_point_method_meets_its_bound():
    for program in map(random_program, range(10)):
        matrix, bound, _ = interior_point.solve(program, Clock(None))
        assert np.allclose(matrix.diagonal(), 1) and np.linalg.eigvalsh(matrix)[0] > -1e-9
        assert np.vdot(program.row, matrix) <= 1 + 1e-6
        assert np.vdot(program.cost, matrix) == pytest.approx(bound, abs=1e-4)


@pytest.mark.parametrize("steps", [0, 3, 8, 60])
def test_bound_and_regret_hold_for_every_set_at_any_step(monkeypatch, steps):
    monkeypatch.setattr(interior_point, "_MOST_STEPS", steps)
    signs = all_signs(10)
    for program in map(random_program, range(10)):
        _, bound, regret = interior_point.solve(program, Clock(None))
        size, used, lost = (
            ((signs @ form) * signs).sum(axis=1) for form in (program.cost, program.row, regret)
        )
        assert lost.min() > -1e-9 and (size + lost)[used <= 1].max() <= bound


@pytest.mark.parametrize("rank", [1, 4, 10])
def test_the_ellipsoid_holds_every_sign_vector_up_to_its_surface(rank):
    signs = all_signs(10)
    for seed in range(10):
        root = np.random.default_rng(seed).normal(size=(10, rank))
        lengths = ((signs @ root) ** 2).sum(axis=1)
        radius = np.sort(lengths)[40]
        found = ellipsoid.signs_within(root @ root.T, radius, Clock(None))
        assert sorted(found.tolist()) == sorted(signs[lengths <= radius].tolist())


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
