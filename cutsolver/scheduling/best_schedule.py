"""The best schedule and prices so far, and their way into a verified result."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking import frame_verifier, schedule_verifier, set_verifier
from cutsolver.checking.frame_verifier import Frame
from cutsolver.model.results.schedule import Route, Slot, Throughput
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import SolverError
from cutsolver.scheduling import first_prices, plans
from cutsolver.scheduling.objectives import MasterObjective
from cutsolver.scheduling.plans import Plan, length_of
from cutsolver.scheduling.traffic import Delivery, Routing, Traffic

_BOUND_ROUNDING = 1e-11
"""Relative. A bound adds up prices along paths and over all demands, and may be off by this."""


class Solution(NamedTuple):
    """A schedule in the making. What its plan or its routes leave unserved is added at the end."""

    plan: Plan
    routing: Routing
    """Empty unless the customers are flows."""
    throughputs: Floats
    """What each customer gets during the plan. Only proportional fairness reads it."""


def slots_needed(bound: float) -> int:
    """The whole slots that a computed bound on the length proves."""
    return math.ceil(bound * (1 - _BOUND_ROUNDING))


class BestSchedule:
    """The incumbent, and the valid prices with the best bound. It can be reported at any time."""

    def __init__(self, traffic: Traffic, objective: MasterObjective) -> None:
        self.traffic = traffic
        self.objective = objective
        self._numbering = traffic.numbering
        self._model = traffic.numbering.model
        self.solution = Solution([], [], np.zeros(len(traffic.customers)))
        """The incumbent. Whoever assigns it has checked that the new one is no worse."""
        self.least_slots = 0
        """A proved bound on the length of a frame. It stays 0 if durations may be fractions."""
        self.prices = first_prices.evenly(self._numbering)
        self.take_prices(self.prices)  # This sets `least_slots`.
        carried = self.delivery(self.solution).carried
        self.take_prices(first_prices.busiest_node(self._numbering, carried))
        self.other_prices = [self.prices]
        """Valid too: the first ones, and any that are best for demands in whole slots."""

    def all_prices(self) -> list[Floats]:
        """The prices that a certificate may choose from, each over the instance's links."""
        return [self._numbering.spread(prices) for prices in (*self.other_prices, self.prices)]

    @property
    def bound(self) -> float:
        """The best proved bound: in the user's objective, and for a frame in slots."""
        return self.least_slots or self.reported(self._bound_of(self.prices))

    @property
    def priced_bound(self) -> float:
        """What the best prices prove, in the master's objective."""
        return self._bound_of(self.prices)

    def take_prices(self, prices: Floats) -> None:
        """Keep valid prices if they prove more."""
        offered = self.objective.with_finite_bound(prices)
        self.prices = max(offered, self.prices, key=self._bound_of)
        if self._model.integer_slots:
            self.take_least_slots(slots_needed(self._bound_of(self.prices)))

    def take_least_slots(self, proved: int) -> None:
        """Keep a proved bound on the length of a frame, if it is higher."""
        self.least_slots = max(self.least_slots, proved)

    def delivery(self, solution: Solution) -> Delivery:
        """Routes like the solution's, which deliver to each customer just what it is to get."""
        amount = self.objective.promised(solution.throughputs)
        return self.traffic.delivery(amount, solution.routing)

    def reported(self, value: float) -> float:
        """A value of the master's objective, as one of the user's."""
        model = self._model
        bandwidth = model.bandwidth or 1
        if model.objective.minimised:
            return value
        if model.objective.logarithmic:
            total_weight = schedule_verifier.fairness_weights(model.instance).sum()
            return float(total_weight * (math.log(bandwidth) - value))
        return bandwidth / value  # Max-min: the value is the time for one unit to everyone.

    def fields(self, keep_order: bool) -> dict[str, Any]:
        """The fields of `Schedule` that say what is sent, and what is proved.

        The incumbent is completed and verified first. With `keep_order`, its slots are not sorted.
        """
        model = self._model
        bandwidth = model.bandwidth or 1
        routing, carried = self.delivery(self.solution)
        plan = plans.completed(self._numbering, self.solution.plan.copy(), carried)
        # A fair schedule fills exactly one unit of time.
        stretch = 1 if model.objective.minimised else 1 / length_of(plan)
        frame = plans.for_verifier(self._numbering, plan)
        frame = frame._replace(durations=frame.durations * stretch)
        routes = self._routes(routing, stretch * bandwidth)

        verdict = schedule_verifier.judge(model, frame, routes)
        if verdict.faults:
            raise SolverError(f"the schedule fails the verifier: {verdict.faults[0]}")

        links = model.instance.links
        priced_links = [links[link] for link in self._numbering.loads.link.tolist()]
        prices = (self.prices / bandwidth).tolist()
        return {
            "length": math.fsum(frame.durations),
            "value": verdict.value,
            "lp_bound": self.reported(self._bound_of(self.prices)),
            "slots": self._slots(frame, keep_order),
            "routes": routes,
            "throughputs": self._throughputs(verdict.throughputs) if model.objective.fair else (),
            "prices": dict(zip(priced_links, prices, strict=True)),
        }

    def _bound_of(self, prices: Floats) -> float:
        return self.objective.bound(self.traffic.costs(prices))

    def _throughputs(self, shares: Floats) -> tuple[Throughput, ...]:
        """The share of each of the instance's links or flows, with the ids of its ends."""
        instance = self._model.instance
        ends = instance.links if instance.flows is None else [flow[:2] for flow in instance.flows]
        named = zip(ends, shares.tolist(), strict=True)
        return tuple(Throughput(*pair, share) for pair, share in named)

    def _routes(self, routing: Routing, factor: float) -> tuple[Route, ...]:
        """The routes by the ids of their nodes, with each amount multiplied by `factor`."""
        loads = self._numbering.loads
        ids = self._model.instance.ids
        senders = [ids[node] for node in loads.sender.tolist()]
        receivers = [ids[node] for node in loads.receiver.tolist()]
        routes = []
        for amount, path in routing:
            links = path.links.tolist()
            stops = (senders[links[0]], *[receivers[link] for link in links])
            routes.append(Route(stops[0], stops[-1], stops, float(amount * factor)))
        return tuple(routes)

    def _slots(self, frame: Frame, keep_order: bool) -> tuple[Slot, ...]:
        """The slots as the result shows them, with each link's SINR and rate."""
        instance = self._model.instance
        rates = frame_verifier.rates(self._model, frame)
        sinr = frame_verifier.sinr(instance, frame)
        links = set_verifier.describe(instance, frame.entries, rates, sinr)
        spans = zip(frame.durations.tolist(), pairwise(frame.starts.tolist()), strict=True)
        slots = [Slot(duration, links[start:end]) for duration, (start, end) in spans]
        if keep_order:
            return tuple(slots)
        # Any order will do, and this one serves the most early.
        sum_rates = np.bincount(frame.slot_of_entry, rates)
        order = np.argsort(-sum_rates, kind="stable")
        return tuple(slots[slot] for slot in order.tolist())
