"""Energy efficiency at a high SNR, where the best powers are far under their caps."""

import numpy as np
import pytest

import cutsolver


def loud(seed, order):
    """Six links with little noise, numbered in this order."""
    random = np.random.default_rng(seed)
    senders = random.uniform(0, 4, (6, 2))
    receivers = senders + random.uniform(-1, 1, (6, 2))
    gains = (np.linalg.norm(senders[:, None] - receivers, axis=2) + 0.05) ** -3.0
    radio = {"power": 1, "noise": 1e-5, "threshold": [0, 2, 8][seed % 3]}
    return cutsolver.Instance.from_link_gains(gains[order][:, order], rows="sender", **radio)


@pytest.mark.parametrize("first", range(0, 36, 12))
def test_no_numbering_of_the_links_beats_the_bound_of_another(first):
    """Without heuristics, a false bound would show."""
    options = {"objective": "energy-efficiency", "circuit_power": 0.1, "gap": 1e-3}
    for seed in range(first, first + 12):
        best = cutsolver.solve(loud(seed, np.arange(6)), **options)
        bare = cutsolver.solve(loud(seed, np.arange(6)[::-1]), heuristics=False, **options)
        assert best.lower_bound <= bare.upper_bound, seed
        assert bare.lower_bound <= best.upper_bound, seed
