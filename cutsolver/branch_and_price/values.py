"""What the links are worth at one node of the tree, and how a bound on that is judged.

The weights of a node's required links are *secured*: each of its allocations earns them. They are
added up exactly, and the master sees only the *rest* of the value. So once the tree has decided the
heavy links, the master's floats tell the light ones apart.
"""

import math

import numpy as np

from cutsolver.branch_and_price.node import Node
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.groups import solo_values
from cutsolver.model.network.loads import integer_counts
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.bounds import rounded_up, sum_rounded_up

_RESOLUTION = 1e-8
"""Relative to the scale. The master's LP may take two values this near for the same."""
_UNITS_IN_SCALE, _LARGEST_COST = 1e6, 1e4
"""So that the LP sees one unit, the scale holds at most so many, unless costs then pass this."""
_INFEASIBLE_MARGIN = 1e-6
"""Relative to the penalty. Pricing aims this far under the least value to prove infeasibility."""


class NodeValues:
    """A *score* is a whole value as `Precision` compares it. All other values are of the rest."""

    def __init__(self, tracker: Tracker, node: Node) -> None:
        self._tracker, self._precision = tracker, tracker.precision
        model, allowed = tracker.model, node.allowed
        secured = node.required & allowed & (not model.rated)  # A rate depends on the other links.
        self.weights = np.where(secured, 0.0, model.instance.weights)
        self._secured_weights = model.instance.weights[secured]
        self._secured = self._sum(self._secured_weights)
        solo = np.where(allowed & ~secured, solo_values(node.groups), 0.0)
        self.sizes = np.abs(solo)
        """The most that each link can add to the rest, or take from it."""
        self._gains, self._losses = np.maximum(solo, 0), np.maximum(-solo, 0)
        self._least = -rounded_up(float(self._losses.sum()))
        """No allocation is worth less."""
        heaviest = float(self.sizes.max(initial=0)) or tracker.unit or 1.0
        self.penalty = float(self.sizes.sum()) + heaviest
        """For leaving a required link off. It is more than any two allocations differ by."""
        self.scale = heaviest
        """What a cost of 1 in the master's LP stands for."""
        if tracker.unit:
            fine_enough = min(heaviest, _UNITS_IN_SCALE * tracker.unit)
            self.scale = max(fine_enough, heaviest / _LARGEST_COST)

    def narrowed(self, score: float) -> float:
        """A bound on the node, after a look at what its links can be worth at most and at least.

        It is exact once no link is free, and -inf if it lies under every allocation.
        """
        highest = self._sum(np.concatenate((self._secured_weights, self._gains)))
        lowest = -self._sum(np.concatenate((-self._secured_weights, self._losses)))
        return min(score, highest) if score >= lowest else -math.inf

    def score(self, bound: float) -> float:
        """The node's bound from a bound on the rest, or -inf if that leaves no allocation."""
        if bound < self._least:
            return -math.inf
        if self._tracker.unit:
            return self._secured + self._precision.score(bound)
        return sum_rounded_up([*self._secured_weights.tolist(), bound])

    def rest(self, score: float) -> float:
        return self._precision.value(score - self._secured)

    def cutoff(self, value: float = -math.inf) -> float:
        """A bound up to this leaves no allocation that beats both the incumbent and `value`."""
        cutoff = self._least - _INFEASIBLE_MARGIN * self.penalty
        if self._tracker.has_solution:
            cutoff = max(cutoff, self._cutoff_of(self._tracker.score))
        if value > cutoff:
            cutoff = max(cutoff, self._cutoff_of(self.score(max(value, self._least))))
        return cutoff

    def is_too_close_to_call(self, value: float) -> bool:
        """Whether the LP is too coarse to say if its `value` beats the incumbent."""
        tracker, resolution = self._tracker, _RESOLUTION * self.scale
        if not tracker.has_solution or resolution < (tracker.unit or tracker.room(tracker.lower)):
            return False
        return value <= self.rest(tracker.score) + resolution

    def _cutoff_of(self, score: float) -> float:
        if self._tracker.unit:
            return self._precision.cutoff(score - self._secured)
        return self._precision.cutoff(score, _allowed_gap(self._tracker)) - self._secured

    def _sum(self, worths: Floats) -> float:
        if unit := self._tracker.unit:
            return int(sum(integer_counts(worths, unit).tolist()))
        return sum_rounded_up(worths.tolist())


def is_worth_solving(tracker: Tracker, node: Node) -> bool:
    """Whether the node's bound leaves room for a better allocation, or for a first one."""
    if tracker.unit:
        return not tracker.precision.meet(tracker.score, node.bound)
    over_the_gap = node.bound > tracker.incumbent_cutoff(_allowed_gap(tracker))
    return over_the_gap and tracker.can_beat(node.bound)


def _allowed_gap(tracker: Tracker) -> float:
    """Only over continuous powers does pruning at the user's gap save much work."""
    return tracker.settings.gap if tracker.model.continuous else 0.0
