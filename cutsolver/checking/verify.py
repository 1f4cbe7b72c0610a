"""`verify`: test any solution, ours or another's, and the numbers that it states.

A solution is a set of links, a schedule, or a packing of nodes. Each goes through the same steps:
its document gives the problem and the answer, a verifier judges the answer, and if that is feasible
an `Audit` compares the document's numbers with the recomputed ones.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cutsolver.checking import frame_verifier, schedule_verifier, set_verifier
from cutsolver.checking.broadcast_powers import with_least_signals
from cutsolver.checking.listed import document_of, list_at, listed_links
from cutsolver.checking.set_verifier import Activation, channels_of
from cutsolver.checking.stated import Audit, Exactness, claims_a_solution
from cutsolver.checking.stated_schedule import audit_schedule
from cutsolver.checking.stated_set import audit_set, is_unsolved
from cutsolver.model.curves import RATES, Table
from cutsolver.model.features import PLAIN, F, Support
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.model import Model
from cutsolver.model.modes import at_least_steps, step_columns
from cutsolver.model.network.naming import node_pair
from cutsolver.model.network.requirements import require_gains, require_radio
from cutsolver.model.network.variants import variant
from cutsolver.model.objectives import OF_SCHEDULES
from cutsolver.model.options import PROBLEM_OPTIONS, ProblemOptions
from cutsolver.model.results.result import ActiveLink, plain
from cutsolver.model.results.schedule import Route
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.constants import MAX_CHANNELS
from cutsolver.runtime.errors import InputError, located
from cutsolver.runtime.stored_names import exported

_ANY_NUMBER_OF_CHANNELS = 2**63 - 1


@exported
@dataclass(frozen=True)
class Verification:
    """What `verify` returns. It is true, and `feasible`, when there are no faults.

    Attributes:
        value: The solution's weight, sum-rate, total power, size or length.
        faults: Each way in which it is infeasible, or states a false number.
        links: For a set of links, each with its recomputed SINR.
        trusted: The solution's fields that cannot be recomputed, such as its upper bound.
        has_solution: False for the result of a run that ended without one. Its `value` then
            means nothing.
    """

    value: float
    faults: tuple[str, ...]
    links: tuple[ActiveLink, ...] = ()
    trusted: tuple[str, ...] = ()
    has_solution: bool = True

    @property
    def feasible(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.feasible

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": "cutsolver-verification/1",
            "feasible": self.feasible,
            "value": plain(self.value),
            "faults": list(self.faults),
            "trusted": list(self.trusted),
            "links": [link.to_dict() for link in self.links],
        }


@public
def verify(
    instance: Instance,
    solution: Any,
    *,
    power_control: bool = False,
    channels: int | None = None,
    encoding: str | None = None,
) -> Verification:
    """Test that a solution is feasible, and recompute the numbers that it states.

    Args:
        instance: The network.
        solution: A result of any command, its dictionary or file, (sender, receiver) pairs, or
            a mask or indices of the links. An array of booleans may have a row for each channel.
            In a conflict graph, distinct numbers are vertices. A file may also be another
            solver's solution of a model from `export`.
        power_control: Ask whether any powers within the caps make the set work.
        channels: How many the solution may use. By default, as many as it says.
        encoding: Of a file that is not Unicode.
    """
    require_instance(instance, "verify")
    validation.switch(power_control, "power_control")
    document, place = document_of(instance, solution, "the solution", encoding)
    is_packing = "nodes" in document
    is_schedule = "slots" in document
    if power_control or is_packing:
        require_gains(instance, "--power-control" if power_control else "a packing")

    if not is_packing and not is_schedule:
        if (instance.thresholds == 0).any():
            # A bare list of links is judged by its rates where there is no threshold to meet.
            document = {"objective": "rate"} | document
        return _verify_set(instance, document, place, power_control, channels)

    with located(place):
        if power_control or (is_packing and channels is not None):
            raise InputError("--power-control and --channels apply to a set of links only")
        if is_packing:
            return _verify_packing(instance, document)
        return _verify_schedule(instance, document, channels)


def _stated_options(document: dict[str, Any], **changes: Any) -> ProblemOptions:
    """The problem that a document states, with some options replaced."""
    stated = {key: document[key] for key in PROBLEM_OPTIONS if document.get(key) is not None}
    return ProblemOptions(**stated | changes)


# A set of links


def _verify_set(
    instance: Instance,
    document: dict[str, Any],
    place: str,
    power_control: bool,
    channels: int | None,
) -> Verification:
    """Build the model that a set's document states, and judge the set under it.

    Only errors in the document are given its `place`. Those of the network name their own.
    """
    has_own_channels = bool(instance.channel_labels)
    with located(place):
        if channels is None:  # Where no one says how many there are, any channel will do.
            channels = document.get("channels", 1 if has_own_channels else _ANY_NUMBER_OF_CHANNELS)
        channels = validation.whole(channels, "channels", 1)
        modelled = channels if has_own_channels else min(channels, MAX_CHANNELS)
        options = _stated_options(document, channels=modelled)
        if power_control and (options.has_levels or instance.levels is not None):
            raise InputError("--power-control cannot be combined with a solution at power levels")

    model = Model.of(instance, options)
    if not has_own_channels:  # The count is set afterwards, as it may be over the solvers' limit.
        model = replace(model, channels=channels)
    if power_control and instance.rate_table is None:
        require_radio(instance)
    with located(place):
        return _judge_set(model, document, power_control)


def _judge_set(model: Model, document: dict[str, Any], power_control: bool) -> Verification:
    """The verdict on a set. With `power_control`, its least powers replace the stated ones."""
    instance = model.instance
    chosen, entries, faults = listed_links(instance, document)
    has_solution = not is_unsolved(model, document, chosen)
    if has_solution:
        faults += set_verifier.broken_rules(model, chosen.links)

    if power_control:
        chosen = chosen._replace(powers=None)
        powered = _with_sought_powers(model, chosen, _claimed_steps(model, document))
        if powered is None:
            faults.append("no powers within the caps make these links work together")
        else:
            chosen = powered
    elif document.get("power_control") is False and not model.chooses_powers:
        # A result at fixed powers is judged at the caps. A bare list keeps the powers it states.
        chosen = chosen._replace(powers=None)

    faults += set_verifier.faults(model, chosen)
    rates = set_verifier.rates(model, chosen) if model.rated else None
    links = set_verifier.describe(instance, chosen, rates)
    audit = Audit(document, Exactness.of_set(model))
    if not faults:  # The numbers of an infeasible set would only repeat its faults.
        audit_set(audit, model, chosen, rates, entries, new_powers=power_control)
        audit.faults += _faults_of_optimum(instance, document)
    value = set_verifier.objective_value(model, chosen, rates)
    if model.objective.least_power:
        value = abs(value)
    return Verification(value, (*faults, *audit.faults), links, audit.trusted, has_solution)


def _with_sought_powers(
    model: Model, chosen: Activation, steps: dict[tuple[int, int], int]
) -> Activation | None:
    """The set with the least powers at which each entry works and reaches its step, or None."""
    if F.RADIOS | F.MIN_RATES in model.features:
        raise InputError(
            "--power-control cannot be combined with a min_rate where nodes have several radios; "
            "state the powers"
        )
    # Each entry becomes a link of its own, since a link may have another step on each channel.
    by_entry = variant(model.instance, chosen.links)
    if steps:
        entries = zip(chosen.links.tolist(), channels_of(chosen).tolist(), strict=True)
        by_entry = at_least_steps(by_entry, np.array([steps.get(entry, 0) for entry in entries]))
    powered = with_least_signals(by_entry, chosen._replace(links=np.arange(len(chosen.links))))
    return None if powered is None else chosen._replace(powers=powered.powers)


def _faults_of_optimum(instance: Instance, document: dict[str, Any]) -> list[str]:
    """The result of a game may hold a second result, the optimum that it is compared with."""
    optimum = document.get("optimum")
    if not isinstance(optimum, dict):
        return []
    verdict = _verify_set(instance, optimum, "optimum", power_control=False, channels=None)
    return [f"optimum: {fault}" for fault in verdict.faults]


def _claimed_steps(model: Model, document: dict[str, Any]) -> dict[tuple[int, int], int]:
    """By link and channel, the step of the rate table that an entry's `step` or `rate` claims."""
    instance = model.instance
    steps: dict[tuple[int, int], int] = {}
    if not isinstance(model.curve, Table):
        return steps
    _, rates = step_columns(instance)
    top_step = len(rates) - 1
    for number, entry in enumerate(list_at(document, "links")):
        if isinstance(entry, ActiveLink):
            entry = entry.to_dict()
        if not (isinstance(entry, dict) and entry.keys() & {"step", "rate"}):
            continue
        with located(f"links[{number}]"):
            if "step" in entry:
                step = validation.whole(entry["step"], "step", 0, top_step)
            else:
                rate = validation.number(entry["rate"], "rate")
                step = min(int(np.searchsorted(rates, rate)), top_step)
        named = listed_links(instance, {"links": [entry]}).chosen
        if len(named.links):
            steps[named.links.item(), channels_of(named).item()] = step
    return steps


