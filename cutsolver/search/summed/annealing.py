"""Simulated annealing on the joins' table. A move touches only one neighbourhood.

Each move forces an item in or out, drops whatever stands in its way, and refills around the gaps.
"""

import math
from typing import NamedTuple

from cutsolver.runtime.arrays import Bools, Ints, Singles
from cutsolver.runtime.kernels.float_vectors import (
    WIDTH,
    at_most,
    load,
    masked,
    plus,
    store,
    total,
    zeros,
)
from cutsolver.runtime.kernels.formulas import uniform
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.runtime.kernels.lane_vectors import lowest_bit
from cutsolver.search.summed.table import Table, lane_worths

_LEAST_GAIN = 1e-7
"""Relative. A smaller rise of the value is taken for the rounding of single precision."""
OFF = -1
TRIAL, CURRENT, BEST = range(3)
_EVERY_LANE = 2**WIDTH - 1
_MOST_DROPPED = 4
"""Items that a move may drop to make room."""


class State(NamedTuple):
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


@kernel
def anneal(
    table: Table, state: State, start: Ints, items: Ints, moves: int, hot: float, cold: float
) -> float:
    """Move among `items` from the set `start`. Returns the best worth, whose set is in row BEST."""
    for item in range(len(state.allowed)):
        state.allowed[item], state.serving[TRIAL, item] = False, OFF
    for lane in range(len(state.noise)):
        state.felt[TRIAL, lane], state.guard[TRIAL, lane] = state.noise[lane], math.inf
    for item in items:
        state.allowed[item] = True
    value = 0.0
    for item in start:
        worth = _worth_with(table, state, item, value)[0] if state.allowed[item] else -math.inf
        if worth > -math.inf:
            _add(table, state, item)
            value = worth
    _copy(state, TRIAL, CURRENT)
    _copy(state, TRIAL, BEST)
    best = value
    for move in range(moves):
        centre = items[min(len(items) - 1, int(uniform(state.random) * len(items)))]
        trial = _move(table, state, centre, value)
        if trial >= value + (hot + (cold - hot) * move / moves) * math.log(uniform(state.random)):
            value = trial
            _copy(state, TRIAL, CURRENT)
            if value > best * (1 + _LEAST_GAIN):
                best = value
                _copy(state, TRIAL, BEST)
        else:
            _copy(state, CURRENT, TRIAL)
    return best


@helper
def _move(table: Table, state: State, centre: int, value: float) -> float:
    queue, dropped = state.queue, 0
    if state.serving[TRIAL, centre] != OFF:
        queue[0] = centre
        return _refill(table, state, 1, _drop(table, state, centre, value))
    victim = _near_member(state, centre) if uniform(state.random) < 0.3 + 0.4 * table.rated else OFF
    while True:
        if victim != OFF:
            value, queue[dropped], dropped = _drop(table, state, victim, value), victim, dropped + 1
        worth, victim = _worth_with(table, state, centre, value)
        if worth > -math.inf:
            _add(table, state, centre)
            return _refill(table, state, dropped, worth)
        if victim == centre or uniform(state.random) < 0.15:
            victim = _near_member(state, victim)
        if victim == OFF or dropped == _MOST_DROPPED:
            return -math.inf


@helper
def _near_member(state: State, item: int) -> int:
    found = OFF
    for other in state.neighbours[item]:
        if state.serving[TRIAL, other] != OFF:
            found = other
            if uniform(state.random) < 0.75:
                break
    return found


@helper
def _refill(table: Table, state: State, dropped: int, value: float) -> float:
    """Add the best neighbour of the items queue[:dropped], with noise, while one adds worth."""
    queue, end = state.queue, dropped
    for place in range(dropped):
        state.allowed[queue[place]] = False
    for place in range(dropped):
        for other in state.neighbours[queue[place], : 10 if table.rated else len(queue)]:
            if state.allowed[other] and state.serving[TRIAL, other] == OFF:
                state.allowed[other], queue[end], end = False, other, end + 1
    for place in range(end):
        state.allowed[queue[place]] = True
    while end > dropped:
        kept, pick, highest, reached = dropped, OFF, 0.0, value
        for place in range(dropped, end):
            other = queue[place]
            if state.serving[TRIAL, other] == OFF:
                worth = _worth_with(table, state, other, value)[0]
                if worth > value:
                    queue[kept], kept = other, kept + 1
                    appeal = (worth - value) * (0.7 + uniform(state.random))
                    if appeal > highest:
                        pick, highest, reached = other, appeal, worth
        if pick != OFF:
            _add(table, state, pick)
        end, value = kept, reached
    return value


