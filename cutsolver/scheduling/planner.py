"""The search for the best schedule. At any moment it holds an answer and a proved bound."""

import math

import numpy as np

from cutsolver.scheduling import cores, first_prices, frames
from cutsolver.scheduling.aims import Shortest
from cutsolver.scheduling.air import Plan, length_of
from cutsolver.scheduling.answer import Answer, Solution, slots_needed
from cutsolver.scheduling.drift import Drift
from cutsolver.scheduling.last_slot import thrifty_sets
from cutsolver.scheduling.master import Master
from cutsolver.scheduling.policies import follow
from cutsolver.scheduling.pricing import Pricer
from cutsolver.scheduling.traffic import MANY_LINKS, LinkTraffic, Routing
from cutsolver.state.result import TracePoint
from cutsolver.state.settings import Settings
from cutsolver.state.tracker import Progress
from cutsolver.support.arrays import Floats
from cutsolver.support.clock import Clock

_FRACTIONAL_SHARE = 0.75
"""Of the time limit, when a frame is still to be built."""
_OPENING_WORK, _CLOSING_WORK = 4_000, 100_000
"""For each link: the recolouring's moves times slots, without a shorter frame."""
_BRANCHING_SECONDS, _BRANCHING_NODES = 10.0, 500
_MOST_ENUMERATED = 300
_ROUNDS, _DRAWS = 3, 40
_MOST_DRIFTING, _CORE_SECONDS, _DIVES = 3000, 6.0, 6


