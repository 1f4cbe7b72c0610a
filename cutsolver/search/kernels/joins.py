"""Join two lists of sets that prune each other. docs/search.md gives the reasons.

A set is a row of mask words. The *floors* are interference that each lane is sure to get. A pair
can beat the threshold only if each set, valued under the floors of the other list, does so together
with that list's best.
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
from cutsolver.search.kernels.lane_vectors import lowest_bit
from cutsolver.support.arrays import Floats, Ints, Singles
from cutsolver.support.jit import helper, kernel, step

FEW_PAIRS = 128
"""So many are tried one by one."""
_WORTH_REPEATING = 0.5
"""A round that keeps a larger share of the sets is the last before a branch."""


class Table(NamedTuple):
    """Loads are rounded down and worths up, so that no value computed is under the true one."""

    loads: Singles
    """At [item, lane]."""
    low: Ints
    """Item i owns the lanes low[i]..low[i + 1], heaviest first."""
    limit: Singles
    """The most that a lane bears."""
    worth: Singles
    """Of a live lane, or of each unit of its rate."""
    cap: Singles
    """The highest rate that counts."""
    rated: bool
    """Whether each item has one lane, which is worth its Shannon rate."""
    harm: Singles
    """At [victim, cause]: about what one item costs another. It only guides the branching."""


class Join(NamedTuple):
    """Both lists lie in `sets`. A frame of the stack holds a span of each, which it may reorder."""

    sets: Ints
    values: Floats
    edges: Ints
    """Side s has the items edges[s]..edges[s + 1]."""
    outside: Singles
    """The floors from beyond both sides."""
    spans: Ints
    """At [frame, side]: the first row, and the one past the last. Then the side to sift first."""
    best: Floats
    floors: Singles
    members: Ints
    counts: Ints
    scratch: Singles


@kernel
def appraise(table: Table, sets: Ints, floors: Singles, members: Ints, values: Floats) -> None:
    for row in range(len(sets)):
        values[row] = _value(table, members, _decode(sets, row, members, 0), floors, 0)


@kernel
def least_load(
    table: Table, sets: Ints, begin: int, end: int, members: Ints, least: Singles
) -> None:
    """Lower least[begin:end] to what any of the sets puts on those lanes."""
    for row in range(len(sets)):
        _lower_to(table, members, _decode(sets, row, members, 0), begin, end, least)


@kernel
def advance(
    table: Table,
    join: Join,
    frames: int,
    threshold: float,
    budget: int,
    eager: bool,
    found: Ints,
    found_values: Floats,
) -> tuple[int, int, int]:
    """Work off the stack, and write the unions worth over `threshold` to `found`.

    Pauses when `budget` is spent, when `found` is full, or if `eager` as soon as it holds a set.
    Returns the frames left, the sets found, and the work done.
    """
    count = work = 0
    while frames and work < budget and count + FEW_PAIRS <= len(found) and not (eager and count):
        frame = frames - 1
        leaders, spent = _prune(table, join, frame, threshold)
        work += spent
        if _size(join, frame, 0) * _size(join, frame, 1) > FEW_PAIRS:
            _branch(table, join, frame, leaders)
            frames += 1
        else:
            count, spent = _try_pairs(table, join, frame, threshold, found, found_values, count)
            frames, work = frames - 1, work + spent
    return frames, count, work


@step
def _size(join: Join, frame: int, side: int) -> int:
    return join.spans[frame, 2 * side + 1] - join.spans[frame, 2 * side]


@helper
def _prune(table: Table, join: Join, frame: int, threshold: float) -> tuple[tuple[int, int], int]:
    """Sift the two lists in turn while that pays. Returns their leaders' rows, and the work."""
    side, first, second, work = join.spans[frame, 4], 0, 0, 0
    for turn in range(100):
        before = _size(join, frame, side)
        # The side that was just split still has its values.
        leader, spent = _sift(table, join, frame, side, threshold, turn > 0)
        first, second = (first, leader) if side else (leader, second)
        work, after, other = work + spent, _size(join, frame, side), _size(join, frame, 1 - side)
        if not after or (turn and after * other <= FEW_PAIRS):
            break
        if turn and before - after < (1 - _WORTH_REPEATING) * other:
            break
        side = 1 - side
    return (first, second), work


@step
def _sift(
    table: Table, join: Join, frame: int, side: int, threshold: float, anew: bool
) -> tuple[int, int]:
    """Keep a side's sets that can still reach, and raise the other side's floors to their least."""
    sets, values, members, least = join.sets, join.values, join.members, join.scratch
    begin, end = table.low[join.edges[1 - side]], table.low[join.edges[2 - side]]
    for lane in range(begin, end):
        least[lane] = math.inf
    for item in range(join.edges[side], join.edges[side + 1]):
        join.counts[item] = 0
    kept = leader = join.spans[frame, 2 * side]
    need, best, work = threshold - join.best[frame, 1 - side], -math.inf, 30
    for row in range(kept, join.spans[frame, 2 * side + 1]):
        if not anew and values[row] <= need:
            continue
        count, value = _decode(sets, row, members, 0), values[row]
        if anew:
            value = _value(table, members, count, join.floors, frame * len(least))
            work += _valuing_work(table, count)
        if value > need:
            _lower_to(table, members, count, begin, end, least)
            work += 5 + count * (end - begin + WIDTH) // WIDTH
            for place in range(count):
                join.counts[members[place]] += 1
            _swap(join, row, kept)
            values[kept] = value
            best, leader = (value, kept) if value > best else (best, leader)
            kept += 1
    join.spans[frame, 2 * side + 1], join.best[frame, side] = kept, best
    for lane in range(begin, end):
        join.floors[frame, lane] = join.outside[lane] + least[lane]
    return leader, work


