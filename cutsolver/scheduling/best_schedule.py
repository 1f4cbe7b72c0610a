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
from cutsolver.scheduling import first_prices
from cutsolver.scheduling.objectives import MasterObjective
from cutsolver.scheduling.problem import Plan, length_of
from cutsolver.scheduling.traffic import Routing, Traffic

_BOUND_ROUNDING = 1e-11
"""Relative. A bound adds up prices along paths and over all demands, and may be off by this."""


class Solution(NamedTuple):
    plan: Plan
    routing: Routing
    throughputs: Floats


def slots_needed(bound: float) -> int:
    """The whole slots that a computed bound on the length proves."""
    return math.ceil(bound * (1 - _BOUND_ROUNDING))


class BestSchedule:
    def __init__(self, traffic: Traffic, objective: MasterObjective) -> None:
        self.traffic = traffic
        self.objective = objective
        self.solution = Solution([], [], np.zeros(len(traffic.customers)))
        self.prices = first_prices.evenly(traffic.problem)
        self.least_slots = 0
        self.take_prices(self.prices)
        self.take_prices(
            first_prices.busiest_node(traffic.problem, self.delivering(self.solution)[1])
        )
        self.other_prices = [self.prices]
        """Valid too: the first ones, and any that are best for demands in whole slots."""

    def all_prices(self) -> list[Floats]:
        """Each over the instance's links."""
        return [self.traffic.problem.spread(p) for p in (*self.other_prices, self.prices)]

    @property
    def bound(self) -> float:
        """In the user's objective, and for a frame in slots."""
        return self.least_slots or self.reported(self._bound_of(self.prices))

    def take_prices(self, prices: Floats) -> None:
        """Keep valid prices if they prove more."""
        self.prices = max(self.objective.completed(prices), self.prices, key=self._bound_of)
        if self.traffic.problem.model.integer_slots:
            self.least_slots = max(self.least_slots, slots_needed(self._bound_of(self.prices)))

    def delivering(self, solution: Solution) -> tuple[Routing, Floats]:
        return self.traffic.delivering(
            self.objective.promised(solution.throughputs), solution.routing
        )

    def reported(self, value: float) -> float:
        """A value of the master's objective, as one of the user's."""
        problem = self.traffic.problem
        bandwidth, weights = (
            problem.model.bandwidth or 1,
            schedule_verifier.fairness_weights(problem.model.instance),
        )
        if problem.model.objective.logarithmic:
            return float(weights.sum() * (math.log(bandwidth) - value))
        return value if problem.model.objective.minimised else bandwidth / value

    def fields(self, ordered: bool) -> dict[str, Any]:
        """The fields of `Schedule` that say what is sent, and what is proved."""
        problem, solution, prices = self.traffic.problem, self.solution, self.prices
        model = problem.model
        routing, carried = self.delivering(solution)
        plan = problem.completed(solution.plan.copy(), carried)
        stretch = 1 if model.objective.minimised else 1 / length_of(plan)
        frame = problem.frame(plan)
        frame = frame._replace(durations=frame.durations * stretch)
        routes = self._routes(routing, stretch * (model.bandwidth or 1))
        instance = problem.model.instance
        verdict = schedule_verifier.judge(model, frame, routes)
        if verdict.faults:
            raise SolverError(f"the schedule fails the verifier: {verdict.faults[0]}")
        links = instance.links
        ends = links if instance.flows is None else [flow[:2] for flow in instance.flows]
        shares = (
            zip(ends, verdict.throughputs.tolist(), strict=True) if model.objective.fair else ()
        )
        priced = [links[link] for link in problem.loads.link.tolist()]
        return {
            "length": math.fsum(frame.durations),
            "value": verdict.value,
            "lp_bound": self.reported(self._bound_of(prices)),
            "slots": self._slots(frame, ordered),
            "routes": routes,
            "throughputs": tuple(Throughput(*pair, share) for pair, share in shares),
            "prices": dict(zip(priced, (prices / (model.bandwidth or 1)).tolist(), strict=True)),
        }

    def _bound_of(self, prices: Floats) -> float:
        return self.objective.bound(self.traffic.costs(prices))

    def _routes(self, routing: Routing, factor: float) -> tuple[Route, ...]:
        loads, ids, routes = self.traffic.problem.loads, self.traffic.problem.instance.ids, []
        tails, heads = ([ids[n] for n in ends.tolist()] for ends in (loads.sender, loads.receiver))
        for amount, path in routing:
            links = path.links.tolist()
            stops = tails[links[0]], *map(heads.__getitem__, links)
            routes.append(Route(stops[0], stops[-1], stops, float(amount * factor)))
        return tuple(routes)

    def _slots(self, frame: Frame, ordered: bool) -> tuple[Slot, ...]:
        instance = (model := self.traffic.problem.model).instance
        rates = frame_verifier.rates(model, frame)
        links = set_verifier.describe(
            instance, frame.entries, rates, frame_verifier.sinr(instance, frame)
        )
        spans = zip(frame.durations.tolist(), pairwise(frame.starts.tolist()), strict=True)
        slots = [Slot(duration, links[start:end]) for duration, (start, end) in spans]
        if ordered:
            return tuple(slots)
        # Any order will do, and this one serves the most early.
        totals = np.bincount(frame.slot_of_entry, rates)
        return tuple(slots[slot] for slot in np.argsort(-totals, kind="stable").tolist())
