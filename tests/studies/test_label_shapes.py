"""Labels that are joined or loaded from a folder, lists of instances, and shapes of decisions."""

import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, Instance, Labels
from cutsolver.studies.labels import arrays_of

GAINS = np.random.default_rng(0).exponential(size=(4, 3, 3)) * (1 + 5 * np.eye(3))
RADIO = {"rows": "sender", "power": 1, "noise": 0.1, "threshold": 2}


def test_joined_parts_are_the_whole():
    whole = cutsolver.solve_many(GAINS, weights=GAINS[:, 0], **RADIO)
    parts = (cutsolver.solve_many(part, weights=part[:, 0], **RADIO) for part in np.split(GAINS, 2))
    joined = Labels.concatenate(parts)
    np.testing.assert_equal(vars(joined), vars(whole))


def test_parts_that_do_not_fit_are_refused():
    first = cutsolver.solve_many(GAINS, **RADIO)
    for other, words in (
        (cutsolver.solve_many(GAINS, **RADIO | {"noise": 1}), r"parts\[1\] has noise=1"),
        (cutsolver.solve_many(GAINS, weights=[1, 2, 3], **RADIO), "values of weights"),
        (cutsolver.solve_many(GAINS[:, :2, :2], **RADIO), r"active of the shape \(2,\)"),
        (first.active, "must be a Labels"),
    ):
        with pytest.raises(InputError, match=words):
            Labels.concatenate([first, other])
    with pytest.raises(InputError, match="at least one"):
        Labels.concatenate([])


@pytest.mark.usefixtures("no_plots", "cli")
@pytest.mark.parametrize("problem", [{"channels": 2}, {"channels": 2, "radios": 2}])
def test_the_folder_of_a_comparison_gives_the_labels_of_solve_many(problem):
    np.save("gains.npy", GAINS)
    cutsolver.compare("gains.npy", output="run", values="linear", over="links", **RADIO, **problem)
    loaded = Labels.load("run")
    direct = cutsolver.solve_many(GAINS, **RADIO, **problem)
    np.testing.assert_equal(arrays_of(loaded), arrays_of(direct))
    assert Labels.concatenate([loaded, direct]).problem == direct.problem
    with pytest.raises(InputError, match="not the folder of a `compare`"):
        Labels.load(".")


def test_a_list_of_instances_is_labelled_and_scored():
    instances = [Instance.from_link_gains(gains, **RADIO) for gains in GAINS]
    instances = [instance.replace(cost=0.5) for instance in instances]
    labels = cutsolver.solve_many(instances)
    assert labels.lower_bound.tolist() == [cutsolver.solve(one).lower_bound for one in instances]
    assert cutsolver.score(instances, labels.active, labels=labels).worst_ratio == 1
    with pytest.raises(InputError, match="noise cannot be combined with a list of instances"):
        cutsolver.solve_many(instances, noise=1)


def test_mixed_sizes_are_named():
    matrices = [np.eye(3), np.eye(3), np.eye(2)]
    with pytest.raises(InputError, match=r"mixed sizes: gains\[2\] has the shape \(2, 2\)"):
        cutsolver.solve_many(matrices, **RADIO)
    with pytest.raises(InputError, match=r"mixed sizes: gains\[2\] has 2 links"):
        cutsolver.solve_many([Instance.from_link_gains(gains, **RADIO) for gains in matrices])


@pytest.mark.filterwarnings("error::cutsolver.InputWarning")
@pytest.mark.parametrize("count", [1, 3, 4])
def test_a_last_axis_of_length_one_is_dropped(count):
    decisions = np.eye(4, 3)[:count]
    plain = cutsolver.score(GAINS[:count], decisions, **RADIO)
    assert cutsolver.score(GAINS[:count], decisions[..., None], **RADIO).rows == plain.rows


def test_an_ambiguous_shape_is_told():
    with pytest.warns(cutsolver.InputWarning, match=r"read as \[network, sender, receiver\]"):
        cutsolver.score(np.ones((2, 3, 1)), np.zeros((2, 3, 1)), over="pairs", **RADIO)
