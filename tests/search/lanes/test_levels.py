"""The space at power levels, whose items are senders at one level each."""

import numpy as np
import pytest

import cutsolver


@pytest.mark.parametrize("seed", range(8))
def test_senders_at_levels_reach_the_optimum_of_big_m(seed):
    family = ("weighted", "spread", "shadowed", "mesh")[seed % 4]
    mesh = cutsolver.generate(family, nodes=10, seed=seed, side=4000)
    choices = [[0.01, 0.002], [0.004], [0.02, 0.004, 0.0005]]
    picks = np.random.default_rng(seed).integers(3, size=mesh.link_count)
    network = mesh.replace(power_levels=[choices[pick] for pick in picks])
    expected = cutsolver.solve(network, "m1", engine="highs", heuristics=False)
    for dominance in (True, False):
        found = cutsolver.solve(network, "search", dominance=dominance, heuristics=False)
        assert (found.status, found.lower_bound) == ("optimal", expected.lower_bound)
