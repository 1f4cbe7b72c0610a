"""From the arguments of `explain` to a problem, a solution and a link."""

import numbers
from collections.abc import Iterable
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from cutsolver.checking.broadcast_powers import with_least_signals
from cutsolver.checking.listed import document_of, listed_links
from cutsolver.checking.set_verifier import Activation, channels_of
from cutsolver.checking.stated_set import is_unsolved
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import BudgetShorthands
from cutsolver.model.model import Model
from cutsolver.model.network.facts import in_linear_units
from cutsolver.model.network.naming import link_of
from cutsolver.model.network.network import details
from cutsolver.model.network.power_budgets import SHORTHANDS
from cutsolver.model.objectives import LENGTH, RATE
from cutsolver.model.options import PROBLEM_OPTIONS, ProblemOptions
from cutsolver.model.settings import Settings
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, located, quote, warn
from cutsolver.studies.explaining.problem import Problem
from cutsolver.studies.explaining.schedule_problem import ScheduleProblem
from cutsolver.studies.explaining.set_problem import SetProblem

_LIMITS = ("time_limit", "threads", "seed")
_ONLY_FOR_SETS = ("serve_all", "circuit_power", "amplifier_efficiency")


class ExplainKeywords(BudgetShorthands, total=False):
    """Those that pose a problem of `solve` or of `schedule`, and the limits."""

    objective: str | None
    weights: ArrayLike | None
    channels: int | None
    power_control: bool | None
    power_levels: Iterable[Any] | None
    power_levels_dbm: Iterable[Any] | None
    serve_all: bool | None
    bandwidth: float | None
    circuit_power: float | None
    amplifier_efficiency: float | None
    schedule: bool | None
    rates: str | None
    time_limit: float | None
    threads: int | None
    seed: int | None


class Solution(NamedTuple):
    """A set of links as a user brought it."""

    chosen: Activation
    faults: list[str]
    """One for each of its entries that the network lacks."""


def is_about_a_schedule(keywords: dict[str, Any]) -> bool:
    """Whether the keywords, of which none is None, ask for a problem of `schedule`."""
    if "schedule" in keywords and validation.switch(keywords["schedule"], "schedule"):
        return True
    objective = keywords.get("objective")
    return "rates" in keywords or (isinstance(objective, str) and objective == LENGTH.name)


def read_request(
    instance: Instance, solution: Any, keywords: dict[str, Any], encoding: str | None
) -> tuple[Problem, Solution | None]:
    """The problem, and the set of links if there is one. Keywords go before a result's own."""
    given = in_linear_units({key: value for key, value in keywords.items() if value is not None})
    changes = {key: given[key] for key in (*SHORTHANDS, "weights") if key in given}
    if changes:
        instance = instance.replace(**changes)
    settings = Settings(**{key: given[key] for key in _LIMITS if key in given})

    document: dict[str, Any] = {}
    place = ""
    if solution is not None:
        document, place = document_of(instance, solution, "the solution", encoding)
    stated = {key: document.get(key) for key in (*PROBLEM_OPTIONS, "rates")}
    asked = {key: value for key, value in stated.items() if value is not None} | given

    if "slots" in document or is_about_a_schedule(asked):
        if solution is not None and "slots" not in document:
            raise InputError(f"{place} is one set of links, but the problem is a schedule")
        return _schedule_problem(instance, asked, settings), None

    options = {key: asked[key] for key in PROBLEM_OPTIONS if key in asked}
    if solution is None:
        return SetProblem(instance, ProblemOptions(**options), settings), None
    if document.get("weights") is not None and "weights" not in given:
        warn("the result was found under weights of its own; pass them again, or they are not used")
    with located(place):
        options = _implied_options(instance, document) | options
    problem = SetProblem(instance, ProblemOptions(**options), settings)
    model = problem.model
    with located(place):
        return problem, _solution_of(model, document)


def _schedule_problem(instance: Instance, asked: dict[str, Any], settings: Settings) -> Problem:
    for key in _ONLY_FOR_SETS:
        if asked.get(key, False) is not False:
            raise InputError(f"--{key.replace('_', '-')} cannot be combined with a schedule")
    of_a_slot = {key: asked[key] for key in PROBLEM_OPTIONS if key in asked}
    of_a_slot["objective"] = RATE.name
    options = ProblemOptions(**of_a_slot)
    objective = asked.get("objective", LENGTH.name)
    return ScheduleProblem(instance, options, settings, objective, asked.get("rates"))


def _implied_options(instance: Instance, document: dict[str, Any]) -> dict[str, Any]:
    """What a bare list of links says about its problem."""
    implied: dict[str, Any] = {}
    if (instance.thresholds == 0).any():
        implied["objective"] = RATE.name
    if instance.channel_labels is None:
        chosen = listed_links(instance, document).chosen
        implied["channels"] = int(channels_of(chosen).max(initial=0)) + 1
    return implied


def _solution_of(model: Model, document: dict[str, Any]) -> Solution | None:
    """The set that a document lists, or None for the result of a solve that has found none."""
    chosen, entries, faults = listed_links(model.instance, document)
    if is_unsolved(model, document, chosen):
        return None
    states_powers = any("power" in entry for entry in entries)
    if model.power_control and not model.rated and entries and not states_powers:
        chosen = with_least_signals(model.instance, chosen._replace(powers=None)) or chosen
    elif document.get("power_control") is False and not model.chooses_powers:
        chosen = chosen._replace(powers=None)  # As in `verify`, it is judged at today's powers.
    return Solution(chosen, faults)


def link_index(instance: Instance, link: Any) -> int:
    """The link behind an index, a pair of ids, the text "SENDER,RECEIVER", or a vertex's id."""
    if isinstance(link, numbers.Real):
        return validation.whole(link, "the link's index", 0, instance.link_count - 1)
    if not isinstance(link, str) or details(instance).conflicts is not None:
        return link_of(instance, link)
    commas = [place for place, character in enumerate(link) if character == ","]
    if not commas:
        raise InputError(f"a link is SENDER,RECEIVER, not {quote(link)}")
    # An id may itself hold a comma.
    readings = [(link[:comma].strip(), link[comma + 1 :].strip()) for comma in commas]
    known = [ends for ends in readings if details(instance).index.keys() >= set(ends)]
    return link_of(instance, (known or readings)[0])
