"""Hold a schedule's stated bounds, throughputs and prices to what its slots and prices give."""

import math
from typing import Any

import numpy as np

from cutsolver.checking import frame_verifier, schedule_verifier, set_verifier
from cutsolver.checking.frame_verifier import Frame
from cutsolver.checking.listed import stated_ends
from cutsolver.checking.schedule_verifier import Verdict
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.stated import TOLERANCE, Audit, same
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_between, link_name, node_pair
from cutsolver.model.network.network import details
from cutsolver.model.results.result import relative_gap
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import SINR_TOLERANCE
from cutsolver.runtime.errors import InputError, located, quote


def audit_schedule(
    audit: Audit,
    model: Model,
    frame: Frame,
    entries: list[list[dict[str, Any]]],
    verdict: Verdict,
) -> None:
    """`entries` are each slot's links as the document states them."""
    instance, rates = model.instance, frame_verifier.rates(model, frame)
    links = set_verifier.describe(
        instance, frame.entries, rates, frame_verifier.sinr(instance, frame)
    )
    for number, (stated, start) in enumerate(zip(entries, frame.starts.tolist(), strict=False)):
        truth = links[start : start + len(stated)]
        audit.links(stated, truth, ("sinr", "rate", "step", "power"), f"slot {number}: ")
    audit.value("length", math.fsum(frame.durations))
    if model.objective.minimised:
        _length_bounds(audit, model, verdict.value)
    else:
        _fair_bounds(audit, model, verdict.value)
    _throughputs(audit, instance, verdict.throughputs)
    if audit.document.get("prices"):
        _prices(audit, model, frame, rates)


def _length_bounds(audit: Audit, model: Model, length: float) -> None:
    audit.value("value", length)
    audit.value("upper_bound", length)
    audit.at_most("lower_bound", length)
    audit.at_most("lp_bound", length)
    if (lower := audit.number("lower_bound")) is not None:
        audit.gap(relative_gap(lower, length), audit.exactness.meet(lower, length))
    feasible, fits = audit.document.get("feasible"), not model.rated or length <= 1 + SINR_TOLERANCE
    if feasible is True:
        audit.confirm("feasible")
        if not fits:
            audit.faults.append(f"the slots last {length:.12g}, but feasible rates need at most 1")
    elif feasible is False and fits and length:
        audit.faults.append("feasible is stated as false, but these slots meet the demands")


def _fair_bounds(audit: Audit, model: Model, value: float) -> None:
    scale = _logarithmic_scale(model)
    audit.value("value", value, scale)
    audit.value("lower_bound", value, scale)
    audit.at_least("upper_bound", value, scale)
    audit.at_least("lp_bound", value, scale)
    if (upper := audit.number("upper_bound")) is not None:
        gap = -math.expm1(min(0, value - upper) / scale) if scale else relative_gap(value, upper)
        audit.gap(gap, gap <= audit.exactness.gap)
    audit.confirm("feasible")
    if audit.document.get("feasible") is False and math.isfinite(value) and (scale or value):
        audit.faults.append("feasible is stated as false, but these slots serve everyone")


def _logarithmic_scale(model: Model) -> float:
    return (
        float(schedule_verifier.fairness_weights(model.instance).sum())
        * model.objective.logarithmic
    )


def _throughputs(audit: Audit, instance: Instance, throughputs: Floats) -> None:
    audit.confirm("throughputs")
    if not audit.document.get("throughputs"):
        return
    ends = instance.links if instance.flows is None else [flow[:2] for flow in instance.flows]
    given = dict(zip(ends, throughputs.tolist(), strict=True))
    for pair, stated in _by_pair(audit.document, "throughputs", "throughput"):
        if not same(stated, gets := given.get(pair, 0)):
            audit.faults.append(
                f"{quote(pair[0])} -> {quote(pair[1])} gets {gets:.12g}, not {stated:.12g}"
            )


