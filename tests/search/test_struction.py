from functools import cache

import numpy as np
import pytest

import cutsolver
from cutsolver.search.struction import ReducedGraph


def heaviest(weights, conflict):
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
    return random.integers(1, [2, 5, 200][seed % 3], size), edges | edges.T


def test_the_optimum_is_kept_and_its_set_is_lifted():
    left = 0
    for seed in range(200):
        weights, conflict = drawn(seed, 20, 2 + seed % 9)
        (graph := ReducedGraph(weights, conflict)).reduce(lambda: False)
        names = list(graph.weight)
        value, chosen = heaviest(list(graph.weight.values()), graph.conflicts())
        lifted = sorted(graph.lifted(names[vertex] for vertex in chosen))
        assert value + graph.won == weights[lifted].sum() == heaviest(weights, conflict)[0], seed
        assert not conflict[np.ix_(lifted, lifted)].any(), seed
        left += bool(names)
    assert 10 < left < 190


@pytest.mark.parametrize("seed", range(6))
def test_auto_agrees_with_the_search_on_the_whole_graph(seed):
    weights, conflict = drawn(seed, 70, 2 + seed)
    graph = cutsolver.Instance.from_conflict_graph(conflict, weights / [1, 7.3][seed % 2])
    result = cutsolver.solve(graph)
    assert result.status == "optimal"
    assert result.lower_bound == pytest.approx(cutsolver.solve(graph, "search").lower_bound)
