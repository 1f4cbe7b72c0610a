"""The verifier for a whole schedule: feasible slots that carry its routes and meet its objective.

A *customer* is whoever is to be served: each flow, or in a network without flows each link. A
shortest schedule must meet each customer's demand. A fair one shares out one unit of time.
"""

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
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import SINR_TOLERANCE
from cutsolver.runtime.errors import quote

_HALF_A_SLOT = 0.5
"""Absolute. The most by which whole slots may fall short of a demand."""


class Verdict(NamedTuple):
    """What a schedule achieves, and what is wrong with it."""

    value: float
    """The length, the least throughput, or the weighted sum of their logarithms."""
    throughputs: Floats
    """The amount that each customer gets."""
    faults: list[str]


class _Traffic(NamedTuple):
    """What a schedule's routes amount to."""

    carried: Floats
    """By each link."""
    delivered: Floats
    """To each flow, by those routes that have no fault."""
    faults: list[str]


def demands(instance: Instance) -> Floats:
    """Each customer's demand. That of a link is 1, unless the instance says otherwise."""
    if instance.flows is not None:
        return np.array([flow.demand for flow in instance.flows], np.float64)
    return np.ones(instance.link_count) if instance.demands is None else instance.demands


def fairness_weights(instance: Instance) -> Floats:
    """Each customer's weight under proportional fairness. All flows weigh the same."""
    return instance.weights if instance.flows is None else np.ones(len(instance.flows))


def customer_name(instance: Instance, number: int) -> str:
    if instance.flows is None:
        return link_name(instance, number)
    return flow_name(instance.flows[number])


def judge(model: Model, frame: Frame, routes: tuple[Route, ...]) -> Verdict:
    """Verify a schedule's slots, its routes and its service, and compute its value."""
    instance = model.instance
    faults = frame_verifier.faults(model, frame)
    length = math.fsum(frame.durations)
    served = frame_verifier.served(model, frame)

    throughputs = served
    if instance.flows is not None or routes:
        traffic = _follow(instance, routes)
        faults += traffic.faults
        faults += _overloaded_links(model, served, traffic.carried)
        if instance.flows is not None:
            throughputs = traffic.delivered

    if model.objective.fair:
        if length > 1 + SINR_TOLERANCE:
            faults.append(f"the slots last {length:.12g}, but share one unit of time")
        return Verdict(_fair_value(model, throughputs), throughputs, faults)

    if model.integer_slots:
        for number in np.flatnonzero(frame.durations % 1):
            duration = frame.durations[number]
            faults.append(f"slot {number}: the duration {duration:g} is not a whole number")
    faults += _unmet_demands(model, throughputs)
    return Verdict(length, throughputs, faults)


def _overloaded_links(model: Model, served: Floats, carried: Floats) -> list[str]:
    return [
        f"{link_name(model.instance, link)} is served {served[link]:.16g}, "
        f"but its routes carry {carried[link]:.16g}"
        for link in np.flatnonzero(_falls_short(model, served, carried))
    ]


def _unmet_demands(model: Model, throughputs: Floats) -> list[str]:
    wanted = demands(model.instance)
    return [
        f"{customer_name(model.instance, int(customer))} is served {throughputs[customer]:.16g} "
        f"of its demand {wanted[customer]:.16g}"
        for customer in np.flatnonzero(_falls_short(model, throughputs, wanted))
    ]


def _falls_short(model: Model, amounts: Floats, wanted: Floats) -> Bools:
    """Which amounts are too small. However much is wanted, a whole slot is never forgiven."""
    forgiven = wanted * SINR_TOLERANCE
    if model.integer_slots:
        forgiven = np.minimum(forgiven, _HALF_A_SLOT)
    return wanted - amounts > forgiven


def _fair_value(model: Model, throughputs: Floats) -> float:
    if not model.objective.logarithmic:
        return float(throughputs.min()) if len(throughputs) else 0.0
    weights = fairness_weights(model.instance)
    counts = weights > 0
    with np.errstate(divide="ignore"):
        return float((weights[counts] * np.log(throughputs[counts])).sum())


def _follow(instance: Instance, routes: tuple[Route, ...]) -> _Traffic:
    """Trace each route through the network. An unbroken path conserves its amount."""
    flows = instance.flows or ()
    flow_numbers = {(flow.source, flow.destination): number for number, flow in enumerate(flows)}
    ends = [(route.source, route.destination) for route in routes]
    flow_of_route = np.array([flow_numbers.get(pair, -1) for pair in ends], np.int64)
    joins_its_ends = np.array([_joins_its_ends(route) for route in routes], bool)

    # All paths lie end to end in `stops`. A hop is the place of a stop that is not a path's last.
    stops = [node for route in routes for node in route.path]
    nodes = _node_numbers(instance, stops)
    route_of_stop = np.repeat(np.arange(len(routes)), [len(route.path) for route in routes])
    hops = np.flatnonzero(route_of_stop[:-1] == route_of_stop[1:])
    link_of_hop = links_between(instance, nodes[hops], nodes[hops + 1])
    on_a_link = link_of_hop >= 0

    faults = []
    for number in np.flatnonzero(flow_of_route < 0):
        name = flow_name(Flow(routes[number].source, routes[number].destination))
        faults.append(f"route {number}: {name} is not one of this network")
    for number in np.flatnonzero(~joins_its_ends):
        faults.append(f"route {number}: its path does not run from its source to its destination")
    for hop in hops[~on_a_link]:
        name = f"{quote(stops[hop])} -> {quote(stops[hop + 1])}"
        faults.append(f"route {route_of_stop[hop]}: {name} is not a link")

    amounts = np.array([route.amount for route in routes])
    carried = np.zeros(instance.link_count)
    np.add.at(carried, link_of_hop[on_a_link], amounts[route_of_stop[hops[on_a_link]]])

    sound = (flow_of_route >= 0) & joins_its_ends
    sound[route_of_stop[hops[~on_a_link]]] = False
    delivered = np.zeros(len(flow_numbers))
    np.add.at(delivered, flow_of_route[sound], amounts[sound])
    return _Traffic(carried, delivered, faults)


def _joins_its_ends(route: Route) -> bool:
    if not route.path:
        return False
    return route.path[0] == route.source and route.path[-1] == route.destination


def _node_numbers(instance: Instance, ids: list[str]) -> Ints:
    """The number of the node with each id. An unknown id is an InputError."""
    index = details(instance).index
    numbers = {node: index[known_id(node, index)] for node in dict.fromkeys(ids)}
    return np.array([numbers[node] for node in ids], np.int64)
