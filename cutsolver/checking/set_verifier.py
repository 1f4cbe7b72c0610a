"""The one feasibility rule, recomputed from the instance alone.

Nothing here is shared with the solvers: no budgets, loads or kernels.
"""

import math
from typing import NamedTuple

import numpy as np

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


class Activation(NamedTuple):
    """Link numbers, with a channel and a power for each where the problem chooses those."""

    links: Ints
    channels: Ints | None = None
    powers: Floats | None = None

    @classmethod
    def joined(cls, sets: list["Activation"]) -> "Activation":
        """Either all that have links have channels or none has, and likewise powers."""
        columns = zip(*[each for each in sets if len(each.links)] or [cls(no_links())], strict=True)
        return cls._make(None if parts[0] is None else np.concatenate(parts) for parts in columns)

    def subset(self, keep: Bools | Ints) -> "Activation":
        return Activation(
            self.links[keep],
            None if self.channels is None else self.channels[keep],
            None if self.powers is None else self.powers[keep],
        )


def sinr(instance: Instance, activation: Activation, senders: Activation | None = None) -> Floats:
    """Each link's SINR while the senders of `senders` transmit (by default, its own set's).

    A value near its threshold is summed without rounding, so that the order of the nodes never
    decides a link.
    """
    if (function := details(instance).function) is not None:
        ratio, channels = np.empty(len(activation.links)), channels_of(activation)
        for channel in set(channels.tolist()):
            ratio[channels == channel] = function(activation.links[channels == channel])
        return ratio
    others = activation if senders is None else senders
    sender = instance.senders[activation.links]
    interferer = instance.senders[others.links, None]
    gain, noise = _gains_and_noise(instance, activation, interferer)
    heard = gain * powers(instance, others)[:, None]
    if senders is None:
        signal = heard.diagonal().copy()
    else:
        signal = powers(instance, activation) * _gains_and_noise(instance, activation, sender)[0]
    heard[interferer == sender] = 0
    if instance.self_interference is not None:
        noise = noise + instance.self_interference[activation.links] * powers(instance, activation)
    if activation.channels is not None and others.channels is not None:
        heard[others.channels[:, None] != activation.channels] = 0
    with np.errstate(all="ignore"):
        ratio = np.where(signal > 0, signal / (noise + heard.sum(axis=0)), 0.0)
        doubtful = np.abs(ratio / least_sinr(instance, activation.links) - 1) < ROUNDING
        if instance.rate_table is not None:
            doubtful |= near_a_step(instance, ratio)
    for link in doubtful.nonzero()[0]:
        ratio[link] = signal[link] / math.fsum([noise[link], *heard[:, link]])
    return ratio


def _gains_and_noise(instance: Instance, links: Activation, nodes: Ints) -> tuple[Floats, Floats]:
    """From `nodes` to each link's receiver, and the noise there, on that link's channel."""
    receiver = instance.receivers[links.links]
    if instance.channel_gains is None or instance.channel_noise is None:
        return instance.gain[nodes, receiver], instance.noise[receiver]
    channel = channels_of(links).clip(0, len(instance.channel_gains) - 1)
    return instance.channel_gains[channel, nodes, receiver], instance.channel_noise[
        channel, receiver
    ]


def channels_of(activation: Activation) -> Ints:
    given = activation.channels
    return np.zeros(len(activation.links), np.int64) if given is None else given


def off_their_pins(instance: Instance, activation: Activation) -> Bools:
    if instance.pinned is None:
        return np.zeros(len(activation.links), bool)
    pinned = instance.pinned[activation.links]
    return np.asarray((pinned >= 0) & (pinned != channels_of(activation)))


def working(instance: Instance, activation: Activation, senders: Activation | None = None) -> Bools:
    """Which links meet their threshold."""
    return sinr(instance, activation, senders) >= least_sinr(instance, activation.links)


def powers(instance: Instance, activation: Activation) -> Floats:
    if activation.powers is not None:
        return activation.powers
    return instance.power[instance.senders[activation.links]]


