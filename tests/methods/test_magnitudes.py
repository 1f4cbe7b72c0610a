"""Weights, powers, demands and near ties at the edge of what floats and engines can tell."""

import json
import math
from fractions import Fraction
from pathlib import Path

import brute
import numpy as np
import pytest
from spaces import solve

import cutsolver
from cutsolver import InputError, Instance
from cutsolver.model.network import loads
from cutsolver.runtime.tuning import Tuning

TREES = ("m2", "m2-iterative", "m1", "m1-lazy", "linearized")


ENGINES = ("scip", "highs")


SEARCHES = [{"method": "auto"}, {"method": "search"}]


BEYOND = [{"channels": 3}, {"power_control": True}, {"power_control": True, "channels": 2}]


EXACT = [
    *SEARCHES,
    *({"method": method, "engine": engine} for method in TREES for engine in ENGINES),
    *(problem | way for problem in BEYOND for way in SEARCHES),
    *(problem | {"method": "m2", "engine": engine} for problem in BEYOND for engine in ENGINES),
]


def path(**fields):
    """Four links, of which neighbours conflict."""
    gain = np.eye(4) + np.eye(4, k=1) + np.eye(4, k=-1)
    return Instance.from_link_gains(gain, rows="sender", power=1, noise=0.01, threshold=2, **fields)


def exact_weight(weights, links):
    return sum(map(Fraction, weights[list(links)].tolist()))


def answers(options, draw, seeds):
    """For each seed: the result, its exact weight, and the exact optimum."""
    test = brute.works_with_some_powers if options.get("power_control") else brute.works
    for seed in seeds:
        instance = brute.random_instance(seed, 10, 12)
        random = np.random.default_rng(seed)
        weights = draw(random, instance.link_count).astype(float)
        sets = brute.unions(instance, test, options.get("channels", 1))
        best = max(exact_weight(weights, links) for links in sets)
        for heuristics in (None, ()):
            result = cutsolver.solve(instance, weights=weights, heuristics=heuristics, **options)
            yield result, exact_weight(weights, [link.index for link in result.links]), best


@pytest.mark.parametrize("options", EXACT, ids=str)
def test_nearly_equal_whole_weights_are_told_apart(options):
    def draw(random, count):
        return 10 ** random.choice([6, 8, 9, 10, 12, 14, 15]) + random.integers(0, 5, count)

    for result, found, best in answers(options, draw, range(10)):
        assert (result.status, found, result.upper_bound) == ("optimal", best, float(best))


@pytest.mark.parametrize("options", EXACT, ids=str)
def test_weights_across_24_decades(options):
    draw = lambda random, count: 10 ** random.uniform(-12, 12, count)  # noqa: E731
    for result, found, best in answers(options, draw, range(20, 28)):
        assert result.status == "optimal"
        assert found * (1 + 1e-9) >= best


@pytest.mark.parametrize("way", SEARCHES, ids=str)
def test_the_sum_rate_under_extreme_weights(way):
    for seed in range(12):
        instance = brute.crowded_instance(seed % 3)
        random = np.random.default_rng(seed)
        count = instance.link_count
        weights = [10 ** random.uniform(-12, 12, count), 1e15 + random.integers(0, 5, count)]
        best = brute.best_sum_rate(instance, weights[seed % 2])
        options = way | {"weights": weights[seed % 2], "heuristics": seed % 4 < 2}
        result = cutsolver.solve(instance, objective="rate", **options)
        assert (result.status, result.lower_bound) == ("optimal", pytest.approx(best, rel=1e-9))


def test_highs_gets_no_cost_under_its_tolerance():
    # With these costs unrounded, its presolve leaves out the heaviest link.
    pairs = ["02", "03", "14", "20", "30", "37", "41", "56", "58", "65", "73", "83", "85", "86"]
    weights = [4e-11, 3e9, 4e-4, 4e-11, 2e8, 1.3, 2e-11, 0.04, 5e-4, 8e8, 0.4, 1e11, 2e-3, 1e-11]
    radio = {"power": 1, "noise": 0, "threshold": 1e-3, "links": pairs, "weights": weights}
    instance = Instance.from_gain_matrix(np.ones((9, 9)), rows="sender", **radio)
    result = cutsolver.solve(instance, "m2", engine="highs", channels=3, heuristics=())
    assert result.lower_bound == pytest.approx(brute.optimum(instance), rel=1e-9)


def test_sums_past_the_digits_of_a_float():
    gain = np.kron(np.eye(20), np.ones((2, 2)))  # Twenty pairs of rivals.
    weights = 9e15 - np.arange(40) % 3
    radio = {"power": 1, "noise": 0.01, "threshold": 2, "weights": weights}
    instance = Instance.from_link_gains(gain, rows="sender", **radio)
    for options in ({}, {"method": "m1"}, {"power_control": True, "heuristics": ()}):
        result = cutsolver.solve(instance, **options)
        chosen = weights[[link.index for link in result.links]]
        assert result.status == "optimal"
        assert (chosen == weights.reshape(-1, 2).max(1)).all()


