"""`schedule`: what is asked, who can be served, and what the answer may be called."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from cutsolver.checking import schedule_verifier
from cutsolver.checking.schedule_verifier import customer_name
from cutsolver.checking.tracking.tracker import Progress
from cutsolver.io import files
from cutsolver.model import features
from cutsolver.model.curves import RATES
from cutsolver.model.features import ANY_CHANNELS, PLAIN, WORDS, F, Support
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.keywords import LEVEL_KEYS, LEVELS
from cutsolver.model.model import Model
from cutsolver.model.network.facts import in_linear_units
from cutsolver.model.network.naming import input_error
from cutsolver.model.network.network import details
from cutsolver.model.network.requirements import require_gains, require_power_range, require_radio
from cutsolver.model.objectives import OF_SCHEDULES
from cutsolver.model.options import ProblemOptions
from cutsolver.model.results.result import ratio_of
from cutsolver.model.results.schedule import Schedule
from cutsolver.model.settings import Settings
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import picked, public
from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.bounds import Precision
from cutsolver.runtime.constants import (
    LEAST_VALUE,
    MAX_SLOTS,
    MOST_VALUE,
    POWER_GAP,
    SINR_TOLERANCE,
)
from cutsolver.runtime.errors import InputError, Unwritten, warn
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.clock import Clock, OutOfTime
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.stopping.supervisor import Supervisor
from cutsolver.scheduling.best_schedule import BestSchedule
from cutsolver.scheduling.objectives import Length, MasterObjective, ProportionalFairness
from cutsolver.scheduling.problem import BASIC, SchedulingProblem, slot_of
from cutsolver.scheduling.traffic import FlowTraffic, LinkTraffic, Traffic

_ANY_TRAFFIC = F.FAIRNESS | F.FLOWS
_ANY_SLOT = PLAIN | F.TABLE | F.SHANNON | ANY_CHANNELS | F.REQUIRED_LINKS | F.CONSTRAINTS
_ANY_SLOT |= _ANY_TRAFFIC
_RULES = ("dispersion", "max-links", "max-weight", "max-weight-sr", "exact-step")
POLICIES = ("optimal", *_RULES)
DECLARED = (
    Support("optimal", _ANY_SLOT | F.POWER_CONTROL | F.LEVELS | F.SELF_INTERFERENCE),
    Support("optimal", _ANY_SLOT | F.FUNCTION),
    Support("optimal", PLAIN | F.TABLE | _ANY_TRAFFIC | F.CERTIFICATE),
    *(Support(rule, PLAIN | F.SHANNON) for rule in _RULES),
)
_WORDS = WORDS | {
    F.WEIGHTS: "--rates fixed",
    F.SHANNON: "--rates shannon",
    F.TABLE: "--rates table",
}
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
    power_levels: Iterable[Any] | None = None,
    power_levels_dbm: Iterable[Any] | None = None,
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
        channels, power_control, power_levels, power_levels_dbm, bandwidth: As for `solve`.
        policy: 'optimal', or a rule that picks each step's links; docs/scheduling.md lists them.
        loop: A policy picks anew at all 'steps' (the default), or at 'events', when a link is done.
        granularity: A policy's steps in a unit of time; by default 1,000.
        time_limit, threads, seed, progress, interrupts: As for `solve`.
        certificate: A file to which a proof of the bound is written, for `check`.
    """
    require_instance(instance, "schedule")
    levels = in_linear_units(picked(locals(), LEVEL_KEYS))[LEVELS]
    asked = ProblemOptions(power_control, channels, "rate", bandwidth, levels)
    aim = OF_SCHEDULES[choose("objective", objective, OF_SCHEDULES)]
    rates = choose("rates", _usual_rates(instance) if rates is None else rates, RATES)
    model = Model.of_schedule(instance, asked, aim, rates)
    needed = model.features | (F(0) if certificate is None else F.CERTIFICATE)
    words = _WORDS | {F.FAIRNESS: f"--objective {objective}", F.CHANNELS: f"--channels {channels}"}
    policy = choose("policy", policy, POLICIES)
    features.require(DECLARED, policy, needed, "policy", words)
    _require_fitting(model, policy, loop, granularity)
    time_limit = Settings(time_limit=time_limit).time_limit
    settings = Settings(threads=threads, seed=seed)
    with ctrl_c.policy(interrupts):
        if certificate is not None:
            path = validation.path(certificate, "certificate")
            return _certified(model, settings, time_limit, progress, path)
        return schedule_under(model, settings, time_limit, progress, policy, loop, granularity)


