"""The fewest slots that serve each link once, with the branching of Ryan and Foster (1981).

A branch puts two links always together or always apart. Pricing gets that as a side constraint.
"""

import math

import numpy as np
from scipy.optimize import linprog

import cutsolver
from cutsolver import Constraint

PRICING_TOLERANCE = 1e-7
"""Absolute. A set enters the master if its prices add up to more than 1 by this."""
INTEGRALITY = 1e-6
"""Absolute. A value this near to a whole number counts as one."""

gains = np.random.default_rng(3).exponential(0.25, (14, 14)) + np.eye(14)
network = cutsolver.Instance.from_link_gains(
    gains, rows="sender", power=1, noise=0.1, threshold=1.2
)
count = network.link_count


def relax(rules, sets):
    """Column generation: the LP's value, each set's duration, and the sets, as masks of links."""
    while True:
        # The first columns leave a link unserved, which costs more than any frame.
        matrix = np.column_stack((np.eye(count), *sets))
        costs = [count + 1] * count + [1] * len(sets)
        master = linprog(costs, A_eq=matrix, b_eq=np.ones(count))
        prices = master.eqlin.marginals
        best = cutsolver.solve(network.replace(weights=prices, constraints=rules))
        if best.lower_bound <= 1 + PRICING_TOLERANCE:
            return master.fun, master.x[count:], sets
        sets = [*sets, best.active]


def shortest(rules=(), sets=(), incumbent=count):
    """The fewest slots under a branch's `rules`, or `incumbent` if that is no more."""
    value, durations, sets = relax(rules, list(sets))
    if math.ceil(value - INTEGRALITY) >= incumbent:
        return incumbent
    # At [a, b]: for how long the two links are on together. In a frame, that is 0 or 1.
    together = (np.transpose(sets) * durations) @ sets
    fractionality = np.triu(np.minimum(together, 1 - together), 1)
    if fractionality.max() < INTEGRALITY:
        return round(value)
    a, b = np.unravel_index(fractionality.argmax(), fractionality.shape)

    both_or_neither = Constraint([a, b], [1, -1], lower=0, upper=0)
    allowed = [on for on in sets if on[a] == on[b]]
    incumbent = shortest([*rules, both_or_neither], allowed, incumbent)

    apart = Constraint([a, b], upper=1)
    allowed = [on for on in sets if not (on[a] and on[b])]
    return shortest([*rules, apart], allowed, incumbent)


print(shortest(), "slots; schedule needs", cutsolver.schedule(network, rates="fixed").length)
