"""A schedule's bound, from prices and a proof of the most that a set earns at them."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from cutsolver.checking import schedule_verifier
from cutsolver.checking.proof import Refuted, document
from cutsolver.checking.proof.document import Argument, field
from cutsolver.checking.proof.links import rounded
from cutsolver.checking.stated_schedule import cheapest_paths
from cutsolver.checking.verify import verify
from cutsolver.model.features import PLAIN, F
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.variants import variant
from cutsolver.model.objectives import OF_SCHEDULES
from cutsolver.model.options import ProblemOptions
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import MAX_LINKS, SINR_TOLERANCE
from cutsolver.runtime.errors import InputError, quote

FORMAT = "cutsolver-schedule-certificate/1"
RATES = ("fixed", "table")
CERTIFIED = PLAIN | F.TABLE | F.FAIRNESS | F.FLOWS
_CLOSED = 1e-6
"""Relative. Fractional bounds meet at this distance."""
_VALUE_ROUNDING = 1e-12
"""Relative. A stated value may differ by this from the recomputed one, unless it counts slots."""
_LOG_ROUNDING = 1e-15
"""Relative. More than the error of a logarithm."""
_PRICE_BITS = 38
"""Of a price on a path, so that a float holds each path's sum exactly."""


def argument(claims: Any, instance: Instance) -> Argument:
    document.require_counts(claims, instance)
    keys = "objective", "rates", "schedule", "lower_bound", "upper_bound"
    objective, rates, schedule, lower, upper = (field(claims, key, "the document") for key in keys)
    if objective not in tuple(OF_SCHEDULES) or rates not in RATES:
        raise Refuted(f"no schedule has the objective {quote(objective)} at rates {quote(rates)}")
    lower, upper = document.number(lower, "lower_bound"), document.number(upper, "upper_bound")
    value, aim = _verified_value(instance, objective, rates, schedule), OF_SCHEDULES[objective]
    model = Model.of_schedule(instance, ProblemOptions(), aim, rates)
    if model.features not in CERTIFIED:
        raise Refuted("it is for one channel, but this network has more than the checker knows")
    prices = document.prices_at(claims, "prices", instance.link_count)
    search = document.inner(claims, "earnings", earning_network(model, prices))
    bound = proved_bound(model, prices, search[1].upper_bound)
    least, most = (bound, value) if aim.minimised else (value, bound)
    scale = schedule_verifier.fairness_weights(instance).sum() if aim.logarithmic else most
    rounding = 0 if model.integer_slots else _VALUE_ROUNDING * abs(value)
    if lower > least + rounding * aim.fair:
        raise Refuted(f"lower_bound is {lower}, but only {least} is shown")
    if upper < most - rounding * aim.minimised:
        raise Refuted(f"upper_bound is {upper}, but only {most} is shown")
    optimal = lower > upper - 1 if model.integer_slots else upper - lower <= _CLOSED * scale
    problem = f"the optimal {objective} value at {rates} rates".replace("length value", "length")
    return Argument({"earnings": search}, lower, upper, bool(optimal), problem)


def earning_network(model: Model, prices: Floats) -> Instance:
    """Its links weigh what they earn in a unit of time. A table gives one for each step."""
    instance = model.instance
    if not model.rated:
        return variant(instance, weights=prices, rate_table=None)
    needs, rates = np.array(instance.rate_table).T
    priced = np.flatnonzero(prices)
    if len(priced) * len(rates) > MAX_LINKS:
        raise Refuted(f"the priced links times the steps are over the limit of {MAX_LINKS:,}")
    link, step = np.repeat(priced, len(rates)), np.tile(np.arange(len(rates)), len(priced))
    with np.errstate(over="ignore"):
        weights = np.nextafter(prices[link] * rates[step], np.inf)
    thresholds = np.maximum(instance.thresholds[link], needs[step])
    return variant(instance, link, weights=weights, thresholds=thresholds, rate_table=None)


def proved_bound(model: Model, prices: Floats, earning: float) -> float:
    """If no set earns more than `earning`, the traffic pays at most that in each unit of time."""
    costs, most = costs_of(model, prices), Fraction(earning)
    if model.objective.minimised:
        length = paid(model, costs) / most if most else Fraction(0)
        return math.ceil(length) if model.integer_slots else rounded(length, -math.inf)
    weights = schedule_verifier.fairness_weights(model.instance)
    if not model.objective.logarithmic:
        return rounded(most / sum(costs), math.inf) if any(costs) else math.inf if costs else 0
    wanted = [(w, cost) for w, cost in zip(weights.tolist(), costs, strict=True) if w]
    if not all(cost and most for _, cost in wanted):
        return math.inf
    # At best, each pays its weight's share.
    total = sum(Fraction(weight) for weight, _ in wanted)
    shares = [(w, Fraction(w) / total * most / cost) for w, cost in wanted]
    logs = [(w, math.log(share.numerator), math.log(share.denominator)) for w, share in shares]
    return math.fsum(w * (up - down + _LOG_ROUNDING * (up + down)) for w, up, down in logs)


def paid(model: Model, costs: list[Fraction]) -> Fraction:
    """By all demands. Whole slots count as the verifier does, which forgives a little."""
    instance = model.instance
    demands = list(map(Fraction, schedule_verifier.demands(instance).tolist()))
    if model.integer_slots and instance.flows is None:
        forgiven = (min(d * 2 * Fraction(SINR_TOLERANCE), Fraction(1, 2)) for d in demands)
        demands = [Fraction(math.ceil(d - less)) for d, less in zip(demands, forgiven, strict=True)]
    elif model.integer_slots:
        demands = [demand * (1 - 3 * Fraction(SINR_TOLERANCE)) for demand in demands]
    return sum((c * demand for c, demand in zip(costs, demands, strict=True) if c), Fraction(0))


def costs_of(model: Model, prices: Floats) -> list[Fraction]:
    """The least that a unit of each link's or flow's traffic pays."""
    if model.instance.flows is None:
        return list(map(Fraction, prices.tolist()))
    shift = _PRICE_BITS - math.frexp(prices.max(initial=0))[1]
    network = model.instance
    sums = np.nan_to_num(cheapest_paths(network, np.floor(np.ldexp(prices, shift))), posinf=0)
    return [int(each) / Fraction(2) ** shift for each in sums.tolist()]


def _verified_value(instance: Instance, objective: str, rates: str, schedule: Any) -> float:
    sent = {key: field(schedule, key, "schedule") for key in ("slots", "routes")}
    try:
        verdict = verify(instance, sent | {"objective": objective, "rates": rates})
    except InputError as error:
        raise Refuted(str(error)) from None
    for fault in verdict.faults:
        raise Refuted(f"the schedule is not feasible: {fault}")
    if not math.isfinite(verdict.value):
        raise Refuted("the schedule leaves someone unserved, and so has no finite value")
    return verdict.value
