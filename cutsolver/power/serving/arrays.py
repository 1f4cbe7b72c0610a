"""The problem of the least total power as arrays, and the memory of its search.

Senders and receivers are each numbered from 0. A *signal* is a sender on a channel, and has the
number sender * channels + channel. A *choice* is a link on a channel. It works if

    power of its signal  >=  need * (noise + interference at its receiver on that channel).

A solution takes one choice for each receiver. Powers are in watts.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.model import rules
from cutsolver.model.groups import groups_of
from cutsolver.model.model import Model
from cutsolver.model.network.naming import input_error, link_name
from cutsolver.model.network.requirements import require_room
from cutsolver.model.rows import Arrays
from cutsolver.model.views import on_one_channel
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import BUDGET_TOLERANCE, LENIENCY

NONE = -1
"""In place of the number of a choice, a signal, a channel or a receiver."""


class Choices(NamedTuple):
    """Arrays at [choice]. Those of receiver r stand from first[r] to first[r + 1]."""

    first: Ints
    link: Ints
    receiver: Ints
    signal: Ints
    need: Floats
    levels: Floats
    """At [choice, level]: the highest first, or 0. Continuous powers have no column."""


class Cell(NamedTuple):
    """Everything but the choices. An array is at [sender] unless it says otherwise."""

    channels: Ints
    """At [channel]: its number in the model, which may have more than can be used."""
    earlier_twin: Ints
    """At [channel]: the last one before it with which it is interchangeable, or NONE."""
    gain: Floats
    """At [signal, receiver]."""
    noise: Floats
    """At [channel, receiver]."""
    lowest: Floats
    cap: Floats
    cost: Floats
    broadcast: Bools
    radios: Ints
    """Those that are left for sending, since a node that also receives needs one for that."""
    as_receiver: Ints
    """The same node's number as a receiver, or NONE."""
    budgets: Floats
    """The coefficients at [budget, signal]."""
    budget_limits: Floats
    """At [budget], with the verifier's tolerance."""
    rows: Arrays
    """The side constraints, over the links."""
    receiver_of_link: Ints


class Node(NamedTuple):
    """The node in hand, which is computed anew from `chosen`. Signals that are on have *places*."""

    chosen: Ints
    """At [receiver]: its choice, or NONE."""
    signals: Ints
    """At [place]."""
    place: Ints
    """At [signal], or NONE."""
    radios_used: Ints
    """At [sender]."""
    power: Floats
    """At [signal]."""
    floor: Floats
    """At [place]: the power that it takes while it follows no choice."""
    followed: Ints
    """At [place]: the choice whose need it just meets, or NONE."""
    inverse: Floats
    """At [place, place]: (I - F)^-1, where F couples the powers through the followed choices."""
    response: Floats
    """At [signal, place]: the watts by which the place must rise for each watt of the signal."""
    headroom: Floats
    """At [signal]: by how much it can rise, before any cap or budget is exceeded."""
    price: Floats
    """At [signal]: by how much the total rises with each watt of it."""
    separate_price: Floats
    """At [signal]: the part of its price that no other signal's rise can share."""
    spare: Floats
    """At [budget]: what is left of it."""
    added: Floats
    """At [choice]: the least that it adds to the total, or inf if it is not open."""
    share: Floats
    """At [choice]: the part of that which counts when several choices are added up."""
    link_is_open: Bools
    open_links: Ints
    """At [receiver]: how many of its links are open or chosen."""
    in_row: Ints
    least_term: Floats
    """Both at [receiver], for one side constraint: its open links there, and their least term."""

    @classmethod
    def empty(cls, cell: Cell, choices: Choices) -> "Node":
        """The root, at which nothing is chosen."""
        signals, receivers = cell.gain.shape
        places = min(signals, receivers)
        return cls(
            chosen=np.full(receivers, NONE),
            signals=np.zeros(places, np.int64),
            place=np.full(signals, NONE),
            radios_used=np.zeros(len(cell.cap), np.int64),
            power=np.zeros(signals),
            floor=np.zeros(places),
            followed=np.full(places, NONE),
            inverse=np.zeros((places, places)),
            response=np.zeros((signals, places)),
            headroom=np.zeros(signals),
            price=np.zeros(signals),
            separate_price=np.zeros(signals),
            spare=np.zeros(len(cell.budget_limits)),
            added=np.zeros(len(choices.link)),
            share=np.zeros(len(choices.link)),
            link_is_open=np.zeros(len(cell.receiver_of_link), bool),
            open_links=np.zeros(receivers, np.int64),
            in_row=np.zeros(receivers, np.int64),
            least_term=np.zeros(receivers),
        )


