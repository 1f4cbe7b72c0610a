"""The one table of methods, and `solve`."""

import importlib
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cutsolver import checks
from cutsolver.clock import Clock
from cutsolver.constants import LEAST_VALUE, MOST_VALUE
from cutsolver.errors import InputError, ModelTooLarge, unknown
from cutsolver.instance import Instance, require_instance
from cutsolver.loads import Loads, loads_of, solo_rates
from cutsolver.result import Result
from cutsolver.settings import Settings, choose
from cutsolver.supervisor import Supervisor
from cutsolver.tracker import Progress, Tracker


@dataclass(frozen=True)
class Method:
    """For each problem that it serves, 'module:function'. Modules load late, to start quickly."""

    exact: bool
    options: tuple[str, ...]
    basic: str
    channels: str | None = None
    power: str | None = None
    rate: str | None = None


def _everywhere(exact: bool, options: tuple[str, ...], basic: str, name: str, rate: str) -> Method:
    return Method(
        exact,
        options,
        f"methods.{basic}",
        f"problems.channels:{name}",
        f"problems.power_control:{name}",
        f"problems.sum_rate:{rate}" if rate else None,
    )


_MANY_LINKS = 500_000
"""Merely sorting more takes a good part of a short time limit."""
_TREE = ("engine", "heuristics")
_CUTS = ("lifting", "fractional", "cliques")
_GRID = "problems.grid:run"
_DISPERSION = "problems.sum_rate:dispersion"
_MAX_LINKS = "problems.sum_rate:max_links"

METHODS = {
    "auto": _everywhere(True, ("heuristics", *_CUTS), "auto:run", "auto", "search"),
    "m2": _everywhere(True, _TREE + _CUTS, "formulated:m2", "m2", ""),
    "m2-iterative": Method(True, (*_TREE, "lifting"), "methods.formulated:m2_iterative"),
    "m1": Method(True, _TREE, "methods.formulated:m1"),
    "m1-lazy": Method(True, _TREE, "methods.formulated:m1_lazy"),
    "linearized": Method(True, _TREE, "methods.formulated:linearized"),
    "search": _everywhere(True, ("heuristics",), "search:run", "search", "search"),
    "greedy": _everywhere(False, (), "heuristic:greedy", "greedy", "greedy"),
    "link-removal": Method(False, (), "methods.heuristic:link_removal"),
    "local-search": _everywhere(
        False, (), "heuristic:local_search", "local_search", "local_search"
    ),
    "sdp": Method(False, ("rounding",), "methods.sdp:run"),
    "grid": Method(False, ("zero_noise",), _GRID, _GRID, _GRID),
    "dispersion": Method(False, (), _DISPERSION, rate=_DISPERSION),
    "max-links": Method(False, (), _MAX_LINKS, rate=_MAX_LINKS),
}
OPTION_NAMES = [option.name for option in fields(Settings) if option.name != "method"]
PROBLEM_OPTIONS = ("power_control", "channels", "objective", "bandwidth")


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    weights: ArrayLike | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """The best set of links that `method` finds, verified, with a proved upper bound.

    The keywords are the flags of `cutsolver solve`: `time_limit`, `threads`, `seed`, `gap`,
    `engine`, `heuristics`, `lifting`, `fractional`, `cliques`, `rounding`, `zero_noise`,
    `power_control`, `channels`, `objective` and `bandwidth`. `progress` is called with each new
    point of the trace. Ctrl-C returns the best answer so far, with the status 'interrupted'.
    `weights` replace the instance's own, and the set-up of earlier solves is reused.
    """
    require_instance(instance, "solve")
    if weights is not None:
        instance = instance.with_weights(weights)
    return run(instance, settings_of(method, options), progress)


def settings_of(method: str, options: dict[str, Any]) -> Settings:
    for name in options.keys() - OPTION_NAMES:
        raise unknown("option", name, OPTION_NAMES)
    return Settings(method, **options)


