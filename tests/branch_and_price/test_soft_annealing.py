"""Soft annealing alone, against proved optima."""

from itertools import islice

import pytest

import cutsolver
from cutsolver.branch_and_price.soft_annealing import SoftAnnealing, suits
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.groups import groups_of
from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions
from cutsolver.model.settings import Settings


@pytest.mark.parametrize(("seed", "threads"), [(1, 1), (2, 2)])
def test_one_run_finds_the_optimum_of_a_small_mesh(seed, threads):
    network = cutsolver.generate("mesh", nodes=20, side=5000, seed=seed)
    model = Model.of(network, ProblemOptions(channels=2))
    assert suits(model)
    tracker = Tracker(model, Settings(threads=threads))
    [group] = groups_of(model)
    with tracker.pool:
        list(islice(SoftAnnealing(tracker, group).steps(), 16))
    assert tracker.lower == cutsolver.solve(network, channels=2).upper_bound


def test_it_leaves_out_what_it_cannot_count():
    weighted = cutsolver.generate("weighted", nodes=20)
    mesh = cutsolver.generate("mesh", nodes=20)
    assert not suits(Model.of(weighted, ProblemOptions(channels=2)))
    assert not suits(Model.of(mesh, ProblemOptions(channels=2, objective="rate")))
