"""The entry point `schedule`: it checks the request, runs a policy, and builds the result."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from cutsolver.checking.channel_plans import may_switch_channels
from cutsolver.checking.tracking.tracker import Progress
from cutsolver.io import files
from cutsolver.model import features
from cutsolver.model.curves import RATES
from cutsolver.model.features import ANY_CHANNELS, LOADED, PLAIN, WORDS, F, Support
from cutsolver.model.instance import Instance, require_instance, under_shorthands
from cutsolver.model.keywords import LEVEL_KEYS, LEVELS
from cutsolver.model.model import Model
from cutsolver.model.network.facts import in_linear_units
from cutsolver.model.network.network import details
from cutsolver.model.network.requirements import require_gains, require_power_range, require_radio
from cutsolver.model.objectives import OF_SCHEDULES
from cutsolver.model.options import ProblemOptions
from cutsolver.model.results.schedule import Schedule
from cutsolver.model.settings import Settings
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import picked, public
from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError, Unwritten
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.clock import Clock, OutOfTime
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.stopping.supervisor import Supervisor
from cutsolver.scheduling import customers, verdicts
from cutsolver.scheduling.best_schedule import BestSchedule

_STEPWISE_POLICIES = ("dispersion", "max-links", "max-weight", "max-weight-sr", "exact-step")
POLICIES = ("optimal", *_STEPWISE_POLICIES)
LOOPS = ("steps", "events")

_ANY_TRAFFIC = F.FAIRNESS | F.FLOWS
_ANY_SLOT = PLAIN | F.TABLE | F.SHANNON | ANY_CHANNELS | F.REQUIRED_LINKS | F.CONSTRAINTS
_ANY_POWERS = F.POWER_CONTROL | F.LEVELS | F.BUDGETS
_BROADCAST_SLOT = (
    LOADED | F.TABLE | F.LEVELS | F.BROADCAST | F.BUDGETS | F.REQUIRED_LINKS | F.CONSTRAINTS
)
DECLARED = (
    Support("optimal", _ANY_SLOT | _ANY_TRAFFIC | _ANY_POWERS | F.SELF_INTERFERENCE),
    Support("optimal", _ANY_SLOT | _ANY_TRAFFIC | F.FUNCTION),
    Support("optimal", _BROADCAST_SLOT | _ANY_TRAFFIC),
    Support("optimal", PLAIN | F.TABLE | _ANY_TRAFFIC | F.CERTIFICATE),
    *(Support(policy, PLAIN | F.SHANNON) for policy in _STEPWISE_POLICIES),
)
"""The features that each policy allows. A model with any other is refused.

