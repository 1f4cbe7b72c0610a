"""The phases that find and prove the best schedule, from the cheapest to the costliest.

`PHASES`, at the end, lists them with the condition under which each one runs.
"""

import logging
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.features import F
from cutsolver.runtime.stopping.clock import Clock, OutOfTime
from cutsolver.scheduling import cores, first_prices, frames
from cutsolver.scheduling.best_schedule import slots_needed
from cutsolver.scheduling.enumeration import sets_by_reduced_cost
from cutsolver.scheduling.objectives import Length
from cutsolver.scheduling.planning import Planning
from cutsolver.scheduling.policies import follow
from cutsolver.scheduling.problem import length_of
from cutsolver.scheduling.single_path import path_in_slots
from cutsolver.scheduling.traffic import Path
from cutsolver.scheduling.warm_start import PdhgWarmStart

_log = logging.getLogger("cutsolver.columns")
_FRACTIONAL_SHARE = 0.75
"""Of the time limit, for the fractional optimum, when a frame is still to be built."""
_CORE_WORK = 6_000_000_000
"""For all cores of a large master, whose frame needs most of the time."""
_PATH_WORK, _MOST_PATHS = 8_000_000_000, 3
"""For the longest flows, each alone."""
_ROUTE_DRAWS = 40
_MOST_ENUMERATED, _ENUMERATION_TRIALS = 300, 60_000
"""The links and the tests of feasibility up to which a shorter frame's sets are enumerated."""
_BRANCHING_WORK, _BRANCHING_NODES = 10_000_000_000, 500
"""For the integer master over the known columns."""
_PROVING_WORK, _PROVING_NODES = 60_000_000_000, 500_000
"""The same over all enumerated columns, where its bound is a proof."""
_ENGINE_SHARE, _ENGINE_SLOTS = 1e-8, 1e-4
"""Relative, and absolute in slots. Together: how far HiGHS's bound on a frame may be too high."""
_LP_ERROR = 1e-9
"""Relative. How far the value of the master's LP may be too high."""


class Phase(NamedTuple):
    run: Callable[[Planning], None]
    applies: Callable[[Planning], bool]


def plan(planning: Planning) -> None:
    best = planning.best
    for phase in PHASES:
        # A frame is needed in any case, and the greedy one keeps to a short overtime.
        if (phase.run is greedy_frame or not planning.clock.expired) and phase.applies(planning):
            phase.run(planning)
            length = length_of(best.solution.plan)
            _log.debug("%s: length %.9g, bound %.9g", phase.run.__name__, length, best.bound)
    if planning.fractional_clock.expired and planning.frame_is_open:
        planning.clock.expire()  # It is the time limit that has left the gap.


def greedy_frame(planning: Planning) -> None:
    """First on one channel at full power, which is far quicker."""
    if planning.problem.basic and not planning.problem.plain:
        planning.complete_frame([], [], plain=True)
    planning.complete_frame([], [])


def max_weight_schedule(planning: Planning) -> None:
    """On many links, the master needs seconds to catch up with this policy."""
    follow("max-weight", "events", None, planning.best, planning.settings, planning.clock)


def clique_bound(planning: Planning) -> None:
    known, clock = length_of(planning.best.solution.plan) or math.inf, planning.clock.share(1 / 3)
    prices = first_prices.heavy_clique(planning.problem, planning.carried, clock, known)
    planning.best.take_prices(prices)


def recolouring(planning: Planning) -> None:
    planning.recolour(
        planning.best.solution, planning.tuning.opening_work, planning.clock.share(0.5)
    )


