"""The verifier: whether a set of links is feasible, and what its value is.

A set is *feasible* if no node is asked for too much, each link uses a power and a channel that it
may use, the powers keep to their budgets, and

    signal / (noise + interference from the set's other senders on its channel)

is at least each link's threshold, less a relative SINR_TOLERANCE. `faults` tests that, with the
help of `node_verifier.py`. The *rules*, which are required links and side constraints, are tested
apart by `broken_rules`, since a subset of a feasible set is feasible but may break them.

Everything is recomputed from the instance. Nothing is shared with the solvers, neither budgets,
loads nor kernels, so a mistake of theirs cannot hide here too. An argument `ratio` holds SINRs, one
for each link of the set.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking import node_verifier
from cutsolver.checking.node_verifier import Signals
from cutsolver.model.features import F
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_name, node_name
from cutsolver.model.network.network import details
from cutsolver.model.results.result import ActiveLink
from cutsolver.runtime.arrays import Bools, Floats, Ints, no_links
from cutsolver.runtime.constants import MOST_WHOLE, ROW_TOLERANCE, SINR_TOLERANCE
from cutsolver.runtime.errors import quote

ROUNDING = 1e-11
"""Relative. Far more than the rounding error of a sum over all nodes."""

_LEVEL_TOLERANCE = 1e-12
"""Relative. A power this near to a level is that level, as after a round trip through dBm."""

_MOST_RIVALS_NAMED = 5


class Activation(NamedTuple):
    """A set of links that transmit together. It is the form of every candidate and solution."""

    links: Ints
    """Their numbers in the instance. A link is listed once for each channel that it is on."""
    channels: Ints | None = None
    """One for each of `links`, from 0. None puts all on channel 0."""
    powers: Floats | None = None
    """In watts, one for each of `links`. None puts each at its sender's cap."""

    @classmethod
    def joined(cls, sets: list["Activation"]) -> "Activation":
        """The entries of all `sets`, one set after another.

        Of the sets that are not empty, either all have channels or none has. So too for powers.
        """
        filled = [activation for activation in sets if len(activation.links)]
        if not filled:
            return cls(no_links())
        fields = zip(*filled, strict=True)
        return cls._make(None if parts[0] is None else np.concatenate(parts) for parts in fields)

    def subset(self, keep: Bools | Ints) -> "Activation":
        """A copy with the entries that `keep` picks, as a mask or as places in this set."""
        return Activation(
            self.links[keep],
            None if self.channels is None else self.channels[keep],
            None if self.powers is None else self.powers[keep],
        )


def channels_of(activation: Activation) -> Ints:
    """Each link's channel, also where the set leaves them out."""
    if activation.channels is not None:
        return activation.channels
    return np.zeros(len(activation.links), np.int64)


def powers(instance: Instance, activation: Activation) -> Floats:
    """Each link's power, also where the set leaves them out."""
    if activation.powers is not None:
        return activation.powers
    return instance.power[instance.senders[activation.links]]


def starts_a_signal(instance: Instance, activation: Activation) -> Bools:
    """Which entries stand for a signal: all, but only the first of a broadcast on each channel."""
    starts = np.ones(len(activation.links), bool)
    if instance.broadcast is not None:
        senders = instance.senders[activation.links]
        keys = channels_of(activation) * instance.node_count + senders
        starts = ~instance.broadcast[senders]
        starts[np.unique(keys, return_index=True)[1]] = True
    return starts


def signals(instance: Instance, activation: Activation) -> Signals:
    """What the set's senders put on the air."""
    starts = starts_a_signal(instance, activation)
    senders = instance.senders[activation.links]
    return Signals(
        senders[starts], channels_of(activation)[starts], powers(instance, activation)[starts]
    )


# SINRs


def sinr(instance: Instance, activation: Activation, senders: Activation | None = None) -> Floats:
    """Each link's SINR while the senders of `senders` transmit (by default, its own set's).

    A value near its threshold is summed without rounding, so that the order of the nodes never
    decides a link. A user's SINR function is asked about the set itself, whatever `senders` is.
    """
    function = details(instance).function
    if function is not None:
        return _sinr_by_function(function, activation)

    signal, noise, heard = _received(instance, activation, senders)
    with np.errstate(all="ignore"):
        ratio = np.where(signal > 0, signal / (noise + heard.sum(axis=0)), 0.0)
        doubtful = np.abs(ratio / least_sinr(instance, activation.links) - 1) < ROUNDING
        if instance.rate_table is not None:
            doubtful |= near_a_step(instance, ratio)
    for place in doubtful.nonzero()[0]:
        ratio[place] = signal[place] / math.fsum([noise[place], *heard[:, place]])
    return ratio


