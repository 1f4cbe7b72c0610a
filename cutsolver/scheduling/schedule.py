"""`schedule` and what it returns."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from cutsolver.checking import frame_rule, set_rule
from cutsolver.network.instance import Instance, require_instance, variant
from cutsolver.network.internal import details, link_name, require_radio
from cutsolver.scheduling.demands import Demands, Plan, length_of
from cutsolver.state.result import RESULT_FORMAT, ActiveLink, TracePoint, plain
from cutsolver.state.settings import Settings
from cutsolver.state.tracker import Progress
from cutsolver.support import validation
from cutsolver.support.arrays import Floats
from cutsolver.support.clock import Clock
from cutsolver.support.constants import SINR_TOLERANCE
from cutsolver.support.errors import InputError, SolverError, warn
from cutsolver.support.supervisor import Supervisor
from cutsolver.support.validation import choose

RATES = ("shannon", "fixed")
POLICIES = ("optimal", "dispersion", "max-links", "max-weight", "max-weight-sr", "exact-step")
LOOPS = ("steps", "events")
_CLOSED = 5e-7
_FRACTIONAL_SHARE = 0.75
"""Of the time limit, when a frame is still to be built."""
_CLOSING_SECONDS = 1.2e-5
"""For each link, to verify and write the schedule. The work ends that much before the limit."""


@dataclass(frozen=True)
class Slot:
    duration: float
    links: tuple[ActiveLink, ...]


@dataclass(frozen=True, kw_only=True)
class Schedule:
    status: str
    """optimal, feasible, undecided, infeasible, time_limit or interrupted."""
    feasible: bool | None
    length: float | None
    """None if no schedule exists."""
    lower_bound: float
    lp_bound: float
    """The prices times the demands. At fixed rates, `lower_bound` is in whole slots."""
    slots: tuple[Slot, ...] = field(repr=False)
    prices: dict[tuple[str, str], float] = field(repr=False)
    """By sender and receiver. No feasible set has a priced rate above 1."""
    rates: str
    bandwidth: float | None
    policy: str
    seconds: float
    reason: str | None = None

    def bottleneck(self, instance: Instance) -> dict[tuple[str, str], float]:
        """Each link's share in the lower bound: its price times its demand, over their sum."""
        demands = dict(zip(instance.links, frame_rule.demands(instance).tolist(), strict=True))
        return {link: price * demands[link] / self.lp_bound for link, price in self.prices.items()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": RESULT_FORMAT,
            "status": self.status,
            "feasible": self.feasible,
            "length": None if self.length is None else plain(self.length),
            "lower_bound": plain(self.lower_bound),
            "lp_bound": plain(self.lp_bound),
            "rates": self.rates,
            "bandwidth": self.bandwidth,
            "policy": self.policy,
            "seconds": self.seconds,
            "reason": self.reason,
            "slots": [
                {"duration": plain(slot.duration), "links": [a.to_dict() for a in slot.links]}
                for slot in self.slots
            ],
            "prices": [
                {"sender": sender, "receiver": receiver, "price": price}
                for (sender, receiver), price in self.prices.items()
            ],
        }


def schedule(
    instance: Instance,
    *,
    rates: str = "shannon",
    policy: str = "optimal",
    loop: str | None = None,
    granularity: int | None = None,
    bandwidth: float | None = None,
    time_limit: float | None = None,
    threads: int = 1,
    seed: int = 0,
    progress: Progress | None = None,
) -> Schedule:
    """The shortest schedule that serves the links' demands, or the one that a `policy` builds."""
    require_instance(instance, "schedule")
    fixed = choose("rates", rates, RATES) == "fixed"
    require_radio(instance, not fixed)
    instance = variant(instance, rate_table=None)
    choose("policy", policy, POLICIES)
    _refuse_idle_options(fixed, policy, loop, granularity, bandwidth)
    bandwidth = Settings(objective="rate", bandwidth=bandwidth).bandwidth
    clock = Clock(Settings(time_limit=time_limit).time_limit)
    settings = Settings(threads=threads, seed=seed)
    asked: dict[str, Any] = {"rates": rates, "bandwidth": bandwidth, "policy": policy}
    if (reason := _unservable(instance)) is not None:
        return Schedule(
            status="infeasible",
            feasible=False,
            length=None,
            lower_bound=np.inf,
            lp_bound=np.inf,
            slots=(),
            prices={},
            seconds=clock.elapsed,
            reason=reason,
            **asked,
        )

    demands = Demands(instance, fixed, bandwidth)
    working = Clock(clock.remaining - _CLOSING_SECONDS * demands.size, clock)
    supervisor = Supervisor(working)
    best = _Best(demands, working, supervisor.relayed(validation.callback(progress)))

    def work() -> None:
        if policy == "optimal":
            best.optimise(settings)
        else:
            from cutsolver.scheduling.policies import follow

            steps = 1 if fixed else granularity or 1000
            follow(policy, loop or "steps", steps, demands, settings, working, best.plan)

    with working.catching_interrupts():
        if demands.size:
            supervisor.run(work)
    prices, bound, plan = best.prices, best.bound, demands.completed(best.plan.copy())
    if policy == "optimal":  # Any order will do, and this one serves the most early.
        frame = demands.frame(plan)
        totals = np.bincount(frame.slot_of_entry, frame_rule.rates(instance, frame, fixed))
        plan = [plan[slot] for slot in np.argsort(-totals, kind="stable").tolist()]
    length = length_of(plan)
    status, feasible = _verdict(length, bound, fixed, policy, working)
    ends = instance.links
    links = [ends[link] for link in demands.loads.link.tolist()]
    return Schedule(
        status=status,
        feasible=feasible,
        length=length,
        lower_bound=min(bound, length),
        lp_bound=min(float(prices @ demands.amount), length),
        slots=_verified_slots(demands, plan, bandwidth),
        prices=dict(zip(links, (prices / (bandwidth or 1)).tolist(), strict=True)),
        seconds=clock.elapsed,
        **asked,
    )


