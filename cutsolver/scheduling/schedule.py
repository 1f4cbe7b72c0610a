"""`schedule`: what is asked, who can be served, and what the answer may be called."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from cutsolver.checking import frame_rule, schedule_rule
from cutsolver.checking.frame_rule import RATES
from cutsolver.checking.schedule_rule import OBJECTIVES, Terms, customer_name
from cutsolver.formats import files
from cutsolver.network.instance import Instance, require_instance
from cutsolver.network.internal import (
    details,
    input_error,
    require_alike_channels,
    require_gains,
    require_power_range,
    require_radio,
)
from cutsolver.scheduling.best_schedule import BestSchedule
from cutsolver.scheduling.objectives import Length, MasterObjective, ProportionalFairness
from cutsolver.scheduling.problem import SchedulingProblem
from cutsolver.scheduling.traffic import FlowTraffic, LinkTraffic, Traffic
from cutsolver.state.schedule_result import Schedule
from cutsolver.state.settings import Settings
from cutsolver.state.tracker import Progress
from cutsolver.support import ctrl_c, validation
from cutsolver.support.arrays import Bools, Floats, Ints
from cutsolver.support.clock import Clock
from cutsolver.support.constants import LEAST_VALUE, MAX_SLOTS, MOST_VALUE, SINR_TOLERANCE
from cutsolver.support.ctrl_c import Interrupts
from cutsolver.support.errors import InputError, Unwritten, warn
from cutsolver.support.public import public
from cutsolver.support.supervisor import Supervisor
from cutsolver.support.validation import choose

POLICIES = ("optimal", "dispersion", "max-links", "max-weight", "max-weight-sr", "exact-step")
LOOPS = ("steps", "events")
_CLOSED = 5e-7
"""Relative. A schedule this near its bound is optimal."""
_CERTIFYING_SHARE = 1 / 3
"""Of a time limit."""
_CLOSING_SECONDS = 1.2e-5
"""For each link and flow, to verify and write the schedule. The work ends that much earlier."""


@public
def schedule(
    instance: Instance,
    *,
    objective: str = "length",
    rates: str | None = None,
    channels: int = 1,
    power_control: bool = False,
    policy: str = "optimal",
    loop: str | None = None,
    granularity: int | None = None,
    bandwidth: float | None = None,
    time_limit: float | None = None,
    threads: int = 1,
    seed: int = 0,
    progress: Progress | None = None,
    interrupts: Interrupts = "return",
    certificate: files.Source | None = None,
) -> Schedule:
    """The shortest or the fairest schedule for the instance's links or flows.

    Args:
        instance: The network, with any demands or flows.
        objective: 'length' serves the demands. 'max-min' and 'proportional-fair' share the time.
        rates: 'shannon', 'table' or 'fixed'. By default the instance's table, or else Shannon's;
            for a conflict graph, 'fixed'.
        channels, power_control, bandwidth: As for `solve`.
        policy: 'optimal', or a rule that picks each step's links; docs/scheduling.md lists them.
        loop: A policy picks anew at all 'steps' (the default), or at 'events', when a link is done.
        granularity: A policy's steps in a unit of time; by default 1,000.
        time_limit, threads, seed, progress, interrupts: As for `solve`.
        certificate: A file to which a proof of the bound is written, for `check`.
    """
    require_instance(instance, "schedule")
    require_alike_channels(instance, "schedule")
    asked = Settings(
        objective="rate",
        channels=channels,
        power_control=power_control,
        bandwidth=bandwidth,
        time_limit=time_limit,
    )
    terms = Terms(
        choose("objective", objective, OBJECTIVES),
        choose("rates", _usual_rates(instance) if rates is None else rates, RATES),
        asked.bandwidth,
        asked.channels,
        bool(power_control),
    )
    _refuse_what_is_not_served(
        instance, terms, choose("policy", policy, POLICIES), loop, granularity
    )
    settings = Settings(threads=threads, seed=seed)
    with ctrl_c.policy(interrupts):
        if certificate is not None:
            path = validation.path(certificate, "certificate")
            return _certified(instance, terms, policy, settings, asked.time_limit, progress, path)
        steps = policy, loop, granularity
        return schedule_under(instance, terms, settings, asked.time_limit, progress, *steps)


def _certified(
    instance: Instance,
    terms: Terms,
    policy: str,
    settings: Settings,
    time_limit: float | None,
    progress: Progress | None,
    target: str,
) -> Schedule:
    from cutsolver.methods.certifying import write_certificate
    from cutsolver.scheduling.certifying import certificate_of

    for other, asked in (
        ("--rates shannon", terms.rates == "shannon"),
        ("--channels", terms.channels > 1),
        ("--power-control", terms.power_control),
        (f"--policy {policy}", policy != "optimal"),
    ):
        if asked:
            raise InputError(
                f"--certificate cannot be combined with {other}: the checker knows the optimal "
                "schedule at fixed or table rates, at fixed powers on one channel"
            )
    files.require_writable(target)
    clock, prices = Clock(time_limit), [np.zeros(instance.link_count)]
    limit = time_limit and time_limit * (1 - _CERTIFYING_SHARE)
    found = schedule_under(instance, terms, settings, limit, progress, prices=prices)
    if found.status == "interrupted":
        clock.expire()
    with clock.catching_interrupts():
        document = certificate_of(instance, terms, found, prices, settings, clock)
    found = replace(found, seconds=clock.elapsed)
    try:
        if document is not None:
            write_certificate(document, target)
    except InputError as error:
        unwritten = Unwritten(str(error))
        unwritten.answer = found
        raise unwritten from None
    return found


def schedule_under(
    instance: Instance,
    terms: Terms,
    settings: Settings,
    time_limit: float | None = None,
    progress: Progress | None = None,
    policy: str = "optimal",
    loop: str | None = None,
    granularity: int | None = None,
    prices: list[Floats] | None = None,
) -> Schedule:
    """`schedule`, once the request is known to be served. `prices` gets the valid ones it meets."""
    clock, listener = Clock(time_limit), validation.callback(progress)
    fields: dict[str, Any] = asdict(terms) | {"policy": policy}
    instance = frame_rule.under_rates(instance, terms.rates)
    wanted = _wanted(instance, terms)
    traffic, hopeless = _traffic(instance, terms, wanted > 0)
    if len(hopeless) or not wanted.any():
        return Schedule(seconds=clock.elapsed, **fields | _no_slots(instance, terms, hopeless))

    best = BestSchedule(traffic, _objective(traffic, wanted[traffic.customers]))
    working = Clock(clock.remaining - _CLOSING_SECONDS * traffic.rows.max(), clock)
    supervisor = Supervisor(working)

    def work() -> None:
        if policy == "optimal":
            from cutsolver.scheduling.planner import Planning, plan

            plan(Planning(best, settings, working, supervisor.relayed(listener)))
        else:
            from cutsolver.scheduling.policies import follow

            follow(policy, loop or "steps", granularity, best, settings, working)

    with working.catching_interrupts():
        supervisor.run(work)
    least_slots = best.least_slots
    if prices is not None:
        prices[:] = best.all_prices()
    fields |= best.fields(ordered=policy != "optimal")
    if terms.objective == "length":
        fields |= _length_verdict(fields, least_slots, terms, policy, working)
    else:
        fields |= _fair_verdict(fields, float(wanted.sum()), working)
    return Schedule(seconds=clock.elapsed, **fields)


def _usual_rates(instance: Instance) -> str:
    if details(instance).conflicts is not None:
        return "fixed"
    return "table" if instance.rate_table else "shannon"


def _refuse_what_is_not_served(
    instance: Instance, terms: Terms, policy: str, loop: str | None, granularity: int | None
) -> None:
    if loop is not None:
        choose("loop", loop, LOOPS)
    if granularity is not None:
        validation.whole(granularity, "granularity", 1, 10**9)
    rates, stepping = f"--rates {terms.rates}", f"--policy {policy}"
    for flag, given, refused, context in (
        ("--loop", loop, policy == "optimal", stepping),
        ("--granularity", granularity, policy == "optimal", stepping),
        ("--granularity", granularity, terms.fixed, rates),
        ("--bandwidth", terms.bandwidth, terms.rates != "shannon", rates),
        ("--power-control", terms.power_control, terms.rates == "shannon", rates),
        ("--power-control", terms.power_control, policy != "optimal", stepping),
        ("--channels", terms.channels > 1, policy != "optimal", stepping),
        (rates, terms.rates == "table", policy != "optimal", stepping),
        (
            f"--objective {terms.objective}",
            terms.objective != "length",
            policy != "optimal",
            stepping,
        ),
        ("--flows", instance.flows is not None, policy != "optimal", stepping),
    ):
        if given and refused:
            raise InputError(f"{flag} cannot be combined with {context}")
    if instance.min_rates is not None:
        raise input_error(instance, "schedule cannot serve a min_rate; give the links demands")
    if terms.rates == "table" and instance.rate_table is None:
        raise input_error(instance, "--rates table needs a rate table; pass --rate-table")
    require_radio(instance, not terms.fixed)
    if terms.power_control:
        require_gains(instance, "--power-control")
        require_power_range(instance)


def _wanted(instance: Instance, terms: Terms) -> Floats:
    """For each link or flow: its demand, its weight, or 1."""
    demands = schedule_rule.demands(instance)
    if terms.objective == "max-min":
        return np.ones(len(demands))
    wanted = demands if terms.objective == "length" else schedule_rule.fairness_weights(instance)
    if not wanted.all():
        kind = "links" if instance.flows is None else "flows"
        lack = "demand" if terms.objective == "length" else "weight"
        warn(
            f"{np.count_nonzero(wanted == 0)} of {len(wanted)} {kind} have no {lack}, and stay off"
        )
    return wanted


def _traffic(instance: Instance, terms: Terms, served: Bools) -> tuple[Traffic, Ints]:
    """The traffic, and those of its customers that nothing can serve."""
    usable = details(instance).usable
    if instance.flows is None:
        return LinkTraffic(SchedulingProblem(instance, terms, served)), np.flatnonzero(
            served & ~usable
        )
    traffic = FlowTraffic(SchedulingProblem(instance, terms, usable), np.flatnonzero(served))
    return traffic, traffic.customers[traffic.alone == 0]


def _objective(traffic: Traffic, wanted: Floats) -> MasterObjective:
    terms, instance = traffic.problem.terms, traffic.problem.original
    with np.errstate(over="ignore", divide="ignore"):
        amount = wanted / (terms.bandwidth or 1) if terms.objective == "length" else wanted
        times, rates = amount / traffic.alone, traffic.alone * (terms.bandwidth or 1)
    if terms.integer_slots and np.ceil(times).sum() > MAX_SLOTS:
        cause = f"the demands add up to {times.sum():g} slots, over the limit of {MAX_SLOTS:,}"
        raise input_error(instance, cause)
    for name, values in (("time alone", times), ("rate", rates), ("demand", amount)):
        for place in np.flatnonzero(~((values >= LEAST_VALUE) & (values <= MOST_VALUE)))[:1]:
            raise input_error(
                instance,
                f"{customer_name(instance, traffic.customers[place])}: its {name} is outside the "
                f"limits of {LEAST_VALUE:g} to {MOST_VALUE:g}; scale the demands or --bandwidth",
            )
    return (ProportionalFairness if terms.objective == "proportional-fair" else Length)(
        traffic, amount
    )


def _no_slots(instance: Instance, terms: Terms, hopeless: Ints) -> dict[str, Any]:
    empty: dict[str, Any] = {"slots": (), "prices": {}}
    if not len(hopeless):
        numbers = "length", "lower_bound", "lp_bound", "value", "upper_bound", "gap"
        return empty | dict.fromkeys(numbers, 0.0) | {"status": "optimal", "feasible": True}
    names = ", ".join(customer_name(instance, number) for number in hopeless[:10])
    cause = (
        "can never meet its threshold" if instance.flows is None else "cannot reach its destination"
    )
    empty["reason"] = (
        f"{names} {cause}, but {'has a demand' if terms.objective == 'length' else 'needs a share'}"
    )
    bounds = dict.fromkeys(("lower_bound", "lp_bound"), math.inf)
    return empty | bounds | {"status": "infeasible", "feasible": False, "length": None}


def _length_verdict(
    found: dict[str, Any], least_slots: int, terms: Terms, policy: str, clock: Clock
) -> dict[str, Any]:
    length, fixed = found["length"], terms.fixed
    bound = min(length, least_slots if fixed else found["lp_bound"])
    feasible = True if fixed or length <= 1 + SINR_TOLERANCE else None
    status = clock.unfinished_status()
    if policy != "optimal":  # A policy that runs past the unit of time proves nothing.
        status = status if feasible or clock.interrupted else "undecided"
    else:
        feasible = False if not feasible and bound > 1 + SINR_TOLERANCE else feasible
        closed = length <= bound * (1 if fixed else 1 + _CLOSED)
        status = "optimal" if closed and not clock.interrupted else status
    bounds = {
        "lower_bound": bound,
        "lp_bound": min(found["lp_bound"], length),
        "upper_bound": length,
    }
    return bounds | {"status": status, "feasible": feasible, "gap": 1 - bound / length}


def _fair_verdict(found: dict[str, Any], weight: float, clock: Clock) -> dict[str, Any]:
    value = found["value"]
    bound = max(value, found["lp_bound"])
    gap = 1 - (
        value / bound if found["objective"] == "max-min" else math.exp((value - bound) / weight)
    )
    status = "optimal" if gap <= _CLOSED and not clock.interrupted else clock.unfinished_status()
    return {
        "status": status,
        "feasible": True,
        "lower_bound": value,
        "upper_bound": bound,
        "gap": gap,
    }