A feature may be added for 'optimal' if `solve` serves it, and if two things still hold, on which
the bounds of `first_prices` rest: a node that does not broadcast is in one link of a slot at most,
and no link's rate is higher than when it is alone. It then takes the general path of `slots`.
"""
_WORDS = WORDS | {
    F.WEIGHTS: "--rates fixed",
    F.SHANNON: "--rates shannon",
    F.TABLE: "--rates table",
}
"""How a refusal names the features."""

_FINEST_GRANULARITY = 10**9
_CERTIFYING_SHARE = 1 / 3
"""Of a time limit. The certificate's proof gets it, and the schedule the rest."""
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
    total_power: float | None = None,
    total_power_dbm: float | None = None,
    node_power: float | None = None,
    node_power_dbm: float | None = None,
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
        total_power, total_power_dbm, node_power, node_power_dbm: Likewise. They hold in each slot.
        policy: 'optimal', or a heuristic that picks each step's links; see docs/scheduling.md.
        loop: A policy picks anew at all 'steps' (the default), or at 'events', when a link is done.
        granularity: A policy's steps in a unit of time; by default 1,000.
        time_limit, threads, seed, progress, interrupts: As for `solve`.
        certificate: A file to which a proof of the bound is written, for `check`.
    """
    require_instance(instance, "schedule")
    instance = under_shorthands(instance, locals())
    levels = in_linear_units(picked(locals(), LEVEL_KEYS))[LEVELS]
    options = ProblemOptions(power_control, channels, "rate", bandwidth, levels)
    is_certified = certificate is not None
    model = pose_schedule(
        instance, options, objective, rates, policy, loop, granularity, is_certified
    )

    # `Settings` checks the limit. The slots' own solves get none, since they share one clock.
    time_limit = Settings(time_limit=time_limit).time_limit
    settings = Settings(threads=threads, seed=seed)
    with ctrl_c.policy(interrupts):
        if certificate is not None:
            path = validation.path(certificate, "certificate")
            return _certified(model, settings, time_limit, progress, path)
        return schedule_under(model, settings, time_limit, progress, policy, loop, granularity)


def pose_schedule(
    instance: Instance,
    options: ProblemOptions,
    objective: str,
    rates: str | None,
    policy: str = "optimal",
    loop: str | None = None,
    granularity: int | None = None,
    is_certified: bool = False,
) -> Model:
    """The model for the keywords of `schedule`. What the policy cannot serve is refused."""
    objective = choose("objective", objective, OF_SCHEDULES)
    if rates is None:
        rates = _default_rates(instance)
    rates = choose("rates", rates, RATES)
    model = Model.of_schedule(instance, options, OF_SCHEDULES[objective], rates)

    needed = model.features
    if is_certified:
        needed |= F.CERTIFICATE
    words = _WORDS | {
        F.FAIRNESS: f"--objective {objective}",
        F.CHANNELS: f"--channels {options.channels}",
    }
    policy = choose("policy", policy, POLICIES)
    features.require(DECLARED, policy, needed, "policy", words)
    _require_consistent_options(model, policy, loop, granularity)
    model.warn_of_idle_facts()
    return model


def _certified(
    model: Model,
    settings: Settings,
    time_limit: float | None,
    progress: Progress | None,
    target: str,
) -> Schedule:
    """The optimal schedule, with the certificate of its bound written to `target`."""
    from cutsolver.scheduling.certifying import certificate_of

    files.require_writable(target)
    clock = Clock(time_limit)
    planning_limit = None if time_limit is None else time_limit * (1 - _CERTIFYING_SHARE)
    prices = [np.zeros(model.instance.link_count)]
    found = schedule_under(model, settings, planning_limit, progress, prices=prices)
    if found.status == "interrupted":
        clock.expire()
    with clock.catching_interrupts():
        document = certificate_of(model, found, prices, settings, clock)
    found = replace(found, seconds=clock.elapsed, cpu_seconds=clock.cpu_seconds)
    if document is None:
        return found
    try:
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
    """`schedule`, for a model that the policy is known to allow.

    If a list of `prices` is passed, the valid prices for a certificate replace its contents.
    """
    clock = Clock(time_limit)
    progress = validation.callback(progress)
    request = _request_fields(model, policy)

    def result(outcome: verdicts.Fields) -> Schedule:
        return Schedule(seconds=clock.elapsed, cpu_seconds=clock.cpu_seconds, **request, **outcome)

    claims = customers.claims_of(model)
    try:
        traffic, unservable = customers.traffic_of(model, claims > 0, settings, clock)
    except OutOfTime:
        return result(verdicts.stopped_before_any_slot(model, clock))
    if len(unservable):
        return result(verdicts.infeasible(model, unservable))
    if not claims.any():
        return result(verdicts.nothing_to_serve())

    best = BestSchedule(traffic, customers.objective_of(traffic, claims[traffic.customers]))
    working = Clock(clock.remaining - _CLOSING_SECONDS * traffic.rows.max(), clock)
    supervisor = Supervisor(working)

    def improve_best() -> None:
        if policy == "optimal":
            from cutsolver.scheduling.planner import Planning, plan

            plan(Planning(best, settings, working, supervisor.relayed(progress)))
        else:
            from cutsolver.scheduling.policies import follow

            follow(policy, loop or "steps", granularity, best, settings, working)

    with working.catching_interrupts():
        supervisor.run(improve_best)

    # Work that is late may still be changing `best` on its own thread.
    least_slots = best.least_slots
    if prices is not None:
        prices[:] = best.all_prices()
    found = best.fields(keep_order=policy != "optimal")
    lp_bound = found["lp_bound"]
    if model.objective.minimised:
        verdict = verdicts.of_length(model, found["length"], lp_bound, least_slots, policy, working)
    else:
        total_weight = float(claims.sum())
        verdict = verdicts.of_fair_shares(model, found["value"], lp_bound, total_weight, working)
    return result(found | verdict)


def _request_fields(model: Model, policy: str) -> verdicts.Fields:
    """The fields of `Schedule` that repeat what was asked."""
    fields: verdicts.Fields = {
        "objective": model.objective.name,
        "rates": model.curve.name,
        "bandwidth": model.bandwidth,
        "channels": model.channels,
        "policy": policy,
        "power_control": bool(model.power_control),
        LEVELS: model.asked.power_levels,
    }
    if model.channels > 1:
        fields["may_switch_channels"] = may_switch_channels(model.instance, model.channels)
    function = details(model.instance).function
    if function is not None:
        fields["rests_on"] = (function.name,)
    return fields


def _default_rates(instance: Instance) -> str:
    if details(instance).conflicts is not None:
        return "fixed"
    return "table" if instance.rate_table else "shannon"


def _require_consistent_options(
    model: Model, policy: str, loop: str | None, granularity: int | None
) -> None:
    """Refuse an option that would have no effect, or for which the network lacks the facts."""
    if loop is not None:
        choose("loop", loop, LOOPS)
    if granularity is not None:
        validation.whole(granularity, "granularity", 1, _FINEST_GRANULARITY)
    if loop and policy == "optimal":
        raise InputError(f"--loop cannot be combined with --policy {policy}")
    if granularity and policy == "optimal":
        raise InputError(f"--granularity cannot be combined with --policy {policy}")
    if granularity and not model.rated:
        raise InputError(f"--granularity cannot be combined with --rates {model.curve.name}")
    if model.bandwidth and F.SHANNON not in model.features:
        raise InputError(f"--bandwidth cannot be combined with --rates {model.curve.name}")
    require_radio(model.instance, model.rated)
    if model.power_control:
        require_gains(model.instance, "--power-control")
        require_power_range(model.instance)
