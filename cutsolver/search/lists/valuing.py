"""The kernels that compute a set's value, and the loads that it puts on other lanes.

A set is stored as a row of 64-bit words, in which item i is bit i % 64 of word i // 64. To be
valued, it is first decoded into members[:count], its items in ascending order. `members` is scratch
space with room for every item, and `interference` and `least` are indexed by lane.
"""

import math

from cutsolver.runtime.arrays import Floats, Ints, Singles
from cutsolver.runtime.kernels.float_vectors import (
    WIDTH,
    at_most,
    lesser,
    load,
    masked,
    plus,
    store,
    total,
    zeros,
)
from cutsolver.runtime.kernels.jit import kernel, step
from cutsolver.runtime.kernels.lane_vectors import lowest_bit
from cutsolver.search.summed.table import SummedTable, Vector, loads_from, rate_values

_PAST_THE_VECTOR = 1 << WIDTH
"""A bit just beyond a vector's mask, at which the scan for a live lane is sure to stop."""


@kernel
def value_sets(
    table: SummedTable, sets: Ints, interference: Singles, members: Ints, values: Floats
) -> None:
    """Write the value of sets[row] under `interference` to values[row], for every row."""
    for row in range(len(sets)):
        count = decode(sets, row, members, 0)
        values[row] = set_value(table, members, count, interference)


@kernel
def least_loads(
    table: SummedTable, sets: Ints, begin: int, end: int, members: Ints, least: Singles
) -> None:
    """Lower least[begin:end] to the least load that any of the sets puts on each of those lanes."""
    for row in range(len(sets)):
        count = decode(sets, row, members, 0)
        lower_to_loads(table, members, count, begin, end, least)


@step
def decode(sets: Ints, row: int, members: Ints, count: int) -> int:
    """Append a set's items to members[:count], and return the new count."""
    for word in range(sets.shape[1]):
        bits = sets[row, word]
        while bits:
            members[count] = 64 * word + lowest_bit(bits)
            count += 1
            bits &= bits - 1
    return count


@step
def lower_to_loads(
    table: SummedTable, members: Ints, count: int, begin: int, end: int, least: Singles
) -> None:
    """Lower least[begin:end] to a set's loads. The last vector may run on beyond `end`."""
    for start in range(begin, end, WIDTH):
        so_far = load(least, start)
        store(least, start, lesser(so_far, _summed_loads(table, members, count, start)))


@step
def set_value(table: SummedTable, members: Ints, count: int, interference: Singles) -> float:
    """A set's value under `interference` from outside, or -inf if a member has no live lane."""
    if table.rated:
        return _sum_of_rates(table, members, count, interference)
    return _sum_of_weights(table, members, count, interference)


@step
def valuing_work(table: SummedTable, count: int) -> int:
    """The work of `set_value` for a set of `count` items."""
    per_member = 4 if table.rated else 2 + count // 2
    return 15 + count * per_member


@step
def _summed_loads(table: SummedTable, members: Ints, count: int, start: int) -> Vector:
    """The loads that a set puts on the lanes from `start` on."""
    summed = zeros()
    for place in range(count):
        summed = plus(summed, loads_from(table, members[place], start))
    return summed


@step
def _sum_of_weights(table: SummedTable, members: Ints, count: int, outside: Singles) -> float:
    """The sum over the members of the value of each one's first live lane.

    The mask `live` covers one vector of lanes from `start` on, and serves all members within it.
    """
    value = 0.0
    start = -WIDTH
    live = 0
    for place in range(count):
        lane = table.first[members[place]]
        end = table.first[members[place] + 1]
        while True:
            if lane >= start + WIDTH:
                start = lane
                felt = plus(load(outside, start), _summed_loads(table, members, count, start))
                live = at_most(felt, load(table.limit, start)) | _PAST_THE_VECTOR
            lane += lowest_bit(live >> (lane - start))
            if lane >= end:
                return -math.inf
            if lane < start + WIDTH:
                break
        value += table.values[lane]
    return value


@step
def _sum_of_rates(table: SummedTable, members: Ints, count: int, outside: Singles) -> float:
    """The sum of the members' rated values. Item i has lane i, so a vector serves several."""
    sums = zeros()
    place = 0
    while place < count:
        start = members[place]
        chosen = 0
        while place < count and members[place] < start + WIDTH:
            chosen |= 1 << (members[place] - start)
            place += 1
        felt = plus(load(outside, start), _summed_loads(table, members, count, start))
        live = at_most(felt, load(table.limit, start))
        if chosen & ~live:
            return -math.inf
        sums = plus(sums, masked(rate_values(table, felt, start), chosen))
    return total(sums)
