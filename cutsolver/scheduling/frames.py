"""Ways to build and to shorten a frame: a plan of whole slots, at fixed rates.

Here a duration counts how often a slot is repeated, and an `amount` is the whole number of slots
that each link needs. Recolouring follows Crombez, da Fonseca et al. (2022).
"""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.model.network.network import details
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling import plans
from cutsolver.scheduling.first_order import FirstOrderMaster
from cutsolver.scheduling.master import CLOSED, ScheduleMaster
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.scheduling.objectives import Length
from cutsolver.scheduling.plans import Plan, length_of
from cutsolver.scheduling.pricing import SlotPricing
from cutsolver.scheduling.traffic import LinkTraffic, Routing
from cutsolver.search.heuristics.greedy import fill
from cutsolver.search.heuristics.recolouring import Recolouring

_OVERTIME = 0.15
"""Seconds past the time limit for a greedy frame: punctuality against a useful answer. After
them, each link that is left gets a slot of its own."""
_MOST_RECOLOURED = 200_000
"""Links in all slots together. A larger frame is not recoloured, which would list every slot."""
_BURST_WORK = 2_000_000
"""The work of recolouring between two looks at the clock: fewer calls against a prompt stop."""
_LEAST_MOVES = 5
"""In one such burst, however costly a move is."""
_WHOLE = 1e-6
"""Absolute. An amount from the LP that is this near a whole number counts as that."""
_ROUNDED_UP_FROM = 0.51
"""Of a slot. It lies clear of a half, which is a common remainder."""
_FIXED_SHARE = 0.04
"""Of the length that is left: the slots that a first-order dive fixes at once. More is quicker,
and gives a longer frame."""
_DIVING_ROUNDS = 4
"""Of the master between two such steps, with the opposite effect."""


def filled(
    numbering: LinkNumbering,
    pricer: SlotPricing | None,
    frame: Plan,
    amount: Floats,
    batch_links: int,
    clock: Clock,
) -> Plan:
    """A frame that serves `amount`: the useful part of `frame`, and then greedy slots.

    Without a `pricer` the new slots use one channel at full power, which is far quicker. Such a
    slot looks at one batch of about `batch_links` links only.
    """
    result, left = _trimmed(numbering, frame, amount)
    frailest_first = np.argsort(numbering.loads.budget, kind="stable")
    overtime = Clock(None if math.isinf(clock.remaining) else clock.remaining + _OVERTIME)
    batches = 1 + np.count_nonzero(left > 0) // batch_links
    for batch in range(batches):
        waiting = frailest_first[batch::batches]
        waiting = waiting[left[waiting] > 0]
        while len(waiting):
            if overtime.expired or clock.interrupted:
                return plans.completed(numbering, result, amount)
            chosen = _greedy_slot(numbering, pricer, waiting, left, clock)
            # The slot is repeated until one of its links is done.
            repeats = float(min(need for need in left[chosen.links].tolist() if need > 0))
            result.append((repeats, chosen))
            left[chosen.links] -= repeats
            waiting = waiting[left[waiting] > 0]
    return result


def _trimmed(numbering: LinkNumbering, frame: Plan, amount: Floats) -> tuple[Plan, Floats]:
    """The frame without what it serves in excess, and the slots that each link still needs."""
    trimmed: Plan = []
    left = amount.copy()
    for repeats, chosen in frame:
        needed = left[chosen.links] > 0
        if needed.any():
            kept = chosen.subset(needed) if numbering.slot.hereditary else chosen
            most_needed = float(left[chosen.links].max())
            trimmed.append((min(repeats, most_needed), kept))
            left[chosen.links] -= repeats
    return trimmed, left


def _greedy_slot(
    numbering: LinkNumbering, pricer: SlotPricing | None, waiting: Ints, left: Floats, clock: Clock
) -> Activation:
    """A feasible set that serves some link with a need `left`, such as those that are `waiting`."""
    if numbering.loads_are_exact or pricer is None:
        chosen = numbering.standardised(Activation(fill(numbering.loads, waiting)))
    else:
        chosen = pricer.greedy((left > 0).astype(float), clock)
    if (left[chosen.links] > 0).any():
        return chosen
    return numbering.first_slots(waiting[:1])[0]


