"""A certificate of the root's bound over channels.

It holds prices for the network's nodes and odd sets, and for each group of channels a proof of the
most that one set earns at those prices. The bound of `master.py` follows from these.
`checking/proof/channels.py` checks it. Nothing that branching proves is certified.
"""

from typing import Any

import numpy as np

from cutsolver.branch_and_price.columns.pricer import ExactMethod
from cutsolver.branch_and_price.local_search import ChannelSearch
from cutsolver.branch_and_price.node import Duals
from cutsolver.branch_and_price.rows import shared_nodes
from cutsolver.branch_and_price.tree import BranchAndPrice
from cutsolver.checking.proof import channels
from cutsolver.checking.proof.channels import NodePrices
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.groups import Group, groups_of
from cutsolver.model.instance import Instance
from cutsolver.model.network.network import details
from cutsolver.model.results.result import Result, plain
from cutsolver.model.settings import Settings
from cutsolver.runtime.bounds import Precision
from cutsolver.runtime.constants import SUM_ROUNDING
from cutsolver.runtime.errors import warn
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.search.certifying import certify_earnings

_WORTH_A_WARNING = 1e-6
"""Relative. Without a unit, a certificate's bound so far over the solve's gets a warning."""


def prove_the_root(outer: Tracker, solve: ExactMethod) -> None:
    """Bound the root and prove that, each in a third of the time. The solve has the rest.

    It leaves in `outer.proof` the proof or None, and whether a clock cut it short.
    """
    instance = outer.instance
    tracker = Tracker(outer.model, outer.settings, None, outer.clock.share(1 / 3))
    tracker.tighten(float(_prices_by_degrees(instance).total), "degree bound")
    tracker.offer(outer.best, "start")
    groups = groups_of(outer.model)
    local = ChannelSearch(tracker, groups)
    local.greedy()
    duals = None
    if not tracker.finished:
        duals = BranchAndPrice(tracker, groups, local, solve).root_duals()
    stopped_early = tracker.clock.expired
    outer.proof = None, stopped_early
    outer.offer(tracker.best, "branch-and-price")
    outer.tighten(tracker.upper, "branch-and-price")
    if duals is None:
        return
    prices = _prices_of(instance, duals)
    clock = outer.clock.share(1 / 2)  # Of the two thirds that are left.
    targets = _earnings_to_prove(prices, duals, groups, tracker.precision)
    proof = _proof(instance, outer.settings, prices, groups, targets, clock)
    outer.proof = proof, stopped_early or clock.expired


def certificate(tracker: Tracker, result: Result) -> dict[str, Any]:
    """The document to store: the solution, and the root's proof or else one that needs no search.

    It warns if that proves less than the solve did.
    """
    instance = tracker.instance
    groups = groups_of(tracker.model)
    root_proof, stopped_early = tracker.proof or (None, False)
    no_earnings = [0.0] * len(groups)
    prices = _prices_by_degrees(instance)
    proof = _proof(instance, Settings(), prices, groups, no_earnings, Clock(0))
    if root_proof and root_proof["upper_bound"] < proof["upper_bound"]:
        proof = root_proof
    tolerance = SUM_ROUNDING if tracker.unit else _WORTH_A_WARNING
    if not Precision(tolerance=tolerance).meet(result.upper_bound, proof["upper_bound"]):
        cause = "its proof was stopped early" if stopped_early else "the rest needs branching"
        warn(
            f"the certificate proves the bound {proof['upper_bound']:.15g}, and not "
            f"{result.upper_bound:.15g}: {cause}"
        )
    labels = list(instance.channel_labels or range(result.channels))
    return {
        "format": channels.FORMAT,
        "upper_bound": proof["upper_bound"],
        "channels": result.channels,
        "nodes": instance.node_count,
        "links": instance.link_count,
        "solution": [link.index for link in result.links],
        "solution_channels": [labels.index(link.channel) for link in result.links],
    } | proof


def _prices_by_degrees(instance: Instance) -> NodePrices:
    """Prices under which no link earns anything, so that their sum is a bound.

    A link's weight is covered by its sender, by its receiver, or by both in halves. The cheapest of
    these three ways is taken for all links.
    """
    weights = instance.weights * details(instance).usable
    heaviest_sent = np.zeros(instance.node_count)
    heaviest_received = np.zeros(instance.node_count)
    np.maximum.at(heaviest_sent, instance.senders, weights)
    np.maximum.at(heaviest_received, instance.receivers, weights)
    halves = np.maximum(heaviest_sent, heaviest_received) / 2
    return NodePrices(min(heaviest_sent, heaviest_received, halves, key=sum), [])


def _prices_of(instance: Instance, duals: Duals) -> NodePrices:
    """The root's duals, as a certificate states them. That root has no rules, so no other rows."""
    nodes_with_rows = shared_nodes(instance)
    node_duals, odd_set_duals = np.split(np.maximum(duals.values, 0), [len(nodes_with_rows)])
    node_prices = np.zeros(instance.node_count)
    node_prices[nodes_with_rows] = node_duals
    odd_sets = [
        (np.flatnonzero(members).tolist(), price)
        for members, price in zip(duals.odd_sets, odd_set_duals.tolist(), strict=True)
        if price
    ]
    return NodePrices(node_prices, odd_sets)


def _earnings_to_prove(
    prices: NodePrices, duals: Duals, groups: list[Group], precision: Precision
) -> list[float]:
    """For each group, a bound on its earnings that is low enough for the root's bound.

    That bound is rounded down to a whole unit. The channels share the room that this leaves, which
    shortens their proofs.
    """
    counts = [len(group.numbers) for group in groups]
    bound = float(prices.total) + float(np.dot(counts, duals.earnings))
    room = 0.0
    if precision.unit:
        room = max(0, precision.cutoff(precision.score(bound)) - bound)
    return [earning + room / sum(counts) for earning in duals.earnings]


def _proof(
    instance: Instance,
    settings: Settings,
    prices: NodePrices,
    groups: list[Group],
    targets: list[float],
    clock: Clock,
) -> dict[str, Any]:
    """The prices, a proof of each group's earnings down to its target, and the bound from both."""
    profits = prices.profits(instance)
    channels_by_group = [[*group.numbers, *group.spare] for group in groups]
    group_proofs = []
    for place, numbers in enumerate(channels_by_group):
        network = channels.earning_network(instance, numbers, profits)
        groups_left = len(groups) - place
        group_clock = clock.share(1 / groups_left)
        group_proofs.append(certify_earnings(network, settings, group_clock, targets[place]))
    bounds = [proof["upper_bound"] for proof in group_proofs]
    return {
        "upper_bound": channels.proved_bound(instance, prices, channels_by_group, bounds),
        "node_prices": list(map(plain, prices.nodes.tolist())),
        "odd_sets": [{"nodes": nodes, "price": price} for nodes, price in prices.odd_sets],
        "groups": [
            {"channels": numbers, "earnings": proof}
            for numbers, proof in zip(channels_by_group, group_proofs, strict=True)
        ],
    }
