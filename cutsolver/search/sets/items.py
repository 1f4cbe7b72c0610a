"""A model as a plain list of choices. Here an *item* is a link on a channel at a power.

A list of items has the form of an `Activation`, though they cannot all be on together.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.groups import groups_of
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import usable_loads
from cutsolver.model.network.network import details
from cutsolver.model.network.usable import own_interference
from cutsolver.runtime.arrays import Bools, Floats, Ints

_MOST_PAIRED = 150
"""Links. Trying all pairs gives a better order, but on more it takes too many calls."""
_TIE_BREAK = 1e-12
"""Absolute, on sums of loads. It only orders the links."""
_LEAST_TIES = 1e-9
"""Absolute, on sums of loads. It stands in for the ties of a link that has none."""


class Couplings(NamedTuple):
    """In a set, an item's 1 / SINR is its `noise` plus what it has `heard` from the others."""

    heard: Floats
    """At [victim, cause]: the interference over the victim's signal. The diagonal is 0."""
    noise: Floats
    """At [item]: the noise and any self-interference, over the signal."""
    snr: Floats
    """At [item]: its SINR alone."""


def items_of(model: Model, links: Ints) -> Activation:
    """Each of `links` on each channel that it may use, at each of its power levels."""
    if model.channels == 1 and model.levels is None and model.instance.channel_labels is None:
        return Activation(links)
    levels = model.levels_of(links)
    no_items = Activation(links[:0], links[:0], np.empty(0))
    parts = [no_items]
    for group in groups_of(model):
        place, level = np.nonzero(levels * group.allowed[links, None])
        for channel in group.numbers:
            channels = np.full_like(place, channel)
            parts.append(Activation(links[place], channels, levels[place, level]))
    items = Activation.joined(parts)
    return items._replace(powers=None) if model.levels is None else items


def couplings(instance: Instance, items: Activation) -> Couplings:
    """How the items interfere, by the instance's gains. Those on different channels do not."""
    senders = instance.senders[items.links]
    receivers = instance.receivers[items.links]
    channels = set_verifier.channels_of(items)
    if instance.channel_gains is None or instance.channel_noise is None:
        gain = instance.gain[senders, receivers[:, None]]
        noise = instance.noise[receivers]
    else:
        gain = instance.channel_gains[channels[:, None], senders, receivers[:, None]]
        noise = instance.channel_noise[channels, receivers]
    sent = set_verifier.powers(instance, items)
    noise = noise + own_interference(instance, items.links, sent)
    same_channel = channels[:, None] == channels
    received = gain * sent * same_channel
    signal = received.diagonal()
    with np.errstate(all="ignore"):
        heard = received / signal[:, None]
        np.fill_diagonal(heard, 0)
        return Couplings(heard, noise=noise / signal, snr=signal / noise)


def clashes(model: Model, links: Ints) -> Bools:
    """At [i, j]: whether links[i] and links[j] share a node. A link may come more than once."""
    usable = usable_loads(model.instance)
    return usable.subset(np.searchsorted(usable.link, links)).sharing_a_node()


def in_search_order(model: Model, items: Activation) -> tuple[Activation, Couplings]:
    """The items in the order of the dolls, and their couplings in that order.

    Required links come first, and then the most valuable ones, which keeps the smaller dolls' ranks
    low. Under a user's function and without rates, the order follows the harm between pairs.
    """
    instance = model.instance
    heard, noise, snr = couplings(instance, items)
    function = details(instance).function
    if function is not None and not model.rated and 2 < len(snr) <= _MOST_PAIRED:
        loads = function.pair_harm(items.links) * instance.thresholds[items.links, None]
        order = _order_by_ties(loads)
    else:
        value_alone = instance.weights[items.links] * model.curve.rates(snr)
        optional = ~model.must_be_on[items.links]
        order = np.lexsort((-snr, -value_alone, optional))
    return items.subset(order), Couplings(heard[order][:, order].copy(), noise[order], snr[order])


def _order_by_ties(loads: Floats) -> Ints:
    """An order in which each doll has few ties to the links outside it.

    The smallest doll is the link with the least ties. Each next one adds the link that has the
    largest share of its ties inside the last doll.
    """
    ties = np.minimum(loads, 1) + np.minimum(loads.T, 1)
    total_ties = ties.sum(axis=1) + _LEAST_TIES
    ties_inside = np.zeros(len(ties))
    added = []
    for _ in range(len(ties)):
        link = int(np.argmax(ties_inside / total_ties - _TIE_BREAK * total_ties))
        added.append(link)
        ties_inside += ties[link]
        ties_inside[link] = -np.inf
    return np.array(added[::-1])
