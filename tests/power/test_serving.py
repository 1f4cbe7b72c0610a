"""The objective min-power: its optima against enumeration, and how a user sees them."""

import math

import cells
import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, InputWarning, Instance
from cutsolver.cli.summaries import bounds_line

LEAST = {"objective": "min-power"}


def association(seed, senders=4, receivers=3, **fields):
    gains = np.random.default_rng(seed).exponential(size=(senders, receivers)) ** 3
    radio = {"power": 5, "noise": 0.01, "threshold": 0.5} | fields
    return Instance.from_pair_gains(gains, rows="sender", **radio)


def require_the_optimum(network, options):
    """Returns whether there is one."""
    best = cells.optimum(network, **options)
    result = cutsolver.solve(network, **options)
    assert cutsolver.verify(network, result.to_dict()).faults == ()
    if best is None:
        assert result.status == "infeasible"
        return False
    assert result.status == "optimal"
    assert result.upper_bound == pytest.approx(best, rel=2e-7)
    assert all(point.lower_bound <= best * (1 + 1e-12) for point in result.trace)
    return True


@pytest.mark.parametrize("powers", ["fixed", "levels"])
def test_drawn_cells_have_the_enumerated_optimum(powers):
    feasible = 0
    for seed in range(32):
        names = ("broadcast", "cost", "budgets", "radios")
        facts = {name: bool(seed >> bit & 1) for bit, name in enumerate(names)}
        without_rules = {"rules": False} if facts["radios"] else {}
        network, options = cells.draw(
            seed, kind="min-power", powers=powers, **facts, **without_rules
        )
        feasible += require_the_optimum(network.with_weights(1), options)
    assert 7 < feasible < 32


@pytest.mark.parametrize("broadcast", [False, True, [True, False, True, False, False, False]])
def test_every_pair_may_be_a_link(broadcast):
    feasible = 0
    for seed in range(6):
        network = association(seed, 3, 3, broadcast=broadcast, cost=0.02 * (seed % 2))
        feasible += require_the_optimum(network, LEAST | {"channels": 1})
    assert feasible


def test_a_sender_that_rests_on_its_min_power_makes_the_other_shout():
    network = Instance.from_link_gains(
        [[1, 0.5], [0, 1]], rows="sender", power=9, noise=1, threshold=1, min_power=4
    )
    assert cutsolver.solve(network, **LEAST).upper_bound == pytest.approx(4 + 4)
    louder = network.replace(threshold=2)
    assert cutsolver.solve(louder, **LEAST).upper_bound == pytest.approx(4 + 6)


def test_the_bound_allows_for_the_verifiers_tolerance():
    """Near the edge of feasibility, that tolerance saves a share of 1e-5 of the power."""
    coupling = 1 - 1e-4
    network = Instance.from_link_gains(
        [[1, coupling], [coupling, 1]], rows="sender", power=1e5, noise=1, threshold=1
    )
    result = cutsolver.solve(network, **LEAST)
    threshold = 1 - 1e-9
    assert result.status == "optimal"
    assert result.lower_bound <= 2 * threshold / (1 - threshold * coupling) < 2e4 - 0.1


def test_more_receivers_than_senders_are_infeasible_at_the_root():
    result = cutsolver.solve(association(1, 20, 21, threshold=1e-3), **LEAST)
    assert (result.status, result.statistics["search_nodes"]) == ("infeasible", 1)
    assert "every receiver" in bounds_line(result)


def test_a_result_is_a_minimisation():
    network = association(1, 8, 5)
    seen = []
    result = cutsolver.solve(network, progress=seen.append, **LEAST)
    total = sum(link.power for link in result.links)
    assert 0 < result.lower_bound <= result.upper_bound == pytest.approx(total)
    assert result.power_control
    assert result.gap < 1e-7
    assert tuple(seen) == result.trace
    assert seen[0][1:3] == (0, math.inf)
    assert bounds_line(result).startswith(f"optimal: {total:.10g} W, lower bound")
    assert cutsolver.verify(network, result).value == pytest.approx(total)
    for key, factor in (("upper_bound", 0.9), ("lower_bound", 1.1), ("lower_bound", 0.9)):
        assert not cutsolver.verify(network, result.to_dict() | {key: total * factor})


