"""Fair rates with every link on at once: the highest least rate, and the best sum of logarithms.

Both problems are convex in the right variables, so neither needs any branching.
"""

import math
from collections.abc import Callable

import numpy as np

from cutsolver.checking.least_powers import least_powers, power_system, surely_infeasible
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.instance import Instance
from cutsolver.model.link_budgets import usage_at_caps
from cutsolver.model.network.requirements import require_room
from cutsolver.model.network.variants import variant
from cutsolver.power.barrier import BarrierMethod
from cutsolver.power.network import FORMULA_ROUNDING, TINY, PowerProblem
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.bounds import rounded_up

_FAINTEST = 1e-15
"""Absolute. The SINR of a link that needs none, and must be on."""
_MOST_SINR = 1e100
"""Absolute. No more is asked of a link, so that the least powers do not overflow."""
_QUICK_PRECISION = 1e-9
"""Relative. The bisection that proves nothing ends at this distance."""
_PROVED_PRECISION = 1e-6
"""Relative. The bisection that proves each step ends at this distance. A bound is tried this far
over the end of either bisection, where a proof has room."""
_ROUGH_PRECISIONS = (0.5, 0.03, 1e-3, 2e-5)
_FEWEST_IN_STAGES = 150
"""On so many links, the bisection reports bounds at each of those relative distances. On fewer,
that would take as long as all its steps."""
_SERVABLE = 1 - 1e-8
"""Relative. Powers are sought for this share of the bisection's lower end, which has no room."""
_MARGINS = (1.0, 1e-2, 1e-5)
"""Relative. The barrier method starts from SINRs over the thresholds, by the first that fits."""
_UNDER_CAP = 0.01
"""Absolute, in log power. Its first powers are scaled up until they are this near a limit."""
_MOST_STEPS = 400
"""Of the barrier method. It only ends a solve that does not converge."""


def max_min(tracker: Tracker) -> None:
    """Maximise the least of rate / weight over the links, by bisection.

    A value v asks of each link the SINR at which its rate is v * weight. If the least powers for
    those SINRs keep the caps and the budgets, they reach v. Otherwise v is an upper bound.
    """
    model = tracker.model
    instance = tracker.instance
    require_room(instance, instance.link_count, "power control")
    links = np.arange(instance.link_count)
    usage = usage_at_caps(instance, instance.senders)

    def asking(value: float) -> Instance:
        """The instance whose thresholds are the SINRs that this value asks."""
        needed = model.curve.least_sinr(value * instance.weights / (model.bandwidth or 1))
        return variant(instance, thresholds=np.clip(needed, instance.thresholds, _MOST_SINR))

    def too_high(value: float) -> bool:
        return surely_infeasible(asking(value), links)

    def seems_too_high(value: float) -> bool:
        """The same test by one linear solve, which is far quicker and no proof."""
        coupling, noise = power_system(asking(value), links, 1)
        try:
            shares = np.linalg.solve(np.eye(len(links)) - coupling, noise)
        except np.linalg.LinAlgError:
            return True
        is_within_the_caps = ((shares > -FORMULA_ROUNDING) & (shares <= 1)).all()
        return not (is_within_the_caps and (usage @ shares <= 1).all())

    if not tracker.has_solution and _serve_all(tracker, instance.thresholds) is None:
        return
    stages = [(seems_too_high, _QUICK_PRECISION), (too_high, _PROVED_PRECISION)]
    if len(links) >= _FEWEST_IN_STAGES:
        stages = [*((seems_too_high, precision) for precision in _ROUGH_PRECISIONS), *stages]
    for test, precision in stages:
        low, high = _bisected(tracker, test, precision)
        if tracker.finished:
            return
        _serve_all(tracker, asking(low * _SERVABLE).thresholds)
        bound = high * (1 + _PROVED_PRECISION)
        if not tracker.clock.expired and too_high(bound):
            tracker.tighten(bound, "least powers")


