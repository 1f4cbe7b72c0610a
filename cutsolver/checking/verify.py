"""`verify`: hold any solution, ours or another's, to the rule."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from cutsolver.checking import frame_verifier, schedule_verifier, set_verifier
from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.listed import document_of, list_at, listed_links
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.stated import Audit, Exactness
from cutsolver.checking.stated_schedule import audit_schedule
from cutsolver.model.curves import RATES, Table, curve_of
from cutsolver.model.features import PLAIN, Support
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
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.errors import InputError, located, warn
from cutsolver.runtime.stored_names import exported

_KEYS_WITHOUT_WEIGHTS = {
    *("format", "status", "lower_bound", "upper_bound", "gap", "seconds", "method", "closed_by"),
    *("statistics", "objective", "power_control", "channels", "bandwidth", "links"),
}
"""All keys of a result of the two releases that did not store the weights given to `solve`."""


@exported
@dataclass(frozen=True)
class Verification:
    """What `verify` returns. It is true, and `feasible`, when there are no faults.

    Attributes:
        value: The solution's weight, sum-rate, size or length.
        faults: Each way in which it is infeasible, or states a false number.
        links: For a set of links, each with its recomputed SINR.
        trusted: The solution's fields that cannot be recomputed, such as its upper bound.
    """

    value: float
    faults: tuple[str, ...]
    links: tuple[ActiveLink, ...] = ()
    trusted: tuple[str, ...] = ()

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
    """Hold a solution to the SINR rule, and recompute the numbers that it states.

    Args:
        instance: The network.
        solution: A result of any command, its dictionary or file, (sender, receiver) pairs, or
            a mask or indices of the links. In a conflict graph, distinct numbers are vertices.
        power_control: Ask whether any powers within the caps make the set work.
        channels: How many the solution may use. By default, as many as it says.
        encoding: Of a file that is not Unicode.
    """
    require_instance(instance, "verify")
    validation.switch(power_control, "power_control")
    document, place = document_of(instance, solution, "the solution", encoding)
    if power_control or "nodes" in document:
        require_gains(instance, "--power-control" if power_control else "a packing")
    if "nodes" not in document and "slots" not in document:
        # A bare list of links is judged by its rates where there is no threshold to meet.
        bare = {} if instance.thresholds.all() else {"objective": "rate"}
        return _link_set(instance, bare | document, place, power_control, channels)
    with located(place):
        if power_control or (channels is not None and "nodes" in document):
            raise InputError("--power-control and --channels apply to a set of links only")
        if "nodes" in document:
            Model(instance).require(Support("a packing", PLAIN))
            return _packing(instance, document)
        return _schedule(instance, document, channels)


def _asked(document: dict[str, Any], **changes: Any) -> ProblemOptions:
    """The problem that a document states."""
    stated = {key: document[key] for key in PROBLEM_OPTIONS if document.get(key) is not None}
    return ProblemOptions(**stated | changes)


def _link_set(
    instance: Instance,
    document: dict[str, Any],
    place: str,
    power_control: bool,
    channels: int | None,
) -> Verification:
    with located(place):
        if channels is None:  # Where no one says how many there are, any channel will do.
            channels = document.get("channels", 1 if instance.channel_labels else 2**63 - 1)
        channels = validation.whole(channels, "channels", 1)
        asked = _asked(document, channels=channels if instance.channel_labels else 1)
        if power_control and (asked.has_levels or instance.levels is not None):
            raise InputError("--power-control cannot be combined with a solution at power levels")
    model = Model.of(instance, asked)
    model = model if instance.channel_labels else replace(model, channels=channels)
    if power_control and instance.rate_table is None:
        require_radio(instance)
    with located(place):
        return _judged_set(model, document, power_control)


def _judged_set(model: Model, document: dict[str, Any], power_control: bool) -> Verification:
    instance = model.instance
    chosen, entries, faults = listed_links(instance, document)
    if not _is_unsolved(model, document, chosen):
        faults += set_verifier.broken_rules(model, chosen.links)
    if power_control and isinstance(model.curve, Table):
        instance = at_least_steps(instance, _claimed_steps(instance, document))
        model = replace(model, instance=instance)
    if power_control or (document.get("power_control") is False and not model.chooses_powers):
        chosen = chosen._replace(powers=None)
    if power_control:
        powered = with_least_powers(instance, chosen)
        faults += [] if powered else ["no powers within the caps make these links work together"]
        chosen = powered or chosen
    faults += set_verifier.faults(model, chosen)
    rates = set_verifier.rates(model, chosen) if model.rated else None
    audit = Audit(document, Exactness.of_set(model))
    links = set_verifier.describe(instance, chosen, rates)
    if not faults:  # The numbers of an infeasible set would only repeat its faults.
        _audit_link_set(audit, model, chosen, rates, entries, power_control)
    value = set_verifier.objective_value(model, chosen, rates)
    return Verification(value, (*faults, *audit.faults), links, audit.trusted)


def _is_unsolved(model: Model, document: dict[str, Any], chosen: Activation) -> bool:
    """A solve that found no way to keep the rules returns no links, and says so by its status."""
    if len(chosen.links) or document.get("status") in (None, "optimal", "feasible"):
        return False
    return bool(set_verifier.broken_rules(model, chosen.links))


def _audit_link_set(
    audit: Audit,
    model: Model,
    chosen: Activation,
    rates: Floats | None,
    entries: list[dict[str, Any]],
    new_powers: bool,
) -> None:
    """With `new_powers`, the stated SINRs and rates belong to powers that are not being checked."""
    document, instance = audit.document, model.instance
    weighted = _under_stated_weights(model, document, chosen)
    if not (new_powers and rates is not None):
        _audit_bounds(audit, weighted, chosen, rates)
    # Bare links may be a part of a result, and then have the SINRs of the whole.
    if not new_powers and document.keys() - {"links", "objective"}:
        if rates is None and any("rate" in entry for entry in entries):
            rates = set_verifier.rates(replace(model, curve=curve_of(instance)), chosen)
        truth = set_verifier.describe(instance, chosen, rates)
        audit.links(entries, truth, ("sinr", "rate", "step", "power"))
    if "converged" in document:
        audit.confirm("converged")
        if document["converged"] != (document.get("status") == "equilibrium"):
            audit.faults.append("converged contradicts the status")
    if isinstance(optimum := document.get("optimum"), dict):
        faults = _link_set(instance, optimum, "optimum", False, None).faults
        audit.faults += [f"optimum: {fault}" for fault in faults]


def _under_stated_weights(model: Model, document: dict[str, Any], chosen: Activation) -> Model:
    """A result carries the weights of its links, if `solve` was given others than the network's."""
    if document.get("weights") is None:
        return model
    weights = model.instance.weights.copy()
    weights[chosen.links] = validation.one_each(
        document["weights"], len(chosen.links), "weights", "links[{}]".format, signed=True
    )
    return replace(model, instance=variant(model.instance, weights=weights))


