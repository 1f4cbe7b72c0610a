"""The arrays that the annealing over channels works on, and how they are built from a model.

Links and channels are numbered from 0 here, among those that the local search uses. Network nodes
keep the instance's numbers. Channels with the same gains and noise are of one *kind*.
"""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.model import rules
from cutsolver.model.curves import Shannon, Table
from cutsolver.model.groups import Group
from cutsolver.model.model import Model
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import SINR_TOLERANCE

OFF = -1
"""Stands for no channel, and for no link."""
MOST_EJECTED = 4
"""The links that one move may eject for interference. More reach further, and fail more often."""
_JOURNAL_LENGTH = 8 * (MOST_EJECTED + 3)
"""Room for the changes of one move."""
_LENIENT = 1 - SINR_TOLERANCE / 2
"""Times a threshold. It takes half of the verifier's relative tolerance, so the verifier agrees."""
_SERVICE_BONUS = 3.0
"""For each required link that is on, in the mean value of a link alone.

A higher bonus serves them more surely, and makes it harder to move them.
"""
_FIRST_PENALTY = 0.3
"""For breaking a side constraint, in that bonus. It doubles whenever a run ends with it broken."""
_DRIFT = 1e-9
"""Absolute, on a scaled row: what the running sum of a side constraint may be off by."""
_POWER_SHARES = np.array([1, 0.4, 0.15, 0.05, 0.01, 0.002])
"""The levels that stand for a continuous power, as shares of its cap."""


class ChannelNetwork(NamedTuple):
    """The problem. An array is at [link] unless it says otherwise.

    Only `bonus` and `penalty` ever change.
    """

    gain: Floats
    """At [kind, sending node, receiving node]."""
    noise: Floats
    """At [kind, node]."""
    kind: Ints
    """At [channel]."""
    sender: Ints
    receiver: Ints
    pinned: Ints
    """The only channel that a link may use, or OFF if it may use any."""
    weight: Floats
    need: Floats
    """The least SINR."""
    power: Floats
    """At [link, level]."""
    self_interference: Floats
    step_sinr: Floats
    step_rate: Floats
    """Both at [step] of the rate table, ascending. With no step, the rate is Shannon's, in nats."""
    snr_gap: float
    top: float
    """The SINR over the gap at which Shannon's rate stops growing."""
    bonus: Floats
    """For being on, to a link that must be served."""
    first_incident: Ints
    incident: Ints
    """The links at node v are incident[first_incident[v]:first_incident[v + 1]]."""
    first_entry: Ints
    row: Ints
    coefficient: Floats
    """A link's entries in the side constraints are at first_entry[link]:first_entry[link + 1]."""
    upper: Floats
    """At [row]: the right-hand side."""
    penalty: Floats
    """At [row]: the cost of breaking it, and again of each unit by which it is broken."""


class AnnealingState(NamedTuple):
    """The current allocation and the best one. An array is at [link] unless it says otherwise.

    A number that the kernel changes is an array of one entry.
    """

    channel: Ints
    """OFF for a link that is off. The next four then mean nothing."""
    power: Floats
    signal: Floats
    felt: Floats
    """Noise and interference."""
    value: Floats
    holder: Ints
    """At [node]: its active link, or OFF."""
    members: Ints
    sizes: Ints
    """The links on channel c are members[c, :sizes[c]]."""
    room: Floats
    """At [row]: the slack of a side constraint, which is negative if it is broken."""
    journal: Floats
    """At [change of this move, field]: what it takes to undo the change; see `moves.py`."""
    changes: Ints
    """The number of changes in the journal."""
    looks: Ints
    """The number of links looked at, which measures the work."""
    best_channel: Ints
    best_power: Floats
    random: Ints
    """The state of the random generator."""


