"""Power budgets, and costs beside Shannon rates, on one channel against brute force."""

import cells
import numpy as np
import pytest

import cutsolver
from cutsolver import Instance
from cutsolver.methods.catalogue import EXACT, declared
from cutsolver.methods.configuration import Configuration
from cutsolver.model.model import Model

pytestmark = pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")


def drawn(seed):
    """At fixed powers, or under power control with thresholds."""
    powers = "control" if seed % 3 != 1 and seed % 2 else "fixed"
    return cells.draw(seed, budgets=True, channels=1, powers=powers)


def check_some_methods(network, options, seed):
    """`auto`, and one other method that claims to serve the model."""
    features = Model.of(network, Configuration.of("auto", options).problem).features
    names = sorted({method.name for method in declared() if features in method.allows})
    optimum = cells.optimum(network, **options)
    for method in ("auto", names[seed % len(names)]):
        result = cutsolver.solve(network, method, **options)
        assert cutsolver.verify(network, result).faults == (), method
        if optimum is None:
            assert result.status in ("infeasible", "infeasible" if method in EXACT else "undecided")
        elif method in EXACT:
            assert (result.status, result.lower_bound) == ("optimal", pytest.approx(optimum))
        else:
            assert result.lower_bound - 1e-6 <= optimum <= result.upper_bound + 1e-6


@pytest.mark.parametrize("seed", range(30))
def test_budgets_agree_with_brute_force(seed):
    check_some_methods(*drawn(seed), seed)


@pytest.mark.parametrize("seed", range(15))
def test_costs_beside_shannon_rates_agree_with_brute_force(seed):
    facts = [{"powers": "fixed"}, {"powers": "levels"}, {"powers": "fixed", "budgets": True}]
    network, options = cells.draw(seed, cost=True, channels=1, kind="shannon", **facts[seed % 3])
    check_some_methods(network, options, seed)


def quiet_pairs(count, **fields):
    """Links that do not interfere, and each need 0.1 W."""
    return Instance.from_link_gains(np.eye(count), rows="sender", noise=0.1, threshold=1, **fields)


@pytest.mark.parametrize("power_control", [False, True])
@pytest.mark.parametrize(("total", "links"), [(0.3, 3), (0.3 - 1e-8, 2), (0.05, 0), (0, 0), (9, 5)])
def test_a_budget_may_be_used_up_but_for_rounding(power_control, total, links):
    network = quiet_pairs(5, power=1 if power_control else 0.1, total_power=total)
    result = cutsolver.solve(network, power_control=power_control)
    assert (result.status, result.lower_bound) == ("optimal", links)


def test_links_without_noise_shrink_into_any_budget():
    network = quiet_pairs(4, power=1, total_power=1e-20).replace(noise=0)
    assert cutsolver.solve(network, power_control=True).lower_bound == 4


@pytest.mark.parametrize("seed", range(6))
def test_the_least_powers_of_a_larger_network_keep_a_tight_budget(seed):
    random = np.random.default_rng(seed)
    gains = random.exponential(0.04, (9, 9)) + np.diag(random.uniform(0.3, 2, 9))
    fields = {"noise": 0.1, "threshold": 1.5, "weights": random.integers(1, 6, 9)}
    network = Instance.from_link_gains(gains, rows="sender", power=1, total_power=0.7, **fields)
    options = {"channels": 1, "objective": "weight", "power_control": True}
    result = cutsolver.solve(network, **options)
    assert (result.status, result.lower_bound) == ("optimal", cells.optimum(network, **options))


def test_table_rates_follow_a_sweep_of_the_budget():
    network = quiet_pairs(3, power=1, rate_table=[(1, 1), (3, 2)])
    for total, value in ((0.1, 1), (0.9, 6), (0.5, 4)):
        budgeted = network.replace(total_power=total)
        result = cutsolver.solve(budgeted, objective="rate", power_control=True)
        assert (result.status, result.lower_bound) == ("optimal", value)


@pytest.mark.parametrize("seed", range(12))
def test_best_sets_lists_the_sets_within_the_budgets(seed):
    network, options = drawn(seed)
    best_by_links = {}
    for (plan,), value in cells.solutions(network, **options):
        links = tuple(link for link, _, _ in plan)
        best_by_links[links] = max(value, best_by_links.get(links, -np.inf))
    sets = cutsolver.best_sets(network, 6, **options)
    assert sets.complete
    assert sets.values.tolist() == pytest.approx(sorted(best_by_links.values(), reverse=True)[:6])


@pytest.mark.parametrize("power_control", [False, True])
def test_each_slot_of_a_frame_keeps_the_budget(power_control):
    network = quiet_pairs(5, power=1 if power_control else 0.1, total_power=0.25, demands=1)
    frame = cutsolver.schedule(network, rates="fixed", power_control=power_control)
    assert (frame.status, frame.length) == ("optimal", 3)
    assert cutsolver.verify(network, frame).faults == ()


def test_a_slot_may_take_the_channel_that_has_no_budget():
    network = quiet_pairs(2, power=0.1, demands=1)
    senders = [network.ids[node] for node in network.senders]
    network = network.replace(power_budgets=[cutsolver.PowerBudget(senders, 0.05, channel=0)])
    frame = cutsolver.schedule(network, rates="fixed", channels=2)
    assert (frame.status, frame.length) == ("optimal", 1)


def test_a_schedule_over_continuous_powers_shares_the_budget_evenly():
    network = quiet_pairs(3, power=1, total_power=0.9, demands=1).replace(threshold=0)
    found = cutsolver.schedule(network, power_control=True)
    assert (found.status, found.length) == ("optimal", pytest.approx(0.5, rel=1e-3))
