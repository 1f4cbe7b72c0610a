"""The kernel of simulated annealing on summed loads.

Each move forces one item in or out, drops whatever stands in its way, and greedily refills around
the gaps. So it changes only one neighbourhood. The move is made on the *proposal*, a set which
then either replaces the *current* set or is reset to it.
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
from cutsolver.search.summed.table import SummedTable, Vector, loads_from, rate_values

OFF = -1
"""In place of a lane or an item, where there is none."""
PROPOSAL, CURRENT, BEST = range(3)
"""The three sets that the state holds. PROPOSAL is 0, so its row starts at flat offset 0."""

_EVERY_LANE = 2**WIDTH - 1
_LEAST_GAIN = 1e-7
"""Relative. A smaller rise of the value is taken for the rounding of single precision."""
_MOST_DROPPED = 4
"""Items that a move may drop to make room. Larger moves are slower, and seldom accepted."""
_SWAP_CHANCE = 0.3
"""That an item which is forced in replaces a neighbour even if both would fit."""
_RATED_SWAP_CHANCE = 0.7
"""The same under rates, where most items fit, and so would seldom push another out."""
_BLAME_NEIGHBOUR_CHANCE = 0.15
"""That an overloaded member stays, and one of its neighbours is dropped in its place."""
_NEAREST_CHANCE = 0.75
"""That the choice of a neighbour stops at each member, from the nearest on."""
_RATED_REFILL_NEIGHBOURS = 10
"""Candidates for each gap under rates, where trying one means computing every rate again."""
_LEAST_APPEAL = 0.7
"""A candidate's gain is scaled by this plus a uniform draw. A smaller one makes refills wilder."""


class AnnealingState(NamedTuple):
    """The arrays of one annealer. An axis `set` has the rows PROPOSAL, CURRENT and BEST."""

    noise: Singles
    """At [lane]."""
    limit: Singles
    """At [lane]: under weights a little under the table's, whose loads are rounded down."""
    owner: Ints
    """At [lane]: its item."""
    neighbours: Ints
    """At [item, k]: the item with the k-th strongest tie to it."""
    allowed: Bools
    """At [item]: whether this run may choose it."""
    serving: Ints
    """At [set, item]: the lane in use, or OFF for an item that is not in the set."""
    interference: Singles
    """At [set, lane]: the noise and the members' loads."""
    guard: Singles
    """At [set, lane]: the limit of a lane in use, and infinity for the others."""
    queue: Ints
    """The items that a move has dropped, and after them the candidates for the gaps."""
    members: Ints
    """Room for the items of the proposal."""
    random: Ints
    """One number, the state of the random generator."""


@kernel
def anneal(
    table: SummedTable,
    state: AnnealingState,
    start: Ints,
    items: Ints,
    moves: int,
    hot: float,
    cold: float,
) -> float:
    """Move among `items` from the set `start`. Returns the best value, whose set is in row BEST."""
    value = _begin(table, state, start, items)
    _copy(state, PROPOSAL, CURRENT)
    _copy(state, PROPOSAL, BEST)
    best = value
    for move in range(moves):
        place = int(uniform(state.random) * len(items))
        centre = items[min(len(items) - 1, place)]
        proposal_value = _move(table, state, centre, value)
        # Metropolis: a loss is accepted with the chance exp(-loss / temperature).
        temperature = hot + (cold - hot) * move / moves
        if proposal_value >= value + temperature * math.log(uniform(state.random)):
            value = proposal_value
            _copy(state, PROPOSAL, CURRENT)
            if value > best * (1 + _LEAST_GAIN):
                best = value
                _copy(state, PROPOSAL, BEST)
        else:
            _copy(state, CURRENT, PROPOSAL)
    return best


@step
def _begin(table: SummedTable, state: AnnealingState, start: Ints, items: Ints) -> float:
    """Make the proposal from those of `start` that are allowed and fit, and return its value."""
    for item in range(len(state.allowed)):
        state.allowed[item] = False
        state.serving[PROPOSAL, item] = OFF
    for lane in range(len(state.noise)):
        state.interference[PROPOSAL, lane] = state.noise[lane]
        state.guard[PROPOSAL, lane] = math.inf
    for item in items:
        state.allowed[item] = True
    value = 0.0
    for item in start:
        if state.allowed[item]:
            value_with_item, _ = _value_with(table, state, item, value)
            if value_with_item > -math.inf:
                _add(table, state, item)
                value = value_with_item
    return value


