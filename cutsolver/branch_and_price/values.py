"""The links' values at one node of the tree, and how a bound on them is judged.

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
_UNITS_IN_SCALE = 1e6
"""The scale holds at most so many units, so that one unit stays over the LP's tolerances."""
_LARGEST_COST = 1e4
"""But the scale is raised until no link costs more than this, so that the LP stays stable."""
_INFEASIBLE_MARGIN = 1e-6
"""Relative to the penalty. Pricing aims this far under the least value to prove infeasibility."""


class NodeValues:
    """The values at one node, split into the secured part and the rest.

    A *score* is the value of a whole allocation as `Precision` compares it: a count of units, where
    the values have a unit. The incumbent and `Node.bound` are scores. Every other value that goes
    in or out here is of the rest alone.
    """

    def __init__(self, tracker: Tracker, node: Node) -> None:
        self._tracker = tracker
        self._precision = tracker.precision
        model = tracker.model
        allowed = node.allowed
        # A rate depends on the other links, so none is secured.
        secured = np.zeros_like(allowed) if model.rated else node.required & allowed
        self.weights = np.where(secured, 0.0, model.instance.weights)
        """The links' weights in the master."""
        self._secured_weights = model.instance.weights[secured]
        self._secured_score = self._score_of_sum(self._secured_weights)
        solo = np.where(allowed & ~secured, solo_values(node.groups), 0.0)
        self.sizes = np.abs(solo)
        """The most that each link can add to the rest, or take from it."""
        self._gains = np.maximum(solo, 0)
        self._losses = np.maximum(-solo, 0)
        self._least = -rounded_up(float(self._losses.sum()))
        """No allocation has a lower value."""
        heaviest = float(self.sizes.max(initial=0)) or tracker.unit or 1.0
        self.penalty = float(self.sizes.sum()) + heaviest
        """The cost of leaving a required link off. No two allocations differ by as much."""
        self.scale = heaviest
        """What a cost of 1 in the master's LP stands for."""
        if tracker.unit:
            fine_enough = min(heaviest, _UNITS_IN_SCALE * tracker.unit)
            self.scale = max(fine_enough, heaviest / _LARGEST_COST)

    def narrowed(self, score: float) -> float:
        """The node's bound `score`, lowered to the most that its links can add up to.

        It is exact once no link is free, and -inf if it lies under every allocation.
        """
        highest = self._score_of_sum(np.concatenate((self._secured_weights, self._gains)))
        lowest = -self._score_of_sum(np.concatenate((-self._secured_weights, self._losses)))
        return min(score, highest) if score >= lowest else -math.inf

    def score(self, bound: float) -> float:
        """The node's bound from a bound on the rest, or -inf if that leaves no allocation."""
        if bound < self._least:
            return -math.inf
        if self._tracker.unit:
            return self._secured_score + self._precision.score(bound)
        return sum_rounded_up([*self._secured_weights.tolist(), bound])

    def rest(self, score: float) -> float:
        """What is left of a score beside the secured part."""
        return self._precision.value(score - self._secured_score)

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
        tracker = self._tracker
        if not tracker.has_solution:
            return False
        resolution = _RESOLUTION * self.scale
        least_difference = tracker.unit or tracker.room(tracker.lower)
        if resolution < least_difference:
            return False
        return value <= self.rest(tracker.score) + resolution

    def _cutoff_of(self, score: float) -> float:
        """The highest bound on the rest that leaves no allocation over this score."""
        if self._tracker.unit:
            return self._precision.cutoff(score - self._secured_score)
        return self._precision.cutoff(score, _allowed_gap(self._tracker)) - self._secured_score

    def _score_of_sum(self, values: Floats) -> float:
        """The sum as a score: exact where the values have a unit, and else rounded up."""
        if unit := self._tracker.unit:
            return int(sum(integer_counts(values, unit).tolist()))
        return sum_rounded_up(values.tolist())


def is_worth_solving(tracker: Tracker, node: Node) -> bool:
    """Whether the node's bound leaves room for a better allocation, or for a first one."""
    if tracker.unit:
        return not tracker.precision.meet(tracker.score, node.bound)
    over_the_gap = node.bound > tracker.incumbent_cutoff(_allowed_gap(tracker))
    return over_the_gap and tracker.can_beat(node.bound)


def _allowed_gap(tracker: Tracker) -> float:
    """The relative gap at which nodes are pruned.

    Only over continuous powers does pruning at the user's gap save much work.
    """
    return tracker.settings.gap if tracker.model.continuous else 0.0