def _sinr_by_function(function: Callable[[Ints], Floats], activation: Activation) -> Floats:
    """The SINRs that a user's function gives, which is asked about one channel at a time."""
    ratio = np.empty(len(activation.links))
    channels = channels_of(activation)
    for channel in set(channels.tolist()):
        on_it = channels == channel
        ratio[on_it] = function(activation.links[on_it])
    return ratio


def noise_and_interference(instance: Instance, activation: Activation) -> tuple[Floats, Floats]:
    """In watts: each link's noise, and the interference at [interferer, link]. It needs gains."""
    _, noise, heard = _received(instance, activation, None)
    return noise, heard


def _received(
    instance: Instance, activation: Activation, senders: Activation | None
) -> tuple[Floats, Floats, Floats]:
    """In watts: each link's signal, its noise, and the interference at [interferer, link]."""
    interferers = activation if senders is None else senders
    sending_nodes = instance.senders[activation.links]
    interfering_nodes = instance.senders[interferers.links, None]
    gain, noise = _gains_and_noise(instance, activation, interfering_nodes)
    heard = gain * powers(instance, interferers)[:, None]
    if senders is None:
        signal = heard.diagonal().copy()
    else:
        direct_gain, _ = _gains_and_noise(instance, activation, sending_nodes)
        signal = powers(instance, activation) * direct_gain

    # A link's own sender never interferes with it. Any other counts once for each of its signals.
    heard[interfering_nodes == sending_nodes] = 0
    if instance.broadcast is not None:
        heard[~starts_a_signal(instance, interferers)] = 0
    if activation.channels is not None and interferers.channels is not None:
        heard[interferers.channels[:, None] != activation.channels] = 0
    if instance.self_interference is not None:
        noise = noise + instance.self_interference[activation.links] * powers(instance, activation)
    return signal, noise, heard


def _gains_and_noise(
    instance: Instance, activation: Activation, nodes: Ints
) -> tuple[Floats, Floats]:
    """The gain from `nodes` to each link's receiver, and the noise there, on the link's channel."""
    receivers = instance.receivers[activation.links]
    if instance.channel_gains is None or instance.channel_noise is None:
        return instance.gain[nodes, receivers], instance.noise[receivers]
    # A channel that does not exist is a fault to report, and must not be an IndexError here.
    channels = channels_of(activation).clip(0, len(instance.channel_gains) - 1)
    gain = instance.channel_gains[channels, nodes, receivers]
    noise = instance.channel_noise[channels, receivers]
    return gain, noise


def least_sinr(instance: Instance, links: Ints) -> Floats:
    """The least SINR at which each link works. Even without a threshold, it needs some signal."""
    return np.maximum(instance.thresholds[links] * (1 - SINR_TOLERANCE), math.ulp(0))


def working(instance: Instance, activation: Activation, senders: Activation | None = None) -> Bools:
    """Which links meet their threshold. `senders` is as for `sinr`."""
    return sinr(instance, activation, senders) >= least_sinr(instance, activation.links)


# Feasibility


def faults(model: Model, activation: Activation, ratio: Floats | None = None) -> list[str]:
    """Every reason why a set is not feasible, as a sentence. A feasible set has none."""
    instance = model.instance
    if instance.broadcast is None and instance.radios is None:
        found = _shared_nodes(instance, activation.links)
    else:
        found = _overused_cells(instance, activation)
    if instance.power_budgets:
        found += node_verifier.exceeded_budgets(model, signals(instance, activation))
    if activation.powers is not None:
        found += _powers_out_of_range(instance, activation.links, activation.powers)
    if activation.channels is not None:
        found += _channels_out_of_range(model, activation.links, activation.channels)
    if model.levels is not None:
        found += _powers_off_levels(instance, activation, model.levels)
    if instance.pinned is not None and instance.channel_labels is not None:
        for link in activation.links[off_their_pins(instance, activation)]:
            label = instance.channel_labels[instance.pinned[link]]
            found.append(f"{link_name(instance, link)} may use only channel {quote(label)}")

    if ratio is None:
        ratio = sinr(instance, activation)
    works = ratio >= least_sinr(instance, activation.links)  # An SINR that is NaN fails.
    for place in (~works).nonzero()[0]:
        found.append(_why_it_fails(instance, activation, int(place), ratio[place]))
    if F.RADIOS | F.MIN_RATES in model.features and not model.is_schedule:
        found += _missed_rates(model, activation.links, ratio)
    return found


