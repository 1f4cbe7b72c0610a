"""Read a user's decision, and compute its value. If it is infeasible, its working links count.

A *decision* is what a user's method or trained model answers: a mask, indices, a label for each
link, or a power for each link. A *label* is 0 for off, and 1 plus the channel for on. The first
functions turn these into an `Activation`, and `valuation` scores that.
"""

from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_name
from cutsolver.runtime.arguments.validation import plain_array
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.errors import InputError, quote

_POWER_SLACK = 1e-6
"""Relative. A power in single precision may miss its cap, its least value or a level by this."""
_UNDERFLOW = 1e-12
"""Relative to its cap. A link that fails at a lower power was meant to be off."""


class Valuation(NamedTuple):
    """How good a decision is."""

    feasible: bool
    value: float
    counts: bool = True
    """False if it counts for nothing. `valuation` leaves that, and the rules, to its caller."""


def as_array(values: Any, name: str) -> np.ndarray:
    """A user's numbers as an array. `name` is what an error calls them."""
    values = plain_array(values)
    try:
        array = np.asarray(list(values) if isinstance(values, set | frozenset) else values)
    except Exception as error:  # A tensor on a GPU, or rows of uneven length.
        raise InputError(f"NumPy cannot convert {name}: {quote(str(error), 200)}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers or booleans, not {quote(values)}")
    return array


def checked_labels(array: np.ndarray, channels: int, least: int = 0) -> Ints:
    """The array as labels. Each entry must be a whole number from `least` to `channels`."""
    is_whole = array == np.round(array * 1.0)  # The product turns booleans into floats.
    wrong = np.argwhere(~((array >= least) & (array <= channels) & is_whole))
    if not len(wrong):
        return array.astype(np.int64)

    value = array[tuple(wrong[0])]
    labels_for_on = "1" if channels == 1 else f"1 to {channels}"
    message = (
        f"entry {wrong[0].tolist()} is {value:g}, but a decision is 0 for off, and "
        f"{labels_for_on} for on"
    )
    if 0 < value < 1:
        message += "; round probabilities first, as with p > 0.5, or pass --given powers"
    elif value > channels and value % 1 == 0:
        message += "; for more channels, pass --channels"
    raise InputError(message)


def checked_powers(model: Model, watts: Floats) -> Floats:
    """A valid power for each link. One that just misses its cap or a level is put on it."""
    instance = model.instance
    watts = watts.astype(np.float64)
    caps = instance.power[instance.senders]
    nearest = watts if model.levels is None else _nearest_levels(model.levels, watts)
    at_a_level = np.isclose(watts, nearest, rtol=_POWER_SLACK, atol=_UNDERFLOW * caps)
    for wrong, cause in (
        (np.isnan(watts), "is not a number"),
        (watts < 0, "is negative"),
        (watts > caps * (1 + _POWER_SLACK), "is over its cap of {cap:g} W"),
        (~at_a_level, "is none of the power levels"),
    ):
        if wrong.any():
            link = int(wrong.argmax())
            subject = f"the power {watts[link]:g} of {link_name(instance, link)}"
            raise InputError(f"{subject} {cause.format(cap=caps[link])}")
    return np.minimum(nearest, caps)


def _nearest_levels(levels: Floats, watts: Floats) -> Floats:
    """For each link, whichever is nearest to its power: 0, or one of its row of `levels`."""
    allowed = np.pad(levels, ((0, 0), (1, 0)))
    columns = np.abs(watts[:, None] - allowed).argmin(axis=1)
    return allowed[np.arange(len(watts)), columns]


def at_powers(model: Model, watts: Floats, channels: Ints | None = None) -> Activation:
    """The set that a power for each link stands for.

    A link at power 0 is off. So is one that fails at a power that has all but faded out.
    """
    instance = model.instance
    watts = checked_powers(model, watts)
    every_link = Activation(np.arange(instance.link_count), channels, watts)
    chosen = every_link.subset(watts > 0)
    caps = instance.power[instance.senders[chosen.links]]
    faint = watts[chosen.links] < _UNDERFLOW * caps
    if not faint.any():
        return chosen
    works, _ = _working(instance, chosen)
    return chosen.subset(~faint | works)


def activation_of(labels: Ints, channels: int) -> Activation:
    """The set that a checked label for each link stands for."""
    links = np.flatnonzero(labels > 0)
    return Activation(links, labels[links] - 1 if channels > 1 else None)


def mask_or_indices(answer: Any, count: int, channels: int) -> Activation:
    """The set that a mask, labels or indices stand for, among `count` links.

    Distinct whole numbers are indices. With repeats they can only be a mask, or labels.
    """
    array = as_array(answer, "it")
    if _are_indices(array, count):
        array = np.isin(np.arange(count), array)
    if array.shape != (count,):
        raise InputError(
            f"{quote(answer)} is neither a mask over the {count:,} links nor "
            "distinct indices of them"
        )
    return activation_of(checked_labels(array, channels), channels)


def _are_indices(array: np.ndarray, count: int) -> bool:
    whole = array.dtype.kind in "iu" or not array.size
    if array.ndim != 1 or not whole:
        return False
    distinct = len(np.unique(array)) == len(array)
    return distinct and bool(((array >= 0) & (array < count)).all())


def with_powers(model: Model, chosen: Activation) -> Activation:
    """The set with its least powers, or at the caps if none work. For rates the caps come first."""
    at_caps = chosen._replace(powers=set_verifier.powers(model.instance, chosen))
    if model.rated and set_verifier.working(model.instance, at_caps).all():
        return at_caps
    powered = with_least_powers(model.instance, chosen)
    return at_caps if powered is None else powered


def valuation(model: Model, chosen: Activation, strays: Ints | None = None) -> Valuation:
    """Whether all chosen links work, and the value of those that do. All of them interfere.

    `strays` are chosen links that the network does not offer, and so can never work.
    """
    works, ratio = _working(model.instance, chosen)
    if strays is not None:
        works &= ~np.isin(chosen.links, strays)
    rates = set_verifier.rates_at(model, ratio[works])
    if model.objective.per_watt and not works.all():  # A link that fails still takes its power.
        every_rate = np.zeros(len(works))
        every_rate[works] = rates
        value = set_verifier.objective_value(model, chosen, every_rate)
    else:
        value = set_verifier.objective_value(model, chosen.subset(works), rates)
    return Valuation(bool(works.all()), value)


def _working(instance: Instance, chosen: Activation) -> tuple[Bools, Floats]:
    """Which of the links meet every condition of feasibility, and their SINRs."""
    senders = instance.senders[chosen.links]
    receivers = instance.receivers[chosen.links]
    powers = set_verifier.powers(instance, chosen)
    ratio = set_verifier.sinr(instance, chosen, _transmissions(instance, chosen, powers))
    uses = np.bincount(np.concatenate((senders, receivers)))

    works = ratio >= set_verifier.least_sinr(instance, chosen.links)
    works &= (uses[senders] == 1) & (uses[receivers] == 1)
    works &= powers >= instance.min_power[senders] * (1 - _POWER_SLACK)
    works &= ~set_verifier.off_their_pins(instance, chosen)
    return works, ratio


def _transmissions(instance: Instance, chosen: Activation, powers: Floats) -> Activation:
    """Each sender's loudest link on each channel, since with several it still sends only once."""
    channels = 0 if chosen.channels is None else chosen.channels
    sender_on_channel = instance.senders[chosen.links] + instance.node_count * channels
    loudest_first = np.argsort(-powers, kind="stable")
    _, firsts = np.unique(sender_on_channel[loudest_first], return_index=True)
    return chosen.subset(loudest_first[firsts])
