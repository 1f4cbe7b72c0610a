"""Power budgets and costs over continuous powers, against closed forms and a grid."""

from functools import partial
from itertools import product

import numpy as np
import pytest

import cutsolver
from cutsolver import Instance, PowerBudget
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.continuous_power import search
from cutsolver.methods.method import search_steps
from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions
from cutsolver.model.settings import Settings
from cutsolver.power import primal
from cutsolver.power.budget_prices import PricedBudgets
from cutsolver.power.chords import Chords
from cutsolver.power.network import PowerProblem
from cutsolver.runtime.turns import finish

RATES = {"objective": "rate", "power_control": True}
OBJECTIVES = {
    "rate": RATES,
    "max-min": {"objective": "max-min"},
    "proportional-fair": {"objective": "proportional-fair"},
    "energy-efficiency": {"objective": "energy-efficiency", "circuit_power": 3},
}


def with_budgets(gains, rows, **fields):
    """Separate links with caps of 1 W. Each of `rows` says that row @ powers <= 1."""
    network = Instance.from_link_gains(gains, rows="sender", power=1, **fields)
    senders = [network.ids[node] for node in network.senders]
    return network.replace(power_budgets=[PowerBudget(senders, 1, row) for row in rows])


def water_filling(floors, total):
    """The sum-rate without interference, where `floors` are the noise over the gains."""
    floors = np.sort(floors)
    levels = (total + floors.cumsum()) / np.arange(1, len(floors) + 1)
    level = levels[levels > floors][-1]
    return np.log2(np.maximum(level / floors, 1)).sum()


def unsolved(network):
    model = Model.of(network, ProblemOptions(True, objective="rate"))
    problem = PowerProblem(Tracker(model, Settings()))
    primal.serve_the_required(problem)
    primal.offer_polished(problem, problem.best, "start")
    return problem


def chords_alone(network):
    problem = unsolved(network)
    finish(Chords(problem).steps())
    return problem.tracker


@pytest.mark.parametrize(("links", "noise"), [(2, 1), (5, 0.1), (12, 0.01), (12, 30), (60, 0.1)])
def test_without_interference_the_sum_rate_is_water_filling(links, noise):
    gains = np.random.default_rng(links).exponential(size=links)
    network = with_budgets(np.diag(gains), [np.full(links, 1.25)], noise=noise, threshold=0)
    result = cutsolver.solve(network, **RATES)
    optimum = water_filling(noise / gains, 0.8)
    assert result.status == "optimal"
    assert result.lower_bound == pytest.approx(optimum, rel=1e-7)
    assert result.upper_bound >= optimum


@pytest.mark.parametrize("seed", range(4))
def test_the_chords_alone_prove_water_filling(seed):
    gains = np.random.default_rng(seed).exponential(size=4)
    tracker = chords_alone(with_budgets(np.diag(gains), [np.ones(4)], noise=0.1, threshold=0))
    assert tracker.proved
    assert tracker.upper >= water_filling(0.1 / gains, 1)


@pytest.mark.parametrize("seed", range(6))
def test_the_max_min_sinr_is_one_over_the_largest_perron_root(seed):
    random = np.random.default_rng(seed)
    gains = random.exponential(0.05, (8, 8)) + np.eye(8)
    rows = random.exponential(1, (1 + seed % 3, 8))
    coupling = gains.T / gains.diagonal()[:, None] - np.eye(8)
    noise = 0.1 / gains.diagonal()
    matrices = [coupling + np.outer(noise, row) for row in (*rows, *np.eye(8))]
    sinr = 1 / np.abs(np.linalg.eigvals(matrices)).max()
    result = cutsolver.solve(with_budgets(gains, rows, noise=0.1, threshold=0), objective="max-min")
    assert result.status == "optimal"
    assert result.lower_bound <= np.log2(1 + sinr) * (1 + 1e-9) <= result.upper_bound


def best_on_a_grid(network, gains, rows, objective):
    """The best value over a grid of powers, each also scaled to the edge of the budgets."""
    grid = np.array(list(product(np.linspace(0, 1, 21) ** 2, repeat=len(gains))))
    loads = np.maximum(grid @ rows.T, 1).max(axis=1, keepdims=True)
    powers = grid / loads
    signal = powers * gains.diagonal()
    sinr = signal / (network.noise[network.receivers] + powers @ gains - signal)
    is_on = powers > 0
    works = (sinr >= network.thresholds) & (powers >= network.min_power[network.senders])
    must_be_on = network.required if network.required is not None else False
    must_be_on = must_be_on | (objective in ("max-min", "proportional-fair"))
    feasible = np.where(is_on, works, np.logical_not(must_be_on)).all(axis=1)
    rates = np.log2(1 + sinr[feasible])
    if objective == "max-min":
        return (rates / network.weights).min(axis=1).max(initial=-np.inf)
    if objective == "proportional-fair":
        return (np.log(rates) @ network.weights).max(initial=-np.inf)
    values = rates @ network.weights
    if network.cost is not None:
        values -= is_on[feasible] @ network.cost[network.senders]
    if objective == "energy-efficiency":
        values /= 3 + powers[feasible].sum(axis=1)
    return values.max(initial=-np.inf)


