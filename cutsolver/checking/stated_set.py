"""Compare the bounds, SINRs and rates that a result states with what its set of links gives."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.stated import LINK_NUMBERS, Audit, Exactness, claims_a_solution
from cutsolver.model.curves import curve_of
from cutsolver.model.model import Model
from cutsolver.model.network.variants import variant
from cutsolver.model.results.result import plain
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import warn

_KEYS_WITHOUT_WEIGHTS = {
    *("format", "status", "lower_bound", "upper_bound", "gap", "seconds", "method", "closed_by"),
    *("statistics", "objective", "power_control", "channels", "bandwidth", "links"),
}
"""All keys of a result of the two releases that did not store the weights given to `solve`."""


def is_unsolved(model: Model, document: dict[str, Any], chosen: Activation) -> bool:
    """Whether the document is of a solve that found no way to keep the rules.

    Such a result lists no links, and says by its status that this is no solution.
    """
    if len(chosen.links) or claims_a_solution(document):
        return False
    return bool(set_verifier.broken_rules(model, chosen.links))


def audit_set(
    audit: Audit,
    model: Model,
    chosen: Activation,
    rates: Floats | None,
    entries: list[dict[str, Any]],
    new_powers: bool,
) -> None:
    """Test every number that a feasible set's document states. `entries` are its stated links.

    With `new_powers`, the stated SINRs and rates belong to powers that are not being checked.
    """
    document = audit.document
    weighted = _under_stated_weights(model, document, chosen)
    value_has_changed = new_powers and (rates is not None or model.objective.least_power)
    if not value_has_changed:
        _audit_bounds(audit, weighted, chosen, rates)

    # Bare links may be a part of a result, and then have the SINRs of the whole.
    is_bare = document.keys() <= {"links", "objective"}
    if not new_powers and not is_bare:
        if rates is None and any("rate" in entry for entry in entries):
            rates = set_verifier.rates(replace(model, curve=curve_of(model.instance)), chosen)
        truth = set_verifier.describe(model.instance, chosen, rates)
        audit.links(entries, truth, LINK_NUMBERS)

    if "converged" in document:  # It is the result of a game.
        audit.confirm("converged")
        if document["converged"] != (document.get("status") == "equilibrium"):
            audit.faults.append("converged contradicts the status")


def _under_stated_weights(model: Model, document: dict[str, Any], chosen: Activation) -> Model:
    """The model with the weights that a result carries, if `solve` was given its own."""
    if document.get("weights") is None:
        return model
    weights = model.instance.weights.copy()
    weights[chosen.links] = validation.one_each(
        document["weights"], len(chosen.links), "weights", "links[{}]".format, signed=True
    )
    return replace(model, instance=variant(model.instance, weights=weights))


def _audit_bounds(audit: Audit, model: Model, chosen: Activation, rates: Floats | None) -> None:
    """Test the stated bounds against the set's value. `model` has the stated weights."""
    if is_unsolved(model, audit.document, chosen):
        audit.no_answer(minimised=model.objective.least_power)
        return
    audit.exactness = Exactness.of_set(model)
    value = set_verifier.objective_value(model, chosen, rates)
    if model.objective.least_power:
        audit.minimum(abs(value))
        return
    if audit.exactness.whole and rates is None:  # The sum may have more digits than a float.
        terms = set_verifier.terms_of_value(model.instance, chosen, None)
        value = round(sum(map(Fraction, terms.tolist())))
    stated = audit.number("lower_bound")
    if stated is None or audit.exactness.states(stated, value):
        audit.maximum(value)
    elif _may_omit_weights(audit.document, model, stated):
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