def _shared_nodes(instance: Instance, links: Ints) -> list[str]:
    uses = np.bincount(np.concatenate((instance.senders[links], instance.receivers[links])))
    shared = (uses > 1).nonzero()[0]
    return [f"{node_name(instance, node)} is in {uses[node]} links" for node in shared]


def _overused_cells(instance: Instance, activation: Activation) -> list[str]:
    """`_shared_nodes`, where nodes may broadcast or have several radios."""
    links = activation.links
    channels = channels_of(activation)
    found = node_verifier.overused_nodes(
        instance, signals(instance, activation), instance.receivers[links], channels
    )
    entries = Signals(instance.senders[links], channels, powers(instance, activation))
    return found + node_verifier.uneven_broadcasts(instance, entries)


def _missed_rates(model: Model, links: Ints, ratio: Floats) -> list[str]:
    """The faults of links whose rates on all their channels fall short of their minimum.

    On one channel, the link's threshold stands for its minimum rate instead.
    """
    instance = model.instance
    assert instance.min_rates is not None
    totals = np.bincount(links, rates_at(model, ratio), instance.link_count)
    is_short = totals < instance.min_rates * (1 - SINR_TOLERANCE)
    return [
        f"{link_name(instance, link)} has the rate {totals[link]:.12g}, "
        f"under its minimum {instance.min_rates[link]:.12g}"
        for link in np.unique(links[is_short[links]])
    ]


def _powers_out_of_range(instance: Instance, links: Ints, watts: Floats) -> list[str]:
    senders = instance.senders[links]
    caps = instance.power[senders]
    lowest = np.minimum(instance.min_power[senders], caps)
    in_range = (watts >= lowest) & (watts <= caps)
    return [
        f"{link_name(instance, links[place])} has power {watts[place]:g}, "
        f"outside {lowest[place]:g}..{caps[place]:g}"
        for place in np.flatnonzero(~in_range)
    ]


def _channels_out_of_range(model: Model, links: Ints, channels: Ints) -> list[str]:
    outside = (channels < 0) | (channels >= model.channels)
    return [
        f"{link_name(model.instance, links[place])} is on channel {channels[place]}, "
        f"outside 0..{model.channels - 1}"
        for place in np.flatnonzero(outside)
    ]


def _powers_off_levels(instance: Instance, activation: Activation, levels: Floats) -> list[str]:
    """`levels` holds the allowed powers at [link of the instance, level]."""
    links = activation.links
    watts = powers(instance, activation)
    matches = np.isclose(watts[:, None], levels[links], rtol=_LEVEL_TOLERANCE, atol=0)
    return [
        f"{link_name(instance, links[place])} has power {watts[place]:g}, "
        "which is not one of the levels"
        for place in np.flatnonzero(~matches.any(axis=1))
    ]


def off_their_pins(instance: Instance, activation: Activation) -> Bools:
    """Which links are pinned to one channel, but are on another."""
    if instance.pinned is None:
        return np.zeros(len(activation.links), bool)
    pinned = instance.pinned[activation.links]
    return np.asarray((pinned >= 0) & (pinned != channels_of(activation)))


def _why_it_fails(instance: Instance, activation: Activation, place: int, ratio: float) -> str:
    """The fault of a link that misses its threshold. In a conflict graph, it names the rivals."""
    link = activation.links[place]
    name = link_name(instance, link)
    if details(instance).conflicts is None:
        return f"{name} has SINR {ratio:.12g}, under its threshold {instance.thresholds[link]:.12g}"
    channels = channels_of(activation)
    others = activation.links[(channels == channels[place]) & (activation.links != link)]
    rivals = others[instance.gain[instance.senders[others], instance.receivers[link]] > 0]
    rival_names = [link_name(instance, rival) for rival in rivals[:_MOST_RIVALS_NAMED]]
    return f"{name} conflicts with {', '.join(rival_names)}"