@helper
def _move(table: SummedTable, state: AnnealingState, centre: int, value: float) -> float:
    """Force `centre` out of the proposal, or into it. Returns the new value, or -inf if stuck."""
    if state.serving[PROPOSAL, centre] != OFF:
        state.queue[0] = centre
        value = _drop(table, state, centre, value)
        return _refill(table, state, 1, value)

    victim = OFF
    swap_chance = _RATED_SWAP_CHANCE if table.rated else _SWAP_CHANCE
    if uniform(state.random) < swap_chance:
        victim = _near_member(state, centre)
    dropped = 0
    while True:
        if victim != OFF:
            value = _drop(table, state, victim, value)
            state.queue[dropped] = victim
            dropped += 1
        value_with_centre, victim = _value_with(table, state, centre, value)
        if value_with_centre > -math.inf:
            _add(table, state, centre)
            return _refill(table, state, dropped, value_with_centre)
        if victim == centre or uniform(state.random) < _BLAME_NEIGHBOUR_CHANCE:
            victim = _near_member(state, victim)
        if victim == OFF or dropped == _MOST_DROPPED:
            return -math.inf


@helper
def _near_member(state: AnnealingState, item: int) -> int:
    """A random neighbour of `item` in the proposal, most likely the nearest; or OFF."""
    found = OFF
    for other in state.neighbours[item]:
        if state.serving[PROPOSAL, other] != OFF:
            found = other
            if uniform(state.random) < _NEAREST_CHANCE:
                break
    return found


@helper
def _refill(table: SummedTable, state: AnnealingState, dropped: int, value: float) -> float:
    """Add neighbours of the items queue[:dropped] while one gains, and return the new value.

    Each round adds the candidate with the largest gain, blurred by chance, and forgets those that
    gain nothing.
    """
    queue = state.queue
    end = _queue_candidates(table, state, dropped)
    while end > dropped:
        kept_end = dropped
        choice = OFF
        highest_appeal = 0.0
        value_with_choice = value
        for place in range(dropped, end):
            candidate = queue[place]
            if state.serving[PROPOSAL, candidate] != OFF:
                continue
            new_value, _ = _value_with(table, state, candidate, value)
            if new_value > value:
                queue[kept_end] = candidate
                kept_end += 1
                appeal = (new_value - value) * (_LEAST_APPEAL + uniform(state.random))
                if appeal > highest_appeal:
                    choice = candidate
                    highest_appeal = appeal
                    value_with_choice = new_value
        if choice != OFF:
            _add(table, state, choice)
        end = kept_end
        value = value_with_choice
    return value


@step
def _queue_candidates(table: SummedTable, state: AnnealingState, dropped: int) -> int:
    """Append the free neighbours of queue[:dropped] to the queue, and return its new length."""
    queue = state.queue
    reach = _RATED_REFILL_NEIGHBOURS if table.rated else len(queue)
    # An item is marked as not allowed while it is queued, so that none comes twice.
    for place in range(dropped):
        state.allowed[queue[place]] = False
    end = dropped
    for place in range(dropped):
        for other in state.neighbours[queue[place], :reach]:
            if state.allowed[other] and state.serving[PROPOSAL, other] == OFF:
                state.allowed[other] = False
                queue[end] = other
                end += 1
    for place in range(end):
        state.allowed[queue[place]] = True
    return end


@helper
def _value_with(
    table: SummedTable, state: AnnealingState, item: int, value: float
) -> tuple[float, int]:
    """What the proposal's `value` would become with `item`, and OFF. The set is not changed.

    If that would leave some item without a live lane, it returns -inf and that item.
    """
    new_lane = _live_lane(table, state, item, table.first[item], item)
    if new_lane == OFF:
        return -math.inf, item
    rates = zeros()
    for start in range(0, table.first[-1], WIDTH):
        interference = plus(load(state.interference, start), loads_from(table, item, start))
        overloaded = _overloaded(state, interference, start)
        while overloaded:
            lane = start + lowest_bit(overloaded)
            spare = _live_lane(table, state, state.owner[lane], lane + 1, item)
            if spare == OFF:
                return -math.inf, state.owner[lane]
            value = value + table.values[spare] - table.values[lane]
            overloaded &= overloaded - 1
        if table.rated:
            rates = plus(rates, _members_rates(table, state, interference, start, item))
    if table.rated:
        return total(rates), OFF
    return value + table.values[new_lane], OFF


@step
def _overloaded(state: AnnealingState, interference: Vector, start: int) -> int:
    """The bit mask of the lanes from `start` on that the proposal uses, and that would fail."""
    return at_most(interference, load(state.guard, start)) ^ _EVERY_LANE


