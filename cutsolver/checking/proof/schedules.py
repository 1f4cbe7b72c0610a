"""A schedule's bound, from prices on links and a proof of the most that a set earns at them.

A set *earns* its links' prices times their rates. A unit of a customer's traffic *costs* its link's
price, or its flow's cheapest path. If no feasible set earns over E in a unit of time, then

    the cost of all the traffic in a schedule of length T <= T E.

This is the bound of Farley (1990). It limits the length for given demands from below, and the
throughputs for T = 1 from above. It is computed in fractions, and rounded to the safe side.
`scheduling/certifying.py` writes its certificates with the public functions here.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from cutsolver.checking import schedule_verifier
from cutsolver.checking.proof import Refuted, document
from cutsolver.checking.proof.document import Argument, field
from cutsolver.checking.proof.links import rounded
from cutsolver.checking.proof.whole import search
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
    """Check a schedule's certificate, except for the search that proves its earnings."""
    document.require_counts(claims, instance)
    document.require_keys(claims, "objective", "rates", "schedule", "lower_bound", "upper_bound")
    objective = claims["objective"]
    rates = claims["rates"]
    # A tuple is searched, since a list in a damaged file could not be looked up as a key.
    if objective not in tuple(OF_SCHEDULES) or rates not in RATES:
        raise Refuted(f"no schedule has the objective {quote(objective)} at rates {quote(rates)}")
    lower = document.number(claims["lower_bound"], "lower_bound")
    upper = document.number(claims["upper_bound"], "upper_bound")
    value = _verified_value(instance, objective, rates, claims["schedule"])
    model = Model.of_schedule(instance, ProblemOptions(), OF_SCHEDULES[objective], rates)
    if model.features not in CERTIFIED:
        raise Refuted("it is for one channel, but this network has more than the checker knows")

    prices = document.prices_at(claims, "prices", instance.link_count)
    network, earnings = document.inner(claims, "earnings", earning_network(model, prices))
    bound = proved_bound(model, prices, earnings.upper_bound)
    _require_shown(model, lower, upper, value, bound)

    if model.integer_slots:
        optimal = lower > upper - 1
    elif model.objective.logarithmic:
        optimal = upper - lower <= _CLOSED * schedule_verifier.fairness_weights(instance).sum()
    else:
        shown_upper = value if model.objective.minimised else bound
        optimal = upper - lower <= _CLOSED * shown_upper
    quantity = "length" if objective == "length" else f"{objective} value"
    problem = f"the optimal {quantity} at {rates} rates"
    return Argument({"earnings": search(network, earnings)}, lower, upper, bool(optimal), problem)


def _require_shown(model: Model, lower: float, upper: float, value: float, bound: float) -> None:
    """The claimed bounds may be no tighter than the schedule's `value` and the prices' `bound`.

    Only the one that rests on the value is forgiven its rounding.
    """
    rounding = 0 if model.integer_slots else _VALUE_ROUNDING * abs(value)
    lower_slack: float
    upper_slack: float
    if model.objective.minimised:
        shown_lower, shown_upper = bound, value
        lower_slack, upper_slack = 0, rounding
    else:
        shown_lower, shown_upper = value, bound
        lower_slack, upper_slack = rounding, 0
    if lower > shown_lower + lower_slack:
        raise Refuted(f"lower_bound is {lower}, but only {shown_lower} is shown")
    if upper < shown_upper - upper_slack:
        raise Refuted(f"upper_bound is {upper}, but only {shown_upper} is shown")


def earning_network(model: Model, prices: Floats) -> Instance:
    """The network whose links weigh what they earn in a unit of time.

    Under a rate table it has each priced link once for each step, with that step's threshold.
    """
    instance = model.instance
    if not model.rated:
        return variant(instance, weights=prices, rate_table=None)
    step_thresholds, rates = np.array(instance.rate_table).T
    priced = np.flatnonzero(prices)
    if len(priced) * len(rates) > MAX_LINKS:
        raise Refuted(f"the priced links times the steps are over the limit of {MAX_LINKS:,}")
    links = np.repeat(priced, len(rates))
    steps = np.tile(np.arange(len(rates)), len(priced))
    with np.errstate(over="ignore"):
        weights = np.nextafter(prices[links] * rates[steps], np.inf)
    thresholds = np.maximum(instance.thresholds[links], step_thresholds[steps])
    return variant(instance, links, weights=weights, thresholds=thresholds, rate_table=None)


