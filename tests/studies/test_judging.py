"""solve_many, score, and functions as methods."""

import itertools
import os
import time

import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, InputWarning, Instance

RADIO = {"power": 1, "noise": 0.05}
FLAGS = ["--values=linear", "--over=links", "--power=1", "--noise=0.05", "--threshold=2"]


def stack(count=12, size=6, seed=0):
    fading = np.random.default_rng(seed).exponential(size=(count, size, size))
    return fading * (1 + 9 * np.eye(size))


def earned(gain, mask, weights, threshold, rated):
    """Whether all links work, and the value of those that do."""
    signal = np.diag(gain)
    sinr = signal / (0.05 + mask @ (gain - np.diag(signal)))
    works = (mask > 0) & (sinr >= threshold * (1 - 1e-9))
    rates = np.log2(1 + sinr) if rated else 1
    return works.sum() == mask.sum(), (weights * works * rates).sum()


def optimum(gain, *terms):
    masks = map(np.array, itertools.product((0, 1), repeat=len(gain)))
    return max(earned(gain, mask, *terms)[1] for mask in masks)


@pytest.mark.parametrize("rows", ["sender", "receiver"])
@pytest.mark.parametrize(("objective", "threshold"), [("weight", 2), ("rate", 0), ("rate", 2)])
@pytest.mark.parametrize("method", ["auto", "search"])
def test_labels_agree_with_enumeration(rows, objective, threshold, method):
    gains = stack(20)
    weights = np.random.default_rng(1).integers(0, 5, (20, 6))
    if method == "search":  # Round gains tie with the threshold, and some links have no signal.
        gains = np.round(gains) * 0.05
    given = gains if rows == "sender" else gains.swapaxes(1, 2).tolist()
    labels = cutsolver.solve_many(
        given,
        method,
        rows=rows,
        weights=weights,
        threshold=threshold,
        objective=objective,
        threads=2,
        **RADIO,
    )
    assert labels.proved.all()
    assert (labels.lower_bound == labels.upper_bound).all()
    for gain, weight, mask, value in zip(
        gains, weights, labels.active, labels.lower_bound, strict=True
    ):
        terms = weight, threshold, objective == "rate"
        assert earned(gain, mask, *terms) == (True, pytest.approx(value))
        assert value == pytest.approx(optimum(gain, *terms))


def test_larger_matrices_and_other_problems_go_through_solve():
    gains = stack(3, 18)
    problem = {"channels": 2, "power_control": True}
    labels = cutsolver.solve_many(gains, rows="sender", threshold=8, threads=2, **problem, **RADIO)
    networks = [Instance.from_link_gains(g, rows="sender", threshold=8, **RADIO) for g in gains]
    assert labels.lower_bound.tolist() == [
        cutsolver.solve(n, **problem).lower_bound for n in networks
    ]
    assert ((labels.power > 0) == labels.active).all()
    assert labels.channel.max() == 1


def test_a_bad_matrix_is_named():
    gains = stack()
    gains[7, 1, 2] = -1
    with pytest.raises(InputError, match=r"gains\[7\].*not negative"):
        cutsolver.solve_many(gains, rows="sender", threshold=2, **RADIO)
    with pytest.raises(InputError, match="no noise"):
        cutsolver.solve_many(stack(), rows="sender", threshold=2, power=1)


@pytest.mark.parametrize("rows", ["sender", "receiver"])
@pytest.mark.parametrize("objective", ["weight", "rate"])
def test_scores_agree_with_enumeration(cli, rows, objective):
    gains = stack()
    masks = np.random.default_rng(2).random((12, 6)) < 0.5
    np.save("stack.npy", gains if rows == "sender" else gains.swapaxes(1, 2))
    np.save("mine.npy", masks)
    scored = cli(
        "score", "stack.npy", "mine.npy", "--rows", rows, "--objective", objective, *FLAGS, "--json"
    ).json
    terms = 1, 2, objective == "rate"
    for row, gain, mask in zip(scored["rows"], gains, masks, strict=True):
        assert (row["feasible"], pytest.approx(row["value"])) == earned(gain, mask, *terms)
        assert row["ratio"] == pytest.approx(row["value"] / optimum(gain, *terms))
    assert {row["feasible"] for row in scored["rows"]} == {True, False}
    assert scored["mean_ratio"] == pytest.approx(np.mean([row["ratio"] for row in scored["rows"]]))


