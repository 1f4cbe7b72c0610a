"""A frame of whole slots, from the fractional schedule at fixed rates."""

import math

import numpy as np

from cutsolver.heuristics.greedy import fill
from cutsolver.scheduling.demands import Demands, Plan, length_of
from cutsolver.scheduling.master import CLOSED, Master
from cutsolver.support.arrays import Floats
from cutsolver.support.clock import Clock

_DIVES = 3
_WHOLE_SECONDS = 10.0
_OVERTIME = 0.1
"""Seconds past the limit. Then each link that is left gets a slot of its own."""


def greedy_frame(demands: Demands, clock: Clock) -> Plan:
    return _filled(demands, [], np.ceil(demands.amount), clock)


def best_frame(master: Master, least: int, clock: Clock) -> Plan:
    """Round down and fill; then dive; then search the known sets. Stop at `least` slots."""
    demands = master.demands
    amount = np.ceil(demands.amount)
    best = _filled(demands, _whole_part(master.plan()), amount, clock)
    for _ in range(_DIVES):
        if length_of(best) > least and not clock.expired:
            best = min(best, _dive(master, amount, least, clock), key=length_of)
    if length_of(best) > least and not clock.expired:
        master.aim_at(amount)
        plan = master.whole_plan(min(clock.remaining, _WHOLE_SECONDS), least)
        best = min(best, _filled(demands, plan, amount, clock), key=length_of)
    return best


def _dive(master: Master, amount: Floats, least: int, clock: Clock) -> Plan:
    """Fix the whole slots, or else the fullest one, and optimise again for what is left."""
    frame: Plan = []
    while (left := _left(frame, amount)).any() and not clock.expired:
        master.aim_at(left)
        master.optimise(clock, lambda: None, (least - length_of(frame)) * (1 + CLOSED))
        plan = master.plan()
        frame += _whole_part(plan) or [(1.0, max(plan, key=lambda slot: slot[0])[1])]
    return _filled(master.demands, frame, amount, clock)


def _whole_part(plan: Plan) -> Plan:
    return [(float(math.floor(time + 1e-6)), links) for time, links in plan if time + 1e-6 >= 1]


def _left(frame: Plan, amount: Floats) -> Floats:
    left = amount.copy()
    for count, links in frame:
        left[links] -= count
    return np.maximum(left, 0)


def _filled(demands: Demands, frame: Plan, amount: Floats, clock: Clock) -> Plan:
    """`frame` less its links that are already served, and greedy slots for those that are not."""
    trimmed: Plan = []
    left = amount.copy()
    for count, links in frame:
        if len(needed := links[left[links] > 0]):
            trimmed.append((min(count, float(left[needed].max())), needed))
            left[needed] -= count
    order, late_at = np.argsort(demands.loads.budget, kind="stable"), math.inf
    while len(order := order[left[order] > 0]):
        late_at = min(late_at, clock.elapsed + _OVERTIME if clock.expired else math.inf)
        if clock.elapsed > late_at:
            return demands.completed(trimmed)
        links = fill(demands.loads, order)
        links = links if len(links) else order[:1]
        trimmed.append((float(left[links].min()), links))
        left[links] -= left[links].min()
    return trimmed
