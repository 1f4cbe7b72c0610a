"""The phases that find and prove the best schedule, from the cheapest to the costliest.

`PHASES`, at the end, lists them with the condition under which each one runs. A phase offers
a frame through `planning.complete_frame` or `planning.recolour`, and a bound through
`planning.best.take_prices` or `take_least_slots`. Each keeps only what is better, so any phase may
be cut short. A frame is verified at the end, but a bound is trusted: the phase must have proved it.

The phases that improve a frame need `greedy_frame` before them. `master_dives` and `branching` also
need `rounding`, which sets `planning.whole_demands`.

The shares of time and the amounts of work below all trade a phase's own chance against the
phases that come after it.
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
from cutsolver.scheduling import cores, first_prices, frames, plans
from cutsolver.scheduling.best_schedule import Solution, slots_needed
from cutsolver.scheduling.enumeration import sets_by_reduced_cost
from cutsolver.scheduling.ladder import Ladder
from cutsolver.scheduling.objectives import Length
from cutsolver.scheduling.planning import Planning, WholeDemands
from cutsolver.scheduling.plans import sets_of
from cutsolver.scheduling.policies import follow
from cutsolver.scheduling.single_path import Hop, path_in_slots
from cutsolver.scheduling.traffic import Path
from cutsolver.scheduling.warm_start import PdhgWarmStart

_log = logging.getLogger("cutsolver.columns")

_FRACTIONAL_SHARE = 0.75
"""Of the time that is left, for the fractional optimum, when a frame is still to be built."""
_CORE_WORK = 6_000_000_000
"""For all cores of a large master, whose frame needs most of the time."""
_CROWDED_CORE_WORK = 500_000_000
"""The same in a crowded network, where the ladder soon proves more."""
_LADDER_SHARE = 0.9
"""Of the time that is left. On a crowded network the later phases seldom gain anything in time."""
_MOST_PATHS = 3
"""So many of the longest flows are each searched alone."""
_PATH_WORK = 8_000_000_000
"""For those searches together."""
_ANY_AMOUNT = 1e30
"""On a flow's only route. Routes are scaled to the demand, and this one is never a sliver."""
_ROUTE_DRAWS = 40
"""Sets of integer routes that are tried."""
_MOST_ENUMERATED = 300
"""The links up to which the sets of a shorter frame are enumerated."""
_CHEAP_MASTER_LINKS = 300
"""Up to so many, the master is solved even when the frame is proved without it."""
_ENUMERATION_TRIALS = 60_000
"""The tests of feasibility after which that enumeration gives up."""
_BRANCHING_WORK = 10_000_000_000
_BRANCHING_NODES = 500
"""These two limit the integer master over the known columns, where it is only a heuristic."""
_PROVING_WORK = 60_000_000_000
_PROVING_NODES = 500_000
"""These two limit it over all enumerated columns, where its bound is a proof."""
_ENGINE_SHARE = 1e-8
"""Relative. HiGHS's bound on a frame may be too high by this, and by `_ENGINE_SLOTS` more."""
_ENGINE_SLOTS = 1e-4
"""Absolute, in slots."""


class Phase(NamedTuple):
    run: Callable[[Planning], None]
    applies: Callable[[Planning], bool]
    """It is asked when the phase's turn has come."""


def plan(planning: Planning) -> None:
    """Run the phases that apply. The answer is then in `planning.best`."""
    for phase in PHASES:
        # A frame is needed in any case, and the greedy one keeps to a short overtime.
        if planning.clock.expired and phase.run is not greedy_frame:
            continue
        if phase.applies(planning):
            phase.run(planning)
            name = phase.run.__name__
            _log.debug("%s: length %.9g, bound %.9g", name, planning.length, planning.best.bound)
    if planning.fractional_clock.expired and planning.frame_is_open:
        planning.clock.expire()  # It is the time limit that has left the gap.


def greedy_frame(planning: Planning) -> None:
    """Build a first frame greedily."""
    numbering = planning.numbering
    if numbering.loads_suffice and not numbering.loads_are_exact:
        # One channel at full power is far quicker, so there is a frame if time runs out.
        planning.complete_frame([], [], by_loads=True)
    planning.complete_frame([], [])


