"""Labels and scores where a matrix is infeasible, a gap is met, or a table has its own order."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.io import loadmat

import cutsolver
from cutsolver import InputError, Instance

GAINS = np.random.default_rng(0).exponential(size=(4, 3, 3))
RATE = {"rows": "sender", "power": 1, "noise": 0.1, "objective": "rate"}
FLAGS = [*(f"--{key}={value}" for key, value in RATE.items()), "--values=linear", "--over=links"]


def test_an_infeasible_matrix_is_counted_apart():
    gains = np.array([np.eye(2), np.ones((2, 2))])
    labels = cutsolver.solve_many(gains, min_rate=2, **RATE)
    assert labels.status.tolist() == ["optimal", "infeasible"]
    for known in (labels, None):
        scored = cutsolver.score(gains, labels.active, labels=known, min_rate=2, **RATE)
        assert (scored.mean_ratio, scored.worst_ratio, scored.infeasible) == (1, 1, 1)
        assert scored.to_dict()["rows"][1]["ratio"] is None


@pytest.mark.parametrize(
    "text", ["b,c,a\n0,1,1\n", "vertex,on\nb,0\nc,1\na,1\n", "index,on\n1,0\n2,1\n0,1\n"]
)
def test_names_and_an_index_put_decisions_in_order(text, tmp_path):
    path = tmp_path / "on.csv"
    network = Instance.from_conflict_graph(nx.path_graph("abc"))
    path.write_text(text)
    assert cutsolver.score(network, path).mean_ratio == 1
    path.write_text("b,x,a\n0,1,1\n")
    with pytest.raises(InputError, match="none is 'c'"):
        cutsolver.score(network, path)


def test_an_index_puts_matrices_in_order(tmp_path):
    active = cutsolver.solve_many(GAINS, **RATE).active * 1
    lines = [",".join(map(str, (k, *active[k]))) for k in (2, 0, 3, 1)]
    path = tmp_path / "on.csv"
    path.write_text("\n".join(["index,l0,l1,l2", *lines]))
    assert cutsolver.score(GAINS, path, **RATE).worst_ratio == pytest.approx(1)


@pytest.mark.parametrize("rule", [{}, {"threshold": 0.1}, {"min_power": 0.01}])
def test_a_power_that_has_underflowed_is_off(rule):
    rows = cutsolver.score(GAINS[:1] / 3, [[1, 5e-324, 0]], given="powers", **RATE, **rule).rows
    assert rows[0]["feasible"]
    assert rows[0]["value"] > 0


def test_channels_and_powers_are_scored_together():
    problem = RATE | {"channels": 2, "power_levels": [1, 0.1]}
    labels = cutsolver.solve_many(GAINS, **problem)
    decisions = labels.active * (1 + labels.channel)
    scored = cutsolver.score(GAINS, decisions, powers=labels.power, labels=labels, **problem)
    assert scored.worst_ratio == pytest.approx(1)


def test_labels_that_met_the_gap_are_written(cli):
    gains = np.random.default_rng(1).exponential(size=(2, 25, 25))
    np.save("g.npy", gains)
    assert cli("compare", "g.npy", *FLAGS, "--gap=0.95", "-o", "run").status == 0
    assert np.load("run/status.npy").tolist() == ["gap_limit"] * 2
    assert np.load("run/labels.npy").min() == 0
    assert np.load("run/optima.npy").min() > 0
    assert set(cutsolver.solve_many(gains, time_limit=0, **RATE).status) == {"time_limit"}


def test_an_interrupted_run_writes_whole_arrays_and_a_refused_one_stops(cli):
    def stop(_):
        raise KeyboardInterrupt

    np.save("g.npy", GAINS)
    cutsolver.compare("g.npy", output="run", progress=stop, values="linear", over="links", **RATE)
    assert np.load("run/labels.npy").shape == (4, 3)
    assert np.load("run/status.npy").tolist() == ["optimal", *["interrupted"] * 3]
    run = cli("compare", "g.npy", *FLAGS, "--min-rate=1", "--methods=fplinq")
    assert run.status == 2
    assert run.err.count("cannot serve") == 1


def test_weights_and_minima_come_from_files(cli):
    weights = np.random.default_rng(2).random((4, 3))
    np.savez("data.npz", G=GAINS, weights=weights)
    Path("least.csv").write_text("l0,l1,l2\n0,0.1,0\n")
    files = ["--variable=G", "--weights=data.npz:weights", "--min-rates=least.csv"]
    rows = cli("compare", "data.npz", *files, *FLAGS, "--json").json["rows"]
    labels = cutsolver.solve_many(GAINS, weights=weights, min_rate=[0, 0.1, 0], **RATE)
    assert [row["lower_bound"] for row in rows] == pytest.approx(labels.lower_bound)
    again = cutsolver.solve_many(GAINS, weights="data.npz:weights", min_rates="least.csv", **RATE)
    assert (again.lower_bound == labels.lower_bound).all()


def test_verify_takes_a_mask_or_indices(tmp_path):
    network = cutsolver.generate("pairs", links=20, side=100)
    result = cutsolver.solve(network)
    path = tmp_path / "mask.npy"
    np.save(path, result.active)
    for given in (result.active, result.active * 1, np.flatnonzero(result.active).tolist(), path):
        verdict = cutsolver.verify(network, given)
        assert verdict
        assert verdict.value == result.lower_bound
    assert not cutsolver.verify(network, np.ones(20, bool))


@pytest.mark.parametrize("required", [[1], [2, 0], {2}, [], [0, 1, 0], [True, False, True], True])
def test_required_means_in_a_stack_what_it_means_in_an_instance(required):
    radio = {"rows": "sender", "power": 1, "noise": 0.1, "threshold": 1, "weights": [-1, -2, -4]}
    network = Instance.from_link_gains(np.eye(3), **radio).replace(required=required)
    alone = cutsolver.solve(network)
    stack = [np.eye(3)] * 2
    labels = cutsolver.solve_many(stack, required=required, **radio)
    assert (labels.active == alone.active).all()
    for known in (labels, None):
        scored = cutsolver.score(stack, labels.active, labels=known, required=required, **radio)
        assert [row["upper_bound"] for row in scored.rows] == [alone.lower_bound] * 2


def test_each_matrix_may_require_links_of_its_own():
    radio = {"rows": "sender", "power": 1, "noise": 0.1, "threshold": 1, "weights": [-1, -2, -4]}
    stack = [np.eye(3)] * 2
    for required, values in (([[2], [0, 1]], [-4, -3]), ([[True], [False]], [-7, 0])):
        labels = cutsolver.solve_many(stack, required=required, **radio)
        assert labels.lower_bound.tolist() == values
    for unclear in ([[1], [0]], [3], [[0, 2]] * 3):
        with pytest.raises(InputError, match="required"):
            cutsolver.solve_many(stack, required=unclear, **radio)
    labels = cutsolver.solve_many(stack, required=[1], **radio)
    with pytest.raises(InputError, match="the labels are for required"):
        cutsolver.score(stack, labels.active, labels=labels, **radio)


def test_a_second_run_names_each_file_that_it_leaves_stale(cli):
    np.save("gains.npy", GAINS[:2])
    command = ["compare", "gains.npy", *FLAGS, "--output=run"]
    assert "stale" not in cli(*command, "--power-control", "--mat", "--figures=svg").err
    variables = loadmat("run/labels.mat")
    assert variables["labels"].dtype == variables["best"].dtype == np.float64
    assert (variables["labels"] == np.load("run/labels.npy")).all()
    Path("run/notes.md").write_text("mine")
    before = {path.name for path in Path("run").iterdir()}
    warning = cli(*command, "--noise=50").err
    plots = {f"{name}.svg" for name in ("intervals", "profile", "ratios", "bounds")}
    assert {name for name in before if f" {name}" in warning} == {
        "labels.mat",
        "powers.npy",
    } | plots
    assert all(Path("run", name).exists() for name in before)


def test_a_stray_minus_one_is_blamed_on_its_own_row():
    decisions = [[-1, -1, -1], [1, 0, 0], [1, -1, 0], [0, 0, 0]]
    with pytest.raises(InputError, match="row 2 holds -1"):
        cutsolver.score(GAINS, decisions, **RATE)