def test_a_limit_leaves_no_answer_or_the_start():
    network = association(1, 8, 5)
    result = cutsolver.solve(network, time_limit=0, **LEAST)
    assert (result.lower_bound, result.upper_bound, result.gap) == (0, math.inf, math.inf)
    assert "no answer, lower bound 0" in bounds_line(result)
    assert cutsolver.verify(network, result.to_dict()).faults == ()
    best = cutsolver.solve(network, **LEAST)
    started = cutsolver.solve(network, start=best.active, **LEAST)
    assert started.trace[0].upper_bound == pytest.approx(best.upper_bound)


def test_labels_and_scores_are_totals():
    gains = np.array([[[1, 0.1], [0.1, 1]], [[1, 2], [2, 1]]])
    radio = {"rows": "sender", "power": 9, "noise": 0.9, "threshold": 1} | LEAST
    labels = cutsolver.solve_many(gains, **radio)
    assert labels.status.tolist() == ["optimal", "infeasible"]
    assert labels.upper_bound[0] == pytest.approx(2)
    for known in (None, labels):
        scored = cutsolver.score(gains, np.full((2, 2), 4.0), given="powers", labels=known, **radio)
        assert scored.rows[0]["value"] == 8
        assert scored.rows[0]["upper_bound"] == pytest.approx(2)
        assert (scored.mean_ratio, scored.infeasible) == (pytest.approx(0.25), 1)


def test_a_comparison_and_its_labels_hold_totals(tmp_path):
    stack = tmp_path / "gains.npy"
    np.save(stack, [[[1, 0.1], [0.1, 1]], [[1, 2], [2, 1]]])
    radio = {"rows": "sender", "values": "linear", "over": "links", "stack_axis": "first"} | LEAST
    radio |= {"power": 9, "noise": 0.9, "threshold": 1}
    methods = {"auto": {}, "late": {"time_limit": 0}}
    run = tmp_path / "run"
    solved, late, *_ = cutsolver.compare(stack, methods, output=run, **radio).rows
    assert (solved["upper_bound"], solved["quality"]) == pytest.approx((2, 1))
    assert (late["upper_bound"], late["quality"]) == (None, 0)
    assert late["best_bound"] == solved["lower_bound"]
    assert np.load(run / "optima.npy")[0] == solved["upper_bound"]
    scored = cutsolver.score(stack, np.full((2, 2), 4.0), given="powers", run=run, **radio)
    assert scored.mean_ratio == pytest.approx(0.25)


def test_what_does_not_count_is_said_or_refused():
    network = association(1)
    with pytest.warns(InputWarning, match="uses no weights"):
        weighted = cutsolver.solve(network, weights=np.zeros(network.link_count), **LEAST)
    assert weighted.upper_bound == cutsolver.solve(network, **LEAST).upper_bound
    with pytest.raises(InputError, match="no power is its least"):
        cutsolver.solve(network.replace(noise=0), **LEAST)
    with pytest.raises(InputError, match="min-power"):
        cutsolver.solve(network, "m2", **LEAST)
    with pytest.raises(InputError, match="min-power"):
        cutsolver.best_sets(network, 2, **LEAST)


@pytest.mark.parametrize("gains", [[[1, 1e-9], [0.5, 1e-9]], [[1, 0], [0.5, 0]], [[1e-9, 1e-9]]])
@pytest.mark.parametrize("problem", [{}, {"channels": 2}, {"power_levels": [1, 0.5]}])
def test_a_receiver_that_no_sender_reaches_cannot_be_served(gains, problem):
    cell = cutsolver.Instance.from_pair_gains(
        gains, rows="sender", power=1, noise=0.01, threshold=2
    )
    with pytest.warns(cutsolver.InputWarning, match="meets its threshold from no sender"):
        result = cutsolver.solve(cell, objective="min-power", **problem)
    assert result.status == "infeasible"
    assert cutsolver.verify(cell, result)
