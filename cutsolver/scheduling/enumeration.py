"""Enumerate, by reduced cost, every set that a shorter frame could use.

At valid prices, a slot's reduced cost is 1 less what it earns. A frame's length is at least the
priced demand plus the reduced costs of its slots. So no slot of a shorter frame has a reduced cost
over the gap, and branching over the sets within that gap settles the length.
"""

import numpy as np

from cutsolver.arrays import Floats
from cutsolver.checking import set_rule
from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_rule import Activation
from cutsolver.scheduling.problem import SchedulingProblem
from cutsolver.stopping.clock import Clock


def sets_by_reduced_cost(
    problem: SchedulingProblem, prices: Floats, gap: float, most_trials: int, clock: Clock
) -> list[Activation] | None:
    """A superset of each feasible set of reduced cost at most `gap`, or None for too many."""
    channels, clash = problem.model.channels, problem.loads.sharing_a_node()
    order, need = np.argsort(-prices, kind="stable").tolist(), 1 - gap - 1e-6
    empty = Activation(np.empty(0, np.int64), np.empty(0, np.int64))
    stack, found, trials = [(empty, [(link, c) for link in order for c in range(channels)])], [], 0
    while stack:
        chosen, candidates = stack.pop()
        earned, fitting = prices[chosen.links].sum(), []
        if earned + prices[list({link for link, _ in candidates})].sum() < need:
            continue
        trials += len(candidates)
        if trials > most_trials or clock.expired:
            return None
        for link, channel in candidates:
            if not clash[link, chosen.links].any() and (
                larger := _with(problem, chosen, link, channel)
            ):
                fitting.append((link, channel, larger))
        if not fitting and earned >= need:
            found.append(problem.uniform(chosen))
        opened = 0 if chosen.channels is None else len(set(chosen.channels.tolist()))
        for place, (_, channel, larger) in enumerate(fitting):
            if channel <= opened:  # Channels are interchangeable, so they are taken in order.
                stack.append((larger, [entry[:2] for entry in fitting[place + 1 :]]))
    return found


def _with(
    problem: SchedulingProblem, chosen: Activation, link: int, channel: int
) -> Activation | None:
    assert chosen.channels is not None
    larger = Activation(np.append(chosen.links, link), np.append(chosen.channels, channel))
    if not problem.model.power_control:
        return larger if set_rule.working(problem.instance, problem.outside(larger)).all() else None
    powered = with_least_powers(problem.instance, problem.outside(larger))
    return powered and larger._replace(powers=powered.powers)
