"""A learner's loop: labels for choices by link, and scores of channels and powers together."""

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import cutsolver

GAINS = np.random.default_rng(0).exponential(0.2, (5, 2, 4, 4)) + np.eye(4)
RADIO = {"rows": "sender", "power": 1, "noise": 0.1}
PROBLEMS = {
    "continuous": {"objective": "rate", "power_control": True, "self_interference": 0.05},
    "vehicles": {
        "objective": "rate",
        "power_levels": [[1], [1], [1, 0.1], [0.5, 0.2]],
        "required": [True, True, False, False],
        "channel": [0, 1, None, -1],
    },
    "by matrix": {"objective": "rate", "power_levels": np.arange(1, 41).reshape(5, 4, 2) / 10},
}


class Tensor:
    def __init__(self, array):
        self.__dlpack__ = array.__dlpack__
        self.__dlpack_device__ = array.__dlpack_device__


@pytest.mark.parametrize("name", PROBLEMS)
def test_labels_score_themselves_after_saving_and_slicing(name, tmp_path):
    problem = RADIO | PROBLEMS[name]
    cutsolver.solve_many(Tensor(GAINS), **problem).save(tmp_path / "labels.npz")
    labels = cutsolver.Labels.load(tmp_path / "labels.npz")
    assert labels.proved.all()
    assert len(labels) == 5
    assert len(labels[labels.proved][1:3]) == 2
    batch = np.array([3, 1] if name != "by matrix" else range(5))
    some = labels[batch]
    decisions = Tensor(some.active * (1 + some.channel))
    score = cutsolver.score(GAINS[batch], decisions, powers=some.power, labels=some, **problem)
    assert score.values == pytest.approx(labels.lower_bound[batch])
    assert (score.ratios > 0.9998).all()
    if name == "vehicles":
        assert labels.active[:, :2].all()
        assert (labels.channel[:, :2] == [0, 1]).all()
        assert np.isin(labels.power[:, 3], [0, 0.5, 0.2]).all()


@pytest.mark.parametrize("objective", ["max-min", "proportional-fair", "energy-efficiency"])
def test_each_objective_is_labelled_scored_and_compared(objective, tmp_path):
    asked = {"objective": objective} | ({"circuit_power": 1} if "energy" in objective else {})
    gains = GAINS[:, 0] + 1
    labels = cutsolver.solve_many(gains, **RADIO, **asked)
    own, full = (
        cutsolver.score(gains, powers, given="powers", labels=labels, **RADIO, **asked)
        for powers in (labels.power, np.ones((5, 4)))
    )
    assert (own.ratios > 0.999).all()
    assert (full.ratios > 0.2).all()
    assert full.mean_ratio < own.mean_ratio
    network = cutsolver.Instance.from_link_gains(gains[0], **RADIO)
    methods = {"auto": "auto", "full": lambda instance: np.ones(4)}
    rows = cutsolver.compare(network, methods, output=tmp_path, **asked).rows
    assert rows[1]["quality"] == pytest.approx(full.ratios[0], rel=1e-3)
    assert (tmp_path / "ratios.png").exists()


def test_open_optima_give_a_ratio_to_the_bound_and_one_to_the_best_known():
    gains = np.random.default_rng(0).exponential(size=(3, 14, 14))
    asked = {"objective": "rate"}
    labels = cutsolver.solve_many(gains, power_control=True, gap=0.9, **RADIO, **asked)
    score = cutsolver.score(gains, labels.power, given="powers", labels=labels, **RADIO, **asked)
    assert score.ratios_at_most == pytest.approx(1)
    assert (score.ratios < 0.99).all()
    assert score.ratios == pytest.approx(labels.lower_bound / labels.upper_bound)


def test_several_policies_share_one_figure(cli):
    np.save("gains.npy", GAINS[:, 0])
    np.save("all.npy", np.ones((5, 4)))
    np.save("first.npy", np.eye(4)[[0] * 5])
    flags = "--rows=sender", "--over=links", "--power=1", "--noise=0.1", "--objective=rate"
    flags += ("--values=linear",)
    run = cli("score", "gains.npy", "all.npy", "first.npy", *flags, "--plot=both.svg", "--json")
    alone = cli("score", "gains.npy", "first.npy", *flags, "--json")
    assert run.json["scores"]["first.npy"] == alone.json
    with open("both.svg") as picture:
        assert picture.read().count(".npy: mean") == 2


def test_stored_labels_open_and_other_files_are_refused(instances):
    stored = instances.parent / "tests" / "stored"
    labels = cutsolver.Labels.load(stored / "labels.npz")
    assert labels.active.tolist() == [[True, False], [True, True]]
    assert labels.problem["noise"] == 0.1
    for name in ("checkpoint.npz", "solve.json", "absent.npz"):
        with pytest.raises(cutsolver.InputError, match=name):
            cutsolver.Labels.load(stored / name)


def test_vehicles_are_one_call_and_travel_as_json(tmp_path):
    network = cutsolver.generate("vehicles", links=5)
    cutsolver.convert(network, tmp_path / "vehicles.json")
    again = cutsolver.read(tmp_path / "vehicles.json")
    result = cutsolver.solve(again, objective="rate")
    assert result.status == "optimal"
    assert cutsolver.verify(network, result)
    assert [(a.channel, round(a.power, 2)) for a in result.links[:4]] == [
        (k, 0.2) for k in range(4)
    ]


def test_a_matlab_stack_gets_its_labels_as_a_matlab_file(cli):
    savemat("gains.mat", {"G": GAINS[:, 0].transpose(1, 2, 0)})
    flags = "--rows=sender", "--values=linear", "--over=links", "--power=1", "--noise=0.1"
    assert cli("compare", "gains.mat", *flags, "--objective=rate", "-o", "out", "--mat").status == 0
    saved = loadmat("out/labels.mat")
    labels = cutsolver.solve_many(GAINS[:, 0], objective="rate", **RADIO)
    assert (saved["labels"] == labels.active).all()
    assert saved["optima"].shape == (5, 1)
    assert saved["optima"][:, 0] == pytest.approx(labels.lower_bound)