# Required links and side constraints


def broken_rules(model: Model, links: Ints) -> list[str]:
    """The faults against required links and side constraints, which judge a set as a whole."""
    instance = model.instance
    found = node_verifier.unserved_receivers(instance, links) if model.objective.least_power else []
    if not model.has_rules:
        return found
    active = set(links.tolist())

    missing = [link for link in np.flatnonzero(model.must_be_on).tolist() if link not in active]
    if missing:
        others = f" (and {len(missing) - 1} more)" if len(missing) > 1 else ""
        found.append(f"{link_name(instance, missing[0])}{others} is off, but must be served")

    terms_by_constraint: dict[int, list[float]] = {number: [] for number in model.unmet_when_empty}
    for link in active:
        for number, coefficient in model.terms_of_link[link]:
            terms_by_constraint.setdefault(number, []).append(coefficient)
    for number, terms in sorted(terms_by_constraint.items()):
        constraint = instance.constraints[number]
        total = math.fsum(terms)
        lower, upper = constraint.lower, constraint.upper
        if lower is not None and _exceeds([-term for term in terms], -lower):
            found.append(f"constraints[{number}] sums to {total:.16g}, under {lower:.16g}")
        if upper is not None and _exceeds(terms, upper):
            found.append(f"constraints[{number}] sums to {total:.16g}, over {upper:.16g}")
    return found


def _exceeds(terms: list[float], side: float) -> bool:
    """Whether the active links' coefficients add up to more than a side, beyond their rounding.

    Links that are off add no rounding, however large their coefficients. Nor do whole numbers,
    if the side is whole too.
    """
    inexact = [abs(term) for term in terms if not (_is_whole(term) and _is_whole(side))]
    excess = math.fsum([*terms, -side])
    return excess > ROW_TOLERANCE * math.fsum(inexact)


def _is_whole(number: float) -> bool:
    return float(number).is_integer() and abs(number) <= MOST_WHOLE


# Rates and values


def rates(model: Model, activation: Activation) -> Floats:
    """Each link's rate while the whole set is on."""
    return rates_at(model, sinr(model.instance, activation))


def rates_at(model: Model, ratio: Floats) -> Floats:
    """The rate at each SINR: 1 at fixed rates, or else that of the rate table, or Shannon's."""
    instance = model.instance
    if not model.rated:
        return np.ones(len(ratio))
    if instance.rate_table is not None:
        # Step -1, which is none, picks the 0 at the end.
        rate_of_step = np.array([*(step.rate for step in instance.rate_table), 0])
        return rate_of_step[steps_at(instance, ratio)]
    if instance.max_sinr is not None:
        ratio = np.minimum(ratio, instance.max_sinr)
    return shannon(ratio, instance.snr_gap, model.bandwidth or 1)


def shannon(ratio: Floats, gap: float, bandwidth: float) -> Floats:
    """bandwidth * log2(1 + SINR / gap). It is in bit/s, or in bit/s/Hz for a bandwidth of 1."""
    with np.errstate(over="ignore"):
        return np.log1p(ratio / gap) * (bandwidth / math.log(2))


def steps_at(instance: Instance, ratio: Floats) -> Ints:
    """The best step of the rate table that each SINR meets, or -1 if it meets none."""
    thresholds = np.array([step.threshold for step in instance.rate_table or ()])
    return np.searchsorted(thresholds * (1 - SINR_TOLERANCE), ratio, side="right") - 1


def near_a_step(instance: Instance, ratio: Floats) -> Bools:
    """Which SINRs lie so near to a step's threshold that rounding could decide their rate."""
    return steps_at(instance, ratio * (1 - ROUNDING)) != steps_at(instance, ratio * (1 + ROUNDING))


def value(instance: Instance, activation: Activation, rates: Floats | None = None) -> float:
    """The total weight, or with `rates` the weighted sum-rate, less the senders' costs."""
    return math.fsum(terms_of_value(instance, activation, rates).tolist())


