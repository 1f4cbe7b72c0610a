"""Allocations at extreme weights, against optima in exact arithmetic."""

from fractions import Fraction

import networkx
import numpy as np
import pytest
from extreme_allocations import draw_extreme, exact_optimum, exact_value
from spaces import solve

import cutsolver
from cutsolver import Instance
from cutsolver.runtime.constants import GAP_TOLERANCE
from cutsolver.runtime.tuning import Tuning

TREE_ALONE = Tuning(pair_search_share=0)
LAST_DIGITS = Fraction(1, 10**14)
"""Relative. Rates and products are rounded, so the solver's may differ from ours by this."""


def check(result, network, options, best):
    """The result proves the optimum `best`, or infeasibility if that is None."""
    if best is None:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal"
    assert cutsolver.verify(network, result).feasible
    rated = options["objective"] == "rate"
    rates = [link.rate if rated else 1 for link in result.links]
    value = exact_value(network, [link.index for link in result.links], rates)
    whole = not (network.weights % 1).any() and np.abs(network.weights).max() <= 2**53
    if whole and not rated:
        assert value == best
    assert abs(value - best) <= abs(best) * Fraction(GAP_TOLERANCE)
    lowest_bound = min(point.upper_bound for point in result.trace)
    assert lowest_bound >= best - abs(best) * LAST_DIGITS


@pytest.mark.parametrize("seed", range(30))
def test_extreme_numbers_agree_with_exact_arithmetic(seed):
    network, options = draw_extreme(seed)
    best = exact_optimum(network, **options)
    check(solve(network, TREE_ALONE, heuristics=(), **options), network, options, best)
    check(cutsolver.solve(network, **options), network, options, best)


@pytest.mark.parametrize("heavy", [10**9, 10**10, 10**13, 2**53 - 16])
def test_one_unit_counts_beside_a_heavy_required_link(heavy):
    conflicts = np.zeros((5, 5))
    conflicts[[0, 0, 0, 1, 1, 2, 3], [2, 3, 4, 3, 4, 4, 4]] = 1
    network = Instance.from_conflict_graph(conflicts, [heavy, 3, 3, 3, 5], required=[0])
    result = cutsolver.solve(network, channels=2)
    assert result.status == "optimal"
    assert result.lower_bound == heavy + 9
    assert result.upper_bound == heavy + 9


@pytest.mark.parametrize("seed", range(2))
def test_sums_beyond_a_float_are_proved_in_a_small_tree(seed):
    """Each link is decided once, and no channels are tried for links that cannot all be served."""
    weights = np.random.default_rng(seed).integers(2**50, 2**53, 10)
    conflicts = networkx.to_numpy_array(networkx.gnp_random_graph(10, 0.6, seed))
    fields = {"power": 1, "noise": 0.01, "threshold": 2, "weights": weights}
    network = Instance.from_link_gains(conflicts + np.eye(10), rows="sender", **fields)
    options = {"channels": 3, "objective": "weight", "serve_all": False}
    result = solve(network, TREE_ALONE, heuristics=(), **options)
    check(result, network, options, exact_optimum(network, **options))
    assert result.statistics["tree_nodes"] < 60
