"""Compare a schedule's stated bounds, throughputs and prices with those that are recomputed."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cutsolver.checking import frame_verifier, schedule_verifier, set_verifier
from cutsolver.checking.channel_plans import switching_nodes
from cutsolver.checking.frame_verifier import Frame
from cutsolver.checking.listed import list_at, stated_ends
from cutsolver.checking.schedule_verifier import Verdict
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.stated import LINK_NUMBERS, TOLERANCE, Audit, same
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_between, link_name, node_name, node_pair
from cutsolver.model.network.network import details
from cutsolver.model.results.result import relative_gap
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import SINR_TOLERANCE
from cutsolver.runtime.errors import located, quote


def audit_schedule(
    audit: Audit,
    model: Model,
    frame: Frame,
    entries: list[list[dict[str, Any]]],
    verdict: Verdict,
) -> None:
    """Test every number that a feasible schedule states. `entries` are each slot's stated links."""
    instance = model.instance
    rates = frame_verifier.rates(model, frame)
    ratio = frame_verifier.sinr(instance, frame)
    links = set_verifier.describe(instance, frame.entries, rates, ratio)
    for number, stated in enumerate(entries):
        truth = links[frame.starts[number] : frame.starts[number + 1]]
        audit.links(stated, truth, LINK_NUMBERS, f"slot {number}: ")

    audit.value("length", math.fsum(frame.durations))
    if model.objective.minimised:
        _audit_length_bounds(audit, model, verdict.value)
    else:
        _audit_fair_bounds(audit, model, verdict.value)
    _audit_throughputs(audit, instance, verdict.throughputs)
    _audit_channel_plan(audit, instance, frame.entries)
    if audit.document.get("prices"):
        _audit_prices(audit, model, frame, rates)


def _audit_channel_plan(audit: Audit, instance: Instance, entries: Activation) -> None:
    """Test a claim that every node keeps its channel."""
    audit.confirm("may_switch_channels")
    if audit.document.get("may_switch_channels") is not False:
        return
    switching = switching_nodes(instance, entries.links, set_verifier.channels_of(entries))
    if len(switching):
        name = node_name(instance, switching[0])
        audit.faults.append(f"may_switch_channels is false, but {name} changes its channel")


def _audit_length_bounds(audit: Audit, model: Model, length: float) -> None:
    """Test a shortest schedule's bounds, and its claim that the demands can be met."""
    audit.minimum(length)
    audit.at_most("lp_bound", length)

    # Demands that are rates can be met only if the slots fit into one unit of time.
    fits = not model.rated or length <= 1 + SINR_TOLERANCE
    feasible = audit.document.get("feasible")
    if feasible is True:
        audit.confirm("feasible")
        if not fits:
            audit.faults.append(f"the slots last {length:.12g}, but feasible rates need at most 1")
    elif feasible is False and fits and length:
        audit.faults.append("feasible is stated as false, but these slots meet the demands")


def _audit_fair_bounds(audit: Audit, model: Model, value: float) -> None:
    """Test a fair schedule's bounds, and its claim that everyone can be served."""
    scale = _logarithmic_scale(model)
    audit.value("value", value, scale)
    audit.value("lower_bound", value, scale)
    audit.at_least("upper_bound", value, scale)
    audit.at_least("lp_bound", value, scale)
    upper = audit.number("upper_bound")
    if upper is not None:
        # For a sum of logarithms, the gap is that between the weighted geometric means.
        gap = -math.expm1(min(0, value - upper) / scale) if scale else relative_gap(value, upper)
        audit.gap(gap, gap <= audit.exactness.gap)

    serves_everyone = math.isfinite(value) if model.objective.logarithmic else value != 0
    if serves_everyone:  # Otherwise these slots say nothing of whether others could.
        audit.confirm("feasible")
        if audit.document.get("feasible") is False:
            audit.faults.append("feasible is stated as false, but these slots serve everyone")


def _logarithmic_scale(model: Model) -> float:
    """The total weight in a sum of logarithms, which sets its tolerance; or else 0."""
    if not model.objective.logarithmic:
        return 0.0
    return float(schedule_verifier.fairness_weights(model.instance).sum())


def _audit_throughputs(audit: Audit, instance: Instance, throughputs: Floats) -> None:
    audit.confirm("throughputs")
    if not audit.document.get("throughputs"):
        return
    customers: Sequence[tuple[str, str]]
    if instance.flows is None:
        customers = instance.links
    else:
        customers = [(flow.source, flow.destination) for flow in instance.flows]
    throughput_of = dict(zip(customers, throughputs.tolist(), strict=True))
    for pair, stated in _numbers_by_pair(audit.document, "throughputs", "throughput"):
        truth = throughput_of.get(pair, 0)
        if not same(stated, truth):
            audit.faults.append(f"{_arrow(pair)} gets {truth:.12g}, not {stated:.12g}")