def terms_of_value(instance: Instance, activation: Activation, rates: Floats | None) -> Floats:
    """What each link earns, and then minus what each sender costs."""
    terms = instance.weights[activation.links]
    if rates is not None:
        counts = terms != 0  # A rate may be infinite, and 0 times that is NaN.
        terms = terms[counts] * rates[counts]
    if instance.cost is None:
        return terms
    return np.append(terms, -_costs(instance, activation))


def _costs(instance: Instance, activation: Activation) -> Floats:
    if instance.cost is None:
        return np.empty(0)
    return instance.cost[np.unique(instance.senders[activation.links])]


def radiated_power(instance: Instance, activation: Activation) -> float:
    """The sum of the watts of all signals."""
    return math.fsum(signals(instance, activation).watts.tolist())


def objective_value(model: Model, activation: Activation, rates: Floats | None) -> float:
    """A set's value under the model's objective. `rates` is None where only weights count."""
    instance = model.instance
    if model.objective.fair and rates is not None:
        return _fair_value(model, activation, rates)
    if model.objective.least_power:
        return -(radiated_power(instance, activation) + math.fsum(_costs(instance, activation)))
    total = value(instance, activation, rates)
    if not model.objective.per_watt:
        return total
    radiated = radiated_power(instance, activation)
    circuit_power = model.asked.circuit_power or 0
    efficiency = model.asked.amplifier_efficiency or 1
    return total / (circuit_power + radiated / efficiency)


def _fair_value(model: Model, activation: Activation, rates: Floats) -> float:
    """The weighted sum of the rates' logarithms, or else the least rate per weight.

    Only the set's links of positive weight count. That all are on is for `broken_rules` to test.
    """
    links = activation.links
    if model.instance.radios is not None:  # A link's rate is the sum over its channels.
        links, link_of_entry = np.unique(links, return_inverse=True)
        rates = np.bincount(link_of_entry, rates).astype(np.float64)
    weights = model.instance.weights[links]
    counts = weights > 0
    weights = weights[counts]
    rates = rates[counts]
    if model.objective.logarithmic:
        with np.errstate(divide="ignore"):
            return math.fsum((weights * np.log(rates)).tolist())
    return float((rates / weights).min()) if len(rates) else 0.0


def describe(
    instance: Instance,
    activation: Activation,
    rates: Floats | None = None,
    ratio: Floats | None = None,
) -> tuple[ActiveLink, ...]:
    """The links as a result shows them. Give `ratio` if they are not all on at once."""
    links = activation.links
    if ratio is None:
        ratio = sinr(instance, activation)

    if details(instance).conflicts is None:
        sinrs = ratio.tolist()
        watts = powers(instance, activation).tolist()
    else:  # The radio values behind a conflict graph are ours, and mean nothing to its user.
        sinrs = watts = [math.nan] * len(links)

    labels = instance.channel_labels or ()
    numbers = channels_of(activation).tolist()
    channels = [labels[number] if 0 <= number < len(labels) else number for number in numbers]

    blanks: list[Any] = [None] * len(links)
    link_rates = blanks if rates is None else rates.tolist()
    steps = blanks
    if rates is not None and instance.rate_table is not None:
        steps = [step if step >= 0 else None for step in steps_at(instance, ratio).tolist()]

    ids = instance.ids
    senders = [ids[node] for node in instance.senders[links].tolist()]
    receivers = [ids[node] for node in instance.receivers[links].tolist()]
    fields = (senders, receivers, sinrs, watts, channels, links.tolist(), link_rates, steps)
    return tuple(map(ActiveLink, *fields))


# Node packing, after Jagannath, Ganti and Upadhye (2018), where nodes are chosen and not links


def packing_interference(instance: Instance, nodes: Ints) -> float:
    """The squared interference that `nodes` cause, summed over all nodes."""
    totals = np.zeros(instance.node_count)
    for node in np.sort(nodes):  # In one order, so that the order given never decides a tie.
        totals += instance.gain[node] * instance.power[node]
    with np.errstate(over="ignore"):
        return float((totals * totals).sum())


def packing_fits(instance: Instance, nodes: Ints, budget: float) -> bool:
    """Whether the nodes are distinct, and their `packing_interference` is within the budget."""
    distinct = len(set(nodes.tolist())) == len(nodes)
    return distinct and packing_interference(instance, nodes) <= budget * (1 + SINR_TOLERANCE)
