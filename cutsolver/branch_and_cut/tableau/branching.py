"""Strong branching among the senders that are most in the way of the LP's other links."""

import numpy as np

from cutsolver.branch_and_cut.tableau.probing import Probing
from cutsolver.branch_and_cut.tableau.simplex import Simplex
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import ENGINE_TOLERANCE

_CANDIDATES = 4
"""Variables that are tried at a node. More give a smaller tree, of slower nodes."""
_PIVOTS = 50
"""For each side of a candidate. More judge it better, and take longer."""
_LEAST_FALL = 0.01
"""Relative to the node's gap. Every side counts as falling so far, so that no product is 0."""


class Branching:
    """Chooses a variable of the LP: a link's x, or after those a node's y."""

    def __init__(self, loads: Loads, probing: Probing, senders_first: bool) -> None:
        self._loads = loads
        self._probing = probing
        self._senders_first = senders_first
        self._hindrance = np.minimum(np.maximum(probing.load, probing.load.T), 1)
        """At [link, link]: the larger of their loads on each other, and 1 for a conflict."""
        np.fill_diagonal(self._hindrance, 1)

    def choose(self, lp: Simplex, cutoff: float) -> int:
        """The candidate whose two sides lower the bound most. Some variable must be free."""
        point = lp.values
        is_candidate = lp.is_free & (np.minimum(point, 1 - point) > ENGINE_TOLERANCE)
        links = self._loads.size
        if not is_candidate.any():  # The LP was not solved, and any split will do.
            return int(lp.is_free.argmax())
        if self._senders_first and is_candidate[links:].any():
            is_candidate[:links] = False
        candidates = np.flatnonzero(is_candidate)
        promise = self._pressure(point[:links]) * (1 - point)
        shortlist = candidates[np.argsort(-promise[candidates], kind="stable")[:_CANDIDATES]]
        return int(max(shortlist, key=lambda variable: self._fall(lp, variable, cutoff)))

    def _pressure(self, x: Floats) -> Floats:
        """For each link and then each sender, its share of all hindrance at the point."""
        loads = self._loads
        of_link = x * (self._hindrance @ x)
        return np.append(of_link, np.bincount(loads.sender, of_link, loads.node_count))

    def _fall(self, lp: Simplex, variable: int, cutoff: float) -> float:
        """The product of the estimated falls of the bound on both sides of a variable."""
        least = _LEAST_FALL * (lp.bound - cutoff)
        product = 1.0
        for is_on in (False, True):
            estimate = self._probing.child(lp, variable, is_on).estimate(cutoff, _PIVOTS)
            product *= max(least, lp.bound - estimate)
        return product