def run(
    instance: Instance,
    settings: Settings,
    progress: Progress | None = None,
    clock: Clock | None = None,
) -> Result:
    instance._require_radio()
    supervisor = Supervisor(clock := Clock(settings.time_limit, clock))
    tracker = Tracker(instance, settings, supervisor.relayed(checks.callback(progress)), clock)
    with clock.catching_interrupts():
        loads = _prepare(tracker)  # Here, so that there is a bound however early the work stops.
        supervisor.run(lambda: _run_on(tracker, loads))
    return tracker.result()


def run_method(tracker: Tracker) -> None:
    """A solve inside work that is already supervised."""
    _run_on(tracker, _prepare(tracker))


def _prepare(tracker: Tracker) -> Loads:
    entry_point(tracker.settings)
    loads = loads_of(tracker.instance)
    tracker.tighten(_first_bound(tracker, loads), "degree bound")
    return loads


def _run_on(tracker: Tracker, loads: Loads) -> None:
    module, _, function = entry_point(tracker.settings).partition(":")
    if not loads.size:
        return
    if loads.size > _MANY_LINKS and _may_open_greedily(tracker.settings):
        from cutsolver.heuristics.greedy import greedy, shortlist

        few = shortlist(loads)
        tracker.offer(few.link[greedy(few)], "greedy")
    try:
        getattr(importlib.import_module(f"cutsolver.{module}"), function)(tracker, loads)
    except ModelTooLarge as error:
        raise tracker.instance._error(str(error)) from None


def _may_open_greedily(settings: Settings) -> bool:
    builds_on_greedy = METHODS[settings.method].exact or settings.method == "local-search"
    return builds_on_greedy and settings.uses("greedy")


def entry_point(settings: Settings) -> str:
    """Where the work is done. What the method cannot serve is refused by name."""
    name = choose("method", settings.method, METHODS)
    method, requests = METHODS[name], settings.requests()
    if settings.bandwidth is not None and settings.objective != "rate":
        raise InputError("--bandwidth needs --objective rate")
    problem, cause = "basic", ""
    for option, kind in (
        ("channels", "channels"),
        ("power_control", "power"),
        ("objective", "rate"),
    ):
        if option in requests:
            if kind == "rate" and cause:
                raise InputError(f"--objective rate cannot be combined with {cause}")
            problem, cause = kind, settings.flag(option)
    if getattr(method, problem) is None:
        able = ", ".join(other for other in METHODS if getattr(METHODS[other], problem))
        raise InputError(f"the method {name} cannot serve {cause}; these can: {able}")
    for option in requests:
        if option not in PROBLEM_OPTIONS and not _serves(method, settings, option, problem):
            context = f" with {cause}" if cause and option in method.options else ""
            raise InputError(f"the method {name} cannot serve {settings.flag(option)}{context}")
    return str(getattr(method, problem))


def _serves(method: Method, settings: Settings, option: str, problem: str) -> bool:
    if option == "engine" and settings.engine == "scip" and settings.method == "auto":
        return problem != "rate"
    if option == "heuristics" and (problem != "basic" or settings.method == "search"):
        only_in_the_tree = {"link-removal", "sdp"} & set(settings.heuristics or ())
        return option in method.options and not only_in_the_tree
    if option in _CUTS and (problem == "rate" or (problem, option) == ("power", "lifting")):
        return False
    if option in ("fractional", "cliques") and settings.engine == "highs":
        return False
    return option in method.options


def _first_bound(tracker: Tracker, loads: Loads) -> float:
    if tracker.settings.objective == "rate":
        rates, bandwidth = solo_rates(tracker.instance, loads), tracker.settings.bandwidth or 1
        with np.errstate(over="ignore"):
            worth = loads.weight * rates * bandwidth
            factors = loads.weight * bandwidth, rates * bandwidth, worth
        for values in factors if loads.size else ():
            if not LEAST_VALUE <= values.max() <= MOST_VALUE * 1000:
                raise tracker.instance._error(
                    f"weight times rate times bandwidth is outside the limits of {LEAST_VALUE:g} "
                    f"to {MOST_VALUE * 1000:g}; scale the weights or --bandwidth"
                )
        loads = loads._replace(weight=worth)
    return loads.degree_bound()
