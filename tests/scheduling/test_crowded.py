"""The first-order master, its dive and the ladder, against enumeration on small dense meshes."""

import brute
import numpy as np
import pytest
from traffic import model_of, planned

import cutsolver
from cutsolver.model.settings import Settings
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling import frames, ladder, plans
from cutsolver.scheduling.first_order import FirstOrderMaster
from cutsolver.scheduling.lowering import valid_prices_under
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.scheduling.rate_steps import STEP_RATIO, rate_steps


@pytest.fixture(autouse=True)
def short_ladder(monkeypatch):
    monkeypatch.setattr(ladder, "_SEARCHES", 3)
    monkeypatch.setattr(ladder, "_FITTING_SPELLS", 2)
    monkeypatch.setattr(ladder, "_LONG_STRIDE", 0.2)


def small_mesh(seed):
    return cutsolver.generate("mesh", nodes=12, seed=seed, side=5000)


def numbering_of(network, rates):
    return LinkNumbering(model_of(network, "length", rates), np.ones(network.link_count, bool))


def settled_master(numbering):
    master = FirstOrderMaster(numbering, 1 / numbering.solo, width=6, seed=0)
    master.settle(Clock(None))
    return master


def most_earned(network, rates, prices):
    if rates == "shannon":
        return brute.best_sum_rate(network, prices)
    return max(prices[list(links)].sum() for links in brute.feasible_sets(network))


@pytest.mark.parametrize("rates", ["fixed", "shannon"])
@pytest.mark.parametrize("seed", [1, 2])
def test_each_rung_is_valid_and_the_last_is_nearly_tight(seed, rates):
    network = small_mesh(seed)
    master = settled_master(numbering_of(network, rates))
    shortest = brute.schedule_length(network, fixed=rates == "fixed")
    assert master.estimate == pytest.approx(shortest, rel=0.01)
    assert all(brute.works(network, chosen.links.tolist()) for _, chosen in master.plan())

    rungs = list(ladder.Ladder(master, Settings()).valid_prices(lambda _: True, Clock(None)))
    for prices in rungs:
        assert most_earned(network, rates, prices) <= 1 + 1e-9
    assert np.count_nonzero(rungs[0]) < network.link_count
    assert rungs[-1].sum() >= 0.95 * shortest


@pytest.mark.parametrize("rates", ["fixed", "shannon"])
@pytest.mark.parametrize("threshold", [0.5, 2, 10])
@pytest.mark.parametrize("seed", range(1, 5))
def test_lowering_makes_any_prices_valid_and_spares_valid_ones(seed, threshold, rates):
    network = cutsolver.generate("mesh", nodes=8, seed=seed, side=6000)
    network = network.replace(threshold=threshold)
    numbering = numbering_of(network, rates)
    steps = rate_steps(numbering)
    prices = np.random.default_rng(seed).random(network.link_count) / numbering.solo
    prices /= most_earned(network, rates, prices)

    lowered, sets = valid_prices_under(steps, 1.5 * prices, 1.01, Settings(), Clock(None))
    assert sets
    assert most_earned(network, rates, lowered) <= 1

    if threshold >= 1:
        cutoff = 1.001 * STEP_RATIO
        kept, _ = valid_prices_under(steps, prices, cutoff, Settings(), Clock(None))
        assert kept == pytest.approx(prices / cutoff)


def test_lowering_that_is_cut_short_proves_nothing():
    numbering = numbering_of(small_mesh(1), "fixed")
    prices = np.ones(numbering.size)
    assert valid_prices_under(rate_steps(numbering), prices, 1, Settings(), Clock(0))[0] is None


def test_a_dive_serves_repeated_demands_exactly():
    network = small_mesh(3)
    numbering = numbering_of(network, "fixed")
    demands = np.random.default_rng(0).integers(1, 6, network.link_count).astype(float)
    master = FirstOrderMaster(numbering, demands, width=6, seed=0)
    master.settle(Clock(None))
    frame = frames.first_order_dive(master, Clock(None))
    assert plans.served(numbering, frame) == pytest.approx(demands)
    assert plans.length_of(frame) <= master.estimate + 2


@pytest.mark.parametrize("objective", ["length", "max-min"])
def test_the_phases_change_no_optimum(objective, caplog, monkeypatch):
    monkeypatch.setattr("cutsolver.scheduling.planning._CROWDED", 1)
    network = small_mesh(1)
    found, phases = planned(network, (objective, "shannon"), caplog, many_links=5)
    assert {"first_order_schedule", "ladder_bounds"} <= set(phases)
    assert found.status == "optimal"
    assert found.value == pytest.approx(cutsolver.schedule(network, objective=objective).value)
