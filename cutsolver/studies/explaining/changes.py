"""The changes of a problem that might mend a conflict. None of them loses a solution."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from cutsolver.checking import schedule_verifier
from cutsolver.model.curves import Table
from cutsolver.model.network.constraints import Constraint
from cutsolver.model.network.network import details
from cutsolver.model.network.power_budgets import PowerBudget
from cutsolver.model.network.rate_table import checked_table
from cutsolver.model.network.variants import variant
from cutsolver.studies.explaining.members import Kind, Member, numbers_of
from cutsolver.studies.explaining.problem import Problem
from cutsolver.studies.explaining.schedule_problem import ScheduleProblem, with_demands

# Twice as many amounts cost one more solve.
_DECIBELS = [hundredths / 100 for hundredths in range(1, 6001)]
_PERCENTS = [tenths / 10 for tenths in range(1, 1000)]
_MOST_FURTHER_CHANNELS = 16
_STEPS_OF_A_SIDE = 1000
"""At most so many lie between a constraint's side and the side that every set keeps."""
_MOST_RULES = 4
"""So many constraints of a conflict are loosened, and so many budgets, each by itself."""


class Change(NamedTuple):
    """One way to loosen a problem, by any of several amounts."""

    name: str
    amounts: Sequence[float]
    """From the smallest change to the largest."""
    applied: Callable[[float], Problem]
    """The problem after the change by an amount."""
    text: str
    """A clause, with braces for the amount."""
    number: int | None = None
    """Of the constraint or the budget that is changed."""


def changes_for(problem: Problem, conflict: Sequence[Member]) -> Iterator[Change]:
    """The changes that mean something on this network, and that bear on this conflict."""
    yield from _radio_changes(problem)
    yield from _rate_changes(problem, conflict)
    if not details(problem.instance).channels_fixed and problem.instance.channel_gains is None:
        channels = problem.model.channels
        counts = range(channels + 1, channels + _MOST_FURTHER_CHANNELS + 1)
        text = f"there are {{}} channels instead of {channels}"
        yield Change("channels", counts, partial(_on_channels, problem), text)
    for number in numbers_of(conflict, Kind.CONSTRAINT)[:_MOST_RULES]:
        yield from _side_changes(problem, number)
    for number in numbers_of(conflict, Kind.BUDGET)[:_MOST_RULES]:
        upper = problem.instance.power_budgets[number].upper
        if upper > 0:
            limits = [float(f"{upper * 10 ** (decibels / 10):.4g}") for decibels in _DECIBELS]
            text = f"power budget {number} rises from {upper:.6g} to {{}}"
            applied = partial(_with_budget, problem, number)
            yield Change("power_budget", limits, applied, text, number)


def _radio_changes(problem: Problem) -> Iterator[Change]:
    instance = problem.instance
    if details(instance).conflicts is not None:
        return
    has_table = isinstance(problem.model.curve, Table)
    if has_table or instance.thresholds.any():
        also = ", also those of the rate table," if has_table else ""
        text = f"all thresholds{also} fall by {{}} dB"
        yield Change("threshold_db", _DECIBELS, partial(_with_lower_thresholds, problem), text)
    if details(instance).function is not None:
        return
    if instance.noise.any() or instance.channel_noise is not None:
        also = " and power budgets" if instance.power_budgets else ""
        text = f"all powers{also} rise by {{}} dB"
        yield Change("power_db", _DECIBELS, partial(_with_more_power, problem), text)
    if not problem.model.chooses_powers:
        controlled = replace(problem, options=replace(problem.options, power_control=True))
        yield Change("power_control", [1], lambda _: controlled, "each sender may lower its power")


def _rate_changes(problem: Problem, conflict: Sequence[Member]) -> Iterator[Change]:
    if isinstance(problem, ScheduleProblem) and problem.has_deadline:
        applied = partial(_with_lower_demands, problem)
        yield Change("demands_percent", _PERCENTS, applied, "all demands fall by {}%")
    min_rates = problem.instance.min_rates
    if min_rates is None or not problem.model.rated:
        return
    if min_rates[numbers_of(conflict, Kind.LINK)].any():
        applied = partial(_with_lower_min_rates, problem)
        yield Change("min_rates_percent", _PERCENTS, applied, "all minimum rates fall by {}%")


def _side_changes(problem: Problem, number: int) -> Iterator[Change]:
    """A change for each side of a constraint, up to where that side binds no set."""
    constraint = problem.instance.constraints[number]
    coefficients = constraint.coefficients
    is_whole = all(float(coefficient).is_integer() for coefficient in coefficients)
    for name, sign in (("lower", -1), ("upper", 1)):
        side = getattr(constraint, name)
        if side is None:
            continue
        extreme = math.fsum(max(sign * coefficient, 0) for coefficient in coefficients)
        if extreme > sign * side:
            sides = [sign * each or 0.0 for each in _round_steps(sign * side, extreme, is_whole)]
            text = f"the {name} side of constraint {number} moves from {side:.10g} to {{}}"
            applied = partial(_with_side, problem, number, name)
            yield Change(f"constraint_{name}", sides, applied, text, number)


def _round_steps(start: float, end: float, is_whole: bool) -> list[float]:
    """Multiples of a power of ten, from just over `start` until `end` is reached."""
    step = 10.0 ** math.ceil(math.log10((end - start) / _STEPS_OF_A_SIDE))
    if is_whole:
        step = max(step, 1)
    multiples = range(math.floor(start / step) + 1, math.ceil(end / step) + 1)
    return [float(f"{multiple * step:.10g}") for multiple in multiples] or [end]


def _with(problem: Problem, **attributes: Any) -> Problem:
    return replace(problem, instance=variant(problem.instance, **attributes))


def _with_lower_thresholds(problem: Problem, decibels: float) -> Problem:
    factor = 10 ** (-decibels / 10)
    table = problem.instance.rate_table
    if table is not None:
        table = checked_table([(step.threshold * factor, step.rate) for step in table])
    return _with(problem, thresholds=problem.instance.thresholds * factor, rate_table=table)


def _with_more_power(problem: Problem, decibels: float) -> Problem:
    """Less noise gives the same SINRs as more of every power, level and budget."""
    factor = 10 ** (-decibels / 10)
    by_channel = problem.instance.channel_noise
    if by_channel is not None:
        by_channel = by_channel * factor
    return _with(problem, noise=problem.instance.noise * factor, channel_noise=by_channel)


def _with_lower_demands(problem: Problem, percent: float) -> Problem:
    demands = schedule_verifier.demands(problem.instance) * (1 - percent / 100)
    return replace(problem, instance=with_demands(problem.instance, demands))


def _with_lower_min_rates(problem: Problem, percent: float) -> Problem:
    assert problem.instance.min_rates is not None
    return _with(problem, min_rates=problem.instance.min_rates * (1 - percent / 100))


def _on_channels(problem: Problem, channels: float) -> Problem:
    return replace(problem, options=replace(problem.options, channels=int(channels)))


def _with_side(problem: Problem, number: int, name: str, side: float) -> Problem:
    constraints = list(problem.instance.constraints)
    old = constraints[number]
    sides = {"lower": old.lower, "upper": old.upper, name: side}
    constraints[number] = Constraint(old.links, old.coefficients, **sides)
    return _with(problem, constraints=tuple(constraints))


def _with_budget(problem: Problem, number: int, upper: float) -> Problem:
    budgets = list(problem.instance.power_budgets)
    old = budgets[number]
    budgets[number] = PowerBudget(old.nodes, upper, old.coefficients, old.channel)
    return _with(problem, power_budgets=tuple(budgets))