def _as_allowed(model: Model, links: Ints) -> Activation:
    """Each link at its highest power, and on the first channel that it may use."""
    pinned, levels = model.instance.pinned, model.levels
    return Activation(
        links,
        None if pinned is None else np.maximum(pinned[links], 0),
        None if levels is None else levels[links, 0],
    )


def _prices(audit: Audit, model: Model, frame: Frame, rates: Floats) -> None:
    """Prices claim that no feasible set earns over 1. Here the slots and single links are tried."""
    instance = model.instance
    prices, faults = np.zeros(instance.link_count), []
    for pair, price in _by_pair(audit.document, "prices", "price"):
        with located("prices"):
            link = link_between(instance, *node_pair(instance, pair))
        if link is None:
            faults.append(f"{quote(pair[0])} -> {quote(pair[1])} has a price, but is not a link")
        elif price < 0:
            faults.append(f"{link_name(instance, link)} has the negative price {price:g}")
        else:
            prices[link] = price
    priced = np.flatnonzero(prices * details(instance).usable)
    own = _as_allowed(model, priced)
    singles = Frame(np.ones(len(priced)), np.arange(len(priced) + 1), own)
    with np.errstate(over="ignore", invalid="ignore"):
        alone = prices[priced] * frame_verifier.rates(model, singles)
        earned = np.bincount(frame.slot_of_entry, prices[frame.entries.links] * rates)
    faults += [
        f"{link_name(instance, priced[k])} alone earns {alone[k]:.12g} at the prices, over 1"
        for k in np.flatnonzero(alone > 1 + TOLERANCE)
        if not set_verifier.faults(model, singles.slot(int(k)))
        and not set_verifier.broken_rules(model, priced[[k]])
    ]
    faults += [
        f"slot {number} earns {earned[number]:.12g} at the prices, over 1"
        for number in np.flatnonzero(earned > 1 + TOLERANCE)
    ]
    audit.faults += faults
    if not faults:
        bound = _priced_bound(model, prices)
        audit.equal("lp_bound", bound, _logarithmic_scale(model))


def _priced_bound(model: Model, prices: Floats) -> float:
    """What valid prices prove, from what a unit of each link's or flow's traffic pays."""
    instance = model.instance
    costs = prices if instance.flows is None else cheapest_paths(instance, prices)
    with np.errstate(all="ignore"):
        if model.objective.minimised:
            demands = schedule_verifier.demands(instance)
            return float(costs[demands > 0] @ demands[demands > 0])
        if not model.objective.logarithmic:
            return float(1 / costs.sum())
        weights = schedule_verifier.fairness_weights(instance)
        costs, weights = costs[weights > 0], weights[weights > 0]
        return float(weights @ (np.log(weights) - np.log(weights.sum()) - np.log(costs)))


def cheapest_paths(instance: Instance, prices: Floats) -> Floats:
    from scipy.sparse import csgraph, csr_array

    usable, index = details(instance).usable, details(instance).index
    ends = instance.senders[usable].astype(np.int32), instance.receivers[usable].astype(np.int32)
    graph = csr_array((np.maximum(prices[usable], math.ulp(0)), ends), (instance.node_count,) * 2)
    pairs = [(index[flow.source], index[flow.destination]) for flow in instance.flows or ()]
    sources, destinations = np.array(pairs, np.int64).reshape(-1, 2).T
    roots, root_of = np.unique(sources, return_inverse=True)
    return np.asarray(csgraph.dijkstra(graph, indices=roots)[root_of, destinations])


def _by_pair(document: dict[str, Any], key: str, name: str) -> list[tuple[tuple[str, str], float]]:
    if not isinstance(document[key], list):
        raise InputError(f"expected a list under the key {key!r}")
    pairs = []
    for number, entry in enumerate(document[key]):
        with located(f"{key}[{number}]"):
            entry = entry if isinstance(entry, dict) else {}
            pairs.append((stated_ends(entry), validation.real(entry.get(name), name)))
    return pairs