def core_bounds(planning: Planning) -> None:
    best, tuning = planning.best, planning.tuning
    clock = planning.clock.share(*(0.1, _CORE_WORK) if planning.has_large_master else (0.6,))
    start = planning.carried, best.prices, best.solution.plan
    for prices in cores.prices_of_cores(planning.problem, *start, planning.settings, clock):
        known = best.least_slots
        best.take_prices(prices)
        if best.least_slots == known and planning.going:  # Perhaps the frame is what lags.
            planning.recolour(best.solution, tuning.closing_work // 4, clock)
        if not planning.frame_is_open:
            break


def warm_start(planning: Planning) -> None:
    objective, master = planning.best.objective, planning.master
    assert isinstance(objective, Length)
    start = PdhgWarmStart(planning.traffic, objective, planning.pricer)
    start.run([chosen for _, chosen in master.solution.plan], planning.clock.share(1 / 4))
    master.learn(start.sets, start.paths, start.prices)


def fractional_optimum(planning: Planning) -> None:
    master, share = planning.master, _FRACTIONAL_SHARE
    planning.fractional_clock = planning.clock.share(share if planning.wants_frame else 1)
    master.optimise(planning.fractional_clock, planning.take_from_master)


def integer_routes(planning: Planning) -> None:
    """A sliver of a flow costs its links a whole slot, so routes are drawn for whole units."""
    random, clock = np.random.default_rng(planning.settings.seed), planning.clock.share(0.6)
    routing = planning.best.delivering(planning.master.solution)[0]
    for draw in range(_ROUTE_DRAWS):
        if planning.going and not clock.expired:
            frame = planning.complete_frame(
                [], frames.integer_routes(routing, random if draw else None)
            )
            planning.recolour(frame, planning.tuning.opening_work // 4, clock)


def single_paths(planning: Planning) -> None:
    """Slivers of a flow can share slots in the master, but a frame holds some whole path."""
    best, clock = planning.best, planning.clock.share(0.5, _PATH_WORK)
    routing = best.delivering(best.solution)[0]
    paths = sorted(
        {path.customer: path for _, path in routing}.values(), key=lambda p: -len(p.links)
    )
    for path in paths[:_MOST_PATHS]:
        ends = (
            planning.problem.loads.sender[path.links[0]],
            planning.problem.loads.receiver[path.links[-1]],
        )
        while planning.going and best.least_slots < len(path.links):
            try:
                hops = path_in_slots(planning.problem.loads, *ends, best.least_slots, clock)
            except OutOfTime:
                return
            if hops is None:
                best.least_slots += 1
                continue
            links, slots = np.array(hops).T
            sets = [Activation(links[slots == slot]) for slot in np.unique(slots)]
            if not any(
                set_verifier.faults(planning.problem.slot, planning.problem.outside(s))
                for s in sets
            ):
                planning.complete_frame(
                    [(1.0, s) for s in sets], [(1e30, Path(path.customer, links))]
                )
            break


def rounding(planning: Planning) -> None:
    best, master = planning.best, planning.master
    amount = planning.integer_amounts(master.solution.routing)[1]
    if not planning.traffic.routed and (amount != best.delivering(master.solution)[1]).any():
        # A slot serves a whole unit.
        master.set_objective(Length(planning.traffic, amount[planning.traffic.rows]))
        master.optimise(planning.fractional_clock)
        best.least_slots = max(best.least_slots, slots_needed(master.bound))
        best.other_prices.append(master.prices)
    planning.rounded_from = amount, master.prices, master.bound
    frame = planning.complete_frame(frames.rounded(master.solution.plan), master.solution.routing)
    planning.recolour(frame, planning.tuning.closing_work, planning.clock.share(0.5))


def master_dives(planning: Planning) -> None:
    assert planning.rounded_from is not None
    amount, clock = planning.rounded_from[0], planning.clock
    for _ in range(planning.tuning.master_dives):
        if planning.going:
            least = planning.best.least_slots
            dived = frames.dive(planning.master, planning.problem, amount, least, clock)
            planning.recolour(
                planning.complete_frame(dived, []), planning.tuning.closing_work, clock
            )


def branching(planning: Planning) -> None:
    """If the master holds every set that a shorter frame could use, its bound is a proof."""
    best, master = planning.best, planning.master
    length = length_of(best.solution.plan)
    complete = not planning.traffic.routed and _add_all_useful_sets(planning, length)
    master.add_sets([chosen for _, chosen in best.solution.plan])
    clock = Clock(None, planning.clock, _PROVING_WORK if complete else _BRANCHING_WORK)
    nodes = _PROVING_NODES if complete else _BRANCHING_NODES
    found, bound = master.integer_solution(best.least_slots, clock, nodes)
    if found is not None:
        planning.complete_frame(found.plan, found.routing)
    if complete:
        proved = slots_needed(bound * (1 - _ENGINE_SHARE) - _ENGINE_SLOTS)
        best.least_slots = max(best.least_slots, int(min(length, proved)))


def _add_all_useful_sets(planning: Planning, length: float) -> bool:
    assert planning.rounded_from is not None
    amount, prices, bound = planning.rounded_from
    planning.master.set_objective(Length(planning.traffic, amount[planning.traffic.rows]))
    if planning.problem.size > _MOST_ENUMERATED:
        return False
    gap, trials = length - 1 - bound, _ENUMERATION_TRIALS
    sets = sets_by_reduced_cost(planning.problem, prices, gap, trials, planning.clock)
    planning.master.add_sets(sets or [])
    return sets is not None


def _has_many_shannon_demands(planning: Planning) -> bool:
    model, many = planning.problem.model, planning.tuning.many_links
    served = F.SHANNON in model.features and model.objective.minimised and planning.problem.plain
    return served and len(planning.traffic.customers) > many


def _has_open_link_frame(planning: Planning) -> bool:
    return planning.frame_is_open and not planning.traffic.routed


def _needs_warm_start(planning: Planning) -> bool:
    """A frame for the links' own demands gains more from the bounds of its cores."""
    is_link_frame = planning.wants_frame and not planning.traffic.routed
    return planning.has_large_master and not is_link_frame and _needs_master(planning)


def _needs_master(planning: Planning) -> bool:
    """For a frame that is proved already, it only tightens `lp_bound`, where that is cheap."""
    cheap = planning.problem.size <= _MOST_ENUMERATED and not planning.has_large_master
    return not planning.wants_frame or planning.frame_is_open or cheap


PHASES = (
    Phase(greedy_frame, lambda p: p.wants_frame),
    Phase(max_weight_schedule, _has_many_shannon_demands),
    Phase(clique_bound, lambda p: p.problem.plain),
    Phase(recolouring, lambda p: p.frame_is_open and p.problem.plain),
    Phase(single_paths, lambda p: p.frame_is_open and p.traffic.routed and p.problem.plain),
    Phase(core_bounds, lambda p: _has_open_link_frame(p) and p.problem.plain),
    Phase(warm_start, _needs_warm_start),
    Phase(fractional_optimum, _needs_master),
    Phase(integer_routes, lambda p: p.frame_is_open and p.traffic.routed),
    Phase(rounding, lambda p: p.frame_is_open),
    Phase(master_dives, _has_open_link_frame),
    Phase(branching, lambda p: p.frame_is_open),
)