def empty_state(net: ChannelNetwork, node_count: int, seed: int) -> AnnealingState:
    """The state in which every link is off."""
    link_count = len(net.sender)
    channel_count = len(net.kind)
    most_on = min(link_count, node_count // 2)
    return AnnealingState(
        channel=np.full(link_count, OFF),
        power=np.zeros(link_count),
        signal=np.zeros(link_count),
        felt=np.zeros(link_count),
        value=np.zeros(link_count),
        holder=np.full(node_count, OFF),
        members=np.zeros((channel_count, most_on + 1), np.int64),
        sizes=np.zeros(channel_count, np.int64),
        room=np.zeros(len(net.upper)),
        journal=np.zeros((_JOURNAL_LENGTH, 3)),
        changes=np.zeros(1, np.int64),
        looks=np.zeros(1, np.int64),
        best_channel=np.full(link_count, OFF),
        best_power=np.zeros(link_count),
        random=np.array([seed], np.int64),
    )


def channel_network(
    model: Model, groups: list[Group], links: Ints, numbers: Ints, total_solo: float
) -> ChannelNetwork:
    """The arrays for these links of the model, on the channels with these ascending numbers.

    `total_solo` is the sum of the links' values alone, which scales bonuses and penalties.
    """
    instance = model.instance
    kinds = list(dict.fromkeys(group.channel for group in groups))
    kind_of = {number: kinds.index(group.channel) for group in groups for number in group.numbers}

    # Without rates, a link counts its weight: that is a table with one step, of rate 1.
    weight = instance.weights[links]
    step_sinr = np.zeros(1)
    step_rate = np.ones(1)
    snr_gap = 1.0
    top = math.inf
    curve = model.curve
    if isinstance(curve, Table):
        step_sinr = curve.thresholds * _LENIENT
        step_rate = np.array(curve.steps, np.float64)
    elif isinstance(curve, Shannon):
        weight = weight * (model.bandwidth or 1) / math.log(2)
        step_sinr = step_rate = np.empty(0)
        snr_gap = curve.gap
        top = curve.top

    pinned = np.full(len(links), OFF) if instance.pinned is None else instance.pinned[links]
    self_interference = np.zeros(len(links))
    if instance.self_interference is not None:
        self_interference = instance.self_interference[links]
    ends = np.concatenate((instance.senders[links], instance.receivers[links]))
    degree = np.bincount(ends, minlength=instance.node_count)
    bonus = float(_SERVICE_BONUS * total_solo / max(1, len(links))) or 1.0
    rows = rules.over(model.constraint_rows, links)
    by_link = np.argsort(rows.column, kind="stable")
    return ChannelNetwork(
        gain=np.array([kind.instance.gain for kind in kinds]),
        noise=np.array([kind.instance.noise for kind in kinds]),
        kind=np.array([kind_of[number] for number in numbers.tolist()]),
        sender=instance.senders[links],
        receiver=instance.receivers[links],
        pinned=np.where(pinned < 0, OFF, np.searchsorted(numbers, pinned)),
        weight=weight,
        need=instance.thresholds[links] * _LENIENT,
        power=_power_levels(model, links),
        self_interference=self_interference,
        step_sinr=step_sinr,
        step_rate=step_rate,
        snr_gap=snr_gap,
        top=top,
        bonus=np.where(model.must_be_on[links], bonus, 0.0),
        first_incident=np.append(0, degree.cumsum()),
        incident=np.argsort(ends, kind="stable") % max(1, len(links)),
        first_entry=np.searchsorted(rows.column[by_link], np.arange(len(links) + 1)),
        row=rows.row[by_link],
        coefficient=rows.value[by_link],
        upper=rows.upper + _DRIFT,
        penalty=np.full(rows.size, _FIRST_PENALTY * bonus),
    )


def _power_levels(model: Model, links: Ints) -> Floats:
    """The powers to try, at [link, level]. A link with fewer levels repeats its first."""
    powers = model.levels_of(links)
    if model.continuous:
        least = model.instance.min_power[model.instance.senders[links], None]
        powers = np.maximum(powers * _POWER_SHARES, least)
    return np.where(powers > 0, powers, powers[:, :1])
