"""The leaves of the tree, where every link is either off or required on one channel.

A leaf is settled without the master, whose floats may be too coarse to close it.
"""

import math
from collections.abc import Callable

import numpy as np

from cutsolver.branch_and_price.columns.pricer import Pricer, Prices
from cutsolver.branch_and_price.node import Node
from cutsolver.branch_and_price.values import NodeValues
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.groups import Group
from cutsolver.runtime.bounds import rounded_up


def settle(
    tracker: Tracker,
    leaf: Node,
    pricer_of: Callable[[Group], Pricer],
    between_steps: Callable[[], None],
    source: str,
) -> float:
    """Offer the leaf's best allocation. Returns a score that bounds any that was not offered.

    At fixed powers a leaf has just one allocation. At power levels, exact pricing chooses each
    channel's powers, and calls `between_steps` as it goes. No row holds a power, so the channels
    are independent.
    """
    groups = [group for group in leaf.groups if group.allowed.any()]
    if not tracker.model.chooses_powers:
        sets = [Activation(np.flatnonzero(group.allowed)) for group in groups]
        tracker.offer(_on_their_channels(sets, groups), source)
        return -math.inf

    # The powers are still open. With this bonus for each link, a channel's best set holds all of
    # its links, if any set does.
    values = NodeValues(tracker, leaf)
    bonus = values.penalty
    sets = []
    earnings = 0.0
    for group in groups:
        prices = Prices(values.weights * group.allowed, np.where(group.allowed, -bonus, 0.0))
        search = pricer_of(group).exact(prices, tracker.clock)
        while not (search.ended or tracker.finished):
            search.step()
            between_steps()
        if search.sets:
            sets.append(search.sets[-1])
        earnings += search.bound
    if len(sets) == len(groups):
        tracker.offer(_on_their_channels(sets, groups), source)
    bonuses = bonus * np.count_nonzero(leaf.required)
    return values.score(rounded_up(earnings - bonuses, earnings + bonuses))


def _on_their_channels(sets: list[Activation], groups: list[Group]) -> Activation:
    """The allocation that puts each set on the first channel of its group."""
    placed = [
        chosen._replace(channels=np.full(len(chosen.links), group.numbers[0]))
        for chosen, group in zip(sets, groups, strict=True)
    ]
    return Activation.joined(placed)