def drawn(seed, objective):
    random = np.random.default_rng(seed)
    count = int(random.integers(2, 4))
    gains = random.exponential(random.choice([0.03, 0.3, 1]), (count, count)) + np.eye(count)
    rows = random.exponential(1.5, (random.integers(1, 3), count))
    rows *= random.random(rows.shape) < 0.85
    fields = {
        "noise": random.choice([0.01, 0.1, 1]),
        "threshold": random.choice([0, 0, 0.3]),
        "min_power": random.choice([0, 0, 0, 0.15]),
        "weights": random.uniform(0.5, 2, count),
    }
    is_a_sum = objective in ("rate", "energy-efficiency")
    if is_a_sum and seed % 2:
        fields["cost"] = random.exponential(1)
    if objective == "rate" and seed % 3 == 0:
        fields["required"] = np.arange(count) == 0
    return with_budgets(gains, rows, **fields), gains, rows


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("seed", range(18, 30))
def test_no_point_of_a_grid_beats_the_proved_optimum(seed, objective):
    network, gains, rows = drawn(seed, objective)
    result = cutsolver.solve(network, **OBJECTIVES[objective])
    best = best_on_a_grid(network, gains, rows, objective)
    if result.status == "infeasible":
        assert best == -np.inf
        return
    assert result.status == "optimal"
    assert result.upper_bound >= best - 1e-9
    assert cutsolver.verify(network, result).faults == ()


def prices_alone(network):
    """The tracker after the tree of priced budgets, and whether that had to branch."""
    problem = unsolved(network)
    prices = PricedBudgets(problem, partial(search_steps, search))
    finish(prices.steps())
    return problem.tracker, prices.has_branched


def interfering(seed):
    """Four links under two budgets. For an odd seed, two pairs of them share a node."""
    random = np.random.default_rng(seed)
    links = [(0, 4), (0, 5), (1, 6), (2, 6)] if seed % 2 else [(0, 4), (1, 5), (2, 6), (3, 7)]
    gains = random.exponential(0.3, (8, 8))
    gains[*np.transpose(links)] += 1
    budgets = [PowerBudget(range(4), 1, random.exponential(size=4)) for _ in range(2)]
    fields = {"power": 1, "noise": 0.05, "threshold": 0, "power_budgets": budgets}
    return Instance.from_gain_matrix(gains, rows="sender", links=links, **fields)


def test_prices_and_chords_each_close_a_duality_gap():
    branchings = 0
    for seed in range(8):
        by_prices, has_branched = prices_alone(interfering(seed))
        by_chords = chords_alone(interfering(seed))
        assert (by_prices.proved, by_chords.proved) == (True, True), seed
        assert max(by_prices.lower, by_chords.lower) <= min(by_prices.upper, by_chords.upper)
        branchings += has_branched
    assert branchings


def test_a_duality_gap_is_closed_where_the_tangents_lead():
    network = cutsolver.generate("gaussian", links=12, noise=0.1, seed=1).replace(total_power=2)
    result = cutsolver.solve(network, **RATES)
    assert (result.status, result.closed_by) == ("optimal", "priced budgets")
    assert result.lower_bound == pytest.approx(5.83747, rel=1e-4)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_budget_for_each_sender_is_a_lower_cap(objective):
    network = cutsolver.generate("gaussian", links=5, seed=2)
    budgeted = cutsolver.solve(network.replace(node_power=0.25), **OBJECTIVES[objective])
    capped = cutsolver.solve(network.replace(power=0.25), **OBJECTIVES[objective])
    assert budgeted.status == "optimal"
    assert budgeted.lower_bound == pytest.approx(capped.lower_bound, rel=1e-3)


def test_many_links_share_a_budget_fairly():
    network = cutsolver.generate("gaussian", links=100, seed=1).replace(total_power=1)
    result = cutsolver.solve(network, objective="proportional-fair")
    assert result.status == "optimal"
    assert sum(link.power for link in result.links) == pytest.approx(1, rel=0.01)


def test_a_budget_of_nothing_keeps_its_senders_off():
    network = cutsolver.generate("gaussian", links=3, seed=1)
    assert cutsolver.solve(network.replace(total_power=0), **RATES).upper_bound == 0
    fair = cutsolver.solve(network.replace(total_power=0), objective="max-min")
    assert fair.status == "infeasible"


def test_the_heuristics_keep_a_budget_or_refuse_it():
    network = cutsolver.generate("gaussian", links=6, seed=1).replace(total_power=1.5)
    optimum = cutsolver.solve(network, **RATES).lower_bound
    for method in ("greedy", "local-search"):
        assert cutsolver.solve(network, method, **RATES).lower_bound > 0.8 * optimum
    for method in ("wmmse", "mixed-monotonic"):
        with pytest.raises(cutsolver.InputError, match=f"{method} cannot serve .*power budgets"):
            cutsolver.solve(network, method, **RATES)