# A schedule


def _verify_schedule(
    instance: Instance, document: dict[str, Any], channels: int | None
) -> Verification:
    """Read a schedule's slots and routes, and judge them under the model that it states."""
    model = _schedule_model(instance, document, channels)
    slots = []
    entries = []
    faults = []
    for number, slot in enumerate(list_at(document, "slots")):
        with located(f"slots[{number}]"):
            listed = listed_links(model.instance, slot)
            duration = validation.number(slot.get("duration"), "duration")
        chosen = listed.chosen if model.chooses_powers else listed.chosen._replace(powers=None)
        slots.append((duration, chosen))
        entries.append(listed.entries)
        faults += [f"slot {number}: {fault}" for fault in listed.faults]

    frame = frame_verifier.Frame.of(slots)
    verdict = schedule_verifier.judge(model, frame, _routes(document))
    faults += verdict.faults
    audit = Audit(document, Exactness.of_schedule(model))
    if not faults:
        audit_schedule(audit, model, frame, entries, verdict)
    has_solution = bool(slots) or claims_a_solution(document)
    return Verification(verdict.value, (*faults, *audit.faults), (), audit.trusted, has_solution)


def _schedule_model(instance: Instance, document: dict[str, Any], channels: int | None) -> Model:
    objective = choose("objective", document.get("objective", "length"), OF_SCHEDULES)
    rates = choose("rates", document.get("rates", "shannon"), RATES)
    if rates == "table" and instance.rate_table is None:
        raise InputError("the schedule has table rates, but the network has no --rate-table")
    # The document's objective is the whole schedule's, while the options describe one slot.
    changes: dict[str, Any] = {"objective": "rate"}
    if channels is not None:
        changes["channels"] = channels
    options = _stated_options(document, **changes)
    model = Model.of_schedule(instance, options, OF_SCHEDULES[objective], rates)
    require_radio(model.instance, model.rated)
    return model