def _certified(
    model: Model,
    settings: Settings,
    time_limit: float | None,
    progress: Progress | None,
    target: str,
) -> Schedule:
    from cutsolver.scheduling.certifying import certificate_of

    files.require_writable(target)
    clock, prices = Clock(time_limit), [np.zeros(model.instance.link_count)]
    limit = time_limit and time_limit * (1 - _CERTIFYING_SHARE)
    found = schedule_under(model, settings, limit, progress, prices=prices)
    if found.status == "interrupted":
        clock.expire()
    with clock.catching_interrupts():
        document = certificate_of(model, found, prices, settings, clock)
    found = replace(found, seconds=clock.elapsed)
    try:
        if document is not None:
            files.write_compact(target, document)
    except InputError as error:
        unwritten = Unwritten(str(error))
        unwritten.answer = found
        raise unwritten from None
    return found


def schedule_under(
    model: Model,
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
    fields: dict[str, Any] = {"objective": model.objective.name, "rates": model.curve.name}
    fields |= {"bandwidth": model.bandwidth, "channels": model.channels, "policy": policy}
    fields |= {"power_control": bool(model.power_control), LEVELS: model.asked.power_levels}
    if (function := details(model.instance).function) is not None:
        fields["rests_on"] = (function.name,)
    wanted = _wanted(model)
    try:
        traffic, hopeless = _traffic(model, wanted > 0, settings, clock)
    except OutOfTime:
        fields |= {"status": clock.unfinished_status(), "feasible": None, "length": None}
        fields |= {"slots": (), "prices": {}, "lower_bound": 0.0, "lp_bound": 0.0}
        return Schedule(seconds=clock.elapsed, **fields, reason="not every link has a slot yet")
    if len(hopeless) or not wanted.any():
        return Schedule(seconds=clock.elapsed, **fields | _no_slots(model, hopeless))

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
    if model.objective.minimised:
        fields |= _length_verdict(fields, least_slots, model, policy, working)
    else:
        fields |= _fair_verdict(fields, model, float(wanted.sum()), working)
    return Schedule(seconds=clock.elapsed, **fields)


def _usual_rates(instance: Instance) -> str:
    if details(instance).conflicts is not None:
        return "fixed"
    return "table" if instance.rate_table else "shannon"


def _require_fitting(model: Model, policy: str, loop: str | None, granularity: int | None) -> None:
    if loop is not None:
        choose("loop", loop, LOOPS)
    if granularity is not None:
        validation.whole(granularity, "granularity", 1, 10**9)
    rates, stepping = f"--rates {model.curve.name}", f"--policy {policy}"
    for flag, given, refused, context in (
        ("--loop", loop, policy == "optimal", stepping),
        ("--granularity", granularity, policy == "optimal", stepping),
        ("--granularity", granularity, not model.rated, rates),
        ("--bandwidth", model.bandwidth, F.SHANNON not in model.features, rates),
    ):
        if given and refused:
            raise InputError(f"{flag} cannot be combined with {context}")
    require_radio(model.instance, model.rated)
    if model.power_control:
        require_gains(model.instance, "--power-control")
        require_power_range(model.instance)


def _wanted(model: Model) -> Floats:
    """For each link or flow: its demand, its weight, or 1."""
    demands = schedule_verifier.demands(instance := model.instance)
    if model.objective.fair and not model.objective.logarithmic:
        return np.ones(len(demands))
    wanted = demands if model.objective.minimised else schedule_verifier.fairness_weights(instance)
    for link in np.flatnonzero(wanted < 0)[:1]:
        raise input_error(
            instance, f"{customer_name(instance, link)}: a fair share needs a weight of 0 or more"
        )
    if not wanted.all():
        kind = "links" if instance.flows is None else "flows"
        lack = "demand" if model.objective.minimised else "weight"
        warn(
            f"{np.count_nonzero(wanted == 0)} of {len(wanted)} {kind} have no {lack}, and stay off"
        )
    return wanted


def _traffic(model: Model, served: Bools, settings: Settings, clock: Clock) -> tuple[Traffic, Ints]:
    """The traffic, and those of its customers that nothing can serve."""
    usable, firsts = details(instance := model.instance).usable, None
    used = served if instance.flows is None else usable
    if slot_of(model).features not in BASIC:
        from cutsolver.scheduling.first_sets import first_sets

        with clock.catching_interrupts():
            firsts = first_sets(slot_of(model), used, settings, clock)
        used = usable = np.isin(np.arange(instance.link_count), list(firsts))
    problem = SchedulingProblem(model, used, firsts)
    if instance.flows is None:
        return LinkTraffic(problem, served), np.flatnonzero(served & ~usable)
    traffic = FlowTraffic(problem, np.flatnonzero(served))
    return traffic, traffic.customers[traffic.alone == 0]


def _objective(traffic: Traffic, wanted: Floats) -> MasterObjective:
    instance = (model := traffic.problem.model).instance
    with np.errstate(over="ignore", divide="ignore"):
        amount = wanted / (model.bandwidth or 1) if model.objective.minimised else wanted
        times, rates = amount / traffic.alone, traffic.alone * (model.bandwidth or 1)
    if model.integer_slots and np.ceil(times).sum() > MAX_SLOTS:
        cause = f"the demands add up to {times.sum():g} slots, over the limit of {MAX_SLOTS:,}"
        raise input_error(instance, cause)
    for name, values in (("time alone", times), ("rate", rates), ("demand", amount)):
        for place in np.flatnonzero(~((values >= LEAST_VALUE) & (values <= MOST_VALUE)))[:1]:
            raise input_error(
                instance,
                f"{customer_name(instance, traffic.customers[place])}: its {name} is outside the "
                f"limits of {LEAST_VALUE:g} to {MOST_VALUE:g}; scale the demands or --bandwidth",
            )
    return (ProportionalFairness if model.objective.logarithmic else Length)(traffic, amount)


def _no_slots(model: Model, hopeless: Ints) -> dict[str, Any]:
    instance = model.instance
    empty: dict[str, Any] = {"slots": (), "prices": {}}
    if not len(hopeless):
        numbers = "length", "lower_bound", "lp_bound", "value", "upper_bound", "gap"
        return empty | dict.fromkeys(numbers, 0.0) | {"status": "optimal", "feasible": True}
    names = ", ".join(customer_name(instance, number) for number in hopeless[:10])
    cause = (
        "can never meet its threshold" if instance.flows is None else "cannot reach its destination"
    )
    cause += " in a slot that keeps the rules" * model.has_rules
    need = "needs a share" if model.objective.fair else "has a demand"
    empty["reason"] = f"{names} {cause}, but {need}"
    bounds = dict.fromkeys(("lower_bound", "lp_bound"), math.inf)
    return empty | bounds | {"status": "infeasible", "feasible": False, "length": None}


def _length_verdict(
    found: dict[str, Any], least_slots: int, model: Model, policy: str, clock: Clock
) -> dict[str, Any]:
    length, fixed = found["length"], not model.rated
    bound = min(length, least_slots if fixed else found["lp_bound"])
    feasible = True if fixed or length <= 1 + SINR_TOLERANCE else None
    status = clock.unfinished_status()
    if policy != "optimal":  # A policy that runs past the unit of time proves nothing.
        status = status if feasible or clock.interrupted else "undecided"
    else:
        feasible = False if not feasible and bound > 1 + SINR_TOLERANCE else feasible
        closed = _precision(model).meet(bound, length)
        status = "optimal" if closed and not clock.interrupted else status
    bounds = {
        "lower_bound": bound,
        "lp_bound": min(found["lp_bound"], length),
        "upper_bound": length,
    }
    return bounds | {"status": status, "feasible": feasible, "gap": 1 - bound / length}


def _precision(model: Model) -> Precision:
    if model.integer_slots:
        return Precision(unit=1)
    return Precision(tolerance=POWER_GAP if model.continuous else _CLOSED)


def _fair_verdict(
    found: dict[str, Any], model: Model, weight: float, clock: Clock
) -> dict[str, Any]:
    value = found["value"]
    bound = max(value, found["lp_bound"])
    ratio = ratio_of(value, bound, weight * model.objective.logarithmic)
    gap, closed = 1 - ratio, _precision(model).meet(ratio, 1)
    status = "optimal" if closed and not clock.interrupted else clock.unfinished_status()
    return {
        "status": status,
        "feasible": True,
        "lower_bound": value,
        "upper_bound": bound,
        "gap": gap,
    }
