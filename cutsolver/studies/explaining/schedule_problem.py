"""A problem of `schedule`, and whether some of its members can hold together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cutsolver.checking import schedule_verifier
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.network import details
from cutsolver.model.network.variants import variant
from cutsolver.model.results.result import TracePoint
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import SINR_TOLERANCE
from cutsolver.runtime.stopping.clock import Clock, OutOfTime
from cutsolver.runtime.stopping.supervisor import survive
from cutsolver.scheduling import customers, verdicts
from cutsolver.scheduling.best_schedule import BestSchedule
from cutsolver.scheduling.schedule import pose_schedule
from cutsolver.scheduling.traffic import Traffic
from cutsolver.studies.explaining.members import (
    Kind,
    Member,
    constraints_and_budgets,
    mask_of,
    members_of,
    numbers_of,
    with_only,
)
from cutsolver.studies.explaining.problem import Problem


@dataclass(frozen=True)
class ScheduleProblem(Problem):
    """A problem whose solution is a schedule. Its *customers* are its flows, or else its links."""

    objective: str
    rates: str | None

    def pose(self) -> Model:
        return pose_schedule(self.instance, self.options, self.objective, self.rates)

    @property
    def has_deadline(self) -> bool:
        """Whether the demands must fit into one unit of time. A frame may have any length."""
        return self.model.objective.minimised and self.model.rated

    @property
    def _customer_kind(self) -> Kind:
        return Kind.DEMAND if self.instance.flows is None else Kind.FLOW

    def members(self) -> list[Member]:
        claims = customers.claims_of(self.model)
        urgency = claims
        if self.instance.flows is None:
            urgency = np.where(details(self.model.instance).usable, claims, np.inf)
        order = np.argsort(-urgency, kind="stable")
        members = members_of(self._customer_kind, order[claims[order] > 0])
        members += members_of(Kind.LINK, np.flatnonzero(self.model.must_be_on))
        return members + constraints_and_budgets(self.instance)

    def _decide(self, members: Sequence[Member], clock: Clock) -> bool | None:
        if not numbers_of(members, self._customer_kind):
            return True
        try:
            traffic, unservable = self._traffic(members, clock)
        except OutOfTime:
            return None
        if len(unservable):
            return False
        return self._fits_in_time(traffic, clock) if self.has_deadline else True

    def _traffic(self, members: Sequence[Member], clock: Clock) -> tuple[Traffic, Ints]:
        """The traffic of the customers among the members, and those that no slot can serve."""
        demands = schedule_verifier.demands(self.instance)
        served = mask_of(members, self._customer_kind, len(demands))
        instance = with_demands(with_only(self.instance, members), demands * served)
        model = pose_schedule(instance, self.options, self.objective, self.rates)
        return customers.traffic_of(model, served, self.settings, clock)

    def _fits_in_time(self, traffic: Traffic, clock: Clock) -> bool | None:
        """Shorten the schedule until one unit of time no longer lies between its bounds."""
        from cutsolver.scheduling.planner import Planning, plan

        def stop_once_decided(point: TracePoint) -> None:
            if not point.lower_bound <= 1 + SINR_TOLERANCE < point.upper_bound:
                clock.expire()

        model = traffic.numbering.model
        demands = schedule_verifier.demands(model.instance)[traffic.customers]
        best = BestSchedule(traffic, customers.objective_of(traffic, demands))
        survive(partial(plan, Planning(best, self.settings, clock, stop_once_decided)))
        found = best.fields(keep_order=False)
        verdict = verdicts.of_length(
            model, found["length"], found["lp_bound"], best.least_slots, "optimal", clock
        )
        feasible: bool | None = verdict["feasible"]
        return feasible

    def cause(self, conflict: Sequence[Member], clock: Clock) -> str | None:
        try:
            _, unservable = self._traffic(conflict, clock)
        except OutOfTime:
            return None
        if not len(unservable):
            return "Even the shortest schedule for that takes more than the one unit of time."
        name = schedule_verifier.customer_name(self.instance, unservable[0])
        slot = "slot" if len(conflict) == 1 else "slot that keeps the rest"
        if self.instance.flows is None:
            return f"There is no {slot} in which {name} works."
        return f"There is no path for {name} on which each link works in some {slot}."


def with_demands(instance: Instance, demands: Floats) -> Instance:
    """The network with other demands for its customers."""
    if instance.flows is None:
        return variant(instance, demands=demands)
    pairs = zip(instance.flows, demands.tolist(), strict=True)
    return variant(instance, flows=tuple(flow._replace(demand=demand) for flow, demand in pairs))
