"""The family for coverage planning: sites that broadcast at a cost, and points to serve."""

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.runtime.arguments import validation

_SITES_PER_SQUARE_KM = 14
_EXPONENT = 3.5
_SHADOWING_DB = 6
_COST_SHARE = 0.35
"""A site costs this share of the points per site."""


def sites(sites: int = 14, points: int = 80, seed: int = 1) -> Instance:
    """Sites that broadcast and cost something, and points that are worth 1 each if covered."""
    validation.limit_nodes(sites + points)
    random = np.random.default_rng((sites, points, seed))
    side = 1000 * np.sqrt(sites / _SITES_PER_SQUARE_KM)
    positions = random.uniform(0, side, (sites + points, 2))
    distances = np.linalg.norm(positions[:sites, None] - positions[sites:], axis=2)
    shadowing = 10 ** (random.normal(0, _SHADOWING_DB, distances.shape) / 10)
    return Instance.from_pair_gains(
        np.maximum(distances, 1) ** -_EXPONENT * shadowing,
        rows="sender",
        positions=positions,
        power=1,
        noise=2e-10,
        threshold=4,
        broadcast=np.ones(sites),
        cost=np.full(sites, _COST_SHARE * points / sites),
        name=f"sites-{sites}-{points}-{seed}",
    )