class Planner:
    def __init__(
        self, answer: Answer, settings: Settings, clock: Clock, progress: Progress | None
    ) -> None:
        self._answer = answer
        self._traffic = answer.traffic
        self._air = answer.traffic.air
        self._settings, self._seed = settings, settings.seed
        self._pricer = Pricer(self._air, settings)
        self._clock = clock
        self._progress = progress

    def run(self) -> None:
        answer, air, clock = self._answer, self._air, self._clock
        whole, carried = air.terms.whole_slots, answer.delivering(answer.solution)[1]
        if whole and not air.plain:
            self._take_frame([], [], plain=True)
        if whole:
            self._take_frame([], [])
        elif self._opens_with_a_policy:
            follow("max-weight", "events", None, answer, self._settings, clock)
        if air.plain:
            answer.take_prices(
                first_prices.heavy_clique(air, carried, Clock(clock.remaining / 3, clock))
            )
        if whole:
            self._recolour(answer.solution, _OPENING_WORK, Clock(clock.remaining / 2, clock))
        many = MANY_LINKS // 2 if whole and not self._routed else MANY_LINKS
        drifting = isinstance(answer.aim, Shortest) and many < air.size <= _MOST_DRIFTING
        if whole and air.plain and not self._routed:
            limit = min(0.1 * clock.remaining, _CORE_SECONDS) if drifting else 0.6 * clock.remaining
            self._bound_by_cores(carried, Clock(limit, clock))
        if clock.expired or (whole and self._settled and air.size > _MOST_ENUMERATED):
            return
        master = Master(
            self._traffic, answer.aim, self._pricer, answer.prices, answer.solution.plan, clock
        )
        drift = self._drift(master) if drifting else None
        if drift and whole and not self._routed and answer.aim.time_unit == 1:
            self._dive_and_prove(drift, master)
            if not self._going:
                return
        share = Clock(clock.remaining * (_FRACTIONAL_SHARE if whole else 1), clock)
        master.optimise(share, lambda: self._follow(master))
        if whole and not self._settled:
            self._find_frames(master, share)
            if share.expired and not self._settled:
                clock.expire()

    @property
    def _settled(self) -> bool:
        return length_of(self._answer.solution.plan) <= self._answer.least_slots

    @property
    def _opens_with_a_policy(self) -> bool:
        """On many links the master needs seconds to catch up with max-weight."""
        terms = self._air.terms
        served = terms.rates == "shannon" and terms.objective == "length" and self._air.plain
        return served and len(self._traffic.customers) > MANY_LINKS

    @property
    def _routed(self) -> bool:
        return not isinstance(self._traffic, LinkTraffic)

    @property
    def _going(self) -> bool:
        return not (self._settled or self._clock.expired)

    def _drift(self, master: Master) -> Drift:
        aim = self._answer.aim
        assert isinstance(aim, Shortest)
        drift, clock = Drift(self._traffic, aim, self._pricer), self._clock
        drift.run([chosen for _, chosen in master.solution.plan], Clock(clock.remaining / 4, clock))
        master.learn(drift.sets, drift.paths, drift.prices)
        return drift

    def _dive_and_prove(self, drift: Drift, master: Master) -> None:
        """A frame first, since the last digits of a bound cost the most and may add no slot."""

        def bound_can_rise() -> bool:
            self._follow(master)
            return not self._settled and slots_needed(master.value) > self._answer.least_slots

        clock = self._clock
        for _ in range(_DIVES):
            if self._going:
                frame = self._take_frame(drift.dive(Clock(clock.remaining / 2, clock)), [])
                self._recolour(frame, _CLOSING_WORK // 4, clock)
                master.optimise(clock, bound_can_rise)

    def _bound_by_cores(self, amount: Floats, clock: Clock) -> None:
        answer = self._answer
        start = answer.prices, answer.solution.plan
        for prices in cores.prices_of_cores(self._air, amount, *start, self._settings, clock):
            known = answer.least_slots
            answer.take_prices(prices)
            if answer.least_slots == known and self._going:  # Perhaps the frame is what lags.
                self._recolour(answer.solution, _CLOSING_WORK // 4, clock)
            if self._settled:
                break

    def _follow(self, master: Master) -> bool:
        self._answer.take_prices(master.prices)
        if not self._air.terms.whole_slots:
            self._answer.solution = master.solution
        if self._progress is not None:
            ends = sorted(map(self._answer.reported, (master.bound, master.value)))
            self._progress(TracePoint(self._clock.elapsed, ends[0], ends[1], "lp"))
        return True

    def _find_frames(self, master: Master, share: Clock) -> None:
        answer, routed = self._answer, self._routed
        if routed:
            self._try_whole_routes(master.solution, Clock(self._clock.remaining * 0.6, self._clock))
        amount = self._whole_amounts(master.solution.routing)[1]
        if not routed and (amount != answer.delivering(master.solution)[1]).any():
            master.aim_at(Shortest(self._traffic, amount))  # A slot serves a whole unit.
            master.optimise(share, lambda: True)
            answer.least_slots = slots_needed(master.bound)
        prices, bound, fractional = master.prices, master.bound, master.solution
        start = self._take_frame(frames.rounded(fractional.plan), fractional.routing)
        self._recolour(start, _CLOSING_WORK, Clock(self._clock.remaining / 2, self._clock))
        for _ in range(0 if routed else _ROUNDS):
            if self._going:
                dived = frames.dive(master, self._air, amount, answer.least_slots, self._clock)
                self._recolour(self._take_frame(dived, []), _CLOSING_WORK, self._clock)
        if not self._going:
            return
        complete = False
        if not routed:
            master.aim_at(Shortest(self._traffic, amount))
            complete = self._add_thrifty_sets(master, prices, bound)
        self._branch(master, complete)

    def _try_whole_routes(self, fractional: Solution, clock: Clock) -> None:
        """A sliver of a flow costs its links a whole slot, so routes are drawn for whole units."""
        random, routing = np.random.default_rng(self._seed), self._answer.delivering(fractional)[0]
        for draw in range(_DRAWS):
            if self._going and not clock.expired:
                drawn = frames.whole_routes(routing, random if draw else None)
                self._recolour(self._take_frame([], drawn), _OPENING_WORK // 4, clock)

    def _add_thrifty_sets(self, master: Master, prices: Floats, bound: float) -> bool:
        if self._air.size > _MOST_ENUMERATED:
            return False
        waste = length_of(self._answer.solution.plan) - 1 - bound
        sets = thrifty_sets(self._air, prices, waste, self._clock)
        master.add_sets(sets or [])
        return sets is not None

    def _branch(self, master: Master, complete: bool) -> None:
        """If the master holds every set that a shorter frame could use, its bound is a proof."""
        answer, length = self._answer, length_of(self._answer.solution.plan)
        master.add_sets([chosen for _, chosen in answer.solution.plan])
        clock = Clock(_BRANCHING_SECONDS * (6 if complete else 1), self._clock)
        nodes = _BRANCHING_NODES * (1000 if complete else 1)
        found, bound = master.whole_solution(answer.least_slots, clock, nodes)
        if found is not None:
            self._take_frame(found.plan, found.routing)
        if complete:
            answer.least_slots = max(
                answer.least_slots, int(min(length, math.ceil(bound * (1 - 1e-8) - 1e-4)))
            )

    def _whole_amounts(self, routing: Routing) -> tuple[Routing, Floats]:
        routing, carried = self._answer.delivering(Solution([], routing, self._traffic.alone))
        return routing, np.ceil(carried - np.minimum(1e-10 * carried, 0.1))

    def _take_frame(self, plan: Plan, routing: Routing, plain: bool = False) -> Solution:
        """Complete `plan`, and keep it if it is the shortest so far."""
        routing, amount = self._whole_amounts(routing)
        plan = frames.filled(self._air, None if plain else self._pricer, plan, amount, self._clock)
        return self._keep(Solution(plan, routing, self._traffic.alone))

    def _recolour(self, start: Solution, work: int, clock: Clock) -> None:
        least, effort = self._answer.least_slots, work * self._air.size
        for plan in frames.recoloured(self._air, start.plan, least, effort, self._seed, clock):
            self._keep(start._replace(plan=plan))
        self._seed += 1

    def _keep(self, found: Solution) -> Solution:
        known = self._answer.solution.plan
        if not known or length_of(found.plan) < length_of(known):
            self._answer.solution = found
        return found