def faults(model: Model, activation: Activation, ratio: Floats | None = None) -> list[str]:
    """Every reason why a set is not feasible; none for a feasible set. `ratio` is its `sinr`."""
    instance, channels, links = model.instance, model.channels, activation.links
    uses = np.bincount(np.concatenate((instance.senders[links], instance.receivers[links])))
    found = [f"{node_name(instance, n)} is in {uses[n]} links" for n in (uses > 1).nonzero()[0]]
    if activation.powers is not None:
        caps = instance.power[instance.senders[links]]
        lowest = np.minimum(instance.min_power[instance.senders[links]], caps)
        found += [
            f"{link_name(instance, links[i])} has power {activation.powers[i]:g}, "
            f"outside {lowest[i]:g}..{caps[i]:g}"
            for i in np.flatnonzero(~((activation.powers >= lowest) & (activation.powers <= caps)))
        ]
    if activation.channels is not None:
        found += [
            f"{link_name(instance, links[i])} is on channel {activation.channels[i]}, "
            f"outside 0..{channels - 1}"
            for i in np.flatnonzero((activation.channels < 0) | (activation.channels >= channels))
        ]
    if model.levels is not None:
        sent, levels = powers(instance, activation), model.levels[links]
        at_a_level = np.isclose(sent[:, None], levels, rtol=_LEVEL_TOLERANCE, atol=0).any(axis=1)
        found += [
            f"{link_name(instance, links[i])} has power {sent[i]:g}, which is not one of the levels"
            for i in np.flatnonzero(~at_a_level)
        ]
    if instance.pinned is not None and instance.channel_labels is not None:
        found += [
            f"{link_name(instance, link)} may use only channel "
            f"{quote(instance.channel_labels[instance.pinned[link]])}"
            for link in links[off_their_pins(instance, activation)]
        ]
    ratio = sinr(instance, activation) if ratio is None else ratio
    return found + [
        f"{link_name(instance, links[i])} {_failure(instance, activation, int(i), ratio[i])}"
        for i in (~(ratio >= least_sinr(instance, links))).nonzero()[0]
    ]


def _failure(instance: Instance, activation: Activation, place: int, ratio: float) -> str:
    link, channels = activation.links[place], channels_of(activation)
    if details(instance).conflicts is None:
        return f"has SINR {ratio:.12g}, under its threshold {instance.thresholds[link]:.12g}"
    others = activation.links[(channels == channels[place]) & (activation.links != link)]
    rivals = others[instance.gain[instance.senders[others], instance.receivers[link]] > 0]
    return f"conflicts with {', '.join(link_name(instance, rival) for rival in rivals[:5])}"


def broken_rules(model: Model, links: Ints) -> list[str]:
    """The faults against required links and side constraints, which judge a set as a whole."""
    if not model.has_rules:
        return []
    instance, on = model.instance, set(links.tolist())
    off = [link for link in np.flatnonzero(model.must_be_on).tolist() if link not in on]
    others = f" (and {len(off) - 1} more)" * (len(off) > 1)
    found = [f"{link_name(instance, link)}{others} is off, but must be served" for link in off[:1]]
    for place, each in enumerate(instance.constraints):
        terms = [c for k, c in zip(each.links, each.coefficients, strict=True) if k in on]
        total = math.fsum(terms)
        if each.lower is not None and _exceeds([-term for term in terms], -each.lower):
            found.append(f"constraints[{place}] sums to {total:.16g}, under {each.lower:.16g}")
        if each.upper is not None and _exceeds(terms, each.upper):
            found.append(f"constraints[{place}] sums to {total:.16g}, over {each.upper:.16g}")
    return found


def _exceeds(terms: list[float], side: float) -> bool:
    """Whether the active links' coefficients add up to more than a side, beyond their rounding.

    Links that are off add no rounding, however large their coefficients. Nor do whole numbers.
    """

    def is_whole(number: float) -> bool:
        return float(number).is_integer() and abs(number) <= MOST_WHOLE

    inexact = [abs(term) for term in terms if not (is_whole(term) and is_whole(side))]
    return math.fsum([*terms, -side]) > ROW_TOLERANCE * math.fsum(inexact)


def rates(model: Model, activation: Activation) -> Floats:
    return rates_at(model, sinr(model.instance, activation))