def _audit_prices(audit: Audit, model: Model, frame: Frame, rates: Floats) -> None:
    """Test the stated prices, and that `lp_bound` follows from them.

    A set *earns* the sum of its links' prices times their rates. The prices claim that no feasible
    set earns over 1. Only a search could confirm that. Here the slots and single links are tried.
    """
    prices, faults = _stated_prices(model.instance, audit.document)
    faults += _links_that_earn_too_much(model, prices)
    with np.errstate(over="ignore", invalid="ignore"):
        earned = np.bincount(frame.slot_of_entry, prices[frame.entries.links] * rates)
    for number in np.flatnonzero(earned > 1 + TOLERANCE):
        faults.append(f"slot {number} earns {earned[number]:.12g} at the prices, over 1")
    audit.faults += faults
    if not faults:
        audit.equal("lp_bound", _priced_bound(model, prices), _logarithmic_scale(model))


def _stated_prices(instance: Instance, document: dict[str, Any]) -> tuple[Floats, list[str]]:
    """A price for each link, which is 0 unless it is stated, and the faults of the others."""
    prices = np.zeros(instance.link_count)
    faults = []
    for pair, price in _numbers_by_pair(document, "prices", "price"):
        with located("prices"):
            link = link_between(instance, *node_pair(instance, pair))
        if link is None:
            faults.append(f"{_arrow(pair)} has a price, but is not a link")
        elif price < 0:
            faults.append(f"{link_name(instance, link)} has the negative price {price:g}")
        else:
            prices[link] = price
    return prices, faults


def _links_that_earn_too_much(model: Model, prices: Floats) -> list[str]:
    """A fault for each link that may be on alone, and then earns over 1."""
    priced = np.flatnonzero((prices != 0) & details(model.instance).usable)
    singles = Frame(np.ones(len(priced)), np.arange(len(priced) + 1), _as_allowed(model, priced))
    with np.errstate(over="ignore", invalid="ignore"):
        earned = prices[priced] * frame_verifier.rates(model, singles)
    faults = []
    for place in np.flatnonzero(earned > 1 + TOLERANCE):
        alone = singles.slot(int(place))
        if set_verifier.faults(model, alone) or set_verifier.broken_rules(model, alone.links):
            continue
        name = link_name(model.instance, priced[place])
        faults.append(f"{name} alone earns {earned[place]:.12g} at the prices, over 1")
    return faults


def _as_allowed(model: Model, links: Ints) -> Activation:
    """Each link at its highest power, and on the first channel that it may use."""
    pinned = model.instance.pinned
    channels = None if pinned is None else np.maximum(pinned[links], 0)
    powers = None if model.levels is None else model.levels[links, 0]
    return Activation(links, channels, powers)


def _priced_bound(model: Model, prices: Floats) -> float:
    """The bound that valid prices prove.

    A unit of a customer's traffic *costs* its link's price, or its flow's cheapest path. All the
    traffic that is carried in one unit of time costs at most 1.
    """
    instance = model.instance
    costs = prices if instance.flows is None else cheapest_paths(instance, prices)
    with np.errstate(all="ignore"):
        if model.objective.minimised:
            demands = schedule_verifier.demands(instance)
            return float(costs[demands > 0] @ demands[demands > 0])
        if not model.objective.logarithmic:
            return float(1 / costs.sum())
        # At best, each customer spends its weight's share of that 1.
        weights = schedule_verifier.fairness_weights(instance)
        counts = weights > 0
        weights = weights[counts]
        log_throughputs = np.log(weights) - np.log(weights.sum()) - np.log(costs[counts])
        return float(weights @ log_throughputs)


def cheapest_paths(instance: Instance, prices: Floats) -> Floats:
    """For each flow, the least total price of a path over usable links; inf if it has none."""
    from scipy.sparse import csgraph, csr_array

    usable = details(instance).usable
    senders = instance.senders[usable].astype(np.int32)
    receivers = instance.receivers[usable].astype(np.int32)
    lengths = np.maximum(prices[usable], math.ulp(0))  # A 0 could be taken for a missing edge.
    graph = csr_array((lengths, (senders, receivers)), (instance.node_count, instance.node_count))

    index = details(instance).index
    flows = instance.flows or ()
    sources = np.array([index[flow.source] for flow in flows], np.int64)
    destinations = np.array([index[flow.destination] for flow in flows], np.int64)
    roots, root_of_flow = np.unique(sources, return_inverse=True)
    distances = csgraph.dijkstra(graph, indices=roots)
    return np.asarray(distances[root_of_flow, destinations])


def _numbers_by_pair(
    document: dict[str, Any], key: str, name: str
) -> list[tuple[tuple[str, str], float]]:
    """For each entry of the list under `key`: its two ids, and its number under `name`."""
    pairs = []
    for number, entry in enumerate(list_at(document, key)):
        fields = entry if isinstance(entry, dict) else {}
        with located(f"{key}[{number}]"):
            pairs.append((stated_ends(fields), validation.real(fields.get(name), name)))
    return pairs


def _arrow(pair: tuple[str, str]) -> str:
    return f"{quote(pair[0])} -> {quote(pair[1])}"
