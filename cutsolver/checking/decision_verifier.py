"""Read a user's decision, and compute its value. If it is infeasible, its working links count.

A *decision* is what a user's method or trained model answers: a mask, indices, a label for each
link, or a power for each link. A *label* is 0 for off, and 1 plus the channel for on. Where a
link may be on several channels, a decision may have a row for each. The first functions turn these
into an `Activation`, and `valuation` scores that.
"""

from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking import node_verifier, set_verifier
from cutsolver.checking.broadcast_powers import with_least_signals
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_name
from cutsolver.runtime.arguments.validation import plain_array
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.errors import InputError, quote

_POWER_SLACK = 1e-6
"""Relative. A power in single precision may miss a limit or a level by this."""
_UNDERFLOW = 1e-12
"""Relative to its cap. A link that fails at a lower power was meant to be off."""


class Valuation(NamedTuple):
    """How good a decision is."""

    feasible: bool
    value: float
    counts: bool = True
    """False if it counts for nothing. `valuation` leaves that to `is_solution`."""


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
    """A valid power for each link. One that just misses a limit or a level is put on it."""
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
    if model.levels is None:
        least = instance.min_power[instance.senders]
        just_under = (watts < least) & (watts >= least * (1 - _POWER_SLACK))
        nearest = np.where(just_under, least, watts)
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

    Distinct whole numbers are indices. With repeats they can only be a mask, or labels. A mask of
    booleans may have a row for each channel.
    """
    array = as_array(answer, "it")
    if is_mask_by_channel(array, count) and len(array) <= channels:
        on_channels, links = np.nonzero(array)
        return Activation(links, on_channels if channels > 1 else None)
    if _are_indices(array, count):
        array = np.isin(np.arange(count), array)
    if array.shape != (count,):
        raise InputError(
            f"{quote(answer)} is neither a mask over the {count:,} links nor "
            "distinct indices of them"
        )
    return activation_of(checked_labels(array, channels), channels)


def is_mask_by_channel(answer: Any, count: int) -> bool:
    """Whether it is an array of booleans at [channel, link]."""
    return isinstance(answer, np.ndarray) and answer.dtype == bool and answer.shape[1:] == (count,)


def _are_indices(array: np.ndarray, count: int) -> bool:
    whole = array.dtype.kind in "iu" or not array.size
    if array.ndim != 1 or not whole:
        return False
    distinct = len(np.unique(array)) == len(array)
    return distinct and bool(((array >= 0) & (array < count)).all())


def with_powers(model: Model, chosen: Activation) -> Activation:
    """The set with its least powers, or at the caps if none work.

    For rates the caps come first, lowered as far as the power budgets demand.
    """
    at_caps = chosen._replace(powers=set_verifier.powers(model.instance, chosen))
    if model.rated:
        loudest = _scaled_to_budgets(model, at_caps, least_factor=0)
        if set_verifier.working(model.instance, loudest).all():
            return loudest
    powered = with_least_signals(model.instance, chosen)
    return at_caps if powered is None else powered


def rounded_to_budgets(model: Model, chosen: Activation) -> Activation:
    """The set with continuous powers that exceed a budget only by their rounding put on it."""
    if not model.power_control:
        return chosen
    return _scaled_to_budgets(model, chosen, least_factor=1 - _POWER_SLACK)


def _scaled_to_budgets(model: Model, chosen: Activation, least_factor: float) -> Activation:
    """The set with all powers lowered by one factor until the budgets hold, if that may be."""
    instance = model.instance
    if not instance.power_budgets:
        return chosen
    totals = node_verifier.budget_terms(model, set_verifier.signals(instance, chosen)).sum(axis=1)
    limits = model.budget_rows.upper
    exceeded = totals > limits
    factor = (limits[exceeded] / totals[exceeded]).min(initial=1)
    if factor < least_factor:
        return chosen
    return chosen._replace(powers=set_verifier.powers(instance, chosen) * factor)


def valuation(
    model: Model, chosen: Activation, strays: Ints | None = None
) -> tuple[Valuation, Bools]:
    """The value of the chosen links that work, and which those are.

    A link that fails still interferes, takes its power, and has its sender pay. `strays` are chosen
    links that the network does not offer, and so can never work.
    """
    works, ratio = _working(model.instance, chosen)
    if strays is not None:
        works &= ~np.isin(chosen.links, strays)
    rates = np.zeros(len(works))
    rates[works] = set_verifier.rates_at(model, ratio[works])
    value = set_verifier.objective_value(model, chosen, rates)
    return Valuation(bool(works.all()), value), works


def is_solution(model: Model, chosen: Activation, works: Bools) -> bool:
    """Whether the links of a decision that work are a solution, whose value may then count.

    The verifier has the last word. So a condition that belongs to no single link, such as a power
    budget, is never overlooked.
    """
    if set_verifier.broken_rules(model, chosen.links):
        return False
    # Under rules that a subset can break, the links that work need not be a solution.
    if not works.all() and not model.hereditary:
        return False
    return not set_verifier.faults(model, chosen.subset(works))


def _working(instance: Instance, chosen: Activation) -> tuple[Bools, Floats]:
    """Which of the links meet every condition on a single link, and their SINRs."""
    senders = instance.senders[chosen.links]
    powers = set_verifier.powers(instance, chosen)
    ratio = set_verifier.sinr(instance, chosen, _transmissions(instance, chosen, powers))

    works = ratio >= set_verifier.least_sinr(instance, chosen.links)
    works &= ~_at_an_overused_node(instance, chosen)
    works &= powers >= np.minimum(instance.min_power, instance.power)[senders]
    works &= ~set_verifier.off_their_pins(instance, chosen)
    if instance.broadcast is not None:  # A sender's one signal has the power of its loudest link.
        channels = set_verifier.channels_of(chosen)
        loudest = np.zeros((channels.max(initial=0) + 1, instance.node_count))
        np.maximum.at(loudest, (channels, senders), powers)
        works &= powers == loudest[channels, senders]
    return works, ratio


def _at_an_overused_node(instance: Instance, chosen: Activation) -> Bools:
    """Which links have an end with two things to do on their channel, or with too few radios."""
    senders = instance.senders[chosen.links]
    receivers = instance.receivers[chosen.links]
    channels = set_verifier.channels_of(chosen)
    signals = set_verifier.signals(instance, chosen)
    uses = np.zeros((channels.max(initial=0) + 1, instance.node_count), np.int64)
    np.add.at(uses, (signals.channels, signals.senders), 1)
    np.add.at(uses, (channels, receivers), 1)
    radios = 1 if instance.radios is None else instance.radios
    overused = (uses > 1) | (np.count_nonzero(uses, axis=0) > radios)
    return np.asarray(overused[channels, senders] | overused[channels, receivers])


def _transmissions(instance: Instance, chosen: Activation, powers: Floats) -> Activation:
    """Each sender's loudest link on each channel, since with several it still sends only once."""
    channels = 0 if chosen.channels is None else chosen.channels
    sender_on_channel = instance.senders[chosen.links] + instance.node_count * channels
    loudest_first = np.argsort(-powers, kind="stable")
    _, firsts = np.unique(sender_on_channel[loudest_first], return_index=True)
    return chosen.subset(loudest_first[firsts])
