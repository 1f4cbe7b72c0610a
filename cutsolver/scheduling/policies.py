"""Prabh's feasibility loops, Algorithms 2 and 4, around a rule that picks each step's links."""

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import catalogue
from cutsolver.model.model import Model
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.best_schedule import BestSchedule
from cutsolver.scheduling.problem import SchedulingProblem
from cutsolver.search.heuristics import rate_rules
from cutsolver.search.rates.space import RateSpace
from cutsolver.search.searching import run_search

_STEPPED_SLOTS = 10_000
"""Past so many slots, max-weight keeps a set until it has served a link."""
_DEFAULT_GRANULARITY = 1000
_STEP_ROUNDING = 1e-12
"""Relative. A number of steps this far over a whole one is not rounded up."""
_DRIFT, _MOST_DRIFT = 1e-11, 0.1
"""What the subtractions may leave of a served amount: relative to it, and at most, absolutely."""


def follow(
    policy: str,
    loop: str,
    granularity: int | None,
    best: BestSchedule,
    settings: Settings,
    clock: Clock,
) -> None:
    """Grow the schedule in steps of 1 / granularity, past the unit of time if need be."""
    problem, plan, amount = (
        best.traffic.problem,
        best.solution.plan,
        best.delivering(best.solution)[1],
    )
    rate_rules.require_rule(policy, problem.instance, problem.loads)
    granularity = 1 if not problem.model.rated else granularity or _DEFAULT_GRANULARITY
    left, steps = amount * granularity, 0.0
    horizon = _STEPPED_SLOTS if not problem.model.rated else granularity
    held = 0.0
    while left.any() and not clock.expired:
        links = np.sort(_pick(policy, problem, left, settings, clock))
        if not len(links):
            break
        rates = problem.rates(Activation(links))
        until_one_is_done = float((left[links] / rates).min())
        # Only max-weight looks at the amounts left. The others keep a set until it serves a link.
        if policy.startswith("max-weight") and loop == "steps" and steps < horizon:
            count = 1.0
        elif policy == "exact-step":
            count = max(1.0, np.floor(until_one_is_done))
        else:
            count = max(1.0, np.ceil(until_one_is_done * (1 - _STEP_ROUNDING)))
        left[links] -= count * rates
        left[left <= np.minimum(_DRIFT * granularity * amount, _MOST_DRIFT)] = 0
        steps += count
        if plan and np.array_equal(plan[-1][1].links, links):
            held += count
            plan[-1] = float(held / granularity), Activation(links)
        else:
            held = count
            plan.append((float(held / granularity), Activation(links)))


def _pick(
    policy: str, problem: SchedulingProblem, left: Floats, settings: Settings, clock: Clock
) -> Ints:
    instance, loads, waiting = problem.instance, problem.loads, np.flatnonzero(left)
    if policy == "dispersion":
        return rate_rules.dispersion(instance, loads, waiting)
    if policy == "max-links":
        return rate_rules.max_links(instance, loads, waiting)
    if policy != "exact-step":
        order = waiting[np.argsort(-left[waiting], kind="stable")]
        return rate_rules.max_weight(instance, loads, order, policy == "max-weight-sr")
    if not problem.model.rated:
        catalogue.run(
            tracker := Tracker(problem.weighted(np.minimum(left, 1)), settings, None, clock)
        )
    else:
        model, caps = problem.weighted(np.sign(left)), problem.spread(left)
        tracker = Tracker(model, settings, None, clock, _CappedRates(model, caps))
        run_search(tracker, RateSpace.of(model, model.loads, caps))
    return loads.find(tracker.best.links)


class _CappedRates(Evaluator):
    """A link gains nothing from more than it has left to send."""

    def __init__(self, model: Model, caps: Floats) -> None:
        super().__init__(model)
        self._caps = caps

    def rates(self, candidate: Activation) -> Floats:
        return np.minimum(set_verifier.rates(self.model, candidate), self._caps[candidate.links])