@helper
def _worth_with(table: Table, state: State, item: int, value: float) -> tuple[float, int]:
    """The trial set's worth with `item`; or -inf, and an item that would have no lane."""
    own = _live_lane(table, state, item, table.low[item], item)
    if own == OFF:
        return -math.inf, item
    row, rates = item * table.loads.shape[1], zeros()
    for start in range(0, table.low[-1], WIDTH):
        felt = plus(load(state.felt, start), load(table.loads, row + start))
        broken = at_most(felt, load(state.guard, start)) ^ _EVERY_LANE
        while broken:
            lane = start + lowest_bit(broken)
            spare = _live_lane(table, state, state.owner[lane], lane + 1, item)
            if spare == OFF:
                return -math.inf, state.owner[lane]
            value, broken = value + table.worth[spare] - table.worth[lane], broken & (broken - 1)
        if table.rated:
            rates = plus(rates, _rates(table, state, felt, start, item))
    return total(rates) if table.rated else value + table.worth[own], OFF


@step
def _rates(table: Table, state: State, felt, start: int, extra: int):  # type: ignore[no-untyped-def]
    used = at_most(load(state.guard, start), load(state.limit, start))
    used |= 1 << (extra - start) if 0 <= extra - start < WIDTH else 0
    return masked(lane_worths(table, felt, start), used)


@step
def _live_lane(table: Table, state: State, item: int, first: int, beside: int) -> int:
    """An item's first lane from `first` on that bears the trial set and the item `beside`."""
    for lane in range(first, table.low[item + 1]):
        more = table.loads[beside, lane] if beside != OFF else 0
        if state.felt[TRIAL, lane] + more <= state.limit[lane]:
            return lane
    return OFF


@step
def _serve(state: State, item: int, lane: int) -> None:
    if state.serving[TRIAL, item] != OFF:
        state.guard[TRIAL, state.serving[TRIAL, item]] = math.inf
    state.serving[TRIAL, item] = lane
    if lane != OFF:
        state.guard[TRIAL, lane] = state.limit[lane]


@helper
def _add(table: Table, state: State, item: int) -> None:
    _serve(state, item, _live_lane(table, state, item, table.low[item], item))
    for start in range(0, table.low[-1], WIDTH):
        felt = plus(load(state.felt, start), load(table.loads, item * table.loads.shape[1] + start))
        store(state.felt, start, felt)
        broken = at_most(felt, load(state.guard, start)) ^ _EVERY_LANE
        while broken:
            lane = start + lowest_bit(broken)
            other, spare = state.owner[lane], lane + 1
            while spare < table.low[other + 1]:  # Lanes past this vector lack the new load.
                more = table.loads[item, spare] if spare >= start + WIDTH else 0
                if state.felt[TRIAL, spare] + more <= state.limit[spare]:
                    break
                spare += 1
            _serve(state, other, spare if spare < table.low[other + 1] else OFF)
            broken &= broken - 1


@helper
def _drop(table: Table, state: State, item: int, value: float) -> float:
    """Take an item out of the trial set, and return the set's worth."""
    value -= table.worth[state.serving[TRIAL, item]]
    _serve(state, item, OFF)
    if table.rated:
        return _summed_anew(table, state)
    for lane in range(table.low[-1]):  # These loads are whole numbers, so subtracting is exact.
        state.felt[TRIAL, lane] -= table.loads[item, lane]
    for other in range(len(state.allowed) if table.low[-1] > len(state.allowed) else 0):
        lane = state.serving[TRIAL, other]
        if lane > table.low[other]:
            better = _live_lane(table, state, other, table.low[other], OFF)
            value += table.worth[better] - table.worth[lane]
            _serve(state, other, better)
    return value


@step
def _summed_anew(table: Table, state: State) -> float:
    members, count, rates = state.serving[BEST + 1], 0, zeros()
    for item in range(len(state.allowed)):
        members[count] = item
        count += state.serving[TRIAL, item] != OFF
    for start in range(0, table.low[-1], WIDTH):
        felt = load(state.noise, start)
        for place in range(count):
            felt = plus(felt, load(table.loads, members[place] * table.loads.shape[1] + start))
        store(state.felt, start, felt)
        rates = plus(rates, _rates(table, state, felt, start, OFF))
    return total(rates)


@helper
def _copy(state: State, source: int, target: int) -> None:
    lanes, before, after = state.felt.shape[1], state.serving[source], state.serving[target]
    for item in range(len(state.allowed)):
        after[item] = before[item]
    for start in range(0, lanes - WIDTH, WIDTH):
        store(state.felt, target * lanes + start, load(state.felt, source * lanes + start))
        store(state.guard, target * lanes + start, load(state.guard, source * lanes + start))