@step
def _members_rates(
    table: SummedTable, state: AnnealingState, interference: Vector, start: int, extra: int
) -> Vector:
    """The values of the rated items from `start` on that are in the proposal or are `extra`."""
    in_use = at_most(load(state.guard, start), load(state.limit, start))
    if 0 <= extra - start < WIDTH:
        in_use |= 1 << (extra - start)
    return masked(rate_values(table, interference, start), in_use)


@step
def _live_lane(table: SummedTable, state: AnnealingState, item: int, begin: int, extra: int) -> int:
    """An item's first lane from `begin` on that bears the proposal and `extra`; or OFF."""
    for lane in range(begin, table.first[item + 1]):
        extra_load = table.loads[extra, lane] if extra != OFF else 0
        if state.interference[PROPOSAL, lane] + extra_load <= state.limit[lane]:
            return lane
    return OFF


@step
def _serve(state: AnnealingState, item: int, lane: int) -> None:
    """Let an item of the proposal use `lane`, which may be OFF, and move its guard there."""
    old_lane = state.serving[PROPOSAL, item]
    if old_lane != OFF:
        state.guard[PROPOSAL, old_lane] = math.inf
    state.serving[PROPOSAL, item] = lane
    if lane != OFF:
        state.guard[PROPOSAL, lane] = state.limit[lane]


@helper
def _add(table: SummedTable, state: AnnealingState, item: int) -> None:
    """Put an item that fits into the proposal. Members that it overloads change their lanes."""
    _serve(state, item, _live_lane(table, state, item, table.first[item], item))
    for start in range(0, table.first[-1], WIDTH):
        interference = plus(load(state.interference, start), loads_from(table, item, start))
        store(state.interference, start, interference)
        overloaded = _overloaded(state, interference, start)
        while overloaded:
            lane = start + lowest_bit(overloaded)
            spare = _spare_lane(table, state, lane, item, start + WIDTH)
            _serve(state, state.owner[lane], spare)
            overloaded &= overloaded - 1


@step
def _spare_lane(
    table: SummedTable, state: AnnealingState, lane: int, added: int, updated_end: int
) -> int:
    """The next live lane of the owner of `lane`, or OFF, while an item is being added.

    So far, only the lanes before `updated_end` have got the load of the item `added`.
    """
    for spare in range(lane + 1, table.first[state.owner[lane] + 1]):
        pending_load = table.loads[added, spare] if spare >= updated_end else 0
        if state.interference[PROPOSAL, spare] + pending_load <= state.limit[spare]:
            return spare
    return OFF


@helper
def _drop(table: SummedTable, state: AnnealingState, item: int, value: float) -> float:
    """Take an item out of the proposal, and return the set's new value."""
    value -= table.values[state.serving[PROPOSAL, item]]
    _serve(state, item, OFF)
    if table.rated:
        return _sum_rates_anew(table, state)
    lane_count = table.first[-1]
    for lane in range(lane_count):  # These loads are whole numbers, so subtracting is exact.
        state.interference[PROPOSAL, lane] -= table.loads[item, lane]
    if lane_count > len(state.allowed):  # Some member may now get a better lane back.
        for other in range(len(state.allowed)):
            lane = state.serving[PROPOSAL, other]
            if lane > table.first[other]:
                better = _live_lane(table, state, other, table.first[other], OFF)
                value += table.values[better] - table.values[lane]
                _serve(state, other, better)
    return value


@step
def _sum_rates_anew(table: SummedTable, state: AnnealingState) -> float:
    """Rebuild the proposal's interference, and return its value. Subtracting would lose digits."""
    members = state.members
    count = 0
    for item in range(len(state.allowed)):
        # Without a branch, which could not be predicted: the next item overwrites one that is off.
        members[count] = item
        count += state.serving[PROPOSAL, item] != OFF
    rates = zeros()
    for start in range(0, table.first[-1], WIDTH):
        interference = load(state.noise, start)
        for place in range(count):
            interference = plus(interference, loads_from(table, members[place], start))
        store(state.interference, start, interference)
        rates = plus(rates, _members_rates(table, state, interference, start, OFF))
    return total(rates)


@helper
def _copy(state: AnnealingState, source: int, target: int) -> None:
    """Overwrite one of the three sets with another."""
    source_lanes = state.serving[source]
    target_lanes = state.serving[target]
    for item in range(len(state.allowed)):
        target_lanes[item] = source_lanes[item]
    row_length = state.interference.shape[1]
    for start in range(0, row_length - WIDTH, WIDTH):
        read_at = source * row_length + start
        write_at = target * row_length + start
        store(state.interference, write_at, load(state.interference, read_at))
        store(state.guard, write_at, load(state.guard, read_at))
