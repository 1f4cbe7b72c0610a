"""Every set that a shorter frame could use, so that branching over them settles the length.

At valid prices, a slot *wastes* 1 less what it earns. A frame's length is the priced demand plus
all that its slots waste, so no slot of a shorter frame wastes more than the gap.
"""

import numpy as np

from cutsolver.checking import set_rule
from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_rule import Activation
from cutsolver.scheduling.air import Air
from cutsolver.support.arrays import Floats
from cutsolver.support.clock import Clock

_MOST_TRIALS = 60_000


def thrifty_sets(air: Air, prices: Floats, waste: float, clock: Clock) -> list[Activation] | None:
    """A superset of each feasible set that wastes at most `waste`, or None for too many."""
    channels, clash = air.terms.channels, air.loads.sharing_a_node()
    order, need = np.argsort(-prices, kind="stable").tolist(), 1 - waste - 1e-6
    empty = Activation(np.empty(0, np.int64), np.empty(0, np.int64))
    stack, found, trials = [(empty, [(link, c) for link in order for c in range(channels)])], [], 0
    while stack:
        chosen, candidates = stack.pop()
        earned, fitting = prices[chosen.links].sum(), []
        if earned + prices[list({link for link, _ in candidates})].sum() < need:
            continue
        trials += len(candidates)
        if trials > _MOST_TRIALS or clock.expired:
            return None
        for link, channel in candidates:
            if not clash[link, chosen.links].any() and (
                larger := _with(air, chosen, link, channel)
            ):
                fitting.append((link, channel, larger))
        if not fitting and earned >= need:
            found.append(air.uniform(chosen))
        opened = 0 if chosen.channels is None else len(set(chosen.channels.tolist()))
        for place, (_, channel, larger) in enumerate(fitting):
            if channel <= opened:  # Channels are interchangeable, so they are taken in order.
                stack.append((larger, [entry[:2] for entry in fitting[place + 1 :]]))
    return found


def _with(air: Air, chosen: Activation, link: int, channel: int) -> Activation | None:
    assert chosen.channels is not None
    larger = Activation(np.append(chosen.links, link), np.append(chosen.channels, channel))
    if not air.terms.power_control:
        return larger if set_rule.working(air.instance, air.outside(larger)).all() else None
    powered = with_least_powers(air.instance, air.outside(larger))
    return powered and larger._replace(powers=powered.powers)
