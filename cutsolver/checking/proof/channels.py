"""The bound over channels, from prices on nodes and a proof of what each channel still earns."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.proof import Refuted, document
from cutsolver.checking.proof.document import Argument, field, listed, whole_number
from cutsolver.checking.proof.links import rounded
from cutsolver.checking.proof.whole import value_and_verdict
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.features import ANY_CHANNELS, PLAIN
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.requirements import require_radio
from cutsolver.model.network.variants import variant
from cutsolver.model.views import on_channels
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import MAX_CHANNELS
from cutsolver.runtime.errors import InputError, counted

FORMAT = "cutsolver-channel-certificate/1"
CERTIFIED = PLAIN | ANY_CHANNELS


class NodePrices(NamedTuple):
    """A link pays for its two nodes, and for each odd set that holds both."""

    nodes: Floats
    odd_sets: list[tuple[list[int], float]]

    @property
    def total(self) -> Fraction:
        """The most that all active links pay together."""
        halves = (len(set(nodes)) // 2 * Fraction(price) for nodes, price in self.odd_sets)
        return sum(map(Fraction, self.nodes.tolist()), Fraction(0)) + sum(halves)

    def profits(self, instance: Instance) -> Floats:
        """Each link's weight less what it pays, rounded up, and at least 0."""
        ends = instance.senders, instance.receivers
        paid = [self.nodes[end] for end in ends]
        for nodes, price in self.odd_sets:
            paid.append(np.where(np.isin(ends, nodes).all(axis=0), price, 0.0))
        profits = np.zeros(instance.link_count)
        for link in np.flatnonzero(instance.weights > np.maximum(paid[0], paid[1])).tolist():
            parts = [
                instance.weights.item(link),
                *(-each.item(link) for each in paid if each[link]),
            ]
            profits[link] = rounded(
                max(sum(map(Fraction, parts), Fraction(0)), Fraction(0)), math.inf
            )
        return profits


def argument(claims: Any, instance: Instance) -> Argument:
    require_radio(instance)
    document.require_counts(claims, instance)
    keys = "channels", "upper_bound", "solution", "solution_channels", "odd_sets", "groups"
    count, claimed, links, used, odd_sets, groups = (field(claims, k, "the document") for k in keys)
    try:
        instance, count = on_channels(instance, whole_number(count, "channels", 1, MAX_CHANNELS))
    except InputError as error:
        raise Refuted(str(error)) from None
    if (model := Model(instance, channels=count)).features not in CERTIFIED:
        raise Refuted("this network has more than the checker knows")
    links = document.link_numbers(links, "solution", instance)
    if len(used := _numbers(used, "solution_channels", count)) != len(links):
        raise Refuted("solution_channels needs an entry for each link of the solution")
    for fault in set_verifier.faults(model, Activation(links, np.array(used, np.int64))):
        raise Refuted(f"the solution is not feasible: {fault}")
    prices = NodePrices(
        document.prices_at(claims, "node_prices", instance.node_count),
        [_odd_set(each, instance) for each in listed(odd_sets, "odd_sets")],
    )
    members = [
        _numbers(field(g, "channels", "a group"), "a group", count)
        for g in listed(groups, "groups")
    ]
    if sorted(number for own in members for number in own) != list(range(count)) or [] in members:
        raise Refuted("each channel must be in one group, and no group empty")
    profits, searches = prices.profits(instance), {}
    for place, (group, own) in enumerate(zip(groups, members, strict=True)):
        name = f"groups[{place}].earnings"
        searches[name] = document.inner(group, name, earning_network(instance, own, profits))
    earnings = [certificate.upper_bound for _, certificate in searches.values()]
    bound = proved_bound(instance, prices, members, earnings)
    if document.number(claimed, "upper_bound") < bound:
        raise Refuted(f"upper_bound is {claimed}, but only {bound} is shown")
    value, optimal = value_and_verdict(instance, links, claimed)
    return Argument(
        searches, value, claimed, optimal, f"the optimum on {counted(count, 'channel')}"
    )


def earning_network(instance: Instance, group: Sequence[int], profits: Floats) -> Instance:
    """One channel that stands for a `group` of them, with the links that any of them may take."""
    own: dict[str, Any] = dict.fromkeys(
        ("channel_gains", "channel_noise", "channel_labels", "pinned")
    )
    if instance.channel_gains is not None and instance.channel_noise is not None:
        own |= {"gain": instance.channel_gains[group[0]], "noise": instance.channel_noise[group[0]]}
        for number in group[1:]:
            gain, noise = instance.channel_gains[number], instance.channel_noise[number]
            if not (np.array_equal(gain, own["gain"]) and np.array_equal(noise, own["noise"])):
                raise Refuted(f"the channels {group[0]} and {number} of one group differ")
    allowed = True if instance.pinned is None else np.isin(instance.pinned, [-1, *group])
    return variant(instance, weights=profits * allowed, **own)


def proved_bound(
    instance: Instance,
    prices: NodePrices,
    groups: Sequence[Sequence[int]],
    earnings: Sequence[float],
) -> float:
    bound = prices.total
    for group, earning in zip(groups, earnings, strict=True):
        bound += min(len(group), instance.link_count, instance.node_count // 2) * Fraction(earning)
    weights = [Fraction(weight) for weight in set(instance.weights.tolist())]
    denominator = max((weight.denominator for weight in weights), default=1)  # A power of two.
    unit = Fraction(math.gcd(*(int(weight * denominator) for weight in weights)), denominator)
    return rounded(bound // unit * unit if unit else Fraction(0), math.inf)


def _odd_set(entry: Any, instance: Instance) -> tuple[list[int], float]:
    nodes = _numbers(field(entry, "nodes", "an odd set"), "an odd set", instance.node_count)
    return nodes, float(document.number(field(entry, "price", "an odd set"), "a price", 0))


def _numbers(values: Any, name: str, end: int) -> list[int]:
    return [whole_number(value, f"{name}: an entry", 0, end - 1) for value in listed(values, name)]
