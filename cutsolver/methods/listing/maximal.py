"""The test of whether a solution is *maximal*, which means that it lies in no larger one."""

from functools import lru_cache

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.listing.additions import Additions
from cutsolver.methods.listing.by_parts import Part, solve_part
from cutsolver.methods.listing.ranking import verified
from cutsolver.runtime.arrays import Ints, no_links

_REMEMBERED_SETS = 4096
"""Larger sets whose verdicts are kept. More take memory, and spare only a few more checks."""


class MaximalityTest:
    """Admits only maximal solutions to a ranking.

    Attributes:
        is_conclusive: Whether each set that it has turned away is proved not to be one.
    """

    def __init__(self, tracker: Tracker, additions: Additions) -> None:
        self.is_conclusive = True
        self._tracker = tracker
        self._additions = additions
        self._is_solution = lru_cache(_REMEMBERED_SETS)(self._verify_links)

    def admit(self, chosen: Activation) -> Activation | None:
        """As `verified`, but None also for a solution that is not maximal."""
        if self._additions.has_power_table and self._fills_up_to_a_solution(chosen.links):
            return None
        solution = verified(self._tracker, chosen)
        return solution if solution is not None and self._is_maximal(solution) else None

    def _fills_up_to_a_solution(self, links: Ints) -> bool:
        """A quick proof that a set is not maximal, under power control.

        Finding a set's powers costs far more than filling it up. Many sets fill up to the same
        one, whose powers are then found only once.
        """
        added = self._additions.fitting_together(links)
        if not len(added):
            return False
        return self._is_solution(tuple(sorted(links.tolist() + added.tolist())))

    def _verify_links(self, links: tuple[int, ...]) -> bool:
        return verified(self._tracker, Activation(np.array(links))) is not None

    def _is_maximal(self, solution: Activation) -> bool:
        """The exact test. It tries single links first, and solves only if they leave it open."""
        tracker = self._tracker
        some_link_fits = False
        for larger in self._additions.to(solution):
            if verified(tracker, larger) is not None:
                return False
            some_link_fits = True
        # Under rules that are not hereditary, two further links may be allowed where one is not.
        if self._additions.are_exhaustive and (tracker.model.hereditary or not some_link_fits):
            return True

        supersets = Part(on=solution.links, off=no_links(), needs_more=True)
        solved = solve_part(tracker, supersets, satisfied=lambda solve: solve.has_solution)
        if not (solved.has_solution or solved.infeasible):
            self.is_conclusive = False
        return solved.infeasible
