"""The sign vectors inside an ellipsoid, by the enumeration of Fincke and Pohst (1985)."""

import numpy as np

from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.bounds import rounding_error
from cutsolver.runtime.stopping.clock import Clock

_MOST_CELLS = 10_000_000
"""Partial vectors times their signs, which bounds the memory."""


def signs_within(form: Floats, radius: float, clock: Clock) -> Floats | None:
    """As rows, every v of signs that ends in +1 and has v' form v <= radius, to rounding.

    `form` is positive semidefinite. None means that there are too many, or that time ran out.
    """
    size = len(form)
    # The costliest signs come first, so that the list stays short.
    order = np.append(size - 1, np.argsort(-form.diagonal()[:-1], kind="stable"))
    # Well above the factor's rounding error. It adds size * ridge to every v' form v.
    ridge = rounding_error(size**2 * (1 + form.diagonal().max()))
    reversed_form = form[np.ix_(order[::-1], order[::-1])] + ridge * np.eye(size)
    # v' form v is now a sum of squares, of which the k-th depends on the first k signs alone.
    factor = np.linalg.cholesky(reversed_form)[::-1, ::-1]
    # Each row of `signs` is a partial vector, and `spent` is the sum of its squares so far.
    signs = np.ones((1, 1))
    spent = factor[0, :1] ** 2
    both_signs = np.array([1, -1])
    for k in range(1, size):
        if signs.size > _MOST_CELLS or clock.expired:
            return None
        terms = (signs @ factor[:k, k])[:, None] + factor[k, k] * both_signs
        totals = spent[:, None] + terms**2
        # Later squares only add, so a partial vector that is outside stays outside.
        parent, choice = np.nonzero(totals <= radius + 2 * size * ridge)
        signs = np.column_stack((signs[parent], both_signs[choice]))
        spent = totals[parent, choice]
    return signs[:, np.argsort(order)]
