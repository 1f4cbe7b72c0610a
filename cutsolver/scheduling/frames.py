"""Frames of whole slots at fixed rates. An amount is a whole number of slots for each link."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.model.network.network import details
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.master import CLOSED, Master
from cutsolver.scheduling.objectives import Length
from cutsolver.scheduling.pricing import SlotPricing
from cutsolver.scheduling.problem import Plan, SchedulingProblem, length_of
from cutsolver.scheduling.traffic import LinkTraffic, Routing
from cutsolver.search.heuristics.greedy import fill
from cutsolver.search.heuristics.recolouring import Recolouring

_OVERTIME = 0.15
"""Seconds past the limit. Then each link that is left gets a slot of its own."""
_MOST_RECOLOURED = 200_000
"""Links in all slots together."""
_BURST_WORK = 2_000_000
"""Moves times slots, between two looks at the clock."""
_WHOLE = 1e-6
"""Absolute. An amount from the LP that is this near a whole number counts as that."""
_ROUNDED_UP_FROM = 0.51
"""Of a slot. It lies clear of a half, which is a common remainder."""


def filled(
    problem: SchedulingProblem,
    pricer: SlotPricing | None,
    frame: Plan,
    amount: Floats,
    batch_links: int,
    clock: Clock,
) -> Plan:
    """`frame` less its links that are already served, and greedy slots for those that are not.

    Without a `pricer` the slots use one channel at full power, which is far quicker.
    """
    trimmed: Plan = []
    left = amount.copy()
    for count, chosen in frame:
        if (needed := left[chosen.links] > 0).any():
            kept = chosen.subset(needed) if problem.slot.hereditary else chosen
            trimmed.append((min(count, float(left[chosen.links].max())), kept))
            left[chosen.links] -= count
    frailest_first = np.argsort(problem.loads.budget, kind="stable")
    overtime = Clock(None if math.isinf(clock.remaining) else clock.remaining + _OVERTIME)
    batches = 1 + np.count_nonzero(left > 0) // batch_links
    for order in (frailest_first[batch::batches] for batch in range(batches)):
        while len(order := order[left[order] > 0]):
            if overtime.expired or clock.interrupted:
                return problem.completed(trimmed, amount)
            chosen = (
                problem.uniform(Activation(fill(problem.loads, order)))
                if problem.plain or pricer is None
                else pricer.greedy((left > 0).astype(float), clock)
            )
            if not (left[chosen.links] > 0).any():
                chosen = problem.first_slots(order[:1])[0]
            trimmed.append((float(min(n for n in left[chosen.links].tolist() if n > 0)), chosen))
            left[chosen.links] -= trimmed[-1][0]
    return trimmed


def recoloured(
    problem: SchedulingProblem, frame: Plan, least: int, work: float, seed: int, clock: Clock
) -> Iterator[Plan]:
    """Ever shorter frames, until `least` is met or so much `work` has brought nothing."""
    if not problem.plain or sum(count * len(s.links) for count, s in frame) > _MOST_RECOLOURED:
        return
    length, sets = length_of(frame), [s.links for count, s in frame for _ in range(int(count))]
    if length > least:
        summing = details(problem.instance).conflicts is None
        search, idle = Recolouring(problem.loads, sets, seed, summing), 0
        while length > least and idle < work and not clock.expired:
            idle += _BURST_WORK
            moves = _BURST_WORK // search.move_work + 5
            if (shorter := search.shorten(moves, least, clock)) is not None:
                length, idle = len(shorter), 0
                yield _merged(shorter)


def rounded(plan: Plan) -> Plan:
    """The whole slots of a fractional plan, and one for each remainder of over a half."""
    counts = ((math.floor(time + (1 - _ROUNDED_UP_FROM)), chosen) for time, chosen in plan)
    return [(float(count), chosen) for count, chosen in counts if count]


def integer_routes(routing: Routing, random: np.random.Generator | None) -> Routing:
    """Each path keeps its whole units. The rest go to the fullest paths, or to some by lot."""
    drawn: Routing = []
    for _, own in groupby(routing, lambda route: route[1].customer):
        amounts, paths = zip(*own, strict=True)
        units, rest = np.divmod(amounts, 1.0)
        luck = 1 if random is None else random.exponential(size=len(rest))
        units[np.argsort(-rest / luck)[: math.ceil(rest.sum() - _WHOLE)]] += 1
        drawn += [(count, path) for count, path in zip(units.tolist(), paths, strict=True) if count]
    return drawn


def dive(
    master: Master, problem: SchedulingProblem, amount: Floats, least: int, clock: Clock
) -> Plan:
    """Fix the whole slots, or else the fullest one, and optimise again for what is left."""
    frame: Plan = []
    while (left := np.maximum(amount - problem.served(frame), 0)).any() and not clock.expired:
        master.set_objective(Length(LinkTraffic(problem), left))
        enough = (least - length_of(frame)) * (1 + CLOSED)
        master.optimise(clock, lambda: master.value > enough, exact=False)  # noqa: B023
        plan = master.solution.plan
        whole = [(float(math.floor(time + _WHOLE)), s) for time, s in plan if time + _WHOLE >= 1]
        frame += whole or [(1.0, max(plan, key=lambda slot: slot[0])[1])]
    return frame


def _merged(sets: list[np.ndarray]) -> Plan:
    counts: dict[bytes, float] = {}
    for links in sets:
        key = np.sort(links).tobytes()
        counts[key] = counts.get(key, 0) + 1.0
    return [
        (count, Activation(np.frombuffer(key, np.int64))) for key, count in counts.items() if key
    ]
