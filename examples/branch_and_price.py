"""The fewest slots that serve each link once, with the branching of Ryan and Foster (1981).

A branch puts two links always together or always apart. Pricing gets that as a side constraint.
"""

import math

import numpy as np
from scipy.optimize import linprog

import cutsolver
from cutsolver import Constraint

gains = np.random.default_rng(3).exponential(0.25, (14, 14)) + np.eye(14)
network = cutsolver.Instance.from_link_gains(
    gains, rows="sender", power=1, noise=0.1, threshold=1.2
)
count = network.link_count


def relax(rules, sets):
    """Column generation. A link that is left unserved costs more than any frame."""
    while True:
        matrix = np.column_stack((np.eye(count), *sets))
        master = linprog([count + 1] * count + [1] * len(sets), A_eq=matrix, b_eq=np.ones(count))
        best = cutsolver.solve(network.replace(weights=master.eqlin.marginals, constraints=rules))
        if best.lower_bound <= 1 + 1e-7:
            return master.fun, master.x[count:], sets
        sets = [*sets, best.active]


def shortest(rules=(), sets=(), known=count):
    value, amounts, sets = relax(rules, list(sets))
    if math.ceil(value - 1e-6) >= known:
        return known
    together = np.transpose(sets) * amounts @ sets
    doubt = np.triu(np.minimum(together, 1 - together), 1)
    if doubt.max() < 1e-6:
        return round(value)
    a, b = np.unravel_index(doubt.argmax(), doubt.shape)
    both, apart = Constraint([a, b], [1, -1], lower=0, upper=0), Constraint([a, b], upper=1)
    known = shortest([*rules, both], [s for s in sets if s[a] == s[b]], known)
    return shortest([*rules, apart], [s for s in sets if not (s[a] and s[b])], known)


print(shortest(), "slots; schedule needs", cutsolver.schedule(network, rates="fixed").length)
