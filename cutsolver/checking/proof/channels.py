"""The bound over channels, from prices on nodes and a proof of what each channel still earns.

A link *pays* the prices of its two nodes, and of each odd set (Edmonds, 1965) that holds both. Its
*profit* is its weight less that, and a set *earns* its links' profits. The active links of all
channels share no node, which caps what they pay together. So

    total weight <= that cap + the sum over the channels of the most that a set earns there.

Channels that are alike form a *group*, and share one certificate of their earnings.
`branch_and_price/certifying.py` writes its certificates with the public functions here.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.proof import Refuted, document
from cutsolver.checking.proof.document import Argument, field, listed, whole_number
from cutsolver.checking.proof.links import rounded
from cutsolver.checking.proof.whole import search, value_and_verdict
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
    """The prices of nodes and odd sets. Any that are not negative give a true bound."""

    nodes: Floats
    odd_sets: list[tuple[list[int], float]]
    """Each is its nodes and its price."""

    @property
    def total(self) -> Fraction:
        """The most that all active links pay together. Among 2k + 1 nodes there are at most k."""
        total = sum(map(Fraction, self.nodes.tolist()), Fraction(0))
        for nodes, price in self.odd_sets:
            most_links = len(set(nodes)) // 2
            total += most_links * Fraction(price)
        return total

    def profits(self, instance: Instance) -> Floats:
        """Each link's weight less what it pays, rounded up, and at least 0."""
        sender_prices = self.nodes[instance.senders]
        receiver_prices = self.nodes[instance.receivers]
        payments = [sender_prices, receiver_prices]
        for nodes, price in self.odd_sets:
            inside = np.isin(instance.senders, nodes) & np.isin(instance.receivers, nodes)
            payments.append(np.where(inside, price, 0.0))

        profits = np.zeros(instance.link_count)
        # Exact sums are slow, so links that one price alone leaves without profit are passed over.
        may_profit = instance.weights > np.maximum(sender_prices, receiver_prices)
        for link in np.flatnonzero(may_profit).tolist():
            pays = sum(Fraction(payment.item(link)) for payment in payments if payment[link])
            profit = Fraction(instance.weights.item(link)) - pays
            profits[link] = rounded(max(profit, Fraction(0)), math.inf)
        return profits


def argument(claims: Any, instance: Instance) -> Argument:
    """Check a certificate over channels, except for the searches that prove its earnings."""
    require_radio(instance)
    document.require_counts(claims, instance)
    document.require_keys(
        claims, "channels", "upper_bound", "solution", "solution_channels", "odd_sets", "groups"
    )
    model = _stated_model(claims, instance)
    instance = model.instance
    solution = feasible_solution(claims, model)
    node_prices = document.prices_at(claims, "node_prices", instance.node_count)
    odd_sets = [_odd_set(entry, instance) for entry in listed(claims["odd_sets"], "odd_sets")]
    prices = NodePrices(node_prices, odd_sets)
    groups = _groups(claims, model.channels)

    profits = prices.profits(instance)
    searches = {}
    earnings = []
    for place, group in enumerate(groups):
        name = f"groups[{place}].earnings"
        network = earning_network(instance, group, profits)
        _, certificate = document.inner(claims["groups"][place], name, network)
        searches[name] = search(network, certificate)
        earnings.append(certificate.upper_bound)

    bound = proved_bound(instance, prices, groups, earnings)
    claimed = document.number(claims["upper_bound"], "upper_bound")
    if claimed < bound:
        raise Refuted(f"upper_bound is {claimed}, but only {bound} is shown")
    value, optimal = value_and_verdict(instance, instance.weights[solution.links], claimed)
    problem = f"the optimum on {counted(model.channels, 'channel')}"
    return Argument(searches, value, claimed, optimal, problem)