@pytest.mark.parametrize("over", ["links", "nodes"])
@pytest.mark.usefixtures("no_plots")
def test_a_stored_run_is_reused_and_keeps_unproved_sets(tmp_path, over):
    path = tmp_path / "stack.npy"
    np.save(path, stack(4))
    flags = {"rows": "receiver", "values": "linear", "over": over, "threshold": 2, **RADIO}
    compared = cutsolver.compare(path, "greedy", output=tmp_path / "run", **flags)
    lower, upper = (np.load(tmp_path / f"run/{side}_bounds.npy") for side in ("lower", "upper"))
    scored = cutsolver.score(path, tmp_path / "run/best.npy", run=tmp_path / "run", **flags)
    assert [row["value"] for row in scored.rows] == lower.tolist()
    assert [row["lower_bound"] for row in compared.rows] == lower.tolist()
    assert [row["upper_bound"] for row in scored.rows] == upper.tolist()
    assert scored.mean_ratio < scored.mean_ratio_at_most == 1
    with pytest.warns(InputWarning, match="solved anew"):
        cutsolver.score(
            path, tmp_path / "run/best.npy", run=tmp_path / "run", **flags | {"noise": 1}
        )


@pytest.mark.parametrize(
    ("decisions", "message"),
    [
        (np.full((12, 6), 0.7), "probabilities"),
        (np.ones((6, 12)), "transpose"),
        (np.full((12, 6), 2), "pass channels"),
        ([[1], [1, 0]], "cannot convert"),
    ],
)
def test_bad_decisions_get_a_clear_message(decisions, message):
    with pytest.raises(InputError, match=message):
        cutsolver.score(stack(), decisions, rows="sender", threshold=2, **RADIO)


def test_functions_are_verified_and_each_fault_is_one_row():
    mesh = cutsolver.generate("mesh", nodes=30)
    methods = {
        "exact": "auto",
        "index": lambda network: [3],
        "mask": lambda network: np.arange(network.link_count) == 3,
        "raises": lambda network: 1 / 0,
        "hangs": lambda network: time.sleep(99),
        "dies": lambda network: os._exit(1),
        "nonsense": lambda network: "all",
        "greedy for all": lambda network: np.ones(network.link_count, bool),
    }
    compared = cutsolver.compare(mesh, methods, job_timeout=4)
    exact, *rows = compared.rows
    assert [row["status"] for row in rows] == ["feasible"] * 2 + ["failed"] * 5
    assert rows[0]["quality"] == rows[1]["quality"] == 1 / exact["lower_bound"]
    assert compared.summary[0]["ratio"] == 1


@pytest.mark.usefixtures("no_plots")
def test_a_changed_function_is_run_again(tmp_path):
    mesh = cutsolver.generate("mesh", nodes=30)
    for link in (1, 2, 2):
        row = cutsolver.compare(
            mesh, {"mine": lambda _, link=link: [link]}, output=tmp_path, workers=1
        ).rows[0]
        assert tuple(row["active"][0][:2]) == mesh.links[link]
    assert len((tmp_path / "jobs.jsonl").read_text().splitlines()) == 2


def test_fplinq_comes_close_to_the_optimum():
    networks = [cutsolver.generate("d2d", links=20, seed=seed) for seed in range(5)]
    values = [
        [cutsolver.solve(n, m, objective="rate").lower_bound for n in networks]
        for m in ("fplinq", "auto")
    ]
    assert 0.95 < np.divide(*values).mean() <= 1 + 1e-9