def proved_bound(model: Model, prices: Floats, earning: float) -> float:
    """The bound on the model's objective, if no set earns more than `earning` at these prices."""
    costs = costs_of(model, prices)
    most_earned = Fraction(earning)
    if model.objective.minimised:
        length = paid(model, costs) / most_earned if most_earned else Fraction(0)
        return math.ceil(length) if model.integer_slots else rounded(length, -math.inf)
    if model.objective.logarithmic:
        weights = schedule_verifier.fairness_weights(model.instance)
        return _proportional_bound(weights.tolist(), costs, most_earned)
    # Under max-min fairness, a throughput of t for everyone costs t times the sum of the costs.
    if not costs:
        return 0
    if not any(costs):
        return math.inf
    return rounded(most_earned / sum(costs), math.inf)


def _proportional_bound(
    weights: list[float], costs: list[Fraction], most_earned: Fraction
) -> float:
    """The most that a weighted sum of logarithms can be: each pays its weight's share."""
    customers = [(weight, cost) for weight, cost in zip(weights, costs, strict=True) if weight]
    total_weight = sum(Fraction(weight) for weight, _ in customers)
    terms = []
    for weight, cost in customers:
        if not cost or not most_earned:
            return math.inf
        throughput = Fraction(weight) / total_weight * most_earned / cost
        # The fraction may lie outside the range of floats, so its two parts are taken apart.
        above = math.log(throughput.numerator)
        below = math.log(throughput.denominator)
        terms.append(weight * (above - below + _LOG_ROUNDING * (above + below)))
    return math.fsum(terms)


def paid(model: Model, costs: list[Fraction]) -> Fraction:
    """The cost of all demands."""
    pairs = zip(costs, _least_amounts(model), strict=True)
    return sum((cost * amount for cost, amount in pairs if cost), Fraction(0))


def _least_amounts(model: Model) -> list[Fraction]:
    """What each customer must get.

    A bound on whole slots is rounded up, which could turn the little that the verifier forgives
    into a whole slot. So there the demands are lowered by more than it forgives.
    """
    demands = [Fraction(demand) for demand in schedule_verifier.demands(model.instance).tolist()]
    if not model.integer_slots:
        return demands
    tolerance = Fraction(SINR_TOLERANCE)
    if model.instance.flows is not None:  # Both a flow's routes and their links may fall short.
        return [demand * (1 - 3 * tolerance) for demand in demands]
    amounts = []
    for demand in demands:
        forgiven = min(2 * tolerance * demand, Fraction(1, 2))
        amounts.append(Fraction(math.ceil(demand - forgiven)))
    return amounts


def costs_of(model: Model, prices: Floats) -> list[Fraction]:
    """A lower bound on the cost of a unit of each customer's traffic. It is 0 without a path."""
    if model.instance.flows is None:
        return [Fraction(price) for price in prices.tolist()]
    # The prices are scaled and rounded down to whole numbers, which add up without error.
    _, exponent = math.frexp(prices.max(initial=0))
    shift = _PRICE_BITS - exponent
    whole_prices = np.floor(np.ldexp(prices, shift))
    path_prices = np.nan_to_num(cheapest_paths(model.instance, whole_prices), posinf=0)
    return [int(price) / Fraction(2) ** shift for price in path_prices.tolist()]


def _verified_value(instance: Instance, objective: str, rates: str, schedule: Any) -> float:
    """The value of the certificate's schedule, which must be feasible."""
    solution = {
        "slots": field(schedule, "slots", "schedule"),
        "routes": field(schedule, "routes", "schedule"),
        "objective": objective,
        "rates": rates,
    }
    try:
        verdict = verify(instance, solution)
    except InputError as error:
        raise Refuted(str(error)) from None
    if verdict.faults:
        raise Refuted(f"the schedule is not feasible: {verdict.faults[0]}")
    if not math.isfinite(verdict.value):
        raise Refuted("the schedule leaves someone unserved, and so has no finite value")
    return verdict.value