def _audit_bounds(audit: Audit, model: Model, chosen: Activation, rates: Floats | None) -> None:
    if _is_unsolved(model, audit.document, chosen):
        audit.no_answer()
        return
    audit.exactness = Exactness.of_set(model)
    value = set_verifier.objective_value(model, chosen, rates)
    if audit.exactness.whole and rates is None:  # The sum may have more digits than a float.
        value = round(sum(map(Fraction, model.instance.weights[chosen.links].tolist())))
    stated = audit.number("lower_bound")
    if (
        stated is not None
        and not audit.exactness.states(stated, value)
        and _may_omit_weights(audit.document, model, stated)
    ):
        warn(
            f"the result states the value {plain(stated)}, but under this network's weights it is "
            f"worth {plain(value)}; the stated one is not confirmed, and is right only if the "
            "result is from an early version, which did not store weights given to solve"
        )
        audit.exactness = Exactness()
        audit.bounds_over(stated)
    else:
        audit.maximum(value)


def _may_omit_weights(document: dict[str, Any], model: Model, stated: float) -> bool:
    """Whether a release that did not store weights can have written just this document.

    Those knew neither rules, nor power levels, nor negative weights.
    """
    if document.keys() != _KEYS_WITHOUT_WEIGHTS or not document["links"]:
        return False
    return stated > 0 and not model.has_rules and model.levels is None


def _claimed_steps(instance: Instance, document: dict[str, Any]) -> Ints:
    """Powers are sought for the `step` or `rate` that each link states, or else the lowest."""
    steps, rates = np.zeros(instance.link_count, np.int64), step_columns(instance)[1]
    for number, entry in enumerate(list_at(document, "links")):
        entry = entry.to_dict() if isinstance(entry, ActiveLink) else entry
        if isinstance(entry, dict) and entry.keys() & {"step", "rate"}:
            with located(f"links[{number}]"):
                if "step" in entry:
                    step = validation.whole(entry["step"], "step", 0, len(rates) - 1)
                else:
                    step = int(np.searchsorted(rates, validation.number(entry["rate"], "rate")))
            steps[listed_links(instance, {"links": [entry]})[0].links] = min(step, len(rates) - 1)
    return steps


def _schedule(instance: Instance, document: dict[str, Any], channels: int | None) -> Verification:
    objective = OF_SCHEDULES[choose("objective", document.get("objective", "length"), OF_SCHEDULES)]
    rates = choose("rates", document.get("rates", "shannon"), RATES)
    if rates == "table" and instance.rate_table is None:
        raise InputError("the schedule has table rates, but the network has no --rate-table")
    asked = _asked(document, objective="rate", **({"channels": channels} if channels else {}))
    model = Model.of_schedule(instance, asked, objective, rates)
    require_radio(model.instance, model.rated)
    instance, slots, entries, faults = model.instance, [], [], []
    for number, slot in enumerate(list_at(document, "slots")):
        with located(f"slots[{number}]"):
            chosen, stated, strangers = listed_links(instance, slot)
            duration = validation.number(slot.get("duration"), "duration")
        slots.append((duration, chosen if model.chooses_powers else chosen._replace(powers=None)))
        entries.append(stated)
        faults += [f"slot {number}: {fault}" for fault in strangers]
    frame = frame_verifier.Frame.of(slots)
    verdict = schedule_verifier.judge(model, frame, _routes(document))
    faults += verdict.faults
    audit = Audit(document, Exactness.of_schedule(model))
    if not faults:
        audit_schedule(audit, model, frame, entries, verdict)
    return Verification(verdict.value, (*faults, *audit.faults), (), audit.trusted)


def _routes(document: dict[str, Any]) -> tuple[Route, ...]:
    routes = []
    for number, route in enumerate(list_at(document, "routes") if "routes" in document else ()):
        with located(f"routes[{number}]"):
            path = tuple(map(validation.identifier, list_at(route, "path")))
            source, destination = (
                validation.identifier(route.get(k)) for k in ("source", "destination")
            )
            routes.append(
                Route(source, destination, path, validation.number(route.get("amount"), "amount"))
            )
    return tuple(routes)


def _packing(instance: Instance, document: dict[str, Any]) -> Verification:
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