def max_weight_schedule(planning: Planning) -> None:
    """Start from the max-weight policy. On many links, the master is slow to catch up with it."""
    follow("max-weight", "events", None, planning.best, planning.settings, planning.clock)


def clique_bound(planning: Planning) -> None:
    """Bound the length by links that conflict in pairs."""
    enough = planning.length or math.inf
    clock = planning.clock.share(1 / 3)
    prices = first_prices.heavy_clique(planning.numbering, planning.carried, clock, enough)
    planning.best.take_prices(prices)


def recolouring(planning: Planning) -> None:
    """Shorten the first frame by local search."""
    clock = planning.clock.share(0.5)
    planning.recolour(planning.best.solution, planning.tuning.opening_work, clock)


def single_paths(planning: Planning) -> None:
    """Bound a frame by the fewest slots that each of the longest flows needs alone.

    Slivers of a flow can share slots in the master, but a frame holds some whole path.
    """
    clock = planning.clock.share(0.5, work=_PATH_WORK)
    routing = planning.best.delivery(planning.best.solution).routing
    path_of_flow = {path.customer: path for _, path in routing}
    longest_first = sorted(path_of_flow.values(), key=lambda path: -len(path.links))
    for path in longest_first[:_MOST_PATHS]:
        try:
            hops = _raise_bound_until_a_path_fits(planning, path, clock)
        except OutOfTime:
            return
        if hops is not None:
            _try_frame_around(planning, path.customer, hops)


def _raise_bound_until_a_path_fits(
    planning: Planning, path: Path, clock: Clock
) -> list[Hop] | None:
    """A path with the same ends that fits into the bound's slots; or None if none is needed."""
    best = planning.best
    loads = planning.numbering.loads
    source = loads.sender[path.links[0]]
    destination = loads.receiver[path.links[-1]]
    while planning.can_improve_frame and best.least_slots < len(path.links):
        hops = path_in_slots(loads, source, destination, best.least_slots, clock)
        if hops is not None:
            return hops
        best.take_least_slots(best.least_slots + 1)
    return None


def _try_frame_around(planning: Planning, customer: int, hops: list[Hop]) -> None:
    """Offer a frame that begins with the slots of these hops, and routes the flow over them."""
    numbering = planning.numbering
    links, slots = np.array(hops).T
    sets = [Activation(links[slots == slot]) for slot in np.unique(slots)]
    # The loads are lenient in their last bits, so the verifier has the last word.
    if any(set_verifier.faults(numbering.slot, numbering.to_instance(chosen)) for chosen in sets):
        return
    start = [(1.0, chosen) for chosen in sets]
    planning.complete_frame(start, [(_ANY_AMOUNT, Path(customer, links))])


