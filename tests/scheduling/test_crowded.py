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
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.scheduling.stepped_pricing import STEP_RATIO, SteppedPricing


@pytest.fixture(autouse=True)
def short_ladder(monkeypatch):
    monkeypatch.setattr(ladder, "_SEARCHES", 3)
    monkeypatch.setattr(ladder, "_FITTING_SPELLS", 2)
    monkeypatch.setattr(ladder, "_LONG_STRIDE", 0.2)
    monkeypatch.setattr(ladder, "_LEAST_PATIENCE", 1)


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


@pytest.mark.parametrize("seed", range(1, 7))
def test_steps_bound_the_earnings_within_their_ratio(seed):
    network = small_mesh(seed)
    numbering = numbering_of(network, "shannon")
    prices = np.random.default_rng(seed).random(network.link_count) / numbering.solo
    pricing = SteppedPricing(numbering, Settings())
    sets, bound = pricing.exact(prices, Clock(None), np.inf, 0.0, 0.0)
    best = brute.best_sum_rate(network, prices)
    assert best <= bound <= best * STEP_RATIO * (1 + 1e-6)
    assert brute.works(network, sets[-1].links.tolist())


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
