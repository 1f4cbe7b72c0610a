"""No false claim at extreme weights and coefficients, by enumeration in exact arithmetic."""

import itertools

import numpy as np
import pytest
from allocations import TABLE
from extremes import KINDS, draw_extreme

import cutsolver
from cutsolver import Constraint, Instance
from cutsolver.methods import catalogue
from cutsolver.methods.configuration import Configuration
from cutsolver.methods.listing import passes
from cutsolver.model.model import Model
from cutsolver.runtime.tuning import DEFAULT_TUNING, Tuning

AS_IF_LARGE = Tuning(small_sets=0, fewest_relaxed=0)
"""Without the shortcuts for small networks."""


def exact_methods(drawn):
    """Those that declare support for the problem."""
    features = Model.of(drawn.network, Configuration.of("auto", drawn.options).problem).features
    able = {method.name for method in catalogue.declared() if features in method.allows}
    return [name for name in catalogue.EXACT if name in able]


def check_solve(drawn, method, tuning=DEFAULT_TUNING, **settings):
    """The bounds hold, and any claim is true. Returns the status."""
    asked = Configuration.of(method, drawn.options | settings)
    result = asked.with_settings(threads=1, tuning=tuning).solve(drawn.network)
    if not drawn.values:
        assert result.status == "infeasible"
        return result.status
    optimum = max(drawn.values.values())
    reached = drawn.values[tuple(link.index for link in result.links)]
    assert result.lower_bound == pytest.approx(float(reached), rel=1e-9, abs=0)
    assert result.upper_bound >= float(optimum - drawn.slack(optimum))
    assert result.status in ("optimal", "feasible")
    if result.status == "optimal":
        assert optimum <= reached + drawn.slack(reached)
    return result.status


def check_list(drawn, count, **settings):
    """No set that is left out of a complete list beats its last one. Says if it is complete."""
    sets = cutsolver.best_sets(drawn.network, count, threads=1, **drawn.options, **settings)
    listed = [tuple(np.flatnonzero(row).tolist()) for row in sets.active]
    values = [drawn.values[links] for links in listed]
    assert sets.values.tolist() == pytest.approx(list(map(float, values)), rel=1e-9, abs=0)
    if sets.complete:
        assert len(set(listed)) == min(count, len(drawn.values))
        for links in drawn.values.keys() - listed:
            assert drawn.values[links] <= values[-1] + drawn.slack(values[-1])
    return sets.complete


def draws(kinds, count, first=0):
    seeds = (seed for seed in itertools.count(first) if KINDS[seed % len(KINDS)] in kinds)
    return map(draw_extreme, itertools.islice(seeds, count))


@pytest.mark.parametrize("kind", ["weight", "graph", "shannon", "table"])
def test_on_one_channel_at_fixed_powers_every_optimum_and_list_is_proved(kind):
    for place, drawn in enumerate(draws([kind], 40)):
        assert check_solve(drawn, "auto") in ("optimal", "infeasible")
        assert check_list(drawn, 1 + place % 5)


@pytest.mark.parametrize("kind", ["control", "levels", "channels"])
def test_with_powers_or_channels_to_choose(kind):
    for drawn in draws([kind], 12):
        check_solve(drawn, "auto")
        check_list(drawn, 2)


def test_the_methods_for_large_networks():
    for drawn in draws(KINDS, 35):
        check_solve(drawn, "auto", AS_IF_LARGE)


def test_the_other_exact_methods():
    for place, drawn in enumerate(draws(KINDS, 42)):
        others = exact_methods(drawn)[1:]
        check_solve(drawn, others[place % len(others)])


def test_lists_by_senders(monkeypatch):
    monkeypatch.setattr(passes, "_FEW_LINKS", 0)
    for place, drawn in enumerate(draws(["weight", "graph"], 80)):
        if drawn.network.required is None and not drawn.network.constraints:
            assert check_list(drawn, 1 + place % 11)


def test_lists_by_items(monkeypatch):
    monkeypatch.setattr(passes, "_VERY_FEW_LINKS", 0)
    for place, drawn in enumerate(draws(["shannon", "control"], 40)):
        if drawn.network.required is None and not drawn.network.constraints:
            assert check_list(drawn, 1 + place % 11)


def test_a_huge_penalty_hides_no_better_set():
    conflicts = np.zeros((4, 4))
    conflicts[[0, 1, 2], [2, 3, 3]] = 1
    for penalty in (-1e15, -1e20):
        weights = [penalty, 0.37, 0.56, 0.9]
        either = Constraint([0, 1], lower=1)
        result = cutsolver.solve(
            Instance.from_conflict_graph(conflicts, weights, constraints=[either])
        )
        assert (result.status, result.lower_bound) == ("optimal", 0.37 + 0.56)


def test_huge_weights_that_cancel_leave_the_small_ones_to_decide():
    conflicts = np.zeros((5, 5))
    conflicts[[2, 2], [3, 4]] = 1
    weights = [1e15, -1e15, 0.05, 0.03, 0.04]
    network = Instance.from_conflict_graph(conflicts, weights, required=[0, 1])
    result = cutsolver.solve(network)
    assert (result.status, result.lower_bound) == ("optimal", 0.03 + 0.04)


@pytest.mark.parametrize("base", [10**15, 2**53 - 8])
def test_whole_weights_meet_exactly_beside_a_required_link(base):
    conflicts = np.zeros((4, 4))
    conflicts[[1, 1, 2], [2, 3, 3]] = 1
    weights = [base + 1, base + 2, base + 4, base + 3]
    network = Instance.from_conflict_graph(conflicts, weights, required=[0])
    result = cutsolver.solve(network)
    assert result.status == "optimal"
    assert np.flatnonzero(result.active).tolist() == [0, 2]
    sets = cutsolver.best_sets(network, 2)
    assert sets.complete
    assert [np.flatnonzero(row)[1] for row in sets.active] == [2, 3]


@pytest.mark.parametrize("last_gain", [1, 1e-9])
@pytest.mark.parametrize(("upper", "optimum"), [(0.3, 4), (0.2999999999, 0)])
def test_table_rates_keep_the_tolerance_of_a_row(last_gain, upper, optimum):
    """It is the same whether the row's heavy link works at three steps or at none."""
    row = Constraint([0, 1], [0.1 + 0.2, 1e14], upper=upper)
    radio = {"rows": "sender", "power": 1, "noise": 0.01, "rate_table": TABLE}
    network = Instance.from_link_gains(np.diag([1, last_gain]), constraints=[row], **radio)
    result = cutsolver.solve(network, objective="rate")
    assert (result.status, result.lower_bound) == ("optimal", optimum)


@pytest.mark.parametrize("options", [{}, {"method": "m2"}, {"method": "search"}, {"channels": 2}])
@pytest.mark.parametrize(
    ("coefficients", "upper", "optimum"),
    [
        ([1e15, 1, 1, 1, 1, 1], 1, 1),
        ([1e15, 0.1, 0.2, 0.25, 0.5, 0.5], 0.3, 2),
        ([1e15, -1e15, 1, 1, 1, 1], 2, 5),
        ([1e15 + 1] * 6, 2e15 + 1, 1),
    ],
)
def test_a_huge_coefficient_does_not_loosen_its_row(coefficients, upper, optimum, options):
    row = cutsolver.Constraint(range(6), coefficients, upper=upper)
    network = cutsolver.Instance.from_conflict_graph(np.zeros((6, 6)), constraints=[row])
    result = cutsolver.solve(network, **options)
    assert (result.status, result.upper_bound) == ("optimal", optimum)