def core_bounds(planning: Planning) -> None:
    """Bound a frame by the masters of ever larger crowded parts of the network."""
    best = planning.best
    if planning.has_large_master:
        work = _CROWDED_CORE_WORK if planning.is_crowded else _CORE_WORK
        clock = planning.clock.share(0.1, work)
    else:
        clock = planning.clock.share(0.6)
    core_prices = cores.prices_of_cores(
        planning.numbering,
        planning.carried,
        best.prices,
        best.solution.plan,
        planning.settings,
        clock,
    )
    for prices in core_prices:
        old_bound = best.least_slots
        best.take_prices(prices)
        if best.least_slots == old_bound and planning.can_improve_frame:
            # Perhaps the frame is what lags.
            planning.recolour(best.solution, planning.tuning.closing_work // 4, clock)
        if not planning.frame_is_open:
            break


def first_order_schedule(planning: Planning) -> None:
    """Take the plan of the first-order master, with what it leaves unserved."""
    plan = plans.completed(planning.numbering, planning.first_order_master.plan(), planning.carried)
    planning.best.solution = Solution(plan, [], planning.traffic.throughputs(plan, []))
    planning.report()


def first_order_dive(planning: Planning) -> None:
    """Build a frame by diving in the first-order master."""
    master = planning.first_order_master
    dived = frames.first_order_dive(master, planning.clock.share(0.5))
    frame = planning.complete_frame(dived, [])
    planning.recolour(frame, planning.tuning.closing_work, planning.clock.share(0.15))
    planning.report()


def ladder_bounds(planning: Planning) -> None:
    """Bound the length by proved prices on ever more of the links."""
    best = planning.best

    def is_useful(hoped: float) -> bool:
        if planning.wants_frame:
            return slots_needed(hoped) > best.least_slots
        return hoped > best.priced_bound

    master = planning.first_order_master
    ladder = Ladder(master, planning.settings)
    for prices in ladder.valid_prices(is_useful, planning.clock.share(_LADDER_SHARE)):
        best.take_prices(prices)
        if planning.wants_frame:  # The master's demands are in whole slots, as any frame's are.
            best.take_least_slots(slots_needed(float(prices @ master.times)))
            best.other_prices.append(prices)
        planning.report()
        if planning.wants_frame and not planning.frame_is_open:
            break


def warm_start(planning: Planning) -> None:
    """Give a large master its first columns and its stability centre, by a first-order method."""
    master = planning.master
    objective = planning.best.objective
    assert isinstance(objective, Length)
    start = PdhgWarmStart(planning.traffic, objective, planning.pricer)
    start.run(sets_of(master.solution.plan), planning.clock.share(1 / 4))
    master.learn(start.sets, start.paths, start.prices)


def fractional_optimum(planning: Planning) -> None:
    """Solve the master by column generation. Unless a frame is wanted, that is the answer."""
    master = planning.master
    share = _FRACTIONAL_SHARE if planning.wants_frame else 1
    planning.fractional_clock = planning.clock.share(share)

    def take_and_go_on() -> bool:
        planning.take_from_master()
        return True

    master.optimise(planning.fractional_clock, take_and_go_on)


def integer_routes(planning: Planning) -> None:
    """Build frames for routes of whole units, which are drawn from the master's routes.

    A sliver of a flow would cost each of its links a whole slot.
    """
    random = np.random.default_rng(planning.settings.seed)
    clock = planning.clock.share(0.6)
    routing = planning.best.delivery(planning.master.solution).routing
    for draw in range(_ROUTE_DRAWS):
        if not planning.can_improve_frame or clock.expired:
            break
        routes = frames.integer_routes(routing, None if draw == 0 else random)
        frame = planning.complete_frame([], routes)
        planning.recolour(frame, planning.tuning.opening_work // 4, clock)


def rounding(planning: Planning) -> None:
    """Round the demands up to whole slots, and the master's plan to a frame."""
    best = planning.best
    master = planning.master
    traffic = planning.traffic
    amount = planning.in_whole_slots(master.solution.routing).carried
    if not traffic.routed and (amount != best.delivery(master.solution).carried).any():
        # Every frame serves the rounded demands too, so their bound holds.
        master.set_objective(Length(traffic, amount[traffic.rows]))
        master.optimise(planning.fractional_clock)
        best.take_least_slots(slots_needed(master.bound))
        best.other_prices.append(master.prices)
    planning.whole_demands = WholeDemands(amount, master.prices, master.bound)
    frame = planning.complete_frame(frames.rounded(master.solution.plan), master.solution.routing)
    planning.recolour(frame, planning.tuning.closing_work, planning.clock.share(0.5))


def master_dives(planning: Planning) -> None:
    """Build frames by diving in the master. Each dive has the columns of those before it.

    The master is left with the last dive's objective, so a later phase must set its own.
    """
    assert planning.whole_demands is not None
    amount = planning.whole_demands.amount
    clock = planning.clock
    for _ in range(planning.tuning.master_dives):
        if not planning.can_improve_frame:
            break
        least = planning.best.least_slots
        dived = frames.dive(planning.master, planning.numbering, amount, least, clock)
        frame = planning.complete_frame(dived, [])
        planning.recolour(frame, planning.tuning.closing_work, clock)


def branching(planning: Planning) -> None:
    """Solve the master in integers.

    If it holds every set that a shorter frame could use, its bound is a proof.
    """
    best = planning.best
    master = planning.master
    length = planning.length
    has_all_sets = False
    if not planning.traffic.routed:
        has_all_sets = _add_all_useful_sets(planning)
    master.add_sets(sets_of(best.solution.plan))

    if has_all_sets:
        work, nodes = _PROVING_WORK, _PROVING_NODES
    else:
        work, nodes = _BRANCHING_WORK, _BRANCHING_NODES
    clock = Clock(None, parent=planning.clock, work=work)
    found, bound = master.integer_solution(best.least_slots, clock, nodes)
    if found is not None:
        planning.complete_frame(found.plan, found.routing)
    if has_all_sets:
        proved = slots_needed(bound * (1 - _ENGINE_SHARE) - _ENGINE_SLOTS)
        # The bound holds only for frames that are shorter than the one that we had.
        best.take_least_slots(int(min(length, proved)))


def _add_all_useful_sets(planning: Planning) -> bool:
    """Try to give the master every set that a shorter frame could use. Says whether it has them."""
    assert planning.whole_demands is not None
    amount, prices, bound = planning.whole_demands
    traffic = planning.traffic
    planning.master.set_objective(Length(traffic, amount[traffic.rows]))  # Dives have changed it.
    if planning.numbering.size > _MOST_ENUMERATED:
        return False
    gap = planning.length - 1 - bound
    numbering = planning.numbering
    sets = sets_by_reduced_cost(numbering, prices, gap, _ENUMERATION_TRIALS, planning.clock)
    planning.master.add_sets(sets or [])
    return sets is not None


def _has_many_shannon_demands(planning: Planning) -> bool:
    model = planning.numbering.model
    return (
        F.SHANNON in model.features
        and model.objective.minimised
        and planning.numbering.loads_are_exact
        and not planning.is_crowded
        and len(planning.traffic.customers) > planning.tuning.many_links
    )


def _loads_are_exact(planning: Planning) -> bool:
    return planning.numbering.loads_are_exact


def _has_open_link_frame(planning: Planning) -> bool:
    return planning.frame_is_open and not planning.traffic.routed


def _has_open_flow_frame(planning: Planning) -> bool:
    return planning.frame_is_open and planning.traffic.routed


def _needs_warm_start(planning: Planning) -> bool:
    """A frame for the links' own demands gains more from the bounds of its cores."""
    if planning.is_crowded:
        return False
    return planning.has_large_master and not planning.wants_link_frame and _needs_master(planning)


def _needs_master(planning: Planning) -> bool:
    """For a frame that is proved already, it only tightens `lp_bound`, where that is cheap."""
    is_cheap = planning.numbering.size <= _CHEAP_MASTER_LINKS and not planning.has_large_master
    return not planning.wants_frame or planning.frame_is_open or is_cheap


PHASES = (
    Phase(greedy_frame, lambda p: p.wants_frame),
    Phase(max_weight_schedule, _has_many_shannon_demands),
    Phase(clique_bound, _loads_are_exact),
    Phase(recolouring, lambda p: p.frame_is_open and _loads_are_exact(p)),
    Phase(single_paths, lambda p: _has_open_flow_frame(p) and _loads_are_exact(p)),
    Phase(core_bounds, lambda p: _has_open_link_frame(p) and _loads_are_exact(p)),
    Phase(first_order_schedule, lambda p: p.is_crowded and not p.wants_frame),
    Phase(first_order_dive, lambda p: p.is_crowded and p.frame_is_open),
    Phase(ladder_bounds, lambda p: p.is_crowded and (p.frame_is_open or not p.wants_frame)),
    Phase(warm_start, _needs_warm_start),
    Phase(fractional_optimum, _needs_master),
    Phase(integer_routes, _has_open_flow_frame),
    Phase(rounding, lambda p: p.frame_is_open),
    Phase(master_dives, _has_open_link_frame),
    Phase(branching, lambda p: p.frame_is_open),
)
