"""Schedules that are built step by step: Algorithms 2 and 4 of Prabh (2018).

A *policy* picks the links of each step from those that still have something to send. The *loop*
says when it picks anew: at all 'steps' (Algorithm 4), or at 'events', when a link is done
(Algorithm 2). A policy proves no bound.
"""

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
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.search.heuristics import rate_rules
from cutsolver.search.rates.space import RateSpace
from cutsolver.search.searching import run_search

_STEPPED_SLOTS = 10_000
"""Past so many slots of a frame, max-weight keeps a set until it has served a link. That departs
from the paper, but lets huge demands end."""
_DEFAULT_GRANULARITY = 1000
"""Steps in a unit of time. More waste less at the end of each demand, and take longer."""
_STEP_ROUNDING = 1e-12
"""Relative. A number of steps this far over a whole one is not rounded up."""
_DRIFT = 1e-11
"""Relative to an amount. The subtractions may leave so much of it when it is served."""
_MOST_DRIFT = 0.1
"""Absolute. It caps that, so that a huge demand loses no whole step."""


def follow(
    policy: str,
    loop: str,
    granularity: int | None,
    best: BestSchedule,
    settings: Settings,
    clock: Clock,
) -> None:
    """Grow the empty plan of `best` in steps of 1 / granularity, past the unit of time if need be.

    It grows in place, so a caller that stops waiting still has the slots so far.
    """
    numbering = best.traffic.numbering
    amount = best.delivery(best.solution).carried
    rate_rules.require_rule(policy, numbering.model.instance, numbering.loads)
    if numbering.model.rated:
        granularity = granularity or _DEFAULT_GRANULARITY
        most_single_steps = granularity
    else:
        granularity = 1
        most_single_steps = _STEPPED_SLOTS
    # Only max-weight looks at the amounts left. The others would pick the same set again.
    picks_at_each_step = policy.startswith("max-weight") and loop == "steps"

    plan = best.solution.plan
    left = amount * granularity  # In these units, a link sends its rate in one step.
    negligible = np.minimum(_DRIFT * granularity * amount, _MOST_DRIFT)
    steps_so_far = 0.0
    steps_of_last_slot = 0.0
    while left.any() and not clock.expired:
        links = np.sort(_pick(policy, numbering, left, settings, clock))
        if not len(links):
            break
        rates = numbering.rates(Activation(links))
        if picks_at_each_step and steps_so_far < most_single_steps:
            steps = 1.0
        else:
            steps = _steps_until_one_is_done(policy, left[links], rates)
        left[links] -= steps * rates
        left[left <= negligible] = 0
        steps_so_far += steps

        if plan and np.array_equal(plan[-1][1].links, links):
            steps_of_last_slot += steps
            plan[-1] = (float(steps_of_last_slot / granularity), Activation(links))
        else:
            steps_of_last_slot = steps
            plan.append((float(steps / granularity), Activation(links)))


def _steps_until_one_is_done(policy: str, left: Floats, rates: Floats) -> float:
    """For how many whole steps a set is kept."""
    steps = float((left / rates).min())
    if policy == "exact-step":  # The step that ends a link serves less, so it is chosen anew.
        return max(1.0, np.floor(steps))
    return max(1.0, np.ceil(steps * (1 - _STEP_ROUNDING)))


def _pick(
    policy: str, numbering: LinkNumbering, left: Floats, settings: Settings, clock: Clock
) -> Ints:
    """The links of the next step, when each has the amount `left` to send."""
    if policy == "exact-step":
        return _most_serving_set(numbering, left, settings, clock)
    instance = numbering.model.instance
    loads = numbering.loads
    waiting = np.flatnonzero(left)
    if policy == "dispersion":
        return rate_rules.dispersion(instance, loads, waiting)
    if policy == "max-links":
        return rate_rules.max_links(instance, loads, waiting)
    neediest_first = waiting[np.argsort(-left[waiting], kind="stable")]
    sum_rate_must_grow = policy == "max-weight-sr"
    return rate_rules.max_weight(instance, loads, neediest_first, sum_rate_must_grow)


def _most_serving_set(
    numbering: LinkNumbering, left: Floats, settings: Settings, clock: Clock
) -> Ints:
    """The set that serves the most of the amounts `left` in one step, by an exact search."""
    if numbering.model.rated:
        model = numbering.weighted_slot(np.sign(left))
        caps = numbering.spread(left)
        tracker = Tracker(model, settings, None, clock, _CappedRates(model, caps))
        run_search(tracker, RateSpace.of(model, model.loads, caps))
    else:
        model = numbering.weighted_slot(np.minimum(left, 1))
        tracker = Tracker(model, settings, None, clock)
        catalogue.run(tracker)
    return numbering.loads.find(tracker.best.links)


class _CappedRates(Evaluator):
    """An evaluator under which a link gains nothing from more than it has left to send."""

    def __init__(self, model: Model, caps: Floats) -> None:
        super().__init__(model)
        self._caps = caps

    def rates(self, candidate: Activation) -> Floats:
        return np.minimum(set_verifier.rates(self.model, candidate), self._caps[candidate.links])
