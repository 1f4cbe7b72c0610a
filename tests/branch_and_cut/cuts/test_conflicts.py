import brute
import numpy as np
import pytest
from spaces import solve

import cutsolver
from cutsolver.branch_and_cut.cuts.conflicts import clique_cover, conflict_graph
from cutsolver.methods import activation
from cutsolver.model.network.loads import loads_of
from cutsolver.runtime.tuning import Tuning, Turns


def test_the_cliques_hold_every_conflict_and_nothing_else():
    for instance in map(brute.random_instance, range(40)):
        loads = loads_of(instance)
        covered = np.zeros((loads.size, loads.size), bool)
        conflict = conflict_graph(loads)
        for columns, _, _ in clique_cover(conflict).each():
            covered[np.ix_(columns, columns)] = True
        np.fill_diagonal(covered, False)
        np.testing.assert_array_equal(covered, conflict)
        feasible = brute.feasible_sets(instance)
        for pair in np.argwhere(conflict):
            assert tuple(sorted(loads.link[pair])) not in feasible


def test_the_conflict_tree_agrees_with_brute_force(monkeypatch):
    monkeypatch.setattr(activation, "_is_nearly_a_conflict_graph", lambda _: True)
    tree_alone = Turns(first=1e-9, growth=1, leading_share=1e22, trailing_share=0, tree_first=True)
    tuning = Tuning(conflict_graph_turns=tree_alone)
    monkeypatch.setattr("cutsolver.branch_and_cut.tree._MOST_SEARCHED_FIRST", 0)
    for instance in [
        *map(brute.random_instance, range(60)),
        *map(brute.crowded_instance, range(4)),
    ]:
        result = solve(instance, tuning, heuristics=(), time_limit=20)
        assert result.upper_bound == result.lower_bound == pytest.approx(brute.optimum(instance))


def test_auto_gives_a_conflict_graph_to_the_tree():
    instance = cutsolver.generate("graph", links=150, seed=2)
    result = cutsolver.solve(instance)
    assert result.closed_by == "scip"
    assert result.lower_bound == cutsolver.solve(instance, "m1").lower_bound