def steps_at(instance: Instance, ratio: Floats) -> Ints:
    """The best step that each SINR meets, or -1."""
    needs = np.array([step.threshold for step in instance.rate_table or ()]) * (1 - SINR_TOLERANCE)
    return np.searchsorted(needs, ratio, side="right") - 1


def near_a_step(instance: Instance, ratio: Floats) -> Bools:
    return steps_at(instance, ratio * (1 - ROUNDING)) != steps_at(instance, ratio * (1 + ROUNDING))


def rates_at(model: Model, ratio: Floats) -> Floats:
    """1 at fixed rates; by the table; or Shannon's, in bit/s/Hz or, with a bandwidth, in bit/s."""
    instance = model.instance
    if not model.rated:
        return np.ones(len(ratio))
    if instance.rate_table is not None:
        rates = np.array([*(step.rate for step in instance.rate_table), 0])
        return rates[steps_at(instance, ratio)]
    ratio = ratio if instance.max_sinr is None else np.minimum(ratio, instance.max_sinr)
    return shannon(ratio, instance.snr_gap, model.bandwidth or 1)


def shannon(ratio: Floats, gap: float, bandwidth: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.log1p(ratio / gap) * (bandwidth / math.log(2))


def value(instance: Instance, activation: Activation, rates: Floats | None = None) -> float:
    """The total weight, or with `rates` the weighted sum-rate."""
    weights = instance.weights[activation.links]
    if rates is not None:
        weights = weights[weights != 0] * rates[weights != 0]
    return math.fsum(weights.tolist())


def objective_value(model: Model, activation: Activation, rates: Floats | None) -> float:
    """A fair objective looks only at the links that are listed."""
    instance, objective, asked = model.instance, model.objective, model.asked
    if objective.fair and rates is not None:
        weights = instance.weights[activation.links]
        weights, rates = weights[weights > 0], rates[weights > 0]
        if not objective.logarithmic:
            return float((rates / weights).min()) if len(rates) else 0.0
        with np.errstate(divide="ignore"):
            return math.fsum((weights * np.log(rates)).tolist())
    total = value(instance, activation, rates)
    if not objective.per_watt:
        return total
    sent = math.fsum(powers(instance, activation).tolist())
    return total / ((asked.circuit_power or 0) + sent / (asked.amplifier_efficiency or 1))


def describe(
    instance: Instance,
    activation: Activation,
    rates: Floats | None = None,
    ratio: Floats | None = None,
) -> tuple[ActiveLink, ...]:
    """`ratio` holds the SINRs, where the links are not all on at once."""
    count, stepped = len(activation.links), rates is not None and instance.rate_table is not None
    ratio = sinr(instance, activation) if ratio is None else ratio
    labels = instance.channel_labels or ()
    radio = [ratio.tolist(), powers(instance, activation).tolist()]
    if details(instance).conflicts is not None:
        radio = [[math.nan] * count] * 2
    columns = zip(
        instance.senders[activation.links].tolist(),
        instance.receivers[activation.links].tolist(),
        *radio,
        [labels[c] if 0 <= c < len(labels) else c for c in channels_of(activation).tolist()],
        activation.links.tolist(),
        [None] * count if rates is None else rates.tolist(),
        [s if s >= 0 else None for s in steps_at(instance, ratio).tolist()]
        if stepped
        else [None] * count,
        strict=True,
    )
    ids = instance.ids
    return tuple(ActiveLink(ids[i], ids[j], *rest) for i, j, *rest in columns)


def packing_interference(instance: Instance, nodes: Ints) -> float:
    """The squared interference that `nodes` cause, summed over all nodes."""
    totals = np.zeros(instance.node_count)
    for node in np.sort(nodes):  # In one order, so that the order given never decides a tie.
        totals += instance.gain[node] * instance.power[node]
    with np.errstate(over="ignore"):
        return float((totals * totals).sum())


def packing_fits(instance: Instance, nodes: Ints, budget: float) -> bool:
    distinct = len(set(nodes.tolist())) == len(nodes)
    return distinct and packing_interference(instance, nodes) <= budget * (1 + SINR_TOLERANCE)


def least_sinr(instance: Instance, links: Ints) -> Floats:
    """Even without a threshold, a link needs some signal."""
    return np.maximum(instance.thresholds[links] * (1 - SINR_TOLERANCE), math.ulp(0))
