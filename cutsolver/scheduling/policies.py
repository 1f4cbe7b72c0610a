"""Prabh's feasibility loops, Algorithms 2 and 4, around a rule that picks each step's links."""

from dataclasses import replace

import numpy as np

from cutsolver import solving
from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.heuristics import rate_rules
from cutsolver.methods.searching import run_search
from cutsolver.network.loads import loads_of
from cutsolver.problems.sum_rate import rate_space
from cutsolver.scheduling.demands import Demands, Plan
from cutsolver.state.settings import Settings
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Floats, Ints
from cutsolver.support.clock import Clock

_STEPPED_SLOTS = 10_000


class _CappedTracker(Tracker):
    """A link's rate counts only as far as it has demand left."""

    caps: Floats

    def _rates(self, activation: Activation) -> Floats:
        return np.minimum(set_rule.rates(self.instance, activation), self.caps[activation.links])


def follow(
    policy: str,
    loop: str,
    granularity: int,
    demands: Demands,
    settings: Settings,
    clock: Clock,
    plan: Plan,
) -> None:
    """Grow `plan` in steps of 1 / granularity, past the unit of time if need be."""
    rate_rules.require_rule(policy, demands.instance, demands.loads)
    left, steps = demands.amount * granularity, 0.0
    horizon = _STEPPED_SLOTS if demands.fixed else granularity
    held = 0.0
    while left.any() and not clock.expired:
        links = np.sort(_pick(policy, demands, left, settings, clock))
        if not len(links):
            break
        rates = demands.rates(links)
        until_one_is_done = float((left[links] / rates).min())
        # Only max-weight looks at the amounts left. The others keep a set until it serves a link.
        if policy.startswith("max-weight") and loop == "steps" and steps < horizon:
            count = 1.0
        elif policy == "exact-step":
            count = max(1.0, np.floor(until_one_is_done))
        else:
            count = max(1.0, np.ceil(until_one_is_done * (1 - 1e-12)))
        left[links] -= count * rates
        left[left <= np.minimum(1e-11 * granularity * demands.amount, 0.1)] = 0
        steps += count
        if plan and np.array_equal(plan[-1][1], links):
            held += count
            plan[-1] = float(held / granularity), links
        else:
            held = count
            plan.append((float(held / granularity), links))


def _pick(policy: str, demands: Demands, left: Floats, settings: Settings, clock: Clock) -> Ints:
    instance, loads, waiting = demands.instance, demands.loads, np.flatnonzero(left)
    if policy == "dispersion":
        return rate_rules.dispersion(instance, loads, waiting)
    if policy == "max-links":
        return rate_rules.max_links(instance, loads, waiting)
    if policy != "exact-step":
        order = waiting[np.argsort(-left[waiting], kind="stable")]
        return rate_rules.max_weight(instance, loads, order, policy == "max-weight-sr")
    if demands.fixed:
        tracker = Tracker(demands.weighted(np.minimum(left, 1)), settings, None, clock)
        solving.problem_of(settings).run(tracker)
        return loads.find(tracker.best.links)
    reweighted = demands.weighted(np.sign(left))
    capped = _CappedTracker(reweighted, replace(settings, objective="rate"), None, clock)
    capped.caps = demands.weighted(left).weights
    run_search(capped, rate_space(reweighted, loads_of(reweighted), left[waiting]))
    return loads.find(capped.best.links)
