"""The Lagrangian tree alone, with no method behind it that could close what it leaves."""

from dataclasses import replace

import numpy as np
import pytest
from allocations import draw, optimum, with_rules

import cutsolver
from cutsolver import Constraint
from cutsolver.branch_and_price.lagrangian import listing, master
from cutsolver.branch_and_price.lagrangian.tree import LagrangianTree
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import channels
from cutsolver.methods.configuration import Configuration
from cutsolver.model.features import ANY_CHANNELS, F
from cutsolver.model.model import Model
from cutsolver.runtime.stopping.clock import Clock


def by_the_tree(network, **options):
    asked = Configuration.of("auto", options)
    model = Model.of(network, asked.problem)
    if F.TABLE in model.features:
        model = model.over_modes()
    tracker = Tracker(model, asked.settings)
    tree = LagrangianTree(tracker, channels.price)
    while not (tree.ended or tracker.finished):
        tree.step()
    return tracker


def by_auto(network, work, **options):
    asked = Configuration.of("auto", options)
    return asked.solve(network, clock=Clock(None, None, work))


@pytest.mark.parametrize("first", range(3))
def test_it_agrees_with_brute_force_on_every_kind_of_model(first):
    proved = tried = 0
    for seed in range(first, 300, 3):
        network, options = draw(seed)
        options |= {"channels": 1}
        if network.channel_labels is not None:
            continue
        network = with_rules(network, seed, negative=options["objective"] == "weight")
        model = Model.of(network, Configuration.of("auto", options).problem)
        if model.features & ANY_CHANNELS or not (model.has_rules and model.loads.size):
            continue
        best = optimum(network, **options)
        tracker = by_the_tree(network, **options)
        if best is None:
            assert not tracker.has_solution, seed
        else:
            assert not tracker.infeasible, seed
            assert tracker.lower <= best + 1e-7, seed
            assert tracker.upper >= best - 1e-7, seed
        tried += 1
        proved += tracker.proved
    assert proved >= 0.95 * tried > 15


def random_rows(mesh, seed):
    random = np.random.default_rng(seed)
    links = np.arange(mesh.link_count)
    classes = random.integers(3, size=len(links))
    lengths = np.linalg.norm(mesh.positions[mesh.senders] - mesh.positions[mesh.receivers], axis=1)
    return [
        [Constraint(links, random.integers(1, 50, len(links)), upper=70)],
        [Constraint(classes == kind, lower=2, upper=2) for kind in range(3)],
        [Constraint(lengths > np.median(lengths), lower=2)],
        [Constraint(links, random.normal(size=len(links)), lower=1, upper=1.2)],
        [Constraint(random.choice(links, 8, replace=False), upper=1) for _ in range(25)],
    ][seed % 5]


@pytest.mark.parametrize("seed", range(10))
def test_listing_and_both_branchings_agree_with_the_search_over_links(seed, monkeypatch):
    mesh = cutsolver.generate("weighted" if seed < 7 else "mesh", nodes=26, seed=seed, side=8000)
    network = mesh.replace(constraints=random_rows(mesh, seed))
    expected = cutsolver.best_sets(network, 1).values[:1].tolist()
    assert cutsolver.solve(network, "m2").lower_bound == (expected or [0])[0]

    trackers = [by_the_tree(network)]
    monkeypatch.setattr(listing, "_MOST_ROWS", -1)  # So that it can only branch.
    monkeypatch.setattr(master, "_DEAR", 0.1)
    trackers.append(by_the_tree(network))
    for tracker in trackers:
        assert tracker.proved
        assert [tracker.lower] * tracker.has_solution == expected


def test_a_budget_and_counts_by_class_need_little_work():
    mesh = cutsolver.generate("weighted", nodes=70, seed=3)
    random = np.random.default_rng(0)
    classes = random.integers(4, size=mesh.link_count)
    budget = [Constraint(range(mesh.link_count), random.integers(1, 101, len(classes)), upper=400)]
    for rows in (budget, [Constraint(classes == kind, lower=3) for kind in range(4)]):
        result = by_auto(mesh.replace(constraints=rows), work=1e9)
        assert (result.status, result.closed_by) == ("optimal", "search")


@pytest.mark.parametrize("options", [{}, {"power_control": True}, {"objective": "rate"}])
def test_rows_that_forbid_pairs_need_no_price(options):
    pairs = cutsolver.generate("weighted-pairs", links=22, seed=2).replace(noise=1e-9)
    random = np.random.default_rng(2)
    rows = [Constraint(random.choice(22, 3, replace=False), upper=1) for _ in range(15)]
    network = pairs.replace(constraints=rows)
    tracker = by_the_tree(network, **options)
    assert tracker.proved
    assert tracker.statistics["tree_nodes"] == 1
    asked = Configuration.of("auto", options)
    unpriced = asked.with_settings(tuning=replace(asked.settings.tuning, fewest_relaxed=99))
    assert tracker.lower == pytest.approx(unpriced.solve(network).lower_bound)


def test_there_is_an_answer_at_once_under_many_rows_or_a_least_count():
    mesh = cutsolver.generate("weighted", nodes=60, seed=1)
    random = np.random.default_rng(0)
    ends = random.integers(mesh.link_count, size=(5000, 2)).tolist()
    pairs = [Constraint(pair, upper=1) for pair in ends if pair[0] != pair[1]]
    most = cutsolver.solve(mesh, weights=1).lower_bound
    for rows in (pairs, [Constraint(range(mesh.link_count), lower=most - 1)]):
        network = mesh.replace(constraints=rows)
        assert by_auto(network, work=2e7).lower_bound > 0.6 * cutsolver.solve(mesh).lower_bound
        assert cutsolver.verify(network, cutsolver.solve(network, "greedy"))
