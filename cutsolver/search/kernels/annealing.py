"""Simulated annealing on the joins' table. A move touches only one neighbourhood.

Each move forces an item in or out, drops whatever stands in its way, and refills around the gaps.
"""

import math
from typing import NamedTuple

from cutsolver.search.kernels.float_vectors import (
    WIDTH,
    at_most,
    lesser,
    load,
    masked,
    plus,
    shannon,
    store,
    times,
    total,
    zeros,
)
from cutsolver.search.kernels.joins import Table
from cutsolver.search.kernels.lane_vectors import lowest_bit
from cutsolver.support.arrays import Bools, Ints, Singles
from cutsolver.support.jit import helper, kernel, step

OFF = -1
TRIAL, CURRENT, BEST = range(3)
_EVERY_LANE = 2**WIDTH - 1
_MOST_DROPPED = 4


class Walk(NamedTuple):
    noise: Singles
    limit: Singles
    """A little under the table's, since its loads are rounded down."""
    owner: Ints
    neighbours: Ints
    """At [item, rank]: the items most tied to it."""
    allowed: Bools
    serving: Ints
    """At [row, item]: the lane in use, or OFF."""
    felt: Singles
    guard: Singles
    """At [row, lane]: the limit of a lane in use, and infinity for the others."""
    queue: Ints
    random: Ints


@helper
def uniform(state: Ints) -> float:
    """From (0, 1], by Knuth's 64-bit congruential generator: no state shared between solves."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return (((state[0] >> 24) & (2**39 - 1)) + 1) / 2**39


@kernel
def anneal(
    table: Table, walk: Walk, start: Ints, items: Ints, moves: int, hot: float, cold: float
) -> float:
    """Walk among `items` from the set `start`. Returns the best worth, whose set is in row BEST."""
    for item in range(len(walk.allowed)):
        walk.allowed[item], walk.serving[TRIAL, item] = False, OFF
    for lane in range(len(walk.noise)):
        walk.felt[TRIAL, lane], walk.guard[TRIAL, lane] = walk.noise[lane], math.inf
    for item in items:
        walk.allowed[item] = True
    value = 0.0
    for item in start:
        worth = _worth_with(table, walk, item, value)[0] if walk.allowed[item] else -math.inf
        if worth > -math.inf:
            _add(table, walk, item)
            value = worth
    _copy(walk, TRIAL, CURRENT)
    _copy(walk, TRIAL, BEST)
    best = value
    for move in range(moves):
        centre = items[min(len(items) - 1, int(uniform(walk.random) * len(items)))]
        trial = _move(table, walk, centre, value)
        if trial >= value + (hot + (cold - hot) * move / moves) * math.log(uniform(walk.random)):
            value = trial
            _copy(walk, TRIAL, CURRENT)
            if value > best * (1 + 1e-7):
                best = value
                _copy(walk, TRIAL, BEST)
        else:
            _copy(walk, CURRENT, TRIAL)
    return best


@helper
def _move(table: Table, walk: Walk, centre: int, value: float) -> float:
    queue, dropped = walk.queue, 0
    if walk.serving[TRIAL, centre] != OFF:
        queue[0] = centre
        return _refill(table, walk, 1, _drop(table, walk, centre, value))
    victim = _near_member(walk, centre) if uniform(walk.random) < 0.3 + 0.4 * table.rated else OFF
    while True:
        if victim != OFF:
            value, queue[dropped], dropped = _drop(table, walk, victim, value), victim, dropped + 1
        worth, victim = _worth_with(table, walk, centre, value)
        if worth > -math.inf:
            _add(table, walk, centre)
            return _refill(table, walk, dropped, worth)
        if victim == centre or uniform(walk.random) < 0.15:
            victim = _near_member(walk, victim)
        if victim == OFF or dropped == _MOST_DROPPED:
            return -math.inf


@helper
def _near_member(walk: Walk, item: int) -> int:
    found = OFF
    for other in walk.neighbours[item]:
        if walk.serving[TRIAL, other] != OFF:
            found = other
            if uniform(walk.random) < 0.75:
                break
    return found


@helper
def _refill(table: Table, walk: Walk, dropped: int, value: float) -> float:
    """Add the best neighbour of the items queue[:dropped], with noise, while one adds worth."""
    queue, end = walk.queue, dropped
    for place in range(dropped):
        walk.allowed[queue[place]] = False
    for place in range(dropped):
        for other in walk.neighbours[queue[place], : 10 if table.rated else len(queue)]:
            if walk.allowed[other] and walk.serving[TRIAL, other] == OFF:
                walk.allowed[other], queue[end], end = False, other, end + 1
    for place in range(end):
        walk.allowed[queue[place]] = True
    while end > dropped:
        kept, pick, highest, reached = dropped, OFF, 0.0, value
        for place in range(dropped, end):
            other = queue[place]
            if walk.serving[TRIAL, other] == OFF:
                worth = _worth_with(table, walk, other, value)[0]
                if worth > value:
                    queue[kept], kept = other, kept + 1
                    appeal = (worth - value) * (0.7 + uniform(walk.random))
                    if appeal > highest:
                        pick, highest, reached = other, appeal, worth
        if pick != OFF:
            _add(table, walk, pick)
        end, value = kept, reached
    return value


@helper
def _worth_with(table: Table, walk: Walk, item: int, value: float) -> tuple[float, int]:
    """The trial set's worth with `item`; or -inf, and an item that would have no lane."""
    own = _live_lane(table, walk, item, table.low[item], item)
    if own == OFF:
        return -math.inf, item
    row, rates = item * table.loads.shape[1], zeros()
    for start in range(0, table.low[-1], WIDTH):
        felt = plus(load(walk.felt, start), load(table.loads, row + start))
        broken = at_most(felt, load(walk.guard, start)) ^ _EVERY_LANE
        while broken:
            lane = start + lowest_bit(broken)
            spare = _live_lane(table, walk, walk.owner[lane], lane + 1, item)
            if spare == OFF:
                return -math.inf, walk.owner[lane]
            value, broken = value + table.worth[spare] - table.worth[lane], broken & (broken - 1)
        if table.rated:
            rates = plus(rates, _rates(table, walk, felt, start, item))
    return total(rates) if table.rated else value + table.worth[own], OFF


