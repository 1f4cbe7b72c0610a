"""The reductions of a conflict graph, against an exact recursion."""

from functools import cache

import numpy as np
import pytest

import cutsolver
from cutsolver.search.struction import ReducedGraph


def heaviest(weights, conflict):
    """The weight and the vertices of a heaviest independent set."""

    @cache
    def best(free):
        if not free:
            return 0, ()
        first, *rest = free
        value, chosen = best(tuple(v for v in rest if not conflict[first, v]))
        return max(best(tuple(rest)), (value + weights[first], (first, *chosen)))

    return best(tuple(range(len(weights))))


def drawn(seed, size, degree):
    random = np.random.default_rng(seed)
    edges = np.triu(random.random((size, size)) < degree / size, 1)
    weight_limit = [2, 5, 200][seed % 3]
    return random.integers(1, weight_limit, size), edges | edges.T


def test_the_optimum_is_kept_and_its_set_is_lifted():
    graphs_with_a_rest = 0
    for seed in range(200):
        weights, conflict = drawn(seed, 20, 2 + seed % 9)
        graph = ReducedGraph(weights, conflict)
        graph.reduce(lambda: False)
        names = list(graph.weight)
        value, chosen = heaviest(list(graph.weight.values()), graph.conflicts())
        lifted = sorted(graph.lifted(names[vertex] for vertex in chosen))
        optimum, _ = heaviest(weights, conflict)
        assert value + graph.won == optimum, seed
        assert weights[lifted].sum() == optimum, seed
        assert not conflict[np.ix_(lifted, lifted)].any(), seed
        if names:
            graphs_with_a_rest += 1
    assert 10 < graphs_with_a_rest < 190


@pytest.mark.parametrize("seed", range(6))
def test_auto_agrees_with_the_search_on_the_whole_graph(seed):
    weights, conflict = drawn(seed, 70, 2 + seed)
    divisor = 7.3 if seed % 2 else 1
    graph = cutsolver.Instance.from_conflict_graph(conflict, weights / divisor)
    result = cutsolver.solve(graph)
    assert result.status == "optimal"
    assert result.lower_bound == pytest.approx(cutsolver.solve(graph, "search").lower_bound)
