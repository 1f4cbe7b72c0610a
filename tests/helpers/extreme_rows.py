"""Small networks whose weights or rules lie beyond an engine's tolerance, and their optima."""

from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np

import cutsolver

LINKS = 7


def apart(links):
    """Links that do not hear each other."""
    return _network(np.eye(links))


@cache
def with_extreme_rules(seed):
    """Two rows that are tiny, huge or both, with sides on or just beside the sum of some set."""
    random = np.random.default_rng(seed)
    constraints = []
    for side in random.choice(["upper", "lower"], 2):
        digits = random.integers(1, 10, LINKS) * random.choice([1, 1, 1, -1], LINKS)
        kinds = (
            digits * 10.0 ** random.integers(-12, 16),
            digits * 10.0 ** random.integers(-12, 16, LINKS),
            digits + 1e10,
        )
        values = kinds[random.integers(len(kinds))]
        tie = values[random.random(LINKS) < 0.4].sum()
        limit = tie * (1 + random.choice([0, 1e-8, -1e-8, 0.1]))
        constraints.append(cutsolver.Constraint(range(LINKS), values, **{side: limit}))
    weights = random.integers(-2, 9, LINKS)
    return _crowded(random).replace(weights=weights, constraints=constraints)


@cache
def with_extreme_weights(seed):
    """In turn: huge whole weights, huge penalties beside small weights, and near ties."""
    random = np.random.default_rng(seed)
    small = random.integers(0, 4, LINKS)
    kinds = (
        random.choice([1e9, 1e12, 2.0**50, 2.0**53]) - small,
        np.where(small == 0, -1e15, random.random(LINKS)),
        1 + small * 10.0 ** random.integers(-12, -6),
    )
    return _crowded(random).replace(weights=kinds[seed % len(kinds)])


@cache
def exact_optimum(network):
    """As a fraction, by enumeration. None if no set is feasible."""
    masks = map(np.array, product([False, True], repeat=network.link_count))
    feasible = (mask for mask in masks if cutsolver.verify(network, mask))
    return max((sum(map(Fraction, network.weights[mask])) for mask in feasible), default=None)


def _crowded(random):
    return _network(random.uniform(0.05, 0.4, (LINKS, LINKS)) * (1 - np.eye(LINKS)) + np.eye(LINKS))


def _network(gains):
    return cutsolver.Instance.from_link_gains(gains, rows="sender", power=1, noise=0.1, threshold=1)