@step
def _rates(table: Table, walk: Walk, felt, start: int, extra: int):  # type: ignore[no-untyped-def]
    used = at_most(load(walk.guard, start), load(walk.limit, start))
    used |= 1 << (extra - start) if 0 <= extra - start < WIDTH else 0
    rate = lesser(shannon(felt), load(table.cap, start))
    return masked(times(rate, load(table.worth, start)), used)


@step
def _live_lane(table: Table, walk: Walk, item: int, first: int, beside: int) -> int:
    """An item's first lane from `first` on that bears the trial set and the item `beside`."""
    for lane in range(first, table.low[item + 1]):
        more = table.loads[beside, lane] if beside != OFF else 0
        if walk.felt[TRIAL, lane] + more <= walk.limit[lane]:
            return lane
    return OFF


@step
def _serve(walk: Walk, item: int, lane: int) -> None:
    if walk.serving[TRIAL, item] != OFF:
        walk.guard[TRIAL, walk.serving[TRIAL, item]] = math.inf
    walk.serving[TRIAL, item] = lane
    if lane != OFF:
        walk.guard[TRIAL, lane] = walk.limit[lane]


@helper
def _add(table: Table, walk: Walk, item: int) -> None:
    _serve(walk, item, _live_lane(table, walk, item, table.low[item], item))
    for start in range(0, table.low[-1], WIDTH):
        felt = plus(load(walk.felt, start), load(table.loads, item * table.loads.shape[1] + start))
        store(walk.felt, start, felt)
        broken = at_most(felt, load(walk.guard, start)) ^ _EVERY_LANE
        while broken:
            lane = start + lowest_bit(broken)
            other, spare = walk.owner[lane], lane + 1
            while spare < table.low[other + 1]:  # Lanes past this vector lack the new load.
                more = table.loads[item, spare] if spare >= start + WIDTH else 0
                if walk.felt[TRIAL, spare] + more <= walk.limit[spare]:
                    break
                spare += 1
            _serve(walk, other, spare if spare < table.low[other + 1] else OFF)
            broken &= broken - 1


@helper
def _drop(table: Table, walk: Walk, item: int, value: float) -> float:
    """Take an item out of the trial set, and return the set's worth."""
    value -= table.worth[walk.serving[TRIAL, item]]
    _serve(walk, item, OFF)
    if table.rated:
        return _summed_anew(table, walk)
    for lane in range(table.low[-1]):  # These loads are whole numbers, so subtracting is exact.
        walk.felt[TRIAL, lane] -= table.loads[item, lane]
    for other in range(len(walk.allowed) if table.low[-1] > len(walk.allowed) else 0):
        lane = walk.serving[TRIAL, other]
        if lane > table.low[other]:
            better = _live_lane(table, walk, other, table.low[other], OFF)
            value += table.worth[better] - table.worth[lane]
            _serve(walk, other, better)
    return value


@step
def _summed_anew(table: Table, walk: Walk) -> float:
    members, count, rates = walk.serving[BEST + 1], 0, zeros()
    for item in range(len(walk.allowed)):
        members[count] = item
        count += walk.serving[TRIAL, item] != OFF
    for start in range(0, table.low[-1], WIDTH):
        felt = load(walk.noise, start)
        for place in range(count):
            felt = plus(felt, load(table.loads, members[place] * table.loads.shape[1] + start))
        store(walk.felt, start, felt)
        rates = plus(rates, _rates(table, walk, felt, start, OFF))
    return total(rates)


@helper
def _copy(walk: Walk, source: int, target: int) -> None:
    lanes, before, after = walk.felt.shape[1], walk.serving[source], walk.serving[target]
    for item in range(len(walk.allowed)):
        after[item] = before[item]
    for start in range(0, lanes - WIDTH, WIDTH):
        store(walk.felt, target * lanes + start, load(walk.felt, source * lanes + start))
        store(walk.guard, target * lanes + start, load(walk.guard, source * lanes + start))
