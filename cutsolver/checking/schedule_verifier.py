"""The rule for a whole schedule: feasible slots that carry its routes and meet its objective."""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.checking import frame_verifier
from cutsolver.checking.frame_verifier import Frame
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.flows import Flow, flow_name
from cutsolver.model.network.identity import known_id
from cutsolver.model.network.naming import link_name, links_between
from cutsolver.model.network.network import details
from cutsolver.model.results.schedule import Route
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import SINR_TOLERANCE
from cutsolver.runtime.errors import quote

_HALF_A_SLOT = 0.5
"""Absolute. The most by which whole slots may fall short of a demand."""


class Verdict(NamedTuple):
    value: float
    """The length, the least throughput, or the weighted sum of their logarithms."""
    throughputs: Floats
    """Of each flow, or where there are none of each link."""
    faults: list[str]


def demands(instance: Instance) -> Floats:
    """Of each flow, or where there are none of each link."""
    if instance.flows is not None:
        return np.array([flow.demand for flow in instance.flows], np.float64)
    return np.ones(instance.link_count) if instance.demands is None else instance.demands


def fairness_weights(instance: Instance) -> Floats:
    return instance.weights if instance.flows is None else np.ones(len(instance.flows))


def customer_name(instance: Instance, number: int) -> str:
    return (
        link_name(instance, number) if instance.flows is None else flow_name(instance.flows[number])
    )


def judge(model: Model, frame: Frame, routes: tuple[Route, ...]) -> Verdict:
    instance = model.instance
    faults, length = frame_verifier.faults(model, frame), math.fsum(frame.durations)
    given = frame_verifier.served(model, frame)
    if instance.flows is not None or routes:
        carried, delivered = _follow(instance, routes, faults)
        faults += [
            f"{link_name(instance, link)} is served {given[link]:.16g}, "
            f"but its routes carry {carried[link]:.16g}"
            for link in np.flatnonzero(_short(given, carried, model))
        ]
        given = given if instance.flows is None else delivered
    if model.objective.fair:
        if length > 1 + SINR_TOLERANCE:
            faults.append(f"the slots last {length:.12g}, but share one unit of time")
        return Verdict(_fairness(model, given), given, faults)
    wanted = demands(instance)
    faults += [
        f"slot {number}: the duration {frame.durations[number]:g} is not a whole number"
        for number in np.flatnonzero(model.integer_slots * (frame.durations % 1))
    ]
    faults += [
        f"{customer_name(instance, int(k))} is served {given[k]:.16g} "
        f"of its demand {wanted[k]:.16g}"
        for k in np.flatnonzero(_short(given, wanted, model))
    ]
    return Verdict(length, given, faults)


def _short(given: Floats, wanted: Floats, model: Model) -> np.ndarray:
    """However large a demand is, the tolerance never forgives a whole slot."""
    return wanted - given > np.minimum(
        wanted * SINR_TOLERANCE, _HALF_A_SLOT if model.integer_slots else np.inf
    )


def _fairness(model: Model, throughputs: Floats) -> float:
    if not model.objective.logarithmic:
        return float(throughputs.min()) if len(throughputs) else 0.0
    weights = fairness_weights(model.instance)
    with np.errstate(divide="ignore"):
        return float((weights[weights > 0] * np.log(throughputs[weights > 0])).sum())


def _follow(
    instance: Instance, routes: tuple[Route, ...], faults: list[str]
) -> tuple[Floats, Floats]:
    """What each link carries, and each flow delivers. An unbroken path conserves its amount."""
    flows = {flow[:2]: number for number, flow in enumerate(instance.flows or ())}
    served = np.array([flows.get((r.source, r.destination), -1) for r in routes], np.int64)
    joined = [r.path[:1] + r.path[-1:] == (r.source, r.destination) for r in routes]
    stops, index = [node for route in routes for node in route.path], details(instance).index
    numbers = {node: index[known_id(node, index)] for node in dict.fromkeys(stops)}
    nodes = np.fromiter(map(numbers.__getitem__, stops), np.int64, len(stops))
    owner = np.repeat(np.arange(len(routes)), [len(route.path) for route in routes])
    hops = np.flatnonzero(owner[:-1] == owner[1:])
    links = links_between(instance, nodes[hops], nodes[hops + 1])
    faults += [
        f"route {k}: {flow_name(Flow(routes[k].source, routes[k].destination))} "
        "is not one of this network"
        for k in np.flatnonzero(served < 0)
    ]
    faults += [
        f"route {number}: its path does not run from its source to its destination"
        for number in np.flatnonzero(np.logical_not(joined))
    ]
    faults += [
        f"route {owner[hop]}: {quote(stops[hop])} -> {quote(stops[hop + 1])} is not a link"
        for hop in hops[links < 0]
    ]
    sound, amounts = (served >= 0) & np.array(joined, bool), np.array([r.amount for r in routes])
    sound[owner[hops[links < 0]]] = False
    carried, delivered = np.zeros(instance.link_count), np.zeros(len(flows))
    np.add.at(carried, links[links >= 0], amounts[owner[hops[links >= 0]]])
    np.add.at(delivered, served[sound], amounts[sound])
    return carried, delivered