def cell_of(model: Model) -> Cell:
    """The model's arrays, over its senders, its receivers, and the channels that can be used."""
    instance = model.instance
    senders = np.unique(instance.senders)
    receivers, receiver_of_link = np.unique(instance.receivers, return_inverse=True)
    channels, earlier_twin = _useful_channels(model, len(receivers))
    require_room(instance, max(len(senders) * len(channels), len(receivers)), "the least power")
    views = [on_one_channel(instance, channel) for channel in channels]
    gain = np.stack([view.gain[np.ix_(senders, receivers)] for view in views], axis=1)
    budget_rows = model.budget_rows
    budgets = np.stack([budget_rows.on_channel(channel)[:, senders] for channel in channels], -1)
    signals = len(senders) * len(channels)

    def by_sender(fact: np.ndarray | None, default: float) -> np.ndarray:
        return np.full(len(senders), default) if fact is None else fact[senders]

    receives = np.isin(senders, receivers)
    return Cell(
        channels=np.array(channels),
        earlier_twin=np.array(earlier_twin),
        gain=gain.reshape(signals, len(receivers)),
        noise=np.array([view.noise[receivers] for view in views]),
        lowest=instance.min_power[senders],
        cap=instance.power[senders],
        cost=by_sender(instance.cost, 0.0),
        broadcast=by_sender(instance.broadcast, False),
        radios=np.minimum(by_sender(instance.radios, 1) - receives, len(channels)),
        as_receiver=np.where(receives, np.searchsorted(receivers, senders), NONE),
        budgets=budgets.reshape(budget_rows.size, signals),
        budget_limits=budget_rows.upper * (1 + BUDGET_TOLERANCE + LENIENCY),
        rows=rules.lenient(rules.rule_rows(instance.constraints)).arrays,
        receiver_of_link=receiver_of_link,
    )


def _useful_channels(model: Model, receivers: int) -> tuple[list[int], list[int]]:
    """The channels, with no more of one kind than there are receivers; and their earlier twins."""
    with_own_budget = set(model.budget_rows.channel.tolist())
    channels: list[int] = []
    earlier_twin: list[int] = []
    for group in groups_of(model):
        members = [*group.numbers, *group.spare]
        twins = [channel for channel in members if channel not in with_own_budget]
        kinds = [[channel] for channel in members if channel in with_own_budget]
        for kind in (*kinds, twins[:receivers]):
            for place, channel in enumerate(kind):
                earlier_twin.append(len(channels) - 1 if place else NONE)
                channels.append(channel)
    return channels, earlier_twin


def choices_of(model: Model, cell: Cell, factor: float) -> Choices:
    """The choices that pins and required links leave, with each threshold times `factor`.

    Which choices there are does not depend on the factor. One that cannot work needs inf.
    """
    instance = model.instance
    required = model.must_be_on
    required_here = np.bincount(cell.receiver_of_link, required)[cell.receiver_of_link]
    is_displaced = required_here > required  # Another link to its receiver is required.
    allowed = np.repeat(~is_displaced[:, None], len(cell.channels), axis=1)
    if instance.pinned is not None:
        pinned = instance.pinned[:, None]
        allowed &= (pinned < 0) | (pinned == cell.channels)
    by_receiver = np.argsort(cell.receiver_of_link, kind="stable")
    places, channel = np.nonzero(allowed[by_receiver])
    link = by_receiver[places]
    receiver = cell.receiver_of_link[link]
    sender = np.unique(instance.senders, return_inverse=True)[1][link]
    signal = sender * len(cell.channels) + channel

    threshold = instance.thresholds[link] * factor
    useful_gain = cell.gain[signal, receiver]
    if instance.self_interference is not None:
        useful_gain = useful_gain - threshold * instance.self_interference[link]
    with np.errstate(divide="ignore", over="ignore"):
        need = np.where(useful_gain > 0, threshold / useful_gain, np.inf)

    levels = np.empty((len(link), 0))
    if model.levels is None:
        has_no_floor = (cell.noise[channel, receiver] == 0) & (cell.lowest[sender] == 0)
        _refuse_vanishing_powers(model, link[has_no_floor & (need < np.inf)])
    else:
        levels = model.levels_of(link)
    first = np.searchsorted(receiver, np.arange(cell.noise.shape[1] + 1))
    return Choices(first, link, receiver, signal, need, np.ascontiguousarray(levels))


def _refuse_vanishing_powers(model: Model, links: Ints) -> None:
    if len(links):
        raise input_error(
            model.instance,
            f"{link_name(model.instance, links[0])} has no noise, so no power is its least; "
            "give its receiver some noise, or its sender a min_power",
        )
