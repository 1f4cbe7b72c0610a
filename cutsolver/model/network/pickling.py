"""An instance as plain data for `pickle` and `copy`, and back, also from each earlier release.

The state names no private class, so that it opens wherever those move. It holds no set-up either.
"""

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from cutsolver.model.network.conflicts import Conflicts
from cutsolver.model.network.facts import FACTS
from cutsolver.model.network.gains import PathLoss
from cutsolver.model.network.network import Details, Network, amend, details, freeze
from cutsolver.model.network.rate_table import checked_table
from cutsolver.model.network.sinr_function import SinrFunction
from cutsolver.model.network.usable import usable_links
from cutsolver.runtime.errors import InputError, quote

PICKLE_FORMAT = "cutsolver-pickle/1"

_DERIVED = ("index", "usable", "prepared")
"""The details that follow from the rest."""
_STORED_DETAILS = tuple(each.name for each in fields(Details) if each.name not in _DERIVED)


def state_of(instance: Network) -> dict[str, Any]:
    own = details(instance)
    attributes = {name: value for name, value in vars(instance).items() if name != "_details"}
    stored = {name: getattr(own, name) for name in _STORED_DETAILS}
    if own.law is not None:
        stored["law"] = asdict(own.law)
    if own.function is not None:
        stored["function"] = own.function.function
    if own.conflicts is not None:
        stored["conflicts"] = own.conflicts.vertices, own.conflicts.edges
        del attributes["gain"]  # It follows from the edges, and is far larger.
    return {"format": PICKLE_FORMAT, "attributes": attributes, "details": stored}


def restore(instance: Network, state: dict[str, Any]) -> None:
    """Fill an empty instance from its state."""
    if "format" not in state:
        state = _upgraded(state)
    if state["format"] != PICKLE_FORMAT:
        raise InputError(
            f"a later version of cutsolver pickled this instance, as {quote(state['format'])}"
        )
    stored = dict(state["details"])
    if stored.get("law") is not None:
        stored["law"] = PathLoss(**stored["law"])
    if stored.get("function") is not None:
        stored["function"] = SinrFunction(stored["function"])
    if stored.get("conflicts") is not None:
        stored["conflicts"] = Conflicts(*stored["conflicts"])
        freeze(instance, gain=stored["conflicts"].gains())
    freeze(instance, _details=Details(**stored), **state["attributes"])

    # Facts that were added since it was stored take their defaults.
    for fact in FACTS:
        if fact.attribute not in state["attributes"]:
            freeze(instance, **fact.attributes(None, instance))
    conflicts = details(instance).conflicts
    names = instance.ids if conflicts is None else conflicts.vertices
    index = {name: number for number, name in enumerate(names)}
    amend(instance, index=index, usable=usable_links(instance))


def _upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """The state of an instance that release 1.0.0 or an earlier one pickled as its `__dict__`."""
    attributes = {name: value for name, value in state.items() if name not in _EARLIER_PRIVATE}
    earlier = vars(state["_details"]) if "_details" in state else _first_details(state)
    stored = {name: earlier[name] for name in _STORED_DETAILS if name in earlier}
    stored["missing"] = tuple(stored["missing"])
    stored["doubts"] = tuple(stored.get("doubts", ()))
    if (law := stored.get("law")) is not None:
        stored["law"] = vars(law)
    if (function := stored.get("function")) is not None:
        stored["function"] = function.function
    if (graph := stored.get("conflicts")) is not None:
        stored["conflicts"] = graph.vertices, graph.edges
        del attributes["gain"]
    if attributes.get("rate_table") is not None:
        attributes["rate_table"] = checked_table(attributes["rate_table"])
    if "threshold" in stored["missing"]:  # The first release held 1 in its place.
        attributes["thresholds"] = np.zeros(len(attributes["senders"]))
    return {"format": PICKLE_FORMAT, "attributes": attributes, "details": stored}


_FIRST_DETAILS = ("missing", "links_listed", "threshold", "source")
_EARLIER_PRIVATE = {f"_{name}" for name in ("details", *_FIRST_DETAILS, *_DERIVED)}


def _first_details(state: dict[str, Any]) -> dict[str, Any]:
    """The details of the first release, which were attributes with an underscore."""
    earlier = {name: state[f"_{name}"] for name in _FIRST_DETAILS}
    if state["exponent"] is not None:
        earlier["law"] = PathLoss(state["exponent"], state["reference_distance"])
    return earlier
