"""Valid rows over the links' x, kept outside the LP until a point violates them."""

import numpy as np

from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import CUT_VIOLATION

_RECENT_CUTS = 1000
"""More spare the separators some rounds, and take longer to look through."""
_PER_ROUND = 40
"""Rows that enter the LP at once. More take fewer solves, of a larger tableau."""


class Pool:
    """The rows that were given to `keep`, and the latest of those given to `remember`."""

    def __init__(self, columns: int) -> None:
        # The first rows are a ring, in which a new cut takes the place of the oldest.
        self._matrix = np.zeros((_RECENT_CUTS, columns))
        self._upper = np.zeros(_RECENT_CUTS)
        self._remembered = 0

    def keep(self, matrix: Floats, upper: Floats) -> None:
        self._matrix = np.concatenate((self._matrix, matrix))
        self._upper = np.concatenate((self._upper, upper))

    def remember(self, matrix: Floats, upper: Floats) -> None:
        places = (self._remembered + np.arange(len(upper))) % _RECENT_CUTS
        self._matrix[places] = matrix
        self._upper[places] = upper
        self._remembered += len(upper)

    def violated(self, x: Floats) -> tuple[Floats, Floats]:
        """The rows that are farthest from `x` among those that it violates, and their sides."""
        violation = self._matrix @ x - self._upper
        rows = np.flatnonzero(violation > CUT_VIOLATION)
        if len(rows) > _PER_ROUND:
            distance = violation[rows] / np.linalg.norm(self._matrix[rows], axis=1)
            rows = rows[np.argsort(-distance, kind="stable")[:_PER_ROUND]]
        return self._matrix[rows], self._upper[rows]