@helper
def _branch(table: Table, join: Join, frame: int, leaders: tuple[int, int]) -> None:
    """Split one list, on the open item that harms the other list's leader most."""
    side, chosen, highest = int(_size(join, frame, 1) > _size(join, frame, 0)), -1, -1.0
    for own in range(2):
        size, count = _size(join, frame, own), _decode(join.sets, leaders[1 - own], join.members, 0)
        for start in range(join.edges[own], join.edges[own + 1] if size > 1 else 0, WIDTH):
            harm = zeros()
            for place in range(count):
                harm = plus(
                    harm, load(table.harm, join.members[place] * table.harm.shape[1] + start)
                )
            store(join.scratch, 0, harm)
            for item in range(start, min(start + WIDTH, join.edges[own + 1])):
                holders = join.counts[item]
                score = join.scratch[item - start] * math.sqrt(holders * (size - holders) / size)
                if 0 < holders < size and score > highest:
                    side, chosen, highest = own, item, score

    begin, end = join.spans[frame, 2 * side], join.spans[frame, 2 * side + 1]
    middle = (begin + end) // 2  # Where no item is open, the sets are all the same.
    if chosen >= 0:
        word, bit, middle = chosen >> 6, 1 << (chosen & 63), begin
        with_leader = join.sets[leaders[side], word] & bit
        for row in range(begin, end):
            if join.sets[row, word] & bit == with_leader:
                _swap(join, row, middle)
                middle += 1
    for column in range(4):
        join.spans[frame + 1, column] = join.spans[frame, column]
    for lane in range(table.low[join.edges[0]], table.low[join.edges[2]]):
        join.floors[frame + 1, lane] = join.floors[frame, lane]
    join.best[frame + 1, 0], join.best[frame + 1, 1] = join.best[frame, 0], join.best[frame, 1]
    join.spans[frame + 1, 2 * side + 1] = join.spans[frame, 2 * side] = middle
    join.spans[frame + 1, 4] = join.spans[frame, 4] = side


@helper
def _try_pairs(
    table: Table,
    join: Join,
    frame: int,
    threshold: float,
    found: Ints,
    found_values: Floats,
    count: int,
) -> tuple[int, int]:
    sets, members, work = join.sets, join.members, 0
    for first in range(join.spans[frame, 0], join.spans[frame, 1] if _size(join, frame, 1) else 0):
        own = _decode(sets, first, members, 0)
        for second in range(join.spans[frame, 2], join.spans[frame, 3]):
            if join.values[first] + join.values[second] > threshold:
                both = _decode(sets, second, members, own)
                value = _value(table, members, both, join.outside, 0)
                work += _valuing_work(table, both)
                for word in range(sets.shape[1]):
                    found[count, word] = sets[first, word] | sets[second, word]
                found_values[count] = value
                count += value > threshold
    return count, work


@step
def _decode(sets: Ints, row: int, members: Ints, count: int) -> int:
    """Append a set's items to members[:count], and return the new count."""
    for word in range(sets.shape[1]):
        bits = sets[row, word]
        while bits:
            members[count] = 64 * word + lowest_bit(bits)
            count, bits = count + 1, bits & (bits - 1)
    return count


@step
def _swap(join: Join, row: int, other: int) -> None:
    for word in range(join.sets.shape[1]):
        join.sets[row, word], join.sets[other, word] = join.sets[other, word], join.sets[row, word]
    join.values[row], join.values[other] = join.values[other], join.values[row]


@step
def _load_on(table: Table, members: Ints, count: int, start: int):  # type: ignore[no-untyped-def]
    felt = zeros()
    for place in range(count):
        felt = plus(felt, load(table.loads, members[place] * table.loads.shape[1] + start))
    return felt


@step
def _lower_to(
    table: Table, members: Ints, count: int, begin: int, end: int, least: Singles
) -> None:
    for start in range(begin, end, WIDTH):
        store(least, start, lesser(load(least, start), _load_on(table, members, count, start)))


@step
def _value(table: Table, members: Ints, count: int, floors: Singles, offset: int) -> float:
    """A set's worth under the floors, or -inf if that leaves one of its items no lane."""
    if table.rated:
        return _rates(table, members, count, floors, offset)
    value, start, alive = 0.0, -WIDTH, 0
    for place in range(count):
        lane, end = table.low[members[place]], table.low[members[place] + 1]
        while True:
            if lane >= start + WIDTH:
                start = lane
                felt = plus(load(floors, offset + start), _load_on(table, members, count, start))
                alive = at_most(felt, load(table.limit, start)) | 1 << WIDTH
            lane += lowest_bit(alive >> (lane - start))
            if lane >= end:
                return -math.inf
            if lane < start + WIDTH:
                break
        value += table.worth[lane]
    return value


@step
def _rates(table: Table, members: Ints, count: int, floors: Singles, offset: int) -> float:
    value, place = zeros(), 0
    while place < count:
        start, chosen = members[place], 0
        while place < count and members[place] < start + WIDTH:
            chosen |= 1 << (members[place] - start)
            place += 1
        felt = plus(load(floors, offset + start), _load_on(table, members, count, start))
        if chosen & ~at_most(felt, load(table.limit, start)):
            return -math.inf
        rate = lesser(shannon(felt), load(table.cap, start))
        value = plus(value, masked(times(rate, load(table.worth, start)), chosen))
    return total(value)


@step
def _valuing_work(table: Table, count: int) -> int:
    return 15 + count * (4 if table.rated else 2 + count // 2)