def _bisected(
    tracker: Tracker, too_high: Callable[[float], bool], precision: float
) -> tuple[float, float]:
    """A narrow range around the optimum, by geometric bisection between the tracker's bounds."""
    low = max(tracker.lower, TINY)
    high = tracker.upper
    while high > low * (1 + precision) and not tracker.finished:
        middle = math.sqrt(low) * math.sqrt(high)
        if too_high(middle):
            high = middle
        else:
            low = middle
    return low, high


def offer_the_caps(tracker: Tracker) -> None:
    """Offer every link at full power, or at as much of it as keeps the budgets.

    That is an answer unless it misses a threshold or a least power.
    """
    instance = tracker.instance
    highest_load = usage_at_caps(instance, instance.senders).sum(axis=1).max(initial=1)
    watts = instance.power[instance.senders] / highest_load
    all_on = Activation(np.arange(instance.link_count), None, watts)
    tracker.offer(all_on, "full power")


def _serve_all(tracker: Tracker, sinr: Floats) -> Floats | None:
    """Offer and return the least powers for these SINRs, in watts; None if there are none.

    If even the thresholds cannot be met, it proves the problem infeasible.
    """
    instance = tracker.instance
    links = np.arange(len(sinr))
    watts = least_powers(variant(instance, thresholds=np.maximum(sinr, _FAINTEST)), links)
    if watts is not None:
        all_on = tracker.best._replace(links=links, channels=None, powers=watts)
        tracker.offer(all_on, "least powers")
    elif not tracker.has_solution and surely_infeasible(instance, links):
        tracker.prove_infeasible("least powers")
    return watts


def proportional(tracker: Tracker) -> None:
    """Maximise the weighted sum of the rates' logarithms, by the method of `barrier.py`.

    That works in nats, and with weights of at most 1. Its value v is (v + offset) * heaviest to the
    tracker, where the offset is the sum of its weights times log(bandwidth / log 2).
    """
    instance = tracker.instance
    start = _interior_powers(tracker)
    if start is None or tracker.finished:
        return
    problem = PowerProblem(tracker)
    # Every link must be on, so the network has them all, under the instance's numbers.
    # A link without a weight or a need stays silent, and takes no part.
    taking_part = np.flatnonzero((problem.network.weight > 0) | problem.network.required)
    net = problem.network.subset(taking_part)
    offset = math.log((tracker.model.bandwidth or 1) / math.log(2)) * float(net.weight.sum())
    heaviest = float(instance.weights.max())

    first_shares = (start / problem.caps)[taking_part]
    lift = max(0.0, -_UNDER_CAP - math.log(net.fullness(first_shares)))
    method = BarrierMethod(net, np.log(first_shares) + lift)
    for _ in range(_MOST_STEPS):
        if tracker.finished or method.ended:
            break
        prices = method.step()
        shares = np.zeros(instance.link_count)
        shares[taking_part] = method.shares
        _offer_with_all_on(problem, shares)
        bound = method.bound(prices, tracker.lower / heaviest - offset)
        bound = rounded_up(bound + offset, abs(bound) + abs(offset))
        # The bound is on the points that beat the incumbent, of which there may be none.
        tracker.tighten(max(bound * heaviest, tracker.lower), "barrier")


def _interior_powers(tracker: Tracker) -> Floats | None:
    """Watts that meet every threshold, if possible with a margin; None if there are none."""
    thresholds = tracker.instance.thresholds
    least = _serve_all(tracker, thresholds)
    if least is None:
        return None
    for margin in _MARGINS:
        if tracker.finished:
            break
        with_margin = _serve_all(tracker, thresholds * (1 + margin) + margin**3)
        if with_margin is not None:
            return with_margin
    return least


def _offer_with_all_on(problem: PowerProblem, shares: Floats) -> None:
    """Offer these powers. A link with the share 0 gets a power that no one feels."""
    with_silent_links = problem.shares_of(problem.activation(shares))
    shares = np.where(shares > 0, shares, with_silent_links)
    watts = problem.watts_of(shares)
    problem.tracker.offer(problem.tracker.best._replace(powers=watts), "barrier")
