"""Thinning must keep every set of the wanted size, and the search over matchings must be exact."""

from itertools import combinations

import brute
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from spaces import context_of, space_of

import cutsolver
from cutsolver.search.lanes.matchings.hungarian import new_assignment
from cutsolver.search.lanes.matchings.matching_search import MatchingSearch
from cutsolver.search.lanes.matchings.thinning import CONFLICT, thin


def spread(nodes, seed):
    return cutsolver.generate("spread", nodes=nodes, seed=seed, side=900 * nodes**0.5)


def new_search(space):
    context = context_of(space)
    return MatchingSearch(space, context, space.candidates().node_count), context.incumbent


def test_thinning_keeps_every_set_of_the_size():
    dropped = conflicts = kept_sets = 0
    for seed in range(12):
        space = space_of(spread(7 + seed % 2, seed))
        lane_of = {link: lane for lane, link in enumerate(space.link)}
        sets = [
            [lane_of[link] for link in links]
            for links in brute.feasible_sets(space.instance)
            if all(link in lane_of for link in links)
        ]
        for size in (2, 3, space.candidates().node_count // 2):
            candidates = space.candidates()
            problem = new_assignment(2 * (candidates.node_count - size))
            pairs_before = candidates.open_pairs()
            for _ in range(3):
                thin(candidates, problem, np.flatnonzero(candidates.is_live))
            for lanes in (lanes for lanes in sets if len(lanes) == size):
                assert candidates.is_live[lanes].all()
                assert all(candidates.loads[pair] != CONFLICT for pair in combinations(lanes, 2))
                kept_sets += 1
            dropped += np.count_nonzero(~candidates.is_live)
            conflicts += pairs_before - candidates.open_pairs()
    assert min(dropped, conflicts, kept_sets) > 50


def test_the_prices_prove_the_best_assignment():
    candidates = space_of(spread(20, 1)).candidates()
    problem = new_assignment(candidates.node_count + 4)
    solved = 0
    for lane in candidates.lanes:
        thin(candidates, problem, np.array([lane]))
        assert (problem.row_price[:, None] + problem.column_price <= problem.cost).all()
        if candidates.is_live[lane]:
            least = problem.cost[linear_sum_assignment(problem.cost)].sum()
            assert problem.row_price.sum() + problem.column_price.sum() == least
            solved += 1
    assert solved > 20


@pytest.mark.parametrize("resumed", [False, True])
def test_it_agrees_with_the_dolls(resumed):
    lowered = 0
    for seed in range(10):
        instance = spread(16 + seed, seed).replace(threshold=0.4)
        space = space_of(instance)
        dolls = context_of(space)
        sweep = space.sweep(dolls, np.argsort(space.coordinates()[:, 0]))
        while sweep.bound > dolls.incumbent.value:
            sweep.run_pass(10**6)

        search, incumbent = new_search(space)
        first_bound = search.bound
        while search.bound > incumbent.value:
            search.step(0)
            state = search.state()
            if resumed and state["thinned"] is not None:
                search, incumbent = new_search(space)
                search.restore(state)
                search.step(0)
        assert search.bound == incumbent.value == sweep.bound
        lowered += search.bound < first_bound
    assert lowered >= 3


def test_a_solve_proves_that_no_perfect_matching_works_without_the_dolls():
    result = cutsolver.solve(cutsolver.generate("spread", nodes=50, seed=5))
    assert (result.lower_bound, result.upper_bound) == (24, 24)
    assert not result.statistics.get("search_nodes")
