"""What a schedule may be called: the status and the bounds, as fields of `Schedule`."""

import math
from typing import Any, TypeAlias

from cutsolver.checking.schedule_verifier import customer_name
from cutsolver.model.model import Model
from cutsolver.model.results.result import ratio_of
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.bounds import Precision
from cutsolver.runtime.constants import POWER_GAP, SINR_TOLERANCE
from cutsolver.runtime.stopping.clock import Clock

Fields: TypeAlias = dict[str, Any]
"""Some of the arguments of `Schedule`."""

_CLOSED = 5e-7
"""Relative. A schedule this near its bound is optimal."""
_MOST_NAMED = 10
"""Of the customers that cannot be served."""


def stopped_before_any_slot(model: Model, clock: Clock) -> Fields:
    """The verdict when time ran out before each link had a first slot."""
    # A sum of logarithms may be negative. A length or a least throughput cannot.
    lower_bound = -math.inf if model.objective.logarithmic else 0.0
    # The prices bound a fair objective from above, and a length from below.
    lp_bound = math.inf if model.objective.fair else 0.0
    return {
        "status": clock.unfinished_status(),
        "reason": "not every link has a slot yet",
        "feasible": None,
        "length": None,
        "lower_bound": lower_bound,
        "lp_bound": lp_bound,
        "slots": (),
        "prices": {},
    }


def nothing_to_serve() -> Fields:
    """The verdict when nobody has a claim, so that the empty schedule is optimal."""
    numbers = ("length", "lower_bound", "lp_bound", "value", "upper_bound", "gap")
    zeros = dict.fromkeys(numbers, 0.0)
    return {"status": "optimal", "feasible": True, "slots": (), "prices": {}, **zeros}


def infeasible(model: Model, unservable: Ints) -> Fields:
    """The verdict when no slot or path serves these links or flows."""
    instance = model.instance
    names = ", ".join(customer_name(instance, number) for number in unservable[:_MOST_NAMED])
    if instance.flows is None:
        cause = "can never meet its threshold"
    else:
        cause = "cannot reach its destination"
    if model.has_rules:
        cause += " in a slot that keeps the rules"
    need = "needs a share" if model.objective.fair else "has a demand"
    return {
        "status": "infeasible",
        "reason": f"{names} {cause}, but {need}",
        "feasible": False,
        "length": None,
        "lower_bound": math.inf,
        "lp_bound": math.inf,
        "slots": (),
        "prices": {},
    }


def of_length(
    model: Model, length: float, lp_bound: float, least_slots: int, policy: str, clock: Clock
) -> Fields:
    """The verdict on a schedule that serves the demands.

    Where rates count, the demands are `feasible` if they fit into one unit of time. That is None
    while the length is over the unit and the bound is not.
    """
    bound = min(length, lp_bound if model.rated else least_slots)
    unit_of_time = 1 + SINR_TOLERANCE
    feasible: bool | None = None
    if not model.rated or length <= unit_of_time:
        feasible = True
    elif policy == "optimal" and bound > unit_of_time:
        feasible = False

    if clock.interrupted:
        status = clock.unfinished_status()
    elif policy == "optimal" and _precision(model).meet(bound, length):
        status = "optimal"
    elif policy != "optimal" and not feasible:
        status = "undecided"  # A policy that runs past the unit of time proves nothing.
    else:
        status = clock.unfinished_status()
    return {
        "status": status,
        "feasible": feasible,
        "lower_bound": bound,
        "lp_bound": min(lp_bound, length),
        "upper_bound": length,
        "gap": 1 - bound / length,
    }


def of_fair_shares(
    model: Model, value: float, lp_bound: float, total_weight: float, clock: Clock
) -> Fields:
    """The verdict on a schedule that shares one unit of time."""
    bound = max(value, lp_bound)
    log_weight = total_weight if model.objective.logarithmic else 0.0
    ratio = ratio_of(value, bound, log_weight)
    proved = _precision(model).meet(ratio, 1) and not clock.interrupted
    return {
        "status": "optimal" if proved else clock.unfinished_status(),
        "feasible": True,
        "lower_bound": value,
        "upper_bound": bound,
        "gap": 1 - ratio,
    }


def _precision(model: Model) -> Precision:
    """How near a schedule must be to its bound, to be optimal."""
    if model.integer_slots:
        return Precision(unit=1)
    return Precision(tolerance=POWER_GAP if model.continuous else _CLOSED)
