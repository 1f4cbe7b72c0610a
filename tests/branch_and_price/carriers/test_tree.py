"""Radios, budgets and costs on channels give the enumerated optimum, however they are priced."""

import cells
import numpy as np
import pytest

import cutsolver
from cutsolver.branch_and_price.carriers import integer_master, pricing
from cutsolver.branch_and_price.carriers.node import Part
from cutsolver.branch_and_price.carriers.problem import CarrierProblem
from cutsolver.branch_and_price.carriers.rows import Tariff
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.channels import price
from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions
from cutsolver.model.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")
POWERS = {"objective": "rate", "power_control": True}


def draw(seed, **fixed):
    """A network with some of the three facts, and for every other seed with minimum rates."""
    random = np.random.default_rng(seed)
    radios, budgets, cost = random.random(3) < [0.7, 0.6, 0.4]
    radios |= not (budgets or cost)
    fixed = {"channels": 2} | fixed
    network, options = cells.draw(seed, radios=radios, budgets=budgets, cost=cost, **fixed)
    if options["objective"] == "rate" and seed % 2:
        wanting = random.random(network.link_count) < 0.3
        network = network.replace(min_rate=wanting * random.uniform(1, 5))
    return network, options


def assert_is_solved(network, options, optimum):
    result = cutsolver.solve(network, **options)
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.lower_bound) == ("optimal", pytest.approx(optimum))
        assert cutsolver.verify(network, result).faults == ()


@pytest.mark.parametrize("seed", range(18))
def test_each_way_to_a_proof_gives_the_optimum_of_brute_force(seed, monkeypatch):
    network, options = draw(seed)
    optimum = cells.optimum(network, **options)
    assert_is_solved(network, options, optimum)
    monkeypatch.setattr(integer_master, "solve_over_lists", lambda *_: True)
    assert_is_solved(network, options, optimum)
    monkeypatch.setattr(pricing, "_suits_enumeration", lambda _: False)
    assert_is_solved(network, options, optimum)


@pytest.mark.parametrize("seed", range(8))
def test_a_broadcast_counts_once_on_each_channel(seed, monkeypatch):
    kind = ("weight", "table")[seed % 2]
    network, options = draw(seed, broadcast=True, kind=kind, powers=("fixed", "levels")[seed // 4])
    optimum = cells.optimum(network, **options)
    assert_is_solved(network, options, optimum)
    monkeypatch.setattr(pricing, "_suits_enumeration", lambda _: False)
    assert_is_solved(network, options, optimum)


@pytest.mark.parametrize("power_control", [False, True])
def test_it_is_proved_that_no_sender_pays_its_cost(power_control):
    network = cutsolver.generate("carriers", links=2, channels=8).replace(cost=40)
    result = cutsolver.solve(network, objective="rate", power_control=power_control)
    assert (result.status, result.upper_bound) == ("optimal", 0)


@pytest.mark.parametrize("seed", range(6))
def test_budgets_at_levels_on_one_channel(seed):
    network, options = cells.draw(seed, budgets=True, channels=1, powers="levels")
    assert_is_solved(network, options, cells.optimum(network, **options))


@pytest.mark.parametrize("seed", range(6))
def test_continuous_powers_do_at_least_as_well_as_a_grid(seed):
    network, _ = draw(seed, kind="shannon", powers="fixed")
    network = network.replace(power=1)
    grid = cutsolver.solve(network, objective="rate", channels=2, power_levels=[1, 0.6, 0.3, 0.1])
    result = cutsolver.solve(network, channels=2, gap=0.01, **POWERS)
    if grid.status == "optimal":
        assert result.gap <= 0.01
        assert result.upper_bound >= grid.lower_bound
        assert cutsolver.verify(network, result).faults == ()


def test_a_minimum_rate_holds_for_the_sum_over_channels():
    # Alone, each link has the rate 2 on a channel. Together they have almost nothing.
    gains = [[3, 1000], [1000, 3]]
    network = cutsolver.Instance.from_link_gains(
        gains, rows="sender", power=1, noise=1, radios=3, weights=[1, 10], min_rate=[3, 0]
    )
    result = cutsolver.solve(network, objective="rate", channels=3)
    assert sorted(link.index for link in result.links) == [0, 0, 1]
    assert result.lower_bound == pytest.approx(24)
    too_much = network.replace(min_rate=[6.01, 0])
    assert cutsolver.solve(too_much, objective="rate", channels=3).status == "infeasible"


def test_a_list_holds_just_the_columns_over_its_floor():
    network = cutsolver.generate("carriers", links=4, channels=8)
    options = {"objective": "rate", "power_control": False, "power_levels": (1, 0.5)}
    model = Model.of(network, ProblemOptions(**options))
    problem = CarrierProblem(Tracker(model, Settings()))
    tariff = Tariff(np.ones(4), np.zeros(4), np.zeros(8), np.full(8, 2.0))
    plans = cells.plans(network, 0, **options)
    earnings = sorted(sum(rate - 2 * watts for _, watts, rate in plan) for plan in plans)
    floor = (earnings[-11] + earnings[-10]) / 2
    columns = pricing.Pricing(problem, price).listed(Part.whole(problem, 0), tariff, floor)
    listed = sorted((column.rates - 2 * column.watts).sum() for column in columns)
    assert listed == pytest.approx(earnings[-10:])


def test_many_subcarriers_are_proved_at_the_root():
    network = cutsolver.generate("carriers", links=4, channels=24)
    result = cutsolver.solve(network, objective="rate", power_levels=[1, 0.5, 0.25])
    assert (result.status, result.statistics["tree_nodes"]) == ("optimal", 1)
    assert cutsolver.verify(network, result).faults == ()


def water_filled(floors, budget):
    """The sum-rate of the closed form, where the k lowest floors lie under one water level."""
    floors = np.sort(floors, axis=None)
    levels = (budget + floors.cumsum()) / np.arange(1, len(floors) + 1)
    level = levels[levels > floors][-1]
    return np.log2(np.maximum(level / floors, 1)).sum()


@pytest.mark.parametrize("method", ["auto", "water-filling"])
@pytest.mark.parametrize("budget", ["node_power", "total_power"])
def test_without_interference_the_sum_rate_is_that_of_water_filling(method, budget):
    own_gains = np.random.default_rng(3).exponential(size=(4, 2))
    network = cutsolver.Instance.from_link_gains(
        own_gains[:, None] * np.eye(2), rows="sender", power=9, noise=0.5, radios=4, **{budget: 2}
    )
    floors = 0.5 / own_gains
    vessels = floors.T if budget == "node_power" else [floors]
    result = cutsolver.solve(network, method, **POWERS)
    assert result.lower_bound == pytest.approx(sum(water_filled(each, 2) for each in vessels))
    assert method != "auto" or result.status == "optimal"


def test_water_filling_ends_where_no_link_can_gain_alone():
    network = cutsolver.generate("carriers", links=3, channels=6).replace(power=9)
    result = cutsolver.solve(network, "water-filling", **POWERS)
    for index in range(3):
        own = [link for link in result.links if link.index == index]
        water_levels = [link.power + link.power / link.sinr for link in own]
        assert sum(link.power for link in own) == pytest.approx(1.5)
        assert water_levels == pytest.approx([water_levels[0]] * len(own))
