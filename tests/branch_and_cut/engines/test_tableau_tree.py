"""M2 on its own engine, against the search."""

import numpy as np
import pytest

import cutsolver
from cutsolver import Constraint
from cutsolver.branch_and_cut.engines import tableau_tree
from cutsolver.branch_and_cut.tableau.probing import Probing
from cutsolver.branch_and_cut.tableau.simplex import Simplex
from cutsolver.model.network.loads import loads_of
from cutsolver.runtime.stopping.clock import Clock


def crowded(seed):
    """Links that suffer a little from many others, so that the root leaves a gap."""
    random = np.random.default_rng(seed)
    gains = random.uniform(0, 0.3, (14, 14)) + np.eye(14)
    weights = [np.ones(14), random.integers(1, 5, 14), random.uniform(1, 2, 14)][seed % 3]
    radio = {"rows": "sender", "power": 1, "noise": 0.1, "threshold": 1.5}
    return cutsolver.Instance.from_link_gains(gains, weights=weights, **radio)


def assert_agrees_with_the_search(network, **options):
    result = cutsolver.solve(network, "m2", heuristics="none", **options)
    assert (result.status, result.statistics["engine"]) == ("optimal", "tableau")
    assert result.statistics["search_nodes"] == 0
    assert result.lower_bound == pytest.approx(cutsolver.solve(network).lower_bound)
    return result


@pytest.mark.parametrize("seed", range(9))
def test_a_tree_without_heuristics_finds_and_proves_the_optimum(seed):
    assert_agrees_with_the_search(crowded(seed))


@pytest.mark.parametrize("options", [{}, {"sender_branching": False}, {"cliques": False}], ids=str)
@pytest.mark.parametrize("family", ["mesh", "weighted"])
def test_links_that_share_nodes(family, options):
    assert_agrees_with_the_search(cutsolver.generate(family, nodes=30, side=6000), **options)


def test_a_tree_without_heuristics_dives_for_a_first_set():
    mesh = cutsolver.generate("mesh", nodes=60, seed=3)
    assert cutsolver.solve(mesh, "m2", heuristics="none", node_limit=25).lower_bound > 0


def test_a_tree_that_is_out_of_memory_goes_depth_first(monkeypatch):
    monkeypatch.setattr(tableau_tree, "_OPEN_BYTES", 1)
    assert assert_agrees_with_the_search(crowded(0)).statistics["tree_nodes"] > 5


@pytest.mark.parametrize("node_limit", [1, 2, 5])
def test_a_stopped_tree_reports_the_bound_of_its_open_nodes(node_limit):
    network = crowded(2)
    result = cutsolver.solve(network, "m2", heuristics="none", node_limit=node_limit)
    assert (result.status, result.statistics["tree_nodes"]) == ("node_limit", node_limit)
    assert cutsolver.solve(network).lower_bound <= result.upper_bound
    assert result.upper_bound <= result.statistics["root_bound"] * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_child_keeps_the_best_sets_that_have_its_link_or_sender(seed):
    mesh = cutsolver.generate("mesh", nodes=12, side=5000, seed=seed)
    loads = loads_of(mesh)
    sends = loads.sender == np.arange(loads.node_count)[:, None]
    root = Simplex(loads.weight, sends * 1.0)
    probing = Probing(loads, Clock(None))
    for active in cutsolver.best_sets(mesh, 40).active:
        x = active[loads.link]
        for variable in np.flatnonzero(np.append(x, sends @ x)):
            child = probing.child(root, variable, is_on=True)
            assert child.may_be_on[x].all()
            child.fix(np.flatnonzero(x), 1)
            child.solve()
            assert child.bound >= x.sum()


def test_what_the_tableau_does_not_serve_goes_to_scip(monkeypatch):
    network = crowded(0).replace(weights=np.arange(14) % 2)

    def engine_of(network, **options):
        return cutsolver.solve(network, "m2", node_limit=1, **options).statistics["engine"]

    assert engine_of(network) == "tableau"
    for options in ({"engine": "scip"}, {"engine_cuts": True}, {"fractional": False}):
        assert engine_of(network, **options) == "scip"
    assert engine_of(network.replace(constraints=[Constraint([1, 3], upper=1)])) == "scip"
    monkeypatch.setattr(tableau_tree, "MOST_LINKS", 5)
    assert engine_of(network) == "scip"