def _routes(document: dict[str, Any]) -> tuple[Route, ...]:
    if "routes" not in document:
        return ()
    routes = []
    for number, route in enumerate(list_at(document, "routes")):
        with located(f"routes[{number}]"):
            path = tuple(map(validation.identifier, list_at(route, "path")))
            source = validation.identifier(route.get("source"))
            destination = validation.identifier(route.get("destination"))
            amount = validation.number(route.get("amount"), "amount")
        routes.append(Route(source, destination, path, amount))
    return tuple(routes)


# A packing of nodes


def _verify_packing(instance: Instance, document: dict[str, Any]) -> Verification:
    """Judge a set of nodes against its budget of interference. Its value is their number."""
    Model(instance).require(Support("a packing", PLAIN))
    budget = validation.number(document.get("budget"), "budget")
    ids = validation.index_of_ids(list_at(document, "nodes"))
    nodes = np.array([node_pair(instance, (node, node))[0] for node in ids], np.int64)
    total = set_verifier.packing_interference(instance, nodes)
    audit = Audit(document, Exactness(whole=True, summed=True))
    if not set_verifier.packing_fits(instance, nodes, budget):
        audit.faults.append(
            f"the squared interference is {total:.12g}, over the budget {budget:.12g}"
        )
    audit.maximum(len(nodes))
    audit.equal("interference", total)
    audit.at_least("relaxation_bound", len(nodes))
    audit.at_most("rounded", len(nodes))
    return Verification(len(nodes), tuple(audit.faults), (), audit.trusted)