def recoloured(
    numbering: LinkNumbering, frame: Plan, least: int, patience: float, seed: int, clock: Clock
) -> Iterator[Plan]:
    """Ever shorter frames, each from emptying a slot into the others.

    It ends at `least` slots, or when the work `patience` has brought no shorter frame.
    """
    if not numbering.loads_are_exact:
        return
    entries = sum(repeats * len(chosen.links) for repeats, chosen in frame)
    length = length_of(frame)
    if entries > _MOST_RECOLOURED or length <= least:
        return
    sets = [chosen.links for repeats, chosen in frame for _ in range(int(repeats))]
    interference_adds_up = details(numbering.model.instance).conflicts is None
    search = Recolouring(numbering.loads, sets, seed, interference_adds_up)
    fruitless_work = 0
    while length > least and fruitless_work < patience and not clock.expired:
        fruitless_work += _BURST_WORK
        moves = _BURST_WORK // search.move_work + _LEAST_MOVES
        shorter = search.shorten(moves, least, clock)
        if shorter is not None:
            length = len(shorter)
            fruitless_work = 0
            yield _merged(shorter)


def _merged(sets: list[Ints]) -> Plan:
    """The frame with a slot for each of the sets, in which equal sets are one repeated slot."""
    repeats: dict[bytes, float] = {}
    for links in sets:
        if len(links):
            key = np.sort(links).tobytes()
            repeats[key] = repeats.get(key, 0) + 1.0
    return [(count, Activation(np.frombuffer(key, np.int64))) for key, count in repeats.items()]


def rounded(plan: Plan) -> Plan:
    """The whole slots of a fractional plan, and one for each remainder of over a half."""
    frame = []
    for duration, chosen in plan:
        repeats = math.floor(duration + (1 - _ROUNDED_UP_FROM))
        if repeats:
            frame.append((float(repeats), chosen))
    return frame


def integer_routes(routing: Routing, random: np.random.Generator | None) -> Routing:
    """Routes that carry whole units, from a `routing` that is sorted by customer.

    Each path keeps its whole units. A customer's other units go to the paths with the largest
    remainders, or, with `random`, to paths that are drawn in proportion to their remainders.
    """
    drawn: Routing = []
    for _, routes in groupby(routing, lambda route: route[1].customer):
        amounts, paths = zip(*routes, strict=True)
        units, remainders = np.divmod(amounts, 1.0)
        missing_units = math.ceil(remainders.sum() - _WHOLE)
        claims = remainders
        if random is not None:
            claims = remainders / random.exponential(size=len(remainders))
        units[np.argsort(-claims)[:missing_units]] += 1
        drawn += [(count, path) for count, path in zip(units.tolist(), paths, strict=True) if count]
    return drawn


def dive(
    master: ScheduleMaster, numbering: LinkNumbering, amount: Floats, least: int, clock: Clock
) -> Plan:
    """A frame from diving: fix some of the master's slots, and optimise again for what is left.

    It aims at `least` slots, and changes the master's objective. If time runs out, the frame does
    not yet serve all of `amount`.
    """
    frame: Plan = []

    def master_is_too_long() -> bool:
        return master.value > slots_to_spare

    while True:
        left = np.maximum(amount - plans.served(numbering, frame), 0)
        if not left.any() or clock.expired:
            return frame
        master.set_objective(Length(LinkTraffic(numbering), left))
        slots_to_spare = (least - length_of(frame)) * (1 + CLOSED)
        master.optimise(clock, go_on=master_is_too_long, exact=False)
        frame += _slots_to_fix(master.solution.plan)


def _slots_to_fix(plan: Plan) -> Plan:
    """The whole slots of a fractional plan, or, if it has none, its longest slot once."""
    whole = []
    for duration, chosen in plan:
        repeats = math.floor(duration + _WHOLE)
        if repeats >= 1:
            whole.append((float(repeats), chosen))
    if whole:
        return whole
    _, longest = max(plan, key=lambda slot: slot[0])
    return [(1.0, longest)]


def first_order_dive(settled: FirstOrderMaster, clock: Clock) -> Plan:
    """A frame from diving in a copy of a first-order master, which fixes several slots at a time.

    If time runs out, the frame does not yet serve all of the master's times.
    """
    master = settled.copy()
    frame: Plan = []
    left = master.times
    while left.any() and not clock.expired:
        master.set_times(left)
        master.forget_idle_links()
        master.run(_DIVING_ROUNDS, clock)
        left = left.copy()
        quota = 1 + int(_FIXED_SHARE * master.estimate)
        for duration, chosen in master.plan(most_slots=quota):
            repeats = min(max(1, math.floor(duration)), left[chosen.links].min())
            if repeats:  # Otherwise a slot that was just fixed has served one of its links.
                frame.append((float(repeats), chosen))
                left[chosen.links] -= repeats
                quota -= repeats
            if quota <= 0:
                break
        if np.array_equal(left, master.times):
            break
    return frame
