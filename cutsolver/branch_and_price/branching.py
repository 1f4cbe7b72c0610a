"""The choice of a branch: whether a link is served at all, or whether one group serves it.

Each way of choosing returns two children, or none if it finds nothing to decide. The child that
serves the link comes last, so the tree takes it first among equal bounds.
"""

import numpy as np

from cutsolver.branch_and_price.node import INTEGER, Node
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Bools, Floats

_LEAST_FRACTIONALITY = 0.01
"""Absolute. It is added to every candidate's fractionality, since a link that one group serves in
full may still be spread over that group's channels."""
_SERVICE_FIRST = 1.01
"""Breaks a tie for the branch on whether a link is served, which bears on every channel at once."""


def by_fractionality(
    node: Node, served_by_group: Floats, priority: Floats, instance: Instance
) -> list[Node]:
    """Branch where the LP's solution is most fractional, weighted by the link's `priority`.

    `served_by_group` says how far the LP has each link on, at [place, link]. Side constraints come
    first: until they hold, no choice of channels gives a solution.
    """
    served = served_by_group.sum(axis=0)
    # The candidates: at [link] for a branch on serving, and at [place, link] for one on a group.
    to_serve = (_fractionality(served) > INTEGER) & ~node.required
    to_place = (served_by_group > INTEGER) & ~node.settled

    pressing = node.constraints.matrix[:, _pressing_constraints(node, served, to_serve)]
    can_mend = node.free & pressing.any(axis=1)
    if can_mend.any():
        to_serve = can_mend
        to_place[:] = False
        priority = np.abs(pressing).sum(axis=1) * np.sqrt(priority)
    elif not (to_serve.any() or to_place.any()):
        # The LP's solution is whole and yet no answer, so it may miss a constraint by a tolerance.
        to_serve = node.free & node.constraints.matrix.any(axis=1)
        if not to_serve.any():
            return []

    serving_scores = _scores(to_serve, served, priority) * _SERVICE_FIRST
    placing_scores = _scores(to_place, served_by_group, priority)
    if serving_scores.max() >= placing_scores.max():
        return _children(node, int(np.argmax(serving_scores)), None, instance)
    place, link = divmod(int(np.argmax(placing_scores)), len(served))
    return _children(node, link, place, instance)


def by_size(node: Node, sizes: Floats, instance: Instance) -> list[Node]:
    """Branch without the LP: on the free link of the largest size, or else on any open channel."""
    if node.free.any():
        link = int(np.argmax(np.where(node.free, sizes, -1)))
        return _children(node, link, None, instance)
    unsettled = np.array([group.allowed for group in node.groups]) & ~node.settled
    if not unsettled.any():
        return []
    place, link = np.argwhere(unsettled)[0].tolist()
    return _children(node, link, place, instance)


def _pressing_constraints(node: Node, served: Floats, fractional: Bools) -> Bools:
    """The side constraints that rounding would break, or that are tight with a fractional link."""
    constraints = node.constraints
    broken = constraints.out_of_reach(served > 0.5, free=np.zeros(len(served), bool))
    tight = served @ constraints.matrix > constraints.upper - INTEGER
    has_fractional_link = constraints.matrix[fractional].any(axis=0)
    return np.asarray(broken | (tight & has_fractional_link))


def _fractionality(amounts: Floats) -> Floats:
    """Each amount's distance from the nearer of 0 and 1."""
    return np.minimum(amounts, 1 - amounts)


def _scores(is_candidate: Bools, amounts: Floats, priority: Floats) -> Floats:
    """How good each branch looks. What is no candidate scores under all that are."""
    return np.where(is_candidate, (_fractionality(amounts) + _LEAST_FRACTIONALITY) * priority, -1)


def _children(node: Node, link: int, place: int | None, instance: Instance) -> list[Node]:
    return [node.without(link, place), node.serving(link, instance, place)]
