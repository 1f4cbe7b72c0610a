"""Enumerate, by reduced cost, every set that a shorter frame could use.

At valid prices, a slot's reduced cost is 1 less what it earns. A frame's length is at least the
priced demand plus the reduced costs of its slots. So no slot of a shorter frame has a reduced cost
over the gap, and branching over the sets within that gap settles the length.
"""

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.runtime.arrays import Floats, no_links
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.problem import SchedulingProblem

_COST_ROUNDING = 1e-6
"""Absolute, in slots. Sets this far over the gap are listed too, for the rounding in both."""


def sets_by_reduced_cost(
    problem: SchedulingProblem, prices: Floats, gap: float, most_trials: int, clock: Clock
) -> list[Activation] | None:
    """A superset of each feasible set of reduced cost at most `gap`, or None for too many."""
    model, clash = problem.slot, problem.loads.sharing_a_node()
    need, levels = 1 - gap - _COST_ROUNDING, model.levels_of(problem.loads.link)
    everything = [
        (link, channel, power)
        for link in np.argsort(-prices, kind="stable").tolist()
        for channel in range(model.channels)
        for power in levels[link][levels[link] > 0].tolist()
    ]
    stack, found, trials = [(Activation(no_links(), no_links(), np.empty(0)), everything)], [], 0
    while stack:
        chosen, candidates = stack.pop()
        earned, fitting = prices[chosen.links].sum(), []
        if earned + prices[list({entry[0] for entry in candidates})].sum() < need:
            continue
        trials += len(candidates)
        if trials > most_trials or clock.expired:
            return None
        for entry in candidates:
            if not clash[entry[0], chosen.links].any() and (
                larger := _with(problem, chosen, entry)
            ):
                fitting.append((entry, larger))
        wanted = earned >= need and (model.has_rules or not fitting)
        if wanted and not set_verifier.broken_rules(model, problem.outside(chosen).links):
            found.append(
                problem.uniform(chosen if model.chooses_powers else chosen._replace(powers=None))
            )
        opened = len(set(set_verifier.channels_of(chosen).tolist()))
        for place, (entry, larger) in enumerate(fitting):
            # Interchangeable channels are taken in order.
            if entry[1] <= opened or model.instance.channel_labels is not None:
                stack.append((larger, [later for later, _ in fitting[place + 1 :]]))
    return found


def _with(
    problem: SchedulingProblem, chosen: Activation, entry: tuple[int, int, float]
) -> Activation | None:
    """`entry` is a link, with its channel and its power."""
    larger = Activation.joined([chosen, Activation(*(np.array([part]) for part in entry))])
    instance, outside = problem.instance, problem.outside(larger)
    if set_verifier.off_their_pins(instance, outside).any():
        return None
    if not problem.model.power_control:
        return larger if set_verifier.working(instance, outside).all() else None
    powered = with_least_powers(instance, outside)
    return powered and larger._replace(powers=powered.powers)
