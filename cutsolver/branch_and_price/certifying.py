"""The certificate of the root bound over channels."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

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


def prove_the_root(outer: Tracker, solve: Callable[[Tracker], Iterator[None]]) -> None:
    """Bound the root and prove that, each in a third of the time. The solve has the rest."""
    instance, settings = outer.instance, outer.settings
    tracker = Tracker(outer.model, settings, None, outer.clock.share(1 / 3))
    tracker.tighten(float(_by_degrees(instance).total), "degree bound")
    tracker.offer(outer.best, "start")
    local = ChannelSearch(tracker, groups := groups_of(outer.model))
    local.greedy()
    duals = None if tracker.finished else BranchAndPrice(tracker, groups, local, solve).root_duals()
    outer.proof = None, tracker.clock.expired
    outer.offer(tracker.best, "branch-and-price")
    outer.tighten(tracker.upper, "branch-and-price")
    if duals is not None:
        prices, clock = _prices(instance, duals), outer.clock.share(1 / 2)
        enough = _enough(prices, duals, groups, tracker.precision)
        root = _proof(instance, settings, prices, groups, enough, clock)
        outer.proof = root, outer.proof[1] or clock.expired


def certificate(tracker: Tracker, result: Result) -> dict[str, Any]:
    instance, groups = tracker.instance, groups_of(tracker.model)
    root, stopped_early = tracker.proof or (None, False)
    nothing = [0.0] * len(groups), Clock(0)
    plainest = _proof(instance, Settings(), _by_degrees(instance), groups, *nothing)
    proof = min(plainest, root or plainest, key=lambda each: each["upper_bound"])
    tolerance = SUM_ROUNDING if tracker.unit else _WORTH_A_WARNING
    if not Precision(tolerance=tolerance).meet(result.upper_bound, proof["upper_bound"]):
        cause = "its proof was stopped early" if stopped_early else "the rest needs branching"
        warn(
            f"the certificate proves the bound {proof['upper_bound']:.15g}, and not "
            f"{result.upper_bound:.15g}: {cause}"
        )
    labels = instance.channel_labels or range(result.channels)
    return {
        "format": channels.FORMAT,
        "upper_bound": proof["upper_bound"],
        "channels": result.channels,
        "nodes": instance.node_count,
        "links": instance.link_count,
        "solution": [link.index for link in result.links],
        "solution_channels": [list(labels).index(link.channel) for link in result.links],
    } | proof


def _by_degrees(instance: Instance) -> NodePrices:
    """NodePrices under which no link earns anything."""
    sent, received = np.zeros((2, instance.node_count))
    weights = instance.weights * details(instance).usable
    np.maximum.at(sent, instance.senders, weights)
    np.maximum.at(received, instance.receivers, weights)
    return NodePrices(min(sent, received, np.maximum(sent, received) / 2, key=sum), [])


def _prices(instance: Instance, duals: Duals) -> NodePrices:
    rows, nodes = shared_nodes(instance), np.zeros(instance.node_count)
    nodes[rows], rest = np.split(np.maximum(duals.values, 0), [len(rows)])
    odd_sets = zip(duals.odd_sets, rest.tolist(), strict=True)
    return NodePrices(
        nodes, [(np.flatnonzero(own).tolist(), price) for own, price in odd_sets if price]
    )


def _enough(
    prices: NodePrices, duals: Duals, groups: list[Group], precision: Precision
) -> list[float]:
    """For each group. The bound is rounded down to a unit, which leaves the earnings room."""
    counts = [len(group.numbers) for group in groups]
    bound = float(prices.total) + float(np.dot(counts, duals.earnings))
    room = precision.cutoff(precision.score(bound)) - bound if precision.unit else 0.0
    return [earning + max(0, room) / sum(counts) for earning in duals.earnings]


def _proof(
    instance: Instance,
    settings: Settings,
    prices: NodePrices,
    groups: list[Group],
    enough: list[float],
    clock: Clock,
) -> dict[str, Any]:
    profits, members = prices.profits(instance), [[*g.numbers, *g.spare] for g in groups]
    earnings = []
    for place, own in enumerate(members):
        network, share = (
            channels.earning_network(instance, own, profits),
            1 / (len(members) - place),
        )
        earnings.append(certify_earnings(network, settings, clock.share(share), enough[place]))
    bounds = [each["upper_bound"] for each in earnings]
    return {
        "upper_bound": channels.proved_bound(instance, prices, members, bounds),
        "node_prices": list(map(plain, prices.nodes.tolist())),
        "odd_sets": [{"nodes": nodes, "price": price} for nodes, price in prices.odd_sets],
        "groups": [{"channels": c, "earnings": e} for c, e in zip(members, earnings, strict=True)],
    }