def _stated_model(claims: dict[str, Any], instance: Instance) -> Model:
    """The network on as many channels as the certificate says."""
    stated_count = whole_number(claims["channels"], "channels", 1, MAX_CHANNELS)
    try:
        instance, count = on_channels(instance, stated_count)
    except InputError as error:
        raise Refuted(str(error)) from None
    model = Model(instance, channels=count)
    if model.features not in CERTIFIED:
        raise Refuted("this network has more than the checker knows")
    return model


def feasible_solution(claims: dict[str, Any], model: Model) -> Activation:
    """The certificate's solution, whose links must be feasible on their channels."""
    links = document.link_numbers(claims["solution"], "solution", model.instance)
    channels = _numbers(claims["solution_channels"], "solution_channels", model.channels)
    if len(channels) != len(links):
        raise Refuted("solution_channels needs an entry for each link of the solution")
    solution = Activation(links, np.array(channels, np.int64))
    faults = set_verifier.faults(model, solution)
    if faults:
        raise Refuted(f"the solution is not feasible: {faults[0]}")
    return solution


def _groups(claims: dict[str, Any], channel_count: int) -> list[list[int]]:
    """The channels of each group. Together they must be all channels, each once."""
    groups = [
        _numbers(field(entry, "channels", "a group"), "a group", channel_count)
        for entry in listed(claims["groups"], "groups")
    ]
    grouped = sorted(channel for group in groups for channel in group)
    if grouped != list(range(channel_count)) or [] in groups:
        raise Refuted("each channel must be in one group, and no group empty")
    return groups


def earning_network(instance: Instance, group: Sequence[int], profits: Floats) -> Instance:
    """One channel that stands for a `group` of them, on which each link weighs its profit.

    A link that is pinned to a channel outside the group weighs nothing.
    """
    changes: dict[str, Any] = dict.fromkeys(
        ("channel_gains", "channel_noise", "channel_labels", "pinned")
    )
    if instance.channel_gains is not None and instance.channel_noise is not None:
        gain = instance.channel_gains[group[0]]
        noise = instance.channel_noise[group[0]]
        for channel in group[1:]:
            same_gain = np.array_equal(instance.channel_gains[channel], gain)
            same_noise = np.array_equal(instance.channel_noise[channel], noise)
            if not (same_gain and same_noise):
                raise Refuted(f"the channels {group[0]} and {channel} of one group differ")
        changes |= {"gain": gain, "noise": noise}

    weights = profits.copy()
    if instance.pinned is not None:
        allowed = (instance.pinned == -1) | np.isin(instance.pinned, group)
        weights[~allowed] = 0
    return variant(instance, weights=weights, **changes)


def proved_bound(
    instance: Instance,
    prices: NodePrices,
    groups: Sequence[Sequence[int]],
    earnings: Sequence[float],
) -> float:
    """The bound on the total weight, if no set earns more on a channel than its group's figure."""
    most_active_links = min(instance.link_count, instance.node_count // 2)
    bound = prices.total
    for group, earning in zip(groups, earnings, strict=True):
        channels_in_use = min(len(group), most_active_links)
        bound += channels_in_use * Fraction(earning)
    unit = _common_divisor(instance.weights)
    if not unit:
        return 0
    return rounded(bound // unit * unit, math.inf)


def _common_divisor(weights: Floats) -> Fraction:
    """The greatest number of which each weight, and so each total, is a whole multiple."""
    exact = [Fraction(weight) for weight in set(weights.tolist())]
    # All denominators are powers of two, so the largest is a common one.
    denominator = max((weight.denominator for weight in exact), default=1)
    numerators = [int(weight * denominator) for weight in exact]
    return Fraction(math.gcd(*numerators), denominator)


def _odd_set(entry: Any, instance: Instance) -> tuple[list[int], float]:
    nodes = _numbers(field(entry, "nodes", "an odd set"), "an odd set", instance.node_count)
    price = document.number(field(entry, "price", "an odd set"), "a price", 0)
    return nodes, float(price)


def _numbers(values: Any, name: str, end: int) -> list[int]:
    """The value, which must be a list of whole numbers from 0 to under `end`."""
    return [whole_number(value, f"{name}: an entry", 0, end - 1) for value in listed(values, name)]
