"""The rule for a whole schedule: feasible slots that carry its routes and meet its objective."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cutsolver.checking import frame_rule
from cutsolver.checking.frame_rule import Frame
from cutsolver.network.flows import Flow, flow_name
from cutsolver.network.identity import known_id
from cutsolver.network.instance import Instance
from cutsolver.network.internal import details, link_name, links_between
from cutsolver.state.schedule_result import Route
from cutsolver.support.arrays import Floats
from cutsolver.support.constants import SINR_TOLERANCE
from cutsolver.support.errors import quote

OBJECTIVES = ("length", "max-min", "proportional-fair")


@dataclass(frozen=True)
class Terms:
    """The problem that a schedule answers."""

    objective: str = "length"
    rates: str = "shannon"
    bandwidth: float | None = None
    channels: int = 1
    power_control: bool = False

    @property
    def fixed(self) -> bool:
        return self.rates == "fixed"

    @property
    def integer_slots(self) -> bool:
        return self.fixed and self.objective == "length"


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


def judge(instance: Instance, terms: Terms, frame: Frame, routes: tuple[Route, ...]) -> Verdict:
    """`instance` is the network under the schedule's rates."""
    faults, length = frame_rule.faults(instance, frame, terms.channels), math.fsum(frame.durations)
    given = frame_rule.served(instance, frame, terms.fixed, terms.bandwidth)
    if instance.flows is not None or routes:
        carried, delivered = _follow(instance, routes, faults)
        faults += [
            f"{link_name(instance, link)} is served {given[link]:.16g}, "
            f"but its routes carry {carried[link]:.16g}"
            for link in np.flatnonzero(_short(given, carried, terms))
        ]
        given = given if instance.flows is None else delivered
    if terms.objective != "length":
        if length > 1 + SINR_TOLERANCE:
            faults.append(f"the slots last {length:.12g}, but share one unit of time")
        return Verdict(_fairness(instance, terms, given), given, faults)
    wanted = demands(instance)
    faults += [
        f"slot {number}: the duration {frame.durations[number]:g} is not a whole number"
        for number in np.flatnonzero(terms.integer_slots * (frame.durations % 1))
    ]
    faults += [
        f"{customer_name(instance, int(k))} is served {given[k]:.16g} "
        f"of its demand {wanted[k]:.16g}"
        for k in np.flatnonzero(_short(given, wanted, terms))
    ]
    return Verdict(length, given, faults)


def _short(given: Floats, wanted: Floats, terms: Terms) -> np.ndarray:
    """However large a demand is, the tolerance never forgives a whole slot."""
    return wanted - given > np.minimum(
        wanted * SINR_TOLERANCE, 0.5 if terms.integer_slots else np.inf
    )


def _fairness(instance: Instance, terms: Terms, throughputs: Floats) -> float:
    if terms.objective == "max-min":
        return float(throughputs.min()) if len(throughputs) else 0.0
    weights = fairness_weights(instance)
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