class _Best:
    """The best plan and bound so far, which are the answer whenever the run is stopped."""

    def __init__(self, demands: Demands, clock: Clock, progress: Progress | None) -> None:
        self.plan: Plan = []
        self.prices: Floats = demands.busiest_node_prices()
        self._demands = demands
        self._clock = clock
        self._progress = progress
        self._slots = 0

    @property
    def bound(self) -> float:
        bound = float(self.prices @ self._demands.amount)
        return max(self._slots, _slots_needed(bound)) if self._demands.fixed else bound

    def optimise(self, settings: Settings) -> None:
        from cutsolver.scheduling.frames import best_frame, greedy_frame
        from cutsolver.scheduling.master import Master

        demands = self._demands
        if demands.fixed:
            self.plan = greedy_frame(demands, self._clock)
        if self._clock.expired:
            return
        master = Master(demands, settings)

        def report() -> None:
            self.prices = master.prices
            self.plan = self.plan if demands.fixed else master.plan()
            if self._progress is not None:
                self._progress(TracePoint(self._clock.elapsed, master.bound, master.length, "lp"))

        share = _FRACTIONAL_SHARE if demands.fixed else 1
        clock = Clock(share * self._clock.remaining, self._clock)
        master.optimise(clock, report)
        report()
        if demands.fixed:
            if (demands.amount % 1).any():  # A slot serves a whole unit, so demands round up.
                master.aim_at(np.ceil(demands.amount))
                master.optimise(clock, lambda: None)
                self._slots = _slots_needed(master.bound)
            frames = self.plan, best_frame(master, int(self.bound), self._clock)
            self.plan = min(map(demands.completed, frames), key=length_of)
            if clock.expired and length_of(self.plan) > self.bound:
                self._clock.expire()


def _slots_needed(bound: float) -> int:
    return int(np.ceil(bound * (1 - 1e-9)))


def _refuse_idle_options(
    fixed: bool, policy: str, loop: str | None, granularity: int | None, bandwidth: float | None
) -> None:
    if loop is not None:
        choose("loop", loop, LOOPS)
    if granularity is not None:
        validation.whole(granularity, "granularity", 1, 10**9)
    for flag, value, idle, context in (
        ("--loop", loop, policy == "optimal", "--policy optimal"),
        ("--granularity", granularity, policy == "optimal", "--policy optimal"),
        ("--granularity", granularity, fixed, "--rates fixed"),
        ("--bandwidth", bandwidth, fixed, "--rates fixed"),
    ):
        if value is not None and idle:
            raise InputError(f"{flag} cannot be combined with {context}")


def _unservable(instance: Instance) -> str | None:
    wanted = frame_rule.demands(instance) > 0
    if not wanted.all():
        warn(f"{np.count_nonzero(~wanted)} of {len(wanted)} links have no demand, and stay off")
    hopeless = np.flatnonzero(wanted & ~details(instance).usable)
    if not len(hopeless):
        return None
    names = ", ".join(link_name(instance, link) for link in hopeless[:10])
    return f"{names} can never meet its threshold, but has a demand"


def _verdict(
    length: float, bound: float, fixed: bool, policy: str, clock: Clock
) -> tuple[str, bool | None]:
    feasible = True if fixed or length <= 1 + SINR_TOLERANCE else None
    status = clock.unfinished_status()
    if policy != "optimal":  # A policy that runs past the unit of time proves nothing.
        return status if feasible or clock.interrupted else "undecided", feasible
    if not feasible and bound > 1 + SINR_TOLERANCE:
        feasible = False
    closed = length <= bound * (1 if fixed else 1 + _CLOSED)
    return "optimal" if closed and not clock.interrupted else status, feasible


def _verified_slots(demands: Demands, plan: Plan, bandwidth: float | None) -> tuple[Slot, ...]:
    instance, frame = demands.instance, demands.frame(plan)
    if faults := frame_rule.faults(instance, frame, demands.fixed, bandwidth):
        raise SolverError(f"the schedule fails the verifier: {faults[0]}")
    rates = frame_rule.rates(instance, frame, demands.fixed, bandwidth)
    links = set_rule.describe(instance, frame.entries, rates, frame_rule.sinr(instance, frame))
    spans = zip(frame.durations.tolist(), pairwise(frame.starts.tolist()), strict=True)
    return tuple(Slot(duration, links[start:end]) for duration, (start, end) in spans)
