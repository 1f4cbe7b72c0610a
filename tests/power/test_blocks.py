"""The bound from blocks, against optima that are proved without them."""

from dataclasses import replace

import numpy as np
import pytest
from drawn_powers import drawn

import cutsolver
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.continuous_power import search
from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions
from cutsolver.model.settings import Settings
from cutsolver.power.blocks import bound, overlap
from cutsolver.power.network import PowerProblem
from cutsolver.runtime.turns import finish

RATES = ProblemOptions(True, 1, "rate")


@pytest.fixture(autouse=True)
def small_blocks_and_tight_proofs(monkeypatch):
    monkeypatch.setattr(bound, "_SIZES", (3, 5))
    monkeypatch.setattr(bound, "_LARGEST_PARTED", 3)
    monkeypatch.setattr(bound, "_TOLERANCE", 0)


def search_without_blocks(tracker):
    return search(tracker, tracker.model.loads, False)


def by_blocks(model):
    """The bound that the blocks prove on their own."""
    tracker = Tracker(model, Settings())
    finish(bound.Blocks(PowerProblem(tracker), search_without_blocks).steps())
    return tracker.upper


@pytest.mark.parametrize("seed", range(12))
def test_blocks_bound_the_optimum_also_under_charges_and_a_price(seed):
    charges = np.random.default_rng(seed).uniform(-0.3, 0.6, 8)
    costs = [{}, {"charges": charges}, {"power_price": np.maximum(2 * charges, 0)}][seed % 3]
    model = replace(Model.of(drawn(seed, 8), RATES), **costs)
    exact = Tracker(model, Settings(gap=1e-3))
    finish(search_without_blocks(exact))
    assert exact.lower <= by_blocks(model) < model.solo.sum()


def test_overlapping_blocks_are_tighter_than_a_partition(monkeypatch):
    def unchanged(estimator, ties, parts, size):
        yield
        return parts

    network = cutsolver.generate("d2d", links=9, seed=1)
    best = cutsolver.solve(network, objective="rate", power_control=True)
    tight = by_blocks(Model.of(network, RATES))
    monkeypatch.setattr(overlap, "overlapping", unchanged)
    assert best.lower_bound <= tight < 0.99 * by_blocks(Model.of(network, RATES))


@pytest.mark.parametrize("seed", range(2))
def test_one_thread_and_two_prove_bounds_that_agree(seed):
    options = {"objective": "rate", "power_control": True, "gap": 1e-3}
    one = cutsolver.solve(drawn(seed, 9), **options, threads=1)
    two = cutsolver.solve(drawn(seed, 9), **options, threads=2)
    assert max(one.lower_bound, two.lower_bound) <= min(one.upper_bound, two.upper_bound)
