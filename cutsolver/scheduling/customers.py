"""From a model to the traffic and the objective of its schedule: who is served, with how much."""

import numpy as np

from cutsolver.checking import schedule_verifier
from cutsolver.checking.schedule_verifier import customer_name
from cutsolver.model.model import Model
from cutsolver.model.network.naming import input_error
from cutsolver.model.network.network import details
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import LEAST_VALUE, MAX_SLOTS, MOST_VALUE
from cutsolver.runtime.errors import warn
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling import slots
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.scheduling.objectives import Length, MasterObjective, ProportionalFairness
from cutsolver.scheduling.traffic import FlowTraffic, LinkTraffic, Traffic


def claims_of(model: Model) -> Floats:
    """The *claim* of each of the instance's links, or of its flows if it has any.

    That is its demand for the length, its weight for proportional fairness, and 1 for max-min.
    Those with a claim of 0 stay off, with a warning.
    """
    instance = model.instance
    demands = schedule_verifier.demands(instance)
    if model.objective.minimised:
        claims = demands
    elif model.objective.logarithmic:
        claims = schedule_verifier.fairness_weights(instance)
    else:
        return np.ones(len(demands))

    negative = np.flatnonzero(claims < 0)
    if len(negative):
        name = customer_name(instance, negative[0])
        raise input_error(instance, f"{name}: a fair share needs a weight of 0 or more")
    left_off = np.count_nonzero(claims == 0)
    if left_off:
        kind = "links" if instance.flows is None else "flows"
        lack = "demand" if model.objective.minimised else "weight"
        warn(f"{left_off} of {len(claims)} {kind} have no {lack}, and stay off")
    return claims


def traffic_of(
    model: Model, served: Bools, settings: Settings, clock: Clock
) -> tuple[Traffic, Ints]:
    """The traffic of the links or flows that are to be `served`, and those that nothing can serve.

    Raises `OutOfTime` if the search for the links' first slots does not end.
    """
    instance = model.instance
    usable = details(instance).usable
    used = served if instance.flows is None else usable
    slot = slots.slot_of(model)
    firsts = None
    if not slots.loads_suffice(slot):
        from cutsolver.scheduling.first_sets import first_sets

        with clock.catching_interrupts():
            firsts = first_sets(slot, used, settings, clock)
        usable = np.isin(np.arange(instance.link_count), list(firsts))
        used = usable
    numbering = LinkNumbering(model, used, firsts)
    if instance.flows is None:
        return LinkTraffic(numbering, served), np.flatnonzero(served & ~usable)
    traffic = FlowTraffic(numbering, np.flatnonzero(served))
    return traffic, traffic.customers[traffic.alone == 0]


def objective_of(traffic: Traffic, claims: Floats) -> MasterObjective:
    """The master's objective, for the claims of the traffic's customers."""
    model = traffic.numbering.model
    bandwidth = model.bandwidth or 1
    with np.errstate(over="ignore", divide="ignore"):
        amount = claims / bandwidth if model.objective.minimised else claims
        times = amount / traffic.alone
        rates = traffic.alone * bandwidth
    if model.integer_slots and np.ceil(times).sum() > MAX_SLOTS:
        cause = f"the demands add up to {times.sum():g} slots, over the limit of {MAX_SLOTS:,}"
        raise input_error(model.instance, cause)
    _require_within_limits(traffic, "time alone", times)
    _require_within_limits(traffic, "rate", rates)
    _require_within_limits(traffic, "demand", amount)
    if model.objective.logarithmic:
        return ProportionalFairness(traffic, amount)
    return Length(traffic, amount)


def _require_within_limits(traffic: Traffic, quantity: str, values: Floats) -> None:
    """Refuse the first customer whose value is too small or too large to compute with."""
    within = (values >= LEAST_VALUE) & (values <= MOST_VALUE)
    if within.all():
        return
    instance = traffic.numbering.model.instance
    name = customer_name(instance, traffic.customers[~within][0])
    raise input_error(
        instance,
        f"{name}: its {quantity} is outside the limits of {LEAST_VALUE:g} to {MOST_VALUE:g}; "
        "scale the demands or --bandwidth",
    )
