"""The best schedule and prices so far, and their way into a verified result."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cutsolver.checking import frame_rule, schedule_rule, set_rule
from cutsolver.checking.frame_rule import Frame
from cutsolver.scheduling import first_prices
from cutsolver.scheduling.aims import Aim
from cutsolver.scheduling.air import Plan, length_of
from cutsolver.scheduling.traffic import Routing, Traffic
from cutsolver.state.schedule_result import Route, Slot, Throughput
from cutsolver.support.arrays import Floats
from cutsolver.support.errors import SolverError


class Solution(NamedTuple):
    plan: Plan
    routing: Routing
    throughputs: Floats


def slots_needed(bound: float) -> int:
    return math.ceil(bound * (1 - 1e-9))


class Answer:
    def __init__(self, traffic: Traffic, aim: Aim) -> None:
        self.traffic = traffic
        self.aim = aim
        self.solution = Solution([], [], np.zeros(len(traffic.customers)))
        self.prices = first_prices.evenly(traffic.air)
        self.least_slots = 0
        self.take_prices(self.prices)
        self.take_prices(first_prices.busiest_node(traffic.air, self.delivering(self.solution)[1]))

    def take_prices(self, prices: Floats) -> None:
        """Keep valid prices if they prove more."""
        self.prices = max(self.aim.completed(prices), self.prices, key=self._bound_of)
        if self.traffic.air.terms.whole_slots:
            self.least_slots = max(self.least_slots, slots_needed(self._bound_of(self.prices)))

    def delivering(self, solution: Solution) -> tuple[Routing, Floats]:
        return self.traffic.delivering(self.aim.promised(solution.throughputs), solution.routing)

    def reported(self, value: float) -> float:
        """A value of the aim, as one of the objective."""
        air = self.traffic.air
        bandwidth, weights = air.terms.bandwidth or 1, schedule_rule.fairness_weights(air.original)
        if air.terms.objective == "proportional-fair":
            return float(weights.sum() * (math.log(bandwidth) - value))
        return value if air.terms.objective == "length" else bandwidth / value

    def fields(self, ordered: bool) -> dict[str, Any]:
        """The fields of `Schedule` that say what is sent, and what is proved."""
        air, terms, solution, prices = (
            self.traffic.air,
            self.traffic.air.terms,
            self.solution,
            self.prices,
        )
        routing, carried = self.delivering(solution)
        plan = air.completed(solution.plan.copy(), carried)
        stretch = 1 if terms.objective == "length" else 1 / length_of(plan)
        frame = air.frame(plan)
        frame = frame._replace(durations=frame.durations * stretch)
        routes = self._routes(routing, stretch * (terms.bandwidth or 1))
        instance = air.original
        verdict = schedule_rule.judge(instance, terms, frame, routes)
        if verdict.faults:
            raise SolverError(f"the schedule fails the verifier: {verdict.faults[0]}")
        links = instance.links
        ends = links if instance.flows is None else [flow[:2] for flow in instance.flows]
        shares = (
            zip(ends, verdict.throughputs.tolist(), strict=True)
            if terms.objective != "length"
            else ()
        )
        priced = [links[link] for link in air.loads.link.tolist()]
        return {
            "length": math.fsum(frame.durations),
            "value": verdict.value,
            "lp_bound": self.reported(self._bound_of(prices)),
            "slots": self._slots(frame, ordered),
            "routes": routes,
            "throughputs": tuple(Throughput(*pair, share) for pair, share in shares),
            "prices": dict(zip(priced, (prices / (terms.bandwidth or 1)).tolist(), strict=True)),
        }

    def _bound_of(self, prices: Floats) -> float:
        return self.aim.bound(self.traffic.costs(prices))

    def _routes(self, routing: Routing, factor: float) -> tuple[Route, ...]:
        loads, ids, routes = self.traffic.air.loads, self.traffic.air.instance.ids, []
        tails, heads = ([ids[n] for n in ends.tolist()] for ends in (loads.sender, loads.receiver))
        for amount, path in routing:
            links = path.links.tolist()
            stops = tails[links[0]], *map(heads.__getitem__, links)
            routes.append(Route(stops[0], stops[-1], stops, float(amount * factor)))
        return tuple(routes)

    def _slots(self, frame: Frame, ordered: bool) -> tuple[Slot, ...]:
        instance, terms = self.traffic.air.original, self.traffic.air.terms
        rates = frame_rule.rates(instance, frame, terms.fixed, terms.bandwidth)
        links = set_rule.describe(instance, frame.entries, rates, frame_rule.sinr(instance, frame))
        spans = zip(frame.durations.tolist(), pairwise(frame.starts.tolist()), strict=True)
        slots = [Slot(duration, links[start:end]) for duration, (start, end) in spans]
        if ordered:
            return tuple(slots)
        # Any order will do, and this one serves the most early.
        totals = np.bincount(frame.slot_of_entry, rates)
        return tuple(slots[slot] for slot in np.argsort(-totals, kind="stable").tolist())
