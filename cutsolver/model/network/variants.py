"""Changed copies of a network for the solvers. Unlike `Instance.replace`, they check nothing."""

import copy
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from cutsolver.model.network.facts import FACTS, LINK_FACTS
from cutsolver.model.network.network import Network, details
from cutsolver.model.network.usable import usable_links
from cutsolver.runtime.arrays import Ints

_Network = TypeVar("_Network", bound=Network)

_OUTSIDE_THE_SET_UP = (
    *(fact.attribute for fact in FACTS if fact.keeps_set_up),
    "constraints",
    "power_budgets",
    "name",
)


def variant(original: _Network, links: Ints | None = None, **changes: Any) -> _Network:
    """A copy with attributes changed and a set-up of its own.

    With `links`, which may repeat, it has only those, and none of their duties or constraints.
    """
    subset = {} if links is None else _link_attributes(original, links)
    other = sharing_set_up(original, **(subset | changes))
    now_given = {fact.key for fact in FACTS if fact.attribute in changes}
    missing = tuple(key for key in details(original).missing if key not in now_given)
    return with_details(other, missing=missing, usable=usable_links(other), prepared={})


def over_pairs(original: _Network, senders: Ints, receivers: Ints, links: Ints) -> _Network:
    """A variant whose links are these pairs of nodes, which may be no links of the original.

    `links` holds each pair's link in the original, or -1 for a pair that then gets the defaults.
    """
    attributes: dict[str, Any] = {"senders": senders, "receivers": receivers, "constraints": ()}
    for fact in LINK_FACTS:
        values = getattr(original, fact.attribute)
        attributes[fact.attribute] = None
        if values is not None and not fact.is_duty:
            default = np.full((1, *values.shape[1:]), fact.stored_default, values.dtype)
            attributes[fact.attribute] = np.concatenate((values, default))[links]
    return variant(original, **attributes)


def with_further_links(
    original: _Network, senders: Ints, receivers: Ints, threshold: float
) -> _Network:
    """A variant with these pairs of nodes after its own links, and defaults for their facts."""
    attributes: dict[str, Any] = {
        "senders": np.append(original.senders, senders),
        "receivers": np.append(original.receivers, receivers),
    }
    for fact in LINK_FACTS:
        values = getattr(original, fact.attribute)
        if values is not None:
            default = threshold if fact.key == "threshold" else fact.stored_default
            further = np.full((len(senders), *values.shape[1:]), default, values.dtype)
            attributes[fact.attribute] = np.concatenate((values, further))
    return variant(original, **attributes)


def sharing_set_up(original: _Network, **changes: Any) -> _Network:
    """A copy that shares the loads and all other set-up, which must not depend on the `changes`."""
    other = copy.copy(original)
    for name, value in changes.items():
        if isinstance(value, np.ndarray):
            value = value.view()
            value.flags.writeable = False
        vars(other)[name] = value
    return other


def with_rules_of(source: Network, kept: _Network, **changes: Any) -> _Network:
    """A variant that was `kept` in the set-up, with the weights and the rules of `source`."""
    current = {name: getattr(source, name) for name in _OUTSIDE_THE_SET_UP}
    return sharing_set_up(kept, **(current | changes))


def with_details(original: _Network, **changes: Any) -> _Network:
    """A copy with fields of its `Details` changed."""
    return sharing_set_up(original, _details=replace(details(original), **changes))


def with_current_function(instance: _Network) -> _Network:
    """The network with its SINR function's values as they are now, if it has such a function.

    A user's function may read data that change between two of our calls. So each call asks again
    for the links' SINRs alone, and starts a new set-up.
    """
    function = details(instance).function
    if function is None:
        return instance
    own_gain, own_noise = function.alone(instance.link_count)
    gain = np.zeros_like(instance.gain)
    gain[instance.senders, instance.receivers] = own_gain
    current = variant(instance, gain=gain, noise=np.tile(own_noise, 2))
    return with_details(current, function=function.afresh())


def _link_attributes(original: Network, links: Ints) -> dict[str, Any]:
    attributes: dict[str, Any] = {
        "senders": original.senders[links],
        "receivers": original.receivers[links],
        "constraints": (),
    }
    for fact in LINK_FACTS:
        values = getattr(original, fact.attribute)
        attributes[fact.attribute] = None if values is None or fact.is_duty else values[links]
    return attributes