def test_what_cannot_be_closed_exactly_is_left_as_a_gap(monkeypatch):
    instance = path(weights=10**15 + np.array([3, 2, 2, 0]))
    monkeypatch.setattr(loads, "_MOST_TOTAL", 2**50)
    for method in ("m1", "search", "auto"):
        result = solve(instance, Tuning(closing_work=0), method)
        assert result.status == "feasible"
        assert result.lower_bound <= 2 * 10**15 + 5 < result.upper_bound < 2.000001e15


@pytest.mark.usefixtures("no_plots")
def test_compare_notices_a_disagreement_of_one_in_ten_billion(cli):
    cutsolver.convert(path(weights=10**10 + np.array([3, 2, 2, 0])), "big.json")
    command = "compare", "big.json", "--methods", "auto,m2", "--output", "out"
    assert "20000000005" in cli(*command).out
    first, second = map(json.loads, Path("out/jobs.jsonl").read_text().splitlines())
    forged = second | dict.fromkeys(("lower_bound", "upper_bound"), 20000000004)
    Path("out/jobs.jsonl").write_text(f"{json.dumps(first)}\n{json.dumps(forged)}\n")
    assert cli(*command).status == 3


@pytest.mark.parametrize("method", ["auto", "m2", "greedy"])
def test_least_powers_that_underflow(method):
    for noise, power in [(1e-20, 1), (1e-300, 1), (1e-200, 1e-100), (5e-324, 1e100)]:
        radio = {"power": power, "noise": noise, "threshold": 1e-300}
        instance = Instance.from_link_gains(np.ones((3, 3)), rows="sender", **radio)
        assert cutsolver.solve(instance, method, power_control=True).lower_bound == 3


def test_what_floats_cannot_hold_is_a_named_limit():
    lopsided = Instance.from_link_gains(
        [[1, 1e200], [0, 1]], rows="sender", power=1, noise=0, threshold=2
    )
    for call in [
        lambda: cutsolver.solve(lopsided, power_control=True),
        lambda: cutsolver.solve(path(), objective="rate", bandwidth=1e308),
        lambda: cutsolver.solve(path(), objective="rate", bandwidth=1e-320),
        lambda: cutsolver.solve(path(), weights=[1e-320, 3e-321, 0, 0]),
        lambda: cutsolver.schedule(path(), bandwidth=1e308),
        lambda: cutsolver.schedule(path(demands=1e308)),
        lambda: cutsolver.schedule(path(demands=[1e20, 1e20, 1, 1]), rates="fixed"),
    ]:
        with pytest.raises(InputError, match="limit"):
            call()


@pytest.mark.parametrize("demand", [10**6, 10**9, 10**12, 10**15])
def test_large_demands_get_every_slot(demand):
    found = cutsolver.schedule(path(demands=[demand, demand + 1, 1, 1]), rates="fixed")
    served = [
        math.fsum(slot.duration for slot in found.slots if link in (a.index for a in slot.links))
        for link in range(2)
    ]
    assert served[0] >= demand
    assert served[1] >= demand + 1
    assert found.lower_bound <= 2 * demand + 1 == found.length
    assert (found.status == "optimal") == (found.lower_bound == found.length)


@pytest.mark.parametrize(("borne", "jitter"), [(10, 0), (11, 0), (7, 1e-7), (13, 1e-7)])
def test_near_ties_are_decided_in_the_table(borne, jitter):
    # One link too many misses by a millionth. Rounded loads would let every such set in.
    gain = 1e-7 / borne * np.random.default_rng(0).uniform(1, 1 + jitter, (22, 22))
    np.fill_diagonal(gain, 1e-6)
    instance = Instance.from_link_gains(gain, rows="sender", power=1, noise=1e-13, threshold=10)
    result = cutsolver.solve(instance, "search")
    assert result.lower_bound == borne
    assert result.statistics["search_nodes"] < 100_000


@pytest.mark.parametrize("method", ["search", "m1"])
def test_gains_in_whole_decibels(method):
    for seed in range(15):
        random = np.random.default_rng(seed)
        gain = 10.0 ** -random.choice([7.3, 8, 8, 9], (9, 9)) + 1e-6 * np.eye(9)
        gain = np.where(np.eye(9), 1e-6, random.choice([1, 2, 2.5]) * gain)
        radio = {"power": 1, "noise": random.choice([0, 1e-13]), "threshold": 10}
        instance = Instance.from_link_gains(gain, rows="sender", **radio)
        assert cutsolver.solve(instance, method).lower_bound == brute.optimum(instance)
